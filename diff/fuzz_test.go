package diff_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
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
	compareLoaded(t, loaded, err, where)
}

func compareFolder(t *testing.T, name string, files fstest.MapFS, sets ...string) {
	loaded, err := ruleset.Load(files, name, ruleset.Options{Sets: sets})
	compareLoaded(t, loaded, err, "")
}

func compareLoaded(t *testing.T, loaded *ruleset.Ruleset, err error, where string) {
	var r *diff.Report
	if err == nil {
		r, err = diff.Compare(ruleset.Empty(), loaded, diff.Options{Where: where})
	}
	if err != nil {
		if strings.Contains(err.Error(), "internal error") {
			t.Fatal(err)
		}
		return
	}
	for _, finding := range r.Findings {
		parse(t, packetexpr.Join(finding.Match, finding.Except))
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
	f.Add(`iif 0 accept; iifname != "" drop; iif { "lo" & "a" } accept; iifname "a" | "b" accept`)
	for _, field := range []string{"tcp dport", "icmp code", "ct original proto-src", "ether saddr", "meta l4proto", "ip ttl"} {
		f.Add(field + " & 5 == 1 accept")
	}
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
	f.Add("()0")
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

// FuzzFile checks the same of whole files: their encodings, placeholders and formats.
func FuzzFile(f *testing.F) {
	f.Add("-P INPUT DROP\n-P FORWARD DROP\n-P OUTPUT ACCEPT\n-N a\n-A a -c 1 2 -s $NET -i ${IF} -j ACCEPT\n-A INPUT -j a\n")
	f.Add("{# a #}\n# {{ ansible_managed }}\n*filter\r\n[1:2] -A INPUT -s {{ a | default('b') }} -p tcp --dport <%= @port %> -j DROP\r\nCOMMIT\r\n{% if a %}")
	f.Add("\xff\xfe*\x00n\x00a\x00t\x00\n\x00C\x00O\x00M\x00M\x00I\x00T\x00")
	f.Add("\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03\xd3\xcaK,\xe1\x02\x00")
	f.Add("#!/usr/sbin/nft -f\nflush ruleset\nadd table t; add chain t c { type filter hook input priority {{ p }}; }; insert rule t c index 0 ip saddr {{ a }} drop\n")
	f.Fuzz(func(t *testing.T, file string) { compareWithNothing(t, file, "") })
}

// FuzzSets checks the same of ipsets.
func FuzzSets(f *testing.F) {
	f.Add("create a hash:net,port family inet timeout 5 comment\nadd a 192.0.2.0/24,udp:1-5 nomatch comment \"x y\"\nadd a 192.0.2.1-192.0.2.9,icmp:echo-request\ndel a 192.0.2.0/24,udp:1-5", "src,dst --return-nomatch")
	f.Add("-N b bitmap:ip,mac range 192.0.2.0/24\n-A b 192.0.2.1,0:1:2:3:4:5\ncreate c hash:ip netmask 24\nadd c [a-b.example]\ncreate a list:set\nadd a b\nadd a c before b\nrename c d\nswap b b", "src,src")
	f.Add("create a hash:net,iface family inet6\nadd a 2001:db8::/32,eth wildcard\ncreate b hash:ip,mark markmask 0xf0\nadd b 192.0.2.1,0x10 skbmark 1\nflush b\ndestroy b", "dst,src")
	f.Fuzz(func(t *testing.T, sets, options string) {
		compareFolder(t, "rules", fstest.MapFS{"rules": {Data: []byte(filter("-m set --match-set a " + options + " -j ACCEPT"))}, "sets": {Data: []byte(sets)}}, "sets")
	})
}

// FuzzUFW checks the same of a folder of ufw.
func FuzzUFW(f *testing.F) {
	f.Add("IPV6=yes\nDEFAULT_INPUT_POLICY=\"REJECT\" # a\nDEFAULT_FORWARD_POLICY='ACCEPT'\nMANAGE_BUILTINS=no\nLOGLEVEL=high\nENABLED=yes",
		"*nat\n-F\n:a -\n-A POSTROUTING -j MASQUERADE\nCOMMIT\n*filter\n:ufw-not-local - [0:0]\n-A ufw-before-input -j ufw-skip-to-policy-input\nCOMMIT", "-A ufw-user-input -p tcp -j ufw-logging-deny")
	f.Fuzz(func(t *testing.T, settings, before, user string) {
		compareFolder(t, "user.rules", fstest.MapFS{
			"default/ufw": {Data: []byte(settings)}, "ufw.conf": {Data: []byte(settings)}, "before.rules": {Data: []byte(before)},
			"user.rules": {Data: []byte("*filter\n:ufw-user-input - [0:0]\n" + user + "\nCOMMIT\n")},
		})
	})
}

// FuzzExpression checks the same of packet expressions.
func FuzzExpression(f *testing.F) {
	f.Add("hook=forward iif=eth* oif!=lo,%41 proto=tcp,17 src=192.0.2.0/24,198.51.100.1-198.51.100.9 dst!=0.0.0.1/0.0.255.1 dport=ssh,8-9 state=new flags=syn+ack")
	f.Add("family=ipv6 src=::1/::ff icmp=1/4,echo-request ttl=1-3 or mac=0:1:2:3:4:5 mark=2/6 frag=no except when=limit:rate=1/second unless=x")
	f.Add(`acl=a F1=1-3 flags!=syn/syn+rst or any`)
	f.Fuzz(func(t *testing.T, where string) { compareWithNothing(t, inet("limit rate 1/second accept"), where) })
}
