package cisco

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

type groupKind uint8

const (
	networks groupKind = iota
	services           // protocols, ports and ICMP types
)

type groupKey struct {
	kind groupKind
	name string
}

// A group is an object group, or an object of an ASA.
type group struct {
	groupKey
	source   model.Source
	elements []line
	// wildcards says that its masks are wildcards on NX-OS, and not netmasks.
	wildcards bool
	// isRead is set once an entry or an aside has taken its elements.
	isRead bool
}

var groupKinds = map[string]groupKind{
	"network": networks, "v6-network": networks, "address": networks,
	"service": services, "v6-service": services, "protocol": services, "icmp-type": services, "port": services,
}

var elementWords = []string{
	"network-object", "service-object", "port-object", "protocol-object", "icmp-object", "group-object",
	"host", "host-info", "subnet", "range", "fqdn", "any", "source", "eq", "neq", "lt", "gt", "tcp-udp",
}

func (c *config) groupCommand(l *line, no bool) bool {
	isObject := l.peek(0).is("object")
	if len(l.words) < 3 || !l.accept("object") && !l.accept("object-group") {
		return false
	}
	prefixed := l.accept("ip") || l.accept("ipv6")
	w := l.next("the kind of the group")
	kind, known := groupKinds[w.lower]
	if !known && (isObject || w.is("user", "security", "network-service", "fqdn", "geo", "udp")) {
		return false
	} else if !known {
		l.fail(w, "write network, service, protocol or icmp-type", "unknown kind of object group "+strconv.Quote(w.text))
	}
	// IOS XR names the family. Groups of both that share a name can be one, since a list sees only the elements of its own.
	if len(l.words) > 1 && (l.accept("ipv4") || l.accept("ipv6")) && no {
		return false
	}
	key := groupKey{kind, l.next("a name").text}
	if l.peek(0).is("tcp", "udp", "tcp-udp") {
		c.skip(l, "the entry that uses the group names the protocol, and the device refuses another")
	} else if rest := l.keep(); !rest.atEnd() {
		c.setAside(line{}, c.open.header)
	}
	if no {
		delete(c.groups, key)
		return true
	} else if c.groups[key] == nil {
		c.groups[key] = &group{groupKey: key, source: l.Source, wildcards: prefixed}
	}
	header := c.open.header
	c.open.take = func(l *line) bool { return c.takeElement(c.groups[key], header, isObject, l) }
	c.open.strict = "write an element of the group, such as host 192.0.2.1 or tcp eq 443"
	return true
}

func (c *config) takeElement(g *group, header line, isObject bool, l *line) bool {
	whole, no := *l, l.accept("no")
	first, isUnder := l.peek(0), whole.peek(0).offset > header.peek(0).offset
	_, isProtocol := protocols[first.lower]
	switch {
	case first.is("description"):
		c.skip(l, ledger.Comment)
		return true
	case !isUnder && len(g.elements) > 0 && g.elements[0].peek(0).offset > header.peek(0).offset && !strings.HasSuffix(first.lower, "-object") && !first.is("host"):
		return false // such as an ASA's "icmp permit"
	case first.is("object-group") && len(l.words) == 2: // as IOS XR nests a group
	case first.is("nat") && isObject && isUnder:
		c.setAside(header, whole)
		l.keep()
		return true
	// "ip" and "service" begin commands of the top level too.
	case first.is("ip", "ipv6") && len(l.words) > 1, first.is("service") && !isObject:
		return false
	case !first.is(elementWords...) && !first.is("service") && !first.startsWithDigit() && !first.isPlaceholder() && !isAddress(first) && !(isProtocol && g.kind == services):
		return false
	case isObject:
		g.elements = nil // an object has one value
	}
	if !no {
		g.elements = append(g.elements, l.keep())
		return true
	}
	before := len(g.elements)
	g.elements = slices.DeleteFunc(g.elements, func(e line) bool {
		return e.rest() == l.rest() || g.wildcards && len(l.words) == 1 && e.peek(0).text == first.text
	})
	if len(g.elements) == before && !isObject {
		l.fail(first, "write the element exactly as it was added", "the group "+g.name+" has no such element")
	}
	l.keep()
	return true
}

// A role is what a group stands for in an entry.
type role struct {
	kind groupKind
	// name tells roles apart. Those of one name must read each element alike.
	name string
	sees model.FieldSet
	read func(g *group, element *line) model.Expr
}

type use struct {
	group *group
	role  string
}

// Bounds on groups within groups, far above what a device takes.
const (
	maxGroupDepth    = 64
	maxGroupElements = 1 << 22 // in all, as often as they are nested
)

// member returns the test that a packet is in a group. Its elements are those of the nested groups too, so that any can be a cause.
func (b *builder) member(l *line, name word, r role) model.Expr {
	g := b.groups[groupKey{r.kind, name.text}]
	if g != nil {
		g.isRead = true
	}
	if g == nil && b.asa && r.name == "service" {
		if element, isBuiltIn := builtInService(l.Source, name); isBuiltIn {
			return b.service(nil, &element)
		}
	}
	if g == nil || len(g.elements) == 0 {
		// Releases differ in what an empty group matches.
		b.warn(l.Source, "group", "the group "+name.text+" is empty or not defined, so it is a condition")
		return &model.Condition{
			Name: model.Name("group", model.Argument{Key: "name", Values: []string{name.text}}, model.Argument{Key: r.name}),
			Text: "the group " + name.text + " (" + r.name + ")", Sees: r.sees,
		}
	}
	key := use{g, r.name}
	if m, met := b.members[key]; m != nil {
		return m
	} else if met {
		l.fail(name, "remove this line", "the group "+name.text+" holds itself")
	} else if b.depth++; b.depth > maxGroupDepth {
		l.fail(name, "write it with fewer levels", "groups are nested more than 64 deep")
	}
	b.members[key] = nil
	var options []model.Expr
	var elements []model.Element
	for _, element := range g.elements {
		if g.wildcards && element.peek(0).isNumber() {
			element.next("") // its sequence number
		}
		own := model.Element{Source: element.Source}
		var inner []model.Element
		if element.accept("group-object") || element.accept("object-group") || element.accept("network-object", "object") || element.accept("service-object", "object") {
			nested := element.next("the name of a group")
			own.Expr, own.Name = b.member(&element, nested, r), "group "+nested.text
			if m, defined := own.Expr.(*model.Member); defined {
				own.Expr, inner = m.Expr, m.Elements
			}
		} else {
			own.Expr = r.read(g, &element)
		}
		element.expectEnd()
		if b.elements += len(inner); b.elements > maxGroupElements {
			l.fail(name, "write it with fewer levels", "the nested groups have more than four million elements")
		}
		options, elements = append(options, own.Expr), append(append(elements, own), inner...)
	}
	b.members[key] = model.NewMember("group "+r.name+" "+g.name, model.Or(options...), elements)
	b.members[key].Title = "the group " + g.name
	b.depth--
	return b.members[key]
}

// declarations returns the groups. One is used if an entry, another group or a command that is set aside has its name.
func (c *config) declarations() (all []model.Declaration) {
	named := map[string]bool{}
	note := func(l line) {
		for _, w := range l.words {
			named[w.text] = true
		}
	}
	for _, own := range c.lists {
		for _, e := range own.entries {
			note(e.line)
		}
	}
	for _, a := range c.asides {
		note(a.header)
		note(a.line)
	}
	for _, g := range c.groups {
		for _, element := range g.elements {
			note(element)
		}
	}
	c.accountForUnused(named)
	for _, g := range c.groups {
		all = append(all, model.Declaration{Kind: "group", Name: g.name, Source: g.source, Used: named[g.name]})
	}
	return all
}
