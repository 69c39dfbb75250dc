package compile

import (
	"cmp"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// entering returns a set that holds the packets which can be sent to a chain, at any of its rules. It is worth finding only
// for a chain with many translations, each of which would otherwise ask whether a packet has its address already.
func (c *Compiler) entering(chain *model.Chain, rules []*model.Rule) fdd.Node {
	const many = 16
	if chain.Base != nil || c.scope == nil || len(rules) < many {
		return fdd.Full
	}
	writers := 0
	for _, rule := range rules {
		if _, isPlain := rule.Plain(); (!isPlain || rule.Target != nil) && c.rule(rule).writes&model.Headers != 0 {
			writers++
		}
	}
	if writers < many {
		return fdd.Full
	}
	unsteady := c.writtenOnTheWay(rules)
	var calls model.Any
	for _, caller := range c.callersOf(chain) {
		var tests model.All
		for _, step := range caller.Steps {
			test, _ := step.(model.Test)
			if in, isIn := test.Expr.(model.In); isIn && !(unsteady | caller.Written()).Has(in.Field) {
				tests = append(tests, in)
			}
		}
		calls = append(calls, tests)
	}
	if calls == nil {
		return fdd.Full
	}
	return c.space.Set(calls)
}

// writtenOnTheWay returns the fields that some rules change in packets which go on to the next rule.
func (c *Compiler) writtenOnTheWay(rules []*model.Rule) (written model.FieldSet) {
	for _, rule := range rules {
		for n := range c.space.Nodes(c.rule(rule).node) {
			if n.IsLeaf() && c.outcomes[n.Label()].Flow == Next {
				written |= c.outcomes[n.Label()].Rewrite.Written()
			}
		}
	}
	return written
}

// callersOf returns the rules that call a chain, or another that shares its diagram.
func (c *Compiler) callersOf(chain *model.Chain) []*model.Rule {
	if c.callers == nil {
		c.callers = map[*model.Chain][]*model.Rule{}
		for rule := range c.space.Setting.Rules() {
			if callee := cmp.Or(c.twins[rule.Target], rule.Target); callee != nil {
				c.callers[callee] = append(c.callers[callee], rule)
			}
		}
	}
	return c.callers[chain]
}
