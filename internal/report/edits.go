package report

import (
	"github.com/fddiff/fddiff/internal/align"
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
