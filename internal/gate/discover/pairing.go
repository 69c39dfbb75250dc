package discover

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// pairUp gives each ruleset its other version: the file with the same path, the one that it was renamed from, or the ones that it replaces.
func (s *search) pairUp() ([]Pair, error) {
	var changes []gitint.Change
	for _, file := range slices.Sorted(maps.Keys(s.units)) {
		changes = append(changes, s.changeOf(file))
	}
	changes, err := s.pairRenames(changes)
	if err != nil {
		return nil, err
	}
	pairs, changes := s.pairMigrations(changes)
	for _, c := range changes {
		if !s.isSelected(c) {
			continue
		}
		edits := s.editsOf(c)
		// A file that goes with others may come and go while they stay.
		file := cmp.Or(c.New, c.Old)
		settings, _ := s.settings(s.new.version, file)
		if slices.ContainsFunc(settings.With, func(other string) bool { return s.old.has(other) && s.new.has(other) }) {
			c = gitint.Change{Old: cmp.Or(c.Old, file), New: file}
		}
		pairs = append(pairs, Pair{Old: s.whole(s.old.version, c.Old, s.OldSets), New: s.whole(s.new.version, c.New, s.NewSets), Edits: edits})
	}
	return pairs, nil
}

func (s *search) changeOf(file string) (c gitint.Change) {
	if s.look(s.old, file) != nil {
		c.Old = file
	}
	if s.look(s.new, file) != nil {
		c.New = file
	}
	return c
}

func (s *search) isSelected(c gitint.Change) bool {
	return slices.ContainsFunc([]string{c.Old, c.New}, func(file string) bool { return s.units[file] != nil && s.units[file].selected })
}

// editsOf returns the places of the changes that bear on some rulesets.
func (s *search) editsOf(changes ...gitint.Change) (edits []Unchecked) {
	for _, c := range changes {
		if u := cmp.Or(s.units[c.New], s.units[c.Old]); u != nil {
			for _, edit := range u.edits {
				edits = append(edits, s.placed(edit))
			}
		}
	}
	return edits
}

// pairRenames joins deleted rulesets with the added ones that are most like them. Two folders are paired by path alone.
func (s *search) pairRenames(changes []gitint.Change) ([]gitint.Change, error) {
	old, inGit := s.old.files.(*gitint.Snapshot)
	if !inGit {
		return changes, nil
	}
	var unlisted []gitint.Change
	for _, file := range s.changedFiles() {
		// In a log the policy is today's, and so lists a ruleset by its last name only.
		isLeftOut := s.units[file] == nil && !s.covered[file] && !s.isIgnored(s.old.version, file)
		if s.formerNames != nil && isLeftOut && s.look(s.new, file) == nil && s.look(s.old, file).isLikely() {
			unlisted = append(unlisted, gitint.Change{Old: file})
		}
	}
	isUnreadable := func(c gitint.Change) bool {
		before, after := s.look(s.old, c.Old), s.look(s.new, c.New)
		return c.New == "" && (before.err != nil || !s.old.has(c.Old)) || c.Old == "" && (after.err != nil || !s.new.has(c.New))
	}
	all := slices.Concat(changes, unlisted)
	if slices.ContainsFunc(all, isUnreadable) {
		return changes, nil
	}
	paired, err := gitint.PairRenames(old, s.new.files.(*gitint.Snapshot), all)
	paired = slices.DeleteFunc(paired, func(c gitint.Change) bool { return slices.Contains(unlisted, c) })
	for _, c := range paired {
		if slices.Contains(unlisted, gitint.Change{Old: c.Old}) {
			s.formerNames[c.Old] = cmp.Or(s.formerNames[c.New], c.New)
			s.covered[c.Old] = true
			s.graph = graph{} // it has passed over the files that are listed now
		}
	}
	return paired, err
}

// pairMigrations makes one pair where a ruleset takes the place of one or two in another language, on the same host.
func (s *search) pairMigrations(changes []gitint.Change) (pairs []Pair, rest []gitint.Change) {
	byHost := map[string][]gitint.Change{}
	for _, c := range changes {
		if c.Old == "" || c.New == "" {
			host := hostOf(cmp.Or(c.New, c.Old))
			byHost[host] = append(byHost[host], c)
		}
	}
	for _, host := range slices.Sorted(maps.Keys(byHost)) {
		gone, come := s.migration(byHost[host])
		migration := slices.Concat(gone, come)
		if len(come) != 1 || len(gone) == 0 || len(gone) > 2 || !slices.ContainsFunc(migration, s.isSelected) {
			continue
		}
		before := s.whole(s.old.version, gone[0].Old, s.OldSets)
		if len(gone) == 2 {
			before = join(before, s.whole(s.old.version, gone[1].Old, s.OldSets))
		}
		// Two files of one family are no pair, and the lists of a device have no place on a host.
		if old, err := before.Load(); err == nil && old.Kind <= model.Script {
			pairs = append(pairs, Pair{Old: before, New: s.whole(s.new.version, come[0].New, s.NewSets), Edits: s.editsOf(come...)})
			changes = slices.DeleteFunc(changes, func(c gitint.Change) bool { return slices.Contains(migration, c) })
		}
	}
	return pairs, changes
}

// migration picks the added files whose language speaks for all of a host, and the deleted files in any other language.
func (s *search) migration(changes []gitint.Change) (gone, come []gitint.Change) {
	for _, c := range changes {
		if c.New == "" && !s.look(s.old, c.Old).best.WholeHost {
			gone = append(gone, c)
		} else if c.Old == "" && s.look(s.new, c.New).best.WholeHost {
			come = append(come, c)
		}
	}
	return gone, come
}

// hostOf returns the folders of a path that tell which host it is for: all but those that rules are kept in on any host.
func hostOf(file string) string {
	folders := strings.Split(path.Dir(file), "/")
	return path.Join(slices.DeleteFunc(folders, func(name string) bool {
		return slices.Contains([]string{".", "etc", "sysconfig", "init.d", "network", "files", "templates"}, name) || format.HasFirewallName(name)
	})...)
}
