package align

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// PairMeters decides which meters of the old version live on in the new version. It pairs them in the setting, and returns the partners.
//
// Meters of aligned rules are paired first, then meters of equal rules in other chains, then any two meters that are
// alike. Each round keeps the order of the file.
func (a *Alignment) PairMeters(setting *model.Setting) []*model.Condition {
	var paired []*model.Condition
	if !setting.HasMeters() {
		return nil
	}
	taken := map[*model.Condition]bool{}
	nameOf := func(c *model.Condition) string { return setting.Condition(c).Name }
	pair := func(old *model.Condition, candidates []*model.Condition) []*model.Condition {
		if taken[old] {
			return candidates
		}
		for len(candidates) > 0 && taken[candidates[0]] {
			candidates = candidates[1:]
		}
		i := slices.IndexFunc(candidates, func(m *model.Condition) bool { return !taken[m] && nameOf(m) == nameOf(old) })
		if i < 0 {
			return candidates
		}
		partner := candidates[i]
		setting.Pair(old, partner)
		taken[old], taken[partner] = true, true
		paired = append(paired, partner)
		return candidates[i+1:]
	}
	for _, p := range a.Pairs {
		for _, item := range p.Items {
			if item.InNew && item.Old != nil {
				for _, old := range item.Old.Meters() {
					pair(old, item.New.Meters())
				}
			}
		}
	}
	for _, group := range []func(*model.Rule) string{
		(*model.Rule).Key,
		func(*model.Rule) string { return "" },
	} {
		candidates := map[[2]string][]*model.Condition{}
		for rule := range model.Rules(slices.Values(a.new)) {
			for _, m := range rule.Meters() {
				key := [2]string{nameOf(m), group(rule)}
				candidates[key] = append(candidates[key], m)
			}
		}
		for rule := range model.Rules(slices.Values(a.old)) {
			for _, old := range rule.Meters() {
				key := [2]string{nameOf(old), group(rule)}
				candidates[key] = pair(old, candidates[key])
			}
		}
	}
	return paired
}

// MetersAgree reports whether each rule that stays in its place with the same parts has the same meters too.
func (a *Alignment) MetersAgree(setting *model.Setting) bool {
	same := func(old, new *model.Condition) bool {
		return setting.Ask(old).Occurrence == setting.Ask(new).Occurrence
	}
	if !setting.HasMeters() {
		return true
	}
	for _, p := range a.Pairs {
		for _, item := range p.Items {
			if item.InOld && item.InNew && !slices.EqualFunc(item.Old.Meters(), item.New.Meters(), same) &&
				item.Old.Key() == item.New.Key() {
				return false
			}
		}
	}
	return true
}

// PairAllMeters pairs each ruleset's meters with the meters of the earlier ruleset that has the most. It reports whether
// any meters were paired.
func PairAllMeters(setting *model.Setting, rulesets []*model.Ruleset) (paired bool) {
	meters := make([]int, len(rulesets))
	for i := 0; len(rulesets) > 1 && setting.HasMeters() && i < len(rulesets); i++ {
		partner := rulesets[slices.Index(meters, slices.Max(meters))]
		for _, family := range setting.Families {
			if i > 0 && Paths(setting.Path(rulesets[i], family), setting.Path(partner, family)).PairMeters(setting) != nil {
				paired = true
			}
			for rule := range model.Rules(rulesets[i].Chains(family)) {
				meters[i] += len(rule.Meters())
			}
		}
	}
	return paired
}
