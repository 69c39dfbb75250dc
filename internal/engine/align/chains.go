package align

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// maxRenameCandidates bounds how many chains are tried as a renamed chain's partner for a rule that many chains share.
const maxRenameCandidates = 32

// pairChains maps each old chain that lives on to its new version. Anonymous chains are paired through their callers instead.
func pairChains(old, new []*model.Chain) map[*model.Chain]*model.Chain {
	partners := pairBaseChains(old, new)
	irregular := func(c *model.Chain) bool { return c.Base != nil || c.Anonymous }
	pairRegularChains(slices.DeleteFunc(slices.Clone(old), irregular), slices.DeleteFunc(slices.Clone(new), irregular), partners)
	return partners
}

// pairBaseChains pairs chains on the same hook. It prefers chains of the same name, then chains that do something, then
// the nearest priority.
func pairBaseChains(old, new []*model.Chain) map[*model.Chain]*model.Chain {
	type candidate struct {
		old, new *model.Chain
		rank     int
	}
	var candidates []candidate
	for _, a := range old {
		for i := 0; a.Base != nil && i < len(new); i++ {
			switch b := new[i]; {
			case b.Base == nil || a.Base.Point != b.Base.Point:
			case a.Name == b.Name && a.Table == b.Table:
				candidates = append(candidates, candidate{a, b, 0})
			case (a.Base.Kind == model.NATChain) != (b.Base.Kind == model.NATChain):
			case !isIdle(a) && !isIdle(b):
				candidates = append(candidates, candidate{a, b, 1})
			default:
				candidates = append(candidates, candidate{a, b, 2})
			}
		}
	}
	distance := func(c candidate) int {
		return max(c.old.Base.Priority-c.new.Base.Priority, c.new.Base.Priority-c.old.Base.Priority)
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Or(a.rank-b.rank, distance(a)-distance(b)) })
	partners, claimed := map[*model.Chain]*model.Chain{}, map[*model.Chain]bool{}
	for _, c := range candidates {
		if partners[c.old] == nil && !claimed[c.new] {
			partners[c.old], claimed[c.new] = c.new, true
		}
	}
	return partners
}

func isIdle(base *model.Chain) bool { return len(base.Rules) == 0 && !base.Policy.Refuses() }

// pairRegularChains pairs each old chain with the new chain of the same name or, failing that, with an unclaimed chain
// that shares at least half its rules.
func pairRegularChains(old, new []*model.Chain, partners map[*model.Chain]*model.Chain) {
	claimed := map[*model.Chain]bool{}
	isUnclaimed := func(c *model.Chain) bool { return !claimed[c] }
	claim := func(c, partner *model.Chain) {
		if partner != nil && partners[c] == nil && !claimed[partner] {
			partners[c], claimed[partner] = partner, true
		}
	}
	for _, identity := range []func(*model.Chain) [2]string{
		func(c *model.Chain) [2]string { return [2]string{c.Table, c.Name} },
		func(c *model.Chain) [2]string { return [2]string{"", c.Name} },
	} {
		named := map[[2]string]*model.Chain{}
		for _, c := range new {
			if isUnclaimed(c) {
				named[identity(c)] = c
			}
		}
		for _, c := range old {
			claim(c, named[identity(c)])
		}
	}

	holders := map[string][]*model.Chain{} // by the key of a rule
	for _, c := range new {
		if !isUnclaimed(c) {
			continue
		}
		for _, rule := range c.Rules {
			if id := rule.Key(); holders[id] == nil || holders[id][len(holders[id])-1] != c {
				holders[id] = append(holders[id], c)
			}
		}
	}
	for _, c := range old {
		if partners[c] != nil {
			continue
		}
		shared := map[*model.Chain]int{}
		var best *model.Chain
		for _, rule := range c.Rules {
			candidates := holders[rule.Key()]
			for len(candidates) > 0 && !isUnclaimed(candidates[0]) {
				candidates = candidates[1:]
			}
			holders[rule.Key()] = candidates
			for _, candidate := range candidates[:min(len(candidates), maxRenameCandidates)] {
				shared[candidate]++
				if isUnclaimed(candidate) && shared[candidate] > shared[best] && 2*shared[candidate] >= max(len(c.Rules), len(candidate.Rules)) {
					best = candidate
				}
			}
		}
		claim(c, best)
	}
}
