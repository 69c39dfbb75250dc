package stateful_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/stateful"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 300) }

// verdicts returns + for each packet that is accepted, and - for the others.
func verdicts(t ruletest.T, r *model.Ruleset, lines ...string) (signs string) {
	t.Helper()
	events, err := stateful.Simulate(r, model.File{Name: "packets", Lines: lines}, packetexpr.Names{})
	if err != nil {
		t.Fatalf("%v", err)
	}
	for _, e := range events {
		if e.Rule.Verdict.Refuses() {
			signs += "-"
		} else {
			signs += "+"
		}
	}
	return signs
}

func analyse(t ruletest.T, r *model.Ruleset) stateful.Properties {
	t.Helper()
	p, err := stateful.Analyse(r.Machine)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return p
}

const (
	fields = "field iif out,in;field proto;field src;field dst;field sport;field dport;"
	// These are the dissertation's figures 4.4, 4.6 and 4.9, with documentation addresses.
	outgoing = fields + "stateful;iif=out src=dst' dst=src' sport=dport' dport=sport' proto=proto' -> tag=1;stateless;iif=in src=192.0.2.3 -> accept;iif=in -> accept insert;" +
		"src=203.0.113.0/24 -> discard;dst=192.0.2.3 proto=tcp dport=25 -> accept;dst=192.0.2.3 -> discard;tag=1 -> accept;tag=0 -> discard"
	ftp = fields + "field IsPort 0-1;field Data 0-65535;stateful;iif=out proto=tcp sport=21 src=dst' dst=src' dport=sport' dport'=21 -> tag=1;" +
		"iif=out proto=tcp sport=20 src=dst' dst=src' IsPort'=1 dport=Data' dport'=21 -> tag=1;iif=in proto=tcp dport=20 src=dst' dst=src' sport=dport' sport'=20 -> tag=1;" +
		"stateless;iif=in proto=tcp dport=21 -> accept insert;iif=in proto=tcp dport=20 tag=1 -> accept;iif=in -> discard;" +
		"proto=tcp sport=20 tag=1 -> accept insert;proto=tcp sport=21 tag=1 -> accept;any -> discard"
	pointless = "field S 0-1;field D 0-1;stateful;S=D' D=S' -> tag := 1;stateless;S=0 D=1 -> accept insert;any -> discard"
)

func TestTheFirewallsOfTheDissertation(t *testing.T) {
	ping, err := os.ReadFile("../../../examples/stateful/ping.fdd")
	if err != nil {
		t.Fatal(err)
	}
	const out, in = "iif=in src=192.0.2.7 dst=198.51.100.1 ", "iif=out src=198.51.100.1 dst=192.0.2.7 "
	const request, reply = "iif=eth1 icmp=echo-request src=192.0.2.7 dst=198.51.100.1 ID=1", "iif=eth0 icmp=echo-reply dst=192.0.2.7 src=198.51.100.1 ID=1"
	for _, c := range []struct {
		text, sequence, want string
		// witness is the length of the one that it is proper.
		witness int
	}{
		{string(ping), reply + ";" + request + ";" + reply + " Seq=1;" + reply + ";" + reply, "-+-+-", 2},
		{string(ping), request + ";wait 9;" + request + ";wait 9;" + reply + ";" + request + ";wait 10;" + reply, "++++-", 2},
		{ruletest.Design(outgoing), in + "proto=udp sport=53 dport=999;" + out + "proto=udp sport=999 dport=53;" + in + "proto=udp sport=53 dport=999;" + in + "proto=tcp sport=53 dport=999;" +
			"iif=in src=192.0.2.7 dst=203.0.113.1 sport=1 dport=2;iif=out dst=192.0.2.7 src=203.0.113.1 sport=2 dport=1", "-++-+-", 2},
		{ruletest.Design(ftp), out + "sport=900 dport=21;" + in + "sport=21 dport=900;" + in + "sport=20 dport=901;" + out + "sport=900 dport=21 IsPort=1 Data=901;" +
			out + "sport=901 dport=20;" + in + "sport=20 dport=901;" + out + "sport=901 dport=20", "++-+-++", 2},
		{ruletest.Design(pointless), "S=0 D=1;S=1 D=0", "+-", 0},
	} {
		r := ruletest.Read(t, c.text)
		if got := verdicts(t, r, strings.Split(c.sequence, ";")...); got != c.want {
			t.Errorf("%s: got %s, want %s", c.sequence, got, c.want)
		}
		p := analyse(t, r)
		if p.Stores.Witness == nil || p.Closes.Witness != nil || p.Closes.Undecided || p.Opens.Undecided || len(p.Opens.Witness) != c.witness {
			t.Errorf("%s%+v", c.text, p)
		}
	}
}

// A machine is for packets of two bits, so that every state can be reached by search.
type machine struct {
	lookups, rules []string
}

func (m machine) String() string {
	return ruletest.Design("field A 0-1;field B 0-1;stateful;" + strings.Join(m.lookups, ";") + ";stateless;" + strings.Join(m.rules, ";"))
}

func drawMachine(t *rapid.T) (m machine) {
	pick := func(options ...string) string { return rapid.SampledFrom(options).Draw(t, "") }
	for _, tag := range []string{"1", "2"} {
		m.lookups = append(m.lookups, pick("", "A=0 ", "B=1 ")+pick("", "", "B'=1 ", "tag'=1 ")+pick("A=B' B=A'", "A=A'", "B=A'", "A=A' B=A'")+" -> tag="+tag)
	}
	for range rapid.IntRange(1, 4).Draw(t, "rules") {
		m.rules = append(m.rules, pick("", "A=0 ", "A=1 ")+pick("", "B=0 ", "B=1 ")+pick("tag=0-2", "tag=0", "tag=1", "tag=2", "tag!=0")+pick(" -> accept", " -> drop", " -> accept insert", " -> accept insert", " -> accept remove"))
	}
	m.rules = append(m.rules, "any -> "+pick("accept", "drop"))
	return m
}

// A world is a state: a bit for each stored A, B and tag. step is the oracle, and shares nothing with the package but the text.
type world uint16

func (m machine) step(w world, packet int) (next world, accepted bool) {
	fits := func(terms string, own, stored [3]int) bool {
		value := func(name string) (int, bool) {
			at := slices.Index([]string{"A", "B", "tag", "A'", "B'", "tag'"}, name)
			return slices.Concat([]int{0}, own[:], stored[:])[at+1], at >= 0
		}
		return !slices.ContainsFunc(strings.Fields(terms), func(term string) bool {
			left, right, _ := strings.Cut(term, "=")
			got, _ := value(strings.TrimSuffix(left, "!"))
			want, isField := value(right)
			if term == "any" || right == "0-2" {
				return false
			} else if !isField {
				want = int(right[0] - '0')
			}
			return (got == want) == strings.HasSuffix(left, "!")
		})
	}
	own, partners := [3]int{packet / 2, packet % 2, 0}, world(0)
	for k := 0; k < len(m.lookups) && partners == 0; k++ {
		terms, _, _ := strings.Cut(m.lookups[k], "->")
		for bit := range 12 {
			if w&(1<<bit) != 0 && fits(terms, own, [3]int{bit / 2 % 2, bit % 2, bit / 4}) {
				partners, own[2] = partners|1<<bit, k+1
			}
		}
	}
	rule := m.rules[slices.IndexFunc(m.rules, func(rule string) bool { return fits(rule[:strings.Index(rule, "->")], own, own) })]
	if strings.Contains(rule, "remove") {
		w &^= partners
	} else if strings.Contains(rule, "insert") {
		w |= 1 << (4*own[2] + packet)
	}
	return w, strings.Contains(rule, "accept")
}

func TestPropertiesAgainstEveryState(t *testing.T) {
	decided, undecided := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		m := drawMachine(t)
		var opens, closes bool
		reached := []world{0}
		for i := 0; i < len(reached); i++ {
			for packet := range 4 {
				next, is := m.step(reached[i], packet)
				_, was := m.step(0, packet)
				if opens, closes = opens || is && !was, closes || was && !is; !slices.Contains(reached, next) {
					reached = append(reached, next)
				}
			}
		}
		r := ruletest.Read(t, m.String())
		p := analyse(t, r)
		for _, c := range []struct {
			answer stateful.Answer
			can    bool
			// ends has the verdict of a witness's last packet after the others, and by itself.
			ends string
		}{{p.Stores, len(reached) > 1, "++"}, {p.Opens, opens, "+-"}, {p.Closes, closes, "-+"}} {
			witness := c.answer.Witness
			if c.answer.Undecided {
				undecided++
			} else if decided++; (witness != nil) != c.can {
				t.Fatalf("%s%+v, but it can: %v", m, c.answer, c.can)
			} else if last := len(witness) - 1; last >= 0 && verdicts(t, r, witness...)[last:]+verdicts(t, r, witness[last]) != c.ends {
				t.Fatalf("%s%+v is no witness", m, c.answer)
			}
		}
		var lines []string
		w, want := world(0), ""
		for _, packet := range rapid.SliceOfN(rapid.IntRange(0, 3), 8, 8).Draw(t, "sequence") {
			var accepted bool
			w, accepted = m.step(w, packet)
			lines = append(lines, fmt.Sprintf("A=%d B=%d", packet/2, packet%2))
			if accepted {
				want += "+"
			} else {
				want += "-"
			}
		}
		if got := verdicts(t, r, lines...); got != want {
			t.Fatalf("%s%q: got %s, want %s", m, lines, got, want)
		}
	})
	if t.Logf("%d decided, %d undecided", decided, undecided); undecided*10 > decided {
		t.Error("too much is left undecided")
	}
}

func TestEquivalentDesignsAgreeOnEverySequence(t *testing.T) {
	equivalent := 0
	rapid.Check(t, func(t *rapid.T) {
		old, other := drawMachine(t), drawMachine(t)
		new := machine{slices.Clone(old.lookups), slices.Clone(old.rules)}
		if at := rapid.IntRange(0, 1).Draw(t, "line"); rapid.Bool().Draw(t, "lookup") {
			new.lookups[at] = other.lookups[at]
		} else {
			new.rules = slices.Insert(new.rules, at, other.rules[0])
		}
		if report := ruletest.Compare(t, ruletest.Read(t, old.String()), ruletest.Read(t, new.String()), diff.Options{}); !report.Equivalent() {
			if len(report.Assumptions) == 0 {
				t.Fatal("the report does not say what it leaves undecided")
			}
			return
		}
		equivalent++
		reached := [][2]world{{}}
		for i := 0; i < len(reached); i++ {
			for packet := range 4 {
				a, was := old.step(reached[i][0], packet)
				b, is := new.step(reached[i][1], packet)
				if was != is {
					t.Fatalf("%s%sdiffer on %d in %v", old, new, packet, reached[i])
				} else if !slices.Contains(reached, [2]world{a, b}) {
					reached = append(reached, [2]world{a, b})
				}
			}
		}
	})
	if equivalent == 0 {
		t.Error("no two were equivalent")
	}
}

func TestFaults(t *testing.T) {
	const start = "field A 0-1;field src;stateful;"
	for lines, want := range map[string]string{
		start + "A=A' -> accept":                                         "5:9: a stateful rule sets a tag above 0",
		start + "A=B' -> tag=1":                                          `5:1: "A=B'" compares no two fields`,
		start + "A=src' -> tag=1":                                        "5:1: A and src can never be equal",
		start + "tag=1 -> tag=1":                                         "5:10: a packet has no tag yet",
		start + "A'=2 -> tag=1;stateless;any -> drop":                    "5:1: A=2 lies outside the domain",
		start + "A=A' -> tag=1;stateless;tag=2 -> accept;any -> drop":    "7:1: Tag=2 lies outside the domain",
		start + "A=A' -> tag=1;stateless;tag=1 -> accept":                "7:1: the rules are incomplete",
		start + "A=A' -> tag=1;stateless;any -> drop insert":             "7:13: insert cannot stand here",
		start + "A=A' -> tag=1;stateless;any -> accept insert=soon":      `7:15: unknown command "insert=soon"`,
		start + "A=A' -> tag=1;stateless;any -> accept;stateful":         "8:1: the section stateful is out of place",
		"field A 0-1;any -> accept insert":                               "3:15: insert cannot stand here",
		start + "A=A' -> tag=1;stateless;node n A;else -> accept remove": "7:1: a design with a state has no nodes",
	} {
		if _, err := load.Ruleset(context.Background(), format.NewFile("f", []byte(ruletest.Design(lines))), load.Options{}); err == nil || !strings.HasPrefix(err.Error(), "f:"+want) {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
}
