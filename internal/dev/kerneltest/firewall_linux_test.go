package kerneltest

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/model"
)

// A firewall is a few base chains with a few rules each, so that most changes to it meet a packet.
type firewall struct {
	isIPTables bool
	chains     []baseChain
}

// A baseChain of iptables has its table as its kind, and no family or priority.
type baseChain struct {
	family, kind, hook string
	priority           int
	policy             string
	rules              []string
}

// declarations are in each table of nftables.
const declarations = `	set first { type ipv4_addr; flags dynamic; }
	set second { type ipv4_addr; flags dynamic; }
`

const helper = "\tct helper files { type \"tftp\" protocol udp; }\n"

func (f firewall) String() string {
	if f.isIPTables {
		return f.asIPTables()
	}
	var b strings.Builder
	for _, family := range []string{"inet", "ip", "netdev", "bridge"} {
		var chains string
		for i, c := range f.chains {
			if c.family != family {
				continue
			}
			hook := c.hook
			if family == "netdev" {
				hook += " devices = { lan0, wan0, port0, port1 }"
			}
			chains += fmt.Sprintf("\tchain c%d {\n\t\ttype %s hook %s priority %d; policy %s;\n", i, c.kind, hook, c.priority, c.policy)
			chains += "\t\t" + strings.Join(c.rules, "\n\t\t") + "\n\t}\n"
		}
		if strings.Contains(chains, "helper set") {
			chains = helper + chains
		}
		if chains != "" {
			b.WriteString("table " + family + " drawn {\n" + declarations + chains + "}\n")
		}
	}
	return b.String()
}

func (f firewall) asIPTables() string {
	var b strings.Builder
	for _, table := range tables {
		b.WriteString("*" + table.name + "\n")
		for _, point := range table.points {
			name, policy := strings.ToUpper(string(point)), "accept"
			var rules string
			for _, c := range f.chains {
				if c.kind == table.name && c.hook == string(point) {
					policy = c.policy
					for _, rule := range c.rules {
						rules += rule[:len("-4")] + " -A " + name + rule[len("-4"):] + "\n"
					}
				}
			}
			b.WriteString("-P " + name + " " + strings.ToUpper(policy) + "\n" + rules)
		}
		b.WriteString("COMMIT\n")
	}
	return b.String()
}

// morePieces holds what only pairs are drawn from, since no diagram predicts all that it does.
var morePieces = struct{ matches, actions, ofLinks, iptablesMatches, iptablesActions []string }{
	matches: []string{
		"ip frag-off & 0x1fff «!=» 0", "ip dscp «!=» «MARK»", "ip6 dscp «MARK»", "ip saddr «!=» @first", "ip daddr @second", "ct direction «DIRECTION»",
		"ct status «STATUS»", "ct helper \"tftp\"", "ct label 1", "ct zone «MARK»", "rt ip nexthop «!=» 198.51.100.«LAST»", "fib daddr type «!=» local",
		"meta length «<» 60", "meta priority «MARK»", "meta pkttype «!=» host", "ether saddr != 00:00:5e:00:53:09", "meta iiftype ether", "meta skuid 0",
		"exthdr frag «PRESENT»", "@nh,8,8 «!=» 4", "«IP» daddr «!=» «HOST»", "ct reply «IP» «ADDR» «!=» «NET»", "tcp window «<» 100", "ct status snat",
	},
	actions: []string{
		"ip dscp set «MARK»", "ip6 dscp set «MARK»", "«IP» «HOPLIMIT» set «HOPS»", "«IP» «ADDR» set «HOST»", "PROTO:«L4» dport set «PORT»",
		"add @first { ip saddr }", "add @second { ip daddr }", "delete @first { ip saddr }", "PROTO:udp dport 69 ct helper set \"files\"",
		"ct label set 1", "ct zone set «MARK»", "meta priority set «MARK»", "meta mark set ip dscp", "ct mark set ip dscp", "PROTO:tcp window set 50",
		"meta mark set meta priority", "meta pkttype set other", "notrack", "dup «IP» to «HOST»",
	},
	ofLinks: []string{
		"vlan id «!=» «TAG»", "ether type «!=» «TYPE»", "vlan type «!=» «TYPE»", "meta protocol «!=» «TYPE»", "ether type 8021ad vlan id «TAG»",
		"vlan type 8021q vlan id «TAG»", "arp operation «!=» request", "arp saddr ip «!=» 192.0.2.«LAST»", "iifname «!=» «PORTNAME»", "oifname «!=» «PORTNAME»",
		"ether daddr «!=» 00:00:5e:00:53:02", "meta ibrname «!=» br0",
	},
	iptablesMatches: []string{
		"IPV4:«!» -f", "-m dscp «!» --dscp «MARK»", "-m conntrack --ctdir «DIRECTION»", "-m helper «!» --helper tftp", "-m addrtype «!» --dst-type LOCAL",
		"-m length «!» --length 0:60", "-m recent «!» --rcheck --name a", "-m recent --update --rdest --name b", "-m conntrack «!» --ctreplsrc «NET»",
		"-m conntrack «!» --ctstatus SEEN_REPLY", "-m pkttype «!» --pkt-type unicast", "-m owner «!» --uid-owner 0", "-m rpfilter",
	},
	iptablesActions: []string{
		"-j DSCP --set-dscp «MARK»", "-m recent --set --name a", "-m recent --set --rdest --name b", "-m recent --remove --name a", "-j CT --zone «MARK»",
		"PROTO:-p udp --dport 69 -j CT --helper tftp", "IPV4:-j TTL --ttl-set «HOPS»", "-j TOS --set-tos «MARK»", "-j CLASSIFY --set-class 0:«MARK»",
	},
}

var (
	priorityChoices = []int{-450, -400, -300, -201, -200, -199, -150, -110, -100, -99, -50, 0, 0, 0, 10, 99, 100, 101, 200}
	hookChoices     = map[string][]string{
		"inet": {"prerouting", "prerouting", "input", "forward", "output", "postrouting"}, "netdev": {"ingress", "egress"},
		"ip": {"prerouting", "input", "forward", "output", "postrouting"}, "bridge": {"prerouting", "input", "forward", "postrouting"},
	}
	// needsMore fits the pieces that need a set or a chain, which these firewalls lack.
	needsMore = regexp.MustCompile(`@(nets|ports|services|marks)|CHAIN|--match-set`)
)

// A suite holds statements of the netfilter project's tests, with holes for the lab's own addresses and interfaces.
type suite struct {
	nftables []string
	iptables map[[2]string][]string // by table and hook
}

var (
	// unfit fits the statements that need a declaration, depend on time or chance, or reach beyond the namespace.
	unfit = regexp.MustCompile(`@[a-km-z]|\$|jump|goto|name "|set "|hook|policy|comment|limit|quota|numgen|random|hash|meter|flow|queue|synproxy|log|` +
		`last|elements|type |flags |size |timeout|xt |secmark|[,{]$|LED|IDLETIMER|RATEEST|rateest|nfacct|AUDIT|LOG|CLUSTERIP|bpf|cgroup|SECMARK|` +
		`statistic|QUEUE|SYNPROXY|HMARK|TRACE|-m time|-m set|SET|osf|ipvs|cluster`)
	holes = []struct {
		pattern *regexp.Regexp
		hole    string
	}{
		{regexp.MustCompile(`(\d+\.){3}\d+-(\d+\.){3}\d+`), "«RANGE»"},
		{regexp.MustCompile(`(\d+\.){3}\d+/[\d.]+|[[:xdigit:]:]*::[[:xdigit:]:.]*/\d+`), "«NET»"},
		{regexp.MustCompile(`(\d+\.){3}\d+|[[:xdigit:]:]*::[[:xdigit:]:.]*|([[:xdigit:]]{1,4}:){7}[[:xdigit:]]+`), "«HOST»"},
		{regexp.MustCompile(`"(eth|en|wl|foo|bar|lan|wan|dummy)[\w*]*"`), "«IF»"},
		{regexp.MustCompile(`(port )\d+( |$)`), "${1}«PORT»$2"},
	}
)

func withHoles(statement string) string {
	for _, h := range holes {
		statement = h.pattern.ReplaceAllString(statement, h.hole)
	}
	return statement
}

// readSuite returns an empty one without the corpus.
func readSuite() (s suite, err error) {
	s.iptables = map[[2]string][]string{}
	corpus := os.Getenv("FDDIFF_CORPUS")
	files, _ := filepath.Glob(filepath.Join(corpus, "suites", "*", "*"))
	for i := 0; corpus != "" && i < len(files); i++ {
		data, err := os.ReadFile(files[i])
		if err != nil {
			return s, err
		}
		s.add(filepath.Base(files[i]), strings.Split(string(data), "\n"))
	}
	s.nftables = slices.Compact(slices.Sorted(slices.Values(s.nftables)))
	return s, nil
}

func (s *suite) add(name string, lines []string) {
	for _, line := range lines {
		if strings.HasSuffix(name, ".nft") && strings.HasPrefix(line, "\t\t") && line[2] != '\t' && !unfit.MatchString(line) {
			s.nftables = append(s.nftables, withHoles(strings.TrimSpace(line)))
		}
	}
	for _, rule := range ruletest.SuiteRules(name, lines) {
		if !strings.Contains(rule.Given, "-j ") {
			rule.Given += " -j DROP"
		}
		if at := [2]string{rule.Table, strings.ToLower(rule.Chain)}; !unfit.MatchString(rule.Given) {
			s.iptables[at] = append(s.iptables[at], withHoles(rule.Given))
		}
	}
}

// firewall draws one. Not all its rules may load.
func (d *drawing) firewall(s suite, isIPTables bool) firewall {
	f := firewall{isIPTables: isIPTables}
	for range 2 + d.IntN(3) {
		c := d.emptyChain(isIPTables)
		for range 1 + d.IntN(3) {
			c.rules = append(c.rules, d.ruleFor(c, s))
		}
		f.chains = append(f.chains, c)
	}
	return f
}

func (d *drawing) emptyChain(isIPTables bool) baseChain {
	c := baseChain{policy: pick(d.Rand, "accept", "accept", "accept", "accept", "accept", "drop")}
	if isIPTables {
		table := pick(d.Rand, tables...)
		c.kind, c.hook = table.name, string(pick(d.Rand, table.points...))
	} else {
		c.family, c.kind = pick(d.Rand, "inet", "inet", "inet", "inet", "ip", "netdev", "bridge"), "filter"
		c.hook, c.priority = pick(d.Rand, hookChoices[c.family]...), pick(d.Rand, priorityChoices...)
	}
	if isRouted := c.family == "inet" || c.family == "ip"; isRouted && c.hook != "forward" && d.IntN(3) == 0 {
		c.kind, c.priority = "nat", max(c.priority, -199)
	} else if isRouted && c.hook == "output" && d.IntN(2) == 0 {
		c.kind = "route"
	}
	if c.kind == "nat" {
		c.policy = "accept"
	}
	return c
}

func (d *drawing) ruleFor(c baseChain, s suite) string {
	d.dialect = nftablesPieces
	matches, actions, given := morePieces.matches, morePieces.actions, s.nftables
	if c.family == "" {
		d.dialect = iptablesPieces
		matches, actions, given = morePieces.iptablesMatches, morePieces.iptablesActions, s.iptables[[2]string{c.kind, c.hook}]
	}
	matches, actions = slices.Concat(matches, d.matches, d.input, d.output), slices.Concat(actions, d.verdicts, d.verdicts, d.changes, d.rejects[:1])
	if c.family == "netdev" || c.family == "bridge" {
		matches = slices.Concat(matches, morePieces.ofLinks, morePieces.ofLinks, morePieces.ofLinks)
	}
	if c.kind == "nat" && d.IntN(3) > 0 {
		actions = map[bool][]string{true: d.dnats, false: d.snats}[c.hook == "prerouting" || c.hook == "output"]
	}
	rule := d.rule(slices.DeleteFunc(matches, needsMore.MatchString), actions)
	if len(given) > 0 && d.IntN(4) == 0 {
		statement := pick(d.Rand, given...)
		if strings.Contains(statement, "ip6") || strings.Contains(statement, "ip ") {
			d.family = uint64(strings.Count(statement, "ip6 ")) & model.IPv6
		}
		rule = d.fill(statement)
	}
	if c.family != "" {
		return rule
	} else if strings.Contains(rule, "IPV4:") && d.family == model.IPv6 {
		return d.ruleFor(c, s)
	}
	return d.fill("-«V» ") + strings.ReplaceAll(rule, "IPV4:", "")
}

// swaps holds words that may take each other's place.
var swaps = [][]string{
	{"accept", "drop", "return", "reject"}, {"ACCEPT", "DROP", "RETURN", "REJECT"}, {"saddr", "daddr"}, {"sport", "dport"}, {"tcp", "udp"},
	{"iifname", "oifname"}, {"iif", "oif"}, {"-i", "-o"}, {"-s", "-d"}, {"new", "established", "related", "invalid", "untracked"},
	{"NEW", "ESTABLISHED", "RELATED", "INVALID", "UNTRACKED"}, {"lan0", "wan0", "port0"}, {"meta", "ct"}, {"@first", "@second"}, {"dnat", "snat"},
	{"original", "reply"}, {"ip", "ip6", "arp", "8021q", "8021ad"}, {"ether", "vlan"}, {"==", "!=", "<", ">"}, {"add", "update", "delete"},
}

// mutated returns the firewall with one change: to a chain's place, to the place of a rule, or to a rule's words.
func (d *drawing) mutated(f firewall, s suite) firewall {
	f.chains = slices.Clone(f.chains)
	c, other := &f.chains[d.IntN(len(f.chains))], &f.chains[d.IntN(len(f.chains))]
	c.rules, other.rules = slices.Clone(c.rules), slices.Clone(other.rules)
	fresh, at := d.emptyChain(f.isIPTables), d.IntN(max(len(c.rules), 1))
	switch choice := d.IntN(12); {
	case choice < 2 && !f.isIPTables:
		c.priority = fresh.priority
	case choice < 3:
		c.kind = pick(d.Rand, fresh.kind, map[bool]string{true: "mangle", false: "nat"}[f.isIPTables])
	case choice < 5:
		c.family, c.kind, c.hook, c.priority = fresh.family, fresh.kind, fresh.hook, fresh.priority
	case choice < 6 || len(c.rules) == 0:
		c.rules = slices.Insert(c.rules, at, d.ruleFor(*c, s))
	case choice < 7:
		c.rules = slices.Delete(c.rules, at, at+1)
	case choice < 9:
		rule := c.rules[at]
		c.rules = slices.Delete(c.rules, at, at+1)
		other.rules = slices.Insert(other.rules, d.IntN(len(other.rules)+1), rule)
	default:
		c.rules[at] = mutatedWords(d.Rand, c.rules[at])
	}
	return f
}

func mutatedWords(r *rand.Rand, rule string) string {
	words := strings.Fields(rule)
	at := r.IntN(len(words))
	if strings.HasPrefix(rule, "-") {
		at = max(at, 1) // the family stays
	}
	number, err := strconv.Atoi(words[at])
	swap := slices.IndexFunc(swaps, func(same []string) bool { return slices.Contains(same, words[at]) })
	switch {
	case err == nil:
		words[at] = strconv.Itoa(max(number+pick(r, -1, 1), 0))
	case swap >= 0 && r.IntN(3) > 0:
		words[at] = pick(r, swaps[swap]...)
	default:
		words = slices.Delete(words, at, min(at+1+r.IntN(3), len(words)))
	}
	return strings.Join(words, " ")
}
