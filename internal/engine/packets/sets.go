package packets

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// Set returns the packets for which e holds.
func (s *Space) Set(e model.Expr) fdd.Node {
	switch e := e.(type) {
	case model.In:
		return s.inRanges(e.Field, e.Ranges...)
	case model.Masked:
		set, _ := s.fitting(e.Field, e.Pattern)
		return set
	case model.All:
		return s.If(e, fdd.Full)
	case model.Any:
		sets := make([]fdd.Node, len(e))
		for i, option := range e {
			sets[i] = s.Set(option)
		}
		return s.Or(sets...)
	case model.Not:
		return s.Not(s.Set(e.Expr))
	case *model.Member:
		if _, ok := s.members[e]; !ok {
			s.members[e] = s.Set(s.Trim(e))
		}
		return s.members[e]
	case model.Reading:
		field, sets := s.Ask(e.Of), make([]fdd.Node, len(e.Ranges))
		for i, r := range e.Ranges {
			sets[i] = s.Between(field, r.Lo.Lo, r.Hi.Lo)
		}
		return s.Or(sets...)
	}
	if c := e.(*model.Condition); !s.Setting.Sleeps(c) {
		return s.Between(s.Ask(c), 1, 1)
	}
	return fdd.Empty
}

func (s *Space) equal(f model.Field, v model.Value) fdd.Node {
	return s.inRanges(f, model.Range{Lo: v, Hi: v})
}

func (s *Space) inRanges(f model.Field, ranges ...model.Range) fdd.Node {
	if len(s.slices[f]) == 1 {
		return s.branch(s.slices[f][0].index, ranges, fdd.Full)
	}
	sets := make([]fdd.Node, len(ranges))
	for i, r := range ranges {
		if r.Lo.Compare(r.Hi) <= 0 {
			sets[i] = s.inRange(s.slices[f], r)
		}
	}
	return s.Or(sets...)
}

// branch returns the diagram that leads to the node "then" within some ranges of an uncut field, and to the zero leaf elsewhere.
func (s *Space) branch(field int, ranges []model.Range, then fdd.Node) fdd.Node {
	if !slices.IsSortedFunc(ranges, func(a, b model.Range) int { return a.Lo.Compare(b.Lo) }) {
		ranges = model.Merge(slices.Clone(ranges))
	}
	edges, next, last := s.edges[:0], uint64(0), s.Field(field).Max
	for _, r := range ranges {
		if lo, hi := max(r.Lo.Lo, next), min(r.Hi.Lo, last); lo <= hi {
			if lo > next {
				edges = append(edges, fdd.Edge{Max: lo - 1})
			}
			edges, next = append(edges, fdd.Edge{Max: hi, To: then}), hi+1
		}
	}
	if next <= last {
		edges = append(edges, fdd.Edge{Max: last})
	}
	s.edges = edges
	return s.Branch(field, edges...)
}

// If returns the diagram that leads to the node "then" where all the tests hold, and to the zero leaf elsewhere.
func (s *Space) If(tests []model.Expr, then fdd.Node) fdd.Node {
	// Building from the last field up, a plain rule takes a node for each test and makes no intermediate nodes.
	ranges := make([]model.In, 0, 8)
	var others []fdd.Node
	for _, e := range tests {
		if in, ok := e.(model.In); ok && len(s.slices[in.Field]) == 1 {
			ranges = append(ranges, in)
		} else {
			others = append(others, s.Set(e))
		}
	}
	slices.SortFunc(ranges, func(a, b model.In) int { return int(b.Field - a.Field) })
	for _, in := range ranges {
		if field := s.slices[in.Field][0].index; field < s.Level(then) {
			then = s.branch(field, in.Ranges, then)
		} else {
			others = append(others, s.branch(field, in.Ranges, fdd.Full))
		}
	}
	return s.Only(s.And(others...), then, fdd.Empty)
}

// inRange looks only at the bits of r that the given slices cover.
func (s *Space) inRange(parts []slice, r model.Range) fdd.Node {
	top, rest := parts[0], parts[1:]
	lo, hi, below := top.of(r.Lo), top.of(r.Hi), model.Ones(top.shift)
	if r.Lo.And(below).IsZero() && r.Hi.And(below) == below {
		return s.Between(top.index, lo, hi)
	}
	at := func(value uint64, r model.Range) fdd.Node {
		return s.And(s.Between(top.index, value, value), s.inRange(rest, r))
	}
	if lo == hi {
		return at(lo, r)
	}
	return s.Or(at(lo, model.Range{Lo: r.Lo, Hi: below}), s.Between(top.index, lo+1, hi-1), at(hi, model.Range{Hi: r.Hi}))
}

// fitting returns the values that fit a pattern. It fails if the slices do not suit the mask,
// which cannot happen for an expression that New was given.
func (s *Space) fitting(f model.Field, p model.Pattern) (fdd.Node, bool) {
	var sets []fdd.Node
	for _, part := range s.slices[f] {
		bits, free := part.of(p.Bits), part.of(model.Ones(128).AndNot(p.Mask))
		if free&(free+1) == 0 {
			sets = append(sets, s.Between(part.index, bits, bits|free))
			continue
		}
		if f.Width() > smallField {
			return fdd.Empty, false
		}
		var values []fdd.Node
		for v := range uint64(1) << part.width {
			if v&^free == bits {
				values = append(values, s.Between(part.index, v, v))
			}
		}
		sets = append(sets, s.Or(values...))
	}
	return s.And(sets...), true
}
