package shell

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// forgetting runs a command and, if that has left no trace, forgets the conditions that it was the first to ask.
// A script that reports on many things, and later acts on each, would otherwise have each condition far from those
// that it is combined with, and in that order the diagrams double with every one.
func (sh *shell) forgetting(run func()) {
	known, live, changes, traces := len(sh.conditions), sh.live, sh.changes, sh.traces
	run()
	if sh.live != live || sh.changes != changes || sh.traces != traces || sh.succeeded() != live {
		return
	}
	for level := known; level < len(sh.conditions); level++ {
		delete(sh.asked, sh.Field(level).Name)
	}
}

// test returns the test that a packet is in one of some worlds.
func (sh *shell) test(w worlds) model.Expr {
	if w.IsLeaf() {
		return model.NegatedIf(w == fdd.Empty, model.Always)
	}
	const few = 16
	t, nodes := testMaker{shell: sh}, 0
	for range sh.Nodes(w) {
		nodes++
	}
	if nodes > few {
		t.gates = map[worlds]worlds{}
	}
	return t.upTo(w, fdd.Full)
}

// A testMaker writes a diagram out as an expression, which cannot share its parts as the diagram does.
type testMaker struct {
	*shell
	// gates remembers the results of [testMaker.gate]. It is nil for a diagram so small that its parts may be repeated.
	gates map[worlds]worlds
	size  int
}

// upTo returns the test that the way from one node comes to another, through which all its ways to the full set lead.
func (t *testMaker) upTo(w, end worlds) model.Expr {
	if w == end || w == fdd.Empty {
		return model.NegatedIf(w == fdd.Empty, model.Always)
	}
	t.step(1)
	t.size++
	if t.size > maxValues {
		t.spend(runEffort/5, "ways to come to one rule")
	}
	c, no, yes := t.conditions[t.Level(w)], t.Child(w, 0), t.Child(w, 1)
	switch {
	case yes == end:
		return model.Or(c, t.upTo(no, end))
	case no == end:
		return model.Or(model.Not{Expr: c}, t.upTo(yes, end))
	case t.gates != nil && t.gate(w) != end:
		return model.And(t.upTo(w, t.gate(w)), t.upTo(t.gate(w), end))
	}
	both := []model.Expr{model.And(c, t.upTo(yes, end)), model.And(model.Not{Expr: c}, t.upTo(no, end))}
	return model.Or(slices.DeleteFunc(both, model.IsNever)...)
}

// gate returns the first node below another through which all its ways to the full set lead.
func (t *testMaker) gate(w worlds) worlds {
	if known, ok := t.gates[w]; ok {
		return known
	}
	no, yes := t.Child(w, 0), t.Child(w, 1)
	for no != yes {
		switch {
		case no == fdd.Empty:
			no = yes
		case yes == fdd.Empty:
			yes = no
		case t.Level(no) < t.Level(yes):
			no = t.gate(no)
		default:
			yes = t.gate(yes)
		}
	}
	t.gates[w] = no
	return no
}

// simplified returns a set that agrees with another on the worlds that matter, and asks none of the conditions that only those ask.
// This is the operator "restrict" of Coudert and Madre.
func (sh *shell) simplified(set, matter worlds) worlds {
	if set.IsLeaf() || matter.IsLeaf() {
		return set
	}
	if known, ok := sh.simplifications[[2]worlds{set, matter}]; ok {
		return known
	}
	level := min(sh.Level(set), sh.Level(matter))
	no, yes := sh.halves(set, level)
	matterNo, matterYes := sh.halves(matter, level)
	var simple worlds
	switch {
	case sh.Level(set) > level:
		simple = sh.simplified(set, sh.Or(matterNo, matterYes))
	case matterNo == fdd.Empty:
		simple = sh.simplified(yes, matterYes)
	case matterYes == fdd.Empty:
		simple = sh.simplified(no, matterNo)
	case sh.And(no, matterYes) == sh.And(yes, matterNo):
		// The halves agree wherever both matter, so one set serves for both.
		simple = sh.simplified(sh.Or(sh.And(no, matterNo), sh.And(yes, matterYes)), sh.Or(matterNo, matterYes))
	default:
		simple = sh.Branch(level, fdd.Edge{Max: 0, To: sh.simplified(no, matterNo)}, fdd.Edge{Max: 1, To: sh.simplified(yes, matterYes)})
	}
	sh.simplifications[[2]worlds{set, matter}] = simple
	return simple
}

// halves returns a set for each answer to a condition that is asked no later than any of the set's own.
func (sh *shell) halves(set worlds, level int) (no, yes worlds) {
	if sh.Level(set) != level {
		return set, set
	}
	return sh.Child(set, 0), sh.Child(set, 1)
}

// fingerprint returns a text that is the same for the same set in another version of the script.
func (sh *shell) fingerprint(set worlds) string {
	switch set {
	case fdd.Full:
		return "always"
	case fdd.Empty:
		return "never"
	}
	if sh.fingerprints[set] == "" {
		no, yes := sh.fingerprint(sh.Child(set, 0)), sh.fingerprint(sh.Child(set, 1))
		sh.fingerprints[set] = digest(sh.Field(sh.Level(set)).Name + "\n" + no + " " + yes)
	}
	return sh.fingerprints[set]
}
