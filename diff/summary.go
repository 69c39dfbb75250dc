package diff

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/model"
)

// summarise tells a group in one line. set holds its packets in a space of the group's own.
func (c *comparison) summarise(space *packets.Space, set fdd.Node, parts []fdd.Node, g *group, sets fateSets) Summary {
	own := func(shared, within fdd.Node) fdd.Node { return space.Copy(c.space.Space, shared, within, fdd.Empty) }
	possible := own(c.possible, space.At(g.place))
	f := summary.Finding{
		Space: space, Place: g.place, Packets: space.And(set, possible), Possible: possible,
		Direction: map[Kind]summary.Direction{Opened: summary.Opened, Closed: summary.Closed}[g.kind],
		Unchanged: func(within fdd.Node) (refused, passed fdd.Node) {
			return own(sets.refused, within), own(sets.passed, within)
		},
		Changed: func(within fdd.Node) fdd.Node { return own(sets.changed, within) },
		Decided: func(chain *model.Chain, refuses bool, within fdd.Node) fdd.Node {
			return space.Where(space.Copy(c.space.Space, c.compiler.Compiled(chain), within, packets.Nobody), func(l fdd.Label) bool {
				return l != packets.Nobody.Label() && c.compiler.Outcome(l).Flow == compile.Stop && c.compiler.Outcome(l).Verdict.Refuses() == refuses
			})
		},
		Old: c.old, New: c.new, Cause: model.Source{File: g.cause.Line.File}, Runs: []*model.Run{g.old, g.new}, Parts: parts, Limits: c.limits, Replaced: c.replaced,
	}
	return Summary(summary.Of(f))
}

// fateSets divide the packets that were compared: both versions refuse them, both let them pass, or only one does.
type fateSets struct{ refused, passed, changed fdd.Node }

func (c *comparison) fateSets() fateSets {
	where := func(want func(wasRefused, isRefused bool) bool) fdd.Node {
		return c.space.And(c.chosen, c.where(func(t transition) bool { return want(t.old.verdict.Refuses(), t.new.verdict.Refuses()) }))
	}
	return fateSets{
		refused: where(func(was, is bool) bool { return was && is }),
		passed:  where(func(was, is bool) bool { return !was && !is }),
		changed: where(func(was, is bool) bool { return was != is }),
	}
}

// orderLimits finds the limits whose bound was edited, and returns what follows: a packet within the tighter is within the looser.
func (c *comparison) orderLimits() (facts model.All) {
	seen := map[string]bool{}
	c.replaced = map[string]bool{}
	for _, family := range c.setting.Families {
		for _, p := range c.alignments[family].Pairs {
			for _, item := range p.Items {
				if item.Edit != align.Edited {
					continue
				}
				c.noteReplaced(item)
				before, after := item.Old.Meters(), item.New.Meters()
				for i := 0; len(before) == len(after) && i < len(after); i++ {
					old, new := c.setting.Ask(before[i]), c.setting.Ask(after[i])
					fact := orderOf(before[i], after[i])
					if fact != nil && old.Word() != new.Word() && !seen[old.Word()+" "+new.Word()] {
						seen[old.Word()+" "+new.Word()] = true
						facts, c.limits = append(facts, fact), append(c.limits, [2]model.Question{old, new})
					}
				}
			}
		}
	}
	return facts
}

// noteReplaced notes the conditions of an edited rule that has lost some and gained others.
func (c *comparison) noteReplaced(item align.Item) {
	_, wasPlain := item.Old.Plain()
	if _, isPlain := item.New.Plain(); wasPlain || isPlain {
		return
	}
	namesIn := func(rule *model.Rule) (names []string) {
		rule.EachCondition(func(own *model.Condition) { names = append(names, c.setting.Condition(own).Name) })
		return names
	}
	old, new := namesIn(item.Old), namesIn(item.New)
	lost := slices.DeleteFunc(slices.Clone(old), func(name string) bool { return slices.Contains(new, name) })
	gained := slices.DeleteFunc(new, func(name string) bool { return slices.Contains(old, name) })
	for _, name := range slices.Concat(lost, gained) {
		c.replaced[name] = c.replaced[name] || len(lost) > 0 && len(gained) > 0
	}
}

// orderOf returns nil unless one of two conditions is a tighter limit of the same kind than the other.
func orderOf(a, b *model.Condition) model.Expr {
	switch {
	case a.Limit == nil || b.Limit == nil || a.Limit.IsWithin(b.Limit) == b.Limit.IsWithin(a.Limit):
		return nil
	case a.Limit.IsWithin(b.Limit):
		return model.Any{model.Not{Expr: a}, b}
	}
	return model.Any{model.Not{Expr: b}, a}
}
