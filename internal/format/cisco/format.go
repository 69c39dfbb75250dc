package cisco

import (
	"context"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of the access lists of IOS, NX-OS and ASA.
type Format struct{}

func (Format) Name() string                   { return "cisco" }
func (Format) Wants(path string) bool         { return format.MayHoldRules(path) }
func (Format) Refs(*format.File) []format.Ref { return nil }

var extensions = []string{".acl", ".acl6", ".nxacl", ".asa", ".nxos", ".ios"}

func (Format) Sniff(file *format.File) format.Claim {
	claim := format.Claim{Standalone: true}
	begins, named := Begins(file.Start()), slices.Contains(extensions, format.Extension(file.Path))
	if begins || named {
		claim.Recognised = Appears(text.Lines(file.Data)) // the lists may come late in a long configuration
	} else {
		claim.Recognised = Appears(file.Start())
	}
	switch {
	case begins && (claim.Recognised || IsConfiguration(file.Start())):
		claim.Evidence = format.ByShape
	case claim.Recognised || named:
		claim.Evidence = format.BySomeLine
	}
	if claim.Recognised && (begins || named) && format.MayHoldRules(file.Path) {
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
