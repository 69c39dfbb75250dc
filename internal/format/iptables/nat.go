package iptables

import (
	"math"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var natKinds = map[string]netfilter.NATKind{
	"DNAT": netfilter.DNAT, "SNAT": netfilter.SNAT, "REDIRECT": netfilter.Redirect, "MASQUERADE": netfilter.Masquerade,
}

// translate ends the rule with a NAT target. It reports whether the target is one.
func (b *builder) translate(target *extension) bool {
	kind, ok := natKinds[target.name.text]
	if !ok && target.name.text != "NETMAP" {
		return false
	}
	if b.open.Name != "nat" {
		b.fail(target.name, "move the rule to the nat table", "the kernel refuses %s in the %s table", target.name.text, b.open.Name)
	}
	nat := netfilter.NAT{Kind: kind}
	for _, o := range target.taken() {
		switch o.name {
		case "to":
			nat.Address, nat.Netmap = b.netmap(o.args[0]), true
		case "to-ports":
			nat.Port = b.natPorts(o.args[0])
		case "to-destination", "to-source":
			address, ports := b.splitNAT(o.args[0])
			nat.Address, nat.Port = b.natAddresses(address), b.natPorts(ports)
		default:
			nat.Flags = append(nat.Flags, strings.Replace(o.name, "random-fully", "fully-random", 1))
		}
	}
	for _, o := range target.options {
		if len(o.args) == 0 && !nat.Heeds(o.name) {
			o.discard("the translation leaves the kernel no such choice")
		}
	}
	if nat.Netmap {
		b.netmapByHook(nat)
	} else {
		nat.End(&b.rule, b.family)
	}
	return true
}

// netmapByHook notes a NETMAP rule. It translates the source or the destination, as the hook that
// it is reached from decides, so it is completed when the table is.
func (b *builder) netmapByHook(nat netfilter.NAT) {
	b.netmaps[b.line.Source] = nat
	b.add(&model.Effect{Name: netfilter.Hex(nat.Address.Lo) + netfilter.Hex(nat.Address.Hi) + nat.Address.Unknown}) // for -D to compare
	b.decide(model.Accept, "")
}

// completeNAT gives each NETMAP rule its translation, and checks that all translations are on their hooks.
func (r *reader) completeNAT() *model.Error {
	t, kinds := r.open, map[*model.Rule]netfilter.NATKind{}
	if t.Name != "nat" {
		return nil // translate has seen to that
	}
	for _, base := range t.Chains[:len(builtInChains[t.Name])] {
		kind := map[bool]netfilter.NATKind{true: netfilter.DNAT, false: netfilter.SNAT}[base.Base.RunsAt() == model.DNATPriority]
		for rule := range base.Reachable() {
			nat, isNetmap := r.netmaps[rule.Source]
			if earlier, done := kinds[rule]; done && earlier != kind {
				l := line{Source: rule.Source}
				l.fail(commandOf(rule).target.name, "give each direction a chain of its own", "this NETMAP is reached both before and after routing")
				return l.fault
			} else if isNetmap && !done {
				nat.Kind, kinds[rule], rule.Steps = kind, kind, rule.Steps[:len(rule.Steps)-1]
				nat.End(rule, r.family)
			}
		}
	}
	for rule := range kinds {
		delete(r.netmaps, rule.Source)
	}
	if rule, base := netfilter.MisplacedNAT(t.Chains); rule != nil {
		l := line{Source: rule.Source}
		l.fail(commandOf(rule).target.name, netfilter.NATAdvice, "the kernel refuses this translation in %s and the chains that it calls", base.Name)
		return l.fault
	}
	return nil
}

var natPortsSuffix = lazy.Regexp(`:((\{\{[^{}]*\}\}|<%[^<>]*%>|[^:\]])*)$`)

// splitNAT cuts address[:ports] in two. An IPv6 address is in brackets if ports follow it.
func (b *builder) splitNAT(w word) (address, ports word) {
	at := natPortsSuffix().FindStringIndex(w.text)
	if at == nil || !strings.Contains(w.text, "]:") && strings.Count(w.text, ":") > 1 {
		at = []int{len(w.text)}
	} else {
		ports = word{text: w.text[at[0]+1:], offset: w.offset + at[0] + 1}
	}
	if w.text = w.text[:at[0]]; !w.isPlaceholder() {
		w.text = strings.NewReplacer("[", "", "]", "").Replace(w.text)
	}
	return w, ports
}

func (b *builder) unknownChoice(w word, what string) netfilter.Choice {
	b.warnings.NoValue(b.line.Source, what, w.text)
	return netfilter.Choice{Given: true, Unknown: template.Normal(w.text)}
}

func (b *builder) natAddresses(w word) netfilter.Choice {
	if w.text == "" {
		return netfilter.Choice{}
	} else if w.isPlaceholder() {
		return b.unknownChoice(w, "placeholder")
	} else if _, ok := names.ParseAddress(w.text); !ok && names.IsName(w.text) {
		return b.unknownChoice(w, "host name")
	}
	r := b.addressSpan(w)
	if r.Lo.Compare(r.Hi) > 0 {
		b.fail(w, "put the lower address first", "the range %s is reversed", w.text)
	}
	return netfilter.Among(r)
}

func (b *builder) netmap(w word) netfilter.Choice {
	if w.isPlaceholder() {
		return b.unknownChoice(w, "placeholder")
	}
	destination := netfilter.Field(model.Families[b.family].Dst)
	switch test := b.network(destination, w).(type) {
	case model.In:
		return netfilter.Among(test.Ranges[0])
	case model.All:
		return netfilter.Among(model.Range{Hi: model.Ones(destination.Width)})
	}
	b.fail(w, "write address/length", "bad network %q", w.text)
	return netfilter.Choice{}
}

// natPorts reads port, first-last, or first-last/base, which shifts the ports from base on into the range.
func (b *builder) natPorts(w word) netfilter.Choice {
	if w.text == "" {
		return netfilter.Choice{}
	} else if w.isPlaceholder() {
		return b.unknownChoice(w, "placeholder")
	}
	port := func(w word) uint64 {
		if n, ok := names.Service(w.text); ok {
			return n
		}
		return b.number(w, "port", math.MaxUint16)
	}
	parts := w.split("/")
	ends := parts[0].split("-")
	if _, isService := names.Service(parts[0].text); isService {
		ends = parts[:1]
	} else if names.IsName(parts[0].text) {
		return b.unknownChoice(w, "service name")
	}
	lo, hi := port(ends[0]), port(ends[len(ends)-1])
	if lo > hi || len(ends) > 2 || len(parts) > 2 {
		b.fail(w, "write port or first-last", "bad port range %q", w.text)
	}
	if len(parts) == 1 || lo == hi {
		return netfilter.Among(model.Span(lo, hi))
	}
	base := port(parts[1])
	return netfilter.Choice{Given: true, Unknown: netfilter.Span(lo, hi) + "/" + netfilter.Span(base, base), Sees: model.Fields(model.DstPort)}
}
