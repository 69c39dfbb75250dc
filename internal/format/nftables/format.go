package nftables

import (
	"context"
	"errors"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of "nft -f" and "nft list ruleset", with or without -j.
type Format struct{}

func (Format) Name() string           { return "nftables" }
func (Format) Wants(path string) bool { return format.MayHoldRules(path) }

func (Format) Sniff(file *format.File) format.Claim {
	name, lines := file.Base(), file.Start()
	claim := format.Claim{WholeHost: true, Standalone: !file.Mentions("include"), Fragment: MayBePart(lines)}
	claim.Part = claim.Fragment && format.MayHoldRules(file.Path)
	appears := Appears(lines)
	switch begins := Begins(lines); {
	case begins && appears:
		claim.Evidence, claim.Likelihood, claim.Recognised = format.ByStart, format.Likely, true
	case begins:
		claim.Evidence, claim.Recognised = format.ByStart, true
	case appears:
		claim.Evidence, claim.Likelihood, claim.Recognised = format.ByShape, file.LikelihoodOfStrayRules(), true
	case strings.Contains(name, ".nft") || strings.Contains(name, "nftables"):
		claim.Evidence = format.ByName
	}
	if name == "nftables.conf" || strings.HasSuffix(name, ".nft") {
		claim.Likelihood = format.Likely
	}
	claim.Part = claim.Part || claim.Likelihood == format.Likely
	return claim
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	if !file.Mentions("include") {
		return nil
	}
	for _, pattern := range Includes(text.Lines(file.Data)) {
		refs = append(refs, format.Ref{Pattern: pattern, Runs: true})
	}
	return refs
}

func (Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	var files []model.File
	for _, given := range append([]*format.File{unit.File}, unit.Then...) {
		file, err := env.Take(given)
		if file, err = filled(env, file, err); err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	ruleset, fault := Parse(files[0], Options{Include: Includer(env), Vars: env.Vars, Then: files[1:], Ledger: env.Ledger})
	if fault == nil {
		ruleset.Seal()
		return ruleset, nil
	}
	if fault.File == unit.Name && isOnlyAPart(files[0].Lines) {
		fault.Blame = model.Unsupported
	}
	return nil, fault
}

// isOnlyAPart reports whether some lines start inside a table or a chain, so that only a file which includes them can be read.
func isOnlyAPart(lines []string) bool {
	for _, line := range lines {
		if tableLine().MatchString(line) {
			return false
		}
	}
	return MayBePart(lines) && !IsJSON(lines)
}

func filled(env *format.Env, file model.File, err error) (model.File, error) {
	if err == nil && IsJSON(file.Lines) {
		return file, nil
	}
	return env.FillAllButVariables(file, err)
}

// Includer returns the function for [Options.Include] that takes the files from an environment.
func Includer(env *format.Env) func(pattern, from string) ([]model.File, error) {
	return func(pattern, from string) (files []model.File, err error) {
		found, err := env.FindInclude(pattern, env.PathOf(from))
		for _, path := range found {
			file, err := env.Open(path)
			if file, err = filled(env, file, err); err != nil {
				return nil, err
			}
			files = append(files, file)
		}
		return files, err
	}
}

// includeFault returns the error for an include that cannot be followed. A missing file may be made on the host.
func includeFault(at token, err error) *model.Error {
	const advice = "includes are read from the ruleset's own folder or revision, never from this host; name the folder that stands for / with --root"
	fault := at.line.Fault(at.offset, text.Valid(err.Error()), advice)
	if errors.Is(err, format.ErrMissing) {
		fault.Blame = model.Unsupported
	}
	return fault
}
