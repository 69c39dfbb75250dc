package packets

import (
	"math"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// DimensionOf numbers the dimension of a packet field.
func (s *Space) DimensionOf(f model.Field) int { return s.slices[f][0].index }

// DeclaredDimension numbers the dimension of a design's own field. It fails if no design declares the name.
func (s *Space) DeclaredDimension(name string) (int, bool) {
	return s.byWord[name], s.isDeclared(s.byWord[name])
}

// Fix returns what a diagram says when a packet field has one value. The result does not test the field.
func (s *Space) Fix(n fdd.Node, f model.Field, v model.Value) fdd.Node {
	values := map[int]uint64{}
	for _, part := range s.slices[f] {
		values[part.index] = part.of(v)
	}
	return s.fix(n, values)
}

// Keep returns the packets that agree with some packet of a set on the kept fields and on the declared fields.
func (s *Space) Keep(set fdd.Node, kept model.FieldSet) fdd.Node {
	return s.Exists(set, func(field int) bool {
		if field < s.Probe {
			return !kept.Has(s.owners[field])
		}
		return !s.isDeclared(field)
	})
}

// KeepDimensions returns the packets that agree with some packet of a set in the kept dimensions.
func (s *Space) KeepDimensions(set fdd.Node, kept []int) fdd.Node {
	return s.Exists(set, func(field int) bool { return !slices.Contains(kept, s.dimensionAt(field)) })
}

// A Branch is all the edges that lead from one dimension to one child.
type Branch struct {
	Side, To fdd.Node
}

// Branches divides the values of a dimension by where they lead in n, which must test nothing above the dimension. The
// branches are in the order of their lowest values.
func (s *Space) Branches(n fdd.Node, dimension int) (branches []Branch) {
	var children []fdd.Node
	numbers := map[fdd.Node]fdd.Label{}
	numbered := s.Transform(n, func(n fdd.Node, _ func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		if s.Dimension(n) == dimension {
			return 0, false
		} else if _, known := numbers[n]; !known {
			numbers[n], children = fdd.Label(len(children)), append(children, n)
		}
		return fdd.Leaf(numbers[n]), true
	})
	branches = make([]Branch, len(children))
	for _, part := range s.Parts(numbered) {
		branches[part.Label] = Branch{part.Set, children[part.Label]}
	}
	return branches
}

// AsSources turns a side on destinations into the same side on sources. The space must be from NewSymmetric.
func (s *Space) AsSources(side fdd.Node, family uint64) fdd.Node {
	shift := s.DimensionOf(model.Families[family].Src) - s.DimensionOf(model.Families[family].Dst)
	return s.Transform(side, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		if n.IsLeaf() {
			return n, true
		}
		var edges []fdd.Edge
		for values, child := range s.Edges(n) {
			edges = append(edges, fdd.Edge{Max: values.Hi, To: again(child)})
		}
		return s.Branch(s.Level(n)+shift, edges...), true
	})
}

// Lowest returns the lowest value of a non-empty side on a packet field.
func (s *Space) Lowest(f model.Field, side fdd.Node) model.Value { return s.lowest(f, side) }

// Patterns covers a side on a packet field exactly with masks.
func (s *Space) Patterns(f model.Field, side fdd.Node) []model.Pattern {
	patterns, _ := s.patterns(f, side, side, math.MaxInt)
	return patterns
}

// FewerPatterns returns a few masks that cover a side exactly, if they are fewer than the side's number of ranges, as
// happens after a mask with holes. Otherwise it returns nil.
func (s *Space) FewerPatterns(f model.Field, side fdd.Node, ranges int) []model.Pattern {
	const few = 16
	if len(s.slices[f]) <= (f.Width()+63)/64 || ranges < 2 {
		return nil
	}
	patterns, _ := s.patterns(f, side, side, min(ranges-1, few))
	return patterns
}

// Addresses lists the addresses of a non-empty side as networks, ranges or masks, without exceptions.
func (s *Space) Addresses(f model.Field, side fdd.Node) []string {
	if ranges, ok := s.Ranges(side); side == fdd.Full {
		return packetexpr.Addresses(f, []model.Range{f.Domain()}, nil)
	} else if few := s.FewerPatterns(f, side, len(ranges)); few != nil {
		return packetexpr.Addresses(f, nil, few)
	} else if ok {
		return packetexpr.Addresses(f, ranges, nil)
	}
	return packetexpr.Addresses(f, nil, s.Patterns(f, side))
}

// SpellValues returns disjoint terms for a side, which is neither empty nor full, in the packets of a family.
func (s *Space) SpellValues(side fdd.Node, family uint64) []string {
	if _, isField := s.FieldOf(side); !isField {
		return []string{s.SpellSide(side)}
	}
	return slices.Clone(s.spellSide(spelling{side, s.Set(model.Is(model.Family, family))}))
}

// Sample returns a packet of a set that is not empty. It is much quicker than Example. At each node, pick chooses among count edges.
func (s *Space) Sample(set fdd.Node, pick func(count int) int) model.Packet {
	p := model.Packet{Answers: map[string]model.Value{}}
	var open []fdd.Edge
	for !set.IsLeaf() {
		open = open[:0]
		for values, child := range s.Edges(set) {
			if child != fdd.Empty {
				open = append(open, fdd.Edge{Max: values.Hi, To: child})
			}
		}
		edge := open[pick(len(open))]
		if f, isField := s.FieldOf(set); isField {
			p.Values[f] = p.Values[f].Or(model.Number(edge.Max).Left(s.sliceOf(set).shift))
		} else if q, isQuestion := s.QuestionOf(set); isQuestion {
			answer(&p, q, model.Number(edge.Max))
		}
		set = edge.To
	}
	return p
}

// answer gives a packet its answer to a question, which may be about some bits of a quantity.
func answer(p *model.Packet, q model.Question, value model.Value) {
	p.Answers[q.Word()] = value
	if q.Width > 0 {
		others := p.Answer(q.Whole()).AndNot(model.Ones(q.Width).Left(q.Shift))
		p.Answers[q.Whole().Word()] = others.Or(value.Left(q.Shift))
	}
}
