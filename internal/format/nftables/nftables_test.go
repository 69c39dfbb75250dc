package nftables_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

const hooked = "add table t; add chain t c { type filter hook input priority 0; policy drop; }\n"

func TestNFTablesSpellingsThatMeanTheSame(t *testing.T) {
	for _, c := range [][2]string{
		{"tcp dport ssh accept", `meta l4proto 6 th dport eq 0x16 counter packets 1 bytes 2 accept comment "x"`},
		{"tcp dport { 1-9, { 10, 11 } } accept", "tcp dport >= 1 tcp dport lt 12 accept"},
		{"ip saddr 192.0.2.9/24 accept", "ip saddr & 255.255.255.0 == 192.0.2.0 accept"},
		{"ip saddr 192.0.2.010 accept", "ip saddr \\\n# why\n 192.0.2.8 accept"},
		{"ip saddr != 192.0.2.1 accept", "ip saddr 192.0.2.1 drop; meta nfproto ipv4 accept"},
		{"ip6 daddr [2001:db8::1]-2001:db8::2 accept", "ip6 daddr vmap { 2001:db8::1 : accept, 2001:db8::2 : accept }"},
		{"iif lo accept; iifname eth* accept", `iifname { "lo", "eth*" } accept`},
		{`iifname "a\*" accept`, `iifname "a\*" iifname "a*" accept`},
		{"tcp flags syn accept", "tcp flags & syn != 0 accept"},
		{"tcp flags syn / fin,syn accept", "tcp flags & (fin|syn) == syn accept"},
		{"tcp flags 0x1,0x2 / 0x1,0x2,0x4 accept", "tcp flags and (fin or syn or rst) eq fin | syn accept"},
		{"ct state new,established accept", "ct state ! invalid,related,untracked accept"},
		{"ct state != established,related accept", "accept"}, // no state has both bits
		{"meta mark >> 4 & 1 == 1 accept", "mark & 0x30 { 0x10, 0x30 } accept"},
		{"meta mark set meta mark & 0xf0 | 1 accept", "mark set mark and 0xf1; mark set mark or 1; accept"},
		{"meta mark set meta mark map { 1 : 2, 2 : 3 } accept", "meta mark 2 meta mark set 3 accept; meta mark 1 meta mark set 2 accept"},
		{"ct mark set ct mark & 0xff00 | meta mark & 0xff; accept", "ct mark set meta mark & 0xff ^ ct mark & 0xff00; accept"},
		{"icmp type echo-request accept", "meta nfproto ipv4 meta l4proto icmp icmp type 8 accept"},
		{"ip saddr . tcp dport { 192.0.2.1 . { 22, 80 } } accept", "ip saddr 192.0.2.1 tcp dport { 22, 80 } accept"},
		{"set s { type ipv4_addr . inet_service; elements = { 192.0.2.1 . 22, 192.0.2.2 . 80 } } @@ ip saddr . 22 @s accept", "ip saddr 192.0.2.1 accept"},
		{"ip frag-off & 0x1fff == 0 tcp dport 1 accept", "meta nfproto ipv4 tcp dport 1 accept"},
		{"log prefix \"x\" reject with tcp reset", "meta l4proto tcp log level warn prefix x reject with tcp reset"},
		{"log rt type 0 accept", "meta nfproto ipv6 log rt type 0 accept"},
		{"log ip saddr 192.0.2.1 reject with icmp 3", "log; ip saddr 192.0.2.1 reject"},
		{"reject with icmpx admin-prohibited", "reject with icmp type admin-prohibited; reject with icmpv6 1"},
		{"chain a { udp dport 1 return; accept; } @@ ip saddr vmap { 192.0.2.1 : goto a, * : continue }; tcp dport 2 accept",
			"ip saddr 192.0.2.1 goto { udp dport 1 return; accept; }; tcp dport 2 accept"},
		{"chain a { meta mark set 2; } @@ meta mark vmap { 1 : jump a, 2 : drop }; accept", "meta mark 2 drop; meta mark 1 meta mark set 2; accept"},
		{`limit l { rate 5/second; } @@ limit name "l" accept`, "limit rate over 300/minute burst 5 packets drop; accept"},
		{"quota over 10 mbytes drop; accept", "quota 10240kbytes used 1 bytes accept"},
		{"meter m { ip saddr timeout 1m limit rate 5/second } accept", "set m { type ipv4_addr; flags dynamic; timeout 60s; } @@ update @m { ip saddr limit rate 5/second } accept"},
		{"fib saddr . iif oif missing drop; accept", "fib iif . saddr oif != 0 accept"},
		{`meta day "Sat" tcp option @254,16,16 5 accept`, "day 6 tcp option 254 exists tcp option @254,16,16 0x5 accept"},
		{"queue num 1-2 bypass,fanout", "queue flags fanout,bypass to 1-2"},
		{`iifname "{{ wan }}" accept`, "iifname {{wan}} accept"},
		{"define a = 22\ndefine b = { $a, 80 }\nredefine a = 1\n" + hooked + "add rule t c tcp dport { $b, $a } accept", hooked + "t c tcp dport { 1, 22, 80 } accept"},
		{hooked + "add rule t c udp dport 1 accept; insert rule t c udp dport 1-2 drop; add rule t c index 0 udp dport 2-3 accept", hooked + "add rule t c udp dport 3 accept"},
		{hooked + "add rule t c accept; flush chain t c; add chain t x; destroy chain t x; delete table inet other", hooked},
		{hooked + "add set t s { type inet_service; }; add element t s { 1, 2 }; delete element t s { 1 }; add rule t c udp dport @s accept", hooked + "add rule t c udp dport 2 accept"},
		{hooked + "flush ruleset ip", "table inet t { flags dormant; chain c { type filter hook input priority 0; policy drop; }\n}"},
		{"table t { chain a { type filter hook input priority mangle + 1; mark set 1; }; chain b { type filter hook input priority filter-10; mark 1 drop; }\n}", hooked},
		{`{"nftables": [{"table": {"family": "ip", "name": "t"}}, {"chain": {"family": "ip", "table": "t", "name": "c", "type": "filter", "hook": "input", "prio": 0, "policy": "drop"}},
		  {"rule": {"family": "ip", "table": "t", "chain": "c", "handle": 2, "expr": [{"match": {"op": "==", "left": {"payload": {"protocol": "tcp", "field": "dport"}},
		  "right": {"set": [22, {"range": [80, 81]}]}}}, {"counter": null}, {"accept": null}]}}]}`, hooked + "add rule t c tcp dport { 22, 80, 81 } accept"},
	} {
		if !strings.HasPrefix(c[0], "{") {
			c[0] = ruletest.Inet(c[0])
		}
		if r := ruletest.CompareTexts(t, c[0], ruletest.Inet(c[1]), diff.Options{}); !r.Equivalent() {
			t.Errorf("%s\n%s\n%+v", c[0], c[1], r.Findings[0])
		}
	}
}

func TestNFTablesDifferencesThatAreEasyToMiss(t *testing.T) {
	for name, c := range map[string][3]string{
		"a limit that a map declares":        {"map m { type ipv4_addr : verdict; limit rate 1/hour; elements = { 192.0.2.2 : accept }; } @@ ip saddr vmap @m", "ip saddr 192.0.2.2 accept", "opened"},
		"a quota that a map picks":           {`quota q { over 9 mbytes; } @@ quota name ip saddr map { 192.0.2.2 : "q" } accept`, "ip saddr 192.0.2.2 accept", "opened"},
		"a helper of one family":             {`ct helper h { type "tftp" protocol udp; l3proto ip; } @@ udp dport 69 ct helper set "h" accept`, `ct helper h { type "tftp" protocol udp; l3proto inet; } @@ udp dport 69 ct helper set "h" accept`, "effect"},
		"a chain whose device is not shown":  {"table netdev t { chain c { type filter hook ingress priority 0; udp dport 53 drop; }; }", "table netdev t { chain c { type filter hook ingress priority 0; }; }", "opened"},
		"a mask with holes on a MAC":         {"accept", "ether saddr & 01:00:00:00:00:00 == 01:00:00:00:00:00 drop; accept", "closed"},
		"a mask with many holes on a MAC":    {"accept", "ether saddr & 00:00:00:00:00:05 == 00:00:00:00:00:01 drop; accept", "closed"},
		"a mask on a MAC hides nothing else": {"ether saddr & 1 == 1 counter; ether saddr 0:0:5e:0:53:1 accept", "ether saddr & 1 == 1 counter", "closed"},
		"nexthdr misses extension headers":   {"ip6 nexthdr icmpv6 accept", "meta nfproto ipv6 meta l4proto icmpv6 accept", "opened"},
		"th reads protocols without ports":   {"th dport 53 accept", "meta l4proto { tcp, udp, sctp, dccp, udplite } th dport 53 accept", "closed"},
		"an option is missing from UDP too":  {"tcp option maxseg missing accept", "meta l4proto tcp tcp option maxseg missing accept", "closed"},
		"a bound on a length moves one way":  {"meta length > 100 accept", "meta length > 200 accept", "closed"},
		"hours run past midnight":            {`meta hour "22:00"-"06:00" accept`, `meta hour "22:00"-"07:00" accept`, "opened"},
		"a reset limits the whole rule":      {"log reject with tcp reset", "log; reject with tcp reset", "effect"},
		"an empty set is filled later":       {"set s { type ipv4_addr; } @@ ip saddr @s accept", "", "closed"},
		"an empty verdict map too":           {"map m { type ipv4_addr : verdict; } @@ ip saddr vmap @m", "", "closed"},
		"elements may expire":                {"set s { type mark; elements = { 1 } } @@ mark @s accept", "set s { type mark; timeout 1h; elements = { 1 } } @@ mark @s accept", "closed"},
		"an element has a limit":             {"mark { 1 } accept", "mark { 1 limit rate 1/day } accept", "closed"},
		"a map without the key ends a rule":  {"mark set mark map { 1 : 1 } accept", "accept", "opened"},
		"an unseeded hash differs each time": {"jhash ip saddr mod 2 0 accept; jhash ip saddr mod 2 1 accept", "meta nfproto ipv4 accept", "opened"},
		"a condition sees a new address":     {"ip daddr set 192.0.2.1; fib daddr type local accept", "fib daddr type local ip daddr set 192.0.2.1 accept; meta nfproto ipv6 fib daddr type local accept", "opened closed"},
		"a header is changed":                {"ip dscp set ef accept", "ip dscp set cs1 accept", "effect"},
		"the state is not known so early": {
			"table t { chain c { type filter hook input priority 0; ct state new drop; }\n}", "table t { chain c { type filter hook prerouting priority raw; ct state new drop; }\n}", "opened"},
		"of equal priorities the later runs first": {
			"table t { chain a { type filter hook input priority 0; mark set 1; }; chain b { type filter hook input priority 0; mark 1 drop; }\n}",
			"table t { chain b { type filter hook input priority 0; mark 1 drop; }; chain a { type filter hook input priority 0; mark set 1; }\n}", "closed"},
		"ingress comes before all": {"table netdev t { chain c { type filter hook ingress device eth0 priority 9; drop; }\n}", "flush ruleset", "opened"},
		"a bridge":                 {"table bridge t { chain c { type filter hook forward priority 0; vlan id 3 drop; }\n}", "flush ruleset", "opened"},
		"ARP":                      {"flush ruleset", "table arp t { chain c { type filter hook input priority 0; arp operation request drop; }\n}", "closed"},
		"a queue may hand a packet back": {
			"table t { chain a { type filter hook input priority 0; queue; }\n}",
			"table t { chain a { type filter hook input priority 0; queue; }; chain b { type filter hook input priority 1; drop; }\n}", "closed"},
	} {
		if got := ruletest.Kinds(ruletest.CompareTexts(t, ruletest.Inet(c[0]), ruletest.Inet(c[1]), diff.Options{})); got != c[2] {
			t.Errorf("%s: got %q, want %q", name, got, c[2])
		}
	}
}

func TestBothLanguagesNameThingsAlike(t *testing.T) {
	for old, new := range map[string]string{
		"-m limit --limit 2/s --limit-burst 9 -j LOG --log-prefix x --log-level info --log-uid":                                          "limit rate 120/minute burst 9 packets log prefix x level info flags skuid",
		"-m hashlimit --hashlimit-above 9/min --hashlimit-mode srcip --hashlimit-srcmask 24 --hashlimit-name m -j REJECT":                "meter m { ip saddr & 255.255.255.0 limit rate over 9/minute } reject",
		"-m connlimit --connlimit-above 3 -j REJECT":                                                                                     "set s { type ipv4_addr; flags dynamic; } @@ add @s { ip saddr ct count over 3 } reject",
		"-p udp -j SET --add-set bad src --timeout 60; -m set --match-set bad src -j REJECT":                                             "set bad { type ipv4_addr; flags timeout; } @@ meta l4proto udp add @bad { ip saddr timeout 1m }; ip saddr @bad reject",
		"-m addrtype --dst-type LOCAL,BROADCAST -m pkttype ! --pkt-type multicast -m length --length 9:99 -m tos --tos 4/0xfc -j ACCEPT": "fib daddr type { broadcast, local } pkttype != multicast meta length 9-99 ip dscp 1 accept",
		"-p tcp --syn -j TCPMSS --clamp-mss-to-pmtu":                                                                                     "tcp flags syn / fin,syn,rst,ack tcp option maxseg size set rt mtu",
		"-m conntrack --ctstate DNAT --ctorigdst 192.0.2.1 -j ACCEPT":                                                                    "ct status dnat ct original ip daddr 192.0.2.1 accept",
		"-m policy --dir in --pol ipsec -j NFQUEUE --queue-num 3 --queue-bypass":                                                         "meta ipsec exists queue num 3 bypass",
		"-s {{ admins }} -p tcp --dport inhouse -j ACCEPT":                                                                               "ip saddr {{ admins }} tcp dport inhouse accept",
	} {
		if r := ruletest.CompareTexts(t, ruletest.Filter("-s 192.0.2.1; "+old), ruletest.Inet(new), diff.Options{}); !r.Equivalent() {
			t.Errorf("%s\n%s\n%+v", old, new, r.Findings[0])
		}
	}
}

func TestTheCauseIsTheLineThatWasEdited(t *testing.T) {
	const file = `define admins = 192.0.2.1
table ip t {
	set s { type inet_service; elements = {
		80,
		443 } }
	chain c { type filter hook input priority 0; policy drop
		ip saddr $admins tcp dport 22 accept
		tcp dport @s accept
		udp dport vmap {
			53 : accept,
			123 : accept }
		udp dport { 500,
			4500 } \
			accept
	}
}`
	for edit, line := range map[[2]string]int{
		{"192.0.2.1", "192.0.2.2"}: 1, {"443", "444"}: 5, {"80,", "80, 81,"}: 4, {"123 : accept", "123 : drop"}: 11, {"4500", "4501"}: 13, {"policy drop", "policy accept"}: 6,
	} {
		findings := ruletest.CompareTexts(t, file, strings.Replace(file, edit[0], edit[1], 1), diff.Options{}).Findings
		for _, f := range findings {
			if f.Cause.Line.Number != line || f.Cause.Before.Number != line {
				t.Errorf("%q: the cause is %+v, want line %d", edit, f.Cause, line)
			}
		}
		if len(findings) == 0 {
			t.Errorf("%q: no finding", edit)
		}
	}
}

func TestSpellingsOfPrioritiesAndComments(t *testing.T) {
	const marks = "table ip a { chain c { type filter hook input priority %s; meta mark set 1; }; }\n" +
		"table ip b { chain c { type filter hook input priority 9; meta mark 1 %s drop; }; }\n"
	old, new := fmt.Sprintf(marks, "010", `xt match "comment"`), fmt.Sprintf(marks, "8", "")
	if r := ruletest.CompareTexts(t, old, new, diff.Options{}); !r.Equivalent() {
		t.Errorf("got %s", ruletest.Kinds(r))
	}
}

func TestAnOptionThatIsAssumedAwayIsNotCheckedWhenItIsTheEdit(t *testing.T) {
	set := func(options string) string { return "set s { type ipv4_addr; " + options + "; } @@ ip saddr @s accept" }
	for _, c := range [][3]string{
		{set("flags dynamic; size 9"), set("flags dynamic"), "the sizes of sets"},
		{set("timeout 1h"), set("timeout 1s"), "the timeouts of sets"},
		{set("timeout 1h; elements = { 192.0.2.1 }"), set("timeout 1h; elements = { 192.0.2.1 timeout 1s }"), "the timeouts of sets"},
		{"accept", "flags owner @@ accept", "the lifetime of tables"},
		{"map m { type ifname : verdict; }; chain x { drop; } @@ iifname vmap @m", "map m { type ifname : verdict; }; chain x { accept; } @@ iifname vmap @m", "chains that are called from elsewhere"},
		{"chain x { drop; } @@ accept", "chain x { accept; } @@ accept", ""},
		{"accept", "flags owner, persist @@ accept", ""},
		{set("flags dynamic; size 65535"), set("flags dynamic"), ""},
		{set("size 9"), set("size 10"), ""},
		{set("timeout 60m; elements = { 192.0.2.1 }"), set("timeout 1h; elements = { 192.0.2.2 timeout 1s, 192.0.2.1 }"), ""},
		{"accept", set("timeout 1h; size 9"), ""},
	} {
		if r := ruletest.CompareTexts(t, ruletest.Inet(c[0]), ruletest.Inet(c[1]), diff.Options{}); r.LeftOut != c[2] {
			t.Errorf("%s\n%s\nleft out %q, want %q", c[0], c[1], r.LeftOut, c[2])
		}
	}
}
