package design

import (
	"context"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is fddiff's own.
type Format struct{}

func (Format) Name() string                   { return "design" }
func (Format) Wants(path string) bool         { return format.MayHoldRules(path) }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Sniff(file *format.File) format.Claim {
	claim := format.Claim{Standalone: true}
	if file.Mentions("fddiff") && Begins(file.Start()) {
		claim.Evidence, claim.Recognised = format.ByStart, true
	}
	if claim.Recognised && format.MayHoldRules(file.Path) {
		claim.Likelihood = format.Likely
	}
	return claim
}

func (Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	file, err := env.Fill(env.Take(unit.File))
	if err != nil {
		return nil, err
	}
	return format.Sealed(Parse(file, env.Ledger))
}
