package risk

import (
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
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
	{"Memcached", "tcp", 11211}, {"Memcached", "udp", 11211}, {"MongoDB", "tcp", 27017},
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
func exposedBy(f diff.Finding) []service {
	// To forward all ports from one interface to another is how a router lets its own hosts out.
	isRouting := f.Hook == "forward" && has(f, anyPort) && isForAnyone(f)
	isUnbanning := f.Cause.Edit == diff.Removed && f.Example.Old.Policy == "" && !isForAnyone(f)
	// A packet that is sent to another host is forwarded, whatever is said of it on input.
	isSentOn := f.Hook == "input" && f.Example.New.Rewrite["dst"] != "" && f.Example.New.Rewrite["dst"] != model.InputAddress
	if f.Kind != diff.Opened && f.Kind != diff.Rewritten || isRouting || isUnbanning || isSentOn || !has(f, fromOutside) {
		return nil
	}
	outcomes := f.Outcomes
	if len(outcomes) == 0 {
		outcomes = []diff.Outcome{{Old: f.Example.Old, New: f.Example.New}}
	}
	var exposed []service
	for i, s := range services {
		if slices.ContainsFunc(outcomes, func(o diff.Outcome) bool {
			old, new := o.Old.Rewrite, o.New.Rewrite
			isForIt := new["dport"] == strconv.Itoa(s.port) && strings.Contains(f.Example.Packet, "proto="+s.protocol) || new["dport"] == "" && has(f, firstService+i)
			hasNewTarget := new["dst"]+new["dport"] != "" && (old["dst"] != new["dst"] || old["dport"] != new["dport"])
			return isForIt && (f.Kind == diff.Opened || hasNewTarget)
		}) {
			exposed = append(exposed, s)
		}
	}
	return exposed
}

func (c Change) exposed() []Risk {
	const most = 3
	isExposed, whom := map[service]bool{}, "some addresses on the internet"
	// note takes in what a finding exposes, and reports whether that is anything.
	note := func(f diff.Finding) bool {
		exposed := exposedBy(f)
		for _, s := range exposed {
			isExposed[s] = true
		}
		if exposed != nil && isForAnyone(f) {
			whom = "the internet"
		}
		return exposed != nil
	}
	findings := c.where(note)
	// Without rules all was open, so a new ruleset opens nothing. What it leaves open shapes what it closes, and so those findings stand for it.
	for _, f := range c.Allowed {
		if f.Cause.Edit != diff.Policy && note(f) {
			findings = append(findings, c.where(func(other diff.Finding) bool { return other.Kind == diff.Closed && other.Hook == f.Hook })...)
		}
	}
	var names []string
	for _, s := range services {
		if isExposed[s] {
			names = append(names, s.String())
		}
	}
	verb := " is"
	if len(names) > 1 {
		verb = " are"
	}
	if len(names) > most {
		names = append(names[:most-1], fmt.Sprintf("%d more management and database ports", len(names)-most+1))
	}
	if c.Allowed == nil {
		verb += " newly"
	}
	return []Risk{{policy.Exposed, text.Listed(names) + verb + " open to " + whom, slices.Compact(slices.Sorted(slices.Values(findings)))}}
}
