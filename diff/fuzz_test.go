package diff_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/vocab"
	"github.com/fddiff/fddiff/ruleset"
)

// FuzzCompare checks that whatever loads can be compared, and that what is printed can be read back.
func FuzzCompare(f *testing.F) {
	f.Add("-i eth+ ! -s 192.0.2.1/255.0.255.0 -p tcp -m multiport --ports 1:5,ssh --syn -j REJECT --reject-with tcp-reset", "hook=input dport!=3 or iif=e*")
	f.Add(":a -; -g a; -A a -m recent ! --remove --name x -m limit --limit 3/m -j LOG --log-prefix \"a b\"; -I a 1 -j MARK --xor-mark 6; -D a 2", "mark=2/6")
	f.Add("-6 -A INPUT -d ::1/::ff -p icmpv6 --icmpv6-type 1/4 -m hl --hl-gt 3 -j NFQUEUE; -4 -A INPUT -f -m iprange --src-range 1.2-1.3 -j DROP", "icmp=1 except frag=yes")
	f.Add("-m conntrack --ctstate NEW,DNAT --ctproto 6 -m mac ! --mac-source XX:XX -m foo --bar ! 1 -j CONNMARK --restore-mark; -s {{ a }},b.example -j TARPIT", "")
	f.Add("COMMIT\n*nat\n-A OUTPUT -p tcp -m owner --uid-owner 1-2 -m hashlimit --hashlimit 1kb/s --hashlimit-mode srcip -j DNAT --to 192.0.2.1-192.0.2.3:5-9/2 --random", "")
	f.Add("-m set ! --match-set a src,dst --packets-gt 1 -m connbytes --connbytes 1:2 --connbytes-dir both --connbytes-mode bytes -m tos --tos 4/12 -j SET --add-set a src --map-set b dst", "")
	f.Fuzz(func(t *testing.T, rules, where string) { compareWithNothing(t, filter(rules), where) })
}

func compareWithNothing(t *testing.T, file, where string) {
	loaded, err := ruleset.Parse([]byte(file), ruleset.Options{Name: "fuzz"})
	if err != nil {
		return
	}
	r, err := diff.Compare(ruleset.Empty(), loaded, diff.Options{Where: where})
	if err != nil {
		if strings.HasPrefix(err.Error(), "internal error") {
			t.Fatal(err)
		}
		return
	}
	for _, finding := range r.Findings {
		parse(t, vocab.Join(finding.Match, finding.Except))
		parse(t, finding.Example.Packet)
	}
}

// FuzzNFTables checks the same of nftables files.
func FuzzNFTables(f *testing.F) {
	f.Add("iifname eth* ip saddr . tcp dport { 192.0.2.0/24 . 22-80 } ct state new,related meta mark & 6 != 2 limit rate 3/minute burst 2 packets log prefix \"a\" reject with tcp reset")
	f.Add("set s { type ipv6_addr; flags dynamic; timeout 1h; elements = { ::1 counter, * } }; chain a { return; } @@ update @s { ip6 saddr ct count over 2 }; ip6 daddr != @s mark vmap { 1 : goto a, 2-3 : jump a }")
	f.Add("define x = { 1, 2 }\ntable t { map m { type mark : ipv4_addr; }; chain n { type nat hook prerouting priority dstnat + 1; udp dport $x dnat to numgen inc mod 2 map @m : 5-9 random; }\n}")
	f.Add("fib saddr . iif oif missing tcp option maxseg size set rt mtu ct mark set meta mark << 2 | ip dscp @th,8,8 > 3 ether daddr 0:1:2:3:4:5 meta hour \"1:00\" jump { queue to symhash mod 2; }")
	f.Add("table netdev t { quota q { over 1 mbytes }; chain c { type filter hook egress devices = { a, b } priority 0; vlan id 2 quota name q dup to a; arp saddr ip 192.0.2.1 fwd to b; }\n}")
	f.Add(`{"nftables": [{"chain": {"table": "t", "name": "c", "type": "filter", "hook": "input", "prio": 0}}, {"rule": {"table": "t", "chain": "c", "expr": [{"match": {"op": "in", "left": {"ct": {"key": "state"}}, "right": ["new"]}}, {"limit": {"rate": 1}}, {"drop": null}]}}]}`)
	f.Fuzz(func(t *testing.T, rules string) {
		if !strings.HasPrefix(rules, "{") {
			rules = inet(rules)
		}
		compareWithNothing(t, rules, "")
	})
}

// FuzzListing checks the same of a rule as iptables -L -n -v prints it.
func FuzzListing(f *testing.F) {
	f.Add(`0 0 LOG 6 -- !eth+ * !192.0.2.0/24 0.0.0.0/0 tcp spts:!1:5flags:0x17/0x02 /* a */ ! recent: CHECK seconds: 5 name: x side: dest LOG flags 8 level 2 prefix "a"`)
	f.Add(`1K 2M REJECT udp !f * * 0.0.0.0/0 192.0.2.1 multiport dports  !1,2:4 mark match ! 0x1/0x3 ADDRTYPE match dst-type !LOCAL limit: avg 3/min burst 5 reject-with icmp-port-unreachable`)
	f.Fuzz(func(t *testing.T, rule string) {
		const heading = " (policy ACCEPT 0 packets, 0 bytes)\n pkts bytes target prot opt in out source destination\n"
		compareWithNothing(t, "Chain INPUT"+heading+"Chain FORWARD"+heading+rule+"\nChain OUTPUT"+heading, "")
	})
}
