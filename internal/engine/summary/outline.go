package summary

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// mostAnswers is as many conditions as one line can tell.
const mostAnswers = 6

// accountOrOutline describes a set. If that needs more answers than anybody would read, it tells only those that the edit is about.
func (t teller) accountOrOutline(set fdd.Node) account {
	hull := t.Hull(set)
	isUntold := map[int]bool{} // by field
	for _, side := range hull {
		if q, isQuestion := t.QuestionOf(side); isQuestion && !q.Declared && q.Placeholder == nil && !t.editAsks(q) && !t.goesWithoutSaying(side) {
			isUntold[t.Level(side)] = true
		}
	}
	if len(isUntold) <= mostAnswers {
		return t.account(hull, set)
	}
	outline, titles := t.shortened(slices.DeleteFunc(hull, func(side fdd.Node) bool { return isUntold[t.Level(side)] }))
	a := t.accountOf(t.simplified(outline, t.among), titles)
	a.caveat, a.isExact = "under further conditions", false
	return a
}

// goesWithoutSaying reports whether all the packets that are spoken of fit a side.
func (t teller) goesWithoutSaying(side fdd.Node) bool { return !t.Overlaps(t.among, t.Not(side)) }
