package iptables

import (
	"math"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// measure adds a match of properties that are no fields, but that nftables tests too. It reports whether the match is one.
func (b *builder) measure(m *extension) bool {
	switch name := m.name.text; name {
	case "length", "cpu", "dscp", "tos", "pkttype", "realm", "tcpmss", "helper", "ecn", "devgroup":
	case "esp", "ah", "ipcomp", "mh":
		if b.protocol != 0 {
			b.requireProtocol(m)
		}
		b.test(false, netfilter.Transport(map[string]uint64{"esp": 50, "ah": 51, "ipcomp": 108, "mh": 135}[name]))
	case "frag", "rt", "hbh", "dst":
		// The options of a list belong together.
		if m.find("rt-0-addrs") != nil || m.find(name+"-opts") != nil {
			return false
		}
		b.test(false, netfilter.Extension(name))
	case "cgroup":
		b.test(false, netfilter.CGroup.Present)
	case "owner":
		return b.owner(m)
	case "addrtype":
		b.addressTypes(m)
		return true
	case "rpfilter":
		return b.reversePath(m)
	case "policy":
		if len(m.only(func(o option) bool { return o.name != "dir" && o.name != "pol" }).options) > 0 {
			return false
		}
		directions := []string{"in", "out"}
		b.test(b.choose(m.value("pol", "ipsec"), "policy", []string{"ipsec", "none"}) == 1, netfilter.IPsec(directions[b.choose(m.value("dir", ""), "direction", directions)]))
		return true
	case "connbytes":
		b.traffic(m)
		return true
	case "connlabel":
		b.label(m)
		return true
	default:
		return false
	}
	b.eachOption(m)
	return true
}

// ranged holds the options whose value is a number or first:last.
var ranged = map[string]netfilter.Property{
	"length": netfilter.Length, "cpu": netfilter.CPU, "cgroup": netfilter.CGroup, "mss": netfilter.MSS, "ecn-ip-ect": netfilter.ECN,
	"espspi": netfilter.Header("esp", "spi", 32), "ahspi": netfilter.Header("ah", "spi", 32), "ipcompspi": netfilter.Header("comp", "cpi", 16),
	"fragid": netfilter.Header("frag", "id", 32), "mh-type": netfilter.Header("mh", "type", 8),
	"rt-type": netfilter.Header("rt", "type", 8), "rt-segsleft": netfilter.Header("rt", "seg-left", 8),
}

// masked holds the options whose value is a number with an optional mask.
var masked = map[string]netfilter.Property{"realm": netfilter.Realm, "src-group": netfilter.InGroup, "dst-group": netfilter.OutGroup}

// measureOption returns the test that an option stands for, or nil if it is not modelled.
func (b *builder) measureOption(m *extension, o *option) model.Expr {
	w := m.value(o.name, "")
	if w.isPlaceholder() {
		return nil
	}
	if p, ok := ranged[o.name]; ok && !names.IsName(w.text) {
		limit := uint64(math.MaxUint32)
		if o.name == "length" {
			limit = math.MaxUint16
		}
		in := p.In(model.Span(b.span(w, ":", "value for --"+o.name, limit)))
		if o.name == "mss" {
			return model.And(p.Present, in) // a negated test matches a packet without the option
		}
		return in
	}
	if p, ok := masked[o.name]; ok {
		if b.test(false, p.Present); names.IsName(w.text) {
			return b.unresolved(p, w, "group name")
		}
		return b.pattern(p, w)
	}
	switch o.name {
	case "dscp", "dscp-class":
		return netfilter.DSCP.Is(b.dscp(w))
	case "tos":
		value, mask := b.tos(w)
		fits := func(p netfilter.Property, shift int) model.Expr {
			all := model.Ones(p.Width)
			return p.Fits(model.Pattern{Bits: model.Number(value >> shift).And(all), Mask: model.Number(mask >> shift).And(all)})
		}
		return model.And(fits(netfilter.DSCP, 2), fits(netfilter.ECN, 0))
	case "pkt-type":
		kinds := []string{"unicast", "broadcast", "multicast", "otherhost", "host", "bcast", "mcast"}
		return netfilter.PacketType.Is(uint64(b.choose(w, "packet type", kinds) % 4))
	case "helper":
		return model.And(netfilter.HasHelper, netfilter.Variant(netfilter.Helper, w.text))
	case "tcp-option":
		return netfilter.TCPOption(b.number(w, "TCP option", math.MaxUint8))
	case "ecn-tcp-cwr", "ecn-tcp-ece":
		b.test(false, netfilter.Transport(model.ProtoTCP))
		bit := model.Number(map[string]uint64{"ecn-tcp-cwr": model.CWR, "ecn-tcp-ece": model.ECE}[o.name])
		return model.Fits(model.Flags, bit, bit)
	case "fragfirst":
		return netfilter.Header("frag", "frag-off", 13).Is(0)
	case "fragmore", "fraglast":
		return model.NegatedIf(o.name == "fragmore", netfilter.Header("frag", "more-fragments", 1).Is(0))
	}
	return nil
}

func (b *builder) dscp(w word) uint64 {
	if class, ok := names.DSCP(w.text); ok {
		return class
	}
	return b.number(w, "DSCP", 63)
}

// tos reads value[/mask], or a name, for the byte that holds the DSCP and the ECN code.
func (b *builder) tos(w word) (value, mask uint64) {
	if i, ok := names.Index([]string{"normal-service", "minimize-cost", "maximize-reliability", "maximize-throughput", "minimize-delay"}, w.text); ok {
		return 1 << i &^ 1, 0x3f
	}
	v, m := b.valueAndMask(w)
	if v > math.MaxUint8 {
		b.fail(w, "write a number from 0 to 255", "bad TOS %q", w.text)
	}
	return uint64(v), uint64(m & math.MaxUint8)
}

// owner follows the kernel's owner_mt: a packet without an owner matches if every option is negated.
func (b *builder) owner(m *extension) bool {
	if m.find("suppl-groups") != nil || m.find("socket-exists") != nil {
		return false
	}
	var tests []model.Expr
	for _, known := range m.spec.options {
		o := m.find(known.name)
		if o == nil {
			continue
		}
		p, w := map[string]netfilter.Property{"uid-owner": netfilter.User, "gid-owner": netfilter.Group}[o.name], o.args[0]
		test := p.Is(0)
		if names.IsName(w.text) && w.text != "root" {
			test = b.unresolved(p, w, "user or group name")
		} else if w.text != "root" {
			test = p.In(model.Span(b.span(w, "-:", "id", math.MaxUint32)))
		}
		tests = append(tests, model.NegatedIf(o.negated, test))
	}
	if slices.ContainsFunc(m.options, func(o option) bool { return !o.negated }) {
		b.test(false, model.And(netfilter.HasOwner, model.And(tests...)))
	} else {
		b.test(false, model.Or(model.Not{Expr: netfilter.HasOwner}, model.And(tests...)))
	}
	return true
}

func (b *builder) addressTypes(m *extension) {
	for _, side := range [][2]string{{"src-type", "saddr"}, {"dst-type", "daddr"}} {
		o, selectors := m.find(side[0]), []string{side[1]}
		if o == nil {
			continue
		} else if m.find("limit-iface-in") != nil {
			selectors = append(selectors, "iif")
		} else if m.find("limit-iface-out") != nil {
			selectors = append(selectors, "oif")
		}
		var types []model.Range
		for _, item := range o.args[0].split(",") {
			types = append(types, model.Block(model.Number(uint64(b.choose(item, "address type", names.Quantities["addrtype"]))), 0))
		}
		b.test(o.negated, netfilter.AddressType(selectors...).In(types...))
	}
}

func (b *builder) reversePath(m *extension) bool {
	if m.find("accept-local") != nil {
		return false
	}
	selectors := []string{"saddr"}
	if m.find("validmark") != nil {
		selectors = append(selectors, "mark")
	}
	if m.find("loose") == nil {
		selectors = append(selectors, "iif")
	}
	b.test(m.find("invert") != nil, netfilter.Route(selectors...))
	return true
}

func (b *builder) traffic(m *extension) {
	directions, units := []string{"original", "reply", "both"}, []string{"packets", "bytes", "avgpkt"}
	p := netfilter.Traffic(directions[b.choose(m.value("connbytes-dir", ""), "direction", directions)], units[b.choose(m.value("connbytes-mode", ""), "mode", units)])
	w := m.value("connbytes", "")
	lo, hi := b.span(w, ":", "count", math.MaxUint64)
	if !strings.Contains(w.text, ":") {
		hi = math.MaxUint64
	}
	// iptables negates a range by swapping its ends, and the kernel takes a reversed range for negated.
	o := m.find("connbytes")
	b.test(false, p.Present)
	b.test(lo != hi && (lo > hi) != (o != nil && o.negated), p.In(model.Span(min(lo, hi), max(lo, hi))))
}

func (b *builder) label(m *extension) {
	o := m.find("label")
	if o == nil {
		b.fail(m.name, "add --label", "the match connlabel names no label")
	} else if m.find("set") == nil {
		b.test(o.negated, model.And(model.Tracked, netfilter.Variant(netfilter.Label, o.args[0].text)))
	} else {
		_, text := spell("-m", m)
		labelling := netfilter.Assignment("ct-label", o.args[0].text, text)
		labelling.Needs = model.Tracked
		b.add(labelling)
		b.test(o.negated, model.Tracked)
	}
}
