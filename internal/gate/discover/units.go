package discover

import (
	"maps"
	"path"
	"slices"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// A unit is a ruleset that the change bears on.
type unit struct {
	// edits has a place in each changed file that the ruleset depends on.
	edits []Unchecked
	// selected says that the request asks for the ruleset or for one of those files.
	selected bool
	// parts has the files whose content reaches its rules.
	parts []string
}

// usage tells which files a candidate uses, in either version.
type usage struct {
	// runs has the files that are part of its text, and reads the files whose content reaches its rules.
	// opens has all that it may depend on, such as a file that it only copies or tests for.
	runs, reads, opens map[string]bool
}

func newUsage(file string) usage {
	return usage{runs: map[string]bool{}, reads: map[string]bool{file: true}, opens: map[string]bool{file: true}}
}

// judgeCandidates decides which candidates are rulesets to compare. The outermost go first, since they stand for what they include.
func (s *search) judgeCandidates() {
	judged := map[string]bool{}
	var judge func(file string)
	judge = func(file string) {
		if judged[file] {
			return
		}
		judged[file] = true
		for _, user := range s.users[file] {
			judge(user)
		}
		if s.Context.Err() == nil {
			s.judge(file)
		}
	}
	for _, file := range slices.Sorted(maps.Keys(s.candidates)) {
		judge(file)
	}
	// A changed file that is covered under one of its paths is covered under all.
	for file := range s.changed {
		s.covered[file] = s.covered[file] || s.covered[s.old.links.resolve(file)] && s.covered[s.new.links.resolve(file)]
	}
}

func (s *search) judge(file string) {
	old, new := s.look(s.old, file), s.look(s.new, file)
	listed := s.isListed(s.new.version, file)
	named := s.selection.names(file)
	switch {
	case old == nil && new == nil, !s.isWanted(file):
		return
	case !listed && (s.inside[file] || s.isIgnored(s.new.version, file) && !named):
		return
	case !listed && s.realPath[file] != "" && !s.dependsOnItsPlace(file):
		return // the file that the link leads to stands for it
	}
	isRuleset := listed || old.isLikely() || new.isLikely() || named && s.Format != ""
	mayCompare := listed || named || !s.listsRulesets(s.new.version)
	if old.isInterpreted() || new.isInterpreted() {
		if isRuleset || s.leadsToRules(file) {
			s.judgeScript(file, isRuleset, mayCompare)
		}
		return
	}
	used := s.includes(file)
	if !isRuleset && !s.includesRules(used) {
		return
	}
	edits := s.editsAmong(used.opens)
	if mayCompare {
		s.accept(file, used, edits)
	} else {
		s.excuseUnlisted(file, edits)
	}
}

// isWanted reports whether the request asks for a candidate, for a changed file below it, or for what may be its other name.
func (s *search) isWanted(file string) bool {
	comesOrGoes := s.look(s.old, file) == nil || s.look(s.new, file) == nil
	return comesOrGoes || s.selection.has(file) || slices.ContainsFunc(s.candidates[file], s.selection.has)
}

// dependsOnItsPlace reports whether a path is a link to a ruleset that includes other files, and may find other ones from the link's folder.
func (s *search) dependsOnItsPlace(file string) bool {
	found := s.look(s.new, file)
	isElsewhere := s.new.links.resolve(path.Dir(file)) != path.Dir(s.realPath[file])
	return isElsewhere && found.isLikely() && !found.best.Standalone && !found.isInterpreted()
}

func (s *search) leadsToRules(file string) bool {
	return slices.ContainsFunc([]*side{s.old, s.new}, func(side *side) bool {
		found := s.look(side, file)
		if !found.isInterpreted() {
			return false
		}
		known := side.reaches[found.best.Name()]
		return found.best.Likelihood != format.Unlikely || known != nil && known.leadsToRules[side.links.resolve(file)]
	})
}

// includesRules reports whether a file that has no rules of its own includes a ruleset.
func (s *search) includesRules(used usage) bool {
	for file := range used.runs {
		if s.look(s.old, file).isLikely() || s.look(s.new, file).isLikely() {
			return true
		}
	}
	return false
}

// includes follows the references of a file in a format in which they say exactly what is used.
func (s *search) includes(file string) usage {
	used := newUsage(file)
	for _, side := range []*side{s.old, s.new} {
		main := s.look(side, file)
		if main == nil || !main.best.Reads() {
			continue
		}
		env := format.NewEnv(file, s.surroundingsIn(side.version, file))
		settings, _ := s.settings(side.version, file)
		met := append([]string{file}, settings.With...)
		for i := 0; i < len(met); i++ {
			for _, ref := range s.look(side, met[i]).refsAs(main.best.Format) {
				for _, part := range env.Resolve(ref, met[i]) {
					if !slices.Contains(met, part) {
						met = append(met, part)
					}
				}
			}
		}
		for _, part := range met[1:] {
			used.runs[part], used.reads[part], used.opens[part] = true, true, true
		}
		s.addCompanions(used, side, file)
	}
	return used
}

func (s *source) refsAs(f format.Format) []format.Ref {
	if s == nil {
		return nil
	}
	return f.Refs(s.File)
}

// addCompanions adds the files that the policy or --sets puts with a ruleset.
func (s *search) addCompanions(used usage, side *side, file string) {
	settings, _ := s.settings(side.version, file)
	companions := slices.Concat(settings.With, settings.Sets)
	flagged := s.flaggedSets(side.version)
	for part := range used.opens {
		if len(flagged) > 0 && s.look(side, part).usesSets() {
			companions = append(companions, flagged...)
		}
	}
	for _, companion := range companions {
		used.runs[companion], used.reads[companion], used.opens[companion] = true, true, true
	}
}

// editsAmong returns a place for each of some files that changed.
func (s *search) editsAmong(files map[string]bool) (edits []Unchecked) {
	for _, file := range slices.Sorted(maps.Keys(files)) {
		if s.changed[file] {
			edits = append(edits, Unchecked{File: file})
		}
	}
	return edits
}

// accept makes a candidate a ruleset to compare, if a change bears on it.
func (s *search) accept(file string, used usage, edits []Unchecked) {
	if edits == nil {
		return
	}
	u := &unit{edits: edits, selected: s.selection.has(file), parts: slices.Sorted(maps.Keys(used.reads))}
	for _, edit := range edits {
		u.selected = u.selected || s.selection.has(edit.File)
	}
	s.units[file] = u
	for _, side := range []*side{s.old, s.new} {
		for part := range used.runs {
			s.inside[part], s.inside[side.links.resolve(part)] = true, true
		}
		for part := range used.reads {
			s.covered[part], s.covered[side.links.resolve(part)] = true, true
		}
	}
}

func (s *search) excuseUnlisted(file string, edits []Unchecked) {
	for _, edit := range edits {
		edit.Reason = "this looks like a ruleset, and " + policy.FileName + " does not list it"
		if edit.File != file {
			edit.Reason = "this is a part of " + file + ", which " + policy.FileName + " does not list"
		}
		edit.Advice = "add it under rulesets, or under ignore"
		s.excuse(edit)
	}
}

func (s *search) excuse(entry Unchecked) {
	if _, excused := s.excuses[entry.File]; !excused {
		s.excuses[entry.File] = entry
	}
}
