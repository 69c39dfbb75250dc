package describe

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A coverer finds boxes inside a frame.
type coverer struct {
	*packets.Space
	frame packets.Box
	// isHasty spares spelling the lengthy sides, which the caller has no use for.
	isHasty bool
}

// describe tries to spell all the packets of want in a few short lines: as alternatives, or as the frame with exceptions.
// The lines may also hold packets of spare, but no others.
func (c coverer) describe(want, spare fdd.Node) (Description, bool) {
	isShort := func(d Description) bool {
		return len(d.Lines) > 0 && len(d.Lines)+len(d.Except) <= maxLines && d.length() <= maxLength
	}
	if slices.ContainsFunc(c.frame, c.Unwieldy) {
		return Description{}, false
	}
	unwanted := c.Minus(c.Minus(c.Inside(c.frame), want), spare)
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
		// An exception need not repeat the frame's sides. It does keep the family, because the names of ICMP types depend on it.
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
			return nil // a single extra box is allowed, since another box may turn out to be needless
		}
		box := c.grow(c.FirstRegion(left), forbidden)
		boxes, left = append(boxes, box), c.Minus(left, c.Inside(box))
	}
	// Each box keeps only the packets that the other boxes do not hold. The box with the most sides is reduced first.
	slices.SortStableFunc(boxes, func(a, b packets.Box) int { return len(a) - len(b) })
	for i := range slices.Backward(boxes) {
		own := c.And(want, c.Inside(boxes[i]))
		for j, other := range boxes {
			if j != i {
				own = c.Minus(own, c.Inside(other))
			}
		}
		if own == fdd.Empty {
			boxes = slices.Delete(boxes, i, i+1)
		} else {
			boxes[i] = c.tighten(boxes[i], own)
		}
	}
	if len(boxes) > limit {
		return nil
	}
	return boxes
}

// grow widens each side of a box as far as the frame and the forbidden packets allow.
func (c coverer) grow(box packets.Box, forbidden fdd.Node) packets.Box {
	for _, side := range c.frame {
		dimension := c.Dimension(side)
		box = c.With(box, dimension, c.And(side, c.Side(box, dimension)))
	}
	// First drop the sides that can go altogether, which keeps the lines short.
	for _, side := range slices.Backward(box) {
		dimension := c.Dimension(side)
		if wider := c.With(box, dimension, c.limit(box, dimension)); !c.Overlaps(c.Inside(wider), forbidden) {
			box = wider
		}
	}
	for _, side := range slices.Backward(box) {
		dimension := c.Dimension(side)
		if limit := c.limit(box, dimension); side != limit {
			clashing := c.ProjectBoth(c.Inside(c.With(box, dimension, limit)), forbidden, dimension)
			box = c.With(box, dimension, c.Minus(limit, clashing))
		}
	}
	return box
}

// limit returns the widest side that a box can have in a dimension. This is the frame's side, minus the values under which
// another side's field would not exist.
func (c coverer) limit(box packets.Box, dimension int) fdd.Node {
	limit := c.Side(c.frame, dimension)
	own, isField := c.FieldOf(c.Side(box, dimension))
	for _, side := range box {
		f, ok := c.FieldOf(side)
		if !ok || !isField || c.Dimension(side) <= dimension {
			continue
		}
		if needs := model.Sees(f.Present()); needs.Has(own) {
			others := slices.DeleteFunc(slices.Clone(box), func(side fdd.Node) bool {
				f, ok := c.FieldOf(side)
				return !ok || f == own || !needs.Has(f)
			})
			// An exception may have a side on a field that none of its packets has.
			if having := c.ProjectBoth(c.Present(f), c.Inside(others), dimension); c.Overlaps(having, c.Side(box, dimension)) {
				limit = c.And(limit, having)
			}
		}
	}
	return limit
}

// tighten narrows a box to its wanted packets, on each side where the narrower side is no harder to read.
func (c coverer) tighten(box packets.Box, want fdd.Node) packets.Box {
	isTooLong := c.Unwieldy
	if c.isHasty {
		isTooLong = c.Lengthy
	}
	fields, _ := c.Answers(c.Hull(want))
	for _, side := range fields {
		dimension := c.Dimension(side)
		own := c.Side(box, dimension)
		if own != side && own != c.Side(c.frame, dimension) && !isTooLong(side) &&
			(isTooLong(own) || len(c.SpellSide(side)) <= len(c.SpellSide(own))) {
			box = c.With(box, dimension, side)
		}
	}
	return box
}

// Cover returns at most limit boxes inside a frame that hold all of want and nothing forbidden, or nil.
func Cover(space *packets.Space, frame packets.Box, want, forbidden fdd.Node, limit int) []packets.Box {
	return coverer{space, frame, true}.cover(want, forbidden, limit)
}
