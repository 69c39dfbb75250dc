package ipset

import (
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of "ipset save". Sets are no ruleset by themselves, so it is no reader.
type Format struct{}

func (Format) Name() string                   { return "ipset" }
func (Format) Wants(string) bool              { return false }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Sniff(file *format.File) format.Claim {
	if !format.MayHoldRules(file.Path) || !file.Mentions("hash:", "bitmap:", "list:set", "-N ") || !Appears(file.Start()) {
		return format.Claim{}
	}
	return format.Claim{
		Likelihood: format.Possible, Recognised: true,
		Passages: func() []format.Passage { return file.EachLine("#") },
		Unread:   "no ruleset is known to use these sets; name the file with --sets, or under sets in the policy",
	}
}

// Given reads the sets that a unit comes with. Each call returns a new copy.
func Given(env *format.Env) (*Sets, error) {
	sets := &Sets{Ledger: env.Ledger}
	for _, given := range env.Sets {
		file, err := env.Fill(env.Take(given))
		if err != nil {
			return nil, err
		}
		if fault := sets.Read(file.Name, file.Lines); fault != nil {
			return nil, fault
		}
	}
	return sets, nil
}

// AddTo tells a ruleset that has been read with the sets of their declarations, their asides and their warnings.
func (s *Sets) AddTo(r *model.Ruleset) {
	r.Warnings = append(r.Warnings, s.Warnings.List()...)
	r.Sets = s.Declarations(r.Families)
	r.Asides = append(r.Asides, s.Asides()...)
	for _, set := range s.byName {
		if set.used.Load() {
			continue
		}
		s.Ledger.Inert(ledger.Line(set.source), ledger.Unused)
		for _, e := range set.entries {
			s.Ledger.Inert(ledger.Line(e.source), ledger.Unused)
		}
	}
}
