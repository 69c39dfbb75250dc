package packets

import (
	"cmp"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// After returns what a diagram says of packets that have first been rewritten and have written to stores. The result tests
// the packets as they were before the rewrite and the writes.
func (s *Space) After(n fdd.Node, rewrite model.Rewrite, written model.Firings) fdd.Node {
	if rewrite.IsZero() && len(written) == 0 {
		return n
	}
	writes, deepest, copies := map[int]model.Write{}, 0, false // by the index of the slice
	for _, w := range rewrite.Writes() {
		for _, part := range s.slices[w.To] {
			if part.of(w.Mask) != 0 {
				writes[part.index], deepest = w, max(deepest, part.index)
			}
		}
		copies = copies || w.From != model.NoField && w.From != w.To
	}
	if rewrite.Written()&s.questionsSee != 0 {
		deepest = s.fieldCount()
	}
	for i := 0; len(written) > 0 && i < len(s.questions); i++ {
		if len(written.To(s.questions[i].Reads)) > 0 {
			deepest = max(deepest, s.Probe+1+i)
		}
	}
	behind := map[int]int{} // the field that takes the place of a question's
	return s.Transform(n, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		level := s.Level(n)
		if level > deepest {
			return n, true
		}
		q, isQuestion := s.QuestionOf(n)
		if isQuestion && behind[level] == 0 {
			behind[level] = s.ask(q.Behind(rewrite, written))
		}
		if isQuestion && behind[level] != level {
			return s.relocate(n, behind[level], unchanged, again), true
		}
		if w, ok := writes[level]; ok {
			return s.substitute(n, w, again), true
		}
		// A copy may bring an earlier field into what follows, and so may a question that turns into another.
		for _, child := range s.Edges(n) {
			if (copies || isQuestion) && s.Level(again(child)) <= level {
				return s.relocate(n, level, unchanged, again), true
			}
		}
		return 0, false
	})
}

// substitute returns what n says when the slice that it tests comes from a write. The slices are cut so that a write
// covers each slice wholly or not at all, and flips only slices of one bit.
func (s *Space) substitute(n fdd.Node, w model.Write, again func(fdd.Node) fdd.Node) fdd.Node {
	part := s.sliceOf(n)
	flip := part.of(w.Flip)
	if w.IsConstant() {
		return again(s.Child(n, flip))
	}
	sources := func(values fdd.Interval) fdd.Interval {
		switch {
		case flip != 0:
			return fdd.Interval{Lo: 1 - values.Hi, Hi: 1 - values.Lo}
		case w.Decrement:
			return fdd.Interval{Lo: values.Lo + min(values.Lo, 1), Hi: values.Hi + 1}
		}
		return values
	}
	if w.Unknown == nil {
		return s.relocate(n, s.slices[w.From][part.index-s.slices[w.To][0].index].index, sources, again)
	}
	q := *w.Unknown
	if len(s.slices[w.To]) > 1 {
		q.Shift, q.Width = part.shift, part.width
	}
	return s.relocate(n, s.ask(q), sources, again)
}

func unchanged(values fdd.Interval) fdd.Interval { return values }

// relocate returns the diagram that tests the given field in place of n's field, and goes on to what again makes of n's
// children. The field may lie anywhere among the children's fields, so each edge is put in its place anew.
func (s *Space) relocate(n fdd.Node, field int, move func(fdd.Interval) fdd.Interval, again func(fdd.Node) fdd.Node) fdd.Node {
	var edges []fdd.Rule
	for values, child := range s.Edges(n) {
		values = move(values)
		if match := s.Between(field, values.Lo, values.Hi); match != fdd.Empty {
			edges = append(edges, fdd.Rule{Match: match, Then: again(child)})
		}
	}
	return s.FirstMatch(edges[0].Then, edges[1:]...)
}

func (s *Space) sliceOf(n fdd.Node) slice {
	parts := s.slices[s.owners[s.Level(n)]]
	return parts[s.Level(n)-parts[0].index]
}

// Follow returns the label that a diagram gives one packet, with the probe at 0.
func (s *Space) Follow(n fdd.Node, values *[model.FieldCount]model.Value, answer func(model.Question) model.Value) fdd.Label {
	for !n.IsLeaf() {
		var value uint64
		if f, ok := s.FieldOf(n); ok {
			value = s.sliceOf(n).of(values[f])
		} else if q, ok := s.QuestionOf(n); ok {
			value = slice{shift: q.Shift, width: cmp.Or(q.Width, 64)}.of(answer(q.Whole()))
		}
		n = s.Child(n, value)
	}
	return n.Label()
}

// OnHook returns what a diagram says on one hook. The result does not test the hook.
func (s *Space) OnHook(n fdd.Node, hook uint64) fdd.Node {
	return s.fix(n, map[int]uint64{s.slices[model.Hook][0].index: hook})
}

// fix returns what a diagram says when some of its fields have the given values.
func (s *Space) fix(n fdd.Node, values map[int]uint64) fdd.Node {
	deepest := -1
	for field := range values {
		deepest = max(deepest, field)
	}
	return s.Transform(n, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		if value, ok := values[s.Level(n)]; ok {
			return again(s.Child(n, value)), true
		}
		return n, s.Level(n) > deepest
	})
}

// Given returns a diagram that says the same as n for the answers in a box. Other answers are treated like an answer in the box.
func (s *Space) Given(n fdd.Node, answers Box) fdd.Node {
	single := map[int]uint64{}
	for _, side := range answers {
		if among := s.AnswerOf(side).Among; len(among) == 1 && among[0].Lo == among[0].Hi {
			single[s.Level(side)] = among[0].Lo.Lo
		} else {
			n = s.Only(side, n, s.fix(n, map[int]uint64{s.Level(side): among[0].Lo.Lo}))
		}
	}
	return s.fix(n, single)
}

// AnsweredNo returns what a diagram says when some questions get their lowest answer, which is no for most.
func (s *Space) AnsweredNo(n fdd.Node, isChosen func(model.Question) bool) fdd.Node {
	answers := map[int]uint64{}
	for i, q := range s.questions {
		if isChosen(q) {
			answers[s.Probe+1+i] = q.Domain().Lo.Lo
		}
	}
	return s.fix(n, answers)
}
