// Package fdd builds ordered, reduced, shared firewall decision diagrams.
//
// A diagram maps every point of a [Space] (one value per field) to a [Label].
// Diagrams are canonical: two nodes of one space are equal exactly when they
// give every point the same label. The package knows nothing of networks.
//
// A Space is not safe for concurrent use. Misuse, such as edges out of order or
// a node of another space, is a programming error and may panic.
package fdd

import (
	"fmt"
	"math"
	"slices"
)

// A Field is a variable whose domain is the integers from Min to Max inclusive.
type Field struct {
	Name     string
	Min, Max uint64
}

// A Label is the decision at a leaf. Its meaning is the caller's.
type Label uint32

// MaxLabel is the largest label that a leaf can carry.
const MaxLabel Label = 1<<31 - 2

// A Node is the root of a diagram. The zero Node is the leaf labelled 0.
type Node uint32

// The low bit tells an inner node from a leaf; the others hold an index or a label.
const innerBit Node = 1

// undecided marks the points that no rule has claimed yet. It never leaves the package.
const undecided = Node(MaxLabel+1) << 1

// Leaf returns the diagram that gives every point the label l. It belongs to every space.
func Leaf(l Label) Node {
	if l > MaxLabel {
		panic("fdd: label out of range")
	}
	return Node(l) << 1
}

// IsLeaf reports whether n tests no field.
func (n Node) IsLeaf() bool { return n&innerBit == 0 }

// Label returns the label of a leaf.
func (n Node) Label() Label { return Label(n >> 1) }

// An Edge leads to To for the values above the previous edge's Max, up to its own.
type Edge struct {
	Max uint64
	To  Node
}

// A Space holds the fields, in the order in which diagrams test them, and every
// node built over them. Nodes are never freed; drop the space instead.
type Space struct {
	fields []Field
	nodes  []node
	// The edges of a node are adjacent in bounds and targets. They ascend, end
	// at the field's Max, number at least two, and no two neighbours share a target.
	bounds  []uint64
	targets []Node
	unique  []Node // open addressing; the zero Node marks a free slot
	pending []Edge // a stack: the edges of the nodes under construction
	cache   cache

	and, or, minus, keep, fill *Operator
	overlaps                   operation
}

type node struct {
	field, first, degree, hash uint32
}

const initialTableSize = 1 << 10

// NewSpace returns a space over the given fields.
func NewSpace(fields ...Field) *Space {
	s := &Space{unique: make([]Node, initialTableSize)}
	s.cache.resize(initialTableSize)
	s.defineSetOperators()
	for _, f := range fields {
		s.AddField(f)
	}
	return s
}

// AddField appends a field to the order and returns its index.
// Existing diagrams stay valid and do not depend on it.
func (s *Space) AddField(f Field) int {
	if f.Min > f.Max {
		panic(fmt.Sprintf("fdd: field %q has an empty domain", f.Name))
	}
	s.fields = append(s.fields, f)
	return len(s.fields) - 1
}

// Field returns the field with the given index.
func (s *Space) Field(index int) Field { return s.fields[index] }

// Level returns the index of the field that n tests. A leaf lies below every field, at [math.MaxInt].
func (s *Space) Level(n Node) int {
	if n.IsLeaf() {
		return math.MaxInt
	}
	return int(s.nodes[n>>1].field)
}

// Branch returns the diagram that tests a field and follows the edges. They must
// ascend to the field's Max and lead to diagrams over later fields only.
func (s *Space) Branch(field int, edges ...Edge) Node {
	f := s.fields[field]
	if len(edges) == 0 || edges[0].Max < f.Min || edges[len(edges)-1].Max != f.Max {
		panic(fmt.Sprintf("fdd: edges do not span field %q", f.Name))
	}
	base := len(s.pending)
	for i, e := range edges {
		if i > 0 && e.Max <= edges[i-1].Max || s.Level(e.To) <= field {
			panic(fmt.Sprintf("fdd: edges of field %q are out of order", f.Name))
		}
		s.push(base, e.Max, e.To)
	}
	return s.finish(field, base)
}

// push adds an edge to the node whose edges start at base, merging equal neighbours.
func (s *Space) push(base int, upTo uint64, to Node) {
	if last := len(s.pending) - 1; last >= base && s.pending[last].To == to {
		s.pending[last].Max = upTo
		return
	}
	s.pending = append(s.pending, Edge{upTo, to})
}

// finish pops the edges from base on and returns their node.
// It is the only place where nodes are made, which keeps diagrams reduced and shared.
func (s *Space) finish(field, base int) Node {
	edges := s.pending[base:]
	s.pending = s.pending[:base]
	if len(edges) == 1 {
		return edges[0].To
	}
	hash := hashNode(field, edges)
	mask := uint32(len(s.unique) - 1)
	slot := hash & mask
	for ; s.unique[slot] != 0; slot = (slot + 1) & mask {
		if n := s.nodes[s.unique[slot]>>1]; n.hash == hash && s.is(n, field, edges) {
			return s.unique[slot]
		}
	}
	if len(s.nodes) > int(MaxLabel) || uint64(len(s.bounds)+len(edges)) > math.MaxUint32 {
		panic("fdd: space is full")
	}
	made := Node(len(s.nodes))<<1 | innerBit
	s.nodes, s.bounds, s.targets = roomFor(s.nodes, 1), roomFor(s.bounds, len(edges)), roomFor(s.targets, len(edges))
	s.nodes = append(s.nodes, node{uint32(field), uint32(len(s.bounds)), uint32(len(edges)), hash})
	for _, e := range edges {
		s.bounds = append(s.bounds, e.Max)
		s.targets = append(s.targets, e.To)
	}
	s.unique[slot] = made
	if 2*len(s.nodes) > len(s.unique) {
		s.grow()
	}
	return made
}

func (s *Space) is(n node, field int, edges []Edge) bool {
	if int(n.field) != field || int(n.degree) != len(edges) {
		return false
	}
	bounds, targets := s.bounds[n.first:], s.targets[n.first:]
	for i, e := range edges {
		if bounds[i] != e.Max || targets[i] != e.To {
			return false
		}
	}
	return true
}

func (s *Space) grow() {
	s.unique = make([]Node, 2*len(s.unique))
	mask := uint32(len(s.unique) - 1)
	for i, n := range s.nodes {
		slot := n.hash & mask
		for s.unique[slot] != 0 {
			slot = (slot + 1) & mask
		}
		s.unique[slot] = Node(i)<<1 | innerBit
	}
	s.cache.resize(len(s.unique))
}

func hashNode(field int, edges []Edge) uint32 {
	h := uint64(field)
	for _, e := range edges {
		h = mix(h^e.Max) + uint64(e.To)
	}
	return uint32(mix(h))
}

func mix(h uint64) uint64 {
	h ^= h >> 32
	h *= 0x9e3779b97f4a7c15
	return h ^ h>>32
}

// roomFor doubles a slice that cannot take n more elements. For large slices append would copy far more often.
func roomFor[T node | uint64 | Node](slice []T, n int) []T {
	if cap(slice)-len(slice) >= n {
		return slice
	}
	return slices.Grow(slice, len(slice)+n)
}
