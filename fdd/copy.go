package fdd

// Copy returns the diagram that is n on the set within, and the leaf outside elsewhere.
// n belongs to another space, whose fields s must have too; within belongs to s.
// That space is only read, so several goroutines may copy from it at once.
//
// Since nodes are never freed, work that makes many passing ones is best done in a space of its own.
func (s *Space) Copy(from *Space, n, within, outside Node) Node {
	id := s.cache.newOperation()
	var walk func(n, within Node) Node
	walk = func(n, within Node) Node {
		if within == Empty || n == outside {
			return outside
		}
		if within == Full && n.IsLeaf() {
			return n
		}
		if result, ok := s.cache.get(id, n, within); ok {
			return result
		}
		field := min(from.Level(n), s.Level(within))
		result := s.merge(field, from.edgesAt(field, n, outside), s.edgesAt(field, within, Empty), walk)
		s.cache.put(id, n, within, result)
		return result
	}
	return walk(n, within)
}
