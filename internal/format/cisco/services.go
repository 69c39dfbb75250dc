package cisco

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// A protocol is what an entry asks of the field Proto.
type protocol struct {
	test model.Expr
	// number is that of the protocol, or of TCP for "tcp-udp". It is not known if open is set.
	number uint64
	open   bool
}

func (p protocol) isICMP() bool { return p.number == model.ProtoICMP || p.number == model.ProtoICMPv6 }

func (b *builder) protocol(l *line) protocol {
	w := l.peek(0)
	number, known := protocols[w.lower]
	if w.startsWithDigit() {
		number = l.number("protocol number", math.MaxUint8)
		return protocol{test: model.Is(model.Proto, number), number: number}
	}
	l.next("a protocol")
	inIPv6List := b.family == model.IPv6 && !b.syntax.isASA()
	switch {
	case w.is("ip", "ipv4"), w.is("ipv6") && inIPv6List:
		return protocol{test: model.Always}
	case w.is("tcp-udp"):
		return protocol{test: model.Is(model.Proto, model.ProtoTCP, model.ProtoUDP), number: model.ProtoTCP}
	case w.is("icmp") && inIPv6List:
		number = model.ProtoICMPv6
	case w.is("any", "any4", "any6", "host") || !known && !w.isPlaceholder() && !names.IsName(w.text):
		l.fail(w, "an extended entry names its protocol first, as in permit ip", "bad protocol "+strconv.Quote(w.text))
	case !known:
		return protocol{test: b.unresolved(l, netfilter.Field(model.Proto), "protocol name", w), open: true}
	}
	return protocol{test: model.Is(model.Proto, number), number: number}
}

func (b *builder) unresolved(l *line, p netfilter.Property, what string, w word) model.Expr {
	if w.isPlaceholder() {
		return b.warnings.Unresolved(l.Source, p, "placeholder", w.text)
	}
	return b.warnings.Unresolved(l.Source, p, what, w.lower)
}

var operators = []string{"eq", "neq", "lt", "gt", "range"}

// ports reads a test of a port, if one comes next.
func (b *builder) ports(l *line, p protocol, f model.Field) model.Expr {
	at := l.peek(0)
	var test model.Expr
	switch {
	case at.is(operators...):
		test = b.comparison(l, netfilter.Field(f), b.portNames())
	case at.is("portgroup", "port-group"), at.is("object-group") && b.syntax.isASA():
		l.next("")
		test = b.member(l, l.next("the name of a group"), role{services, f.Name(), model.Fields(f), func(_ *group, element *line) model.Expr {
			element.accept("port-object")
			return b.comparison(element, netfilter.Field(f), b.portNames())
		}})
	default:
		return model.Always
	}
	if p.open {
		return model.And(model.Is(model.Proto, model.PortProtocols...), test)
	} else if !slices.Contains(model.PortProtocols, p.number) {
		l.fail(at, "write tcp or udp as the protocol", "this protocol has no ports")
	}
	return test
}

// comparison reads an operator with its values, which may have names.
func (b *builder) comparison(l *line, p netfilter.Property, named map[string]uint64) model.Expr {
	operator, start, highest := l.next("eq, neq, lt, gt or range"), *l, model.Ones(p.Width).Lo
	if !operator.is(operators...) {
		l.fail(operator, "write eq, neq, lt, gt or range", "bad operator "+strconv.Quote(operator.text))
	}
	var values []uint64
	var unknown []string
	read := func() {
		w := l.peek(0)
		switch value, known := named[w.lower]; {
		case known:
			l.next("")
			values = append(values, value)
		case w.isPlaceholder() || named != nil && names.IsName(w.text) && !w.is(notValues...):
			unknown = append(unknown, l.next("").text)
		default:
			values = append(values, l.number("value", highest))
		}
	}
	if read(); operator.is("range") {
		read()
	}
	// IOS takes several values.
	for operator.is("eq", "neq") && !b.syntax.isASA() && (l.peek(0).isNumber() || named != nil && isPortName(*l, named)) {
		read()
	}
	start.words = start.words[:len(values)+len(unknown)]
	unresolved := func(values string) model.Expr {
		return b.unresolved(l, p, "port name", word{text: operator.lower + " " + values, lower: operator.lower + " " + values})
	}
	switch {
	case unknown == nil:
	case operator.is("eq") && values != nil:
		return model.Or(p.In(model.Merge(model.Is(0, values...).Ranges)...), unresolved(strings.Join(unknown, " ")))
	default:
		return unresolved(start.rest())
	}
	var ranges []model.Range
	switch value := values[0]; {
	case operator.is("lt") && value > 0:
		ranges = append(ranges, model.Span(0, value-1))
	case operator.is("gt"):
		ranges = append(ranges, model.Span(value+1, highest))
	case operator.is("range") && value > values[1]:
		l.fail(start.peek(0), "put the lower value first", "the range is reversed")
	case operator.is("range"):
		ranges = append(ranges, model.Span(value, values[1]))
	case operator.is("eq", "neq"):
		if ranges = model.Merge(model.Is(0, values...).Ranges); operator.is("neq") {
			ranges = model.Gaps(model.Span(0, highest), ranges)
		}
	}
	return p.In(ranges...)
}

// isPortName tells a further port from an option. A name that the device may know is one of /etc/services, or stands before another port.
func isPortName(l line, named map[string]uint64) bool {
	w := l.peek(0)
	if named[w.lower] != 0 {
		return true
	} else if isOption(w) || w.is(notValues...) || w.is("addrgroup", "net-group") || !names.IsName(w.text) {
		return false
	}
	_, isService := names.Service(w.lower)
	return isService || named[l.peek(1).lower] != 0
}

// notValues are the words that show a value to be missing before them.
var notValues = []string{"any", "any4", "any6", "host", "log", "log-input", "established", "object-group", "object"}

// icmp reads a type and a code, if they come next.
func (b *builder) icmp(l *line, p protocol) model.Expr {
	family := map[uint64]uint64{model.ProtoICMP: model.IPv4, model.ProtoICMPv6: model.IPv6}[p.number]
	var test model.Expr
	if l.accept("object-group") {
		test = b.member(l, l.next("the name of a group"), role{kind: services, name: "icmp" + strconv.Itoa(int(p.number)), read: func(_ *group, element *line) model.Expr {
			element.accept("icmp-object")
			return icmpType(element, family)
		}})
	} else if test = icmpType(l, family); model.IsAlways(test) {
		return test
	}
	if family != b.family {
		return model.Never // in this family the protocol is one without types
	}
	return test
}

func icmpType(l *line, family uint64) model.Expr {
	values, named := messages[family][l.peek(0).lower]
	if named {
		l.next("")
	} else if l.peek(0).startsWithDigit() {
		values = names.ICMPType(l.number("ICMP type", math.MaxUint8))
	} else {
		return model.Always
	}
	if values.Lo != values.Hi && l.peek(0).startsWithDigit() {
		values.Lo.Lo |= l.number("ICMP code", math.MaxUint8)
		values.Hi = values.Lo
	}
	return model.Within(model.ICMP, values)
}

// service reads an element of a group that stands for an entry's protocol.
func (b *builder) service(_ *group, l *line) model.Expr {
	if l.peek(0).is("port-object", "icmp-object") {
		l.fail(l.peek(0), "put the group after the address that it belongs to", "a group with this element cannot stand for a protocol")
	}
	b.optional(l, "service-object", "protocol-object", "service")
	p := b.protocol(l)
	if p.isICMP() {
		return model.And(p.test, b.transport(b.icmp(l, p)))
	}
	source := model.Always
	if l.accept("source") {
		source = b.barePorts(l, p, model.SrcPort)
	}
	b.optional(l, "destination")
	return model.And(p.test, b.transport(source, b.barePorts(l, p, model.DstPort)))
}

// barePorts also takes a port without an operator, as a service group of IOS does.
func (b *builder) barePorts(l *line, p protocol, f model.Field) model.Expr {
	if w := l.peek(0); w.isNumber() || ports[w.lower] != 0 {
		return b.ports(&line{l.Source, []word{{"eq", "eq", w.offset}, l.next("")}}, p, f)
	} else if w.is("eq") {
		b.discard(*l, w, ledger.Optional)
	}
	return b.ports(l, p, f)
}

// builtInService returns the element of a service object that an ASA has without being told, such as icmp, icmp-echo or tcp-udp-domain.
func builtInService(at model.Source, name word) (element line, isBuiltIn bool) {
	spell := func(texts ...string) line {
		l := line{Source: at}
		for _, text := range texts {
			l.words = append(l.words, word{text, text, name.offset})
		}
		return l
	}
	if _, isProtocol := protocols[name.text]; isProtocol {
		return spell(name.text), true
	}
	for _, protocol := range []string{"tcp-udp", "tcp", "udp"} {
		if port, has := strings.CutPrefix(name.text, protocol+"-"); has && ports[port] != 0 {
			return spell(protocol, "eq", port), true
		}
	}
	for family, protocol := range []string{model.IPv4: "icmp", model.IPv6: "icmp6"} {
		message, has := strings.CutPrefix(name.text, protocol+"-")
		if _, isKnown := messages[family][message]; has && isKnown {
			return spell(protocol, message), true
		}
	}
	return line{}, false
}
