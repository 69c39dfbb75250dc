//go:build unix

package main

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/fddiff/fddiff/internal/dev/shapes"
)

func (b *bench) shapes() {
	const mostTimes, mostGrowth, timesForAWholeFile = 200, 20, 3
	// The unit of time is git diff of the largest step of the campus firewall or, without the corpus, of some rules like it.
	unitOld, unitNew := write("unit.old", filterTable(newGenerator(1).rules(3000)...)), write("unit.new", filterTable(newGenerator(2).rules(3000)...))
	if b.corpus != "" {
		unitOld, unitNew = filepath.Join(b.corpus, "tum", "1.v4"), filepath.Join(b.corpus, "tum", "2.v4")
	}
	compare := func(old, new, format string) job {
		j := b.ours(1, "diff", "--format", format, old, new)
		j.patience = *patience
		return j
	}
	for _, shape := range shapes.All {
		version := func(size int, isEdited bool) string {
			return write(fmt.Sprintf("%s-%d-%t%s", shape.Name, size, isEdited, shape.Ending), shape.Text(size, isEdited))
		}
		old, new, flipped := version(shape.Size, false), version(shape.Size, true), write("flipped"+shape.Ending, shape.Flipped(shape.Size))
		edits := measureUpTo(3, compare(old, new, "text"), compare(old, new, "json"), compare(version(shape.Size/10, false), version(shape.Size/10, true), "text"))
		wholes := measureUpTo(1, compare(os.DevNull, new, "text"), compare(old, flipped, "text"))
		unit := measure(textDiff(unitOld, unitNew))[0]

		r := &row{work: fmt.Sprintf("`%s`: %d %s", shape.Name, shape.Size, shape.Counted), result: worstOf(edits[:2])}
		r.beside("git diff", unit, mostTimes).within(1000)
		growth := edits[0].over(edits[2])
		r.note("%s × a tenth", number(growth)).target(fmt.Sprint(mostGrowth, " × a tenth"), growth <= mostGrowth).print()

		r = &row{work: fmt.Sprintf("`%s`, new or with the other default", shape.Name), result: worstOf(wholes)}
		r.beside("git diff", unit, timesForAWholeFile*mostTimes).note("new %s, default %s", wholes[0], wholes[1]).print()
	}
}

// worstOf returns the slowest of some results, with the highest peak.
func worstOf(results []result) result {
	worst := slices.MaxFunc(results, func(a, b result) int { return cmp.Compare(a.wall, b.wall) })
	for _, r := range results {
		worst.megabytes, worst.cutShort = max(worst.megabytes, r.megabytes), worst.cutShort || r.cutShort
	}
	return worst
}
