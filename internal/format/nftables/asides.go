package nftables

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// defaultSize is the size that nft lists for a set which rules fill, if none is given.
const defaultSize = "65535"

// asides returns the options of a table that the model assumes away. They must follow the lowering, which finds the sets that are used.
func (t *table) asides() []model.Aside {
	name := t.family + " " + t.name
	asides := []model.Aside{{
		Topic: "the lifetime of tables", Subject: name, Key: strconv.FormatBool(t.isTransient), Source: t.source, Minor: true,
		Reason: "a table with the flag owner, and without persist, is gone when the program that made it exits; that is not modelled",
	}}
	for _, setName := range slices.Sorted(maps.Keys(t.sets)) {
		s, subject := t.sets[setName], name+" "+setName
		if !s.used && t.uses[[2]string{"lookup", setName}] == 0 {
			continue
		}
		if s.dynamic || t.uses[[2]string{"add", setName}]+t.uses[[2]string{"update", setName}] > 0 {
			asides = append(asides, netfilter.SetSize(subject, cmp.Or(s.size, defaultSize), s.source))
		}
		if !s.dynamic {
			continue
		}
		asides = append(asides, netfilter.SetTimeout(subject, s.timeout.String(), s.source))
		for _, e := range s.elements {
			asides = append(asides, netfilter.SetTimeout(subject+" "+e.key.String(), cmp.Or(e.timeout, s.timeout).String(), *e.key.at.line))
		}
	}
	return asides
}

// chainsCalledAtRunTime sets aside the rules that nothing in the file leads to, if an element that is added to a verdict map may.
func (t *table) chainsCalledAtRunTime(lowered []*model.Table) (asides []model.Aside) {
	if !t.hasOpenVerdictMap {
		return nil
	}
	isCalled := map[string]bool{}
	for _, table := range lowered {
		for rule := range model.Rules(slices.Values(table.Chains)) {
			if rule.Target != nil && !rule.Target.Anonymous {
				isCalled[rule.Target.Name] = true
			}
		}
	}
	for _, c := range t.chains {
		if c.base != nil || isCalled[c.name.text] {
			continue
		}
		keys := []string{c.name.text}
		for _, table := range lowered {
			own := table.Chains[slices.Index(t.chains, c)]
			for rule := range own.Reachable() {
				keys = append(keys, rule.Key())
			}
		}
		asides = append(asides, model.Aside{
			Topic: "chains that are called at run time", Key: strings.Join(keys, "\n"), Source: *c.name.line,
			Reason: "no rule calls the chain " + c.name.text + ", but an element that is added to a verdict map at run time may",
		})
	}
	return asides
}
