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
	f.Fuzz(func(t *testing.T, rules, where string) {
		loaded, err := ruleset.Parse([]byte(filter(rules)), ruleset.Options{Name: "fuzz"})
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
	})
}
