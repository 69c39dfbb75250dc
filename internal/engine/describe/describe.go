// Package describe describes a set of packets in a few lines that a person can read.
package describe

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A Fit tells how the lines of a description relate to its set.
type Fit int

const (
	Exact   Fit = iota // the lines hold exactly the set
	Widened            // the lines add only packets that the caller does not care about
	Outline            // the lines hold the set and more
)

// A Description says: a packet of the set fits one of the Lines, none of Except, and satisfies each clause of When.
type Description struct {
	Lines, Except []string
	Fit           Fit
	When          []Clause
	// Depends lists the other questions that matter to the set but are not in the lines.
	Depends []model.Question
}

// A Clause holds for the packets that give at least one of its answers.
type Clause []model.Answer

// Phrase states the clause to people.
func (c Clause) Phrase() string { return strings.Join(Phrases(c), ", or ") }

// What counts as short.
const (
	maxLines      = 4
	maxLength     = 560 // of all lines together
	maxSideLength = 160
	coarseRanges  = 6
	maxClauses    = 2
	maxAnswers    = 4 // in a clause
)

func (d Description) length() int { return len(strings.Join(slices.Concat(d.Lines, d.Except), " ")) }

// Set finds the most precise description of a non-empty set that is still short. If dontCare is not nil, the description
// may also hold the packets that dontCare finds within a frame.
func Set(space *packets.Space, set fdd.Node, dontCare func(frame fdd.Node) fdd.Node) Description {
	hull := space.Hull(set)
	fields, answers := space.Answers(hull)
	// What is true of all the packets is stated once, so the lines need not look at it.
	shared := hull[len(fields):]
	set = space.Given(set, shared)
	when, excluded := sharedClauses(space, set)
	for _, answer := range slices.Backward(answers) {
		when = append(when, Clause{answer})
	}
	slices.Reverse(when)

	possible := space.Possibly(set)
	certain := space.Minus(possible, excluded) == set
	tight, loose := coverer{Space: space, frame: fields}, coverer{Space: space, frame: shorten(space, fields)}
	best, ok := tight.describe(set, excluded)
	// Conditions inside the lines are hard to read, so a wider description without them may be better.
	if (!ok || !certain && len(best.Lines)+len(best.Except) > 2) && dontCare != nil {
		// Only what is harmless whatever the other answers are may be added.
		frame := space.Inside(loose.frame)
		harmless := space.Or(set, excluded, space.Given(dontCare(space.And(frame, space.And(shared...))), shared))
		if harmful := space.Possibly(space.Minus(frame, harmless)); !space.Overlaps(possible, harmful) {
			if wider, found := loose.describe(possible, space.Minus(frame, harmful)); found {
				best, ok = wider, true
				best.Fit = Widened
			}
		}
	}
	if !ok {
		if !certain {
			best, ok = tight.describe(possible, fdd.Empty)
		}
		if !ok {
			best = Description{Lines: space.Spell(loose.frame)}
		}
		best.Fit = Outline
		if !certain {
			best.Depends = slices.DeleteFunc(space.Questions(set), func(q model.Question) bool { return q.Declared })
		}
	}
	best.When = when
	return best
}

// sharedClauses returns a few clauses of several answers that the whole set satisfies, and the packets that fail any of the clauses.
func sharedClauses(space *packets.Space, set fdd.Node) (clauses []Clause, excluded fdd.Node) {
	given := space.AnswersOf(set)
	for _, box := range (coverer{Space: space}).cover(space.Not(given), given, maxClauses) {
		if _, answers := space.Answers(box); len(answers) <= maxAnswers {
			for i := range answers {
				answers[i] = answers[i].Opposite()
			}
			clauses, excluded = append(clauses, answers), space.Or(excluded, space.Inside(box))
		}
	}
	return clauses, excluded
}

// shorten widens the sides of a box that are too long to read.
func shorten(space *packets.Space, box packets.Box) packets.Box {
	for _, side := range box {
		dimension := space.Dimension(side)
		if f, _ := space.FieldOf(side); f == model.ACL {
			continue
		}
		for ranges := coarseRanges; side != fdd.Full && (space.Unwieldy(side) || len(space.SpellSide(side)) > maxSideLength); ranges /= 2 {
			side = space.Coarsen(side, ranges)
		}
		box = space.With(box, dimension, side)
	}
	return box
}

// Phrases describes each of a description's answers or questions to people.
func Phrases[T interface{ Phrase() string }](items []T) []string {
	var phrases []string
	for _, item := range items {
		phrases = append(phrases, item.Phrase())
	}
	return phrases
}

// Matters names what each of some questions is about.
func Matters(questions []model.Question) (phrases []string) {
	for _, q := range questions {
		phrases = append(phrases, q.Matter())
	}
	return phrases
}
