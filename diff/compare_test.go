package diff_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// filter wraps rules, with semicolons between, in a table. Those without a command are appended to INPUT.
func filter(rules string) string {
	text := "*filter\n:INPUT DROP\n"
	for rule := range strings.SplitSeq(rules, "; ") {
		if command, _, _ := strings.Cut(rule, " "); !strings.HasPrefix(rule, ":") && command != strings.ToUpper(command) || command == "!" {
			rule = "-A INPUT " + rule
		}
		text += rule + "\n"
	}
	return text + "COMMIT\n"
}

func kinds(r *diff.Report) string {
	var all []string
	for _, f := range r.Findings {
		all = append(all, string(f.Kind))
	}
	return strings.Join(slices.Compact(all), " ")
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
		if r := compareTexts(t, filter(c[0]), filter(c[1]), diff.Options{}); !r.Equivalent() {
			t.Errorf("%s\n%s\n\tgot %s, want equivalent", c[0], c[1], kinds(r))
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
		if got := kinds(compareTexts(t, filter(c[0]), filter(c[1]), diff.Options{})); got != c[2] {
			t.Errorf("%s: got %q, want %q", name, got, c[2])
		}
	}
}

func TestCauses(t *testing.T) {
	for name, c := range map[string][3]string{
		"the rule that decides, not one that only counts": {"", "-p tcp -m recent --set; -p tcp -m recent --rcheck --hitcount 4 -j DROP; -p tcp -j ACCEPT", "added 5"},
		"an edit inside a renamed chain":                  {":a -; -j a; -A a -p tcp -j ACCEPT", ":b -; -j b; -A b -p tcp -j ACCEPT; -A b -p udp -j ACCEPT", "added 6"},
		"an edit inside a chain whose jump moved":         {":a -; -i x -j a; -i y -j DROP; -i z -j DROP", ":a -; -i y -j DROP; -i z -j DROP; -i x -j a; -A a -j ACCEPT", "added 7"},
		"the jump to a new chain":                         {"", ":a -; -j a; -A a -p tcp -j ACCEPT; -A a -p udp -j ACCEPT", "added 4"},
		"a longer list of addresses":                      {"-s 192.0.2.1,192.0.2.3 -j ACCEPT", "-s 192.0.2.1,192.0.2.3,192.0.2.5 -j ACCEPT", "edited 3"},
		"a move to another chain":                         {":a -; -i x -j a; -p tcp -j ACCEPT", ":a -; -i x -j a; -A a -p tcp -j ACCEPT", "moved 5"},
		"a mark that a kept rule tests":                   {"-j MARK --set-mark 1; -m mark --mark 1 -j ACCEPT", "-j MARK --set-mark 2; -m mark --mark 1 -j ACCEPT", "edited 3"},
		"the policy, behind a return":                     {"-j RETURN; -j DROP", "-j RETURN; -j DROP; -P INPUT ACCEPT", "policy 5"},
	} {
		f := compareTexts(t, filter(c[0]), filter(c[1]), diff.Options{Ignore: []diff.Kind{diff.Effect}}).Findings
		if len(f) != 1 || fmt.Sprint(f[0].Cause.Edit, " ", f[0].Cause.Line.Number) != c[2] {
			t.Errorf("%s: got %+v, want one finding, %s", name, f, c[2])
		}
	}
}

func TestDescriptions(t *testing.T) {
	for _, c := range [][2]string{
		{"-s 0.0.0.1/0.0.0.3 -j ACCEPT", "hook=input src=0.0.0.1/0.0.0.3"},
		{"-d ::10/::ffff:ffff:ffff:ffff -j ACCEPT", "hook=input dst=::10/::ffff:ffff:ffff:ffff"},
		{"! -s 2001:db8::1 -j ACCEPT", "hook=input src!=2001:db8::1"},
		{"-i eth1 -j DROP; -i eth+ -j ACCEPT", "hook=input iif=eth* iif!=eth1"},
		{"-p tcp ! --syn -j ACCEPT", "hook=input proto=tcp flags!=syn/fin+syn+rst+ack"},
		{"-m mark --mark 0x10/0x30 -j ACCEPT", "hook=input mark=0x10/0x30"},
		{"-p icmpv6 --icmpv6-type 2 -j ACCEPT", "hook=input proto=icmpv6 icmp=packet-too-big"},
		{"-i a -p tcp -s 192.0.2.1 --dport 22 -j DROP; -d 192.0.2.0/24 -j ACCEPT", "hook=input dst=192.0.2.0/24 except iif=a proto=tcp src=192.0.2.1 dport=22"},
	} {
		rules := strings.Split(c[0], "; ")
		f := compareTexts(t, filter(strings.Join(rules[:len(rules)-1], "; ")), filter(c[0]), diff.Options{}).Findings[0]
		if got := packetexpr.Join(f.Match, f.Except); got != c[1] || f.Fit != diff.Exact {
			t.Errorf("%s: got %s (%s), want %s", c[0], got, f.Fit, c[1])
		}
	}
}

// Users store ids. If this test fails, their approvals stop working.
func TestIDsStayTheSame(t *testing.T) {
	for rule, want := range map[string]string{
		"-i eth+ -s 192.0.2.0/24 -p tcp --dport 22 --syn -m state --state NEW -j ACCEPT": "b6ae9ebec7d0",
		"-d 2001:db8::/32 -p icmpv6 --icmpv6-type 1/4 -m hl --hl-eq 255 -j REJECT":       "7c68d4e9fbe8",
		"-m mac --mac-source 0:0:5e:0:53:1 -m limit -j LOG --log-prefix x":               "e8bc0471f592",
		"-m mark --mark 1/3 -m recent --rcheck --name a -j NFQUEUE --queue-num 2":        "9908c6a5291a",
	} {
		if got := compareTexts(t, filter(""), filter(rule), diff.Options{}).Findings[0].ID; got != want {
			t.Errorf("%s: id %s, want %s", rule, got, want)
		}
	}
}

func TestPacketsCountsHeaders(t *testing.T) {
	for rule, want := range map[string]string{
		"-i a -s 192.0.2.0/30 -d 192.0.2.9 -p udp --sport 53 --dport 1:10 -m state --state NEW -j ACCEPT": "40",
		"-s 192.0.2.1 -d 192.0.2.9 -p icmp --icmp-type 8 -j ACCEPT":                                       "256",
		"-s 2001:db8::/32 -d ::1 -p gre -j ACCEPT":                                                        "79228162514264337593543950336",
	} {
		if got := compareTexts(t, filter(""), filter(rule), diff.Options{}).Findings[0].Packets.String(); got != want {
			t.Errorf("%s: %s packets, want %s", rule, got, want)
		}
	}
}

func TestALimitThatOtherPacketsUseUpIsPointedOut(t *testing.T) {
	narrow, wide := filter("-p tcp -m tcp --dport 22 -m limit -j ACCEPT"), filter("-p tcp -m limit -m tcp --dport 22 -j ACCEPT")
	if r := compareTexts(t, narrow, wide, diff.Options{}); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "new:3: other packets") || len(r.Assumptions) != 1 {
		t.Errorf("warnings %q, assumptions %q", r.Warnings, r.Assumptions)
	}
	if r := compareTexts(t, narrow, narrow, diff.Options{}); len(r.Warnings) != 0 {
		t.Errorf("warnings %q for the same file", r.Warnings)
	}
}

func TestIgnoringAKindDoesNotHideEffects(t *testing.T) {
	r := compareTexts(t, filter("-j REJECT; -j LOG"), filter("-j LOG"), diff.Options{Ignore: []diff.Kind{diff.Refusal}})
	if kinds(r) != "effect" || !slices.Equal(r.Ignored, []diff.Kind{diff.Refusal}) {
		t.Errorf("got %q, ignored %v", kinds(r), r.Ignored)
	}
}

func TestAFamilyThatIsLeftOutIsNamed(t *testing.T) {
	r := compareTexts(t, filter("-s 192.0.2.1 -j ACCEPT"), filter("-4 -A INPUT -s 192.0.2.1 -j ACCEPT; -6 -A INPUT -j ACCEPT"), diff.Options{})
	if !r.Equivalent() || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "leaves out IPv6") {
		t.Errorf("got %q, warnings %q", kinds(r), r.Warnings)
	}
}

// These shapes take 2^60 steps if calls are unfolded, effects are kept in leaves, or paired conditions lie apart.
func TestShapesThatCouldExplode(t *testing.T) {
	var calls, logs, pairs []string
	for i := range 60 {
		calls = append(calls, fmt.Sprintf(":c%d -; -A c%d -j c%[1]d; -A c%[2]d -j c%[1]d", i+1, i))
		logs = append(logs, fmt.Sprintf("-m string --algo bm --string %d -j LOG --log-prefix %[1]d", i))
		pairs = append([]string{fmt.Sprintf("-p udp -m set --match-set a%d src -j DROP", i)}, pairs...)
		pairs = append(pairs, fmt.Sprintf("-m set --match-set a%d src -m set --match-set b%[1]d dst -j REJECT", i))
	}
	for _, rules := range [][]string{append([]string{":c0 -; -j c0"}, calls...), logs, pairs} {
		old := strings.Join(rules, "; ")
		if got := kinds(compareTexts(t, filter(old), filter(old+"; -p tcp -j ACCEPT"), diff.Options{})); got != "opened" {
			t.Errorf("%.40s: got %q", old, got)
		}
	}
}
