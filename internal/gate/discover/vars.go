package discover

import (
	"maps"
	"slices"

	"github.com/fddiff/fddiff/internal/gate/policy"
)

// withEditedVars adds a pair for each ruleset to which a changed policy gives other values, since those are a part of its rules.
// Each side is read by its own policy. Unless the check goes by the base, that pair takes the place of the one by a single policy.
func (r *Resolver) withEditedVars(pairs []Pair, s span, old, new *policy.Policy) ([]Pair, error) {
	entries, err := s.new.files.Entries(func(file string) bool { return old.Lists(file) && new.Lists(file) && s.selection.has(file) })
	inUse := r.Policy
	defer func() { r.Policy, r.host = inUse, 0 }()
	for _, entry := range entries {
		for r.host = range min(old.Hosts(entry.Path), new.Hosts(entry.Path)) {
			before, _ := old.RulesetAt(entry.Path, entry.Path, r.host)
			after, _ := new.RulesetAt(entry.Path, entry.Path, r.host)
			if maps.Equal(before.Vars, after.Vars) || !s.old.has(entry.Path) {
				continue
			}
			pair := Pair{Edits: []Unchecked{{File: policy.FileName, Line: after.Source.Line}}}
			r.Policy, r.readings = old, nil // the scripts that have been read have the values of the policy in use
			pair.Old = r.whole(s.old, entry.Path, r.OldSets)
			r.Policy = new
			pair.New = r.whole(s.new, entry.Path, r.NewSets)
			pairs = append(slices.DeleteFunc(pairs, func(other Pair) bool {
				return s.base == "" && other.New.Path == pair.New.Path && other.New.Host == pair.New.Host
			}), pair)
		}
	}
	return pairs, err
}
