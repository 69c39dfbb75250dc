// Package packets lays the fields of a packet out as a diagram space,
// and reads sets of packets back: as boxes, examples, counts and fingerprints.
package packets

import (
	"math"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A Space has, in order: the slices of each packet field, the probe, and one field for each question.
//
// A field is cut into slices where it is wider than the engine's 64 bits, and
// where a mask has holes: uncut, such a mask could be 2^64 intervals.
type Space struct {
	*fdd.Space
	// Probe is the field that selects the effects to look at. See package compile.
	Probe int
	// Universe holds the packets under consideration.
	Universe fdd.Node

	slices    [model.FieldCount][]slice // most significant first
	owners    []model.Field             // by slice index
	tested    [model.FieldCount]bool
	fragments bool
	questions []model.Question // by field index, less Probe+1
	byWord    map[string]int
	present   [model.FieldCount]fdd.Node
	spelled   map[spelling][]string
}

type slice struct {
	index        int // in the diagram space
	shift, width int
}

func (s slice) of(v model.Value) uint64 { return v.Right(s.shift).And(model.Ones(s.width)).Lo }

// smallField is the width up to which a mask with holes is simply expanded.
const smallField = 8

// New returns the space for the given rulesets, families and further expressions.
func New(families []uint64, rulesets []*model.Ruleset, expressions ...model.Expr) *Space {
	s := &Space{Space: fdd.NewSpace(), byWord: map[string]int{}, spelled: map[spelling][]string{}}
	var cuts [model.FieldCount]model.Value // bit i is set if a slice ends just above bit i
	note := func(e model.Expr) {
		switch e := e.(type) {
		case model.In:
			s.tested[e.Field] = true
			s.fragments = s.fragments || e.Field == model.Fragment && e.Ranges[0].Hi.Lo == 1
		case model.Masked:
			s.tested[e.Field] = true
			// A slice starts where a run of ones does, so that within it the mask is a prefix.
			cuts[e.Field] = cuts[e.Field].Or(e.Mask.AndNot(e.Mask.Right(1)))
		}
	}
	for _, e := range expressions {
		model.Walk(e, note)
	}
	for _, ruleset := range rulesets {
		for rule := range ruleset.FilterRules() {
			for _, step := range rule.Steps {
				switch step := step.(type) {
				case model.Test:
					model.Walk(step.Expr, note)
				case model.Rewrite:
					// A slice is then either left alone, overwritten whole, or a single flipped bit.
					cleared, flipped := step.ClearMark, step.FlipMark&^step.ClearMark
					cuts[model.Mark].Lo |= uint64(cleared^cleared>>1) | uint64(flipped|flipped>>1)
					s.tested[model.Mark] = true
				}
			}
		}
	}
	for f := range model.FieldCount {
		s.addSlices(f, cuts[f])
	}
	s.Probe = s.AddField(fdd.Field{Name: "probe", Max: math.MaxUint32})
	for f := range model.FieldCount {
		s.present[f] = s.Set(f.Present(), nil)
	}
	s.Universe = s.Set(model.Is(model.Family, families...), nil)
	if !s.fragments {
		s.Universe = s.And(s.Universe, s.Set(model.Unfragmented, nil))
	}
	return s
}

// Fork returns an empty space with the same fields, for work whose nodes need not last.
// Diagrams come over by Copy. Neither space may get new questions afterwards.
func (s *Space) Fork() *Space {
	fork := *s
	fork.Space, fork.spelled = fdd.NewSpace(), map[spelling][]string{}
	for field := range s.fieldCount() {
		fork.AddField(s.Field(field))
	}
	fork.Universe = fork.Copy(s.Space, s.Universe, fdd.Full, fdd.Empty)
	for f, present := range s.present {
		fork.present[f] = fork.Copy(s.Space, present, fdd.Full, fdd.Empty)
	}
	return &fork
}

func (s *Space) fieldCount() int { return s.Probe + 1 + len(s.questions) }

func (s *Space) addSlices(f model.Field, cuts model.Value) {
	if f.Width() <= smallField {
		cuts = model.Value{}
	}
	cuts.Lo |= 1 << 63
	top := f.Width()
	for shift := top - 1; shift >= 0; shift-- {
		if shift == 0 || cuts.Bit(shift-1) {
			part := slice{len(s.owners), shift, top - shift}
			s.AddField(fdd.Field{Max: part.of(f.Domain().Hi)})
			s.slices[f], s.owners, top = append(s.slices[f], part), append(s.owners, f), shift
		}
	}
}

// FieldOf returns the packet field that n tests first. It fails for the probe, a question or a leaf.
func (s *Space) FieldOf(n fdd.Node) (model.Field, bool) {
	if level := s.Level(n); level < s.Probe {
		return s.owners[level], true
	}
	return 0, false
}

// QuestionOf returns the question that n tests first, if it tests one.
func (s *Space) QuestionOf(n fdd.Node) (model.Question, bool) {
	if n.IsLeaf() || s.Level(n) <= s.Probe {
		return model.Question{}, false
	}
	return s.questions[s.Level(n)-s.Probe-1], true
}

// Unknown returns the words of the conditions in a packet expression that have not been put as questions.
func (s *Space) Unknown(e model.Expr) []string {
	var words []string
	model.Walk(e, func(e model.Expr) {
		if c, ok := e.(*model.Condition); ok && s.byWord[c.Name] == 0 {
			words = append(words, c.Name)
		}
	})
	return words
}

// Yes returns the packets that answer yes to a question.
func (s *Space) Yes(q model.Question) fdd.Node {
	word := q.Word()
	field, ok := s.byWord[word]
	if !ok {
		field = s.AddField(fdd.Field{Name: word, Max: 1})
		s.byWord[word], s.questions = field, append(s.questions, q)
	}
	return s.Between(field, 1, 1)
}

// Present returns the packets that have the field.
func (s *Space) Present(f model.Field) fdd.Node { return s.present[f] }

// Not returns the packets outside a set.
func (s *Space) Not(set fdd.Node) fdd.Node { return s.Minus(fdd.Full, set) }

// Set returns the packets for which e holds. numbers tells metered conditions apart.
func (s *Space) Set(e model.Expr, numbers model.Occurrences) fdd.Node {
	operands := func(all []model.Expr) []fdd.Node {
		sets := make([]fdd.Node, len(all))
		for i, operand := range all {
			sets[i] = s.Set(operand, numbers)
		}
		return sets
	}
	switch e := e.(type) {
	case model.In:
		return s.inRanges(e.Field, e.Ranges...)
	case model.Masked:
		set, _ := s.fitting(e.Field, e.Pattern)
		return set
	case model.All:
		return s.And(operands(e)...)
	case model.Any:
		return s.Or(operands(e)...)
	case model.Not:
		return s.Not(s.Set(e.Expr, numbers))
	}
	return s.Yes(numbers.Ask(e.(*model.Condition), nil))
}

func (s *Space) equal(f model.Field, v model.Value) fdd.Node {
	return s.inRanges(f, model.Range{Lo: v, Hi: v})
}

func (s *Space) inRanges(f model.Field, ranges ...model.Range) fdd.Node {
	sets := make([]fdd.Node, len(ranges))
	for i, r := range ranges {
		if r.Lo.Compare(r.Hi) <= 0 {
			sets[i] = s.inRange(s.slices[f], r)
		}
	}
	return s.Or(sets...)
}

// inRange looks only at the bits of r that the given slices cover.
func (s *Space) inRange(slices []slice, r model.Range) fdd.Node {
	top, rest := slices[0], slices[1:]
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
