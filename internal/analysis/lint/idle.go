package lint

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A line holds all the rules that a line of a file was made into. It is idle only if all these rules can go.
type line struct {
	source model.Source
	rules  []*model.Rule
}

// linesOf returns the lines that packets can come to, in the order in which packets meet them. If a chain is called twice,
// the later call counts.
func linesOf(setting *model.Setting, r *model.Ruleset) (lines []*line) {
	bySource, seen := map[model.Source]*line{}, map[*model.Chain]bool{}
	var visit func(chain *model.Chain, isUsers bool)
	visit = func(chain *model.Chain, isUsers bool) {
		seen[chain] = true
		for _, rule := range slices.Backward(chain.Rules) {
			if rule.Target != nil && !seen[rule.Target] {
				visit(rule.Target, !rule.Target.Anonymous)
			}
			if !isUsers || rule.Implicit || rule.Source.Line == 0 {
				continue
			} else if bySource[rule.Source] == nil {
				bySource[rule.Source] = &line{source: rule.Source}
				lines = append(lines, bySource[rule.Source])
			}
			bySource[rule.Source].rules = append(bySource[rule.Source].rules, rule)
		}
	}
	for _, family := range setting.Families {
		visit(setting.Path(r, family), false)
	}
	slices.Reverse(lines)
	return lines
}

// A tracer follows packets through one ruleset.
type tracer struct {
	*packets.Space
	compiler *compile.Compiler
	ruleset  *model.Ruleset
	reach    *compile.Reach
	random   *rand.Rand
}

// newTracer returns nil if tracing would take the space beyond maxNodes nodes.
func newTracer(space *packets.Space, compiler *compile.Compiler, r *model.Ruleset, set fdd.Node, maxNodes int) *tracer {
	if reach := compiler.Reach(r, set, maxNodes); reach != nil {
		return &tracer{space, compiler, r, reach, rand.New(rand.NewPCG(1, 1))}
	}
	return nil
}

func (t *tracer) matched(l *line) fdd.Node {
	sets := make([]fdd.Node, len(l.rules))
	for i, rule := range l.rules {
		sets[i] = t.reach.Matched(rule)
	}
	return t.Or(sets...)
}

func (t *tracer) matches(l *line) bool {
	return slices.ContainsFunc(l.rules, func(rule *model.Rule) bool { return t.reach.Matched(rule) != fdd.Empty })
}

func (l *linter) findIdle() error {
	if !l.makes(Shadowed, Redundant) {
		return nil
	}
	thinning := l.Compiler.Thin(l.ruleset)
	newCompiler := func() *compile.Compiler { return compile.New(l.Space) }
	s := newSearch(newTracer(l.Space, l.Compiler, l.ruleset, l.Universe, math.MaxInt), thinning, newCompiler)
	declaring := declaringLines(l.ruleset)
	removable := slices.DeleteFunc(slices.Clone(s.lines), func(l *line) bool { return declaring[l.source.WithoutText()] })
	problems, err := s.run(removable, l.makes(Shadowed), l.makes(Redundant))
	for i := range problems {
		problems[i].LastLine = lastLine(l.ruleset, problems[i].Line)
	}
	l.result.Problems = append(l.result.Problems, problems...)
	return err
}

// A search takes idle rules out.
type search struct {
	*tracer
	lines    []*line
	thinning *compile.Thinning
	// original returns a thinning from which nothing is removed. It is needed only once thinned is set.
	original func() *compile.Thinning
	thinned  bool
	// displaced holds the packets that have lost a rule, and so may now come to different rules than before.
	displaced fdd.Node
	// written has the fields whose value at a rule may differ from their value on arrival.
	written model.FieldSet
	// left counts the rules that each chain still has.
	left map[*model.Chain]int
}

// newSearch takes a tracer and the thinning of its compiler. another must return a fresh compiler that is set up in the same way.
func newSearch(t *tracer, thinning *compile.Thinning, another func() *compile.Compiler) *search {
	r := t.ruleset
	s := &search{tracer: t, thinning: thinning, lines: linesOf(t.Setting, r), left: map[*model.Chain]int{}}
	s.original = sync.OnceValue(func() *compile.Thinning { return another().Thin(r) })
	for rule := range t.Setting.Rules() {
		s.written |= rule.Written()
	}
	for i := 0; r.Lists != nil && i < len(s.lines); i++ {
		s.count(s.lines[i], 1)
	}
	return s
}

// run follows chapter 6 of Liu's dissertation. First it removes all the lines that no packet matches. Then, from the last
// line to the first, it removes each line whose packets would have the same fate without it.
func (s *search) run(lines []*line, shadowed, redundant bool) (problems []Problem, err error) {
	var dead []*model.Rule
	var living []*line
	for _, l := range slices.Backward(lines) {
		if s.matches(l) {
			living = append(living, l)
		} else if shadowed && !s.empties(l) {
			p, err := s.shadowed(l)
			if err != nil {
				return nil, err
			}
			s.count(l, -1)
			problems, dead = append(problems, p), append(dead, l.rules...)
		}
	}
	s.thinning.Remove(dead)
	s.thinned = dead != nil
	for i := 0; redundant && i < len(living); i++ {
		if p, err := s.try(living[i]); err != nil {
			return nil, err
		} else if p != nil {
			problems = append(problems, *p)
		}
	}
	return problems, nil
}

func (s *search) count(l *line, change int) {
	for _, rule := range l.rules {
		s.left[s.reach.Places[rule]] += change
	}
}

// empties reports whether a line is the last of an access list, which without entries would permit everything.
func (s *search) empties(l *line) bool {
	return s.ruleset.Lists != nil && slices.ContainsFunc(l.rules, func(rule *model.Rule) bool { return s.left[s.reach.Places[rule]] == 1 })
}

// try removes a line if it is redundant, and then returns the problem.
func (s *search) try(l *line) (*Problem, error) {
	if s.empties(l) {
		return nil, nil
	}
	matched := s.matched(l)
	if needed, err := s.isWitnessed(l, matched, s.thinning.Gone); needed || err != nil {
		return nil, err
	}
	asked := matched
	for _, rule := range l.rules {
		asked = s.Or(asked, s.And(s.displaced, s.Keep(s.compiler.Fitting(rule), ^s.written)))
	}
	if !s.thinning.Spares(l.rules, asked) {
		return nil, nil
	}
	s.thinning.Remove(l.rules)
	s.count(l, -1)
	s.displaced = s.Or(s.displaced, matched)

	p := &Problem{Check: Redundant, Line: l.source, Message: "its packets would have the same fate without it"}
	p.Dependent, s.thinned = s.thinned && !s.original().Spares(l.rules, matched), true
	isNotTest := func(step model.Step) bool {
		_, isTest := step.(model.Test)
		return !isTest
	}
	isLeft := func(r *model.Rule) bool { return !s.thinning.Gone(r) }
	switch rule := l.rules[0]; {
	case rule.Action == model.Continue && !slices.ContainsFunc(rule.Steps, isNotTest):
		p.Message = "it only counts packets"
	case rule.Action == model.Jump && !rule.Target.Anonymous && !slices.ContainsFunc(rule.Target.Rules, isLeft):
		p.Message = "the chain " + rule.Target.Name + " has no rule that is needed"
	default:
		defeaters, err := s.defeaters(rule)
		if err != nil {
			return nil, err
		} else if defeaters == nil {
			return p, s.successors(p, rule, matched)
		}
		p.Message = defeatedMessage
		for _, at := range defeaters[:min(len(defeaters), maxBlamed)] {
			p.relate(at)
		}
	}
	return p, nil
}

// isWitnessed reports whether any of a few sampled packets shows that a line is needed. That settles most lines at little cost.
func (t *tracer) isWitnessed(l *line, matched fdd.Node, gone func(*model.Rule) bool) (bool, error) {
	const tries = 4
	for range tries {
		p := t.Sample(matched, t.random.IntN)
		with, err := t.Setting.RunWithout(t.ruleset, p, gone)
		if err != nil {
			return false, err
		}
		without, err := t.Setting.RunWithout(t.ruleset, p, func(r *model.Rule) bool { return slices.Contains(l.rules, r) || gone(r) })
		if err != nil {
			return false, err
		} else if with.Verdict != without.Verdict || !maps.Equal(with.Fired.ByChannel(), without.Fired.ByChannel()) ||
			with.Rewrite.Apply(&p.Values, p.Answer) != without.Rewrite.Apply(&p.Values, p.Answer) {
			return true, nil
		}
	}
	return false, nil
}
