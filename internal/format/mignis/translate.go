package mignis

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
)

var hooks = []string{"INPUT", "OUTPUT", "FORWARD"}

// translate writes the commands in the order in which Mignis does.
func (c *config) translate() *model.Error {
	rules, faultRules := c.readRules("FIREWALL")
	policies, faultPolicies := c.readRules("POLICIES")
	if fault := cmp.Or(faultRules, faultPolicies); fault != nil {
		return fault
	}
	c.writeFrame()
	for _, r := range slices.Concat(rules, policies) {
		if fault := c.writeRule(r); fault != nil {
			return fault
		}
	}
	c.bindAddresses()
	for _, source := range c.sections["CUSTOM"] {
		if fault := c.writeCustom(source); fault != nil {
			return fault
		}
	}
	if logging := c.settings["logging"]; logging.value == "yes" {
		c.writeLogging(rule{source: logging.source}, "mangle", "MANGLE-DROP-", strings.ToUpper, "PREROUTING")
		c.writeLogging(rule{source: logging.source}, "filter", "DROP-", strings.ToLower, hooks...)
	}
	return nil
}

// write adds a command for a rule, unless the same rule has given the same before.
func (c *config) write(r rule, table string, parts ...string) {
	text := strings.Join(slices.DeleteFunc(parts, func(part string) bool { return strings.TrimSpace(part) == "" }), " ")
	if key := [2]string{table + " " + text, r.text}; !c.written[key] {
		c.written[key] = true
		c.commands = append(c.commands, iptables.Command{Table: table, Text: text, Source: r.source, Uses: r.uses})
	}
}

func (c *config) writeFrame() {
	for _, hook := range hooks {
		c.write(rule{source: c.frame("Mignis drops what no rule accepts")}, "filter", "-P", hook, "DROP")
		c.write(rule{source: c.frame("Mignis accepts established connections")}, "filter", "-A", hook, "-m state --state ESTABLISHED,RELATED -j ACCEPT")
	}
	c.write(rule{source: c.frame("Mignis drops sources that do not belong to their interface")}, "mangle", "-P PREROUTING DROP")
	for _, z := range c.zones {
		if r := (rule{source: z.source}); slices.Contains(z.options, "ignore") {
			for _, start := range []string{"INPUT -i", "OUTPUT -o", "FORWARD -i", "FORWARD -o"} {
				c.write(r, "filter", "-A", start, z.device, "-j ACCEPT")
			}
			c.write(r, "mangle", "-A PREROUTING -i", z.device, "-j ACCEPT")
		}
	}
	if defaults := c.settings["default_rules"]; defaults.value == "yes" {
		r := rule{source: defaults.source}
		c.write(r, "filter", "-A INPUT -i lo -j ACCEPT")
		c.write(r, "mangle", "-A PREROUTING -m state --state INVALID,UNTRACKED -j DROP")
		for _, group := range []string{"255.255.255.255", "224.0.0.0/4"} {
			c.write(r, "filter", "-A INPUT -d", group, "-j ACCEPT")
			c.write(r, "mangle", "-A PREROUTING -d", group, "-j ACCEPT")
		}
	}
}

// A side has the options for one end of a packet.
type side struct{ address, span, device, ports string }

var (
	source      = side{"-s ", "-m iprange --src-range ", "-i ", " --sport "}
	destination = side{"-d ", "-m iprange --dst-range ", "-o ", " --dport "}
)

func (s side) portsOf(e end) string {
	if e.ports == "" {
		return ""
	}
	return s.ports + e.ports
}

// of tests an end by its address if it has one, and otherwise by its interface.
func (s side) of(e end) string {
	switch {
	case strings.Contains(e.address, "-"):
		return s.span + e.address + s.portsOf(e)
	case e.address != "":
		return s.address + e.address + s.portsOf(e)
	case e.zone != nil:
		return s.device + e.zone.device + s.portsOf(e)
	}
	return s.portsOf(e)
}

// byAddress is for the chains that do not know the interface: it takes the network of that.
func (s side) byAddress(e end) string {
	if e.address == "" && e.zone != nil {
		e.address = e.zone.network.String()
	}
	return s.of(e)
}

func (r rule) protocolOption() string {
	if r.protocol == "" && r.from.ports+r.to.ports+r.via.ports == "" {
		return ""
	}
	return "-p " + cmp.Or(r.protocol, "all")
}

// writeFilter puts a rule into the chain that packets between two ends pass.
func (c *config) writeFilter(r rule, from, to end, filter, target string) {
	chain, tests := "FORWARD", source.of(from)+" "+destination.of(to)
	if from.isLocal() {
		chain, tests = "OUTPUT", source.portsOf(from)+" "+destination.of(to)
	} else if to.isLocal() {
		chain, tests = "INPUT", source.of(from)+" "+destination.portsOf(to)
	}
	c.write(r, "filter", "-A", chain, r.protocolOption(), tests, filter, "-j", target)
	if from.isLocal() && to.isLocal() && target == "ACCEPT" {
		c.write(r, "filter", "-A INPUT", r.protocolOption(), source.of(to), destination.portsOf(from), filter, "-j ACCEPT")
	}
}

// translation spells an end as the value of a NAT target.
func translation(r rule, e end) (string, *model.Error) {
	if e.address == "" || strings.Contains(e.address, "/") {
		return "", fail(r.source, strings.TrimSpace(r.source.Text), "name one address, or a range", "a packet cannot be translated to an interface, a network or *")
	}
	return strings.TrimSuffix(e.address+":"+strings.Replace(e.ports, ":", "-", 1), ":"), nil
}

func (c *config) writeRule(r rule) *model.Error {
	switch r.kind {
	case drop, reject:
		c.writeFilter(r, r.from, r.to, r.filter, map[kind]string{drop: "DROP", reject: "REJECT"}[r.kind])
		return nil
	case dnat:
		return c.writeDNAT(r)
	}
	if c.writeFilter(r, r.from, r.to, r.filter, "ACCEPT"); r.kind == bothWays && !(r.from.isLocal() && r.to.isLocal()) {
		c.writeFilter(r, r.to, r.from, r.filter, "ACCEPT")
	}
	target := "MASQUERADE"
	if r.kind == snat {
		to, fault := translation(r, r.via)
		if target = "SNAT --to-source " + to; fault != nil {
			return fault
		}
	}
	if r.kind == snat || r.kind == masquerade {
		c.write(r, "nat", "-A POSTROUTING", r.protocolOption(), source.byAddress(r.from), destination.of(r.to), r.filter, "-j", target)
	}
	return nil
}

func (c *config) writeDNAT(r rule) *model.Error {
	to, fault := translation(r, r.to)
	if fault != nil {
		return fault
	}
	protocol, target := r.protocolOption(), "-j DNAT --to-destination "+to
	// The host behind the translation is not to be reached by its own address.
	c.write(r, "mangle", "-A PREROUTING", protocol, source.of(r.from), destination.byAddress(r.to), r.filter, "-m state --state NEW -j DROP")
	c.writeFilter(r, r.from, r.to, "", "ACCEPT")
	if r.from.isLocal() {
		c.write(r, "nat", "-A OUTPUT", protocol, source.portsOf(r.from), destination.byAddress(r.via), r.filter, target)
	} else {
		c.write(r, "nat", "-A PREROUTING", protocol, source.of(r.from), destination.byAddress(r.via), r.filter, target)
	}
	if !r.reflects {
		return nil
	}
	public, outer := r.via, cmp.Or(r.from.zone, &zone{})
	if i := slices.IndexFunc(outer.options, func(option string) bool { return strings.HasPrefix(option, "pub=") }); i >= 0 {
		public.address = strings.TrimPrefix(outer.options[i], "pub=")
	}
	if _, fault := translation(r, public); fault != nil {
		return fault
	}
	for _, z := range c.zones {
		if slices.Contains(z.options, "wan") || z.name == "local" || z.device == outer.device {
			continue
		}
		c.write(r, "filter", "-A FORWARD", protocol, "-i", z.device, destination.of(r.to), "-j ACCEPT")
		c.write(r, "nat", "-A PREROUTING", protocol, "-i", z.device, destination.of(public), target)
		if z.network.IsValid() {
			c.write(r, "nat", "-A POSTROUTING", protocol, "-s", z.network.String(), destination.of(r.to), "-j MASQUERADE")
		}
	}
	return nil
}

// bindAddresses lets each interface have the sources of its own network. One with 0.0.0.0/0 has those that no other has.
func (c *config) bindAddresses() {
	for _, z := range c.zones {
		own := "-s " + z.network.String()
		switch {
		case slices.Contains(z.options, "ignore"):
			continue
		case z.name == "local":
			own = ""
		case z.network.Bits() == 0:
			for _, other := range c.zones {
				if other != z && other.network.IsValid() {
					c.write(rule{source: z.source, uses: []model.Source{other.source}}, "mangle", "-A PREROUTING -i", z.device, "-s", other.network.String(), "-j DROP")
				}
			}
		}
		c.write(rule{source: z.source}, "mangle", "-A PREROUTING -i", z.device, own, "-j ACCEPT")
	}
}

var (
	tableOption = lazy.Regexp(`(?:^|\s)(?:-t|--table)\s+(\S+)`)
	namedOption = lazy.Regexp(`"[^"]*"|(?:^|\s)(?:-[sdio]|--source|--destination|--in-interface|--out-interface)\s+\S+`)
)

// writeCustom takes a line as it is, but for aliases as addresses and names of interfaces.
func (c *config) writeCustom(at model.Source) (fault *model.Error) {
	r, table := rule{source: at}, "filter"
	text := namedOption().ReplaceAllStringFunc(at.Text, func(found string) string {
		words := strings.Fields(found)
		if found[0] == '"' {
			return found
		} else if z := c.zone(words[1]); strings.ContainsAny(strings.TrimLeft(words[0], "-")[:1], "io") {
			if z != nil {
				words[1], r.uses = z.device, append(r.uses, z.source)
			}
			return " " + words[0] + " " + words[1]
		}
		value, uses, own := c.substitute(at, words[1])
		r.uses, fault = append(r.uses, uses...), cmp.Or(fault, own)
		return " " + words[0] + " " + value
	})
	if found := tableOption().FindStringSubmatch(text); found != nil {
		table, text = found[1], strings.Replace(text, found[0], "", 1)
	}
	c.write(r, table, strings.Join(strings.Fields(text), " "))
	return fault
}

// writeLogging logs what would meet the policies, with a prefix for each protocol.
func (c *config) writeLogging(r rule, table, prefix string, spell func(string) string, chains ...string) {
	all := table + "_drop"
	c.write(r, table, "-N", all)
	for _, protocol := range []string{"icmp", "udp", "tcp"} {
		own := all + "_" + protocol
		c.write(r, table, "-N", own)
		c.write(r, table, "-A", own, `-j LOG --log-prefix "`+prefix+spell(protocol)+` "`)
		c.write(r, table, "-A", own, "-j DROP")
		c.write(r, table, "-A", all, "-p", protocol, "-j", own)
	}
	c.write(r, table, "-A", all, `-j LOG --log-prefix "`+prefix+`UNK "`)
	c.write(r, table, "-A", all, "-j DROP")
	for _, chain := range chains {
		c.write(r, table, "-A", chain, "-j", all)
	}
}

var portsOfAll = lazy.Regexp(`-p all .*--[sd]port `)

// asIPTables returns the commands as input for iptables-restore.
func (c *config) asIPTables() (lines []string, fault *model.Error) {
	var tables []string
	for _, first := range c.commands {
		if slices.Contains(tables, first.Table) {
			continue
		}
		var chains, rules []string
		for _, command := range c.commands {
			switch words := strings.Fields(command.Text); {
			case command.Table != first.Table:
			case portsOfAll().MatchString(command.Text):
				return nil, fail(command.Source, strings.TrimSpace(command.Source.Text), "add tcp, udp or (tcp, udp)", "iptables takes no port without a protocol")
			case len(words) == 2 && words[0] == "-N":
				chains = append(chains, ":"+words[1]+" - [0:0]")
			case len(words) == 3 && words[0] == "-P":
				chains = append(chains, ":"+words[1]+" "+words[2]+" [0:0]")
			default:
				rules = append(rules, padding().ReplaceAllString(command.Text, "$1$2"))
			}
		}
		tables, lines = append(tables, first.Table), slices.Concat(lines, []string{"*" + first.Table}, chains, rules, []string{"COMMIT"})
	}
	return lines, nil
}

// padding fits several spaces, and quoted texts, which keep theirs.
var padding = lazy.Regexp(`("[^"]*")|( ) +`)
