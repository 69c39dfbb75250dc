package fdd

import "slices"

// A cursor stands on one edge of a node.
type cursor struct {
	max        uint64
	to         Node
	index, end uint32
	space      *Space
	// settles is a leaf that decides the result whatever the other diagram has, or noLeaf.
	settles Node
}

// noLeaf is no node at all: a space is full before it gets to this index.
const noLeaf = ^Node(0)

// edgesAt returns n's edges as seen from a field at or above its own. A node that
// skips the field has one edge over the whole domain: the dissertation's node insertion.
func (s *Space) edgesAt(field int, n, settles Node) cursor {
	if s.Level(n) != field {
		return cursor{max: s.fields[field].Max, to: n, settles: settles}
	}
	inner := s.nodes[n>>1]
	return cursor{s.bounds[inner.first], s.targets[inner.first], inner.first, inner.first + inner.degree, s, settles}
}

// advance moves c past the values up to done, which must be below the field's Max.
func (c *cursor) advance(done uint64) {
	if c.max > done {
		return
	}
	if c.index++; c.space.bounds[c.index] <= done {
		skipped, _ := slices.BinarySearch(c.space.bounds[c.index:c.end], done+1)
		c.index += uint32(skipped)
	}
	c.max, c.to = c.space.bounds[c.index], c.space.targets[c.index]
}

// split returns where the next common edge ends: the dissertation's edge splitting. An edge
// that settles the result is not split, so a narrow set costs little against a wide one.
func split(left, right *cursor) uint64 {
	switch {
	case left.to == left.settles:
		return left.max
	case right.to == right.settles:
		return right.max
	}
	return min(left.max, right.max)
}

// merge makes the node whose children combine those of two nodes.
func (s *Space) merge(field int, left, right cursor, combine func(a, b Node) Node) Node {
	end, base := s.fields[field].Max, len(s.pending)
	for {
		upTo := split(&left, &right)
		s.push(base, upTo, combine(left.to, right.to))
		if upTo == end {
			return s.finish(field, base)
		}
		left.advance(upTo)
		right.advance(upTo)
	}
}
