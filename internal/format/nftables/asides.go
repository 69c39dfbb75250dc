package nftables

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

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
	// The model may be wrong about a rule that it takes for dead, such as one for a header that only some devices show.
	for _, r := range t.dead {
		asides = append(asides, model.Aside{
			Topic: "rules that seem to match nothing", Key: words(r.source.Text), Source: r.source, Minor: true,
			Reason: "as far as fddiff knows, no packet in a table of the family " + t.family + " has all that this rule asks for",
		})
	}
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
