package nftables_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzNFTables gives nftables files to ruletest.CheckText.
func FuzzNFTables(f *testing.F) {
	f.Add("iifname eth* ip saddr . tcp dport { 192.0.2.0/24 . 22-80 } ct state new,related meta mark & 6 != 2 limit rate 3/minute burst 2 packets log prefix \"a\" reject with tcp reset")
	f.Add("set s { type ipv6_addr; flags dynamic; timeout 1h; elements = { ::1 counter, * } }; chain a { return; } @@ update @s { ip6 saddr ct count over 2 }; ip6 daddr != @s mark vmap { 1 : goto a, 2-3 : jump a }")
	f.Add("define x = { 1, 2 }\ntable t { map m { type mark : ipv4_addr; }; chain n { type nat hook prerouting priority dstnat + 1; udp dport $x dnat to numgen inc mod 2 map @m : 5-9 random; }\n}")
	f.Add("fib saddr . iif oif missing tcp option maxseg size set rt mtu ct mark set meta mark << 2 | ip dscp @th,8,8 > 3 ether daddr 0:1:2:3:4:5 meta hour \"1:00\" jump { queue to symhash mod 2; }")
	f.Add("table netdev t { quota q { over 1 mbytes }; chain c { type filter hook egress devices = { a, b } priority 0; vlan id 2 quota name q dup to a; arp saddr ip 192.0.2.1 fwd to b; }\n}")
	f.Add(`{"nftables": [{"chain": {"table": "t", "name": "c", "type": "filter", "hook": "input", "prio": 0}}, {"rule": {"table": "t", "chain": "c", "expr": [{"match": {"op": "in", "left": {"ct": {"key": "state"}}, "right": ["new"]}}, {"limit": {"rate": 1}}, {"drop": null}]}}]}`)
	f.Add(`iif 0 accept; iifname != "" drop; iif { "lo" & "a" } accept; iifname "a" | "b" accept`)
	for _, field := range []string{"tcp dport", "icmp code", "ct original proto-src", "ether saddr", "meta l4proto", "ip ttl"} {
		f.Add(field + " & 5 == 1 accept")
	}
	f.Fuzz(func(t *testing.T, rules string) {
		if !strings.HasPrefix(rules, "{") {
			rules = ruletest.Inet(rules)
		}
		ruletest.CheckText(t, rules, "")
	})
}
