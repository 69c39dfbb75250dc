package vocab

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/names"
)

// Packet spells one packet: the fields that it has and that show accepts, then the answers.
func Packet(p model.Packet, show func(model.Field) bool, answers []model.Answer) string {
	var terms []string
	for _, f := range Order {
		if p.Has(f) && show(f) {
			terms = append(terms, fieldNames[f]+"="+Value(f, p.Values[f]))
		}
	}
	for _, a := range answers {
		terms = append(terms, Condition(a))
	}
	return strings.Join(terms, " ")
}

// Summary shows a packet to people, as in "tcp 198.51.100.1:49152 → 192.0.2.1:22 iif=eth0".
// After the arrow come the fields that are out of the ordinary, that are among the
// notable ones, or that a rule tested which matched in one of the runs.
func Summary(p model.Packet, notable []model.Field, runs ...*model.Run) string {
	family := model.Families[p.Values[model.Family].Lo]
	end := func(address, port model.Field) string {
		addr := p.Values[address].Addr(address.Width())
		if p.Has(port) {
			return netip.AddrPortFrom(addr, uint16(p.Values[port].Lo)).String()
		}
		return addr.String()
	}
	protocol := Value(model.Proto, p.Values[model.Proto])
	if _, named := names.ProtocolName(p.Values[model.Proto].Lo); !named {
		protocol = "protocol " + protocol
	}
	if p.Has(model.ICMP) {
		message := Value(model.ICMP, p.Values[model.ICMP])
		for _, m := range slices.Backward(names.Messages[p.Values[model.Family].Lo]) {
			if m.Range.Lo == p.Values[model.ICMP] {
				message = m.Name
			}
		}
		protocol += " " + message
	}
	notable = slices.Clone(notable)
	for _, run := range runs {
		for _, visit := range run.Trace {
			visit.EachTest(func(e model.Expr) {
				if f, ok := model.FieldOf(e); ok {
					notable = append(notable, f)
				}
			})
		}
	}
	extras := Packet(p, func(f model.Field) bool {
		switch v := p.Values[f].Lo; f {
		case model.State:
			return v != model.New
		case model.Flags:
			return v != model.SYN
		case model.Fragment:
			return v != 0
		}
		return slices.Contains(notable, f) && (IsInterface(f) || f == model.MAC || f == model.Mark || f == model.TTL)
	}, nil)
	return strings.TrimSpace(protocol + " " + end(family.Src, model.SrcPort) + " → " + end(family.Dst, model.DstPort) + " " + extras)
}
