package packetexpr

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// Packet spells one packet: the fields that it has and that show accepts, then the answers.
func Packet(p model.Packet, show func(model.Field) bool, answers []model.Answer) string {
	var terms []string
	for _, f := range Order {
		if p.Has(f) && show(f) && f == model.ACL {
			terms = append(terms, Lists(p.List))
		} else if p.Has(f) && show(f) {
			terms = append(terms, f.Name()+"="+Value(f, p.Values[f]))
		}
	}
	for _, a := range answers {
		terms = append(terms, Condition(a))
	}
	return strings.Join(terms, " ")
}

// Summary shows a packet to people, as in "tcp 198.51.100.1:49152 → 192.0.2.1:22 iif=eth0". After the destination come the
// fields that are out of the ordinary, that are listed in notable, or that were tested by a rule which matched in any of
// the runs.
func Summary(p model.Packet, notable []model.Field, runs ...*model.Run) string {
	notable = slices.Clone(notable)
	for _, run := range runs {
		for _, pass := range run.Passes {
			for _, visit := range pass.Trace {
				visit.EachTest(func(e model.Expr) {
					if f, ok := model.FieldOf(e); ok {
						notable = append(notable, f)
					}
				})
			}
		}
	}
	extras := Packet(p, func(f model.Field) bool {
		switch v := p.Values[f]; f {
		case model.State:
			return v.Lo != model.New
		case model.Flags:
			return v.Lo != model.SYN
		case model.Fragment, model.Extended, model.ConnMark, model.DNATed, model.SNATed:
			return !v.IsZero()
		}
		if f.Like() != f {
			return p.Values[f] != p.Values[f.Like()]
		}
		return slices.Contains(notable, f) && (f.IsInterface() || f >= model.MAC)
	}, nil)
	return strings.TrimSpace(flow(p) + " " + extras)
}

// flow shows a packet's protocol and its two ends.
func flow(p model.Packet) string {
	if !p.Has(model.Proto) {
		return "a frame with family=" + Value(model.Family, p.Values[model.Family])
	}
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
	return protocol + " " + end(family.Src, model.SrcPort) + " → " + end(family.Dst, model.DstPort)
}
