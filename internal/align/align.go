// Package align pairs the chains and rules of two versions of a table, and so finds the edits.
// It works on the model, not on the text: spelling, comments and chain names do not count.
package align

import (
	"slices"
	"strings"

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
	// InOld and InNew tell which versions have the rule at this position.
	// A moved rule has two items, one for each, and they may be in different chains.
	InOld, InNew bool
	// Callee is set if both rules call the same pair of chains.
	Callee *Pair
	// sibling is the other version of the line of an added or removed rule, if that line lives on.
	sibling model.Source
}

// Lines returns the item's line in each version, or the zero Source.
func (item Item) Lines() (old, new model.Source) {
	old, new = item.sibling, item.sibling
	if item.Old != nil {
		old = item.Old.Source
	}
	if item.New != nil {
		new = item.New.Source
	}
	return old, new
}

// A Pair is a chain in both versions. Its items keep the order of each.
type Pair struct {
	Old, New *model.Chain
	Items    []Item
	// Changed tells whether the chain's rules, or those of a chain that it calls, were edited.
	Changed bool
}

// An Alignment holds the pairs of chains of one table.
type Alignment struct {
	// Pairs has each caller before the chains that it calls.
	Pairs    []*Pair
	old, new *model.Table
}

// Tables aligns two versions of a table. A nil table, like a missing base chain, accepts everything.
func Tables(old, new *model.Table) *Alignment {
	a := &Alignment{old: withHooksOf(old, new), new: withHooksOf(new, old)}
	rules := indexRules(a.old, a.new)
	partners := pairChains(a.old, a.new, rules)
	pairs := map[*model.Chain]*Pair{} // by old chain
	var visit func(old *model.Chain) *Pair
	visit = func(old *model.Chain) *Pair {
		if pairs[old] != nil || partners[old] == nil {
			return pairs[old]
		}
		p := &Pair{Old: old, New: partners[old]}
		p.Items = alignRules(p.Old.Rules, p.New.Rules, rules, partners)
		for i, item := range p.Items {
			if item.Old != nil && item.New != nil && item.New.Target != nil && partners[item.Old.Target] == item.New.Target {
				p.Items[i].Callee = visit(item.Old.Target)
			}
			p.Changed = p.Changed || p.Items[i].Changed()
		}
		pairs[old], a.Pairs = p, append(a.Pairs, p)
		return p
	}
	for _, c := range a.old.Chains {
		visit(c)
	}
	slices.Reverse(a.Pairs)
	a.findSiblings()
	a.findMovesBetweenChains(rules)
	return a
}

// Changed reports whether the item, or a chain that it calls, was edited.
func (item Item) Changed() bool {
	return item.Edit != Kept || item.Callee != nil && item.Callee.Changed
}

// withHooksOf returns t with an empty base chain for each hook that only the other table has.
func withHooksOf(t, other *model.Table) *model.Table {
	var result model.Table
	if t != nil {
		result = *t
	}
	if other != nil {
		for _, c := range other.Chains {
			if c.Hook != "" && !slices.ContainsFunc(result.Chains, func(own *model.Chain) bool { return own.Hook == c.Hook }) {
				result.Chains = append(slices.Clip(result.Chains), &model.Chain{Name: c.Name, Hook: c.Hook})
			}
		}
	}
	return &result
}

// Entry returns the pair of base chains on a hook, or nil.
func (a *Alignment) Entry(hook string) *Pair {
	if i := slices.IndexFunc(a.Pairs, func(p *Pair) bool { return p.Old.Hook == hook }); i >= 0 {
		return a.Pairs[i]
	}
	return nil
}

// FirstEdit returns a line whose edit packets can reach, if there is one.
func (a *Alignment) FirstEdit() (model.Source, bool) {
	for _, p := range slices.Backward(a.Pairs) {
		if p.Old.Hook == "" {
			continue
		}
		if p.Old.Policy != p.New.Policy {
			return p.PolicyLine(), true
		}
		for p.Changed {
			item := p.Items[slices.IndexFunc(p.Items, Item.Changed)]
			switch item.Edit {
			case Kept:
				p = item.Callee
			case Removed:
				return item.Old.Source, true
			default:
				return item.New.Source, true
			}
		}
	}
	return model.Source{}, false
}

// PolicyLine returns the line that sets the new policy or, if none does, the one that set the old.
func (p *Pair) PolicyLine() model.Source {
	if p.New.Source.Line == 0 {
		return p.Old.Source
	}
	return p.New.Source
}

// A ruleIndex holds what each rule tests and does, apart from the chain that it calls.
type ruleIndex map[*model.Rule]indexed

type indexed struct {
	parts []string
	id    int // equal for equal parts
}

func indexRules(tables ...*model.Table) ruleIndex {
	index, ids := ruleIndex{}, map[string]int{}
	for _, t := range tables {
		for rule := range t.Rules() {
			parts := rule.Parts()
			key := strings.Join(parts, "")
			if ids[key] == 0 {
				ids[key] = len(ids) + 1
			}
			index[rule] = indexed{parts, ids[key]}
		}
	}
	return index
}
