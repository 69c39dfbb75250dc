package report

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/engine/align"
)

// A run is some lines or words in a row that were kept, or that took the place of others.
type run struct {
	kept     bool
	old, new []string
}

// diffPieces compares two lists of lines or words.
func diffPieces(old, new []string) (runs []run) {
	i, k := 0, 0
	for _, same := range append(align.Common(old, new), [2]int{len(old), len(new)}) {
		if i < same[0] || k < same[1] {
			runs = append(runs, run{old: old[i:same[0]], new: new[k:same[1]]})
		}
		if i, k = same[0]+1, same[1]+1; i > len(old) {
			break
		} else if runs == nil || !runs[len(runs)-1].kept {
			runs = append(runs, run{kept: true})
		}
		last := &runs[len(runs)-1]
		last.old, last.new = old[i-len(last.old)-1:i], new[k-len(last.new)-1:k]
	}
	return runs
}

// sideBySide deals the lines of a run into rows, with at most one a side. In a short run, lines that are alike share a row.
func (r run) sideBySide() (rows [][2][]string) {
	const mostPairs = 2500
	// best[i][k] is the greatest likeness that the lines from i and k on can have in all.
	var best [][]float64
	if !r.kept && len(r.old)*len(r.new) <= mostPairs {
		for range len(r.old) + 1 {
			best = append(best, make([]float64, len(r.new)+1))
		}
		for i, old := range slices.Backward(r.old) {
			for k, new := range slices.Backward(r.new) {
				best[i][k] = max(best[i+1][k], best[i][k+1], best[i+1][k+1]+likeness(old, new))
			}
		}
	}
	for i, k := 0, 0; i < len(r.old) || k < len(r.new); {
		row := [2][]string{r.old[i:min(i+1, len(r.old))], r.new[k:min(k+1, len(r.new))]}
		if best != nil && len(row[0])+len(row[1]) == 2 && best[i][k] > best[i+1][k+1]+likeness(r.old[i], r.new[k]) {
			row[map[bool]int{true: 1}[best[i][k] == best[i+1][k]]] = nil
		}
		rows, i, k = append(rows, row), i+len(row[0]), k+len(row[1])
	}
	return rows
}

// likeness is the share of the first words of two lines that both have.
func likeness(a, b string) float64 {
	const mostWords = 40
	ours, theirs := strings.SplitN(a, " ", mostWords), strings.SplitN(b, " ", mostWords)
	all := len(ours) + len(theirs)
	shared := slices.DeleteFunc(ours, func(word string) bool { return !slices.Contains(theirs, word) })
	return float64(2*len(shared)) / float64(all)
}
