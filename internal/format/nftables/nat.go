package nftables

import (
	"slices"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// A destination is what follows "to": an address, a port, or both. Its family is ip, ip6 or empty.
type destination struct {
	family        string
	address, port *expr
}

func (p *parser) destination(d *destination) {
	if !p.peek().is(":") {
		d.address = p.expression(selectors)
	}
	if p.accept(":") {
		d.port = p.expression(selectors)
	}
}

// isFor reports whether the destination is of the family of the packets. In an inet table, the others pass untouched.
func (d *destination) isFor(b *builder) bool {
	family := d.family
	if d.address != nil && family == "" && b.table.family == "inet" {
		if addr, ok := parseAddress(d.address.at.text); ok {
			family = ipNames[model.FamilyOf(addr)]
		}
	}
	return b.family <= model.IPv6 && (family == "" || family == ipNames[b.family])
}

type nat struct {
	netfilter.NAT
	destination
}

func (p *parser) nat() *nat {
	kinds := map[string]netfilter.NATKind{"dnat": netfilter.DNAT, "snat": netfilter.SNAT, "redirect": netfilter.Redirect, "masquerade": netfilter.Masquerade}
	n := &nat{NAT: netfilter.NAT{Kind: kinds[p.next().text]}}
	family := p.peek()
	if family.is("ip", "ip6") && p.peekAt(1).is("to", "prefix", "interval", "addr") {
		n.family = p.next().text
	}
	if n.Netmap = p.accept("prefix"); p.accept("addr") {
		p.expect(".")
		p.expect("port")
	}
	p.accept("interval")
	hasAddress := n.Kind == netfilter.DNAT || n.Kind == netfilter.SNAT
	if hasAddress && p.skip(ledger.Optional, "to") || p.accept("to") || hasAddress {
		p.destination(&n.destination)
	}
	if n.family != "" && (n.address != nil || p.table != nil && p.table.family == n.family) {
		p.discard("the table or the address tells the family", family)
	}
	if !hasAddress && n.port == nil {
		n.address, n.port = nil, n.address // the colon may be left out
	}
	if choices := []string{"random", "fully-random", "persistent", "netmap"}; p.peek().is(choices...) {
		n.Flags = p.flags(choices...)
		n.Netmap = n.Netmap || slices.Contains(n.Flags, "netmap")
	}
	return n
}

func (n *nat) lower(b *builder) {
	// A rule that has ruled this family out may name the addresses of the other.
	if !n.isFor(b) || slices.ContainsFunc(b.rule.Steps, isNever) {
		b.rule.Require(model.Never)
		return
	}
	b.withValue(n.address, func(b *builder, address *expr) {
		port := n.port
		if address != nil && address.kind == concatExpr && len(address.operands) == 2 {
			address, port = address.operands[0], address.operands[1]
		}
		if slices.ContainsFunc(b.rule.Steps, isNever) || address != nil && !(&destination{n.family, address, nil}).isFor(b) {
			b.rule.Require(model.Never)
			return
		}
		b.withValue(port, func(b *builder, port *expr) {
			translation := n.NAT
			translation.Address, translation.Port = b.choice(datatypes[ipNames[b.family]], address), b.choice(datatypes["port"], port)
			translation.End(b.rule, b.family)
		})
	})
}

func (b *builder) choice(t *datatype, e *expr) netfilter.Choice {
	if e == nil {
		return netfilter.Choice{}
	}
	if !e.isConstant() {
		key := keyOf(b.operands(e))
		b.rule.Require(key.Present())
		return netfilter.Choice{Given: true, Unknown: key.Word(), Sees: key.Sees()}
	}
	if r, known := b.constant(t, e); known {
		return netfilter.Among(r)
	}
	b.warnOfValue(t, e)
	return netfilter.Choice{Given: true, Unknown: template.Normal(e.String())}
}

// A forwarding is dup, fwd or tproxy.
type forwarding struct {
	verb string
	destination
	device *expr
}

func (p *parser) forwarding() *forwarding {
	f := &forwarding{verb: p.next().text}
	if p.peek().is("ip", "ip6") {
		f.family = p.next().text
	}
	if p.accept("to") {
		p.destination(&f.destination)
	} else if f.verb != "tproxy" {
		p.unexpected("to")
	}
	if p.accept("device") {
		f.device = p.expression(selectors)
	}
	return f
}

func (f *forwarding) lower(b *builder) {
	if b.table.family == "netdev" && f.device == nil && f.verb != "tproxy" {
		b.withValue(f.address, func(b *builder, device *expr) { f.send(b, "", device.String()) })
		return
	}
	if !f.isFor(b) || slices.ContainsFunc(b.rule.Steps, isNever) {
		b.rule.Require(model.Never)
		return
	}
	spell := func(b *builder, t *datatype, e *expr) string {
		if e == nil {
			return ""
		}
		word, _ := b.valueWord(operand{datatype: t}, e)
		return word
	}
	b.withValue(f.address, func(b *builder, address *expr) {
		b.withValue(f.port, func(b *builder, port *expr) {
			b.withValue(f.device, func(b *builder, device *expr) {
				to := spell(b, datatypes[ipNames[b.family]], address)
				if port != nil {
					to += ":" + spell(b, datatypes["port"], port)
				}
				f.send(b, to, spell(b, datatypes["ifname"], device))
			})
		})
	})
}

func (f *forwarding) send(b *builder, to, device string) {
	text := words(f.verb, "to", to)
	if device != "" {
		text = words(text, map[bool]string{true: "device"}[to != ""], device)
	}
	switch f.verb {
	case "dup":
		b.add(netfilter.Duplicate(to, device, text))
	case "fwd":
		b.decide(model.Verdict{Kind: model.Unknown, Detail: text})
	default:
		name := model.Name("tproxy", model.Argument{Key: to})
		b.rule.Require(model.And(model.Is(model.Proto, model.ProtoTCP, model.ProtoUDP), model.Unfragmented))
		b.rule.Require(&model.Condition{Name: name, Text: "the socket for " + text, Sees: model.Headers, Phrases: [2]string{"is missing", "exists"}})
		b.add(&model.Effect{Name: name, Text: text})
	}
}
