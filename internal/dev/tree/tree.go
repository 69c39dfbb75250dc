// Package tree is the dissertation's algorithm to the letter, on trees and with subtree copies.
// It shares no code with the engine. The tests use it as an oracle, and the benchmark as a baseline.
package tree

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// A Rule decides the points of a box.
type Rule struct {
	Values   []fdd.Interval // one for each field
	Decision fdd.Label
}

// A Tree is a decision diagram that shares no node.
type Tree struct {
	field    int // the number of fields, at a leaf
	edges    []edge
	decision fdd.Label
}

type edge struct {
	values fdd.Interval
	to     *Tree
}

func (t *Tree) copy() *Tree {
	c := &Tree{field: t.field, decision: t.decision}
	for _, e := range t.edges {
		c.edges = append(c.edges, edge{e.values, e.to.copy()})
	}
	return c
}

func decisionPath(r Rule, field int) *Tree {
	if field == len(r.Values) {
		return &Tree{field: field, decision: r.Decision}
	}
	return &Tree{field: field, edges: []edge{{r.Values[field], decisionPath(r, field+1)}}}
}

// Construct is the construction algorithm of section 3.1. The last rule must match everything.
func Construct(rules []Rule) *Tree {
	root := decisionPath(rules[0], 0)
	for _, r := range rules[1:] {
		root.appendRule(r)
	}
	return root
}

func (t *Tree) appendRule(r Rule) {
	if t.field == len(r.Values) {
		return
	}
	want := r.Values[t.field]
	t.splitBefore(want.Lo)
	t.splitBefore(want.Hi + 1)
	next := want.Lo
	for _, e := range t.edges {
		if e.values.Lo < want.Lo || e.values.Hi > want.Hi {
			continue
		}
		if next < e.values.Lo {
			t.edges = append(t.edges, edge{fdd.Interval{Lo: next, Hi: e.values.Lo - 1}, decisionPath(r, t.field+1)})
		}
		e.to.appendRule(r)
		next = e.values.Hi + 1
	}
	if next <= want.Hi {
		t.edges = append(t.edges, edge{fdd.Interval{Lo: next, Hi: want.Hi}, decisionPath(r, t.field+1)})
	}
	slices.SortFunc(t.edges, func(a, b edge) int { return int(a.values.Lo) - int(b.values.Lo) })
}

// splitBefore is edge splitting with subgraph replication.
func (t *Tree) splitBefore(value uint64) {
	for i, e := range t.edges {
		if e.values.Lo < value && value <= e.values.Hi {
			t.edges[i].values.Hi = value - 1
			t.edges = slices.Insert(t.edges, i+1, edge{fdd.Interval{Lo: value, Hi: e.values.Hi}, e.to.copy()})
			return
		}
	}
}

// Shape is the shaping algorithm of section 3.2. Constructed trees test every
// field on every path, so no node needs inserting.
func Shape(a, b *Tree) {
	for queue := [][2]*Tree{{a, b}}; len(queue) > 0; queue = queue[1:] {
		x, y := queue[0][0], queue[0][1]
		for i := 0; i < len(x.edges); i++ {
			end := min(x.edges[i].values.Hi, y.edges[i].values.Hi)
			x.splitBefore(end + 1)
			y.splitBefore(end + 1)
			queue = append(queue, [2]*Tree{x.edges[i].to, y.edges[i].to})
		}
	}
}

// Compare is the comparison algorithm of section 3.3: it calls found for
// each rule whose companion decides otherwise.
func Compare(a, b *Tree, path []fdd.Interval, found func(path []fdd.Interval, a, b fdd.Label)) {
	if len(a.edges) == 0 && a.decision != b.decision {
		found(path, a.decision, b.decision)
	}
	for i, e := range a.edges {
		Compare(e.to, b.edges[i].to, append(path, e.values), found)
	}
}
