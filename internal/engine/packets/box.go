package packets

import (
	"iter"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A Box is a set that constrains each dimension on its own. A dimension is a packet field, with all its slices, or a
// question. Each element of a Box, called a side, is a set over a single dimension. The sides are in diagram order, and an
// unconstrained dimension has no side.
type Box []fdd.Node

// Dimension numbers the dimension of a side, in diagram order.
func (s *Space) Dimension(side fdd.Node) int { return s.dimensionAt(s.Level(side)) }

// dimensionAt numbers a dimension by its first field. Leaves get the number just past the last field.
func (s *Space) dimensionAt(level int) int {
	if level < s.Probe {
		return s.slices[s.owners[level]][0].index
	}
	return min(level, s.fieldCount())
}

// Inside returns the packets of a box. Built from its last side up, it copies each side only once.
func (s *Space) Inside(box Box) fdd.Node {
	set := fdd.Full
	for _, side := range slices.Backward(box) {
		set = s.And(side, set)
	}
	return set
}

// Regions yields disjoint boxes whose union is the set.
func (s *Space) Regions(set fdd.Node) iter.Seq[Box] {
	return func(yield func(Box) bool) {
		for box := range s.Boxes(set, s.dimensionAt) {
			if !yield(box) {
				return
			}
		}
	}
}

// FirstRegion returns the first box that Regions yields for a set that is not empty.
func (s *Space) FirstRegion(set fdd.Node) Box {
	for box := range s.Regions(set) {
		return box
	}
	return nil
}

// Side returns the box's side in a dimension, which is fdd.Full if it has none.
func (s *Space) Side(box Box, dimension int) fdd.Node {
	for _, side := range box {
		if s.Dimension(side) == dimension {
			return side
		}
	}
	return fdd.Full
}

func (s *Space) fieldSide(box Box, f model.Field) fdd.Node { return s.Side(box, s.slices[f][0].index) }

// With returns a copy of the box in which a dimension has the given side. The side must not be empty.
func (s *Space) With(box Box, dimension int, side fdd.Node) Box {
	box = slices.DeleteFunc(slices.Clone(box), func(n fdd.Node) bool { return s.Dimension(n) == dimension })
	if side != fdd.Full {
		at, _ := slices.BinarySearchFunc(box, dimension, func(n fdd.Node, d int) int { return s.Dimension(n) - d })
		box = slices.Insert(box, at, side)
	}
	return box
}

// Hull returns the smallest box around a set that is not empty.
func (s *Space) Hull(set fdd.Node) Box {
	// A dimension is open if some path passes it by. Otherwise its side is made
	// of the values that lead anywhere from the nodes at which paths enter it.
	entries := map[int][]fdd.Node{}
	entered := map[fdd.Node]bool{}
	passed := make([]int, s.Dimension(fdd.Full)+1) // how many edges skip each dimension, at first as differences from the dimension before
	enter := func(from int, n fdd.Node) {
		to := s.Dimension(n)
		if n == fdd.Empty || to == from {
			return
		}
		passed[from+1]++
		passed[to]--
		if !n.IsLeaf() && !entered[n] {
			entered[n], entries[to] = true, append(entries[to], n)
		}
	}
	enter(-1, set)
	for n := range s.Nodes(set) {
		for _, child := range s.Edges(n) {
			enter(s.Dimension(n), child)
		}
	}
	for i := 1; i < len(passed); i++ {
		passed[i] += passed[i-1]
	}
	var hull Box
	for _, dimension := range slices.Sorted(maps.Keys(entries)) {
		if passed[dimension] > 0 {
			continue
		}
		sides := entries[dimension]
		for i, n := range sides {
			sides[i] = s.Project(n, dimension)
		}
		if side := s.Or(sides...); side != fdd.Full {
			hull = append(hull, side)
		}
	}
	return hull
}

// constrained returns the packet fields in which a non-empty set lacks some value.
func (s *Space) constrained(set fdd.Node) []model.Field {
	var fields []model.Field
	for _, side := range s.Hull(set) {
		if f, ok := s.FieldOf(side); ok {
			fields = append(fields, f)
		}
	}
	return fields
}

// Project returns the values that the set's packets have in one dimension.
func (s *Space) Project(set fdd.Node, dimension int) fdd.Node {
	return s.Transform(set, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		switch at := s.Dimension(n); {
		case n == fdd.Empty:
			return n, true
		case at > dimension:
			return fdd.Full, true
		case at == dimension:
			return 0, false
		}
		union := fdd.Empty
		for _, child := range s.Edges(n) {
			if child == fdd.Empty {
				continue
			}
			union = s.Or(union, again(child))
			if union == fdd.Full {
				break
			}
		}
		return union, true
	})
}

// ProjectBoth is Project for the packets that are in two sets. It does not build what lies below the dimension.
func (s *Space) ProjectBoth(a, b fdd.Node, dimension int) fdd.Node {
	return s.Project(s.NewOperator(func(a, b fdd.Node) (fdd.Node, bool) {
		if a == fdd.Empty || b == fdd.Empty {
			return fdd.Empty, true
		} else if level := min(s.Level(a), s.Level(b)); level < s.fieldCount() && s.dimensionAt(level) <= dimension {
			return 0, false
		} else if s.Overlaps(a, b) {
			return fdd.Full, true
		}
		return fdd.Empty, true
	}).SettledBy(fdd.Empty).Apply(a, b), dimension)
}

// Questions returns the questions that a diagram depends on, in diagram order. Declared fields are among them.
func (s *Space) Questions(n fdd.Node) (questions []model.Question) {
	if len(s.questions) == 0 {
		return nil
	}
	for _, i := range s.askedBy(slices.Collect(s.Nodes(n))) {
		questions = append(questions, s.questions[i])
	}
	return questions
}

// askedBy returns the indices of the questions that some nodes test, in order.
func (s *Space) askedBy(nodes []fdd.Node) (indices []int) {
	for _, n := range nodes {
		if !n.IsLeaf() && s.Level(n) > s.Probe {
			indices = append(indices, s.Level(n)-s.Probe-1)
		}
	}
	slices.Sort(indices)
	return slices.Compact(indices)
}

// Answers divides a box into its sides on fields, declared ones too, and the answers that it requires.
func (s *Space) Answers(box Box) (fields Box, answers []model.Answer) {
	for _, side := range box {
		if s.Level(side) >= s.conditions {
			answers = append(answers, s.AnswerOf(side))
		} else {
			fields = append(fields, side)
		}
	}
	return fields, answers
}

// AnswerOf returns the answers that lead anywhere from a node that tests a question.
func (s *Space) AnswerOf(n fdd.Node) model.Answer {
	var a model.Answer
	a.Question, _ = s.QuestionOf(n)
	for values, child := range s.Edges(n) {
		if child != fdd.Empty {
			a.Among = append(a.Among, model.Span(values.Lo, values.Hi))
		}
	}
	return a
}

// Fixed returns the packet fields in which all packets of a non-empty set have the same value.
func (s *Space) Fixed(set fdd.Node) (fixed model.FieldSet) {
	for _, side := range s.Hull(set) {
		if f, ok := s.FieldOf(side); ok && side == s.equal(f, s.lowest(f, side)) {
			fixed |= model.Fields(f)
		}
	}
	return fixed
}
