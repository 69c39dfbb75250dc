package cisco

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A builder turns entries into rules for one family.
type builder struct {
	*config
	family   uint64
	warnings *netfilter.Warnings
	// members has the groups that have been read, and nil for those that are being read.
	members         map[use]*model.Member
	depth, elements int

	// These are of the entry being read.
	syntax           syntax
	permits          bool
	uses             []model.Source
	hasUnknownOption bool
}

// newBuilder returns a builder that keeps its warnings to itself if it is given none to add to.
func newBuilder(c *config, family uint64, warnings *netfilter.Warnings) *builder {
	return &builder{config: c, family: family, warnings: cmp.Or(warnings, &netfilter.Warnings{}), members: map[use]*model.Member{}}
}

func (b *builder) warn(at model.Source, topic, message string) { b.warnings.Add(at, topic, message) }

// unmodelled returns the condition that some words of an entry stand for.
func unmodelled(words string) *model.Condition {
	return &model.Condition{Name: model.Name("cisco", model.Argument{Values: strings.Fields(words)}), Text: words}
}

// rule returns an entry's rule, or nil if no packet of the family can match it.
func (b *builder) rule(how syntax, l line) *model.Rule {
	b.syntax, b.uses, b.hasUnknownOption = how, nil, false
	e := &extras{}
	if l.accept("evaluate") {
		b.permits, e.tests = true, []model.Expr{unmodelled("evaluate " + l.next("the name of a list").text)}
	} else {
		if l.accept("dynamic") {
			e.tests = append(e.tests, unmodelled("dynamic "+l.next("the name of a list").text))
			if l.accept("timeout") {
				l.next("a number of minutes")
			}
		}
		action := l.next("permit or deny")
		if b.permits = action.lower[0] == 'p'; !isAction(action) {
			l.fail(action, "write permit or deny", "bad action "+strconv.Quote(action.text))
		}
		b.match(&l, e)
	}
	for !l.atEnd() {
		b.option(&l, e)
	}
	all := model.And(append(e.tests, b.transport(e.transport...))...)
	if model.IsNever(all) || e.inactive {
		if e.inactive {
			b.discardLines("the entry is inactive", l.Source)
		}
		return nil
	}
	rule := &model.Rule{Action: model.Decide, Source: l.Source, Uses: b.uses}
	if rule.Require(all); !b.permits {
		rule.Verdict.Kind = model.Drop
	}
	rule.Steps = append(rule.Steps, e.effects...)
	return rule
}

// extras gathers what an entry tests and does.
type extras struct {
	protocol
	// transport holds the tests of what only the first fragment has.
	tests, transport []model.Expr
	effects          []model.Step
	inactive         bool
}

// transport joins the tests of a transport header. A later fragment has none: it passes them in a permit, and fails them in a deny.
func (b *builder) transport(tests ...model.Expr) model.Expr {
	all := model.And(tests...)
	if model.IsAlways(all) {
		return all
	} else if all = model.And(model.Unfragmented, all); b.permits && !b.syntax.isASA() {
		return model.Any{model.Not{Expr: model.Unfragmented}, all}
	}
	return all
}

// match reads an entry's protocol, addresses and ports.
func (b *builder) match(l *line, e *extras) {
	info := model.Families[b.family]
	switch b.syntax {
	case standard:
		e.tests = append(e.tests, b.address(l, info.Src))
		return
	case asaStandard, outboundStandard:
		e.tests = append(e.tests, b.address(l, info.Dst))
		return
	}
	if _, isProtocol := protocols[l.peek(1).lower]; isProtocol && l.peek(0).is("object") {
		b.discard(*l, l.peek(0), ledger.Optional)
	}
	if l.accept("object-group") || l.accept("object") {
		name := "service"
		if b.permits && !b.syntax.isASA() {
			name = "permitted-service" // it treats fragments otherwise
		}
		e.protocol = protocol{test: b.member(l, l.next("the name of a group"), role{services, name, model.Fields(model.SrcPort, model.DstPort), b.service}), open: true}
	} else {
		e.protocol = b.protocol(l)
	}
	e.tests = append(e.tests, e.protocol.test, b.identity(l, "source"), b.address(l, info.Src))
	// An ASA's group here is the destination, unless it is one of ports.
	if !l.peek(0).is("object-group") || b.groups[groupKey{networks, l.peek(1).text}] == nil &&
		(b.groups[groupKey{services, l.peek(1).text}] != nil || l.peek(2).is("any", "any4", "any6", "host", "object") || isAddress(l.peek(2))) {
		e.transport = append(e.transport, b.ports(l, e.protocol, model.SrcPort))
	}
	e.tests = append(e.tests, b.identity(l, "destination"), b.address(l, info.Dst))
	if e.isICMP() {
		e.transport = append(e.transport, b.icmp(l, e.protocol))
	} else {
		e.transport = append(e.transport, b.ports(l, e.protocol, model.DstPort))
	}
}

// identity reads the users and security groups that an ASA can ask for.
func (b *builder) identity(l *line, end string) model.Expr {
	var all []model.Expr
	for l.peek(0).is("user", "user-group", "object-group-user", "security-group", "object-group-security") {
		words := l.next("").lower
		if words == "security-group" {
			words += " " + l.next("name or tag").lower
		}
		all = append(all, unmodelled(end+" "+words+" "+l.next("a name").text))
	}
	return model.And(all...)
}

func isAddress(w word) bool {
	first, _, _ := strings.Cut(w.text, "/")
	_, err := netip.ParseAddr(first)
	return err == nil
}

// address reads the source or the destination of an entry.
func (b *builder) address(l *line, f model.Field) model.Expr {
	switch first := l.peek(0); {
	case first.is("object-group", "object", "addrgroup", "net-group"):
		l.next("")
		e := b.member(l, l.next("the name of a group"), role{networks, f.Name(), model.Fields(f), func(g *group, element *line) model.Expr {
			return b.networkElement(g, element, f)
		}})
		if m, defined := e.(*model.Member); defined && model.IsNever(m.Expr) {
			return model.Never
		}
		return e
	case l.accept("interface"):
		return unmodelled(f.Name() + " interface " + l.next("the name of an interface").text)
	case first.isPlaceholder() && l.peek(1).isPlaceholder() && f.Name() == "src" && !b.syntax.isStandard() && len(l.words) < 3:
		return b.warnings.Unresolved(l.Source, netfilter.Field(f), "placeholder", l.next("").text) // the other is the destination
	}
	return b.network(l, f, !b.syntax.isASA(), b.syntax == asaExtended)
}

func (b *builder) networkElement(g *group, l *line, f model.Field) model.Expr {
	switch {
	case l.accept("fqdn"):
		name := strings.ToLower(l.rest())
		l.words = nil
		return b.warnings.Unresolved(l.Source, netfilter.Field(f), "host name", name)
	case l.accept("range"):
		at := l.peek(0)
		first, last := b.host(l), b.host(l)
		if first.BitLen() != last.BitLen() || last.Less(first) {
			l.fail(at, "put the lower address first", "bad range of addresses")
		} else if model.FamilyOf(first) != b.family {
			return model.Never
		}
		return model.Within(f, model.Range{Lo: model.FromAddr(first), Hi: model.FromAddr(last)})
	case l.accept("network-object"), l.accept("subnet"):
	}
	return b.network(l, f, g.wildcards && b.nxos, true)
}

// network reads "any", a host, a prefix, or an address and a mask. If mixed is set, one of the other family is no error.
func (b *builder) network(l *line, f model.Field, wildcards, mixed bool) model.Expr {
	if l.peek(0).is("any", "any4", "any6") {
		if only, limited := map[string]uint64{"any4": model.IPv4, "any6": model.IPv6}[l.next("").lower]; limited && only != b.family {
			return model.Never
		}
		return model.Always
	}
	isHost := b.optional(l, "host", "host-info")
	at := l.peek(0)
	hasMask := !isHost && !strings.Contains(at.text, "/") && (l.peek(1).isPlaceholder() || isAddress(l.peek(1)) && !strings.Contains(l.peek(1).text, "/"))
	if at.isPlaceholder() || hasMask && l.peek(1).isPlaceholder() {
		words := l.next("").text
		if hasMask {
			words += " " + l.next("").text
		}
		return b.warnings.Unresolved(l.Source, netfilter.Field(f), "placeholder", words)
	}
	var addr netip.Addr
	var mask model.Value
	if first, length, isPrefix := strings.Cut(at.text, "/"); isPrefix && !isHost {
		l.next("")
		addr = b.host(&line{l.Source, []word{{text: first, offset: at.offset}}})
		bits := (&line{l.Source, []word{{text: length, offset: at.offset + len(first) + 1}}}).number("prefix length", uint64(addr.BitLen()))
		mask = model.Ones(addr.BitLen()).AndNot(model.Ones(addr.BitLen() - int(bits)))
	} else if addr = b.host(l); hasMask {
		mask = b.mask(l, addr, wildcards)
	} else if mask = model.Ones(addr.BitLen()); !isHost && !b.syntax.isStandard() {
		b.warn(l.Source, "bare", "the address "+at.text+" has no mask, and is taken for a host")
	}
	if family := model.FamilyOf(addr); family != b.family && !mixed {
		l.fail(at, "move the entry to a list for "+model.Families[family].Name, at.text+" is for "+model.Families[family].Name+", but this list is not")
	} else if family != b.family {
		return model.Never
	} else if mask.IsZero() {
		return model.Always
	}
	return model.Fits(f, model.FromAddr(addr).And(mask), mask)
}

// mask reads a netmask or a wildcard, and returns the bits that count.
func (b *builder) mask(l *line, addr netip.Addr, wildcards bool) model.Value {
	at, all := l.peek(0), model.Ones(addr.BitLen())
	given := b.host(l)
	if given.BitLen() != addr.BitLen() {
		l.fail(at, "write a mask of the address's family", "bad mask "+strconv.Quote(at.text))
	}
	mask := model.FromAddr(given)
	if wildcards {
		mask = all.AndNot(mask)
	}
	// Only the low bits count: that is legal, but nearly always a slip.
	if !mask.IsZero() && mask != all && mask == model.Ones(mask.Len()) && mask.Len() >= 8 {
		kinds := map[bool][2]string{true: {"wildcard", "netmask"}, false: {"netmask", "wildcard"}}[wildcards]
		b.warn(l.Source, "inverted", at.text+" is read as a "+kinds[0]+" here, though it looks like a "+kinds[1])
	}
	return mask
}

// host reads an address, or the name that an ASA has for one.
func (b *builder) host(l *line) netip.Addr {
	w := l.next("an address")
	if named, ok := b.hosts[w.text]; ok {
		w.text, b.uses = named.peek(0).text, append(b.uses, named.Source)
	}
	addr, err := netip.ParseAddr(w.text)
	if err != nil || addr.Zone() != "" {
		l.fail(w, "write any, host ADDRESS, ADDRESS MASK or ADDRESS/LENGTH", "bad address "+strconv.Quote(w.text))
	}
	return addr
}
