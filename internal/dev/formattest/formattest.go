// Package formattest has what the tests of formats that are recognised but not read share.
package formattest

import (
	"slices"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/model"
)

// Counts reports whether an edit to a file would be named as not checked, and at which line, by the steps that discovery takes.
// The line is 0 if the format has no passages for the file. The other files are the rest of the repository.
func Counts(f format.Format, path, old, new string, others ...*format.File) (line int, counts bool) {
	before := f.Sniff(format.NewFile(path, []byte(old)))
	after := f.Sniff(format.NewFile(path, []byte(new)))
	isPart := before.Part || after.Part
	isPossible := before.Likelihood != format.Unlikely || after.Likelihood != format.Unlikely
	if old == new || !isPart && !isPossible {
		return 0, false
	}
	if before.Passages == nil && after.Passages == nil {
		return 0, isPossible || isReferredTo(f, path, others)
	}
	oldPassages, newPassages := passages(before), passages(after)
	var shared []format.Passage
	for _, other := range others {
		if isPart && f.Wants(other.Path) {
			shared = append(shared, passages(f.Sniff(other))...)
		}
	}
	needed := format.NamesNeeded(slices.Concat(oldPassages, newPassages, shared))
	key := func(p format.Passage) string { return p.Key }
	first, _, differs := model.FirstDifference(needed.Relevant(oldPassages), needed.Relevant(newPassages), key)
	if differs {
		return first.Line, true
	}
	return 0, !isPossible && isReferredTo(f, path, others)
}

func passages(claim format.Claim) []format.Passage {
	if claim.Passages == nil {
		return nil
	}
	return claim.Passages()
}

// isReferredTo reports whether one of the files has firewall content and a reference that fits the path.
func isReferredTo(f format.Format, path string, files []*format.File) bool {
	return slices.ContainsFunc(files, func(file *format.File) bool {
		if !f.Wants(file.Path) || f.Sniff(file).Likelihood == format.Unlikely {
			return false
		}
		return slices.ContainsFunc(f.Refs(file), func(ref format.Ref) bool { return ref.MayFit(path) })
	})
}
