package fdd

import (
	"iter"
	"slices"
)

// Boxes yields disjoint boxes whose union is the set: its decision paths, with a
// set of values on each edge. A box is the intersection of its elements, each a
// set over one field, in field order. Fields that it leaves open have no element.
//
// Adjacent fields to which group gives the same number count as one field. That is
// how a value too wide for one field is read whole. A nil group keeps all fields apart.
func (s *Space) Boxes(set Node, group func(field int) int) iter.Seq[[]Node] {
	if group == nil {
		group = func(field int) int { return field }
	}
	return func(yield func([]Node) bool) {
		splitter := splitter{s, group, map[Node][]exit{}}
		var walk func(n Node, box []Node) bool
		walk = func(n Node, box []Node) bool {
			if n.IsLeaf() {
				return n == Empty || yield(slices.Clone(box))
			}
			for _, e := range splitter.exits(n) {
				if !walk(e.to, append(box, e.via)) {
					return false
				}
			}
			return true
		}
		walk(set, nil)
	}
}

// An exit is a node below a group of fields, with the group's values that lead to it.
type exit struct {
	via, to Node
}

type splitter struct {
	*Space
	group func(field int) int
	known map[Node][]exit
}

// exits returns the ways out of inner node n's group, other than to Empty.
func (s splitter) exits(n Node) []exit {
	if known, ok := s.known[n]; ok {
		return known
	}
	field := s.Level(n)
	domain := s.fields[field]
	var order []Node
	edges := map[Node][]Edge{}
	for values, child := range s.Edges(n) {
		below := []exit{{Full, child}}
		if child == Empty {
			continue
		} else if !child.IsLeaf() && s.group(s.Level(child)) == s.group(field) {
			below = s.exits(child)
		}
		for _, e := range below {
			own, seen := edges[e.to]
			if !seen {
				order = append(order, e.to)
			}
			if values.Lo > domain.Min && (!seen || own[len(own)-1].Max < values.Lo-1) {
				own = append(own, Edge{values.Lo - 1, Empty})
			}
			edges[e.to] = append(own, Edge{values.Hi, e.via})
		}
	}
	exits := make([]exit, len(order))
	for i, to := range order {
		own := edges[to]
		if own[len(own)-1].Max < domain.Max {
			own = append(own, Edge{domain.Max, Empty})
		}
		exits[i] = exit{s.Branch(field, own...), to}
	}
	s.known[n] = exits
	return exits
}
