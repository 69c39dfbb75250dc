package netfilter

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// FitToHooks makes the rules of a table do nothing where they ask for a route, or work on a connection, that is not there yet.
// Rules on the hooks where they belong stay as they are.
func FitToHooks(t *model.Table) {
	beforeRouting := chainsBehind(t, func(b *model.Base) bool { return b.PrecedesRouting() })
	onInput := chainsBehind(t, func(b *model.Base) bool { return b.Point == model.AtInput })
	beforeTracking := chainsBehind(t, (*model.Base).PrecedesTracking)
	afterTracking := chainsBehind(t, func(b *model.Base) bool { return !b.PrecedesTracking() })
	for _, c := range t.Chains {
		// Neither before routing nor on input is there an output interface, so no test tells the two apart.
		if beforeRouting[c] && !onInput[c] {
			requireRoutes(c)
		}
		if beforeTracking[c] {
			limitEffects(c, model.Tracked)
		}
		if afterTracking[c] {
			limitEffects(c, AwaitsTracking)
		}
	}
}

// chainsBehind returns some of a table's base chains, and the chains that those call.
func chainsBehind(t *model.Table, isWanted func(*model.Base) bool) map[*model.Chain]bool {
	found := map[*model.Chain]bool{}
	for _, c := range t.Chains {
		if c.Base != nil && isWanted(c.Base) {
			c.AddReach(found)
		}
	}
	return found
}

func requireRoutes(c *model.Chain) {
	needsRoute := func(step model.Step) (needs bool) {
		if test, isTest := step.(model.Test); isTest {
			model.Walk(test.Expr, func(e model.Expr) {
				needs = needs || model.ConditionOf(e) != nil && model.ConditionOf(e).NeedsRoute
			})
		}
		return needs
	}
	// A packet from the host itself keeps the route that it was sent by.
	isRouted := model.Test{Expr: model.Any{model.Looped, HasInterface(model.OutInterface)}}
	for at, rule := range c.Rules {
		if i := slices.IndexFunc(rule.Steps, needsRoute); i >= 0 {
			c.Rules[at] = rule.WithSteps(slices.Insert(slices.Clone(rule.Steps), i, model.Step(isRouted)))
		}
	}
}

// limitEffects keeps the effects that need something from the packets that lack it. The rest of their rules still applies.
func limitEffects(c *model.Chain, needed model.Expr) {
	isLimited := func(step model.Step) bool {
		e, isEffect := step.(*model.Effect)
		return isEffect && e.Needs != nil && model.Alike(e.Needs, needed)
	}
	hasLimited := func(rule *model.Rule) bool { return slices.ContainsFunc(rule.Steps, isLimited) }
	if !slices.ContainsFunc(c.Rules, hasLimited) {
		return
	}
	var rules []*model.Rule
	for _, rule := range c.Rules {
		if hasLimited(rule) {
			without := slices.DeleteFunc(slices.Clone(rule.Steps), isLimited)
			rules = append(rules, rule.With(model.Not{Expr: needed}, without), rule.With(needed, rule.Steps))
		} else {
			rules = append(rules, rule)
		}
	}
	c.Rules = rules
}
