package iptables

import (
	"math"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

var conntrackStates = append(slices.Clone(model.StateNames), "snat", "dnat")

func (b *builder) states(list word, choices []string) model.Expr {
	var options []model.Expr
	for _, item := range list.split(",") {
		switch i := b.choose(item, "state", choices); choices[i] {
		case "snat":
			options = append(options, model.All{model.Tracked, model.Is(model.SNATed, 1)})
		case "dnat":
			options = append(options, model.All{model.Tracked, model.Is(model.DNATed, 1)})
		default:
			options = append(options, model.Is(model.State, uint64(i)))
		}
	}
	return model.Or(options...)
}

// conntrack follows the kernel's conntrack_mt: for a packet that has no connection, the
// match succeeds if a state was asked for and fits, whatever the other options say.
func (b *builder) conntrack(m *extension) {
	state := m.find("ctstate")
	if state != nil && state.args[0].isPlaceholder() {
		b.condition(m)
		return
	}
	var others []model.Expr
	for _, known := range m.spec.options {
		if o := m.find(known.name); o != nil && o != state {
			others = append(others, model.NegatedIf(o.negated, b.connectionTest(m, o)))
		}
	}
	if state == nil {
		b.test(false, model.And(model.Tracked, model.And(others...)))
		return
	}
	b.test(state.negated, b.states(state.args[0], conntrackStates))
	b.test(false, model.Or(model.Not{Expr: model.Tracked}, model.And(others...)))
}

func (b *builder) connectionTest(m *extension, o *option) model.Expr {
	w, family := o.args[0], model.Families[b.family]
	reply, part := strings.HasPrefix(o.name, "ctrepl"), strings.TrimPrefix(strings.TrimPrefix(o.name, "ctorig"), "ctrepl")
	if f, ok := map[string]model.Field{"src": family.Src, "dst": family.Dst}[part]; ok {
		return b.network(netfilter.Tuple(reply, f), w)
	} else if f, ok := map[string]model.Field{"srcport": model.SrcPort, "dstport": model.DstPort}[part]; ok {
		return b.ports("conntrack", netfilter.Tuple(reply, f), w)
	}
	protocol, isProtocol := protocolNumber(w.text)
	switch {
	case w.isPlaceholder():
	case o.name == "ctproto" && isProtocol:
		return netfilter.ConnProtocol.Is(protocol)
	case o.name == "ctdir":
		return netfilter.Direction.Is(uint64(b.choose(w, "direction", []string{"original", "reply"})))
	case o.name == "ctexpire":
		lo, hi := b.span(w, ":", "number of seconds", math.MaxUint32)
		return netfilter.Expiration.In(model.Span(1000*lo, 1000*hi+999))
	case o.name == "ctstatus":
		var bits model.Value
		for _, item := range w.split(",") {
			bits.Lo |= 1 << b.choose(item, "status", []string{"none", "expected", "seen_reply", "assured", "confirmed"}) >> 1
		}
		return model.NegatedIf(true, netfilter.Status.Fits(model.Pattern{Mask: bits}))
	}
	return b.describe(&extension{m.name, m.spec, []option{{name: o.name, args: o.args}}})
}
