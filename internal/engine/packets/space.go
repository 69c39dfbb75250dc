// Package packets lays the fields of a packet out as a diagram space,
// and reads sets of packets back: as boxes, examples, counts and fingerprints.
package packets

import (
	"math"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A Space has, in order: the slices of each packet field, the probe, and one field for each question.
// The first questions are the declared fields of designs.
//
// A field is cut into slices where it is wider than the engine's 64 bits, and
// where a mask has holes: uncut, such a mask could be 2^64 intervals.
type Space struct {
	*fdd.Space
	Setting *model.Setting
	// Probe is the field that selects the effects to look at. See package compile.
	Probe int
	// Universe holds the packets under consideration.
	Universe fdd.Node
	// Trim returns the test to compile for a set. The test may be right only for the packets in scope.
	Trim func(*model.Member) model.Expr

	slices    [model.FieldCount][]slice // most significant first
	owners    []model.Field             // by slice index
	tested    model.FieldSet
	fragments bool
	questions []model.Question // by field index, less Probe+1
	byWord    map[string]int
	// conditions is the index of the first field that is not a packet field, the probe or a declared field.
	conditions int
	// questionsSee holds the fields whose rewriting can turn a question into a different question.
	questionsSee model.FieldSet
	members      map[*model.Member]fdd.Node
	present      [model.FieldCount]fdd.Node
	spelled      map[spelling][]string
	countedOnce  fdd.Node // for CountHeaders, once it is needed
	lasting      lasting
	borrowed     map[[2]fdd.Node]fdd.Node // in a fork
	edges        []fdd.Edge               // a buffer that branch reuses
}

// lasting holds the results that refer to no node, and so stay true when a fork is cleared.
type lasting struct {
	weights    map[rankedField][]Fingerprint
	interfaces map[string][]string // by the key of their test
}

func newLasting() lasting { return lasting{map[rankedField][]Fingerprint{}, map[string][]string{}} }

type slice struct {
	index        int // in the diagram space
	shift, width int
}

func (s slice) of(v model.Value) uint64 { return v.Right(s.shift).And(model.Ones(s.width)).Lo }

// smallField is the width up to which a mask with holes is simply expanded.
const smallField = 8

// New returns the space for a setting's rulesets and further expressions.
func New(setting *model.Setting, expressions ...model.Expr) *Space {
	return newSpace(setting, expressions, false)
}

// NewSymmetric is like New, but cuts sources and destinations alike.
func NewSymmetric(setting *model.Setting, expressions ...model.Expr) *Space {
	return newSpace(setting, expressions, true)
}

func newSpace(setting *model.Setting, expressions []model.Expr, symmetric bool) *Space {
	s := &Space{
		Space: fdd.NewSpace(), Setting: setting, Trim: func(m *model.Member) model.Expr { return m.Expr },
		byWord: map[string]int{}, members: map[*model.Member]fdd.Node{}, spelled: map[spelling][]string{}, lasting: newLasting(),
	}
	// Bit i of a cut is set if a slice ends just above bit i. Fields that are alike are cut alike.
	var cuts [model.FieldCount]model.Value
	cut := func(f model.Field, at model.Value) { cuts[f.Like()] = cuts[f.Like()].Or(at) }
	note := func(e model.Expr) {
		switch e := e.(type) {
		case model.In:
			s.tested |= model.Fields(e.Field)
			s.fragments = s.fragments || e.HasFragments()
		case model.Masked:
			s.tested |= model.Fields(e.Field)
			// A slice starts where a run of ones does, so that within it the mask is a prefix.
			cut(e.Field, e.Mask.AndNot(e.Mask.Right(1)))
		}
	}
	universe := setting.Universe()
	for _, e := range append([]model.Expr{universe}, expressions...) {
		model.Walk(e, note)
	}
	for rule := range setting.Rules() {
		if tested, plain := rule.Plain(); plain {
			s.tested |= tested
			continue
		}
		rule.EachTest(note)
		for _, step := range rule.Steps {
			change, _ := step.(model.Change)
			for _, w := range change.Rewrite.Writes() {
				cut(w.To, w.Mask.Xor(w.Mask.Right(1)))
				if !w.IsConstant() {
					cut(w.To, w.Flip.Or(w.Flip.Right(1)))
				}
				if w.To == model.Mark || w.To == model.ConnMark {
					s.tested |= model.Fields(w.To, max(w.From, model.Mark))
				}
			}
		}
	}
	for _, family := range model.Families {
		if symmetric {
			cut(family.Src, cuts[family.Dst])
			cut(family.Dst, cuts[family.Src])
		}
	}
	for f := range model.FieldCount {
		s.addSlices(f, cuts[f.Like()])
	}
	s.Probe = s.AddField(fdd.Field{Name: "probe", Max: math.MaxUint32})
	for _, declared := range setting.Declared() {
		s.Ask(declared)
	}
	s.conditions = s.fieldCount()
	for f := range model.FieldCount {
		s.present[f] = s.Set(f.Present())
	}
	s.Universe = s.Set(universe)
	if !s.fragments {
		s.Universe = s.And(s.Universe, s.Set(model.Unfragmented))
	}
	return s
}

// Fork returns a nearly empty space with the same fields, for work whose nodes need not last. If an earlier fork is given, the
// new fork takes over its memory. Use Copy to bring diagrams into the fork. Neither space may get new questions
// afterwards.
func (s *Space) Fork(earlier *Space) *Space {
	const small = 2000 // nodes
	if earlier != nil && earlier.Size() < small {
		return earlier // many of its nodes and results will be needed again
	}
	fork := *s
	fork.countedOnce, fork.borrowed = fdd.Empty, map[[2]fdd.Node]fdd.Node{}
	fork.members, fork.spelled, fork.edges = map[*model.Member]fdd.Node{}, map[spelling][]string{}, nil
	if earlier != nil {
		fork.Space, fork.lasting = earlier.Space, earlier.lasting
		fork.Clear()
	} else {
		fork.Space, fork.lasting = fdd.NewSpace(), newLasting()
		for field := range s.fieldCount() {
			fork.AddField(s.Field(field))
		}
	}
	fork.Universe = fork.Copy(s.Space, s.Universe, fdd.Full, fdd.Empty)
	for f, present := range s.present {
		fork.present[f] = fork.Copy(s.Space, present, fdd.Full, fdd.Empty)
	}
	return &fork
}

// Borrow returns those of a fork's packets (within) that are in a set of the space that it was forked from.
func (s *Space) Borrow(from *Space, set, within fdd.Node) fdd.Node {
	key := [2]fdd.Node{set, within}
	if _, isKnown := s.borrowed[key]; !isKnown {
		s.borrowed[key] = s.Copy(from.Space, set, within, fdd.Empty)
	}
	return s.borrowed[key]
}

func (s *Space) fieldCount() int { return s.Probe + 1 + len(s.questions) }

func (s *Space) addSlices(f model.Field, cuts model.Value) {
	if f.Width() <= smallField {
		cuts = model.Value{}
	} else if f.Domain().Hi != model.Ones(f.Width()) && !cuts.And(model.Ones(f.Width()-1)).IsZero() {
		panic("the field " + f.Name() + " cannot be cut: its slices would lose values")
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
func (s *Space) FieldOf(n fdd.Node) (model.Field, bool) { return s.FieldAt(s.Level(n)) }

// FieldAt returns the packet field that a field of the space is a slice of.
func (s *Space) FieldAt(level int) (model.Field, bool) {
	if level < s.Probe {
		return s.owners[level], true
	}
	return 0, false
}

// QuestionOf returns the question that n tests first. It fails if n is a leaf, or tests a packet field or the probe.
func (s *Space) QuestionOf(n fdd.Node) (model.Question, bool) {
	if n.IsLeaf() || s.Level(n) <= s.Probe {
		return model.Question{}, false
	}
	return s.questions[s.Level(n)-s.Probe-1], true
}

// isDeclared reports whether a field of the space was declared by a design.
func (s *Space) isDeclared(field int) bool { return s.Probe < field && field < s.conditions }

// Unknown returns the words of the conditions in a packet expression that have not been put as questions.
func (s *Space) Unknown(e model.Expr) []string {
	var words []string
	model.Walk(e, func(e model.Expr) {
		if c := model.ConditionOf(e); c != nil && s.byWord[c.Name] == 0 {
			words = append(words, c.Name)
		}
	})
	return words
}

// Knows reports whether all conditions of a test have been put as questions, so that a fork may make its set.
func (s *Space) Knows(e model.Expr) bool {
	knows := true
	model.Walk(e, func(e model.Expr) {
		if c := model.ConditionOf(e); c != nil && !s.Setting.Sleeps(c) && s.byWord[s.Setting.Ask(c).Word()] == 0 {
			knows = false
		}
	})
	return knows
}

// Answering returns the packets that give a question one of some answers. The question must have been put.
func (s *Space) Answering(q model.Question, answers []model.Range) fdd.Node {
	return s.branch(s.byWord[q.Word()], answers, fdd.Full)
}

// Variants returns the questions that have been put about the condition of one, after whatever writes.
func (s *Space) Variants(of model.Question) []model.Question {
	return slices.DeleteFunc(slices.Clone(s.questions), func(q model.Question) bool { return q.Name != of.Name || q.Occurrence != of.Occurrence })
}

// Ask returns the index of a condition's field, and first adds the field if the space lacks it.
func (s *Space) Ask(c *model.Condition) int { return s.ask(s.Setting.Ask(c)) }

// AskAfter is like Ask for a packet that has made some writes.
func (s *Space) AskAfter(c *model.Condition, written model.Firings) {
	s.ask(s.Setting.Ask(c).Behind(model.Rewrite{}, written))
}

func (s *Space) ask(q model.Question) int {
	word := q.Word()
	field, ok := s.byWord[word]
	if !ok {
		field = s.AddField(fdd.Field{Name: word, Min: q.Domain().Lo.Lo, Max: q.Domain().Hi.Lo})
		s.byWord[word], s.questions = field, append(s.questions, q)
		s.questionsSee |= q.Sees | q.Given.Sees()
		if len(q.After) > 0 {
			s.questionsSee = ^model.FieldSet(0) // the writes before it may see any field
		}
	}
	return field
}

// Present returns the packets that have the field.
func (s *Space) Present(f model.Field) fdd.Node { return s.present[f] }

// Not returns the packets outside a set.
func (s *Space) Not(set fdd.Node) fdd.Node { return s.Minus(fdd.Full, set) }
