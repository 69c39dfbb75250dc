package invariant

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/names"
)

// The host's addresses and routes answer what rules ask of the routing table.

// routingAnswers returns the packets whose answers fit the host, as far as it is known.
func (j *judge) routingAnswers() fdd.Node {
	answers := fdd.Full
	for _, q := range j.Questions(j.fates) {
		for _, family := range j.Setting.Families {
			if family > model.IPv6 || !q.Given.IsZero() || len(j.subject.Host.Own(family)) == 0 {
				continue
			}
			implies := func(packets model.Expr, answer uint64) {
				these := j.Set(model.All{model.Is(model.Family, family), packets})
				answers = j.And(answers, j.Or(j.Not(these), j.Answering(q, []model.Range{model.Span(answer, answer)})))
			}
			selectors, asksType := netfilter.AddressTypeSelectors(q.Condition)
			if asksType && q.Width == 0 {
				addressTypes(j.subject.Host, family, selectors, implies)
			} else if netfilter.IsReversePath(q.Condition) {
				reversePaths(j.subject.Host, family, implies)
			}
		}
	}
	return answers
}

// typicalAnswers returns the packets that answer as those of an ordinary connection do, whatever the host's addresses are.
func (j *judge) typicalAnswers() fdd.Node {
	isIP := model.Is(model.Family, model.IPv4, model.IPv6)
	toGroup := model.ByFamily(func(family uint64) model.Expr {
		return model.Within(model.Families[family].Dst, host.Multicast(family)...)
	})
	toOne := model.All{isIP, model.Not{Expr: toGroup}}
	in, out := model.Is(model.Hook, model.Input), model.Is(model.Hook, model.Output)
	answers := fdd.Full
	for _, q := range j.Questions(j.fates) {
		implies := func(packets model.Expr, answer model.Range) {
			answers = j.And(answers, j.Or(j.Not(j.Set(packets)), j.Answering(q, []model.Range{answer})))
		}
		named := func(kind, name string) model.Range {
			value := uint64(slices.Index(names.Quantities[kind], name))
			return model.Span(value, value)
		}
		selectors, asksType := netfilter.AddressTypeSelectors(q.Condition)
		switch {
		case q.Width > 0 || !q.Given.IsZero():
		case asksType && selectors[0] == "daddr":
			implies(toGroup, named("addrtype", "multicast"))
			implies(model.All{toOne, in}, named("addrtype", "local"))
			implies(model.All{toOne, out}, named("addrtype", "unicast"))
		case asksType:
			implies(model.All{isIP, in}, named("addrtype", "unicast"))
			implies(model.All{isIP, out}, named("addrtype", "local"))
		case q.Name == netfilter.PacketType.Name:
			implies(model.All{toGroup, in}, named("pkttype", "multicast"))
			implies(model.All{toOne, in}, named("pkttype", "host"))
		case q.Name == netfilter.Length.Name:
			implies(isIP, model.Span(60, 100))
		}
	}
	return answers
}

func reversePaths(h host.Host, family uint64, implies func(packets model.Expr, answer uint64)) {
	fromOutside := model.All{model.InInterface.Present(), model.Not{Expr: onLoopback(model.InInterface)}}
	implies(model.All{fromOutside, model.Not{Expr: h.Unforged(family)}}, 0)
	if h.HasDefault(family) {
		implies(model.All{fromOutside, h.Unforged(family), model.Within(model.Families[family].Src, host.Peers(family)...)}, 1)
	}
}

func addressTypes(h host.Host, family uint64, selectors []string, implies func(packets model.Expr, answer uint64)) {
	address := model.Families[family].Dst
	if selectors[0] == "saddr" {
		address = model.Families[family].Src
	}
	is := func(name string, tests ...model.Expr) {
		implies(model.All(tests), uint64(slices.Index(names.Quantities["addrtype"], name)))
	}
	among := func(ranges []model.Range) model.Expr { return model.Within(address, ranges...) }
	is("multicast", among(host.Multicast(family)))
	is("unicast", among(host.Peers(family)), model.Not{Expr: among(model.Merge(slices.Concat(h.Own(family), h.Broadcasts(family))))})
	switch {
	case len(selectors) == 1:
		is("local", among(h.Own(family)))
		is("broadcast", among(h.Broadcasts(family)), model.Not{Expr: among(h.Own(family))})
	case slices.Equal(selectors[1:], []string{"iif"}):
		for _, name := range h.Interfaces() {
			is("local", among(h.Own(family, name)), model.Within(model.InInterface, host.Named(name)))
		}
	}
}

func onLoopback(f model.Field) model.Expr { return model.Within(f, host.Named(host.Loopback)) }
