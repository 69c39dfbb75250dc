package discover

import (
	"bytes"
	"cmp"
	"errors"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing/format/gitattributes"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// An Unchecked is something that changed, may affect traffic, and was not compared.
type Unchecked struct {
	// File is a path without a revision. Line is 0 if the entry is about the whole file.
	File string
	Line int
	// Revision is set if the line is one of that revision, and the new version lacks it.
	Revision       string
	Reason, Advice string
}

const adviceOnUnread = "read this change yourself; to silence the path, put it under ignore in " + policy.FileName

// note adds an entry for a path in the trees, unless the request or the policy passes over that path.
func (s *search) note(entry Unchecked) {
	if s.selection.has(entry.File) && !s.isIgnored(s.new.version, entry.File) {
		s.unchecked = append(s.unchecked, s.placed(entry))
	}
}

// placed gives an entry the path that the user knows its file by.
func (s *search) placed(entry Unchecked) Unchecked {
	if s.new.folder != "" && s.look(s.new, entry.File) == nil {
		entry.File = s.old.path(entry.File)
	} else {
		entry.File = s.new.path(entry.File)
	}
	return entry
}

// accountForTheRest gives an entry to each changed file that may affect traffic and is in no comparison.
func (s *search) accountForTheRest() {
	moved := s.movedFiles()
	for _, file := range s.changedFiles() {
		isOnlyAnAlias := s.realPath[file] != "" && s.selection.has(s.realPath[file])
		if s.units[file] != nil || moved[file] || isOnlyAnAlias || !s.selection.has(file) {
			continue
		}
		entry, matters := s.whyUnchecked(file)
		if matters {
			s.note(entry)
		} else if s.selection.names(file) && !s.covered[file] && !s.isIgnored(s.new.version, file) {
			s.Warn(model.Notice{File: file, Message: "this is no ruleset and no part of one, so it was not compared; --from names its format"})
		}
	}
}

// movedFiles returns the deleted files whose content and name an added file has. One entry is enough for both.
func (s *search) movedFiles() map[string]bool {
	added := map[string][]*source{}
	for file := range s.changed {
		if new := s.look(s.new, file); s.look(s.old, file) == nil && new != nil && s.selection.has(file) && !s.isIgnored(s.new.version, file) {
			added[path.Base(file)] = append(added[path.Base(file)], new)
		}
	}
	moved := map[string]bool{}
	for file := range s.changed {
		old := s.look(s.old, file)
		moved[file] = old != nil && s.look(s.new, file) == nil && slices.ContainsFunc(added[path.Base(file)], func(new *source) bool {
			if s.units[new.Path] != nil || !bytes.Equal(old.Data, new.Data) {
				return false
			}
			_, matters := s.whyUnchecked(new.Path)
			return matters
		})
	}
	return moved
}

// whyUnchecked returns the entry for a changed file that is no ruleset to compare, and whether it needs one.
func (s *search) whyUnchecked(file string) (Unchecked, bool) {
	old, new := s.look(s.old, file), s.look(s.new, file)
	if entry, excused := s.excuses[file]; excused && !s.covered[file] {
		return entry, true
	}
	if s.covered[file] && (old.isLikely() || new.isLikely()) {
		return Unchecked{}, false
	}
	if entry, matters := s.inUnreadFormat(file); matters || s.covered[file] {
		return entry, matters
	}
	if entry, matters := s.cannotBeOpened(file); matters {
		return entry, true
	}
	return s.behindAnEmptyInclude(file)
}

// inUnreadFormat looks for a change that a format which is not read takes for one to the firewall.
func (s *search) inUnreadFormat(file string) (Unchecked, bool) {
	old, new := s.look(s.old, file), s.look(s.new, file)
	for _, f := range load.Formats {
		before, after := old.claimOf(f), new.claimOf(f)
		// A reader speaks up here only for a part of its own whose ruleset is missing. Scripts have been judged already.
		isStrayPart := !s.covered[file] && !before.Interpreted && !after.Interpreted && before.Unread+after.Unread != ""
		if _, reads := f.(format.Reader); reads && !isStrayPart {
			continue
		}
		// A format that has no evidence for a file only guesses that no reader has use for its lines.
		if s.covered[file] && before.Evidence == format.NoEvidence && after.Evidence == format.NoEvidence && !before.Part && !after.Part {
			continue
		}
		hasRules := before.Likelihood != format.Unlikely || after.Likelihood != format.Unlikely
		entry, matters := Unchecked{File: file}, hasRules
		if before.Passages != nil || after.Passages != nil {
			entry, matters = s.firstEditOfPassages(file, f, before, after)
		}
		entry.Reason = load.Match{Format: f, Claim: format.Claim{Unread: cmp.Or(after.Unread, before.Unread)}}.WhyUnread()
		entry.Advice = adviceOnUnread
		if matters && !hasRules {
			entry.Reason = "the firewall depends on this value, and " + entry.Reason
		}
		if user := s.unreadUserOf(file, f); user != "" && !matters && !hasRules {
			entry.Reason, matters = s.new.path(user)+" uses this file, and "+entry.Reason, true
		}
		if matters {
			return entry, true
		}
	}
	return Unchecked{}, false
}

func (s *search) firstEditOfPassages(file string, f format.Format, before, after format.Claim) (Unchecked, bool) {
	var old, new []format.Passage
	if before.Passages != nil {
		old = before.Passages()
	}
	if after.Passages != nil {
		new = after.Passages()
	}
	all := slices.Concat(old, new)
	// What the other files need may lead to more names in this one.
	for _, side := range []*side{s.old, s.new} {
		if known := side.reaches[f.Name()]; known != nil {
			all = append(all, format.Passage{Firewall: true, Uses: slices.Collect(maps.Keys(known.needed))})
		}
	}
	needed := format.NamesNeeded(all)
	return s.firstEdit(file, needed.Relevant(old), needed.Relevant(new))
}

// firstEdit returns the place of the first passage that differs, if one does.
func (s *search) firstEdit(file string, old, new []format.Passage) (Unchecked, bool) {
	passage, inNew, differs := model.FirstDifference(old, new, func(p format.Passage) string { return p.Key })
	entry := Unchecked{File: file, Line: passage.Line}
	if !inNew {
		entry.Revision = s.old.label
	}
	if !inNew && entry.Revision == "" || s.look(s.new, file) == nil {
		entry.Line, entry.Revision = 0, ""
	}
	return entry, differs
}

// unreadUserOf returns a file in a format that is not read which refers to a file, or "".
func (s *search) unreadUserOf(file string, f format.Format) string {
	for _, side := range []*side{s.new, s.old} {
		known := side.reaches[f.Name()]
		if known == nil || !s.look(side, file).claimOf(f).Part {
			continue
		}
		if edges := known.users.leadingTo(file); len(edges) > 0 {
			return edges[0].from
		}
	}
	return ""
}

func (s *source) concealment() *model.Error {
	if s == nil {
		return nil
	}
	return s.Concealment()
}

// cannotBeOpened accounts for a file whose text is not at hand. Only its name can tell whether it matters.
func (s *search) cannotBeOpened(file string) (Unchecked, bool) {
	old, new := s.look(s.old, file), s.look(s.new, file)
	for _, found := range []*source{new, old} {
		if found != nil && errors.Is(found.err, text.ErrExceeded) && format.MayHoldRules(file) {
			return Unchecked{File: file, Reason: found.err.Error() + ", so it is not known whether it is a ruleset", Advice: adviceOnUnread}, true
		}
	}
	if !format.HasFirewallName(file) {
		return Unchecked{}, false
	}
	if fault := cmp.Or(new.concealment(), old.concealment()); fault != nil {
		return Unchecked{File: file, Reason: fault.Message, Advice: fault.Advice}, true
	}
	if filter := cmp.Or(s.filterOf(s.new, file), s.filterOf(s.old, file)); filter != "" && cmp.Or(new, old).best.Evidence <= format.ByName {
		reason := "git holds what the filter " + filter + " has made of this file"
		return Unchecked{File: file, Reason: reason, Advice: "compare the plain versions with fddiff diff OLD NEW"}, true
	}
	return Unchecked{}, false
}

// filterOf returns the name of the filter that .gitattributes gives a file, or "".
func (s *search) filterOf(side *side, file string) (filter string) {
	elements := strings.Split(file, "/")
	for depth := range elements {
		found := s.look(side, path.Join(path.Join(elements[:depth]...), ".gitattributes"))
		if found == nil {
			continue
		}
		// Git passes over a line that it cannot read, so each is read by itself.
		for _, line := range text.Lines(found.Data) {
			rule, err := gitattributes.ParseAttributesLine(line, elements[:depth], true)
			if err != nil || rule.Pattern == nil || !rule.Pattern.Match(elements) {
				continue
			}
			for _, attribute := range rule.Attributes {
				if attribute.Name() == "filter" {
					filter = attribute.Value()
				}
			}
		}
	}
	return filter
}

// behindAnEmptyInclude accounts for a likely part of a ruleset, if an include fits its name and no file at all.
func (s *search) behindAnEmptyInclude(file string) (Unchecked, bool) {
	for _, side := range []*side{s.new, s.old} {
		for _, m := range s.look(side, file).matches() {
			known := side.reaches[m.Name()]
			if known == nil || !m.Reads() || m.Interpreted || !m.Fragment || s.look(side, file).EachLine("#") == nil {
				continue
			}
			for _, e := range known.edges {
				if !e.Runs || !fitsAsItIsOrAsATemplate(e.Ref, file) {
					continue
				}
				if format.NewEnv(e.from, s.surroundingsIn(side.version, e.from)).Resolve(e.Ref, e.from) == nil {
					reason := side.path(e.from) + " includes " + e.Pattern + ", which fits no file here and may stand for this one"
					return Unchecked{File: file, Reason: reason, Advice: "lay the files out as on the host, and name the top with --root"}, true
				}
			}
		}
	}
	return Unchecked{}, false
}

// fitsAsItIsOrAsATemplate reports whether the last element of a reference fits a file's name, with or without its last extension.
func fitsAsItIsOrAsATemplate(ref format.Ref, file string) bool {
	name := format.Ref{Pattern: ref.Name()}
	return name.MayFit(file) || name.MayFit(strings.TrimSuffix(file, path.Ext(file)))
}
