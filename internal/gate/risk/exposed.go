package risk

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

type service struct {
	name, protocol string
	port           int
}

// services are those that manage a host or hold its data, at their usual ports.
var services = []service{
	{"SSH", "tcp", 22}, {"Telnet", "tcp", 23}, {"SNMP", "udp", 161}, {"SMB", "tcp", 445}, {"IPMI", "udp", 623}, {"SQL Server", "tcp", 1433},
	{"Oracle", "tcp", 1521}, {"Docker", "tcp", 2375}, {"Docker", "tcp", 2376}, {"etcd", "tcp", 2379}, {"MySQL", "tcp", 3306}, {"RDP", "tcp", 3389},
	{"PostgreSQL", "tcp", 5432}, {"VNC", "tcp", 5900}, {"CouchDB", "tcp", 5984}, {"WinRM", "tcp", 5985}, {"WinRM", "tcp", 5986}, {"Redis", "tcp", 6379},
	{"Kubernetes", "tcp", 6443}, {"Cassandra", "tcp", 9042}, {"Elasticsearch", "tcp", 9200}, {"kubelet", "tcp", 10250},
	{"Memcached", "tcp", 11211}, {"MongoDB", "tcp", 27017},
}

func (s service) String() string { return fmt.Sprintf("%s (%s/%d)", s.name, s.protocol, s.port) }

// innerInterfaces returns those that the internet does not lie behind: by the host's routes or else by their names.
func innerInterfaces(h host.Host) (names []string) {
	if !h.HasDefault(model.IPv4) && !h.HasDefault(model.IPv6) {
		for _, start := range host.InnerNames() {
			names = append(names, start+"*")
		}
		return names
	}
	for _, name := range h.Interfaces() {
		if !slices.ContainsFunc(h.Routes[name], func(p netip.Prefix) bool { return p.Bits() == 0 }) {
			stem, isPrefix := strings.CutSuffix(name, "*")
			if name = url.PathEscape(stem); isPrefix {
				name += "*"
			}
			names = append(names, name)
		}
	}
	return append(names, host.Loopback)
}

// exposedBy returns the services that a finding lets the internet connect to.
func exposedBy(f diff.Finding) (exposed []service) {
	// To forward all ports from one interface to another is how a router lets its own hosts out.
	isRouting := f.Hook == "forward" && has(f, anyPort)
	for i, s := range services {
		port := strconv.Itoa(s.port)
		isSentThere := f.Example.New.Rewrite["dport"] == port || f.Example.New.Rewrite["dst"] != "" && f.Example.New.Rewrite["dport"] == "" && has(f, firstService+i)
		switch {
		case f.Kind == diff.Opened && has(f, firstService+i) && !isRouting && f.Example.New.Rewrite["dport"] == "":
		case f.Kind == diff.Opened && isSentThere && has(f, fromOutside):
		case f.Kind == diff.Rewritten && isSentThere && has(f, fromOutside) && f.Example.Old.Rewrite["dst"]+f.Example.Old.Rewrite["dport"] == "":
		default:
			continue
		}
		exposed = append(exposed, s)
	}
	return exposed
}

func (c Change) exposed() []Risk {
	const most = 3
	findings := c.where(func(f diff.Finding) bool { return exposedBy(f) != nil })
	var names []string
	for _, s := range services {
		if slices.ContainsFunc(findings, func(i int) bool { return slices.Contains(exposedBy(c.Findings[i]), s) }) {
			names = append(names, s.String())
		}
	}
	verb, whom := " is", "some addresses on the internet"
	if len(names) > 1 {
		verb = " are"
	}
	if len(names) > most {
		names = append(names[:most-1], fmt.Sprintf("%d more management and database ports", len(names)-most+1))
	}
	if slices.ContainsFunc(findings, func(i int) bool { return isForAnyone(c.Findings[i]) }) {
		whom = "the internet"
	}
	return []Risk{{policy.Exposed, listed(names) + verb + " newly open to " + whom, findings}}
}
