// Package align pairs the chains and rules of two versions of a ruleset, and so finds the edits.
// It works on the model, not on the text: spelling, comments and chain names do not count.
package align

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// An Edit is what happened to a rule.
type Edit int

const (
	Kept Edit = iota
	Added
	Removed
	Edited
	Moved
)

// An Item is one position in a chain, as both versions have it.
type Item struct {
	Edit     Edit
	Old, New *model.Rule
	// InOld and InNew tell which versions have the rule at this position. A moved rule has two items, one for each
	// version, and they may be in different chains.
	InOld, InNew bool
	// Callee is set if both rules call the same pair of chains.
	Callee *Pair
	// sibling is the other version of the line of an added or removed rule, if that line lives on.
	sibling *model.Source
}

// Lines returns the item's line in each version, or the zero Source.
func (item Item) Lines() (old, new model.Source) {
	if item.sibling != nil {
		old, new = *item.sibling, *item.sibling
	}
	if item.Old != nil {
		old = item.Old.Source
	}
	if item.New != nil {
		new = item.New.Source
	}
	return old, new
}

// A Pair is a chain in both versions. Its items keep the order of the rules in each version.
type Pair struct {
	Old, New *model.Chain
	Items    []Item
	// Changed tells whether the chain's rules or policy, or the rules of a chain that it calls, were edited.
	Changed bool
}

// An Alignment holds the pairs of chains that the packets of one family can reach.
type Alignment struct {
	// Pairs has the two paths first, and each caller before the chains that it calls.
	Pairs    []*Pair
	old, new []*model.Chain

	parts    map[*model.Rule][]string      // a cache of [model.Rule.Parts]
	partners map[*model.Chain]*model.Chain // by old chain
	pairs    map[[2]*model.Chain]*Pair
}

// Paths aligns two paths and all the chains that they lead to.
func Paths(old, new *model.Chain) *Alignment {
	a := &Alignment{old: called(old), new: called(new), pairs: map[[2]*model.Chain]*Pair{}, parts: map[*model.Rule][]string{}}
	a.partners = pairChains(a.old, a.new)
	items := a.alignRules(old.Rules, new.Rules, a.pathAnchors(old.Rules, new.Rules))
	for i, item := range items {
		// A base chain that one version lacks counts as an empty chain there, so that its rules are the edits.
		rule := cmp.Or(item.Old, item.New)
		if rule.Action == model.Traverse && (item.Old == nil || item.New == nil) && !a.isPaired(rule.Target) {
			empty := *rule
			empty.Target = &model.Chain{Name: rule.Target.Name, Base: rule.Target.Base}
			items[i] = Item{Old: cmp.Or(item.Old, &empty), New: cmp.Or(item.New, &empty), InOld: true, InNew: true}
			a.partners[items[i].Old.Target] = items[i].New.Target
		}
	}
	a.add(&Pair{Old: old, New: new, Items: items})
	slices.Reverse(a.Pairs)
	a.findSiblings()
	a.findMovesBetweenChains()
	return a
}

func (a *Alignment) isPaired(c *model.Chain) bool {
	return a.partners[c] != nil || slices.Contains(slices.Collect(maps.Values(a.partners)), c)
}

// called returns the chains that a chain leads to, in the order of their first calls.
func called(c *model.Chain) []*model.Chain {
	var chains []*model.Chain
	seen := map[*model.Chain]bool{}
	for rule := range c.Reachable() {
		if rule.Target != nil && !seen[rule.Target] {
			seen[rule.Target], chains = true, append(chains, rule.Target)
		}
	}
	return chains
}

// pathAnchors keeps the kernel's own rules, which are the same in all paths, and aligns the base chains between them.
func (a *Alignment) pathAnchors(old, new []*model.Rule) []anchor {
	isKernels := func(r *model.Rule) bool { return r.Source.Line == 0 }
	var anchors []anchor
	for start := (anchor{}); ; {
		i, j := slices.IndexFunc(old[start.old:], isKernels), slices.IndexFunc(new[start.new:], isKernels)
		end := anchor{start.old + i, start.new + j}
		if i < 0 {
			end = anchor{len(old), len(new)}
		}
		for _, common := range commonSubsequence(old[start.old:end.old], new[start.new:end.new], a.key) {
			anchors = append(anchors, anchor{start.old + common.old, start.new + common.new})
		}
		if i < 0 {
			return anchors
		}
		anchors, start = append(anchors, end), anchor{end.old + 1, end.new + 1}
	}
}

// pair returns the pair of two chains, and aligns them if that has not been done.
func (a *Alignment) pair(old, new *model.Chain) *Pair {
	key := [2]*model.Chain{old, new}
	if a.pairs[key] == nil {
		a.pairs[key] = &Pair{Old: old, New: new, Items: a.alignRules(old.Rules, new.Rules, commonSubsequence(old.Rules, new.Rules, a.key))}
		a.add(a.pairs[key])
	}
	return a.pairs[key]
}

// add lists a pair after the pairs that it calls.
func (a *Alignment) add(p *Pair) {
	p.Changed = p.Old.Policy != p.New.Policy
	for i := range p.Items {
		item := &p.Items[i]
		if item.Old != nil && item.New != nil {
			if item.New.Target != nil && a.callAlike(item.Old, item.New) {
				item.Callee = a.pair(item.Old.Target, item.New.Target)
			}
			if item.Edit == Kept && (item.Old.Key() != item.New.Key() ||
				!slices.EqualFunc(item.Old.Members(), item.New.Members(), (*model.Member).Same)) {
				item.Edit = Edited
			}
		}
		p.Changed = p.Changed || item.Changed()
	}
	a.Pairs = append(a.Pairs, p)
}

// Changed reports whether the item, or a chain that it calls, was edited.
func (item Item) Changed() bool {
	return item.Edit != Kept || item.Callee != nil && item.Callee.Changed
}

// PolicyLine returns the line that sets the new policy or, if no line does, the line that set the old policy.
func (p *Pair) PolicyLine() model.Source {
	if p.New.Source.Line == 0 {
		return p.Old.Source
	}
	return p.New.Source
}
