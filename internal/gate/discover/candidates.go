package discover

import (
	"path"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// mayBeRuleset reports whether some reader would open a file in a search for its own.
func mayBeRuleset(file string) bool {
	return slices.ContainsFunc(load.Formats, func(f format.Format) bool {
		_, reads := f.(format.Reader)
		return reads && f.Wants(file)
	})
}

// formatsThatMayUse returns the formats whose files could use a file.
func (s *search) formatsThatMayUse(side *side, file string) (formats []format.Format) {
	found := s.look(side, file)
	if found == nil {
		return nil
	}
	if s.standsAlone(side, found) {
		// The formats after the one that gets the file are not asked, which saves much time on a long ruleset.
		for m := range load.Matches(found.File) {
			isOwn := m.Name() == found.best.Name()
			if m.Part && m.Reads() && (isOwn || !m.Interpreted) {
				formats = append(formats, m.Format)
			}
			if isOwn {
				break
			}
		}
		return formats
	}
	isOpaque := found.err != nil || found.Concealment() != nil
	for _, m := range found.matches() {
		if m.Part || isOpaque && m.Reads() && m.Wants(file) {
			formats = append(formats, m.Format)
		}
	}
	return formats
}

// standsAlone reports whether a file is compared by itself, even if a script in another language loads it.
func (s *search) standsAlone(side *side, found *source) bool {
	return found.isLikely() && (!s.listsRulesets(side.version) || s.isListed(side.version, found.Path))
}

func (s *search) formatsThatMayUseAChange(side *side) (formats []format.Format) {
	seen := map[string]bool{}
	for file := range s.changed {
		for _, f := range s.formatsThatMayUse(side, file) {
			if !seen[f.Name()] {
				formats, seen[f.Name()] = append(formats, f), true
			}
		}
	}
	return formats
}

// reach returns what the graph knows of a format on one side.
func (s *search) reach(side *side, f format.Format) (*reach, error) {
	if known := side.reaches[f.Name()]; known != nil {
		return known, nil
	}
	if err := s.moveGraph(side.version); err != nil {
		return nil, err
	}
	found, err := s.reachOf(f)
	side.reaches[f.Name()] = found
	return found, err
}

// findCandidates goes up from each changed file to all the files that may use it, directly or not.
func (s *search) findCandidates(side *side) error {
	if side.files == nil {
		return nil
	}
	users := map[string][]string{}
	for _, changed := range s.changedFiles() {
		met := map[string]bool{changed: true}
		for pending := []string{changed}; len(pending) > 0; pending = pending[1:] {
			file := pending[0]
			if _, known := users[file]; !known {
				var err error
				if users[file], err = s.usersOf(side, file); err != nil {
					return err
				}
				s.users[file] = append(s.users[file], users[file]...)
			}
			s.candidates[file] = append(s.candidates[file], changed)
			for _, user := range users[file] {
				if !met[user] {
					pending, met[user] = append(pending, user), true
				}
			}
		}
	}
	return nil
}

// usersOf returns the files that may use a file directly.
func (s *search) usersOf(side *side, file string) ([]string, error) {
	if s.look(side, file) == nil {
		return nil, nil
	}
	users, err := s.rulesetsWithCompanion(side, file)
	if err != nil {
		return nil, err
	}
	for _, f := range s.formatsThatMayUse(side, file) {
		known, err := s.reach(side, f)
		if err != nil {
			return nil, err
		}
		if _, reads := f.(format.Reader); !reads {
			continue
		}
		for _, name := range append(side.links.aliases(file), file) {
			for _, e := range known.users.leadingTo(name) {
				users = append(users, e.from)
				for _, alias := range side.links.aliases(e.from) {
					users = append(users, alias)
					if !s.changed[alias] {
						s.realPath[alias] = e.from
					}
				}
			}
		}
	}
	slices.Sort(users)
	return slices.Compact(users), nil
}

// rulesetsWithCompanion returns the rulesets that the policy or --sets puts a file with.
func (s *search) rulesetsWithCompanion(side *side, file string) (users []string, err error) {
	sameName := func(other string) bool { return path.Base(other) == path.Base(file) }
	isFlagged := slices.Contains(s.flaggedSets(side.version), file)
	if !isFlagged && !slices.ContainsFunc(s.Policy.Rulesets, func(r policy.Ruleset) bool {
		return slices.ContainsFunc(r.With, sameName) || slices.ContainsFunc(r.Sets, sameName)
	}) {
		return nil, nil
	}
	paths, err := s.allPaths(side, func(other string) bool { return isFlagged && mayBeRuleset(other) || s.isListed(side.version, other) })
	for _, other := range paths {
		settings, _ := s.settings(side.version, other)
		if slices.Contains(settings.With, file) || slices.Contains(settings.Sets, file) || isFlagged && s.look(side, other).usesSets() {
			users = append(users, other)
		}
	}
	return slices.DeleteFunc(users, func(user string) bool { return user == file }), err
}

func (s *source) usesSets() bool { return s != nil && s.best.UsesSets != nil && s.best.UsesSets() }

// allPaths lists the wanted files of a side, also those behind links.
func (s *search) allPaths(side *side, want func(string) bool) (paths []string, err error) {
	entries, err := side.files.Entries(want)
	for _, entry := range entries {
		if entry.Kind == gitint.Link {
			paths = append(paths, slices.DeleteFunc(filesUnder(side, entry.Path), func(file string) bool { return !want(file) })...)
		} else {
			paths = append(paths, entry.Path)
		}
	}
	return paths, err
}

// flaggedSets returns the paths in a version of the files that --sets, --old-sets and --new-sets name.
func (r *Resolver) flaggedSets(v version) (paths []string) {
	if v.folder != "" {
		return nil
	}
	for _, name := range slices.Concat(r.Sets, r.OldSets, r.NewSets) {
		if _, file, inGit := splitRevision(name); inGit && !r.exists(name) {
			name = ":/" + file
		}
		if p, err := r.parsePath(name); err == nil {
			paths = append(paths, p.literal)
		}
	}
	return paths
}
