package summary

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// "Not from A" could mean that A stays closed, or that it was open before. The second is told apart, in brackets.

// account describes a set, whose hull is given. After "not" and "except" it has only packets that keep their old fate, if it can.
func (t teller) account(exact packets.Box, set fdd.Node) account {
	if t.Direction == Neither {
		return t.plainAccount(exact, set)
	}
	hull := t.withAlready(exact)
	already := t.already(t.And(t.Inside(hull), t.among))
	// Where neither kind of hole has a short description, only lines can tell them exactly.
	if already == fdd.Empty || t.isIntricate(already) && t.isIntricate(t.Minus(t.And(t.Inside(hull), t.among), t.Or(already, set))) {
		return t.plainAccount(exact, set)
	}
	rest := t
	rest.among = t.Minus(t.among, already)
	a := rest.plainAccount(hull, set)
	// The words may have left out a side beyond which all had the new fate, and so speak of more than the hull.
	inside := t.And(a.frame, t.among)
	if already = t.already(inside); already == fdd.Empty {
		return a
	}
	changed := t.Changed(already)
	a.direction, a.hasEarlier, a.hasOthers = t.Direction, changed != already, changed != fdd.Empty
	if boxes := t.exceptions(t.Hull(inside), inside, already, t.Minus(inside, already)); arePlain(boxes) && lengthOf(boxes) <= maxSide {
		a.already = boxes
	} else if a.hasEarlier && countVague(a.exceptions) > 0 {
		a.isExact = false // it would only say that the rest has not changed
	}
	if a.isExact {
		return a
	} else if plain := t.plainAccount(exact, set); plain.isExact {
		return plain
	}
	return a
}

// already returns those of some packets that have the finding's new fate without being among its packets.
func (t teller) already(within fdd.Node) fdd.Node {
	refused, passed := t.Unchanged(within)
	if t.Direction == Opened {
		return t.Or(passed, t.Minus(t.Opened(within), t.Packets))
	}
	return t.Or(refused, t.Minus(t.Changed(within), t.Or(t.Opened(within), t.Packets)))
}

// withAlready gives the sides of a hull back the values that they lack only because those had the new fate before.
func (t teller) withAlready(hull packets.Box) packets.Box {
	wide := hull
	for _, side := range hull {
		f, isField := t.FieldOf(side)
		if q, isQuestion := t.QuestionOf(side); isQuestion && q.Placeholder != nil {
			dimension := t.Dimension(side)
			if unsaid := t.Minus(t.And(t.Inside(t.With(wide, dimension, fdd.Full)), t.among), side); t.already(unsaid) == unsaid {
				wide = t.With(wide, dimension, fdd.Full)
			}
			continue
		} else if !isField || t.isLongSide(side) && !t.isMost(side) || f == model.Proto && slices.ContainsFunc(hull, t.needsProtocol) {
			continue
		} else if !t.isLongSide(side) && !t.words(packets.Box{side}, nil).lacksValues() {
			continue
		}
		dimension := t.Dimension(side)
		tested, _ := t.testedSide(side)
		others := t.And(t.Inside(t.With(hull, dimension, tested)), t.among)
		already := t.already(others)
		wider := t.Or(side, t.Minus(t.Project(already, dimension), t.Project(t.Minus(others, already), dimension)))
		if wider == fdd.Full || !t.Unwieldy(wider) && (t.Unwieldy(side) || len(t.SpellSide(wider)) < len(t.SpellSide(side))) {
			wide = t.With(wide, dimension, wider)
		}
	}
	return wide
}
