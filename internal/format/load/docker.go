package load

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// callDockerUser adds the call that Docker makes, to a ruleset that fills the chain and does not call it. The chain has no other use.
func callDockerUser(r *model.Ruleset) {
	for _, t := range r.Tables {
		named := func(name string) int {
			return slices.IndexFunc(t.Chains, func(c *model.Chain) bool { return c.Name == name })
		}
		callee, caller := named(names.DockerUser), named("FORWARD")
		if t.Name != "filter" || callee < 0 || caller < 0 || !slices.Contains(t.Uncalled(), t.Chains[callee]) {
			continue
		}
		chain, forward := t.Chains[callee], t.Chains[caller]
		at := chain.Source
		at.Text = "(Docker's call of " + names.DockerUser + ")"
		call := &model.Rule{Action: model.Jump, Target: chain, Source: at, Implicit: true, Leads: true}
		forward.Rules = slices.Insert(slices.Clip(forward.Rules), 0, call)
		warning := "no rule calls " + names.DockerUser + ", so it is taken to be called at the start of FORWARD, as Docker does"
		r.Warnings = model.AddNotices(r.Warnings, at.Notice(warning))
	}
}
