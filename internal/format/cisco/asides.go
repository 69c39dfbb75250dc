package cisco

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// An aside is a command that is not modelled, with the header of its block if it is in one.
type aside struct {
	header, line line
	topic        string
}

const (
	harmless         = ""
	natTopic         = "NAT"
	inspectionTopic  = "zones and inspection"
	foreignListTopic = "other kinds of access list"
	interfaceTopic   = "interface settings"
	vpnTopic         = "VPNs"
	clockTopic       = "the clock of time ranges"
	otherTopic       = "other configuration"
)

// topics has the commands of each topic by their first words. What is not known to be harmless is not taken to be.
var topics = func() map[string]string {
	topics := map[string]string{}
	for topic, commands := range map[string]string{
		harmless: `version description remark logging ntp clock username enable passwd password aaa boot boot-start-marker boot-end-marker license archive alias
			call-home pager asdm domain-name building current configure conf write quit names speed duplex bandwidth negotiation load-interval exec-timeout
			service_timestamps service_password-encryption ip_domain ip_domain-name crypto_pki crypto_ca snmp-server_location snmp-server_contact`,
		natTopic:         "nat static global nat64 nat-control ip_nat ipv6_nat",
		inspectionTopic:  "zone zone-pair zone-member class-map policy-map service-policy parameter-map ip_inspect security-level same-security-traffic",
		foreignListTopic: "mac_access-list mac_access-group mac_port arp_access-list vlan_access-map vlan_filter access-list access-group ip_access-list ip_access-group",
		interfaceTopic:   "interface int",
		"routing":        "router route route-map prefix-list vrf ip_route ipv6_route ip_prefix-list ipv6_prefix-list ip_policy ip_vrf",
		clockTopic:       "clock_timezone clock_summer-time",
		vpnTopic:         "crypto tunnel-group group-policy webvpn",
	} {
		for command := range strings.FieldsSeq(commands) {
			topics[strings.ReplaceAll(command, "_", " ")] = topic
		}
	}
	return topics
}()

// applying has the words that apply a list within a command that is otherwise harmless, such as "ntp access-group".
var applying = strings.Fields("access-group access-class access-list acl match")

func topicOf(l line) string {
	topic := topicByStart(l)
	if topic != harmless || l.peek(0).is("description", "remark", "alias") {
		return topic
	} else if l.peek(0).is("username") && l.peek(2).is("attributes") {
		return vpnTopic
	} else if slices.ContainsFunc(l.words, func(w word) bool { return w.is(applying...) }) {
		return "other uses of access lists"
	} else if slices.ContainsFunc(l.words, stopsWithLogServer) {
		return otherTopic
	}
	return harmless
}

// stopsWithLogServer fits the words that decide whether an ASA refuses new connections while its log server is down.
func stopsWithLogServer(w word) bool {
	return strings.HasPrefix(w.lower, "tcp/") || w.is("permit-hostdown")
}

func topicByStart(l line) string {
	l.accept("no")
	if topic, known := topics[l.peek(0).lower+" "+l.peek(1).lower]; known {
		return topic
	} else if topic, known := topics[l.peek(0).lower]; known {
		return topic
	} else if strings.HasPrefix(l.peek(0).lower, "cryptochecksum") || strings.Contains(l.peek(0).text, "#") {
		return harmless // the end of an ASA's listing, or a prompt
	}
	return otherTopic
}

func (c *config) setAside(header, l line) {
	topic := topicOf(l)
	if outer := topicOf(header); !header.atEnd() && topic != harmless && (topic == otherTopic || outer != interfaceTopic && outer != otherTopic) {
		topic = outer
	}
	// An interface that has nothing but a guard is wholly modelled.
	if topic != harmless && (topic != interfaceTopic || !header.atEnd() || l.peek(0).is("no")) {
		c.asides = append(c.asides, aside{header, l, topic})
		c.ledger.SetAside(l.span())
	} else if topic == harmless {
		c.ledger.Inert(l.span(), "the command is known to leave traffic alone")
	} else {
		c.ledger.Inert(l.span(), "an interface counts by the commands under it")
	}
}

// describe returns the asides with all that they refer to in their keys: to edit an object is to change the NAT rules that use it.
func (c *config) describe() []model.Aside {
	var all []model.Aside
	for _, a := range c.asides {
		if c.opensGuardedLines(a.line) || a.topic == clockTopic && len(c.timeRanges) == 0 {
			continue
		}
		var key strings.Builder
		seen := map[*group]bool{}
		var add func(l line)
		add = func(l line) {
			key.WriteString(l.rest() + "\n")
			for _, w := range l.words {
				if host, named := c.hosts[w.text]; named {
					key.WriteString(host.rest() + "\n")
				}
				for _, kind := range []groupKind{networks, services} {
					if g := c.groups[groupKey{kind, w.text}]; g != nil && !seen[g] {
						seen[g], g.isRead = true, true
						for _, element := range g.elements {
							add(element)
						}
					}
				}
			}
		}
		if header := a.header; header.peek(0).is("interface", "int") {
			header.next("")
			key.WriteString(portName(&header) + "\n")
		} else {
			add(header)
		}
		add(a.line)
		minor := !slices.Contains([]string{natTopic, inspectionTopic, foreignListTopic}, a.topic)
		all = append(all, model.Aside{Topic: a.topic, Key: key.String(), Source: a.line.Source, Minor: minor})
	}
	return all
}

// opensGuardedLines reports whether a command only opens terminal lines that a guard stands for. Others add a way in, and so count.
func (c *config) opensGuardedLines(l line) bool {
	if !l.accept("line") || l.atEnd() {
		return false
	}
	name := model.InboundGuard + portName(&l)
	return slices.ContainsFunc(c.guards, func(g guard) bool { return g.name == name })
}
