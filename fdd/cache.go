package fdd

// An operation tells the entries of one operator or transformation from all others.
type operation uint32

// The cache remembers results by operation and operands. It is lossy, one entry
// to a slot, and grows with the space: a lost entry costs time, never correctness.
type cache struct {
	entries []entry
	last    operation
	// puts counts the entries made since the space had a number of nodes.
	puts, nodesThen int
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
	h := mix((uint64(a)<<32|uint64(b))*golden + uint64(op))
	return &c.entries[h>>32&uint64(len(c.entries)-1)]
}

func (c *cache) get(op operation, a, b Node) (Node, bool) {
	e := c.slot(op, a, b)
	return e.result, e.op == op && e.a == a && e.b == b
}

func (c *cache) put(op operation, a, b, result Node) {
	*c.slot(op, a, b) = entry{op, a, b, result}
	c.puts++
}

// Up to this size the cache has as many slots as the table of nodes. Beyond, slots miss the processor's own cache, so it has an eighth.
const quickCacheSize = 1 << 15

// resize suits the cache to a table of nodes, whose size is a power of two. An entry stays valid wherever it lies, since no operation is used twice.
func (c *cache) resize(size int) {
	c.setSize(max(min(size, quickCacheSize), size/8, len(c.entries)))
}

func (c *cache) setSize(size int) {
	old := len(c.entries)
	if c.entries = resized(c.entries, size); size == 2*old {
		copy(c.entries[old:], c.entries[:old]) // each entry belongs in one of its two places
	}
}

// remember puts a result into the cache. Much work that makes few nodes is mostly the same work again, because its
// results get lost, and that can take exponential time. Then the cache grows.
func (s *Space) remember(op operation, a, b, result Node) {
	const rounds, putsForANode, largestCache = 4, 8, 1 << 23
	c := &s.cache
	if c.put(op, a, b, result); c.puts < rounds*len(c.entries) {
		return
	}
	if size := len(c.entries); c.puts > putsForANode*(len(s.nodes)-c.nodesThen) && quickCacheSize <= size && size < largestCache {
		c.setSize(2 * size)
	}
	c.puts, c.nodesThen = 0, len(s.nodes)
	if s.poll != nil {
		s.poll()
	}
}
