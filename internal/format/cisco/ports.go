package cisco

import (
	"strconv"
	"strings"
)

// A port is an interface, or a range of terminal lines, whose commands are being read.
type port struct {
	name   string
	header line
	// lines names each line of a range.
	lines    []string
	instance instance
}

// An instance is the open service instance of an interface. It has guards of its own.
type instance struct {
	number string
	offset int
	// isIndented says that its commands are indented, so that one which is not ends it.
	isIndented bool
}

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
	c.port = port{header: *l}
	if l.next("").is("line") {
		c.port.lines = linesOf(*l)
	}
	if c.port.name = portName(l); no {
		c.dropGuards(c.port.name)
		c.port = port{}
	}
}

func (p port) isTerminal() bool { return p.header.peek(0).is("line") }

// maxLines bounds a range of terminal lines, above what a device has.
const maxLines = 2000

// linesOf returns vty0, vty1 and so on for "vty 0 4", and nothing for what is no range.
func linesOf(l line) (lines []string) {
	first, errFirst := strconv.Atoi(l.peek(1).text)
	last, errLast := strconv.Atoi(l.peek(2).text)
	if len(l.words) != 3 || errFirst != nil || errLast != nil || first < 0 || last > maxLines {
		return nil
	}
	for number := first; number <= last; number++ {
		lines = append(lines, l.peek(0).text+strconv.Itoa(number))
	}
	return lines
}

// otherModes start the blocks that apply a list with the commands of an interface, or end an interface in a paste without indentation.
var otherModes = []string{"control-plane", "management", "system", "router", "template", "class-map", "policy-map", "route-map"}

// follow notes where a line leaves the port, or enters or leaves one of its service instances.
func (p *port) follow(l line) {
	if p.name == "" {
		return
	}
	at := l.peek(0).offset
	switch {
	case at <= p.header.peek(0).offset && l.peek(0).is(otherModes...):
		*p = port{}
	case l.accept("service", "instance"):
		l.accept("trunk")
		p.instance = instance{number: l.peek(0).text, offset: at}
	case at > p.instance.offset:
		p.instance.isIndented = true
	case p.instance.isIndented:
		p.instance = instance{}
	}
}
