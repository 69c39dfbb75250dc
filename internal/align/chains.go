package align

import "github.com/fddiff/fddiff/internal/model"

// maxRenameCandidates bounds the chains tried for each rule that many of them share.
const maxRenameCandidates = 32

// pairChains returns the new chain for each old one that has one: that of the
// same name or, failing that, an unclaimed one that shares at least half its rules.
func pairChains(old, new *model.Table, rules ruleIndex) map[*model.Chain]*model.Chain {
	type identity struct{ hook, name string }
	unclaimed := map[identity]*model.Chain{}
	for _, c := range new.Chains {
		unclaimed[identity{c.Hook, c.Name}] = c
	}
	partners := map[*model.Chain]*model.Chain{}
	claim := func(c, partner *model.Chain) {
		if partner != nil {
			partners[c] = partner
			delete(unclaimed, identity{partner.Hook, partner.Name})
		}
	}
	for _, c := range old.Chains {
		claim(c, unclaimed[identity{c.Hook, c.Name}])
	}
	isUnclaimed := func(c *model.Chain) bool { return unclaimed[identity{c.Hook, c.Name}] != nil }

	holders := map[int][]*model.Chain{} // by rule id
	for _, c := range new.Chains {
		for _, rule := range c.Rules {
			if id := rules[rule].id; isUnclaimed(c) && (holders[id] == nil || holders[id][len(holders[id])-1] != c) {
				holders[id] = append(holders[id], c)
			}
		}
	}
	for _, c := range old.Chains {
		if partners[c] != nil {
			continue
		}
		shared := map[*model.Chain]int{}
		var best *model.Chain
		for _, rule := range c.Rules {
			candidates := holders[rules[rule].id]
			for len(candidates) > 0 && !isUnclaimed(candidates[0]) {
				candidates = candidates[1:]
			}
			holders[rules[rule].id] = candidates
			for _, candidate := range candidates[:min(len(candidates), maxRenameCandidates)] {
				shared[candidate]++
				if isUnclaimed(candidate) && shared[candidate] > shared[best] && 2*shared[candidate] >= max(len(c.Rules), len(candidate.Rules)) {
					best = candidate
				}
			}
		}
		claim(c, best)
	}
	return partners
}
