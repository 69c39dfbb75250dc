package fdd

// A cursor stands on one edge of a node.
type cursor struct {
	max uint64
	to  Node
	// settles is a leaf that decides the result whatever the other diagram has, or noLeaf.
	settles Node
	rest    []edge
}

// noLeaf is no node at all: a space is full before it gets to this index.
const noLeaf = ^Node(0)

// edgesAt returns n's edges as seen from a field at or above its own. A node that
// skips the field has one edge over the whole domain: the dissertation's node insertion.
func (s *Space) edgesAt(field int, n, settles Node) cursor {
	if s.Level(n) != field {
		return cursor{max: s.fields[field].Max, to: n, settles: settles}
	}
	edges := s.edges(n)
	return cursor{edges[0].max(), edges[0].to, settles, edges[1:]}
}

// advance moves c past the values up to done, which must be below the field's Max.
func (c *cursor) advance(done uint64) {
	if c.max <= done {
		c.step(done)
	}
}

func (c *cursor) step(done uint64) {
	rest := c.rest
	if rest[0].max() <= done {
		rest = rest[search(rest, done+1):]
	}
	c.max, c.to, c.rest = rest[0].max(), rest[0].to, rest[1:]
}

// search returns the index of the edge for a value.
func search(edges []edge, value uint64) int {
	first, last := 0, len(edges)-1
	for first < last {
		if middle := int(uint(first+last) >> 1); edges[middle].max() < value {
			first = middle + 1
		} else {
			last = middle
		}
	}
	return first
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
