package iptables_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzCompare gives iptables rules, and a packet expression that narrows the comparison, to ruletest.CheckText.
func FuzzCompare(f *testing.F) {
	f.Add("-i eth+ ! -s 192.0.2.1/255.0.255.0 -p tcp -m multiport --ports 1:5,ssh --syn -j REJECT --reject-with tcp-reset", "hook=input dport!=3 or iif=e*")
	f.Add(":a -; -g a; -A a -m recent ! --remove --name x -m limit --limit 3/m -j LOG --log-prefix \"a b\"; -I a 1 -j MARK --xor-mark 6; -D a 2", "mark=2/6")
	f.Add("-6 -A INPUT -d ::1/::ff -p icmpv6 --icmpv6-type 1/4 -m hl --hl-gt 3 -j NFQUEUE; -4 -A INPUT -f -m iprange --src-range 1.2-1.3 -j DROP", "icmp=1 except frag=yes")
	f.Add("-m conntrack --ctstate NEW,DNAT --ctproto 6 -m mac ! --mac-source XX:XX -m foo --bar ! 1 -j CONNMARK --restore-mark; -s {{ a }},b.example -j TARPIT", "")
	f.Add("COMMIT\n*nat\n-A OUTPUT -p tcp -m owner --uid-owner 1-2 -m hashlimit --hashlimit 1kb/s --hashlimit-mode srcip -j DNAT --to 192.0.2.1-192.0.2.3:5-9/2 --random", "")
	f.Add("-m set ! --match-set a src,dst --packets-gt 1 -m connbytes --connbytes 1:2 --connbytes-dir both --connbytes-mode bytes -m tos --tos 4/12 -j SET --add-set a src --map-set b dst", "")
	f.Fuzz(func(t *testing.T, rules, where string) { ruletest.CheckText(t, ruletest.Filter(rules), where) })
}

// FuzzListing gives a rule as iptables -L -n -v prints it to ruletest.CheckText.
func FuzzListing(f *testing.F) {
	f.Add(`0 0 LOG 6 -- !eth+ * !192.0.2.0/24 0.0.0.0/0 tcp spts:!1:5flags:0x17/0x02 /* a */ ! recent: CHECK seconds: 5 name: x side: dest LOG flags 8 level 2 prefix "a"`)
	f.Add(`1K 2M REJECT udp !f * * 0.0.0.0/0 192.0.2.1 multiport dports  !1,2:4 mark match ! 0x1/0x3 ADDRTYPE match dst-type !LOCAL limit: avg 3/min burst 5 reject-with icmp-port-unreachable`)
	f.Fuzz(func(t *testing.T, rule string) {
		const heading = " (policy ACCEPT 0 packets, 0 bytes)\n pkts bytes target prot opt in out source destination\n"
		ruletest.CheckText(t, "Chain INPUT"+heading+"Chain FORWARD"+heading+rule+"\nChain OUTPUT"+heading, "")
	})
}
