// Package cover describes a set of packets in a few lines that a person can read.
package cover

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
)

// A Fit tells how the lines of a description relate to its set.
type Fit int

const (
	Exact   Fit = iota // they are the set
	Widened            // they add only packets that the caller does not care about
	Outline            // they hold the set, and more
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

// Describe finds the most precise description of a set, not empty, that is still short.
// It may add the packets that dontCare, if it is not nil, finds within a frame.
func Describe(space *packets.Space, set fdd.Node, dontCare func(frame fdd.Node) fdd.Node) Description {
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
	tight, loose := coverer{space, fields}, coverer{space, shorten(space, fields)}
	best, ok := tight.describe(set, excluded)
	// Conditions inside the lines are hard to read, so a wider description without them may be better.
	if (!ok || !certain && len(best.Lines)+len(best.Except) > 2) && dontCare != nil {
		// Only what is harmless whatever the other answers are may be added.
		frame := space.And(loose.frame...)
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
		if best.Fit = Outline; !certain {
			best.Depends = space.Questions(set)
		}
	}
	best.When = when
	return best
}

// sharedClauses returns a few clauses of several answers that the whole set satisfies, and the packets that fail one.
func sharedClauses(space *packets.Space, set fdd.Node) (clauses []Clause, excluded fdd.Node) {
	given := space.AnswersOf(set)
	for _, box := range (coverer{Space: space}).cover(space.Not(given), given, maxClauses) {
		if _, answers := space.Answers(box); len(answers) <= maxAnswers {
			for i := range answers {
				answers[i].Yes = !answers[i].Yes
			}
			clauses, excluded = append(clauses, answers), space.Or(excluded, space.And(box...))
		}
	}
	return clauses, excluded
}

// A coverer finds boxes inside a frame.
type coverer struct {
	*packets.Space
	frame packets.Box
}

// describe tries to spell all of want, and otherwise only spare packets, in a few
// short lines: as alternatives, or as the frame with exceptions.
func (c coverer) describe(want, spare fdd.Node) (Description, bool) {
	isShort := func(d Description) bool {
		return len(d.Lines) > 0 && len(d.Lines)+len(d.Except) <= maxLines && d.length() <= maxLength
	}
	if slices.ContainsFunc(c.frame, c.Unwieldy) {
		return Description{}, false
	}
	unwanted := c.Minus(c.Minus(c.And(c.frame...), want), spare)
	var alternatives Description
	for _, box := range c.cover(want, unwanted, maxLines) {
		if slices.ContainsFunc(box, c.Unwieldy) {
			alternatives.Lines = nil
			break
		}
		alternatives.Lines = append(alternatives.Lines, c.Spell(box)...)
	}
	if isShort(alternatives) && (len(alternatives.Lines) == 1 || len(alternatives.Lines) == 2 && alternatives.length() <= maxSideLength) {
		return alternatives, true
	}
	var exceptions Description
	for _, box := range c.cover(unwanted, want, maxLines-1) {
		// An exception need not repeat the frame, but for the family, by which ICMP types are named.
		box = slices.DeleteFunc(box, func(side fdd.Node) bool {
			f, _ := c.FieldOf(side)
			return f != model.Family && slices.Contains(c.frame, side)
		})
		if slices.ContainsFunc(box, c.Unwieldy) {
			exceptions.Lines = nil
			break
		}
		exceptions.Lines, exceptions.Except = c.Spell(c.frame), append(exceptions.Except, c.Spell(box)...)
	}
	if isShort(exceptions) && (!isShort(alternatives) || exceptions.length() < alternatives.length()) {
		return exceptions, true
	}
	return alternatives, isShort(alternatives)
}

// cover returns at most limit boxes that hold all of want and nothing forbidden, the simplest first, or nil.
// It is greedy: it takes a region that is still uncovered and grows it as far as it can.
func (c coverer) cover(want, forbidden fdd.Node, limit int) []packets.Box {
	var boxes []packets.Box
	for left := want; left != fdd.Empty; {
		if len(boxes) > limit {
			return nil // one too many is allowed, since another may turn out to be needless
		}
		box := c.grow(c.FirstRegion(left), forbidden)
		boxes, left = append(boxes, box), c.Minus(left, c.And(box...))
	}
	for i := range slices.Backward(boxes) {
		others := slices.Delete(slices.Clone(boxes), i, i+1)
		left := c.And(want, c.And(boxes[i]...))
		for _, box := range others {
			left = c.Minus(left, c.And(box...))
		}
		if left == fdd.Empty {
			boxes = others
		}
	}
	if len(boxes) > limit {
		return nil
	}
	for i, box := range boxes {
		boxes[i] = c.tighten(box, want)
	}
	slices.SortStableFunc(boxes, func(a, b packets.Box) int { return len(a) - len(b) })
	return boxes
}

// grow widens each side of a box as far as the frame and the forbidden packets allow.
func (c coverer) grow(box packets.Box, forbidden fdd.Node) packets.Box {
	for _, side := range c.frame {
		dimension := c.Dimension(side)
		box = c.With(box, dimension, c.And(side, c.Side(box, dimension)))
	}
	// Sides that can go altogether do so first. That keeps the lines short.
	for _, side := range slices.Backward(box) {
		dimension := c.Dimension(side)
		if wider := c.With(box, dimension, c.limit(box, dimension)); !c.Overlaps(c.And(wider...), forbidden) {
			box = wider
		}
	}
	for _, side := range slices.Backward(box) {
		dimension := c.Dimension(side)
		if limit := c.limit(box, dimension); side != limit {
			clashing := c.Project(c.And(c.And(c.With(box, dimension, limit)...), forbidden), dimension)
			box = c.With(box, dimension, c.Minus(limit, clashing))
		}
	}
	return box
}

// limit returns the widest side that a box can have in a dimension: that of the frame,
// less the values under which another side's field would not exist.
func (c coverer) limit(box packets.Box, dimension int) fdd.Node {
	limit := c.Side(c.frame, dimension)
	for _, side := range box {
		if f, ok := c.FieldOf(side); ok && c.Dimension(side) > dimension {
			others := c.And(c.Present(f), c.And(c.With(box, dimension, fdd.Full)...))
			limit = c.And(limit, c.Project(others, dimension))
		}
	}
	return limit
}

// tighten narrows a box to the wanted packets in it, on each side where that reads no worse.
func (c coverer) tighten(box packets.Box, want fdd.Node) packets.Box {
	fields, _ := c.Answers(c.Hull(c.And(c.And(box...), want)))
	for _, side := range fields {
		dimension := c.Dimension(side)
		if own := c.Side(box, dimension); own != c.Side(c.frame, dimension) && !c.Unwieldy(side) && (c.Unwieldy(own) || len(c.SpellSide(side)) <= len(c.SpellSide(own))) {
			box = c.With(box, dimension, side)
		}
	}
	return box
}

// shorten widens the sides of a box that are too long to read.
func shorten(space *packets.Space, box packets.Box) packets.Box {
	for _, side := range box {
		dimension := space.Dimension(side)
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
