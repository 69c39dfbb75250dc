package gitint

import (
	"cmp"
	"io/fs"
	"slices"
	"strings"
)

// A Change is a file whose content or path differs between two snapshots.
// Old is empty if the file was added, and New if it was deleted.
type Change struct {
	Old, New string
}

// Changes lists the files that differ, by path. A renamed file is a deletion and an addition; see [PairRenames].
func Changes(old, new *Snapshot) ([]Change, error) {
	differences, err := Differences(old, new)
	var changes []Change
	for _, d := range differences {
		change := Change{Old: d.Old.filePath(), New: d.New.filePath()}
		if change != (Change{}) {
			changes = append(changes, change)
		}
	}
	return changes, err
}

// PairRenames joins each deleted file with the added file that is most like it, if they
// share at least half their text, which is git's threshold. It reads only the files in changes.
func PairRenames(old, new *Snapshot, changes []Change) ([]Change, error) {
	type candidate struct {
		deleted, added int
		score          float64
	}
	isAdded, isDeleted := func(c Change) bool { return c.Old == "" }, func(c Change) bool { return c.New == "" }
	if !slices.ContainsFunc(changes, isAdded) || !slices.ContainsFunc(changes, isDeleted) {
		return changes, nil
	}
	lines := make([][]string, len(changes))
	for i, c := range changes {
		var content []byte
		var err error
		if isAdded(c) {
			content, err = fs.ReadFile(new, c.New)
		} else if isDeleted(c) {
			content, err = fs.ReadFile(old, c.Old)
		}
		if err != nil {
			return nil, err
		}
		lines[i] = strings.FieldsFunc(string(content), func(r rune) bool { return r == '\n' || r == '\r' })
		slices.Sort(lines[i])
	}
	var candidates []candidate
	for i, deleted := range changes {
		for j, added := range changes {
			if !isDeleted(deleted) || !isAdded(added) {
				continue
			}
			if score := similarity(lines[i], lines[j]); score >= 0.5 {
				candidates = append(candidates, candidate{i, j, score + 1e-6*float64(commonSuffix(deleted.Old, added.New))})
			}
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	changes = slices.Clone(changes)
	for _, c := range candidates {
		if changes[c.deleted].Old != "" && isAdded(changes[c.added]) {
			changes[c.added].Old, changes[c.deleted].Old = changes[c.deleted].Old, ""
		}
	}
	return slices.DeleteFunc(changes, func(c Change) bool { return c == Change{} }), nil
}

// similarity returns the share of the larger text that two sorted lists of lines have in common.
func similarity(a, b []string) float64 {
	size := func(lines []string) (n int) {
		for _, line := range lines {
			n += len(line)
		}
		return n
	}
	larger, shared := max(size(a), size(b), 1), 0
	for len(a) > 0 && len(b) > 0 {
		order := strings.Compare(a[0], b[0])
		if order == 0 {
			shared += len(a[0])
		}
		if order <= 0 {
			a = a[1:]
		}
		if order >= 0 {
			b = b[1:]
		}
	}
	return float64(shared) / float64(larger)
}

// commonSuffix breaks ties between files with the same content: a moved file keeps the end of its path.
func commonSuffix(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[len(a)-1-n] == b[len(b)-1-n] {
		n++
	}
	return n
}
