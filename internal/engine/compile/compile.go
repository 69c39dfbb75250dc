// Package compile turns chains into decision diagrams whose leaves are outcomes.
//
// Each chain is compiled once, however often it is called. Leaves do not list all the
// effects of a packet, for n logging rules could make 2^n such lists. Instead the diagram
// has one more field, the probe, which selects a channel of effects; a leaf tells what
// fired on that channel. Probe 0 selects none.
package compile

import (
	"cmp"
	"sync"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/model"
)

// A Compiler compiles the rulesets that it was made for into one space.
type Compiler struct {
	space *packets.Space
	lives *lives
	// unread returns the fields that only record what was done to a packet, and that no rule looks at.
	unread func() model.FieldSet

	outcomes []Outcome
	leaves   map[outcomeKey]fdd.Node
	followed map[[2]fdd.Node]fdd.Node
	sequence *fdd.Operator
	composed map[[2]piece]fdd.Node

	isWatched func(channel string) bool // or nil, for all
	probes    map[string]uint64         // by channel

	scope   *scope.Scope
	twins   map[*model.Chain]*model.Chain
	seen    map[*scope.Stage]fdd.Node
	callers map[*model.Chain][]*model.Rule // once they are needed

	rules  map[*model.Rule]piece
	plain  map[string]piece // by the key of a rule
	chains map[*model.Chain]piece
	gotos  map[*model.Chain]fdd.Node
	ways   map[*model.Chain][]fdd.Node
	spans  map[span]piece
	seenBy map[[2]fdd.Node]fdd.Node // by a pending outcome and a diagram
	listed map[*model.Chain][]*model.Rule

	// The following fields serve the diagrams that [Reach] calls ways.
	outside        fdd.Node
	either, unless *fdd.Operator
	gates          map[*model.Rule]piece
	// gone is nil unless a [Thinning] takes rules out.
	gone map[*model.Rule]bool
}

// A piece is the diagram of some rules, with what is needed to compose it cheaply.
type piece struct {
	node fdd.Node
	// writes and reads hold the fields that the rules may change, and may look at.
	writes, reads model.FieldSet
	// returns says that a leaf may have the flow Return.
	returns bool
}

// stores is an extra bit in the field sets of a piece, which stands for all stores.
const stores model.FieldSet = 1 << model.FieldCount

// New returns a compiler for the rulesets that the space was made for.
func New(space *packets.Space) *Compiler {
	c := &Compiler{
		space: space, lives: newLives(),
		leaves: map[outcomeKey]fdd.Node{}, followed: map[[2]fdd.Node]fdd.Node{}, composed: map[[2]piece]fdd.Node{},
		probes: map[string]uint64{},
		twins:  map[*model.Chain]*model.Chain{}, seen: map[*scope.Stage]fdd.Node{}, plain: map[string]piece{}, spans: map[span]piece{},
		rules: map[*model.Rule]piece{}, chains: map[*model.Chain]piece{},
		gotos: map[*model.Chain]fdd.Node{}, ways: map[*model.Chain][]fdd.Node{},
		seenBy: map[[2]fdd.Node]fdd.Node{}, listed: map[*model.Chain][]*model.Rule{}, gates: map[*model.Rule]piece{},
	}
	c.unread = sync.OnceValue(func() model.FieldSet { return unreadFields(space.Setting) })
	c.sequence = space.NewOperator(c.follow)
	c.leaf(Outcome{})
	c.defineWays()
	c.askQuestions()
	return c
}

// Chain returns the diagram of a call to a chain: the packets that it returns carry on.
func (c *Compiler) Chain(chain *model.Chain) fdd.Node { return c.chain(chain).node }

// Compiled is like [Compiler.Chain], but compiles nothing, so that several goroutines may call it. A chain that was not needed decides no packet.
func (c *Compiler) Compiled(chain *model.Chain) fdd.Node {
	return c.chains[cmp.Or(c.twins[chain], chain)].node
}

func (c *Compiler) chain(chain *model.Chain) piece {
	chain = cmp.Or(c.twins[chain], chain)
	p, ok := c.chains[chain]
	if !ok {
		p = c.inScope(chain)
		if p.writes&stores != 0 {
			p = c.keeping(p, c.settledLives().afterChain[chain])
		}
		if !chain.Inline && p.returns {
			p.node, p.returns = c.redirect(p.node, Return, Next), false
		}
		c.chains[chain] = p
	}
	return p
}

// fold composes, in a balanced tree, the pieces of some rules in runs of a given length. That keeps the intermediate diagrams small.
func (c *Compiler) fold(rules []*model.Rule, run int, pieces []piece) piece {
	switch len(pieces) {
	case 0:
		return piece{}
	case 1:
		return pieces[0]
	}
	half := len(pieces) / 2
	return c.ending(c.then(c.fold(rules[:half*run], run, pieces[:half]), c.fold(rules[half*run:], run, pieces[half:])), rules[len(rules)-1])
}

// Seen returns what a diagram or a set says of packets that come with a [Compiler.Pending] outcome.
func (c *Compiler) Seen(pending fdd.Label, n fdd.Node) fdd.Node {
	key := [2]fdd.Node{fdd.Leaf(pending), n}
	if _, known := c.seenBy[key]; !known {
		c.seenBy[key] = c.space.After(n, c.outcomes[pending].Rewrite, c.outcomes[pending].Written)
	}
	return c.seenBy[key]
}

// After returns a diagram as it applies to packets that come with a [Compiler.Pending] outcome. The outcomes of the result
// include the pending outcome.
func (c *Compiler) After(pending fdd.Label, n fdd.Node) fdd.Node {
	return c.sequence.Apply(fdd.Leaf(pending), c.Seen(pending, n))
}

// Through returns the diagram of one rule, with all that its target does, for packets that come with a [Compiler.Pending] outcome.
func (c *Compiler) Through(pending fdd.Label, r *model.Rule) fdd.Node {
	return c.restore(c.After(pending, c.rule(r).node), r)
}

// Rule returns the diagram of one rule that is not on a path, with all that its target does.
func (c *Compiler) Rule(r *model.Rule) fdd.Node { return c.rule(r).node }

// Touched returns the packets that a rule, or its target, does anything to.
func (c *Compiler) Touched(r *model.Rule) fdd.Node {
	return c.space.Where(c.rule(r).node, func(l fdd.Label) bool { return l != untouched.Label() })
}

// Writes reports whether a rule, or its target, may change what later rules see.
func (c *Compiler) Writes(r *model.Rule) bool { return c.rule(r).writes != 0 }

// Affects reports whether what one rule changes may matter to another.
func (c *Compiler) Affects(earlier, later *model.Rule) bool {
	return c.rule(earlier).writes&c.rule(later).reads != 0
}

// Guard returns the diagram of a rule's steps alone. The packets that match have the flow Enter.
func (c *Compiler) Guard(r *model.Rule) fdd.Node {
	return c.steps(r.Steps, piece{node: c.leaf(Outcome{Flow: Enter})}).node
}

// Matching returns the packets that pass all the tests of a rule, if they come to it as they arrived.
func (c *Compiler) Matching(r *model.Rule) fdd.Node {
	if _, plain := r.Plain(); plain {
		return c.steps(r.Steps, piece{node: fdd.Full}).node
	}
	return c.space.Where(c.Guard(r), func(l fdd.Label) bool { return c.outcomes[l].Flow == Enter })
}

func (c *Compiler) rule(r *model.Rule) piece {
	if tested, plain := r.Plain(); plain && r.Target == nil {
		return c.plainRule(r, tested)
	}
	p, ok := c.rules[r]
	if !ok {
		p = c.steps(r.Steps, c.action(r))
		c.rules[r] = p
	}
	return p
}

// plainRule compiles a plain rule. All rules with the same key share the result.
func (c *Compiler) plainRule(r *model.Rule, tested model.FieldSet) piece {
	p, ok := c.plain[r.Key()]
	if !ok {
		p = c.action(r)
		tests := make([]model.Expr, 0, 8)
		for _, step := range r.Steps {
			tests = append(tests, step.(model.Test).Expr)
		}
		p.node, p.reads = c.space.If(tests, p.node), tested
		c.plain[r.Key()] = p
	}
	return p
}

func (c *Compiler) action(r *model.Rule) piece {
	switch r.Action {
	case model.Decide:
		return piece{node: c.leaf(Outcome{Flow: Stop, Verdict: r.Verdict})}
	case model.Return:
		return piece{node: c.leaf(Outcome{Flow: Return}), returns: true}
	case model.Jump:
		return c.chain(r.Target)
	case model.Goto:
		p := c.chain(r.Target)
		if _, ok := c.gotos[r.Target]; !ok {
			c.gotos[r.Target] = c.redirect(p.node, Next, Return)
		}
		p.node, p.returns = c.gotos[r.Target], true
		return p
	case model.Traverse:
		return c.traverse(r.Target)
	case model.Restore:
		return piece{node: c.leaf(Outcome{Flow: Enter}), writes: r.Fields}
	}
	return piece{}
}

// steps puts a rule's steps before its action.
func (c *Compiler) steps(steps []model.Step, action piece) piece {
	// Plain tests in a row are one set, which saves passing over the action's diagram for each.
	var tests []model.Expr
	var reads model.FieldSet
	guarded := func(p piece) piece {
		return piece{c.space.If(tests, p.node), p.writes, p.reads | reads, p.returns}
	}
	for i, step := range steps {
		var change piece
		switch step := step.(type) {
		case model.Test:
			if !step.HasEffect() {
				tests, reads = append(tests, step.Expr), reads|looksAt(step.Expr)
				continue
			}
			return guarded(c.testWithEffects(step, steps[i+1:], action))
		case *model.Effect:
			change = c.effect(step)
		case model.Change:
			if step.Rewrite.Written()&translations != 0 {
				step.Rewrite = step.Rewrite.Only(^c.unread())
			}
			if step.Rewrite.IsZero() {
				continue
			}
			node := c.space.Only(c.space.Set(step.If), c.leaf(Outcome{Rewrite: step.Rewrite}), untouched)
			change = piece{node: node, writes: step.Rewrite.Written(), reads: looksAt(step.If) | step.Rewrite.Sees()}
		}
		return guarded(c.then(change, c.steps(steps[i+1:], action)))
	}
	return guarded(action)
}

// looksAt returns the fields, and the stores, that a test depends on.
func looksAt(test model.Expr) model.FieldSet {
	reads := model.Sees(test)
	model.Walk(test, func(e model.Expr) {
		if condition := model.ConditionOf(e); condition != nil && !condition.Reads.IsNone() {
			reads |= stores
		}
	})
	return reads
}
