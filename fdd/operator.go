package fdd

// An Operator combines two diagrams point by point.
type Operator struct {
	space  *Space
	id     operation
	decide func(a, b Node) (Node, bool)
	// settles holds, for each operand, a leaf that decides the result on its own, or noLeaf.
	settles [2]Node
}

// NewOperator returns the operator defined by decide, which must answer for every
// pair of leaves, always alike. It may answer for other pairs, to cut a walk short.
// An answer must not test a field above both operands.
func (s *Space) NewOperator(decide func(a, b Node) (Node, bool)) *Operator {
	return &Operator{s, s.cache.newOperation(), decide, [2]Node{noLeaf, noLeaf}}
}

// SettledBy tells the operator that a leaf as the first operand decides the result, whatever the second is. That only saves time.
func (op *Operator) SettledBy(leaf Node) *Operator {
	op.settles[0] = leaf
	return op
}

// Apply walks both diagrams at once. Where only one tests a field it inserts a
// node in the other; where their edges end at different values it splits them.
// Results are remembered by node pair, so shared parts are walked once.
func (op *Operator) Apply(a, b Node) Node {
	if result, ok := op.decide(a, b); ok {
		return result
	}
	s := op.space
	if result, ok := s.cache.get(op.id, a, b); ok {
		return result
	}
	field := min(s.Level(a), s.Level(b))
	result := s.merge(field, s.edgesAt(field, a, op.settles[0]), s.edgesAt(field, b, op.settles[1]), op.Apply)
	s.remember(op.id, a, b, result)
	return result
}

// Fold combines the diagrams from left to right, or returns none if there are none.
// The operator must be associative: neighbours are merged in a balanced tree,
// which keeps the intermediate diagrams small.
func (op *Operator) Fold(none Node, diagrams []Node) Node {
	switch len(diagrams) {
	case 0:
		return none
	case 1:
		return diagrams[0]
	}
	half := len(diagrams) / 2
	return op.Apply(op.Fold(none, diagrams[:half]), op.Fold(none, diagrams[half:]))
}

// Transform rebuilds a diagram from the top. Where visit answers, its answer
// replaces the node; elsewhere a leaf is kept and an inner node has its children
// transformed. An answer must not test a field at or above a parent that is kept.
// visit may call again to transform other nodes in the same way.
func (s *Space) Transform(root Node, visit func(n Node, again func(Node) Node) (Node, bool)) Node {
	id := s.cache.newOperation()
	var again func(Node) Node
	again = func(n Node) Node {
		if result, ok := s.cache.get(id, n, 0); ok {
			return result
		}
		result, ok := visit(n, again)
		switch {
		case ok:
		case n.IsLeaf():
			result = n
		default:
			base, changed := len(s.pending), false
			for _, e := range s.edges(n) {
				to := again(e.to)
				s.push(base, e.max(), to)
				changed = changed || to != e.to
			}
			if changed {
				result = s.finish(s.Level(n), base)
			} else {
				result, s.pending = n, s.pending[:base]
			}
		}
		s.cache.put(id, n, 0, result)
		return result
	}
	return again(root)
}

// Map returns n with every label replaced by relabel's answer for it.
func (s *Space) Map(n Node, relabel func(Label) Label) Node {
	return s.Transform(n, func(n Node, _ func(Node) Node) (Node, bool) {
		if !n.IsLeaf() {
			return 0, false
		}
		return Leaf(relabel(n.Label())), true
	})
}
