package mignis

import (
	"context"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of the configurations of Mignis.
type Format struct{}

func (Format) Name() string { return "mignis" }

func (Format) Wants(file string) bool {
	switch format.Extension(file) {
	case "", ".config", ".mignis", ".fw":
		return true
	}
	return strings.Contains(path.Base(file), "firewall")
}

var ruleLine = lazy.Regexp(`^\s*\S+ (\[.*\] )?(>|<>|//?) \S`)

func (Format) Sniff(file *format.File) format.Claim {
	// An included file may hold any section's lines, such as aliases, which look like nothing in particular.
	claim := format.Claim{Standalone: !file.Mentions("@include"), Part: format.MayHoldRules(file.Path), UsesSets: file.MentionsSets}
	if file.Mentions("FIREWALL", "@include") && Begins(file.Start()) {
		claim.Evidence, claim.Recognised = format.ByStart, true
	}
	if claim.Recognised && claim.Part {
		claim.Likelihood = format.Likely
	}
	claim.Fragment = file.Mentions("> ", "/ ") && slices.ContainsFunc(file.Head(), ruleLine().MatchString)
	return claim
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	if !file.Mentions("@include") {
		return nil
	}
	for _, name := range Includes(text.Lines(file.Data)) {
		refs = append(refs, format.Ref{Pattern: name, Runs: true, Beside: true})
	}
	return refs
}

func (Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	file, err := env.Fill(env.Take(unit.File))
	if err != nil {
		return nil, err
	}
	sets, err := ipset.Given(env)
	if err != nil {
		return nil, err
	}
	include := func(name string) (model.File, error) { return env.Fill(env.Open(path.Join(path.Dir(env.Path), name))) }
	ruleset, err := format.Sealed(Parse(file, Options{Sets: sets, Include: include, Ledger: env.Ledger}))
	if err == nil {
		sets.AddTo(ruleset)
	}
	return ruleset, err
}
