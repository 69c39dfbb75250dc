package fdd

// An operation tells the entries of one operator or transformation from all others.
type operation uint32

// The cache remembers results by operation and operands. It is lossy, one entry
// to a slot, and grows with the space: a lost entry costs time, never correctness.
type cache struct {
	entries []entry
	last    operation
}

type entry struct {
	op           operation // 0 in a free slot
	a, b, result Node
}

func (c *cache) newOperation() operation {
	c.last++
	if c.last == 0 {
		panic("fdd: too many operations in one space")
	}
	return c.last
}

func (c *cache) slot(op operation, a, b Node) *entry {
	h := mix(mix(uint64(a)<<32|uint64(b)) + uint64(op))
	return &c.entries[h&uint64(len(c.entries)-1)]
}

func (c *cache) get(op operation, a, b Node) (Node, bool) {
	e := c.slot(op, a, b)
	return e.result, e.op == op && e.a == a && e.b == b
}

func (c *cache) put(op operation, a, b, result Node) {
	*c.slot(op, a, b) = entry{op, a, b, result}
}

// resize gives the cache size slots, a power of two.
func (c *cache) resize(size int) {
	old := c.entries
	c.entries = make([]entry, size)
	for _, e := range old {
		if e.op != 0 {
			c.put(e.op, e.a, e.b, e.result)
		}
	}
}
