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
	source     model.Source
}

// globalGuard is that of an ASA's list for all interfaces.
const globalGuard = model.InboundGuard + "global"

// interfaceKinds are in the order in which an abbreviation is tried.
var interfaceKinds = strings.Fields(`Ethernet FastEthernet GigabitEthernet TenGigabitEthernet TwoGigabitEthernet TwentyFiveGigE FortyGigabitEthernet
	HundredGigE Port-channel Loopback Vlan Tunnel Serial Dialer BVI mgmt Management Virtual-Template`)

// portName returns one name for all spellings of an interface or a line: "gi 0/1" is GigabitEthernet0/1, and "vty 0 4" is vty0-4.
func portName(l *line) string {
	name := l.peek(0).text
	for i := 1; i < len(l.words); i++ {
		if l.words[i].is("point-to-point", "multipoint") {
			continue
		} else if last := name[len(name)-1]; l.words[i].isNumber() && '0' <= last && last <= '9' {
			name += "-"
		}
		name += l.words[i].text
	}
	if digits := strings.IndexAny(name, "0123456789"); digits > 0 {
		for _, kind := range interfaceKinds {
			if strings.HasPrefix(strings.ToLower(kind), strings.ToLower(name[:digits])) {
				return kind + name[digits:]
			}
		}
	}
	return name
}

func (c *config) openPort(l *line, no bool) {
	l.next("")
	if c.port = portName(l); no {
		c.dropGuards(c.port)
		c.port = ""
	}
}

func (c *config) dropGuards(port string) {
	c.guards = slices.DeleteFunc(c.guards, func(g guard) bool { return g.port == port })
}

func (c *config) setGuard(g guard, no bool) {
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
	no, g := l.accept("no"), guard{port: c.port, source: l.Source}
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
	g.name = direction(l) + c.port + suffix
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
	if c.asa = true; !l.accept("global") {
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
