package diff

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/model"
)

// summarise tells a group in one line. set holds its packets in a space of the group's own.
func (c *comparison) summarise(space *packets.Space, set fdd.Node, parts []fdd.Node, g *group, sets fateSets) summary.Summary {
	own := func(shared, within fdd.Node) fdd.Node { return space.Borrow(c.space, shared, within) }
	possible := own(c.possible, space.At(g.place))
	f := summary.Finding{
		Space: space, Place: g.place, Packets: space.And(set, possible), Possible: possible,
		Direction: map[Kind]summary.Direction{Opened: summary.Opened, Closed: summary.Closed}[g.kind],
		Unchanged: func(within fdd.Node) (refused, passed fdd.Node) {
			return own(sets.refused, within), own(sets.passed, within)
		},
		Changed: func(within fdd.Node) fdd.Node { return own(sets.changed, within) },
		Opened:  func(within fdd.Node) fdd.Node { return own(sets.opened, within) },
		Decided: func(chain *model.Chain, refuses bool, within fdd.Node) fdd.Node {
			return space.Where(space.Copy(c.space.Space, c.compiler.Compiled(chain), within, packets.Nobody), func(l fdd.Label) bool {
				return l != packets.Nobody.Label() && c.compiler.Outcome(l).Flow == compile.Stop && c.compiler.Outcome(l).Verdict.Refuses() == refuses
			})
		},
		Old: c.old, New: c.new, Cause: model.Source{File: g.cause.Line.File}, Edited: slices.Concat(c.edited[g.cause.Line], c.edited[g.cause.Before]), Runs: []*model.Run{g.old, g.new}, Parts: parts, Limits: c.limits, Replaced: c.replaced,
		MayOverlap: c.old.IsShut, IsOfEffects: g.kind == Effect,
	}
	return summary.Of(f)
}

func publicSummary(s summary.Summary) Summary {
	return Summary{Text: s.Text, Exact: s.Exact, Only: s.Only, Further: s.Further, Varies: s.Fates > 1}
}

// rulesOfEdits maps the line of each rule that has changed to that rule, in both versions.
func (c *comparison) rulesOfEdits() map[Line][]*model.Rule {
	rules := map[Line][]*model.Rule{}
	for item := range c.items {
		for _, rule := range []*model.Rule{item.Old, item.New} {
			if rule != nil && item.Changed() {
				rules[lineOf(rule.Source)] = append(rules[lineOf(rule.Source)], rule)
			}
		}
	}
	return rules
}

// An outcomeSet gathers the parts of a finding that are told in one line.
type outcomeSet struct {
	keys  []string
	parts []fdd.Node
}

// add takes packets with one pair of fates. Where their destination changes, it does not matter whether they are masqueraded too.
func (o *outcomeSet) add(space *packets.Space, t transition, part fdd.Node) {
	destination := model.Destinations | model.Fields(model.DstPort)
	if t.old.rewrite.Only(destination).Word() != t.new.rewrite.Only(destination).Word() {
		others := ^(model.Sources | model.Fields(model.SrcPort, model.SNATed, model.Bound))
		t.old.rewrite, t.new.rewrite = t.old.rewrite.Only(others), t.new.rewrite.Only(others)
	}
	key := t.old.word() + " " + t.new.word()
	if i := slices.Index(o.keys, key); i >= 0 {
		o.parts[i] = space.Or(o.parts[i], part)
	} else {
		o.keys, o.parts = append(o.keys, key), append(o.parts, part)
	}
}

const mostOutcomes = 3

// tellOutcomes gives a finding a line for each of its parts, so that opposite changes are not told as one.
func (c *comparison) tellOutcomes(space *packets.Space, parts []fdd.Node, g *group, sets fateSets) error {
	const mostParts = 12
	if len(parts) > mostParts {
		return nil
	}
	var outcomes []Outcome
	for _, part := range parts {
		possible := space.Copy(c.space.Space, c.possible, part, fdd.Empty)
		if possible == fdd.Empty {
			continue
		}
		own := &group{kind: g.kind, place: g.place, cause: g.cause}
		if err := c.findExample(space, possible, part, own); err != nil {
			return err
		}
		if told := c.summarise(space, part, nil, own, sets); told.Only == g.finding.Summary.Only {
			outcomes = append(outcomes, Outcome{publicSummary(told), own.finding.Example.Old, own.finding.Example.New})
		}
		if len(outcomes) > mostOutcomes {
			return nil
		}
	}
	g.finding.Outcomes = outcomes
	return nil
}

// fateSets divide the packets that were compared: both versions refuse them, both let them pass, or only one does.
type fateSets struct{ refused, passed, changed, opened fdd.Node }

func (c *comparison) fateSets() fateSets {
	where := func(want func(wasRefused, isRefused bool) bool) fdd.Node {
		return c.space.And(c.chosen, c.where(func(t transition) bool { return want(t.old.verdict.Refuses(), t.new.verdict.Refuses()) }))
	}
	return fateSets{
		refused: where(func(was, is bool) bool { return was && is }),
		passed:  where(func(was, is bool) bool { return !was && !is }),
		changed: where(func(was, is bool) bool { return was != is }),
		opened:  where(func(was, is bool) bool { return was && !is }),
	}
}
