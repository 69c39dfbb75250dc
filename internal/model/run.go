package model

import "errors"

// A Packet has a value for every field, and an answer to every question.
type Packet struct {
	Values [FieldCount]Value
	// Answers is keyed by [Question.Word]. A question that is missing gets its [Question.Usual] answer.
	Answers map[string]bool
}

// Has reports whether the field exists in this packet.
func (p *Packet) Has(f Field) bool { return Holds(f.Present(), &p.Values, nil) }

// A Run is what happened to one packet.
type Run struct {
	Verdict Verdict
	Rewrite Rewrite // zero if the packet was refused
	Fired   Firings
	// Trace holds the rules that matched or had an effect, in order.
	Trace []Visit
	// Entry is the base chain that the packet met, or nil.
	Entry *Chain
	// Stack holds the jumps that led to the deciding rule, then that rule.
	// It is empty if the policy decided.
	Stack []*Rule
	Asked []Answer
}

// A Visit is a rule that acted on a packet.
type Visit struct {
	*Rule
	Depth int // the number of jumps taken to get there
}

// Decider returns the line of the deciding rule or policy. It is zero if no line decided.
func (r *Run) Decider() Source {
	switch {
	case len(r.Stack) > 0:
		return r.Stack[len(r.Stack)-1].Source
	case r.Entry != nil:
		return r.Entry.Source
	}
	return Source{}
}

// maxVisits stops rulesets whose chains call each other an exponential number of times.
const maxVisits = 1 << 20

// Run interprets the ruleset for one packet.
func (r *Ruleset) Run(p Packet, numbers Occurrences) (*Run, error) {
	in := interpreter{packet: p, numbers: numbers, idle: map[*Chain]int{}}
	in.Entry = r.Entry(p.Values[Family].Lo, p.Values[Hook].Lo)
	for _, f := range HookFields {
		if !p.Has(f) {
			in.packet.Values[f] = f.Absent()
		}
	}
	if in.Entry != nil && !in.chain(in.Entry) {
		in.Verdict = in.Entry.Policy
	}
	if len(in.Trace) > maxVisits {
		return nil, errors.New(r.Name + ": one packet matches more than a million rules; the chains call each other too often")
	}
	if in.Verdict.Refuses() {
		in.Rewrite = Rewrite{}
	}
	return &in.Run, nil
}

type interpreter struct {
	Run
	packet  Packet
	numbers Occurrences
	// changes counts effects and rewrites. idle holds, for each chain that returned
	// without making any, the count at that time: until it moves, the chain will do the same.
	changes int
	idle    map[*Chain]int
}

// chain runs a chain and reports whether it decided.
func (in *interpreter) chain(c *Chain) bool {
	before := in.changes
	if at, ok := in.idle[c]; ok && at == before || len(in.Trace) > maxVisits {
		return false
	}
	for _, rule := range c.Rules {
		start := in.changes
		matched := in.steps(rule)
		if matched || in.changes != start {
			in.Trace = append(in.Trace, Visit{rule, len(in.Stack)})
		}
		if !matched || rule.Action == Continue {
			continue
		}
		in.Stack = append(in.Stack, rule)
		if rule.Action == Decide {
			in.Verdict = rule.Verdict
			return true
		}
		if rule.Target != nil && in.chain(rule.Target) {
			return true
		}
		in.Stack = in.Stack[:len(in.Stack)-1]
		if rule.Action != Jump {
			break
		}
	}
	if in.changes == before {
		in.idle[c] = before
	}
	return false
}

// steps takes a rule's steps and reports whether the packet passed all its tests.
func (in *interpreter) steps(rule *Rule) bool {
	for _, step := range rule.Steps {
		switch step := step.(type) {
		case Test:
			if !Holds(step.Expr, &in.packet.Values, in.answer) {
				if step.OnMiss != nil {
					in.fire(step.OnMiss)
				}
				return false
			}
		case *Effect:
			in.fire(step)
		case Rewrite:
			step.Apply(&in.packet.Values)
			in.Rewrite = in.Rewrite.Then(step)
			in.changes++
		}
	}
	return true
}

func (in *interpreter) fire(e *Effect) {
	in.changes++
	if last := len(in.Fired) - 1; last >= 0 && in.Fired[last].Name == e.Name {
		in.Fired[last].Times++
	} else {
		in.Fired = append(in.Fired, Firing{e, 1})
	}
}

func (in *interpreter) answer(c *Condition) bool {
	q := in.numbers.Ask(c, in.Fired)
	yes, given := in.packet.Answers[q.Word()]
	if !given {
		yes = q.Usual()
	}
	in.Asked = append(in.Asked, Answer{q, yes})
	return yes
}
