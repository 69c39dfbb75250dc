package fdd

// A set of points is a diagram whose leaves are Empty (outside) and Full (inside).
const (
	Empty Node = 0 << 1
	Full  Node = 1 << 1
)

func (s *Space) defineSetOperators() {
	s.and = s.NewOperator(func(a, b Node) (Node, bool) {
		if a == Empty || b == Full || a == b {
			return a, true
		}
		return b, b == Empty || a == Full
	})
	s.or = s.NewOperator(func(a, b Node) (Node, bool) {
		if a == Full || b == Empty || a == b {
			return a, true
		}
		return b, b == Full || a == Empty
	})
	s.minus = s.NewOperator(func(a, b Node) (Node, bool) {
		if a == b || b == Full {
			return Empty, true
		}
		return a, a == Empty || b == Empty
	})
	s.fill = s.NewOperator(func(first, rest Node) (Node, bool) {
		if first == undecided {
			return rest, true
		}
		return first, first.IsLeaf() || rest == undecided || first == rest
	})
	s.and.settles, s.or.settles = [2]Node{Empty, Empty}, [2]Node{Full, Full}
	s.minus.settles = [2]Node{Empty, Full}
	s.only, s.overlaps = map[Node]*Operator{}, s.cache.newOperation()
}

// Between returns the set of points whose field lies from lo to hi inclusive.
func (s *Space) Between(field int, lo, hi uint64) Node {
	f := s.fields[field]
	lo, hi = max(lo, f.Min), min(hi, f.Max)
	if lo > hi {
		return Empty
	}
	base := len(s.pending)
	if lo > f.Min {
		s.push(base, lo-1, Empty)
	}
	s.push(base, hi, Full)
	if hi < f.Max {
		s.push(base, f.Max, Empty)
	}
	return s.finish(field, base)
}

// And returns the intersection of the sets.
func (s *Space) And(sets ...Node) Node { return s.and.Fold(Full, sets) }

// Or returns the union of the sets.
func (s *Space) Or(sets ...Node) Node { return s.or.Fold(Empty, sets) }

// Minus returns the points of set a that are not in set b.
func (s *Space) Minus(a, b Node) Node { return s.minus.Apply(a, b) }

// Overlaps reports whether two sets share a point. It builds no node.
func (s *Space) Overlaps(a, b Node) bool {
	if a == Empty || b == Empty {
		return false
	}
	if a == Full || b == Full || a == b {
		return true
	}
	// Only "no" is worth remembering: "yes" ends the whole walk.
	if _, disjoint := s.cache.get(s.overlaps, a, b); disjoint {
		return false
	}
	field := min(s.Level(a), s.Level(b))
	left, right := s.edgesAt(field, a, Empty), s.edgesAt(field, b, Empty)
	for !s.Overlaps(left.to, right.to) {
		upTo := split(&left, &right)
		if upTo == s.fields[field].Max {
			s.cache.put(s.overlaps, a, b, Empty)
			return false
		}
		left.advance(upTo)
		right.advance(upTo)
	}
	return true
}

// Where returns the set of points whose label in n satisfies want.
func (s *Space) Where(n Node, want func(Label) bool) Node {
	return s.Map(n, func(l Label) Label {
		if want(l) {
			return Full.Label()
		}
		return Empty.Label()
	})
}

// Exists returns the points that are in the set for some values of the forgotten fields.
func (s *Space) Exists(set Node, forget func(field int) bool) Node {
	return s.Transform(set, func(n Node, again func(Node) Node) (Node, bool) {
		if n.IsLeaf() || !forget(s.Level(n)) {
			return 0, false
		}
		var children []Node
		for _, child := range s.Edges(n) {
			if child != Empty {
				children = append(children, again(child))
			}
		}
		return s.Or(children...), true
	})
}

// Only returns the diagram that is n on the set, and outside elsewhere.
func (s *Space) Only(set, n, outside Node) Node {
	if !outside.IsLeaf() {
		return s.FirstMatch(outside, Rule{set, n})
	}
	if s.only[outside] == nil {
		s.only[outside] = s.NewOperator(func(set, n Node) (Node, bool) {
			if set == Empty {
				return outside, true
			}
			return n, set == Full || n == outside
		})
		s.only[outside].settles = [2]Node{Empty, outside}
	}
	return s.only[outside].Apply(set, n)
}

// A Rule gives the points of the set Match their labels in Then.
type Rule struct {
	Match, Then Node
}

// FirstMatch constructs the diagram of a rule list: each point is decided by the
// first rule that matches it, and by otherwise if none does.
func (s *Space) FirstMatch(otherwise Node, rules ...Rule) Node {
	partial := make([]Node, len(rules))
	for i, r := range rules {
		partial[i] = s.Only(r.Match, r.Then, undecided)
	}
	return s.fill.Apply(s.fill.Fold(undecided, partial), otherwise)
}
