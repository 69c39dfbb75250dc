package iptables_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

func TestTranslations(t *testing.T) {
	nat := func(rules string) string { return "*nat\n" + strings.ReplaceAll(rules, "; ", "\n") + "\nCOMMIT\n" }
	for name, c := range map[string][3]string{
		"NETMAP keeps the host":   {"-A PREROUTING -d 192.0.2.1 -j NETMAP --to 198.51.100.0/24", "-A PREROUTING -d 192.0.2.1 -j DNAT --to 198.51.100.1", ""},
		"NETMAP of sources":       {":a -; -A POSTROUTING -j a; -A a -s 192.0.2.1 -j NETMAP --to 198.51.100.0/24", "-A POSTROUTING -s 192.0.2.1 -j SNAT --to 198.51.100.1", ""},
		"to what it is already":   {"-A OUTPUT -d 192.0.2.1 -p tcp --dport 80 -j DNAT --to 192.0.2.1:80", "-A OUTPUT -d 192.0.2.1", ""},
		"a port within the range": {"-A POSTROUTING -p udp --sport 5:6 -j SNAT --to 192.0.2.1:1-9", "-A POSTROUTING -p udp --sport 5:6 -j SNAT --to 192.0.2.1", ""},
		"REDIRECT on output":      {"-A OUTPUT -d 192.0.2.1 -j REDIRECT", "-A OUTPUT -d 192.0.2.1 -j DNAT --to 127.0.0.1", ""},
		"another range":           {"-A OUTPUT -j DNAT --to 192.0.2.1-192.0.2.5", "-A OUTPUT -j DNAT --to 192.0.2.1-192.0.2.6", "rewritten"},
		"random ports":            {"-A POSTROUTING -j MASQUERADE", "-A POSTROUTING -j MASQUERADE --random", "rewritten"},
		"shifted ports":           {"-A OUTPUT -p tcp -j DNAT --to :10-20/30", "-A OUTPUT -p tcp -j DNAT --to :10-20/31", "rewritten"},
		"the first rule counts":   {"-A OUTPUT -j DNAT --to 192.0.2.1; -A OUTPUT -j DNAT --to 192.0.2.2", "-A OUTPUT -j DNAT --to 192.0.2.1", ""},
	} {
		if got := ruletest.Kinds(ruletest.CompareTexts(t, nat(c[0]), nat(c[1]), diff.Options{})); got != c[2] {
			t.Errorf("%s: got %q, want %q", name, got, c[2])
		}
	}
}

func TestSpellingsThatMeanTheSame(t *testing.T) {
	for _, c := range [][2]string{
		{"-p tcp --dport ssh -j ACCEPT", "--proto 6 --match tcp --destination-p=22 --jump=ACCEPT"},
		{"-ptcp -s192.0.2.9/255.255.255.0 -jACCEPT", "[3:4] -A INPUT -c 1 2 -p TCP --src 192.0.2/24 -j ACCEPT"},
		{"-d ! 192.0.2.1 -p tcp --dport ! 22 -j ACCEPT", "! -d 192.0.2.1 -p tcp -m multiport --dports 0:21,23: -j ACCEPT"},
		{"-s 192.0.2.0,192.0.2.1 -j ACCEPT", "-m iprange --src-range 192.0.2.0-192.0.2.1 -j ACCEPT"},
		{"-s 192.0.2.010 -p tcp --dport 0x10 -j ACCEPT", "-s 192.0.2.8 -p tcp --dport 16 -j ACCEPT"},
		{"-s 0/0 -d any/0 -i + -p all -j ACCEPT", "-j ACCEPT"},
		{"-p udp --dport 60000:29 -j ACCEPT", ""},
		{"-p tcp --syn -j ACCEPT", "-p tcp --tcp-flags fin,SYN,RST,ACK SYN -j ACCEPT"},
		{"-p icmp --icmp-type echo-req -j ACCEPT", "-p icmp -m icmp --icmp-type 8 -j ACCEPT"},
		{"-p icmp --icmp-type 255/3 -j ACCEPT", "-p icmp -j ACCEPT"},
		{"-p ipv6-icmp --icmpv6-type neighbor-solicitation -j ACCEPT", "-p icmpv6 -m icmp6 --icmpv6-type 135 -j ACCEPT"},
		{"-m state --state EST,N -j ACCEPT", "-m conntrack ! --ctstate INVALID,RELATED,UNTRACKED -j ACCEPT"},
		{"-m ttl --ttl-lt 2 -j ACCEPT", "-m ttl --ttl-gt 1 -j DROP; -j ACCEPT"},
		{"-m mark --mark 3/1 -j ACCEPT", ""},
		{"-j MARK --set-mark 5/3; -j ACCEPT", "-j MARK --and-mark 0xfffffffc; -j MARK --or-mark 5; -j ACCEPT"},
		{"-m mark --mark 1 -j MARK --set-mark 1; -j ACCEPT", "-j ACCEPT"},
		{"-j MARK --set-mark 1", ""}, // it is dropped anyway
		{"-j REJECT", "-j REJECT --reject-with port-unreach"},
		{"-j LOG --log-level warning --log-prefix 01234567890123456789012345678lost", "-j LOG --log-prefix 01234567890123456789012345678"},
		{"-j LOG; -j NFLOG", "-j NFLOG --nflog-group 0; -j LOG"},
		{"-m limit --limit 60/m -j ACCEPT", "-m limit --limit-burst 5 --limit 1/sec -j ACCEPT"},
		{"-m hashlimit --hashlimit-above 9/s --hashlimit-name a -j DROP; -j ACCEPT", "-m hashlimit --hashlimit-name a --hashlimit-upto 9/sec --hashlimit-burst 5 -j ACCEPT"},
		{"-m recent --set", "-m recent --set --name DEFAULT --mask 255.255.255.255 --rsource"},
		{"-m set ! --match-set a src -j DROP; -j ACCEPT", "-m set --match-set a src -j ACCEPT"},
		{"-s {{ admins }} -j ACCEPT; -s Host.example.org -j ACCEPT", "-s host.example.org/32 -j ACCEPT; -s {{admins}} -j ACCEPT"},
		{`-m comment --comment "-j \"DROP\"" -j ACCEPT`, "-j ACCEPT"},
		{":a -; -j a; -A a -m limit -j ACCEPT; -A a -j LOG", ":b -; -j b; -A b -m limit -j ACCEPT; -A b -j LOG"},
		// Commands that change what came before.
		{"-i a -j ACCEPT; -I INPUT -p udp -j DROP; -I INPUT 2 -p tcp -j REJECT", "-p udp -j DROP; -p tcp -j REJECT; -i a -j ACCEPT"},
		{"-p tcp -j ACCEPT; -p udp -j ACCEPT; -p gre -j ACCEPT; -D INPUT 1; -D INPUT -p 47 -j ACCEPT", "-p udp -j ACCEPT"},
		{"-i a -m comment --comment x -j ACCEPT; -p tcp -j DROP; -i a -j ACCEPT; -D INPUT -i a -j ACCEPT", "-i a -j ACCEPT"},
		{"-j ACCEPT; -R INPUT 1 -p udp -j ACCEPT; -Z; -C INPUT -p udp -j ACCEPT", "-p udp -j ACCEPT"},
		{"-N a; -j a; -A a -j ACCEPT; -F; -X; -N a; -P INPUT ACCEPT", ":INPUT ACCEPT"},
		{"-N a; -j a; -E a b; -A b -j ACCEPT", "-j ACCEPT"},
	} {
		if r := ruletest.CompareTexts(t, ruletest.Filter(c[0]), ruletest.Filter(c[1]), diff.Options{}); !r.Equivalent() {
			t.Errorf("%s\n%s\n\tgot %s, want equivalent", c[0], c[1], ruletest.Kinds(r))
		}
	}
}

// Each of these pairs looks equivalent to a plausible implementation.
func TestDifferencesThatAreEasyToMiss(t *testing.T) {
	for name, c := range map[string][3]string{
		"a look-up sees the packet's own write":   {"-m recent --set; -m recent --rcheck --hitcount 3 -j DROP; -j ACCEPT", "-m recent --rcheck --hitcount 3 -j DROP; -m recent --set; -j ACCEPT", "opened closed effect"},
		"the order of writes to a list":           {"-m recent --set; -m recent --remove", "-m recent --remove; -m recent --set", "effect"},
		"a write before the rule's last test":     {"-p tcp -m recent --set -m tcp --dport 22", "-p tcp -m tcp --dport 22 -m recent --set", "effect"},
		"logging twice":                           {"-j LOG", "-j LOG; -j LOG", "effect"},
		"overlapping lists log twice":             {"-s 192.0.2.0/24,192.0.2.1 -j LOG", "-s 192.0.2.0/24 -j LOG", "effect"},
		"a set is read after it is written":       {"-j SET --add-set a src; -m set --match-set a src -j ACCEPT", "-m set --match-set a src -j ACCEPT; -j SET --add-set a src", "opened closed effect"},
		"a restored mark is another mark":         {"-m mark ! --mark 0 -j DROP; -j CONNMARK --restore-mark; -m mark --mark 1 -j ACCEPT", "-m mark ! --mark 0 -j DROP; -j CONNMARK --restore-mark", "closed"},
		"a mark is saved after it is set":         {"-j MARK --set-mark 1; -j CONNMARK --save-mark", "-j CONNMARK --save-mark; -j MARK --set-mark 1", "refusal"},
		"a later rule sees the new mark":          {"-j MARK --set-mark 1; -m mark --mark 1 -j ACCEPT", "-m mark --mark 1 -j ACCEPT", "closed"},
		"an edit below an unknown target":         {"-j FOREIGN --x; -j ACCEPT", "-j FOREIGN --x", "closed"},
		"an unknown target is not a verdict":      {"-j ACCEPT", "-j TARPIT", "rewritten"},
		"another queue":                           {"-j NFQUEUE", "-j NFQUEUE --queue-num 1", "rewritten"},
		"no MAC matches either way":               {"-m mac ! --mac-source 0:0:5e:0:53:1 -j DROP; -j ACCEPT", "-m mac --mac-source 0:0:5e:0:53:1 -j ACCEPT", "closed"},
		"no routing header matches either way":    {"-m rt ! --rt-type 0 -j DROP; -j ACCEPT", "-m rt --rt-type 0 -j ACCEPT", "closed"},
		"a range that back ends read differently": {"", "-p udp ! --dport 0:65535 -j ACCEPT", "opened"},
		"a fragment has no ports":                 {"-f -p udp -j DROP; -p tcp --dport 0:65535 -j ACCEPT", "-p tcp -j ACCEPT", "opened"},
		"no connection passes all but the state":  {"-m conntrack --ctstate INVALID --ctproto 6 -j ACCEPT", "-m conntrack --ctstate INVALID -m conntrack --ctproto 6 -j ACCEPT", "closed"},
		"bytes that differ only in encoding":      {"-m string --algo bm --string \xe9 -j ACCEPT", "-m string --algo bm --string é -j ACCEPT", "opened closed"},
		"a negated interface that is absent":      {":a -; -j a; -A a ! -o eth0 -j ACCEPT", "", "closed"},
		"the other family of a shared file":       {"-4 -A INPUT -j ACCEPT; -6 -A INPUT -j ACCEPT", "-4 -A INPUT -j ACCEPT", "closed"},
	} {
		if got := ruletest.Kinds(ruletest.CompareTexts(t, ruletest.Filter(c[0]), ruletest.Filter(c[1]), diff.Options{})); got != c[2] {
			t.Errorf("%s: got %q, want %q", name, got, c[2])
		}
	}
}

func TestFaultsPointAtTheirPlace(t *testing.T) {
	// ‸ marks the place.
	for content, message := range map[string]string{
		"-A INPUT -p tcp --dport ‸99999":                           "bad port",
		"-A INPUT -p tcp --dport ‸5-7":                             "bad port",
		"-A INPUT -p tcp --dport ‸9:3":                             "reversed",
		"-A INPUT -p udp --dport ‸010":                             "decimal to some",
		"-A INPUT -p tcp -m multiport --dports 1,‸,2":              "bad port",
		"-A INPUT ‸--dport 22":                                     "unknown option",
		"-A INPUT -p tcp ‸--dprot 22 -j ACCEPT":                    "unknown option",
		"-A INPUT -p tcp -m tcp ‸--s 22":                           "ambiguous",
		"-A INPUT ! -p tcp -m ‸tcp --dport 22":                     "needs its protocol",
		"-A INPUT -p tcp --dport 1 ‸--dport 2":                     "twice",
		"-A INPUT -s ‸192.0.2.256":                                 "bad address",
		"-A INPUT -s 192.0.2.0/‸33":                                "bad prefix length",
		"-A INPUT -s 192.0.2.1\n-A INPUT -s ‸::1":                  "is for IPv6",
		"-6 -A INPUT\n-A INPUT -s ‸192.0.2.1":                      "is for IPv4",
		"-A INPUT ! ‸-s 192.0.2.1,192.0.2.2":                       "cannot be negated",
		"-A INPUT ‸-o eth0":                                        "cannot be used in INPUT",
		"-A INPUT -i ‸0123456789abcdef":                            "bad interface",
		"-A INPUT -m state --state NEW,‸OLD":                       "bad state",
		"-A INPUT -m ‸-j DROP":                                     "bad match name",
		"-A INPUT -m ‸state":                                       "no options",
		"-A INPUT -m limit --limit 3/‸week":                        "bad unit",
		"-A INPUT -p icmp --icmp-type ‸echo":                       "ambiguous",
		"-A INPUT -j REJECT --reject-with ‸tcp-reset":              "only TCP",
		"-A INPUT -j ‸MASQUERADE":                                  "filter table",
		"-A INPUT -j ‸accept":                                      "no chain accept",
		"-A INPUT -j ‸LOG_DROP":                                    "no chain LOG_DROP",
		"-A INPUT -j ‸a\n-N a":                                     "no chain a",
		"-A INPUT -j ‸FORWARD":                                     "built-in",
		"-A INPUT -j DROP ‸# why":                                  "unexpected word",
		"-A INPUT -m comment --comment é -m comment ‸--comment":    "needs a value",
		"-A INPUT -m comment --comment ‸\"cut":                     "never closed",
		"-A INPUT ‸-t nat":                                         "-t cannot",
		"‸-s 192.0.2.1 -j DROP":                                    "no command",
		"-I INPUT ‸2 -j DROP":                                      "no place",
		"‸-D INPUT -j DROP":                                        "no such rule",
		"-N a\n-A INPUT -j a\n‸-X a":                               "still jumps",
		":INPUT ‸REJECT":                                           "bad policy",
		":a -\n-A a -j DROP\n:‸a -":                                "declared again",
		":a -\n-A a -j ‸a":                                         "chain loop",
		"‸*nat":                                                    "not ended",
		"COMMIT\n‸-A INPUT -j DROP":                                "outside any table",
		":INPUT DROP\nCOMMIT\n*filter\n‸COMMIT":                    "policy of INPUT unclear",
		"‸{% if ssh %}":                                            "control flow",
		"-A INPUT -j ‸nowhere\n-A INPUT --nonsense":                "no chain",
		"-A INPUT -m comment --comment {{ ‸x -j DROP --comment }}": "unexpected word",
	} {
		ruletest.WantFault(t, "rules", "*filter\n"+content+"\nCOMMIT\n", message, func(content string) error {
			_, err := ruletest.ParseNamed("rules", content)
			return err
		})
	}
}

func TestWhatIsNotUnderstoodIsWarnedOf(t *testing.T) {
	for rule, warning := range map[string]string{
		"-m geoip --src-cc XY":                  "match geoip is not known",
		"-j TARPIT":                             "target TARPIT is not modelled",
		"-s gateway.example.org":                "host name",
		"-p tcp --dport inhouse":                "service name",
		"-i <%= @wan %>":                        "placeholder <%= @wan %>",
		"-d ${NET}":                             "placeholder ${NET}",
		"-m mac --mac-source XX:XX:XX:XX:XX:XX": "placeholder",
		"-i eth*":                               "literally",
		"-s 192.0.2.010":                        "octal",
	} {
		r, err := ruletest.ParseNamed("rules", "*filter\n-A INPUT "+rule+"\nCOMMIT")
		if err != nil || len(r.Warnings) != 1 || !strings.HasPrefix(r.Warnings[0].String(), "rules:2: ") ||
			!strings.Contains(r.Warnings[0].String(), warning) {
			t.Errorf("%s: %v, %+v", rule, err, r)
		}
	}
}

func TestFamilies(t *testing.T) {
	for c, want := range map[[2]string]string{
		{"rules", "-A INPUT"}:                           "[0] true",
		{"ip6tables.rules", "-A INPUT"}:                 "[1] true",
		{"rules", "-A INPUT -p icmpv6"}:                 "[1] true",
		{"rules.v6", "-A INPUT"}:                        "[1] false",
		{"rules", "-A INPUT -s ::1"}:                    "[1] false",
		{"rules", "-A INPUT -p icmp --icmp-type 8"}:     "[0] false",
		{"rules", "-4 -A INPUT -s 192.0.2.1"}:           "[0 1] false",
		{"rules.v4", "-6 -A INPUT -j DROP"}:             "[0 1] false",
		{"rules", "-4 -A INPUT\n-A INPUT -s 192.0.2.1"}: "[0] false",
	} {
		if r, err := ruletest.ParseNamed(c[0], "*filter\n"+c[1]+"\nCOMMIT"); err != nil || fmt.Sprint(r.Families, r.Guessed) != want {
			t.Errorf("%q: got %+v, %v, want %s", c, r, err, want)
		}
	}
}

func TestWhatAFileDoesNotShowIsNamed(t *testing.T) {
	filter := ruletest.Filter("-j ACCEPT")
	for comment, wantsEntry := range map[string]bool{
		"# Warning: iptables-legacy tables present, use iptables-legacy-save to see them\n": true,
		"# Table `nat' is incompatible, use 'nft' tool.\n":                                  true,
		"# Warning: do not edit\n":                                                          false,
	} {
		if r := ruletest.CompareTexts(t, filter, comment+filter, diff.Options{}); (len(r.Unchecked) > 0) != wantsEntry {
			t.Errorf("%s: got %v", comment, r.Unchecked)
		}
	}
	for table, wantsWarning := range map[string]bool{"*raw\n-A PREROUTING -j DROP\nCOMMIT\n": true, "*raw\nCOMMIT\n": false} {
		r := ruletest.CompareTexts(t, table+filter, filter, diff.Options{})
		if strings.Contains(strings.Join(r.Warnings, ""), "iptables-restore leaves a table") != wantsWarning {
			t.Errorf("%s: got %q", table, r.Warnings)
		}
	}
}
