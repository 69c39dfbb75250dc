package iptables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// These tell what a script does to the rules that its host had before.

// MarkShared marks those of some chains that the host had, and that the script never empties.
func (h *Host) MarkShared(tables []*model.Table) {
	for _, t := range tables {
		for _, c := range t.Chains {
			if own := h.table(t.Name, Origin{}).byName[c.Name]; own != nil && t.Family == h.family {
				c.IsShared = (own.builtIn || own.isOnHost) && own.flushed == fdd.Empty
			}
		}
	}
}

// Removals returns an aside for each of the host's chains that the script flushes, and for each of its rules that it deletes.
func (h *Host) Removals() (asides []model.Aside) {
	for _, t := range h.tables {
		// What other chains have does not matter once nothing calls them.
		isEmptied := !slices.ContainsFunc(t.chains, func(c *hostChain) bool { return c.builtIn && c.flushed == fdd.Empty })
		for _, c := range t.chains {
			name := model.FamilyNames[h.family] + " " + t.name + " " + c.name
			if c.flushed != fdd.Empty && (c.builtIn || c.isOnHost && !isEmptied) {
				asides = append(asides, netfilter.Removal(name, c.flushedAt))
			}
			if c.flushed != fdd.Empty && c.builtIn && len(c.rules) > 0 && h.worlds.Minus(c.rules[0].when, c.flushed) != fdd.Empty {
				asides = append(asides, netfilter.Removal(name+" at times", c.flushedAt))
			}
			for _, deleted := range c.missed {
				// To delete a rule and then add it only keeps it from being there twice.
				if !slices.ContainsFunc(c.rules, func(r *hostRule) bool { return h.meaning(t, r) == h.meaning(t, deleted) }) {
					asides = append(asides, netfilter.Removal(name+" "+h.meaning(t, deleted), deleted.Source))
				}
			}
		}
	}
	slices.SortStableFunc(asides, func(a, b model.Aside) int { return strings.Compare(a.Key, b.Key) })
	return asides
}
