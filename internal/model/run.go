package model

import (
	"cmp"
	"errors"
	"iter"
	"slices"
)

// A Packet has a value for every field, and an answer to every question.
type Packet struct {
	Values [FieldCount]Value
	// Answers is keyed by [Question.Word]. A question that is missing gets its [Question.Usual] answer.
	Answers map[string]Value
	// List is the name that the field ACL stands for.
	List string
}

// Value returns the value of a field.
func (p *Packet) Value(f Field) Value { return p.Values[f] }

// Has reports whether the field exists in this packet.
func (p *Packet) Has(f Field) bool { return Holds(f.Present(), p.Value, nil) }

// Answer returns the packet's answer to a question.
func (p *Packet) Answer(q Question) Value {
	if v, given := p.Answers[q.Word()]; given {
		return v
	}
	return q.Usual()
}

// A Run is what happened to one packet.
type Run struct {
	Verdict Verdict
	Rewrite Rewrite // only the lasting part; see [Rewrite.Lasting]
	Fired   Firings
	// Passes holds the base chains that the packet met, in order.
	Passes []*Pass
	Asked  []Answer
}

// A Pass is a packet's way through one base chain.
type Pass struct {
	// Entry is the rule of the path whose Target is the base chain.
	Entry *Rule
	// Trace holds the rules that matched or had an effect, in order.
	Trace []Visit
	// Stack holds the jumps that led to the deciding rule, then that rule. It is empty if the policy decided.
	Stack   []*Rule
	Verdict Verdict
}

// A Visit is a rule that acted on a packet.
type Visit struct {
	*Rule
	Depth int // the number of jumps taken to get there
	// Rewrite is what the rule did to the packet.
	Rewrite Rewrite
}

// Line returns the line of the rule or policy that ended the pass. It is zero for a default policy.
func (p *Pass) Line() Source {
	if len(p.Stack) > 0 {
		return p.Stack[len(p.Stack)-1].Source
	}
	return p.Entry.Target.Source
}

// Decider returns the pass that gave the verdict, or nil. If the packet was accepted, every pass accepted it. Decider then
// picks the pass that a person would call the firewall: a filter on the path's own hook, preferably with a dropping
// policy, and with the priority nearest to zero.
func (r *Run) Decider() *Pass {
	var gates []*Pass
	for _, p := range slices.Backward(r.Passes) {
		if p.Verdict.Kind != Accept {
			return p
		}
		if base := p.Entry.Target.Base; base.Point.isGate() && base.Kind != NATChain && !p.Entry.Target.Anonymous {
			gates = append(gates, p)
		}
	}
	if len(gates) == 0 {
		return nil
	}
	return slices.MinFunc(gates, func(x, y *Pass) int {
		a, b := x.Entry.Target, y.Entry.Target
		return cmp.Or(
			cmp.Compare(b.Policy.Kind, a.Policy.Kind),
			cmp.Compare(max(a.Base.Priority, -a.Base.Priority), max(b.Base.Priority, -b.Base.Priority)),
		)
	})
}

// Line returns the line of the deciding rule or policy. It is zero if no line decided.
func (r *Run) Line() Source {
	if p := r.Decider(); p != nil {
		return p.Line()
	}
	return Source{}
}

// maxVisits stops rulesets whose chains call each other an exponential number of times.
const maxVisits = 1 << 20

// Run interprets a ruleset of the setting for one packet.
func (s *Setting) Run(r *Ruleset, p Packet) (*Run, error) { return s.RunWithout(r, p, nil) }

// RunWithout is like Run, but skips the rules for which gone returns true. A nil gone skips no rule.
func (s *Setting) RunWithout(r *Ruleset, p Packet, gone func(*Rule) bool) (*Run, error) {
	in := interpreter{setting: s, packet: p, gone: gone, idle: map[*Chain]int{}, pass: &Pass{}}
	for _, rule := range s.Path(r, p.Values[Family].Lo).Rules {
		if _, matched := in.steps(rule); !matched {
			continue
		}
		if rule.Action == Restore {
			in.Rewrite = in.Rewrite.Only(^rule.Fields)
			in.changes++
		} else if rule.Action == Traverse && in.traverse(rule).Refuses() {
			break
		}
	}
	if in.visits > maxVisits {
		return nil, errors.New(r.Name + ": one packet matches more than a million rules; the chains call each other too often")
	}
	in.Rewrite = in.Rewrite.Lasting()
	if in.Verdict.Refuses() {
		in.Rewrite = in.Rewrite.Only(OutlivesRefusal)
		if p.Values[State].Lo == New {
			in.Rewrite = Rewrite{}
		}
	}
	return &in.Run, nil
}

// OutlivesRefusal holds what a refused packet can leave behind, unless it was the first of its connection.
var OutlivesRefusal = Fields(ConnMark)

type interpreter struct {
	Run
	setting *Setting
	packet  Packet // as it arrived
	gone    func(*Rule) bool
	pass    *Pass
	visits  int
	// changes counts the effects and rewrites so far. idle maps each chain that returned without making any to the count
	// at that time. Until the count moves, running that chain again would change nothing.
	changes int
	idle    map[*Chain]int
}

func (in *interpreter) traverse(entry *Rule) Verdict {
	in.pass = &Pass{Entry: entry}
	in.Passes = append(in.Passes, in.pass)
	if in.chain(entry.Target) != Decide {
		in.pass.Verdict = entry.Target.Policy
	}
	in.Verdict = in.Verdict.Then(in.pass.Verdict)
	return in.Verdict
}

// chain runs a chain. It returns Decide, or Continue, or Return if the caller must return too.
func (in *interpreter) chain(c *Chain) Action {
	before, pass := in.changes, in.pass
	if at, ok := in.idle[c]; ok && at == before || in.visits > maxVisits {
		return Continue
	}
	sieve := in.setting.sieveOf(c)
	for i := in.nextRule(sieve, 0); i < len(c.Rules); i = in.nextRule(sieve, i+1) {
		rule := c.Rules[i]
		// Most plain rules fail a test, and running their tests is quicker than asking whether they are gone.
		if in.gone != nil && !rule.plain && in.gone(rule) {
			continue
		}
		start := in.changes
		rewrite, matched := in.steps(rule)
		if matched && in.gone != nil && in.gone(rule) {
			continue
		}
		if matched || in.changes != start {
			pass.Trace = append(pass.Trace, Visit{rule, len(pass.Stack), rewrite})
			in.visits++
		}
		if !matched || rule.Action == Continue {
			continue
		}
		pass.Stack = append(pass.Stack, rule)
		if rule.Action == Decide {
			pass.Verdict = rule.Verdict
			return Decide
		}
		end := Continue
		if rule.Target != nil {
			end = in.chain(rule.Target)
			if end == Decide {
				return Decide
			}
		}
		pass.Stack = pass.Stack[:len(pass.Stack)-1]
		if rule.Action != Jump || end == Return {
			if c.Inline {
				return Return
			}
			break
		}
	}
	if in.changes == before {
		in.idle[c] = before
	}
	return Continue
}

// steps takes a rule's steps. It returns their rewrite, and whether the packet passed all tests.
func (in *interpreter) steps(rule *Rule) (rewrite Rewrite, matched bool) {
	for _, step := range rule.Steps {
		switch step := step.(type) {
		case Test:
			if !Holds(step.Expr, in.value, in.answer) {
				if step.OnMiss != nil {
					in.fire(step.OnMiss)
				}
				return rewrite, false
			}
		case *Effect:
			in.fire(step)
		case Change:
			if Holds(step.If, in.value, in.answer) {
				rewrite, in.Rewrite = rewrite.Then(step.Rewrite), in.Rewrite.Then(step.Rewrite)
				in.changes++
			}
		}
	}
	return rewrite, true
}

func (in *interpreter) fire(e *Effect) {
	in.changes++
	e = in.setting.Effect(e).Behind(in.Rewrite)
	if last := len(in.Fired) - 1; last >= 0 && in.Fired[last].Name == e.Name {
		in.Fired[last].Times++
	} else {
		in.Fired = append(in.Fired, Firing{e, 1})
	}
}

// value returns a field as the packet has it now.
func (in *interpreter) value(f Field) Value {
	if !in.Rewrite.Written().Has(f) {
		return in.packet.Values[f]
	}
	return in.Rewrite.Only(Fields(f)).Apply(&in.packet.Values, in.ask)[f]
}

func (in *interpreter) answer(c *Condition) Value {
	if in.setting.Sleeps(c) {
		return Value{}
	}
	return in.ask(in.setting.Ask(c).Behind(in.Rewrite, in.Fired))
}

func (in *interpreter) ask(q Question) Value {
	v := in.packet.Answer(q)
	in.Asked = append(in.Asked, Answer{q, []Range{{v, v}}})
	return v
}

// Rules yields the rules that acted on the packet, in order.
func (r *Run) Rules() iter.Seq[*Rule] {
	return func(yield func(*Rule) bool) {
		for _, pass := range r.Passes {
			for _, visit := range pass.Trace {
				if !yield(visit.Rule) {
					return
				}
			}
		}
	}
}
