package kerneltest

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A dialect holds the pieces that rules are drawn from. Words in capitals between « and » are filled in.
// A piece that starts with "PROTO:" needs a protocol, of which a rule has at most one.
type dialect struct {
	matches, input, output        []string // input and output test an interface
	verdicts, rejects, changes    []string
	calls, untracks, dnats, snats []string
}

var iptablesPieces = dialect{
	matches: []string{
		"«!» -s «NET»", "«!» -d «NET»", "-m iprange «!» --dst-range «RANGE»", "-m iprange «!» --src-range «RANGE»",
		"PROTO:«!» -p «L4»", "PROTO:-p «L4» «!» --dport «PORT»", "PROTO:-p «L4» «!» --sport «SPORT»:«SPORT+»",
		"PROTO:-p «L4» -m multiport «!» --dports «PORT»,«PORT»", "PROTO:-p tcp «!» --syn", "PROTO:-p tcp «!» --tcp-flags SYN,ACK ACK",
		"PROTO:-p «ICMP» «!» --«ICMP»-type echo-request", "-m «TTL» --«TTL»-gt «HOPS»",
		"-m mark «!» --mark «MARK»/«MASK»", "-m mark «!» --mark «MARK»", "-m connmark «!» --mark «MARK»/«MASK»",
		"-m conntrack «!» --ctstate «STATE»,«STATE»", "-m state «!» --state «STATE»", "-m conntrack «!» --ctstate DNAT",
		"-m conntrack «!» --ctorigdst «NET»", "-m conntrack --ctstate «STATE» «!» --ctorigsrc «NET»", "PROTO:-p «L4» -m conntrack «!» --ctorigdstport «PORT»",
		"-m set «!» --match-set hosts«V» «DIR»", "-m set «!» --match-set nets«V» «DIR»", "-m set --match-set nets«V» «DIR» --return-nomatch",
		"-m set «!» --match-set services«V» «DIR»,dst", "-m set «!» --match-set pairs«V» src,dst,dst", "-m set «!» --match-set ports dst",
		"-m set «!» --match-set list«V» «DIR»,dst", "-m set --match-set services«V» dst",
	},
	input:    []string{"«!» -i «IF»", "-i «PREFIX»+", "-m set --match-set links«V» src,src"},
	output:   []string{"«!» -o «IF»", "«!» -o «PREFIX»+"},
	verdicts: []string{"-j ACCEPT", "-j ACCEPT", "-j DROP", "-j RETURN"},
	rejects:  []string{"-j REJECT", "-j REJECT --reject-with «PROHIBITED»", "PROTO:-p tcp -j REJECT --reject-with tcp-reset"},
	changes: []string{
		"-j MARK --set-mark «MARK»", "-j MARK --set-xmark «MARK»/«MASK»", "-j MARK --or-mark «MARK»", "-j CONNMARK --set-mark «MARK»/«MASK»",
		"-j CONNMARK --save-mark", "-j CONNMARK --restore-mark --mask «MASK»", "-j NFLOG --nflog-group 1 --nflog-prefix «LOG»",
	},
	calls:    []string{"-j «CHAIN»", "-j «CHAIN»", "-g «CHAIN»"},
	untracks: []string{"-j CT --notrack", "-j NOTRACK"},
	dnats: []string{
		"-j DNAT --to «HOST»", "PROTO:-p «L4» -j DNAT --to «[HOST]»:«PORT»", "PROTO:-p «L4» -j DNAT --to :«PORT»", "-j DNAT --to «RANGE»",
		"PROTO:-p «L4» -j DNAT --to «[HOST]»:50-100", "-j NETMAP --to «BLOCK»", "-j REDIRECT", "PROTO:-p «L4» -j REDIRECT --to-ports «PORT»",
	},
	snats: []string{"-j SNAT --to «HOST»", "-j SNAT --to «RANGE»", "PROTO:-p «L4» -j SNAT --to «[HOST]»:1100-1900", "-j NETMAP --to «BLOCK»", "LEAVING:-j MASQUERADE"},
}

var nftablesPieces = dialect{
	matches: []string{
		"«IP» «ADDR» «!=» «NET»", "«IP» «ADDR» «!=» «RANGE»", "«IP» «ADDR» «!=» { «NET», «HOST» }", "«IP» «ADDR» «!=» @nets«V»", "meta nfproto «!=» ipv«V»",
		"PROTO:meta l4proto «!=» «L4»", "PROTO:«IP» «NEXT» «!=» «L4»", "PROTO:«L4» dport «!=» «PORT»", "PROTO:«L4» sport «!=» «SPORT»-«SPORT+»",
		"PROTO:«L4» dport «<» «PORT»", "PROTO:meta l4proto { tcp, udp } th dport «!=» @ports", "PROTO:«L4» dport & «MASK» == «MARK»",
		"PROTO:tcp flags & (syn | ack) «==» syn", "PROTO:tcp flags ack,fin", "PROTO:tcp flags «!=» syn / syn,fin", "PROTO:«ICMP» type «!=» echo-request",
		"PROTO:«IP» «ADDR» . «L4» dport «!=» @services«V»", "«IP» saddr . meta mark { «HOST» . «MARK», «HOST» . «MARK» }", "«IP» «HOPLIMIT» «<» «HOPS»",
		"meta mark «!=» «MARK»", "meta mark & «MASK» «==» «MARK»", "meta mark ^ «MARK» «<» «MARK»", "ct mark & «MASK» «==» «MARK»",
		"ct state «state»,«state»", "ct state != «state»", "ct state ! «state»", "ct state «!=» { «state», «state» }", "ct status dnat", "ct status ! dnat",
		"meta nfproto ipv«V» ct original «IP» «ADDR» «!=» «NET»", "PROTO:meta l4proto «L4» ct original proto-dst «!=» «PORT»",
	},
	input:  []string{"iifname «!=» «IF»", `iifname «!=» "«PREFIX»*"`, "iif «!=» «IF»"},
	output: []string{"oifname «!=» «IF»", `oifname "«PREFIX»*"`, "oif «!=» «IF»"},
	verdicts: []string{
		"accept", "accept", "drop", "return", "meta mark vmap { 1 : accept, 2-3 : drop, 4 : return, 5 : continue }",
		"jump { meta mark & «MASK» != 0 return; meta mark set «MARK»; ct state «state» drop; }",
	},
	rejects: []string{"reject", "reject with icmpx admin-prohibited", "reject with «ICMP» admin-prohibited", "PROTO:reject with tcp reset"},
	changes: []string{
		"meta mark set «MARK»", "meta mark set meta mark & «MASK» ^ «MARK»", "meta mark set meta mark | «MARK» accept", "ct mark set «MARK»",
		"ct mark set meta mark", "meta mark set ct mark & «MASK»", "meta mark set meta mark map { 1 : 2, 2 : 3, 3 : «MARK» } log group 1 prefix «LOG»",
		"meta mark set «IP» «ADDR» map @marks«V»", "log group 1 prefix «LOG»", "log group 1 prefix «LOG» meta mark «MARK» drop",
	},
	calls: []string{
		"jump «CHAIN»", "jump «CHAIN»", "goto «CHAIN»", "meta mark vmap { 0 : jump «CHAIN», 1 : goto «CHAIN», 2 : drop, 3-5 : jump «CHAIN» }",
		"ct state vmap { new : jump «CHAIN», established : goto «CHAIN», * : jump «CHAIN» }",
	},
	untracks: []string{"notrack"},
	dnats: []string{
		"dnat «IP» to «HOST»", "PROTO:meta l4proto «L4» dnat «IP» to «[HOST]»:«PORT»", "PROTO:meta l4proto «L4» dnat to :«PORT»", "dnat «IP» to «RANGE»",
		"PROTO:meta l4proto «L4» dnat «IP» to «[HOST]»:50-100", "dnat «IP» prefix to «BLOCK»", "redirect", "PROTO:meta l4proto «L4» redirect to :«PORT»",
		"PROTO:dnat «IP» to «L4» dport map { 22 : «HOST» . «PORT», 80 : «HOST» . «PORT» }",
	},
	snats: []string{
		"snat «IP» to «HOST»", "snat «IP» to «RANGE»", "PROTO:meta l4proto «L4» snat «IP» to «[HOST]»:1100-1900", "snat «IP» prefix to «BLOCK»",
		"snat «IP» to meta mark map { 0 : «HOST», 1-3 : «HOST» }", "LEAVING:masquerade",
	},
}

// Probes go to these ports. Each has a source port of its own, from firstPort up.
var ports = []int{22, 53, 80, 443, 8080}

const firstPort = 2000

// A drawing is a random ruleset in the making.
type drawing struct {
	*rand.Rand
	dialect
	family  uint64
	callees []string
	logs    int
	// testsRerouted says that rules after routing test the output interface.
	testsRerouted bool
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

var hole = regexp.MustCompile(`«[^»]+»`)

func (d *drawing) fill(piece string) string {
	byFamily := func(names ...string) string { return names[d.family] }
	return hole.ReplaceAllStringFunc(piece, func(found string) string {
		link, n := pick(d.Rand, links...), firstHost+d.IntN(lastHost-firstHost)
		host, width := link.address(d.family, n), link.networks[d.family].Addr().BitLen()
		switch name := strings.Trim(found, "«»"); name {
		case "!", "!=":
			return pick(d.Rand, "", "", name)
		case "==":
			return pick(d.Rand, "==", "!=")
		case "<":
			return pick(d.Rand, "<", ">", "<=", ">=")
		case "HOST":
			return host.String()
		case "[HOST]":
			return byFamily(host.String(), "["+host.String()+"]")
		case "RANGE":
			return host.String() + "-" + link.address(d.family, n+1+d.IntN(lastHost-n)).String()
		case "NET":
			network, _ := host.Prefix(width - d.IntN(5))
			return network.String()
		case "BLOCK": // it holds hosts only
			return fmt.Sprintf("%s/%d", link.address(d.family, pick(d.Rand, 4, 8, 12)), width-2)
		case "PORT":
			return strconv.Itoa(pick(d.Rand, ports...))
		case "SPORT", "SPORT+":
			return strconv.Itoa(firstPort + d.IntN(probesEach/2) + strings.Count(name, "+")*probesEach/2)
		case "MARK":
			return strconv.Itoa(d.IntN(4))
		case "MASK":
			return pick(d.Rand, "1", "3", "3", "5", "6", "7")
		case "HOPS":
			return pick(d.Rand, "8", "9", "63")
		case "STATE":
			return strings.ToUpper(pick(d.Rand, model.StateNames...))
		case "state":
			return pick(d.Rand, model.StateNames...)
		case "LOG":
			d.logs++
			return "rule" + strconv.Itoa(d.logs%5)
		case "CHAIN":
			return pick(d.Rand, d.callees...)
		case "IF":
			return link.name
		case "PREFIX":
			return link.name[:1+d.IntN(4)]
		default:
			return pick(d.Rand, map[string][]string{
				"L4": {"tcp", "udp"}, "DIR": {"src", "dst"}, "ADDR": {"saddr", "daddr"}, "V": {byFamily("4", "6")}, "IP": {byFamily("ip", "ip6")},
				"ICMP": {byFamily("icmp", "icmpv6")}, "TTL": {byFamily("ttl", "hl")}, "HOPLIMIT": {byFamily("ttl", "hoplimit")},
				"NEXT": {byFamily("protocol", "nexthdr")}, "FAMILY": {byFamily("inet", "inet6")},
				"DIRECTION": {"original", "reply"}, "STATUS": {"seen-reply", "confirmed", "expected", "assured"}, "PRESENT": {"exists", "missing"},
				"LAST": {"2", "3", "9"}, "TAG": {"1", "2"}, "TYPE": {"ip", "ip6", "arp", "8021q", "8021ad"}, "PORTNAME": {"port0", "port1"},
				"PROHIBITED": {byFamily("icmp-admin-prohibited", "icmp6-adm-prohibited")},
			}[name]...)
		}
	})
}

// rule draws up to two matches and one of the actions.
func (d *drawing) rule(matches, actions []string) string {
	d.family = uint64(d.IntN(2))
	pieces := []string{pick(d.Rand, actions...)}
	for range pick(d.Rand, 0, 1, 1, 1, 2, 2) {
		piece := pick(d.Rand, matches...)
		// Neither language takes two protocols, and iptables takes no second address or interface either.
		clashes := func(part string) bool {
			return strings.Contains(piece, part) && strings.Contains(strings.Join(pieces, " "), part)
		}
		if !slices.ContainsFunc([]string{"PROTO:", " -s ", " -d ", "-i ", "-o ", "nfproto"}, clashes) {
			pieces = slices.Insert(pieces, 0, piece)
		}
	}
	if len(pieces) == 1 && strings.Contains(strings.ToLower(pieces[0]), "drop") {
		return d.rule(matches, actions)
	}
	return d.fill(strings.NewReplacer("PROTO:", "", "LEAVING:", "").Replace(strings.Join(pieces, " ")))
}

// A place is a chain, with what its rules may be made of.
type place struct {
	name             string
	matches, actions []string
	callees          []string
}

// places returns a base chain and the two chains that it may call.
func (d *drawing) places(name, table string, point model.Point) []place {
	matches, actions := slices.Clone(d.matches), slices.Concat(d.verdicts, d.changes)
	if point != model.AtOutput && point != model.Postrouting {
		matches = append(matches, d.input...)
	}
	if point == model.AtForward || point == model.AtOutput || point == model.Postrouting && d.testsRerouted {
		matches = append(matches, d.output...)
	}
	switch {
	case table == "filter":
		actions = slices.Concat(actions, d.verdicts, d.rejects)
	case table == "raw":
		actions = slices.Concat(actions, d.untracks, d.untracks)
	case table == "nat" && (point == model.Prerouting || point == model.AtOutput):
		actions = slices.Concat(d.changes[:2], d.verdicts[:1], d.dnats)
	case table == "nat":
		actions = slices.DeleteFunc(slices.Concat(d.changes[:2], d.verdicts[:1], d.snats), func(s string) bool {
			return strings.HasPrefix(s, "LEAVING:") && point != model.Postrouting
		})
	}
	first, second := name+"_a", name+"_b"
	calling := slices.Concat(actions, d.calls, d.calls)
	return []place{{name, matches, calling, []string{first, second}}, {first, matches, calling, []string{second}}, {second, matches, actions, nil}}
}

func (d *drawing) rules(p place, each func(rule string)) {
	for range d.IntN(5) {
		d.callees = p.callees
		each(d.rule(p.matches, p.actions))
	}
}

var tables = []struct {
	name       string
	priorities []int // for nftables
	points     []model.Point
}{
	{"raw", []int{-300, -250}, []model.Point{model.Prerouting, model.AtOutput}},
	{"mangle", []int{-150, -150, -50, 200}, []model.Point{model.Prerouting, model.AtInput, model.AtForward, model.AtOutput, model.Postrouting}},
	{"nat", []int{-110, 0, 120}, []model.Point{model.Prerouting, model.AtInput, model.AtOutput, model.Postrouting}},
	{"filter", []int{0, 0, 10, -10}, []model.Point{model.AtInput, model.AtForward, model.AtOutput}},
	{"security", []int{50, 0}, []model.Point{model.AtInput, model.AtForward, model.AtOutput}},
}

func (d *drawing) policy(table string) string {
	if table == "filter" && d.IntN(4) == 0 {
		return "drop"
	}
	return "accept"
}

// iptables draws a file that both iptables-restore and ip6tables-restore load, and its sets.
func (d *drawing) iptables(legacy bool) (rules, sets string) {
	d.dialect = iptablesPieces
	for _, table := range tables {
		var chains, lines string
		for _, point := range table.points {
			for i, p := range d.places(strings.ToUpper(string(point)), table.name, point) {
				chains += ":" + p.name + " " + map[bool]string{true: strings.ToUpper(d.policy(table.name)), false: "-"}[i == 0] + " [0:0]\n"
				add := func(rule string) { lines += d.fill("-«V» -A ") + p.name + " " + rule + "\n" }
				// The back ends order this chain and that of the nat table differently.
				if !legacy || table.name != "security" || point != model.AtInput {
					d.rules(p, add)
					d.rules(p, add)
				}
			}
		}
		rules += "*" + table.name + "\n" + chains + lines + "COMMIT\n"
	}
	sets = d.fill("create ports bitmap:port range 0-9000\nadd ports «PORT»\nadd ports 50-100\n")
	for d.family = range 2 {
		for _, set := range [][3]string{
			{"hosts", "hash:ip", "«HOST»"}, {"nets", "hash:net", "«NET» NOMATCH"}, {"services", "hash:net,port", "«NET»,«L4»:«PORT» NOMATCH"},
			{"pairs", "hash:ip,port,net", "«HOST»,«L4»:20-90,«NET» NOMATCH"}, {"links", "hash:net,iface", "«NET»,«IF» NOMATCH"},
		} {
			sets += d.fill("create " + set[0] + "«V» " + set[1] + " family «FAMILY»\n")
			for range 8 {
				sets += d.fill("add " + set[0] + "«V» " + strings.Replace(set[2], "NOMATCH", pick(d.Rand, "", "", "nomatch"), 1) + "\n")
			}
		}
		sets += d.fill("add services«V» «NET»,«ICMP»:echo-request\ncreate list«V» list:set\nadd list«V» hosts«V»\nadd list«V» services«V»\n")
	}
	return rules, sets
}

// nftables draws an inet table, with up to two base chains for each that iptables has.
func (d *drawing) nftables() string {
	d.dialect = nftablesPieces
	text := d.fill("table inet drawn {\n\tset ports { type inet_service; flags interval; auto-merge; elements = { «PORT», 50-100 }; }\n")
	for d.family = range 2 {
		text += d.fill("\tset nets«V» { type ipv«V»_addr; flags interval; auto-merge; elements = { «NET», «RANGE», «HOST» }; }\n" +
			"\tset services«V» { type ipv«V»_addr . inet_service; flags interval; elements = { «NET» . 22, «RANGE» . 53-80, «NET» . 443 }; }\n")
		text += d.fill(fmt.Sprintf("\tmap marks«V» { type ipv«V»_addr : mark; flags interval; elements = { %s-%s : «MARK», %s : «MARK» }; }\n",
			links[0].address(d.family, 3), links[0].address(d.family, 9), links[1].networks[d.family]))
	}
	for _, table := range tables {
		for _, point := range table.points {
			for copy := range pick(d.Rand, 0, 1, 1, 2) {
				for i, p := range d.places(fmt.Sprintf("%s_%s%d", table.name, point, copy), table.name, point) {
					if text += "\tchain " + p.name + " {\n"; i == 0 {
						kind := map[bool]string{true: "nat", false: "filter"}[table.name == "nat"]
						text += fmt.Sprintf("\t\ttype %s hook %s priority %d; policy %s;\n", kind, point, pick(d.Rand, table.priorities...), d.policy(table.name))
					}
					d.rules(p, func(rule string) { text += "\t\t" + rule + "\n" })
					text += "\t}\n"
				}
			}
		}
	}
	return text + "}\n"
}
