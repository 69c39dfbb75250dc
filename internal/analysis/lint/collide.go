package lint

import (
	"cmp"
	"maps"
	"math/bits"
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// A box lies around a set, with one interval in each of some fields.
type box struct {
	sides []fdd.Interval
	// exact says that the box holds nothing but the set.
	exact bool
}

// A collider finds the entries that overlap. It takes the earlier entries in blocks, with a bit for each entry. For each
// field and value, a block has the bits of the entries that start below the value, and of the entries that end below it.
// So an entry is compared with 64 others in a few instructions. Diagrams settle what boxes cannot.
type collider struct {
	space   *fdd.Space
	entries []*entry
	// most bounds the earlier entries that are noted for each class, unless it is 0.
	most int
}

const blockSize = 2048

type bitset [blockSize / 64]uint64

func newCollider(space *fdd.Space, entries []*entry, most int) collider {
	hulls, used := make([]map[int]fdd.Interval, len(entries)), map[int]bool{}
	for i, e := range entries {
		hulls[i], e.exact = hull(space, e.set)
		for field, side := range hulls[i] {
			used[field] = used[field] || side != hulls[0][field]
		}
		for field := range hulls[0] {
			_, has := hulls[i][field]
			used[field] = used[field] || !has
		}
	}
	// A field in which all entries are alike tells nothing.
	maps.DeleteFunc(used, func(_ int, varies bool) bool { return !varies })
	for _, field := range slices.Sorted(maps.Keys(used)) {
		for i, e := range entries {
			side, limited := hulls[i][field]
			if !limited {
				side = fdd.Interval{Lo: space.Field(field).Min, Hi: space.Field(field).Max}
			}
			e.sides = append(e.sides, side)
		}
	}
	return collider{space, entries, most}
}

// hull returns intervals around a set for the fields that the set limits, and whether the intervals describe the set exactly.
func hull(space *fdd.Space, set fdd.Node) (sides map[int]fdd.Interval, exact bool) {
	sides, exact = map[int]fdd.Interval{}, true
	for !set.IsLeaf() {
		var side fdd.Interval
		var children []fdd.Node
		for values, child := range space.Edges(set) {
			if child == fdd.Empty {
				continue
			}
			side.Hi, children = values.Hi, append(children, child)
			if len(children) == 1 {
				side.Lo = values.Lo
			}
		}
		sides[space.Level(set)], set, exact = side, space.Or(children...), exact && len(children) == 1
	}
	return sides, exact
}

// A ladder has some distinct values in order. below[n] has the bits of the entries that have any of the n lowest values.
type ladder struct {
	values []uint64
	below  []bitset
}

func (l *ladder) build(block []*entry, value func(*entry) uint64) {
	order := make([]int, len(block))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(value(block[a]), value(block[b])) })
	l.values, l.below = l.values[:0], append(l.below[:0], bitset{})
	for _, i := range order {
		if last := len(l.values) - 1; last < 0 || l.values[last] != value(block[i]) {
			l.values, l.below = append(l.values, value(block[i])), append(l.below, l.below[last+1])
		}
		l.below[len(l.values)][i/64] |= 1 << (i % 64)
	}
}

// around returns the bits of the entries with a value below v, and of the entries with a value up to v.
func (l *ladder) around(v uint64) (below, upTo *bitset) {
	at, found := slices.BinarySearch(l.values, v)
	if found {
		return &l.below[at], &l.below[at+1]
	}
	return &l.below[at], &l.below[at]
}

// keep leaves the bits that are in one set and not in another, and reports whether any is left.
func (b *bitset) keep(in, notIn *bitset) bool {
	var left uint64
	for i := range b {
		b[i] &= in[i] &^ notIn[i]
		left |= b[i]
	}
	return left != 0
}

// A block is some entries with one action, in their order.
type block struct {
	indices      []int32
	exact        bitset
	starts, ends []ladder
}

func (c collider) collide() {
	if len(c.entries) == 0 {
		return
	}
	fields := len(c.entries[0].sides)
	b := block{starts: make([]ladder, fields), ends: make([]ladder, fields)}
	for _, refuses := range []bool{false, true} {
		var indices []int32
		for i, e := range c.entries {
			if e.refuses == refuses {
				indices = append(indices, int32(i))
			}
		}
		for b.indices = range slices.Chunk(indices, blockSize) {
			members := make([]*entry, len(b.indices))
			b.exact = bitset{}
			for i, index := range b.indices {
				members[i] = c.entries[index]
				if members[i].exact {
					b.exact[i/64] |= 1 << (i % 64)
				}
			}
			for f := range fields {
				b.starts[f].build(members, func(e *entry) uint64 { return e.sides[f].Lo })
				b.ends[f].build(members, func(e *entry) uint64 { return e.sides[f].Hi })
			}
			var earlier bitset
			for i, passed := int(b.indices[0]), 0; i < len(c.entries); i++ {
				if c.entries[i].refuses != refuses {
					c.meet(&b, earlier, c.entries[i])
				} else if passed < len(b.indices) {
					earlier[passed/64] |= 1 << (passed % 64)
					passed++
				}
			}
		}
	}
}

// meet notes the conflicts of an entry with the entries of a block whose bits are set in overlapping.
func (c collider) meet(b *block, overlapping bitset, e *entry) {
	for f, side := range e.sides {
		_, started := b.starts[f].around(side.Hi)
		if ended, _ := b.ends[f].around(side.Lo); !overlapping.keep(started, ended) {
			return
		}
	}
	wider, narrower := overlapping, overlapping
	for f, side := range e.sides {
		startBefore, startBy := b.starts[f].around(side.Lo)
		endBefore, endBy := b.ends[f].around(side.Hi)
		wider.keep(startBy, endBefore)
		narrower.keep(endBy, startBefore)
	}
	for w, word := range overlapping {
		if word == 0 {
			continue
		}
		sure := word & b.exact[w]
		if !e.exact {
			sure = 0
		}
		classes := [len(Classes)]uint64{sure & wider[w], sure & narrower[w] &^ wider[w], sure &^ narrower[w] &^ wider[w]}
		for unsure := word &^ sure; unsure != 0; unsure &= unsure - 1 {
			switch other, bit := c.entries[b.indices[64*w+bits.TrailingZeros64(unsure)]].set, unsure&-unsure; {
			case !c.space.Overlaps(e.set, other):
			case c.space.Minus(e.set, other) == fdd.Empty:
				classes[0] |= bit
			case c.space.Minus(other, e.set) == fdd.Empty:
				classes[1] |= bit
			default:
				classes[2] |= bit
			}
		}
		for class, found := range classes {
			e.counts[class] += bits.OnesCount64(found)
			for ; found != 0 && (c.most == 0 || len(e.earlier[class]) < c.most); found &= found - 1 {
				e.earlier[class] = append(e.earlier[class], b.indices[64*w+bits.TrailingZeros64(found)])
			}
		}
	}
}
