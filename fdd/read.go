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
		inner := s.nodes[n>>1]
		lo := s.fields[inner.field].Min
		for i := inner.first; i < inner.first+inner.degree; i++ {
			if !yield(Interval{lo, s.bounds[i]}, s.targets[i]) {
				return
			}
			lo = s.bounds[i] + 1
		}
	}
}

// Child returns where inner node n leads for a value in its field's domain.
func (s *Space) Child(n Node, value uint64) Node {
	inner := s.nodes[n>>1]
	i, _ := slices.BinarySearch(s.bounds[inner.first:inner.first+inner.degree], value)
	return s.targets[int(inner.first)+i]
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
		seen := map[Node]struct{}{}
		var walk func(Node) bool
		walk = func(n Node) bool {
			if _, ok := seen[n]; ok {
				return true
			}
			seen[n] = struct{}{}
			for _, child := range s.Edges(n) {
				if !walk(child) {
					return false
				}
			}
			return yield(n)
		}
		walk(root)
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
