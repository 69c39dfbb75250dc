package matrix

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// The kinds of link between two classes, as bits.
const (
	before = 1 << iota
	now
	answers
)

// add appends the classes and edges of a family.
func (b builder) add(family uint64, relations []fdd.Node) {
	src, dst := model.Families[family].Src, model.Families[family].Dst
	own := make([]fdd.Node, len(relations))
	for i, relation := range relations {
		own[i] = b.Fix(relation, model.Family, model.Number(family))
	}
	classes := b.partition(family, own)
	slices.SortFunc(classes, func(x, y fdd.Node) int { return b.Lowest(src, x).Compare(b.Lowest(src, y)) })

	kinds := []byte{before, now, answers}[2-len(b.Rulesets):]
	links := make([][]byte, len(classes))
	for from := range links {
		links[from] = make([]byte, len(classes))
	}
	for to, class := range classes {
		for i, relation := range own {
			sources := b.Fix(relation, dst, b.Lowest(src, class))
			for from := range classes {
				if b.Overlaps(classes[from], sources) {
					links[from][to] |= kinds[i]
				}
			}
		}
	}
	if b.Replies {
		classes, links = b.withoutIdleReplies(classes, links)
	}
	m, first := b.matrix, len(b.matrix.Classes)
	for from, class := range classes {
		m.Classes = append(m.Classes, b.Addresses(src, class))
		for to, link := range links[from] {
			add := func(edges *[]Edge, has bool) {
				if has {
					*edges = append(*edges, Edge{first + from, first + to})
				}
			}
			add(&m.Edges, link&now != 0)
			add(&m.Replies, link&answers != 0)
			add(&m.Gained, link&(before|now) == now && len(b.Rulesets) > 1)
			add(&m.Lost, link&(before|now) == before)
		}
	}
}

// partition returns the classes as sets of sources. Two addresses share a class if the same sources reach both, and if no
// set of sources that reaches an address separates them.
func (b builder) partition(family uint64, relations []fdd.Node) (classes []fdd.Node) {
	var cuts []fdd.Node
	for _, relation := range relations {
		for _, branch := range b.Branches(relation, b.DimensionOf(model.Families[family].Dst)) {
			cuts = append(cuts, b.AsSources(branch.Side, family), branch.To)
		}
	}
	numbers := map[[2]fdd.Node]fdd.Node{}
	paired := b.NewOperator(func(x, y fdd.Node) (fdd.Node, bool) {
		if !x.IsLeaf() || !y.IsLeaf() {
			return 0, false
		} else if _, known := numbers[[2]fdd.Node{x, y}]; !known {
			numbers[[2]fdd.Node{x, y}] = fdd.Leaf(fdd.Label(len(numbers)))
		}
		return numbers[[2]fdd.Node{x, y}], true
	})
	for _, part := range b.Parts(paired.Fold(packets.Nobody, cuts)) {
		classes = append(classes, part.Set)
	}
	return classes
}

// withoutIdleReplies drops the replies to connections that cannot be opened, and joins the classes that only these replies told apart.
func (b builder) withoutIdleReplies(classes []fdd.Node, links [][]byte) (joined []fdd.Node, fewer [][]byte) {
	for from := range links {
		for to := range links {
			if links[to][from]&now == 0 {
				links[from][to] &^= answers
			}
		}
	}
	var kept []int
	index := map[string]int{}
	for i, class := range classes {
		signature := slices.Clone(links[i])
		for _, row := range links {
			signature = append(signature, row[i])
		}
		if at, known := index[string(signature)]; known {
			joined[at] = b.Or(joined[at], class)
		} else {
			index[string(signature)], joined, kept = len(joined), append(joined, class), append(kept, i)
		}
	}
	for _, from := range kept {
		row := make([]byte, len(kept))
		for i, to := range kept {
			row[i] = links[from][to]
		}
		fewer = append(fewer, row)
	}
	return joined, fewer
}
