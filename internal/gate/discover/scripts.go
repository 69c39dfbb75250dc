package discover

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// A script's references only say what it may use. Reading it shows what it does use. If it
// cannot be read, its passages tell whether the change is one that can touch the firewall.

// judgeScript decides on a candidate in a format that is interpreted.
func (s *search) judgeScript(file string, isRuleset, mayCompare bool) {
	if !mayCompare {
		s.excuseUnlisted(file, s.relevantEdits(file))
		return
	}
	// Unless the new version is broken, one failure settles it, and each may take a whole budget.
	var old trace
	new := s.trace(s.new, file)
	if new.err == nil || model.BlameOf(new.err) == model.Broken {
		old = s.trace(s.old, file)
	}
	failure := cmp.Or(new.err, old.err)
	used := s.usageOf(file, old, new)
	switch {
	case failure == nil && (isRuleset || old.hasCommands() || new.hasCommands()):
		s.accept(file, used, s.editsAmong(used.opens))
		s.excuseUnresolved(file, used, old, new)
	case failure == nil:
		s.excuseScript(file, nil)
	case isRuleset && new.err != nil && old.err == nil && model.BlameOf(new.err) == model.Broken:
		s.accept(file, newUsage(file), s.editsAmong(used.opens))
	case isRuleset:
		// What it runs is judged by itself too, which may give more than "not checked".
		s.accept(file, newUsage(file), s.relevantEdits(file))
	default:
		s.excuseScript(file, failure)
	}
}

// excuseUnresolved accounts for the changed files that a script may use by a name which only its host knows.
func (s *search) excuseUnresolved(script string, used usage, traces ...trace) {
	mayBeMeant := func(file string) bool {
		return !used.opens[file] && slices.ContainsFunc(traces, func(t trace) bool {
			return t.ruleset != nil && slices.ContainsFunc(t.ruleset.Unresolved, func(pattern string) bool {
				return format.Ref{Pattern: pattern}.MayFit(file)
			})
		})
	}
	if !slices.ContainsFunc(s.candidates[script], mayBeMeant) {
		return
	}
	for _, edit := range s.relevantEdits(script) {
		if mayBeMeant(edit.File) {
			edit.Reason = s.new.path(script) + " may use this file, by a name that only its host knows"
			edit.Advice = "give what the name depends on with --var, or under vars in the policy"
			s.excuse(edit)
		}
	}
}

// excuseScript accounts for the changes below a script that is not compared. failure is nil if it could be read.
func (s *search) excuseScript(file string, failure error) {
	unread := s.whyUnreadBelow(file)
	for _, edit := range s.relevantEdits(file) {
		edit.Advice = adviceOnUnread
		switch own := cmp.Or(s.look(s.new, edit.File), s.look(s.old, edit.File)); {
		case own.isInterpreted() && own.best.Unread != "":
			edit.Reason = own.best.Unread
		case unread != "" && edit.File == file:
			edit.Reason = unread
		case unread != "":
			edit.Reason = s.new.path(file) + " uses this file, and " + unread
		case failure != nil:
			edit.Reason = "this may bear on the firewall through " + s.new.path(file) + ", which cannot be read: " + s.withoutRevisions(failure)
		default:
			edit.Reason = "this bears on firewall commands that a run of " + s.new.path(file) + " does not reach"
		}
		s.excuse(edit)
	}
}

// whyUnreadBelow tells why the firewall commands of a script, or else those of the scripts that it runs, are not read. It may be "".
func (s *search) whyUnreadBelow(script string) (reason string) {
	for _, side := range []*side{s.new, s.old} {
		for _, file := range append([]string{script}, slices.Sorted(maps.Keys(s.passagesBelow(side, script)))...) {
			found := s.look(side, file)
			if found.isLikely() && reason == "" {
				return ""
			} else if found.isInterpreted() {
				reason = cmp.Or(reason, found.best.Unread)
			}
		}
	}
	return reason
}

// withoutRevisions returns the text of an error with plain paths, since an entry is the same whichever version it comes from.
func (s *search) withoutRevisions(err error) string {
	message := err.Error()
	for _, side := range []*side{s.old, s.new} {
		if side.label != "" {
			message = strings.ReplaceAll(message, side.label+":", "")
		}
	}
	return message
}

// A trace is what reading one version of a script has shown. The zero trace is that of a version without the script.
type trace struct {
	ruleset *model.Ruleset
	// opened maps the path of each file that was opened to its name in reports.
	opened map[string]string
	err    error
}

func (t trace) hasCommands() bool { return t.ruleset != nil && len(t.ruleset.Families) > 0 }

func (s *search) trace(side *side, file string) trace {
	if s.look(side, file) == nil {
		return trace{}
	}
	sets := s.NewSets
	if side == s.old {
		sets = s.OldSets
	}
	input := s.inputIn(side.version, file, sets)
	content := input.Read()
	s.readings.keep(input.Name+input.Host, content)
	return content.trace()
}

// usageOf tells which files a script uses.
func (s *search) usageOf(file string, old, new trace) usage {
	used := newUsage(file)
	for side, t := range map[*side]trace{s.old: old, s.new: new} {
		script := s.look(side, file)
		if script == nil {
			continue
		}
		var origins map[string]bool
		if t.ruleset != nil && len(t.opened) > 0 {
			origins = t.ruleset.SourceFiles()
		}
		for part, name := range t.opened {
			found := s.look(side, part)
			if found != nil && !found.isInterpreted() && s.standsAlone(side, found) {
				continue
			}
			used.opens[part] = true
			if origins[name] {
				used.reads[part], used.runs[part] = true, true
			}
		}
		// A script may also ask whether a file exists.
		refs := script.refsAs(script.best.Format)
		for part := range t.opened {
			refs = append(refs, s.look(side, part).refsAs(script.best.Format)...)
		}
		for _, changed := range s.candidates[file] {
			comesOrGoes := s.look(s.old, changed) == nil || s.look(s.new, changed) == nil
			if comesOrGoes && s.isData(changed) && slices.ContainsFunc(refs, func(ref format.Ref) bool { return ref.MayFit(changed) }) {
				used.opens[changed] = true
			}
		}
		s.addCompanions(used, side, file)
	}
	return used
}

// isData reports whether a file is neither a script nor a ruleset that is compared by itself.
func (s *search) isData(file string) bool {
	return !slices.ContainsFunc([]*side{s.old, s.new}, func(side *side) bool {
		found := s.look(side, file)
		return found != nil && (found.isInterpreted() && found.best.Evidence == format.ByStart || s.standsAlone(side, found))
	})
}

// relevantEdits returns the first change to each file that can touch the firewall through a script, judging by passages.
func (s *search) relevantEdits(script string) (edits []Unchecked) {
	old, new := s.passagesBelow(s.old, script), s.passagesBelow(s.new, script)
	var all []format.Passage
	for _, byFile := range []map[string][]format.Passage{old, new} {
		for _, passages := range byFile {
			all = append(all, passages...)
		}
	}
	needed := format.NamesNeeded(all)
	relevant := needed.Relevant(all)
	for _, file := range slices.Compact(slices.Sorted(slices.Values(s.candidates[script]))) {
		_, inOld := old[file]
		_, inNew := new[file]
		reads := func(p format.Passage) bool {
			return slices.ContainsFunc(p.Refs, func(ref format.Ref) bool { return !ref.Runs && ref.MayFit(file) })
		}
		switch {
		case s.isConcealed(file) && (inOld || inNew), s.isData(file) && slices.ContainsFunc(relevant, reads):
			edits = append(edits, Unchecked{File: file})
		case inOld || inNew:
			if edit, differs := s.firstEdit(file, needed.Relevant(old[file]), needed.Relevant(new[file])); differs {
				edits = append(edits, edit)
			}
		}
	}
	return edits
}

func (s *search) isConcealed(file string) bool {
	return s.look(s.old, file).concealment() != nil || s.look(s.new, file).concealment() != nil
}

// passagesBelow returns the passages of a script and of all the files that it may run, by their paths.
func (s *search) passagesBelow(side *side, script string) map[string][]format.Passage {
	main := s.look(side, script)
	if main == nil {
		return nil
	}
	known := cmp.Or(side.reaches[main.best.Name()], &reach{})
	below := map[string][]format.Passage{}
	for pending := []string{script}; len(pending) > 0; pending = pending[1:] {
		file := pending[0]
		found := s.look(side, file)
		if _, done := below[file]; done || found == nil {
			continue
		}
		runs := known.runs[side.links.resolve(file)]
		passages := passagesOf(found, main.best.Format)
		for i, p := range passages {
			passages[i].Firewall = p.Firewall || slices.ContainsFunc(runs, func(other string) bool {
				return known.leadsToRules[other] && runsFile(p, other)
			})
			// A sourced file that has only variables is no node of the graph.
			for _, changed := range s.candidates[script] {
				if runsFile(p, changed) {
					pending = append(pending, changed)
				}
			}
		}
		below[file] = passages
		pending = append(pending, runs...)
	}
	return below
}

func runsFile(p format.Passage, file string) bool {
	return slices.ContainsFunc(p.Refs, func(ref format.Ref) bool { return ref.Runs && ref.MayFit(file) })
}

// passagesOf divides a file as a format does. If the format cannot, every line counts.
func passagesOf(found *source, f format.Format) []format.Passage {
	if divide := found.claimOf(f).Passages; divide != nil {
		return slices.Clone(divide())
	}
	return found.EachLine("#")
}
