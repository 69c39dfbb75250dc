package load

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// callDockerUser adds the call that Docker makes, to a ruleset that fills the chain and does not call it. The chain has no other use.
func callDockerUser(r *model.Ruleset) {
	if !r.HasChain(func(c *model.Chain) bool { return c.Name == names.DockerUser }) {
		return
	}
	for t, chain := range r.Uncalled() {
		caller := slices.IndexFunc(t.Chains, func(c *model.Chain) bool { return c.Name == "FORWARD" })
		if t.Name != "filter" || chain.Name != names.DockerUser || caller < 0 {
			continue
		}
		forward := t.Chains[caller]
		at := chain.Source
		at.Text = "(Docker's call of " + names.DockerUser + ")"
		call := &model.Rule{Action: model.Jump, Target: chain, Source: at, Implicit: true, Leads: true}
		forward.Rules = slices.Insert(slices.Clip(forward.Rules), 0, call)
		warning := "no rule calls " + names.DockerUser + ", so it is taken to be called at the start of FORWARD, as Docker does"
		r.Warnings = model.AddNotices(r.Warnings, at.Notice(warning))
	}
}
