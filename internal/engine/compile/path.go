package compile

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// Ruleset returns the diagram of a whole ruleset. Every packet stops in it, with the part of its rewrite that lasts.
func (c *Compiler) Ruleset(r *model.Ruleset) fdd.Node {
	var families []fdd.Rule
	for _, family := range c.space.Setting.Families {
		ways := c.Ways(c.space.Setting.Path(r, family))
		families = append(families, fdd.Rule{Match: c.space.Set(model.Is(model.Family, family)), Then: c.finish(ways[len(ways)-1])})
	}
	return c.space.FirstMatch(c.leaf(Outcome{Flow: Stop}), families...)
}

// Ways returns, for each rule of a path and for its end, the diagram of all that comes before.
// The rules are composed from the left, since only there is it known what a packet was on arrival.
func (c *Compiler) Ways(path *model.Chain) []fdd.Node {
	if ways, ok := c.ways[path]; ok {
		return ways
	}
	matters := c.rulesThatMatter(path)
	var way piece
	ways := []fdd.Node{untouched}
	for i, rule := range path.Rules {
		if matters[i] {
			way = c.ending(c.then(way, c.rule(rule)), rule)
			way.node = c.restore(way.node, rule)
		}
		ways = append(ways, way.node)
	}
	c.ways[path] = ways
	return ways
}

// rulesThatMatter tells which rules of a path are compiled. A step that the kernel takes between the chains is left out if no
// rule can see its result.
func (c *Compiler) rulesThatMatter(path *model.Chain) []bool {
	matters := make([]bool, len(path.Rules))
	var wanted model.FieldSet
	for i, rule := range path.Rules {
		matters[i] = !c.Skips(path, rule)
		if matters[i] && rule.Action == model.Traverse {
			wanted |= c.rule(rule).writes&model.Lasting | model.Fields(model.RouteMark)
		}
	}
	for i, rule := range slices.Backward(path.Rules) {
		matters[i] = matters[i] && (rule.Action != model.Continue || rule.Written()&wanted != 0)
		if matters[i] {
			wanted |= c.rule(rule).reads
		}
	}
	return matters
}

// traverse compiles a base chain with its policy. The packets that it does not refuse carry on.
func (c *Compiler) traverse(base *model.Chain) piece {
	p := c.chain(base)
	p.node = c.relabel(p.node, func(o Outcome) Outcome {
		if o.Flow == Next {
			o.Verdict = base.Policy
		}
		o.Flow = Next
		if o.Verdict.Refuses() {
			o.Flow = Stop
		}
		return o
	})
	return p
}

// restore completes a diagram that ends with the given rule. It only has work to do if the rule's action is Restore.
func (c *Compiler) restore(n fdd.Node, last *model.Rule) fdd.Node {
	if last.Action != model.Restore {
		return n
	}
	return c.relabel(n, func(o Outcome) Outcome {
		if o.Flow == Enter {
			o.Flow, o.Rewrite = Next, o.Rewrite.Only(^last.Fields)
		}
		return o
	})
}

func (c *Compiler) finish(n fdd.Node) fdd.Node {
	outlives := false
	n = c.relabel(n, func(o Outcome) Outcome {
		o.Flow, o.Written, o.Rewrite = Stop, nil, o.Rewrite.Lasting()
		outlives = outlives || o.Verdict.Refuses() && !o.Rewrite.IsZero()
		return o
	})
	if !outlives {
		return n
	}
	return c.space.Only(c.space.Set(model.Is(model.State, model.New)), c.relabel(n, func(o Outcome) Outcome {
		if o.Verdict.Refuses() {
			o.Rewrite = model.Rewrite{}
		}
		return o
	}), n)
}
