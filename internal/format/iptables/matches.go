package iptables

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var unfragmented model.Expr = model.Unfragmented

// match adds the steps of one -m. What is not modelled exactly becomes a condition.
func (b *builder) match(m *extension) {
	name := m.name.text
	if family, ok := familyMatches[name]; ok && family != b.family {
		b.failFamily(m.name, "the match "+name, family)
	}
	switch name {
	case "comment":
	case "tcp", "udp", "sctp", "dccp", "icmp", "icmp6", "multiport":
		b.requireProtocol(m)
		// No test of a transport header matches a later fragment, negated or not.
		b.test(false, unfragmented)
		b.eachOption(m)
	case anyPorts:
		b.warn("all ports", "iptables refuses a port after -p all; it is taken for one of any protocol that has ports")
		b.test(false, model.All{model.Is(model.Proto, model.PortProtocols...), unfragmented})
		b.protocol = cmp.Or(b.protocol, model.ProtoTCP) // so that NAT may set a port
		b.eachOption(m)
	case "iprange", "state", "mac", "ttl", "hl", "mark":
		b.eachOption(m)
	case "connmark":
		b.test(false, model.Tracked)
		b.eachOption(m)
	case "conntrack":
		b.conntrack(m)
	case "recent":
		b.recent(m)
	case "set":
		b.setMatch(m)
	default:
		if m.hasPlaceholder() || !b.meter(m) && !b.measure(m) {
			b.condition(m)
		}
	}
}

func (b *builder) requireProtocol(m *extension) {
	name := m.name.text
	if name == "multiport" && !slices.Contains(model.PortProtocols, b.protocol) {
		b.fail(m.name, "add -p tcp, udp, udplite, sctp or dccp, without !", "multiport needs a protocol that has ports")
	} else if name != "multiport" && protocolMatches[b.protocol] != name {
		b.fail(m.name, "the rule has to have -p "+strings.Replace(name, "6", "v6", 1)+", without ! and without another -p", "the match %s needs its protocol", name)
	}
}

// eachOption tests the options one by one, in a fixed order so that their order in the file does not matter.
func (b *builder) eachOption(m *extension) {
	if exclusive := []string{"multiport", "ttl", "hl"}; len(m.options) > 1 && slices.Contains(exclusive, m.name.text) {
		b.fail(m.options[1].at, "put another -m "+m.name.text+" before it", "%s cannot be used with %s", m.options[1].at.text, m.options[0].at.text)
	}
	for _, known := range m.spec.options {
		o := m.find(known.name)
		if o == nil {
			continue
		}
		e := b.exactly(m.name.text, o)
		if e == nil {
			e = b.measureOption(m, o)
		}
		if e != nil {
			b.test(o.negated, e)
		} else {
			b.condition(m.only(func(other option) bool { return other.name == o.name }))
		}
	}
}

// exactly returns the test that an option stands for, or nil if it is not modelled.
func (b *builder) exactly(match string, o *option) model.Expr {
	switch o.name {
	case "sport":
		return b.portRange(match, model.SrcPort, o)
	case "dport":
		return b.portRange(match, model.DstPort, o)
	case "sports":
		return b.portList(o.args[0], model.SrcPort)
	case "dports":
		return b.portList(o.args[0], model.DstPort)
	case "ports":
		return model.Any{b.portList(o.args[0], model.SrcPort), b.portList(o.args[0], model.DstPort)}
	case "syn":
		return model.Fits(model.Flags, model.Number(model.SYN), model.Number(model.FIN|model.SYN|model.RST|model.ACK))
	case "mac-source":
		return b.mac(o)
	}
	if i := slices.IndexFunc(o.args, word.isPlaceholder); i >= 0 {
		b.warnings.NoValue(b.line.Source, "placeholder", o.args[i].text)
		return nil
	}
	switch o.name {
	case "tcp-flags":
		return model.Fits(model.Flags, b.tcpFlags(o.args[1]), b.tcpFlags(o.args[0]))
	case "icmp-type", "icmpv6-type":
		return b.icmpType(o.args[0])
	case "src-range":
		return b.addressRange(model.Families[b.family].Src, o.args[0])
	case "dst-range":
		return b.addressRange(model.Families[b.family].Dst, o.args[0])
	case "state":
		return b.states(o.args[0], model.StateNames)
	case "mark":
		return b.pattern(netfilter.Field(map[string]model.Field{"mark": model.Mark, "connmark": model.ConnMark}[match]), o.args[0])
	case "ttl-eq", "hl-eq":
		return model.Is(model.TTL, b.number(o.args[0], "hop limit", math.MaxUint8))
	case "ttl-gt", "hl-gt":
		return model.Not{Expr: model.Within(model.TTL, model.Span(0, b.number(o.args[0], "hop limit", math.MaxUint8)))}
	case "ttl-lt", "hl-lt":
		return model.Not{Expr: model.Within(model.TTL, model.Span(b.number(o.args[0], "hop limit", math.MaxUint8), math.MaxUint8))}
	}
	return nil
}

func (b *builder) portRange(match string, field model.Field, o *option) model.Expr {
	e := b.valueOf(field, o.args[0], func() model.Expr { return b.ports(match, netfilter.Field(field), o.args[0]) })
	if in, ok := e.(model.In); ok && o.negated && in.Ranges[0] == field.Domain() {
		// iptables-nft 1.8.9 drops this test, so that it always matches; iptables-legacy never matches it.
		b.warn("no port", "excluding every port matches all packets or none, depending on the back end, so it is a condition")
		return model.Not{Expr: &model.Condition{Name: "no-port", Text: "the exclusion of every port"}}
	}
	return e
}

func (b *builder) portList(list word, field model.Field) model.Expr {
	if strings.Contains(list.text, "{{") {
		return b.ports("multiport", netfilter.Field(field), list)
	}
	var options []model.Expr
	for _, item := range list.split(",") {
		options = append(options, b.ports("multiport", netfilter.Field(field), item))
	}
	return model.Or(options...)
}

func (b *builder) tcpFlags(list word) model.Value {
	var flags model.Value
	known := names.TCPFlags[:6] // ECE and CWR are for -m ecn
	for _, item := range list.split(",") {
		if bit, ok := names.Index(known, item.text); ok {
			flags.Lo |= 1 << bit
		} else if strings.EqualFold(item.text, "all") {
			flags = model.Ones(len(known))
		} else if !strings.EqualFold(item.text, "none") {
			b.fail(item, "the flags are FIN, SYN, RST, PSH, ACK, URG, ALL and NONE", "unknown TCP flag %q", item.text)
		}
	}
	return flags
}

func (b *builder) icmpType(w word) model.Expr {
	const anyType = 255 // to the IPv4 match only
	name := strings.ToLower(w.text)
	if b.family == model.IPv4 && (name == "any" || name == "255" || strings.HasPrefix(name, strconv.Itoa(anyType)+"/")) {
		return model.Always
	}
	var meanings []model.Range
	for _, message := range names.Messages[b.family] {
		if message.Name == name {
			return model.Within(model.ICMP, message.Range)
		} else if strings.HasPrefix(message.Name, name) {
			meanings = append(meanings, message.Range)
		}
	}
	if meanings = slices.Compact(meanings); len(meanings) == 1 {
		return model.Within(model.ICMP, meanings[0])
	}
	parts := w.split("/")
	if len(parts) > 2 || names.IsName(parts[0].text) {
		b.fail(w, "write a full name such as echo-request, or type[/code] in numbers", "unknown or ambiguous ICMP type %q", w.text)
	}
	icmpType := b.number(parts[0], "ICMP type", math.MaxUint8)
	switch {
	case b.family == model.IPv4 && icmpType == anyType:
		return model.Always
	case len(parts) == 1:
		return model.Within(model.ICMP, names.ICMPType(icmpType))
	}
	return model.Is(model.ICMP, icmpType<<8|b.number(parts[1], "ICMP code", math.MaxUint8))
}

func (b *builder) addressSpan(w word) model.Range {
	parts := w.split("-")
	if len(parts) > 2 {
		b.fail(w, "write first-last", "bad address range %q", w.text)
	}
	return model.Range{Lo: b.address(parts[0]), Hi: b.address(parts[len(parts)-1])}
}

func (b *builder) addressRange(field model.Field, w word) model.Expr {
	r := b.addressSpan(w)
	if r.Lo.Compare(r.Hi) > 0 {
		b.warn("reversed", "the range "+w.text+" is reversed, and so holds nothing")
	}
	return model.Within(field, r)
}

func (b *builder) mac(o *option) model.Expr {
	if o.negated {
		// The match fails either way on a packet that did not come over Ethernet.
		b.test(false, netfilter.OverEthernet)
	}
	w := o.args[0]
	if w.isPlaceholder() {
		return b.unresolved(netfilter.SourceMAC, w, "placeholder")
	}
	mac, ok := names.ParseMAC(w.text)
	if !ok {
		b.fail(w, "write six pairs of hexadecimal digits with colons between", "bad MAC address %q", w.text)
	}
	return model.Is(model.MAC, mac)
}
