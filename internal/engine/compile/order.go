package compile

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// askQuestions settles the order of the questions, so that it does not depend on which rules get compiled.
func (c *Compiler) askQuestions() {
	rules := c.askingRules()
	for _, condition := range slices.Concat(rules...) {
		c.lives.noteRead(condition.Reads)
	}
	c.lives.noteWriters(c.space.Setting)
	var alone []*model.Condition
	for _, asking := range rules {
		// Conditions that are tested together go next to each other in the order.
		// Apart, n such pairs would take 2^n nodes.
		if len(asking) > 1 {
			c.ask(asking)
		} else {
			alone = append(alone, asking...)
		}
	}
	c.ask(alone)
}

// ask puts each of some conditions. Among many lists, the questions that it becomes after a write go right beside it.
func (c *Compiler) ask(conditions []*model.Condition) {
	const mostWriters = 3
	for _, condition := range conditions {
		c.space.Ask(condition)
		writers := c.lives.writers[condition.Reads]
		if !c.lives.areMany() || len(writers) > mostWriters {
			continue
		}
		histories := []model.Firings{nil}
		for _, e := range writers {
			for _, earlier := range histories {
				histories = append(histories, earlier.Then(model.Once(e)))
				c.space.AskAfter(condition, histories[len(histories)-1])
			}
		}
	}
}

// askingRules returns the conditions of each rule that has some, mostly in the order of the rules.
func (c *Compiler) askingRules() (all [][]*model.Condition) {
	const many = 16
	for path := range c.space.Setting.Paths() {
		// Of many rules that set a mark, the last one prevails. Unless their conditions come in reverse, and just
		// before those of the rules that look at the mark, the diagram has to remember the best match so far.
		var waiting [][]*model.Condition
		var written model.FieldSet
		for chain := range path.Reached() {
			own, overwriting := c.askingIn(chain)
			if written != 0 && slices.ContainsFunc(chain.Rules, func(r *model.Rule) bool { return r.Tested()&written != 0 }) {
				all, waiting, written = append(all, waiting...), nil, 0
			}
			if len(overwriting) < many {
				all = append(all, own...)
				continue
			}
			slices.Reverse(own)
			waiting = append(own, waiting...)
			for _, rule := range overwriting {
				written |= rule.Written()
			}
		}
		all = append(all, waiting...)
	}
	return all
}

// askingIn returns the conditions of each rule of a chain that has some, and those of these rules that rewrite and carry on.
func (c *Compiler) askingIn(chain *model.Chain) (asking [][]*model.Condition, overwriting []*model.Rule) {
	for _, rule := range chain.Rules {
		conditions := c.conditionsOf(rule)
		if conditions == nil {
			continue
		}
		if asking = append(asking, conditions); rule.Action == model.Continue && rule.Written() != 0 {
			overwriting = append(overwriting, rule)
		}
	}
	return asking, overwriting
}

func (c *Compiler) conditionsOf(rule *model.Rule) (conditions []*model.Condition) {
	rule.EachCondition(func(condition *model.Condition) {
		if !c.space.Setting.Sleeps(condition) {
			conditions = append(conditions, condition)
		}
	})
	return conditions
}
