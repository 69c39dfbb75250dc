package lint_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/model"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 150) }

func problems(t ruletest.T, r *model.Ruleset, checks ...lint.Check) []lint.Problem {
	t.Helper()
	result, err := lint.Lint(r, lint.Options{Checks: checks})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return result.Problems
}

// brief spells problems as "shadowed 5<3,4", with ! after one that depends on others.
func brief(all []lint.Problem) string {
	var parts []string
	for _, p := range all {
		part := fmt.Sprint(p.Check, p.Class, " ", p.Line.Line)
		separator := "<"
		for _, related := range p.Related {
			part += fmt.Sprint(separator, related.Line)
			separator = ","
		}
		if p.Dependent {
			part += "!"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}

func without(text string, gone ...lint.Problem) string {
	lines := strings.Split(text, "\n")
	for _, p := range gone {
		lines[p.Line.Line-1] = ""
	}
	return strings.Join(lines, "\n")
}

// isSame also asks that the same packets count towards each limit.
func isSame(t ruletest.T, old, new string) bool {
	report := ruletest.Compare(t, ruletest.Read(t, old), ruletest.Read(t, new), diff.Options{})
	return report.Equivalent() && !slices.ContainsFunc(report.Warnings, func(w string) bool { return strings.Contains(w, "count towards") })
}

func filter(lines string) string {
	return "*filter\n:INPUT DROP\n:a -\n" + strings.ReplaceAll(lines, ";", "\n") + "\nCOMMIT\n"
}

func TestIdleRules(t *testing.T) {
	const asa = "ASA Version 9.12\naccess-list a extended permit tcp any any\naccess-list a extended deny ip any any\naccess-list g extended permit ip any any\naccess-group a in interface x\n"
	for name, c := range map[string][2]string{
		"the dissertation's figure 6.1": {ruletest.Design("field F1 1-100;F1=1-50 -> accept;F1=40-90 -> drop;F1=30-60 -> accept;F1=51-100 -> drop"), "shadowed 5<3,4; redundant 4<6!"},
		"its figure 6.4": {ruletest.Design("field F1 1-100;field F2 1-100;F1=20-50 F2=35-65 -> accept;F1=10-60 F2=15-45 -> drop;F1=30-40 F2=25-55 -> accept;any -> drop"),
			"shadowed 6<4,5; redundant 5<7!"},
		"a design needs its last rule":       {ruletest.Design("field F1 1-9;F1=1 -> drop;any -> accept"), ""},
		"a chain that is called twice":       {filter("-A INPUT -j a;-A INPUT -p udp -j DROP;-A INPUT -j a;-A INPUT -j ACCEPT;-A a -p tcp -j DROP"), "redundant 6<7"},
		"a rule before the call":             {filter("-A INPUT -p tcp -j ACCEPT;-A INPUT -j a;-A a -p tcp --dport 1 -j DROP;-A a -p udp -j ACCEPT"), "shadowed 6<4"},
		"a call that lets no such packet in": {filter("-A INPUT -p udp -j a;-A a -p tcp -j DROP;-A a -j ACCEPT"), "shadowed 5<4"},
		"a return":                           {filter("-A INPUT -j a;-A a -p tcp -j RETURN;-A a -p tcp --dport 1 -j ACCEPT;-A a -j ACCEPT"), "shadowed 6<5"},
		"a log is needed":                    {filter("-A INPUT -p tcp -j LOG;-A INPUT -p tcp -j DROP;-A INPUT -j LOG"), ""},
		"a limit that changes nothing":       {filter("-A INPUT -p tcp -m limit -j ACCEPT;-A INPUT -p tcp -j ACCEPT"), "redundant 4<5"},
		"a rule that spares a limit":         {filter("-A INPUT -p tcp -j DROP;-A INPUT -m limit -p tcp -j LOG --log-level 1"), "shadowed 5<4; redundant 4<2!"},
		"a destination that NAT has changed": {"*nat\n-A PREROUTING -d 192.0.2.1 -j DNAT --to 192.0.2.2\nCOMMIT\n" + filter("-A INPUT ! -i lo -m state --state NEW -d 192.0.2.1 -j ACCEPT"), "shadowed 7"},
		"an earlier table":                   {"*raw\n-A PREROUTING -p tcp -j DROP\nCOMMIT\n" + filter("-A INPUT -j REJECT -p udp;-A INPUT -p tcp -j ACCEPT"), "shadowed 8<2"},
		"the last entry of a list":           {"ip access-list extended a\n deny tcp any any\n deny ip any any\n", "redundant 3<1"},
		"a deny before the implicit one":     {asa, "redundant 3<2"},
		"a deny before the global list":      {asa + "access-group g global\n", ""},
		"a map whose packets are gone": {"table ip t {\nchain c { type filter hook input priority 0;\ntcp dport 1-9 drop\ntcp dport vmap { 1 : accept, 2 : return }\n}\n}\n",
			"shadowed 4<3"},
	} {
		if got := brief(problems(t, ruletest.Read(t, c[0]), lint.Shadowed, lint.Redundant)); got != c[1] {
			t.Errorf("%s: got %q, want %q", name, got, c[1])
		}
	}
}

// visited returns the lines that some packet matches, and those that it can come to.
func visited(t *rapid.T, w ruletest.World, r *model.Ruleset) (matched, reachable map[int]bool) {
	setting := model.NewSetting(r.Families, r)
	matched, reachable = map[int]bool{}, map[int]bool{}
	for rule := range setting.Rules() {
		reachable[rule.Source.Line] = reachable[rule.Source.Line] || rule.Action < model.Traverse && rule.Source.Line > 0
	}
	for _, runs := range w.Widened().Packets(t, setting, r) {
		for _, pass := range runs[0].Passes {
			for _, visit := range pass.Trace {
				matched[visit.Source.Line] = true
			}
		}
	}
	return matched, reachable
}

func TestAllThatIsReportedCanGoAndNothingElse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := ruletest.NewWorld(t)
		// These lines keep the file one for both families, whatever goes.
		text := strings.Replace(w.File(t).String(), "*raw\n", "*raw\n-4 -A OUTPUT -j TRACE\n-6 -A OUTPUT -j TRACE\n", 1)
		for found := problems(t, ruletest.Read(t, text), lint.Shadowed, lint.Redundant); ; {
			matched, reachable := visited(t, w, ruletest.Read(t, text))
			for line := range reachable {
				at := slices.IndexFunc(found, func(p lint.Problem) bool { return p.Line.Line == line && p.Check == lint.Shadowed })
				// To consult a limit is no visit, and the values of a world do not tell all fields apart once they are translated.
				isClear := !strings.Contains(text, "limit") && !strings.Contains(text, "--to")
				if at >= 0 && matched[line] || at < 0 && reachable[line] && !matched[line] && isClear {
					t.Fatalf("line %d is matched: %v\n%s%s", line, matched[line], text, brief(found))
				}
			}
			for _, p := range found {
				if !strings.Contains(text, "limit") && isSame(t, text, without(text, p)) == p.Dependent {
					t.Fatalf("line %d by itself\n%s%s", p.Line.Line, text, brief(found))
				}
			}
			if len(found) == 0 {
				for line, is := range reachable {
					if is && !strings.Contains(text, "limit") && isSame(t, text, without(text, lint.Problem{Line: model.Source{Line: line}})) {
						t.Fatalf("line %d can go too\n%s", line, text)
					}
				}
				return
			}
			thinner := without(text, found...)
			if thinner == text {
				t.Fatalf("no line is named\n%s%s", text, brief(found))
			}
			// Limits are paired by their places, which may slip once some are gone.
			if strings.Count(text, "limit") < 2 && !isSame(t, text, thinner) {
				t.Fatalf("not all can go\n%s%s", text, brief(found))
			}
			text, found = thinner, problems(t, ruletest.Read(t, thinner), lint.Shadowed, lint.Redundant)
		}
	})
}

func TestWhatAnEditDoesToOtherRules(t *testing.T) {
	seen := map[lint.Check]bool{}
	rapid.Check(t, func(t *rapid.T) {
		w := ruletest.NewWorld(t)
		old := w.File(t)
		old.Rules = slices.DeleteFunc(slices.Clone(old.Rules), func(r ruletest.Rule) bool { return strings.Contains(string(r), "limit") })
		if len(old.Rules) < 2 {
			return
		}
		new := w.Edit(t, old)
		shadowed := func(f ruletest.File) (dead, reachable map[string]bool) {
			dead, reachable = map[string]bool{}, map[string]bool{}
			r := f.Parse(t)
			for _, p := range problems(t, r, lint.Shadowed) {
				dead[p.Line.Text] = true
			}
			for rule := range model.NewSetting(r.Families, r).Rules() {
				reachable[rule.Source.Text] = true
			}
			return dead, reachable
		}
		was, wasReachable := shadowed(old)
		is, isReachable := shadowed(new)
		remarks, err := lint.OfEdit(t.Context(), common.Choice{}, old.Parse(t), new.Parse(t))
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range remarks {
			if seen[p.Check] = true; p.Check == lint.Idle && !p.Dependent && !strings.Contains(p.Line.Text, "limit") && !isSame(t, new.String(), without(new.String(), p)) {
				t.Fatalf("line %d is needed\n%s→\n%s", p.Line.Line, old, new)
			}
		}
		// Of rules that are the same for one family, either may pass for the new one.
		plain := func(rule ruletest.Rule) string { return strings.ReplaceAll(string(rule), " -4", "") }
		count := func(f ruletest.File, rule ruletest.Rule) int {
			return len(slices.DeleteFunc(slices.Clone(f.Rules), func(other ruletest.Rule) bool { return plain(other) != plain(rule) }))
		}
		for _, rule := range new.Rules {
			text, want := string(rule), lint.Check("")
			has := func(check lint.Check) bool {
				return slices.ContainsFunc(remarks, func(p lint.Problem) bool { return p.Check == check && p.Line.Text == text })
			}
			switch {
			case count(new, rule) > 1 || count(old, rule) > 1:
				continue
			case count(old, rule) == 0 && is[text]:
				want = lint.Idle
			case count(old, rule) == 0 || !wasReachable[text] || !isReachable[text]:
				continue
			case is[text] && !was[text]:
				want = lint.Killed
			case was[text] && !is[text]:
				want = lint.Woken
			}
			if has(lint.Killed) != (want == lint.Killed) || has(lint.Woken) != (want == lint.Woken) || want == lint.Idle && !has(want) {
				t.Fatalf("%s: want %q, got %s\n%s→\n%s", text, want, brief(remarks), old, new)
			}
		}
	})
	if len(seen) != 3 && !t.Failed() {
		t.Errorf("the edits gave only %v", seen)
	}
}

func TestTheUnreachableEntriesThatBatfishFinds(t *testing.T) {
	r, err := ruletest.Load(ruletest.CorpusPath(t, "cisco", "pybatfish__current-rtr-with-acl.cfg"))
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, p := range problems(t, r, lint.Shadowed) {
		for _, related := range p.Related {
			got = append(got, strings.Fields(p.Line.Text)[0]+" behind "+strings.Fields(related.Text)[0])
		}
	}
	if !slices.Equal(got, []string{"670 behind 540", "790 behind 500"}) {
		t.Error(got)
	}
}

func TestRealFilesStayTheSameWithoutWhatIsReported(t *testing.T) {
	files, _ := filepath.Glob(ruletest.CorpusPath(t, "iptables", "*"))
	removed := 0
	for _, file := range append(files, ruletest.CorpusPath(t, "tum", "8.v4")) {
		r, err := ruletest.Load(file)
		content, _ := os.ReadFile(file)
		if err != nil || strings.Contains(string(content), "\r") {
			continue
		}
		found := problems(t, r, lint.Shadowed, lint.Redundant)
		if report := ruletest.Compare(t, r, ruletest.Read(t, without(string(content), found...)), diff.Options{}); !report.Equivalent() {
			t.Errorf("%s: %s %q, by %v", file, report.Findings[0].Kind, report.Findings[0].Match, report.Findings[0].Cause.Line)
		}
		removed += len(found)
	}
	t.Logf("%d lines were removed", removed)
	if removed == 0 {
		t.Error("nothing was reported")
	}
}
