package review

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/model"
)

// An Unchecked is something that changed, may affect traffic, and was not compared.
type Unchecked = discover.Unchecked

// SplitName splits the name that text reports give a file into its path and the revision of one of the sides, if it has that.
func SplitName(name string, sides ...Side) (file, revision string) {
	for _, side := range sides {
		if !strings.HasSuffix(side.Name, side.Path) { // a pair has its revision twice
			side.Name, _, _ = strings.Cut(side.Name, ",")
			side.Path, _, _ = strings.Cut(side.Path, ",")
		}
		if prefix := strings.TrimSuffix(side.Name, side.Path); strings.HasSuffix(prefix, ":") && strings.HasPrefix(name, prefix) {
			return name[len(prefix):], prefix[:len(prefix)-1]
		} else if name == side.Name {
			name = side.Path
		}
	}
	return name, ""
}

// Entries turns the notices of what some rulesets leave unchecked into entries. The last side is the new one.
func Entries(notices []model.Notice, sides ...Side) (entries []Unchecked) {
	for _, n := range notices {
		entry := Unchecked{Line: n.Line, Reason: n.Message, Advice: n.Advice}
		entry.File, entry.Revision = SplitName(n.File, sides...)
		if _, newRevision := SplitName(n.File, sides[len(sides)-1]); newRevision != "" || n.Line == 0 {
			entry.Revision = ""
		}
		entries = append(entries, entry)
	}
	return entries
}

// isUnreadable reports whether an error lies in the files of a ruleset, and not in the request or the repository.
func isUnreadable(err error) bool {
	_, isFault := errors.AsType[*model.Error](err)
	return isFault || errors.Is(err, text.ErrExceeded) || errors.Is(err, gitint.ErrBadLink)
}

// isTrouble decides whether a new version that cannot be read is an error, or only not checked.
// A change that breaks a file, or puts it beyond fddiff, is an error: the gate would otherwise be off from then on.
func isTrouble(err error, oldIsReadable func() bool) bool {
	switch model.BlameOf(err) {
	case model.Unsupported:
		return oldIsReadable()
	case model.Unreachable:
		return false
	}
	return true
}

// unreadEntries returns an entry for each changed file of a pair that was not compared because of an error.
func (j job) unreadEntries(err error, isOfOldVersion bool) (entries []Unchecked) {
	cause, advice := Unchecked{Reason: err.Error()}, ""
	if fault, isFault := errors.AsType[*model.Error](err); isFault {
		file, _ := SplitName(fault.File, SideOf(j.Old), SideOf(j.New))
		cause, advice = Unchecked{File: file, Line: fault.Line, Reason: fault.Message}, fault.Advice
	}
	edits := j.Edits
	if edits == nil {
		edits = []Unchecked{{File: j.New.Path}}
	}
	for _, entry := range edits {
		entry.Reason, entry.Advice = cause.Reason, advice
		switch place := (model.Notice{File: cause.File, Line: cause.Line}).Place(); {
		case isOfOldVersion && j.New.Files != nil:
			entry.Reason = "the old version cannot be read: " + err.Error()
			entry.Advice = "read this change yourself; the next change to it can be compared"
		case isOfOldVersion:
			entry.Line, entry.Reason, entry.Advice = 0, "this was deleted, and cannot be read: "+err.Error(), "read this change yourself"
		case cause.File == entry.File && entry.Line == 0:
			entry.Line = cause.Line
		case cause.File == entry.File && cause.Line != 0 && cause.Line != entry.Line:
			entry.Reason = fmt.Sprintf("the file cannot be read at line %d: %s", cause.Line, cause.Reason)
		case cause.File != entry.File && cause.File != "":
			entry.Reason = "its ruleset cannot be read at " + place + ": " + cause.Reason
		}
		entries = append(entries, entry)
	}
	return entries
}

// unhookedEntries accounts for a change to a file that is read, but that no packet comes to: it can only be a part of something else.
func (j job) unhookedEntries(old, new *model.Ruleset) (entries []Unchecked) {
	if !isUnhooked(old) || !isUnhooked(new) || slices.Equal(codeOf(old), codeOf(new)) {
		return nil
	}
	for _, entry := range j.Edits {
		entry.Reason = "no packet comes to this file by itself, and no ruleset is known to include it"
		entry.Advice = "lay the files out as on the host and name the top with --root, or put the file under with in the policy"
		entries = append(entries, entry)
	}
	return entries
}

func isUnhooked(r *model.Ruleset) bool {
	return r.Kind == model.Netfilter && !slices.ContainsFunc(r.Tables, func(t *model.Table) bool {
		return slices.ContainsFunc(t.Chains, func(c *model.Chain) bool { return c.Base != nil })
	})
}

// codeOf returns the words of a ruleset's files, without the comments.
func codeOf(r *model.Ruleset) (words []string) {
	for _, file := range r.Texts {
		for _, line := range file.Lines {
			code, _, _ := strings.Cut(line, "#")
			words = append(words, strings.Fields(code)...)
		}
	}
	return words
}

// inOrder sorts entries by their places, and keeps one of each.
func inOrder(entries []Unchecked) []Unchecked {
	slices.SortStableFunc(entries, func(a, b Unchecked) int {
		return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line, strings.Compare(a.Reason, b.Reason))
	})
	return slices.Compact(entries)
}
