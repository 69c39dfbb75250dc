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

// A Description says: a packet of the set fits one of the lines, and gives the answers in When.
type Description struct {
	Lines []string
	Fit   Fit
	When  []model.Answer
	// Depends lists the other questions that matter to the set but are not in the lines.
	Depends []model.Question
}

const (
	maxLines      = 4
	maxLineLength = 180
	maxSideLength = 72
	coarseRanges  = 3
)

// Describe finds the most precise description of a set, not empty, that is still short.
// It may add packets of dontCare, which can be fdd.Empty.
func Describe(space *packets.Space, set, dontCare fdd.Node) Description {
	hull := space.Hull(set)
	fields, when := space.Answers(hull)
	d := Description{When: when}
	// The answers that all packets share are stated once, so the lines need not look at them.
	shared := space.And(hull[len(fields):]...)
	strip := func(n fdd.Node) fdd.Node {
		return space.Exists(space.And(n, shared), func(field int) bool {
			return slices.ContainsFunc(hull[len(fields):], func(side fdd.Node) bool { return space.Level(side) == field })
		})
	}
	set = strip(set)
	possible := space.Possibly(set)

	c := coverer{space, fields}
	if d.Lines = c.cover(set, fdd.Empty); d.Lines != nil && (possible == set || len(d.Lines) <= 2) {
		return d
	}
	exact := d.Lines
	c.frame = c.shorten(fields)
	if dontCare = strip(space.And(dontCare, space.And(c.frame...))); dontCare != fdd.Empty {
		// Only what is harmless whatever the other answers are may be added.
		harmless := space.Not(space.Possibly(space.Not(space.Or(set, dontCare))))
		if space.Minus(possible, harmless) == fdd.Empty {
			if d.Lines = c.cover(possible, harmless); d.Lines != nil {
				d.Fit = Widened
				return d
			}
		}
	}
	if d.Lines = exact; exact != nil {
		return d
	}
	d.Fit, d.Depends = Outline, space.Questions(set)
	if possible != set {
		d.Lines = coverer{space, fields}.cover(possible, fdd.Empty)
	}
	if d.Lines == nil {
		d.Lines = space.Spell(c.frame)
	}
	return d
}

// A coverer finds boxes inside a frame.
type coverer struct {
	*packets.Space
	frame packets.Box
}

// cover returns a few short lines that hold all of want and otherwise only spare packets, or nil.
// It is greedy: it takes a region that is still uncovered and grows it as far as it can.
func (c coverer) cover(want, spare fdd.Node) []string {
	forbidden := c.Minus(c.Minus(c.And(c.frame...), want), spare)
	var boxes []packets.Box
	for left := want; left != fdd.Empty; {
		if len(boxes) > maxLines {
			return nil // one more than fits is allowed, since it may turn out to be needless
		}
		for seed := range c.Regions(left) {
			box := c.grow(seed, forbidden)
			if spare != fdd.Empty {
				box = c.tighten(box, want)
			}
			boxes, left = append(boxes, box), c.Minus(left, c.And(box...))
			break
		}
	}
	for i := range slices.Backward(boxes) {
		others := slices.Delete(slices.Clone(boxes), i, i+1)
		left := want
		for _, box := range others {
			left = c.Minus(left, c.And(box...))
		}
		if left == fdd.Empty {
			boxes = others
		}
	}
	var lines []string
	for _, box := range boxes {
		lines = append(lines, c.Spell(box)...)
	}
	if len(lines) > maxLines || slices.ContainsFunc(lines, func(line string) bool { return len(line) > maxLineLength }) {
		return nil
	}
	slices.SortStableFunc(lines, func(a, b string) int { return strings.Count(a, " ") - strings.Count(b, " ") })
	return lines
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

// tighten narrows a box to the wanted packets in it, on each side where that stays readable.
func (c coverer) tighten(box packets.Box, want fdd.Node) packets.Box {
	for _, side := range c.Hull(c.And(c.And(box...), want)) {
		dimension := c.Dimension(side)
		own := c.Side(box, dimension)
		if length := len(c.SpellSide(side)); length <= maxSideLength/2 || own != fdd.Full && length <= len(c.SpellSide(own)) {
			box = c.With(box, dimension, side)
		}
	}
	return box
}

// shorten widens the sides of a box that are too long to read.
func (c coverer) shorten(box packets.Box) packets.Box {
	for _, side := range box {
		dimension := c.Dimension(side)
		for ranges := coarseRanges; side != fdd.Full && len(c.SpellSide(side)) > maxSideLength; ranges-- {
			if ranges == 0 {
				side = fdd.Full
			} else {
				side = c.Coarsen(side, ranges)
			}
		}
		box = c.With(box, dimension, side)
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
