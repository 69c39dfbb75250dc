package fdd

import (
	"math"
	"slices"
)

// A store holds each node once. It has no pointer for the garbage collector to follow in any node.
type store struct {
	nodes []node
	// The edges of a node are adjacent in one block. They ascend, end at the field's Max, number
	// at least two, and no two neighbours share a target. Blocks never move, so none is copied as the store grows.
	blocks   [][]edge
	filling  int    // the block that takes new edges
	unique   []slot // open addressing
	pending  []edge // a stack: the edges of the nodes under construction
	unpolled int    // the edges that were added since the last poll
	walks    uint32 // counts the calls of Nodes
}

type node struct {
	field, block, first, degree uint32
	seen                        uint32 // by that walk
}

// A slot has the hash beside the node, so that a search reads no node but the right one.
type slot struct {
	node Node // the zero Node in a free slot
	hash uint32
}

// An edge is an Edge without its four bytes of padding.
type edge struct {
	low, high uint32
	to        Node
}

func (e edge) max() uint64 { return uint64(e.high)<<32 | uint64(e.low) }

const (
	pollInterval     = 1 << 12
	initialTableSize = 1 << 8
	smallestBlock    = 1 << 9
	largestBlock     = 1 << 18
)

func (s *store) clear() {
	for i := range s.blocks {
		s.blocks[i] = s.blocks[i][:0]
	}
	s.nodes, s.filling, s.unique = s.nodes[:0], 0, resized(s.unique, initialTableSize)
	clear(s.unique)
}

// resized keeps what the slice holds. The rest may be stale.
func resized[T slot | entry | node](slice []T, size int) []T {
	if size <= cap(slice) {
		return slice[:size]
	}
	larger := make([]T, size)
	copy(larger, slice)
	return larger
}

func (s *store) edges(inner Node) []edge {
	n := &s.nodes[inner>>1]
	return s.blocks[n.block][n.first : n.first+n.degree]
}

// push adds an edge to the node whose edges start at base, merging equal neighbours.
func (s *store) push(base int, upTo uint64, to Node) {
	if last := len(s.pending) - 1; last >= base && s.pending[last].to == to {
		s.pending = s.pending[:last]
	}
	s.pending = append(s.pending, edge{uint32(upTo), uint32(upTo >> 32), to})
}

// finish pops the edges from base on and returns their node.
// It is the only place where nodes are made, which keeps diagrams reduced and shared.
func (s *Space) finish(field, base int) Node {
	edges := s.pending[base:]
	s.pending = s.pending[:base]
	if len(edges) == 1 {
		return edges[0].to
	}
	hash := hashNode(field, edges)
	mask := uint32(len(s.unique) - 1)
	at := hash & mask
	for ; s.unique[at].node != 0; at = (at + 1) & mask {
		if found := s.unique[at]; found.hash == hash && s.Level(found.node) == field && slices.Equal(s.edges(found.node), edges) {
			return found.node
		}
	}
	made := s.add(field, edges)
	if s.unique[at] = (slot{made, hash}); 3*len(s.nodes) > 2*len(s.unique) {
		s.grow()
		s.cache.resize(len(s.unique))
	}
	if s.unpolled += len(edges); s.poll != nil && (len(s.nodes)%pollInterval == 0 || s.unpolled > largestBlock) {
		s.unpolled = 0
		s.poll()
	}
	return made
}

func (s *store) add(field int, edges []edge) Node {
	count := len(s.nodes)
	if count > int(MaxLabel) || len(edges) > math.MaxInt32 {
		panic("fdd: space is full")
	} else if count == cap(s.nodes) {
		s.nodes = resized(s.nodes, max(2*count, initialTableSize))[:count] // append would copy far more often
	}
	for s.filling < len(s.blocks) && cap(s.blocks[s.filling])-len(s.blocks[s.filling]) < len(edges) {
		s.filling++
	}
	if s.filling == len(s.blocks) {
		s.blocks = append(s.blocks, make([]edge, 0, max(len(edges), min(smallestBlock<<min(s.filling, 16), largestBlock))))
	}
	block := &s.blocks[s.filling]
	s.nodes = append(s.nodes, node{field: uint32(field), block: uint32(s.filling), first: uint32(len(*block)), degree: uint32(len(edges))})
	*block = append(*block, edges...)
	return Node(count)<<1 | innerBit
}

func (s *store) grow() {
	old := s.unique
	if 2*len(old) <= cap(old) {
		old = slices.Clone(old)
		s.unique = s.unique[:2*len(old)]
		clear(s.unique)
	} else {
		s.unique = make([]slot, 2*len(old))
	}
	mask := uint32(len(s.unique) - 1)
	for _, used := range old {
		if used.node != 0 {
			at := used.hash & mask
			for s.unique[at].node != 0 {
				at = (at + 1) & mask
			}
			s.unique[at] = used
		}
	}
}

const golden = 0x9e3779b97f4a7c15

func hashNode(field int, edges []edge) uint32 {
	h := uint64(field)
	for _, e := range edges {
		// Only the outer product has to wait for the edge before.
		h = (h ^ h>>29 ^ mix(e.max()+uint64(e.to)*golden)) * golden
	}
	return uint32(h >> 32)
}

func mix(h uint64) uint64 { return (h ^ h>>32) * golden }
