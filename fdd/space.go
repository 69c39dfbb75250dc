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
	"unsafe"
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
// node built over them. Nodes are never freed one by one; drop or clear the space instead.
type Space struct {
	fields []Field
	store
	cache cache

	and, or, minus, fill *Operator
	only                 map[Node]*Operator // by the leaf outside the set
	overlaps             operation
	poll                 func() // or nil
}

// NewSpace returns a space over the given fields.
func NewSpace(fields ...Field) *Space {
	s := &Space{}
	s.Clear()
	for _, f := range fields {
		s.AddField(f)
	}
	return s
}

// Poll has the space call a function after every few thousand new nodes, or sooner if they are wide. The function may
// panic to end an operation that takes too long; the space must not be used afterwards.
func (s *Space) Poll(call func()) { s.poll = call }

// Size returns the number of inner nodes that the space holds.
func (s *Space) Size() int { return len(s.nodes) }

// Bytes returns about how much memory the space holds.
func (s *Space) Bytes() int {
	bytes := cap(s.nodes)*int(unsafe.Sizeof(node{})) + cap(s.unique)*int(unsafe.Sizeof(slot{})) + cap(s.cache.entries)*int(unsafe.Sizeof(entry{}))
	for _, block := range s.blocks {
		bytes += cap(block) * int(unsafe.Sizeof(edge{}))
	}
	return bytes
}

// Clear forgets all nodes and operators. It keeps the fields, and the memory for the next ones.
func (s *Space) Clear() {
	s.store.clear()
	s.cache.entries, s.cache.puts, s.cache.nodesThen = s.cache.entries[:0], 0, 0
	s.cache.resize(len(s.unique))
	s.defineSetOperators()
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
