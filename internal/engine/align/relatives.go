package align

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// findSiblings handles lines with a list of addresses or a map, which expand to several rules. If one of a line's rules
// lives on and another comes or goes, the line was edited.
func (a *Alignment) findSiblings() {
	for _, p := range a.Pairs {
		if !slices.ContainsFunc(p.Items, Item.isAlone) {
			continue
		}
		wanted := map[int]bool{} // the numbers of lines
		for _, item := range p.Items {
			if item.isAlone() {
				old, new := item.Lines()
				wanted[max(old.Line, new.Line)] = true
			}
		}
		newLines, oldLines := map[model.Source]*model.Source{}, map[model.Source]*model.Source{} // by the other version's line
		for _, item := range p.Items {
			if !item.isAlone() && (wanted[item.Old.Source.Line] || wanted[item.New.Source.Line]) {
				newLines[item.Old.Source], oldLines[item.New.Source] = &item.New.Source, &item.Old.Source
			}
		}
		for i, item := range p.Items {
			switch item.Edit {
			case Added:
				p.Items[i].sibling = oldLines[item.New.Source]
			case Removed:
				p.Items[i].sibling = newLines[item.Old.Source]
			}
		}
	}
}

func (item Item) isAlone() bool { return item.Old == nil || item.New == nil }

// findMovesBetweenChains joins a removed rule with an equal rule that is new in another chain. A rule without tests, such
// as -j DROP, is too common to be followed that way.
func (a *Alignment) findMovesBetweenChains() {
	paired, alone := map[*model.Chain]bool{}, map[*model.Chain][]*Item{}
	for _, p := range a.Pairs {
		paired[p.Old], paired[p.New] = true, true
		for i := range p.Items {
			if item := &p.Items[i]; item.isAlone() && item.sibling == nil {
				c := p.New
				if item.InOld {
					c = p.Old
				}
				alone[c] = append(alone[c], item)
			}
		}
	}
	// A loose rule has no item if its whole chain came or went.
	type loose struct {
		*model.Rule
		item *Item
	}
	looseRules := func(chains []*model.Chain) (all []loose) {
		for _, c := range chains {
			for _, item := range alone[c] {
				all = append(all, loose{cmp.Or(item.Old, item.New), item})
			}
			for i := 0; !paired[c] && i < len(c.Rules); i++ {
				all = append(all, loose{Rule: c.Rules[i]})
			}
		}
		return slices.DeleteFunc(all, func(r loose) bool { return len(r.Steps) == 0 || r.Target != nil })
	}
	gone := map[string][]loose{}
	for _, r := range looseRules(a.old) {
		gone[r.Key()] = append(gone[r.Key()], r)
	}
	for _, r := range looseRules(a.new) {
		if same := gone[r.Key()]; len(same) > 0 {
			gone[r.Key()] = same[1:]
			for _, item := range []*Item{same[0].item, r.item} {
				if item != nil {
					item.Edit, item.Old, item.New = Moved, same[0].Rule, r.Rule
				}
			}
		}
	}
}
