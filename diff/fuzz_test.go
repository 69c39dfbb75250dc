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

// FuzzCisco checks the same of access lists.
func FuzzCisco(f *testing.F) {
	f.Add("10 permit tcp 192.0.2.1 0.0.255.6 neq www 22 host 192.0.2.2 range 1 5 established log;20 deny icmp any any echo dscp ef time-range t;no 10;interface Gi0/1; ip access-group a in")
	f.Add("ASA;name 192.0.2.9 w;object network o; range 192.0.2.1 192.0.2.3; nat (a,b) static w;object-group service s; service-object tcp source lt 9; group-object t;ACE permit object-group s object o any6 inactive;access-group a global")
	f.Add("banner motd ^C;x^C;object-group ip port p; 10 eq 22;NX; permit udp addrgroup n 192.0.2.0/24 portgroup p fragments;ipv6 access-list b; sequence 5 permit icmp ::/0 any 1 4;ip access-list resequence a 1 2")
	f.Fuzz(func(t *testing.T, lines string) { compareWithNothing(t, device(lines), "") })
}

// FuzzScript checks the same of shell scripts.
func FuzzScript(f *testing.F) {
	f.Add(`a=(1 2); f() { local p=${1:-3}; OPEN $((p * 2)); }; for x in "${a[@]}" $(probe); do case $x in 1) f;; *) [ -n "$Y" ] && f $x || return;; esac; done`)
	f.Add("ipset -N s iphash; while read -r a b; do ipset add s $a; done <<END\n192.0.2.1 x\nEND\necho 1 2 | tr ' ' '\\n' | sort -u | sed s/1/3/ | cut -c1 | xargs -n1 OPEN; trap 'nft add table t' EXIT")
	f.Add(`declare -A m=([a]=1); printf -v p %d ${m[a]}; [[ $p =~ ^1 && -f /x ]] && eval "OPEN ${p/1/2}" > out; seq 3 | awk '{print $1}' | grep -v 2 | tee f; shift; set -- a; unset p`)
	f.Fuzz(func(t *testing.T, code string) { compareWithNothing(t, script(code), "") })
}

// FuzzMignis checks the same of configurations of Mignis.
func FuzzMignis(f *testing.F) {
	f.Add("ALIASES\nw 192.0.2.8\nFIREWALL\n(lan, local) [.] > wan:1-5 (tcp, udp)\nwan > [198.51.100.1:80] w:8080 tcp | -m limit\nlan <> local\nPOLICIES\n* // *\nCUSTOM\n-t nat -A OUTPUT -d w -j ACCEPT")
	f.Fuzz(func(t *testing.T, lines string) {
		compareWithNothing(t, "INTERFACES\nlan eth0 192.0.2.0/24\nwan eth1 0.0.0.0/0\n"+lines, "")
	})
}

// FuzzDesign checks the same of designs.
func FuzzDesign(f *testing.F) {
	f.Add(twoFields + "let few 1-3;node a F2;few,9 -> b;else -> drop;node b F1;1-4 -> accept;5-10 -> reject")
	f.Add("field hook input;field family;field proto tcp,icmp;field src;field icmp;src=::1,192.0.2.0/24 or icmp=3 except proto!=tcp -> drop;any -> accept")
	f.Add("field A 0-3;field src;field dst;stateful;A=1 src=dst' A'=2 tag'=0 -> tag=1;stateless;tag=1 -> accept remove;A=2 -> accept insert=5;any -> drop")
	f.Fuzz(func(t *testing.T, lines string) { compareWithNothing(t, design(lines), "") })
}
