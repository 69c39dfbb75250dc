package shaping_test

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// This file is the dissertation's algorithm to the letter, on trees and with
// subtree copies. It shares no code with the engine, and is its oracle.

type treeRule struct {
	values   []fdd.Interval // one for each field
	decision fdd.Label
}

type tree struct {
	field    int // the number of fields, at a leaf
	edges    []treeEdge
	decision fdd.Label
}

type treeEdge struct {
	values fdd.Interval
	to     *tree
}

func (t *tree) copy() *tree {
	c := &tree{field: t.field, decision: t.decision}
	for _, e := range t.edges {
		c.edges = append(c.edges, treeEdge{e.values, e.to.copy()})
	}
	return c
}

func decisionPath(r treeRule, field int) *tree {
	if field == len(r.values) {
		return &tree{field: field, decision: r.decision}
	}
	return &tree{field: field, edges: []treeEdge{{r.values[field], decisionPath(r, field+1)}}}
}

// constructTree is the construction algorithm of section 3.1. The last rule must match everything.
func constructTree(rules []treeRule) *tree {
	root := decisionPath(rules[0], 0)
	for _, r := range rules[1:] {
		root.appendRule(r)
	}
	return root
}

func (t *tree) appendRule(r treeRule) {
	if t.field == len(r.values) {
		return
	}
	want := r.values[t.field]
	t.splitBefore(want.Lo)
	t.splitBefore(want.Hi + 1)
	next := want.Lo
	for _, e := range t.edges {
		if e.values.Lo < want.Lo || e.values.Hi > want.Hi {
			continue
		}
		if next < e.values.Lo {
			t.edges = append(t.edges, treeEdge{fdd.Interval{Lo: next, Hi: e.values.Lo - 1}, decisionPath(r, t.field+1)})
		}
		e.to.appendRule(r)
		next = e.values.Hi + 1
	}
	if next <= want.Hi {
		t.edges = append(t.edges, treeEdge{fdd.Interval{Lo: next, Hi: want.Hi}, decisionPath(r, t.field+1)})
	}
	slices.SortFunc(t.edges, func(a, b treeEdge) int { return int(a.values.Lo) - int(b.values.Lo) })
}

// splitBefore is edge splitting with subgraph replication.
func (t *tree) splitBefore(value uint64) {
	for i, e := range t.edges {
		if e.values.Lo < value && value <= e.values.Hi {
			t.edges[i].values.Hi = value - 1
			t.edges = slices.Insert(t.edges, i+1, treeEdge{fdd.Interval{Lo: value, Hi: e.values.Hi}, e.to.copy()})
			return
		}
	}
}

// shapeTrees is the shaping algorithm of section 3.2. Constructed trees test every
// field on every path, so no node needs inserting.
func shapeTrees(a, b *tree) {
	for queue := [][2]*tree{{a, b}}; len(queue) > 0; queue = queue[1:] {
		x, y := queue[0][0], queue[0][1]
		for i := 0; i < len(x.edges); i++ {
			end := min(x.edges[i].values.Hi, y.edges[i].values.Hi)
			x.splitBefore(end + 1)
			y.splitBefore(end + 1)
			queue = append(queue, [2]*tree{x.edges[i].to, y.edges[i].to})
		}
	}
}

// compareTrees is the comparison algorithm of section 3.3: it calls found for
// each rule whose companion decides otherwise.
func compareTrees(a, b *tree, path []fdd.Interval, found func(path []fdd.Interval, a, b fdd.Label)) {
	if len(a.edges) == 0 && a.decision != b.decision {
		found(path, a.decision, b.decision)
	}
	for i, e := range a.edges {
		compareTrees(e.to, b.edges[i].to, append(path, e.values), found)
	}
}
