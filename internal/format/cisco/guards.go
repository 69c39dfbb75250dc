package cisco

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A guard says which list filters the packets of an interface, or of a terminal line, in one direction.
type guard struct {
	listKey    // of the guard itself
	port, uses string
	// parts names the guard of each line, in one of a range of terminal lines.
	parts []string
	// isOutboundTerminal says that it limits where the users of a terminal line connect to.
	isOutboundTerminal bool
	source             model.Source
}

// overlaps reports whether two guards of different names have a terminal line in common.
func (g guard) overlaps(other guard) bool {
	covers := func(g guard, name string) bool { return g.name == name || slices.Contains(g.parts, name) }
	return g.family == other.family && g.name != other.name &&
		(covers(other, g.name) || slices.ContainsFunc(g.parts, func(part string) bool { return covers(other, part) }))
}

// globalGuard is that of an ASA's list for all interfaces.
const globalGuard = model.InboundGuard + "global"

func (c *config) dropGuards(port string) {
	c.guards = slices.DeleteFunc(c.guards, func(g guard) bool { return g.port == port })
}

func (c *config) setGuard(g guard, no bool) {
	// A range of interfaces may hold the interface that this command takes a list from.
	undoesRange := no && slices.ContainsFunc(c.guards, func(other guard) bool { return strings.HasPrefix(other.port, "range") })
	if undoesRange || slices.ContainsFunc(c.guards, g.overlaps) {
		c.asides = append(c.asides, aside{c.port.header, split(g.source), "guards of overlapping ranges"})
	}
	if c.guards = slices.DeleteFunc(c.guards, func(other guard) bool { return other.listKey == g.listKey }); !no {
		c.guards = append(c.guards, g)
	}
}

func (c *config) renameInGuards(old, new string) {
	for i := range c.guards {
		if c.guards[i].uses == old {
			c.guards[i].uses = new
		}
	}
}

// direction reads the start of a guard's name.
func direction(l *line) string {
	w := l.next("in or out")
	if w.is("in", "ingress") {
		return model.InboundGuard
	} else if !w.is("out", "egress") {
		l.fail(w, "write in or out", "bad direction \""+w.text+"\"")
	}
	return model.OutboundGuard
}

// portCommand reads a line under an interface or a terminal line, and reports whether it is about a guard.
func (c *config) portCommand(l *line) bool {
	no, g := l.accept("no"), guard{port: c.port.name, source: l.Source}
	if l.accept("ipv6") {
		g.family = model.IPv6
	} else if !l.accept("ip") && !l.accept("ipv4") && !l.peek(0).is("access-class") {
		return false
	}
	// A switch port can have a list of its own beside that of the routed interface.
	suffix := map[bool]string{true: ":port"}[l.accept("port")]
	if !l.accept("access-group") && !l.accept("traffic-filter") && !l.accept("access-class") {
		return false
	}
	if !no || len(l.words) > 1 {
		g.uses = l.next("the name of a list").text
	}
	if number := c.port.instance.number; number != "" {
		suffix += ":instance" + number
	}
	way := direction(l)
	g.name = way + c.port.name + suffix
	g.isOutboundTerminal = c.port.isTerminal() && way == model.OutboundGuard
	for _, terminal := range c.port.lines {
		g.parts = append(g.parts, way+terminal)
	}
	c.setGuard(g, no)
	return l.atEnd() // what else it says, such as vrf-also, is set aside
}

// asaGuard reads "access-group LIST in interface NAME" and "access-group LIST global".
func (c *config) asaGuard(l *line, no bool) bool {
	// A list for the control plane has no implicit deny, and is set aside.
	if !(l.peek(2).is("global") || l.peek(3).is("interface")) || l.peek(5).is("control-plane") || !l.accept("access-group") {
		return false
	}
	g := guard{listKey: listKey{name: globalGuard}, uses: l.next("").text, source: l.Source}
	if c.asa, c.provesASA = true, true; !l.accept("global") {
		g.name = direction(l)
		l.accept("interface")
		g.name += l.next("the name of an interface").text
	}
	for family := range uint64(len(model.Families)) {
		// Before 9.0, an interface has one list for each family.
		if c.anyIsIPv4 && (c.byName[listKey{g.uses, model.IPv6}] != nil) != (family == model.IPv6) {
			continue
		}
		g.family = family
		c.setGuard(g, no)
	}
	return l.atEnd()
}
