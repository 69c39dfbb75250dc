package fdd

import (
	"iter"
	"math/big"
	"slices"
)

// An Interval holds the integers from Lo to Hi inclusive.
type Interval struct {
	Lo, Hi uint64
}

// Edges yields, in ascending order, the values of each edge of n and where it leads.
// A leaf has no edges.
func (s *Space) Edges(n Node) iter.Seq2[Interval, Node] {
	return func(yield func(Interval, Node) bool) {
		if n.IsLeaf() {
			return
		}
		lo := s.fields[s.Level(n)].Min
		for _, e := range s.edges(n) {
			if !yield(Interval{lo, e.max()}, e.to) {
				return
			}
			lo = e.max() + 1
		}
	}
}

// Child returns where inner node n leads for a value in its field's domain.
func (s *Space) Child(n Node, value uint64) Node {
	edges := s.edges(n)
	return edges[search(edges, value)].to
}

// Eval returns the label of a point, given as one value per field.
func (s *Space) Eval(n Node, point []uint64) Label {
	for !n.IsLeaf() {
		n = s.Child(n, point[s.Level(n)])
	}
	return n.Label()
}

// Nodes yields every node of a diagram once, leaves included, children before parents.
func (s *Space) Nodes(root Node) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if s.walks++; s.walks == 0 {
			panic("fdd: too many walks in one space")
		}
		// The nodes are listed first, for the caller may start another walk.
		var all []Node
		var setLeaves [2]bool
		otherLeaves := map[Node]bool{}
		var walk func(Node)
		walk = func(n Node) {
			switch {
			case n == Empty || n == Full:
				if setLeaves[n.Label()] {
					return
				}
				setLeaves[n.Label()] = true
			case n.IsLeaf():
				if otherLeaves[n] {
					return
				}
				otherLeaves[n] = true
			case s.nodes[n>>1].seen == s.walks:
				return
			default:
				s.nodes[n>>1].seen = s.walks
				for _, e := range s.edges(n) {
					walk(e.to)
				}
			}
			all = append(all, n)
		}
		walk(root)
		slices.Values(all)(yield)
	}
}

// Count returns the number of points in a set.
func (s *Space) Count(set Node) *big.Int {
	// counts holds, for each node, the points over its own field and all later ones.
	counts := map[Node]*big.Int{Empty: new(big.Int), Full: big.NewInt(1)}
	from := make([]*big.Int, len(s.fields)+1) // from[i]: all points over the fields from i on
	from[len(s.fields)] = big.NewInt(1)
	for i, f := range slices.Backward(s.fields) {
		from[i] = new(big.Int).Mul(from[i+1], Interval{f.Min, f.Max}.size())
	}
	countFrom := func(field int, n Node) *big.Int {
		skipped := new(big.Int).Quo(from[field], from[min(s.Level(n), len(s.fields))])
		return skipped.Mul(skipped, counts[n])
	}
	for n := range s.Nodes(set) {
		if n.IsLeaf() {
			continue
		}
		sum := new(big.Int)
		for values, child := range s.Edges(n) {
			if child != Empty {
				below := countFrom(s.Level(n)+1, child)
				sum.Add(sum, below.Mul(below, values.size()))
			}
		}
		counts[n] = sum
	}
	return countFrom(0, set)
}

func (iv Interval) size() *big.Int {
	size := new(big.Int).SetUint64(iv.Hi - iv.Lo)
	return size.Add(size, big.NewInt(1))
}
