package gitint

// A boundedCache keeps the values that were used most recently, up to about twice generationSize bytes.
// When the recent generation is full, it becomes the older one, and the values left in that are dropped.
type boundedCache[K comparable, V any] struct {
	recent, older map[K]sized[V]
	recentSize    int
}

type sized[V any] struct {
	value V
	size  int
}

const (
	generationSize = 4 << 20
	// slotSize is roughly what a value costs in a map, beyond its own size.
	slotSize = 128
)

func (c *boundedCache[K, V]) get(key K) (V, bool) {
	item, found := c.recent[key]
	if found {
		return item.value, true
	}
	item, found = c.older[key]
	if found {
		c.put(key, item.value, item.size)
	}
	return item.value, found
}

func (c *boundedCache[K, V]) put(key K, value V, size int) {
	if size > generationSize {
		return
	}
	if c.recent == nil || c.recentSize+size > generationSize {
		c.older = c.recent
		c.recent = map[K]sized[V]{}
		c.recentSize = 0
	}
	c.recent[key] = sized[V]{value, size}
	c.recentSize += size + slotSize
}
