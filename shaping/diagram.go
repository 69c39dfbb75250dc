package shaping

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// A Diagram is a decision diagram that need not be reduced: a graph, and a label for each of its leaves.
type Diagram struct {
	space *fdd.Space
	root  fdd.Node
	label func(leaf fdd.Label) fdd.Label
}

// Unshaped returns a reduced diagram as it stands.
func Unshaped(space *fdd.Space, root fdd.Node) Diagram {
	return Diagram{space, root, func(leaf fdd.Label) fdd.Label { return leaf }}
}

// Reduce returns the reduced diagram that gives every point the same label as d.
func (d Diagram) Reduce() fdd.Node { return d.space.Map(d.root, d.label) }

// SemiIsomorphic reports whether two diagrams of one space, unfolded into trees
// with one interval to an edge, differ in nothing but the labels of their leaves.
func SemiIsomorphic(a, b Diagram) bool {
	space := a.space
	checked := map[[2]fdd.Node]bool{}
	var alike func(x, y fdd.Node) bool
	alike = func(x, y fdd.Node) bool {
		if checked[[2]fdd.Node{x, y}] {
			return true
		}
		checked[[2]fdd.Node{x, y}] = true
		if space.Level(x) != space.Level(y) {
			return false
		}
		return slices.EqualFunc(edges(space, x), edges(space, y), func(e, f fdd.Edge) bool {
			return e.Max == f.Max && alike(e.To, f.To)
		})
	}
	return a.space == b.space && alike(a.root, b.root)
}

func edges(space *fdd.Space, n fdd.Node) []fdd.Edge {
	var all []fdd.Edge
	for values, to := range space.Edges(n) {
		all = append(all, fdd.Edge{Max: values.Hi, To: to})
	}
	return all
}
