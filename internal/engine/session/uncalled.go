package session

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// A looseChain is one that no rule of its ruleset calls, and that something else may.
type looseChain struct {
	*model.Chain
	table *model.Table
}

// looseChains leaves out those that a known program calls, since the second look has them.
func looseChains(r *model.Ruleset) (loose []looseChain) {
	isFilledBase := func(c *model.Chain) bool { return c.Base != nil && len(c.Rules) > 0 }
	// A script need not show all that its host has, and a file whose base chains are empty cannot.
	isPiece := r.Kind == model.Script || !r.HasChain(isFilledBase)
	for t, c := range r.Uncalled() {
		mayBeCalled := isPiece || names.IsRunTimeChain(c.Name)
		if r.Kind < model.AccessLists && (t.CallsAtRunTime || mayBeCalled && unseen.CallerOf(t, c) == nil) {
			loose = append(loose, looseChain{c, t})
		}
	}
	return loose
}

// noteLooseChains names, as not checked, a loose chain that does something else than in the first ruleset.
func noteLooseChains(g *common.Ground) {
	type identity struct {
		family      uint64
		table, name string
		// nth tells apart the tables of nftables that have one name, such as an ip and an inet table.
		nth int
	}
	before := map[identity]looseChain{}
	for i, r := range g.Rulesets {
		counts := map[identity]int{}
		for _, c := range looseChains(r) {
			id := identity{family: c.table.Family, table: c.table.Name, name: c.Name}
			counts[id]++
			id.nth = counts[id]
			earlier, isInBoth := before[id]
			switch {
			case i == 0:
				before[id] = c
			case !slices.Contains(g.Families, id.family), isInBoth && areAlike(earlier, c):
			case isInBoth || c.table.CallsAtRunTime && len(c.Rules) > 0 && len(g.Rulesets[0].Tables) > 0:
				g.LeftOut, g.Unchecked = append(g.LeftOut, "chains that are called from elsewhere"), append(g.Unchecked, c.notice())
				return
			}
		}
	}
}

func (c looseChain) notice() model.Notice {
	message := "the chain " + c.Name + " changed, and only rules that are not in this file can call it"
	if c.table.CallsAtRunTime {
		message = "no rule calls the chain " + c.Name + ", but an element that is added to a verdict map at run time may"
	}
	notice := cmp.Or(c.Source, c.table.Source).Notice(message)
	notice.Advice = "read this change yourself"
	return notice
}

// areAlike reports whether two chains would do the same to every packet that came to them.
func areAlike(old, new looseChain) bool {
	family := new.table.Family
	alone := func(c looseChain) *model.Ruleset {
		t := model.ListTable(family, c.Chain)
		t.Chains[0].Policy = model.Verdict{Kind: model.Unknown, Detail: "return"}
		return &model.Ruleset{Families: []uint64{family}, Tables: []*model.Table{t}}
	}
	s := open(Options{Change: true}, &common.Ground{Rulesets: []*model.Ruleset{alone(old), alone(new)}, Families: []uint64{family}})
	if !s.Alignments[family].Pairs[0].Changed {
		return true
	}
	return s.Compiler.Ruleset(s.Rulesets[0]) == s.Compiler.Ruleset(s.Rulesets[1])
}
