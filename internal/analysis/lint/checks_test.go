package lint_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/model/host"
)

// An entry tests the last three bits of the source by a wildcard, and a port from 0 to 7 in ways that need not be one range.
type entry struct {
	permits bool
	// packets has a bit for each source and port.
	packets uint64
	text    string
}

func drawEntry(r *rand.Rand) entry {
	bits, wild, lo, hi := r.IntN(8), r.IntN(8), r.IntN(8), r.IntN(8)
	ports, has := fmt.Sprintf("range %d %d", min(lo, hi), max(lo, hi)), func(port int) bool { return min(lo, hi) <= port && port <= max(lo, hi) }
	if r.IntN(8) == 0 {
		ports, has = fmt.Sprintf("eq %d %d", lo, hi), func(port int) bool { return port == lo || port == hi }
	}
	e := entry{permits: r.IntN(2) == 0}
	action := "deny"
	if e.permits {
		action = "permit"
	}
	e.text = fmt.Sprintf(" %s tcp 192.0.2.%d 0.0.0.%d any %s\n", action, bits, wild, ports)
	for packet := range 64 {
		if (packet/8^bits)&^wild == 0 && has(packet%8) {
			e.packets |= 1 << packet
		}
	}
	return e
}

func TestConflictsAreAllAndOnlyThePairsThatOverlap(t *testing.T) {
	// The longest list takes several blocks of each action.
	for seed, length := range []int{2, 5, 30, 200, 4500} {
		random, text := rand.New(rand.NewPCG(uint64(seed), 0)), "ip access-list extended a\n"
		var entries []entry
		want := map[string][]int{}
		for i := range length {
			e := drawEntry(random)
			for k, earlier := range entries {
				class := lint.Correlation
				if shared := e.packets & earlier.packets; shared == 0 || e.permits == earlier.permits {
					continue
				} else if shared == e.packets {
					class = lint.Shadowing
				} else if shared == earlier.packets {
					class = lint.Generalisation
				}
				want[fmt.Sprint(class, i+2)] = append(want[fmt.Sprint(class, i+2)], k+2)
			}
			entries, text = append(entries, e), text+e.text
		}
		found := problems(t, ruletest.Read(t, text), lint.Conflict)
		for _, p := range found {
			var got []int
			for _, related := range p.Related {
				got = append(got, related.Line)
			}
			if !slices.Equal(got, want[fmt.Sprint(p.Class, p.Line.Line)]) {
				t.Fatalf("%d entries: %s of line %d with %v, want %v", length, p.Class, p.Line.Line, got, want[fmt.Sprint(p.Class, p.Line.Line)])
			}
		}
		if len(found) != len(want) {
			t.Errorf("%d entries: %d problems, want %d", length, len(found), len(want))
		}
	}
}

func TestOtherChecks(t *testing.T) {
	const mignis = "INTERFACES\nlan eth0 192.0.2.0/24\nwan eth1 0.0.0.0/0\nFIREWALL\n"
	const inet = "table inet t {\nchain c { type filter hook input priority 0;\n"
	for _, c := range []struct {
		check      lint.Check
		text, want string
	}{
		{lint.Conflict, filter("-A INPUT -p tcp -j a;-A INPUT -p tcp --dport 1 -j ACCEPT;-A a -j LOG;-A a -j DROP"), "conflictshadowing 5<4"},
		{lint.Conflict, filter("-A INPUT -p tcp -j a;-A INPUT -p tcp --dport 1 -j ACCEPT;-A a -s 192.0.2.1 -j DROP"), ""},
		{lint.Conflict, inet + "tcp dport 1 drop\nip6 saddr ::1 accept\ntcp dport 1-2 accept\n}\n}", "conflictcorrelation 4<3; conflictgeneralisation 5<3"},
		{lint.Unused, filter(":b -;:c -;-A INPUT -j a;-A b -j c"), "unused 4; unused 5"},
		{lint.Unused, inet + "ip6 saddr @s jump d\n}\nchain d { }\nset s { type ipv6_addr; }\nset u { type mark; }\n}", "unused 7"},
		{lint.Unused, "#!/bin/sh\nipset -N s iphash\nipset -N u iphash\niptables -A INPUT -m set --match-set s src\n", "unused 3"},
		{lint.Unused, "object-group network n\n host 192.0.2.1\nobject-group network u\n host 192.0.2.1\nip access-list extended a\n permit ip object-group n any\n", "unused 3"},
		{lint.NATSafety, mignis + "wan > [203.0.113.1:80] 192.0.2.8:80 tcp\nwan > 192.0.2.8:80 tcp\n", "nat-safety 5<6"},
		{lint.NATSafety, mignis + "wan > [203.0.113.1:80] 192.0.2.8:80 tcp\nwan > 192.0.2.8:22 tcp\nlan > 192.0.2.8:80 tcp\nwan / 192.0.2.8\n", ""},
		{lint.NATConsistency, mignis + "lan [.] > wan\n192.0.2.8 > wan:53 udp\nlan > local\n", "nat-consistency 6<5"},
		{lint.NATConsistency, mignis + "local [192.0.2.1] > local\n", "nat-consistency 5"},
		{lint.Determinism, mignis + "lan [.] > wan\n192.0.2.8 [203.0.113.2] > wan\n192.0.2.9 [.] > wan\n", "determinism 6<5"},
		{lint.Determinism, mignis + "{\n192.0.2.8 [203.0.113.2] > wan\nlan [.] > wan\n}\n", ""},
		{lint.Overlap, mignis + "lan [.] > wan\nlan / 203.0.113.66\nwan > lan:22 tcp\n", "overlap 6<5"},
	} {
		if got := brief(problems(t, ruletest.Read(t, c.text), c.check)); got != c.want {
			t.Errorf("%sgot %q, want %q", c.text, got, c.want)
		}
	}
}

func TestSpoofing(t *testing.T) {
	host := host.Host{
		Addresses: map[string][]netip.Prefix{"lan": {netip.MustParsePrefix("192.0.2.1/24")}, "wan": {netip.MustParsePrefix("203.0.113.2/30")}},
		Routes:    map[string][]netip.Prefix{"wan": {netip.MustParsePrefix("0.0.0.0/0")}, "lan": {netip.MustParsePrefix("198.51.100.0/24")}},
	}
	const forward = "*filter\n:INPUT DROP\n:FORWARD DROP\n-A FORWARD -m state --state ESTABLISHED -j ACCEPT\n"
	const guardWAN = "-A FORWARD -i wan -s 192.0.2.0/24,198.51.100.0/24,127.0.0.0/8 -j DROP\n"
	for rules, want := range map[string]string{
		forward + "-A FORWARD -i lan -s 192.0.2.0/24,198.51.100.0/24 -j ACCEPT\n":                    "",
		forward + "-A FORWARD -i lan -j ACCEPT\n":                                                    "lan",
		forward + "-A FORWARD -s 192.0.2.0/24 -j ACCEPT\n":                                           "wan",
		forward + guardWAN + "-A FORWARD -i wan -j ACCEPT\n":                                         "",
		forward + "-A FORWARD -i wan -s 192.0.2.0/24 -m limit -j DROP\n-A FORWARD -j ACCEPT\n":       "lan wan",
		"*raw\n-A PREROUTING -m rpfilter --invert -j DROP\n":                                         "",
		"*raw\n-A PREROUTING -m rpfilter --invert --loose -j DROP\n-A OUTPUT -s 192.0.2.1 -j DROP\n": "lan wan",
	} {
		result, err := lint.Lint(ruletest.Read(t, rules+"COMMIT\n"), lint.Options{Checks: []lint.Check{lint.Spoofing}, Host: host})
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, p := range result.Problems {
			if got = append(got, strings.Fields(p.Message)[0]); !strings.Contains(p.Packets[0], "iif="+got[len(got)-1]) {
				t.Errorf("%s: %s", p.Message, p.Packets)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%sgot %q, want %q", rules, got, want)
		}
	}
}
