package diff

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
)

// orderLimits finds the limits whose bound was edited. It returns the packets that respect their order: one that is within the
// tighter limit is within the looser.
func (c *comparison) orderLimits() fdd.Node {
	seen := map[[2]string]bool{}
	c.replaced = map[string]bool{}
	var facts []fdd.Node
	for item := range c.items {
		if item.Edit != align.Edited {
			continue
		}
		c.noteReplaced(item)
		before, after := limitsOf(item.Old), limitsOf(item.New)
		for i := 0; len(before) == len(after) && i < len(after); i++ {
			old, new := c.setting.Ask(before[i]), c.setting.Ask(after[i])
			pair := [2]string{old.Word(), new.Word()}
			if pair[0] != pair[1] && !seen[pair] && old.Limit.IsWithin(new.Limit) != new.Limit.IsWithin(old.Limit) {
				seen[pair] = true
				facts, c.limits = append(facts, c.inOrder(old, new)), append(c.limits, [2]model.Question{old, new})
			}
		}
	}
	return c.space.And(facts...)
}

func limitsOf(rule *model.Rule) (limits []*model.Condition) {
	rule.EachCondition(func(own *model.Condition) {
		if own.Limit != nil && !slices.Contains(limits, own) {
			limits = append(limits, own)
		}
	})
	return limits
}

// inOrder returns the packets that respect the order of two limits, wherever both are asked after the same writes.
func (c *comparison) inOrder(tight, loose model.Question) fdd.Node {
	if !tight.Limit.IsWithin(loose.Limit) {
		tight, loose = loose, tight
	}
	facts := fdd.Full
	for _, q := range c.space.Variants(tight) {
		for _, other := range c.space.Variants(loose) {
			if q.After.Word() == other.After.Word() && q.Given.Word() == other.Given.Word() {
				overTight := c.space.Not(c.space.Answering(q, q.Limit.Within()))
				facts = c.space.And(facts, c.space.Or(overTight, c.space.Answering(other, other.Limit.Within())))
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
