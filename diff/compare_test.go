package diff_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/ruleset"
)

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
		f := ruletest.CompareTexts(t, ruletest.Filter(c[0]), ruletest.Filter(c[1]), diff.Options{Ignore: []diff.Kind{diff.Effect}}).Findings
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
		f := ruletest.CompareTexts(t, ruletest.Filter(strings.Join(rules[:len(rules)-1], "; ")), ruletest.Filter(c[0]), diff.Options{}).Findings[0]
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
		if got := ruletest.CompareTexts(t, ruletest.Filter(""), ruletest.Filter(rule), diff.Options{}).Findings[0].ID; got != want {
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
		if got := ruletest.CompareTexts(t, ruletest.Filter(""), ruletest.Filter(rule), diff.Options{}).Findings[0].Packets.String(); got != want {
			t.Errorf("%s: %s packets, want %s", rule, got, want)
		}
	}
}

func TestALimitThatOtherPacketsUseUpIsPointedOut(t *testing.T) {
	narrow, wide := ruletest.Filter("-p tcp -m tcp --dport 22 -m limit -j ACCEPT"), ruletest.Filter("-p tcp -m limit -m tcp --dport 22 -j ACCEPT")
	if r := ruletest.CompareTexts(t, narrow, wide, diff.Options{}); len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "new:3: other packets") || len(r.Assumptions) != 1 {
		t.Errorf("warnings %q, assumptions %q", r.Warnings, r.Assumptions)
	}
	if r := ruletest.CompareTexts(t, narrow, narrow, diff.Options{}); len(r.Warnings) != 0 {
		t.Errorf("warnings %q for the same file", r.Warnings)
	}
}

func TestIgnoringAKindDoesNotHideEffects(t *testing.T) {
	r := ruletest.CompareTexts(t, ruletest.Filter("-j REJECT; -j LOG"), ruletest.Filter("-j LOG"), diff.Options{Ignore: []diff.Kind{diff.Refusal}})
	if ruletest.Kinds(r) != "effect" || !slices.Equal(r.Ignored, []diff.Kind{diff.Refusal}) {
		t.Errorf("got %q, ignored %v", ruletest.Kinds(r), r.Ignored)
	}
}

func TestAFamilyThatIsLeftOutIsNamed(t *testing.T) {
	r := ruletest.CompareTexts(t, ruletest.Filter("-s 192.0.2.1 -j ACCEPT"), ruletest.Filter("-4 -A INPUT -s 192.0.2.1 -j ACCEPT; -6 -A INPUT -j ACCEPT"), diff.Options{})
	if !r.Equivalent() || len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "leaves out IPv6") {
		t.Errorf("got %q, warnings %q", ruletest.Kinds(r), r.Warnings)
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
		if got := ruletest.Kinds(ruletest.CompareTexts(t, ruletest.Filter(old), ruletest.Filter(old+"; -p tcp -j ACCEPT"), diff.Options{})); got != "opened" {
			t.Errorf("%.40s: got %q", old, got)
		}
	}
}

// A lateContext is done from the time that it has been asked so often.
type lateContext struct {
	context.Context
	left atomic.Int32
}

func (c *lateContext) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestAComparisonStopsWhenItsContextIsDoneOrItsBudgetSpent(t *testing.T) {
	rules := "*filter\n"
	for i := range 3000 {
		rules += fmt.Sprintf("-A INPUT -s 192.0.2.%d -d 198.51.100.%d -p tcp --dport %d -j DROP\n", i%251, i%241, i)
	}
	r, err := ruleset.Parse([]byte(rules+"COMMIT\n"), ruleset.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := diff.CompareContext(session.WithBudget(t.Context(), 1000), ruleset.Empty(), r, diff.Options{}); !errors.Is(err, session.ErrBudget) {
		t.Errorf("with a small budget: got %v", err)
	}
	// The first question comes before the work, and the second in the midst of it.
	for _, questions := range []int32{0, 1} {
		ctx := &lateContext{Context: t.Context()}
		ctx.left.Store(questions)
		if report, err := diff.CompareContext(ctx, ruleset.Empty(), r, diff.Options{}); !errors.Is(err, context.Canceled) || report != nil {
			t.Errorf("after %d questions: got %v", questions, err)
		}
		if asked := questions - ctx.left.Load(); asked > 10 {
			t.Errorf("after %d questions: the work went on for %d", questions, asked)
		}
	}
}
