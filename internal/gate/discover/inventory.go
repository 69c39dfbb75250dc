package discover

import (
	"fmt"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/gitint"
)

// An Inventory holds all of one version that may affect traffic.
type Inventory struct {
	Rulesets []Listed
	// Unread has what is recognised as a firewall, and not read.
	Unread []Unchecked
}

// A Listed ruleset comes with its format and with the other files that it is made of.
type Listed struct {
	Input
	Format string
	Parts  []string
}

// Inventory lists a revision or, if that is empty, the files that git tracks in the work tree.
func (r *Resolver) Inventory(revision string) (Inventory, error) {
	if err := r.openRepo(); err != nil {
		return Inventory{}, fmt.Errorf("%w; fddiff finds rulesets among the files that git tracks", err)
	} else if err := r.UsePolicy(); err != nil {
		return Inventory{}, err
	}
	var v version
	var err error
	if revision == "" {
		v.files, err = r.repo.WorkTree()
	} else {
		v, err = r.revision(revision)
	}
	if err != nil {
		return Inventory{}, err
	}
	return r.inventory(v, true)
}

// everything returns each ruleset of a version.
func (r *Resolver) everything(v version) (inputs []Input, err error) {
	all, err := r.inventory(v, false)
	for _, listed := range all.Rulesets {
		inputs = append(inputs, listed.Input)
	}
	return inputs, err
}

// inventory is a search in which every file that may be a ruleset has been added or, with unread set, every file at all.
func (r *Resolver) inventory(v version, unread bool) (Inventory, error) {
	entries, err := v.files.Entries(func(file string) bool {
		return unread || r.isListed(v, file) || len(r.Policy.Rulesets) == 0 && mayBeRuleset(file) && !r.isIgnored(v, file)
	})
	if err != nil {
		return Inventory{}, err
	}
	details := map[string]Listed{}
	changes, err := r.forEachHost(func() (*search, []Pair, error) {
		s := r.newSearch(version{}, v, nil)
		if err := s.addAll(entries); err != nil {
			return s, nil, err
		} else if unread {
			s.accountForTheRest()
		}
		var pairs []Pair
		for _, file := range slices.Sorted(maps.Keys(s.units)) {
			input := r.whole(v, file, r.NewSets)
			parts := slices.DeleteFunc(s.units[file].parts, func(part string) bool { return slices.Contains(input.Files, part) || !v.has(part) })
			pairs = append(pairs, Pair{New: input})
			if _, isKnown := details[input.Path+input.Host]; !isKnown {
				details[input.Path+input.Host] = Listed{input, s.formatOf(file), parts}
			}
		}
		return s, pairs, nil
	})
	all := Inventory{Unread: changes.Unchecked}
	for _, pair := range changes.Pairs {
		all.Rulesets = append(all.Rulesets, details[pair.New.Path+pair.New.Host])
	}
	return all, err
}

func (s *search) formatOf(file string) string {
	if found := s.look(s.new, file); found != nil {
		return found.best.Name()
	}
	return ""
}

func (s *search) addAll(entries []gitint.Entry) error {
	var added []gitint.Difference
	for _, entry := range entries {
		if entry.Kind == gitint.Submodule {
			continue // one that is not checked out has nothing to list
		}
		added = append(added, gitint.Difference{New: entry})
		if entry.Kind != gitint.Link {
			continue
		}
		// The policy may list a file by a path through a link.
		if err := s.moveGraph(s.new.version); err != nil {
			return err
		}
		s.new.links = s.graph.links
		for _, file := range filesUnder(s.new, entry.Path) {
			s.changed[file] = s.isListed(s.new.version, file)
		}
	}
	return s.findUnits(added)
}
