// Package compile turns chains into decision diagrams whose leaves are outcomes.
//
// Each chain is compiled once, however often it is called. Leaves do not list all the
// effects of a packet, for n logging rules could make 2^n such lists. Instead the diagram
// has one more field, the probe, which selects a channel of effects; a leaf tells what
// fired on that channel. Probe 0 selects none.
package compile

import (
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
)

// A Compiler compiles the rulesets that it was made for into one space.
type Compiler struct {
	space   *packets.Space
	numbers model.Occurrences
	read    map[string]bool // the stores that some rule reads

	outcomes []Outcome
	leaves   map[outcomeKey]fdd.Node
	followed map[[2]fdd.Node]fdd.Node
	sequence *fdd.Operator

	probes map[string]uint64 // by channel
	meters map[string]bool   // the names of the effects that stand for consulting a meter

	rules  map[*model.Rule]piece
	chains map[*model.Chain]piece
	gotos  map[*model.Chain]fdd.Node
}

// A piece is the diagram of some rules, with what is needed to compose it cheaply.
type piece struct {
	node fdd.Node
	// writes and reads tell whether the rules may change, and may look at, the mark or a store.
	writes, reads bool
}

// New returns a compiler for rulesets that the space was made for.
func New(space *packets.Space, numbers model.Occurrences, rulesets ...*model.Ruleset) *Compiler {
	c := &Compiler{
		space: space, numbers: numbers, read: map[string]bool{},
		leaves: map[outcomeKey]fdd.Node{}, followed: map[[2]fdd.Node]fdd.Node{},
		probes: map[string]uint64{}, meters: map[string]bool{},
		rules: map[*model.Rule]piece{}, chains: map[*model.Chain]piece{}, gotos: map[*model.Chain]fdd.Node{},
	}
	c.sequence = space.NewOperator(c.follow)
	c.leaf(Outcome{})
	for _, ruleset := range rulesets {
		for rule := range ruleset.FilterRules() {
			var conditions []*model.Condition
			rule.EachTest(func(e model.Expr) {
				if condition, ok := e.(*model.Condition); ok {
					conditions = append(conditions, condition)
				}
			})
			for _, condition := range conditions {
				if condition.Reads != "" {
					c.read[condition.Reads] = true
				}
				// Conditions that are tested together go next to each other in the order.
				// Apart, n such pairs would take 2^n nodes.
				if len(conditions) > 1 {
					space.Yes(numbers.Ask(condition, nil))
				}
			}
		}
	}
	return c
}

// Ruleset returns the diagram of a whole ruleset, in which every packet stops.
func (c *Compiler) Ruleset(r *model.Ruleset, families []uint64) fdd.Node {
	var entries []fdd.Rule
	for hook := range uint64(len(model.HookNames)) {
		for _, family := range families {
			if chain := r.Entry(family, hook); chain != nil {
				decided := c.sequence.Apply(c.Chain(chain), c.leaf(Outcome{Flow: Stop, Verdict: chain.Policy}))
				here := c.space.Set(model.All{model.Is(model.Hook, hook), model.Is(model.Family, family)}, nil)
				entries = append(entries, fdd.Rule{Match: here, Then: c.space.OnHook(decided, hook)})
			}
		}
	}
	return c.space.FirstMatch(c.leaf(Outcome{Flow: Stop}), entries...)
}

// Chain returns the diagram of a call to a chain: the packets that it returns carry on.
func (c *Compiler) Chain(chain *model.Chain) fdd.Node { return c.chain(chain).node }

func (c *Compiler) chain(chain *model.Chain) piece {
	p, ok := c.chains[chain]
	if !ok {
		p = c.merge(chain.Rules)
		p.node = c.redirect(p.node, Return, Next)
		c.chains[chain] = p
	}
	return p
}

// merge composes rules in a balanced tree, which keeps the intermediate diagrams small.
func (c *Compiler) merge(rules []*model.Rule) piece {
	switch len(rules) {
	case 0:
		return piece{}
	case 1:
		return c.rule(rules[0])
	}
	half := len(rules) / 2
	return c.then(c.merge(rules[:half]), c.merge(rules[half:]))
}

// then composes two pieces. Where the first has changed a packet, the second sees it changed.
func (c *Compiler) then(first, second piece) piece {
	seen := second.node
	if first.writes && second.reads {
		pending := c.space.Map(first.node, func(l fdd.Label) fdd.Label {
			if c.outcomes[l].Flow != Next {
				return untouched.Label()
			}
			return c.Pending(l)
		})
		var changed []fdd.Rule
		for _, part := range c.space.Parts(pending) {
			o := c.outcomes[part.Label]
			if after := c.space.After(second.node, o.Rewrite, o.Written); after != second.node {
				changed = append(changed, fdd.Rule{Match: part.Set, Then: after})
			}
		}
		seen = c.space.FirstMatch(second.node, changed...)
	}
	return piece{c.sequence.Apply(first.node, seen), first.writes || second.writes, first.reads || second.reads}
}

// After returns a diagram for packets that come with a [Compiler.Pending] outcome.
func (c *Compiler) After(pending fdd.Label, n fdd.Node) fdd.Node {
	o := c.outcomes[pending]
	return c.sequence.Apply(fdd.Leaf(pending), c.space.After(n, o.Rewrite, o.Written))
}

// Rule returns the diagram of one rule, with all that its target does.
func (c *Compiler) Rule(r *model.Rule) fdd.Node { return c.rule(r).node }

// Writes reports whether a rule, or its target, may change what later rules see.
func (c *Compiler) Writes(r *model.Rule) bool { return c.rule(r).writes }

// Reads reports whether a rule, or its target, may look at what earlier rules changed.
func (c *Compiler) Reads(r *model.Rule) bool { return c.rule(r).reads }

// Guard returns the diagram of a rule's steps alone. The packets that match have the flow Enter.
func (c *Compiler) Guard(r *model.Rule) fdd.Node {
	return c.steps(r.Steps, piece{node: c.leaf(Outcome{Flow: Enter})}).node
}

func (c *Compiler) rule(r *model.Rule) piece {
	p, ok := c.rules[r]
	if !ok {
		p = c.steps(r.Steps, c.action(r))
		c.rules[r] = p
	}
	return p
}

func (c *Compiler) action(r *model.Rule) piece {
	switch r.Action {
	case model.Decide:
		return piece{node: c.leaf(Outcome{Flow: Stop, Verdict: r.Verdict})}
	case model.Return:
		return piece{node: c.leaf(Outcome{Flow: Return})}
	case model.Jump:
		return c.chain(r.Target)
	case model.Goto:
		p := c.chain(r.Target)
		if _, ok := c.gotos[r.Target]; !ok {
			c.gotos[r.Target] = c.redirect(p.node, Next, Return)
		}
		p.node = c.gotos[r.Target]
		return p
	}
	return piece{}
}

// steps puts a rule's steps before its action.
func (c *Compiler) steps(steps []model.Step, action piece) piece {
	// Plain tests in a row are one set, which saves passing over the action's diagram for each.
	var sets []fdd.Node
	reads := false
	guarded := func(p piece) piece {
		return piece{c.space.Only(c.space.And(sets...), p.node, untouched), p.writes, p.reads || reads}
	}
	for i, step := range steps {
		var change piece
		switch step := step.(type) {
		case model.Test:
			if step.OnMiss == nil && step.Meters() == nil {
				sets, reads = append(sets, c.space.Set(step.Expr, c.numbers)), reads || looksBack(step)
				continue
			}
			return guarded(c.testWithEffects(step, steps[i+1:], action))
		case *model.Effect:
			change = c.effect(step)
		case model.Rewrite:
			change = piece{node: c.leaf(Outcome{Rewrite: step}), writes: true}
		}
		return guarded(c.then(change, c.steps(steps[i+1:], action)))
	}
	return guarded(action)
}

// testWithEffects compiles a test that consults a meter or has an effect when it fails, and what follows it.
func (c *Compiler) testWithEffects(test model.Test, rest []model.Step, action piece) piece {
	var miss piece
	if test.OnMiss != nil {
		miss = c.effect(test.OnMiss)
	}
	p := c.steps(rest, action)
	p = piece{c.space.Only(c.space.Set(test.Expr, c.numbers), p.node, miss.node), p.writes || miss.writes, p.reads || looksBack(test)}
	// Consulting a meter uses it up. It is recorded like an effect, so that a change in who consults it can be seen.
	for _, meter := range test.Meters() {
		consult := &model.Effect{Name: MeterEffect(c.numbers.Ask(meter, nil))}
		c.meters[consult.Name] = true
		p = c.then(c.effect(consult), p)
	}
	return p
}

// MeterEffect names the effect that stands for consulting a meter.
func MeterEffect(meter model.Question) string { return "consult " + meter.Word() }

// IsMeter reports whether firings stand for consulting a meter, and are no effects to report.
func (c *Compiler) IsMeter(fired model.Firings) bool {
	return len(fired) > 0 && c.meters[fired[0].Name]
}

// looksBack reports whether a test can be affected by earlier rules.
func looksBack(test model.Test) (found bool) {
	model.Walk(test.Expr, func(e model.Expr) {
		condition, isCondition := e.(*model.Condition)
		field, _ := model.FieldOf(e)
		found = found || field == model.Mark || isCondition && condition.Reads != ""
	})
	return found
}

func (c *Compiler) effect(e *model.Effect) piece {
	probe, ok := c.probes[e.Channel()]
	if !ok {
		probe = uint64(len(c.probes) + 1)
		c.probes[e.Channel()] = probe
	}
	var unseen Outcome
	if c.read[e.Writes] {
		unseen.Written = model.Once(e)
	}
	seen := unseen
	seen.Fired = model.Once(e)
	return piece{node: c.space.Only(c.space.Between(c.space.Probe, probe, probe), c.leaf(seen), c.leaf(unseen)), writes: c.read[e.Writes]}
}
