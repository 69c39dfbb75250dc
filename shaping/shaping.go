// Package shaping makes decision diagrams semi-isomorphic: the same nodes and
// the same edges, so that only the labels at the leaves may differ.
//
// The method is that of Liu's "A Theory for the Design and Analysis of
// Firewalls", section 3.2, without its subtree copies: the shaped diagrams
// share one graph, whose leaves carry one label for each of them.
package shaping

import "github.com/fddiff/fddiff/fdd"

// Shaped is a group of semi-isomorphic diagrams.
type Shaped struct {
	space  *fdd.Space
	root   fdd.Node
	labels [][]fdd.Label // by leaf of root, then by side
}

// Shape makes diagrams of one space semi-isomorphic. They are the sides of the result, in order.
func Shape(space *fdd.Space, diagrams ...fdd.Node) *Shaped {
	shaped := &Shaped{space: space, root: fdd.Leaf(0), labels: [][]fdd.Label{nil}}
	for _, diagram := range diagrams {
		shaped.add(diagram)
	}
	return shaped
}

// add shapes one more diagram against the common graph. The operator's walk does
// the node insertion and edge splitting; here each pair of leaves gets a leaf of its own.
func (s *Shaped) add(diagram fdd.Node) {
	var labels [][]fdd.Label
	leaves := map[[2]fdd.Node]fdd.Node{}
	s.root = s.space.NewOperator(func(common, added fdd.Node) (fdd.Node, bool) {
		if !common.IsLeaf() || !added.IsLeaf() {
			return 0, false
		}
		pair := [2]fdd.Node{common, added}
		leaf, ok := leaves[pair]
		if !ok {
			leaf = fdd.Leaf(fdd.Label(len(labels)))
			leaves[pair] = leaf
			earlier := s.labels[common.Label()]
			labels = append(labels, append(earlier[:len(earlier):len(earlier)], added.Label()))
		}
		return leaf, true
	}).Apply(s.root, diagram)
	s.labels = labels
}

// Root returns the common graph. [Shaped.Labels] tells what its leaves stand for.
func (s *Shaped) Root() fdd.Node { return s.root }

// Labels returns each side's label at a leaf of the common graph. Do not modify the slice.
func (s *Shaped) Labels(leaf fdd.Label) []fdd.Label { return s.labels[leaf] }

// Where returns the set of points whose labels, one for each side, satisfy want.
func (s *Shaped) Where(want func(labels []fdd.Label) bool) fdd.Node {
	return s.space.Where(s.root, func(leaf fdd.Label) bool { return want(s.labels[leaf]) })
}

// Discrepancies returns the set of points on which the sides do not all agree.
func (s *Shaped) Discrepancies() fdd.Node {
	return s.Where(func(labels []fdd.Label) bool {
		for _, l := range labels {
			if l != labels[0] {
				return true
			}
		}
		return false
	})
}

// Side returns one of the shaped diagrams.
func (s *Shaped) Side(index int) Diagram {
	return Diagram{s.space, s.root, func(leaf fdd.Label) fdd.Label { return s.labels[leaf][index] }}
}
