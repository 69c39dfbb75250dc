package invariant

import (
	"context"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Way is one in which a service of the host can be reached. Its parts are terms of a packet expression, and may be empty.
type Way struct {
	Family uint64
	// Place names the interface and the address, where not all will do.
	Place string
	// Sources lists addresses. If the service is open to most of the internet, it has a single one that stands for any.
	Sources    []string
	IsToAnyone bool
}

// WaysTo returns, for each family that has one, a way in which connections to a service of the host work.
// The host's own guests do not count.
func WaysTo(ctx context.Context, subject Subject, service string) (ways []Way, err error) {
	defer session.CatchCancellation(&err)
	e, err := packetexpr.Parse("hook=input " + service)
	if err != nil || !subject.Ruleset.Speaks(model.Hook) || len(subject.Ruleset.Families) == 0 {
		return nil, err
	}
	j, err := newJudge(ctx, subject, e)
	if err != nil {
		return nil, err
	}
	for _, family := range j.Setting.Families {
		for _, way := range j.candidates(e, family) {
			result := Result{Status: Holds}
			own, err := packetexpr.Parse("hook=input " + service + " " + way.Place + " src=" + strings.Join(way.Sources, ","))
			if err != nil {
				return nil, err
			}
			if applies, err := j.checkConnections(&result, own); err != nil {
				return nil, err
			} else if applies && result.Status == Holds {
				ways = append(ways, way)
				break
			}
		}
	}
	return ways, nil
}

// candidates returns some ways in which first packets are accepted, the plainest first.
func (j *judge) candidates(service model.Expr, family uint64) (ways []Way) {
	if family > model.IPv6 {
		return nil
	}
	questions, fields := j.settledQuestions(), model.Families[family]
	first := j.firstPackets(model.All{service, model.Is(model.Family, family)})
	failing := j.Or(j.usuallyFailing(first, questions), j.And(j.sentElsewhere(first), j.usually(first, questions)))
	passing := j.Minus(j.Keep(first, ^model.FieldSet(0)), j.Keep(failing, ^model.FieldSet(0)))
	if passing == fdd.Empty {
		return nil
	}
	for _, place := range j.places(passing, fields.Dst) {
		e, _ := packetexpr.Parse(place) // it has just been spelled
		dimension := j.DimensionOf(fields.Src)
		sources := j.Minus(j.ProjectBoth(passing, j.Set(e), dimension), j.ProjectBoth(failing, j.Set(e), dimension))
		if ranges, ok := j.Ranges(sources); sources != fdd.Empty && ok {
			ways = append(ways, wayFrom(family, place, ranges))
		}
	}
	return ways
}

// places returns terms for the interfaces and the address by which some packets may come.
func (j *judge) places(passing fdd.Node, destination model.Field) (places []string) {
	const mostInterfaces = 8
	var names []string
	for rule := range j.Setting.Rules() {
		rule.EachTest(func(e model.Expr) {
			if in, isRange := e.(model.In); isRange && in.Field.IsInterface() {
				for _, r := range in.Ranges {
					names = append(names, packetexpr.InterfaceExamples([]model.Range{r})[:1]...)
				}
			}
		})
	}
	places = []string{""}
	for _, name := range slices.Concat(j.subject.Host.Interfaces(), names, []string{"eth0"}) {
		place := "iif=" + url.PathEscape(strings.TrimSuffix(name, "*"))
		e, err := packetexpr.Parse(place)
		isGuest := model.Within(model.InInterface, host.Guests()...)
		if err == nil && !slices.Contains(places, place) && len(places) <= mostInterfaces && j.Overlaps(j.Minus(passing, j.Set(isGuest)), j.Set(e)) {
			places = append(places, place)
		}
	}
	for _, place := range places {
		e, _ := packetexpr.Parse(place)
		if there := j.And(passing, j.Set(e)); there != fdd.Empty {
			places = append(places, strings.TrimSpace(place+" dst="+destination.Spell(j.Example(there).Values[destination])))
		}
	}
	return places
}

// wayFrom names a few of some sources. To ask for all of the internet would break the invariant with the first ban.
func wayFrom(family uint64, place string, sources []model.Range) Way {
	const mostNetworks = 4
	field := model.Families[family].Src
	size := func(r model.Range) model.Value { return r.Hi.Minus(r.Lo) }
	slices.SortStableFunc(sources, func(a, b model.Range) int { return size(b).Compare(size(a)) })
	way := Way{Family: family, Place: place, IsToAnyone: size(sources[0]).Len() > field.Width()-8}
	if !way.IsToAnyone {
		way.Sources = packetexpr.Addresses(field, model.Merge(sources[:min(len(sources), mostNetworks)]), nil)
		return way
	}
	example := model.FromAddr(netip.MustParseAddr([]string{"198.51.100.1", "2001:db8::1"}[family]))
	if !slices.ContainsFunc(sources, func(r model.Range) bool { return r.Contains(example) }) {
		example = sources[0].Lo.Next()
	}
	way.Sources = []string{field.Spell(example)}
	return way
}

// UsuallyAccepts tells for each of some packet expressions whether the ordinary first packets among its packets are all accepted,
// and whether they are all refused.
func UsuallyAccepts(ctx context.Context, subject Subject, expressions []model.Expr) (accepted, refused []bool, err error) {
	defer session.CatchCancellation(&err)
	j, err := newJudge(ctx, subject, expressions...)
	if err != nil {
		return nil, nil, err
	}
	questions := j.Questions(j.accepted)
	for _, e := range expressions {
		first := j.firstPackets(e)
		first = j.And(first, j.usually(first, questions))
		accepted = append(accepted, first != fdd.Empty && j.usuallyFailing(first, questions) == fdd.Empty)
		refused = append(refused, first != fdd.Empty && j.Minus(first, j.refused) == fdd.Empty)
	}
	return accepted, refused, nil
}
