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
		at := ""
		if cause.File != "" && cause.File != entry.File {
			at = " at " + model.Notice{File: cause.File, Line: cause.Line}.Place()
		} else if cause.Line != 0 {
			at = fmt.Sprint(" at line ", cause.Line)
		}
		switch {
		case isOfOldVersion && j.New.Files != nil:
			entry.Reason = "the old version cannot be read" + at + ": " + cause.Reason
			entry.Advice = "read this change yourself; the next change to it can be compared"
		case isOfOldVersion:
			entry.Line, entry.Reason, entry.Advice = 0, "this was deleted, and cannot be read"+at+": "+cause.Reason, "read this change yourself"
		case cause.File == entry.File && entry.Line == 0:
			entry.Line = cause.Line
		case cause.File == entry.File && cause.Line != 0 && cause.Line != entry.Line:
			entry.Reason = "the file cannot be read" + at + ": " + cause.Reason
		case cause.File != entry.File && cause.File != "":
			entry.Reason = "its ruleset cannot be read" + at + ": " + cause.Reason
		}
		entries = append(entries, entry)
	}
	return entries
}

// entries gives each changed file of a pair the same reason and advice.
func (j job) entries(reason, advice string) (entries []Unchecked) {
	for _, entry := range j.Edits {
		entry.Reason, entry.Advice = reason, advice
		entries = append(entries, entry)
	}
	return entries
}

func (j job) overBudgetEntries() []Unchecked {
	return j.entries("the conditions of the script combine in too many ways to compare it",
		"decide some with --var, narrow the packets with --where, or name both versions as operands to lift the budget")
}

// inOrder sorts entries by their places. Of those for one line, or with one reason for a whole file, it keeps the first.
func inOrder(entries []Unchecked) []Unchecked {
	slices.SortStableFunc(entries, func(a, b Unchecked) int {
		return cmp.Or(strings.Compare(a.File, b.File), a.Line-b.Line, strings.Compare(a.Reason, b.Reason))
	})
	return slices.CompactFunc(entries, func(a, b Unchecked) bool {
		return a.File == b.File && a.Line == b.Line && a.Revision == b.Revision && (a.Line != 0 || a.Reason == b.Reason)
	})
}
