package nftables

import (
	"cmp"
	"fmt"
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
		if s.dynamic || t.isFilled(setName) {
			asides = append(asides, netfilter.SetSize(subject, cmp.Or(s.size, defaultSize), s.source))
		}
		if t.isFilled(setName) {
			asides = append(asides, s.ownMeters(subject)...)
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

// ownMeters returns the limits of the listed elements. A rule that updates the set consults those in place of its own.
func (s *set) ownMeters(subject string) (asides []model.Aside) {
	for _, e := range s.elements {
		var bounds []string
		for _, m := range e.meters {
			bounds = append(bounds, fmt.Sprint(m.kind, m.over, m.bound, m.rate.Count, m.rate.Per, m.rate.Bytes, cmp.Or(m.rate.Burst, 5)))
		}
		asides = append(asides, model.Aside{
			Topic: "the limits of elements", Subject: subject + " " + e.key.String(), Key: strings.Join(bounds, ","), Source: *e.key.at.line,
			Minor: true, Reason: "this element's own limit changes, and that it replaces the limit of a rule is not modelled",
		})
	}
	return asides
}

func (p *parser) noteFlush(what string, verb token) {
	p.flushes = append(p.flushes, model.Aside{Key: what, Source: *verb.line})
}

// flushAside tells how much of the host's earlier rules a file removes. That counts only between two versions of one file,
// since what nft lists removes nothing.
func (p *parser) flushAside(name string) model.Aside {
	aside := netfilter.Removal("nothing", model.Source{File: name})
	aside.Topic, aside.Subject = "what stays of the host's earlier tables", name[strings.LastIndexAny(name, "/:")+1:]
	if len(p.flushes) > 0 {
		widest := slices.MinFunc(p.flushes, func(a, b model.Aside) int { return strings.Compare(a.Key, b.Key) })
		aside.Key, aside.Source = widest.Key, widest.Source
	}
	return aside
}
