package diff

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// maxChecked bounds the rules that decidesAll looks at in one comparison, which would otherwise be
// findings times rules. Past it, a report says "e.g." where it might have been more definite.
const maxChecked = 1 << 18

// decidesAll reports whether all the group's packets are known to end, in one ruleset, where the example did.
func (c *comparison) decidesAll(g *group, r *model.Ruleset, run *model.Run) bool {
	space, pass := c.space, run.Decider()
	if edit := g.cause.Edit; (edit == Added || edit == Removed) && g.cause.Line == lineOf(run.Line()) && run.Verdict.Refuses() {
		return true // it is the cause because the packets match it
	}
	if space.Overlaps(g.packets, c.fates.irregular) {
		return false
	}
	for _, family := range c.setting.Families {
		set := space.And(g.packets, space.Set(model.Is(model.Family, family)))
		if set == fdd.Empty {
			continue
		}
		if pass == nil {
			return g.kind != Effect && set == g.packets // whether a chain would decide depends on the hook and the family alone
		}
		// Each family has its own copy of a chain.
		path := c.setting.Path(r, family)
		at := slices.IndexFunc(path.Rules, func(rule *model.Rule) bool { return sameLine(rule, pass.Entry) })
		if at < 0 {
			return false
		}
		way := c.compiler.Ways(path)[at]
		if c.ways[way] == nil {
			c.ways[way] = space.Parts(way)
		}
		for _, part := range c.ways[way] {
			if space.Overlaps(set, part.Set) && (c.compiler.Outcome(part.Label).Flow != compile.Next || !c.endsAlike(set, part, path.Rules[at], pass.Stack)) {
				return false
			}
		}
	}
	return true
}

func sameLine(a, b *model.Rule) bool {
	return a == b || a.Source == b.Source && a.Action == b.Action && (a.Target == nil || a.Target.Name == b.Target.Name)
}

// endsAlike reports whether all packets of a set that come with one pending outcome enter a base chain and take the same rules in it.
func (c *comparison) endsAlike(set fdd.Node, pending packets.Part, entry *model.Rule, stack []*model.Rule) bool {
	space := c.space
	meets := func(n fdd.Node) bool {
		return space.Overlaps(set, space.And(pending.Set, c.compiler.Seen(pending.Label, n)))
	}
	misses := func(rule *model.Rule) bool { return meets(space.Not(c.ending(c.compiler.Guard(rule)))) }
	chain := entry.Target
	if misses(entry) {
		return false
	} else if len(stack) == 0 {
		return !meets(c.ending(c.compiler.Chain(chain)))
	}
	if c.checked > maxChecked {
		return false
	}
	var writers []*model.Rule
	for _, taken := range stack {
		rules := c.compiler.Met(chain)
		at := slices.Index(rules, taken)
		if at < 0 {
			at = slices.IndexFunc(rules, func(rule *model.Rule) bool { return sameLine(rule, taken) })
		}
		if at < 0 || misses(rules[at]) {
			return false
		}
		for i, rule := range rules[:at+1] {
			if c.checked += 1 + len(writers); c.checked > maxChecked {
				return false
			}
			if slices.ContainsFunc(writers, func(writer *model.Rule) bool { return c.compiler.Affects(writer, rule) }) {
				return false // it sees packets other than those of the set
			}
			if i < at && meets(c.ending(c.compiler.Rule(rule))) {
				return false
			}
			if c.compiler.Writes(rule) {
				writers = append(writers, rule)
			}
		}
		chain = rules[at].Target
	}
	return true
}
