package diff_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 500) }

// A change is a random ruleset and an edited version of it.
type change struct {
	world    ruletest.World
	old, new ruletest.File
}

func drawChange(t *rapid.T) change {
	c := change{world: ruletest.NewWorld(t)}
	c.old = c.world.File(t)
	c.new = c.old
	for range rapid.IntRange(1, 3).Draw(t, "edits") {
		c.new = c.world.Edit(t, c.new)
	}
	return c
}

func (c change) String() string { return c.old.String() + "→\n" + c.new.String() }

func (c change) compare(t *rapid.T, options diff.Options) *diff.Report {
	return ruletest.CompareTexts(t, c.old.String(), c.new.String(), options)
}

// pairMeters pairs the same meters as Compare does.
func (c change) pairMeters(old, new *model.Ruleset) *model.Setting {
	setting := model.NewSetting(new.Families, new, old)
	for _, family := range new.Families {
		align.Paths(setting.Path(old, family), setting.Path(new, family)).PairMeters(setting)
	}
	return setting
}

// packets yields every packet with its old and its new run.
func (c change) packets(t *rapid.T) func(func(model.Packet, []*model.Run) bool) {
	old, new := c.old.Parse(t), c.new.Parse(t)
	return c.world.Packets(t, c.pairMeters(old, new), old, new)
}

// kindOf tells from the interpreter alone how a packet's fate changed.
func kindOf(p model.Packet, old, new *model.Run) diff.Kind {
	alike := old.Rewrite.Apply(&p.Values, p.Answer) == new.Rewrite.Apply(&p.Values, p.Answer)
	// A copied or unknown value that is equal to the other by chance counts as different.
	if slices.ContainsFunc(slices.Concat(old.Rewrite.Writes(), new.Rewrite.Writes()), func(w model.Write) bool { return !w.IsConstant() && w.From != w.To }) {
		alike = alike && model.Holds(old.Rewrite.Agrees(new.Rewrite), p.Value, nil)
	}
	switch was, is := old.Verdict.Refuses(), new.Verdict.Refuses(); {
	case was && !is:
		return diff.Opened
	case !was && is:
		return diff.Closed
	case was && (old.Verdict != new.Verdict || !alike):
		return diff.Refusal
	case old.Verdict != new.Verdict || !alike:
		return diff.Rewritten
	case !maps.Equal(old.Fired.ByChannel(), new.Fired.ByChannel()):
		return diff.Effect
	}
	return ""
}

type region struct {
	text    string
	expr    model.Expr
	finding *diff.Finding
	fates   string // of the first packet seen in it
}

func regionsOf(t *rapid.T, report *diff.Report) (regions []*region) {
	for i := range report.Findings {
		for text := range report.Findings[i].Regions() {
			regions = append(regions, &region{text: text, expr: ruletest.ParsePrinted(t, text), finding: &report.Findings[i]})
		}
	}
	return regions
}

func holding(regions []*region, p model.Packet) []*region {
	return slices.DeleteFunc(slices.Clone(regions), func(r *region) bool { return !ruletest.Fits(r.expr, p) })
}

func TestRegionsAreDisjointAndAreTheWholeDifference(t *testing.T) {
	seen := map[diff.Kind]bool{}
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		regions := regionsOf(t, c.compare(t, diff.Options{Regions: true}))
		for p, runs := range c.packets(t) {
			kind, in := kindOf(p, runs[0], runs[1]), holding(regions, p)
			seen[kind] = true
			if kind == "" && len(in) == 0 {
				continue
			}
			if len(in) != 1 || in[0].finding.Kind != kind {
				t.Fatalf("%s%v: its change is %q, and it is in %d regions %v", c, p, kind, len(in), in)
			}
			var fates string
			for _, run := range runs {
				fates += fmt.Sprint(run.Verdict, run.Rewrite.Word(), run.Fired.ByChannel())
			}
			if in[0].fates != "" && in[0].fates != fates {
				t.Fatalf("%s%s has two pairs of fates: %s and %s", c, in[0].text, in[0].fates, fates)
			}
			in[0].fates = fates
		}
	})
	for _, kind := range diff.Kinds() {
		if !seen[kind] && !t.Failed() {
			t.Errorf("no random change was of the kind %s", kind)
		}
	}
}

func TestFindingsSayWhatIsSo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		report := c.compare(t, diff.Options{Regions: true})
		regions := regionsOf(t, report)
		var matches []model.Expr
		for _, f := range report.Findings {
			matches = append(matches, ruletest.ParsePrinted(t, packetexpr.Join(f.Match, f.Except)))
		}
		for p, runs := range c.packets(t) {
			old, new, in := runs[0], runs[1], holding(regions, p)
			var answers []string
			for _, a := range slices.Concat(old.Asked, new.Asked) {
				answers = append(answers, a.Phrase())
			}
			for i := range report.Findings {
				f := &report.Findings[i]
				member, described := len(in) > 0 && in[0].finding == f, ruletest.Fits(matches[i], p)
				promised := described && !slices.ContainsFunc(f.When, func(when string) bool {
					return !slices.ContainsFunc(strings.Split(when, ", or "), func(answer string) bool { return slices.Contains(answers, answer) })
				})
				already := old.Verdict.Refuses() && new.Verdict.Refuses()
				if f.Kind == diff.Opened {
					already = old.Verdict.Kind == model.Accept && new.Verdict.Kind == model.Accept
				}
				switch {
				case member && !described:
					t.Fatalf("%s%v is in %v, but does not fit it", c, p, f)
				case promised && !member && f.Kind == diff.Effect && f.Fit == diff.Exact && maps.Equal(old.Fired.ByChannel(), new.Fired.ByChannel()):
					t.Fatalf("%s%v fits %v, but has the same effects", c, p, f)
				case promised && !member && f.Kind != diff.Effect && (f.Fit == diff.Exact || f.Fit == diff.Widened && !already):
					t.Fatalf("%s%v fits %v, but is not in it", c, p, f)
				case member && f.Example.Old.Typical && old.Line().Line != f.Example.Old.Line.Number,
					member && f.Example.New.Typical && new.Line().Line != f.Example.New.Line.Number:
					t.Fatalf("%s%v is decided by another line than %v says", c, p, f)
				}
			}
		}
	})
}

// readPacket reads an example back from its text.
func readPacket(t *rapid.T, text string) model.Packet {
	p := model.Packet{Answers: map[string]model.Value{}}
	for word := range strings.FieldsSeq(text) {
		name, _, _ := strings.Cut(word, "=")
		// A term is what makes its field present, and then the value. Of the former only an address's family is needed.
		var last model.Expr
		model.Walk(ruletest.ParsePrinted(t, word), func(e model.Expr) {
			if in, ok := last.(model.In); ok && name == "src" {
				p.Values[in.Field] = in.Ranges[0].Lo
			}
			last = e
		})
		if in, ok := last.(model.In); ok {
			p.Values[in.Field] = in.Ranges[0].Lo
		} else if reading, ok := last.(model.Reading); ok {
			p.Answers[reading.Of.Name] = reading.Ranges[0].Lo
		} else {
			p.Answers[last.(*model.Condition).Name] = model.Number(map[string]uint64{"when": 1}[name])
		}
	}
	return p
}

func TestEachExampleDiffersUnderTheInterpreter(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		old, new := c.old.Parse(t), c.new.Parse(t)
		setting := c.pairMeters(old, new)
		for _, f := range c.compare(t, diff.Options{}).Findings {
			p := readPacket(t, f.Example.Packet)
			before, _ := setting.Run(old, p)
			after, _ := setting.Run(new, p)
			kind := kindOf(p, before, after)
			if f.Kind == diff.Effect && !maps.Equal(before.Fired.ByChannel(), after.Fired.ByChannel()) {
				kind = diff.Effect // its verdict may have changed too, for another cause
			}
			if kind != f.Kind || before.Line().Line != f.Example.Old.Line.Number || after.Line().Line != f.Example.New.Line.Number {
				t.Fatalf("%s%+v: the interpreter says %q, lines %d and %d", c, f, kind, before.Line().Line, after.Line().Line)
			}
		}
	})
}

func TestSwappingSidesSwapsOpenedAndClosed(t *testing.T) {
	mirror := map[diff.Kind]diff.Kind{diff.Opened: diff.Closed, diff.Closed: diff.Opened}
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		if strings.Contains(c.String(), "-m limit") {
			t.Skip("limits are numbered by the new side")
		}
		forth := regionsOf(t, c.compare(t, diff.Options{Regions: true}))
		back := regionsOf(t, change{c.world, c.new, c.old}.compare(t, diff.Options{Regions: true}))
		for p := range c.packets(t) {
			a, b := holding(forth, p), holding(back, p)
			if len(a) != len(b) || len(a) > 0 && mirror[a[0].finding.Kind] != b[0].finding.Kind && (mirror[a[0].finding.Kind] != "" || a[0].finding.Kind != b[0].finding.Kind) {
				t.Fatalf("%s%v: %v one way, %v the other", c, p, a, b)
			}
		}
	})
}

func TestTheOnlyAddedRuleIsTheCause(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := change{world: ruletest.NewWorld(t)}
		c.old = c.world.File(t)
		rule := c.world.Rule(t)
		c.new = ruletest.File{Policy: c.old.Policy, Rules: slices.Insert(slices.Clone(c.old.Rules), rapid.IntRange(0, len(c.old.Rules)).Draw(t, "place"), rule)}
		for _, f := range c.compare(t, diff.Options{}).Findings {
			// Of two rules that do the same, either may be taken for the new one.
			twins := slices.ContainsFunc(c.old.Rules, func(r ruletest.Rule) bool { return string(r) == f.Cause.Line.Text && r[:4] == rule[:4] })
			if f.Cause.Edit == diff.Removed || f.Cause.Line.Text != string(rule) && !(twins && lastWord(f.Cause.Line.Text) == lastWord(string(rule))) {
				t.Fatalf("%sblamed %+v, want %s", c, f.Cause, rule)
			}
		}
	})
}

func lastWord(s string) string { return s[strings.LastIndexByte(s, ' '):] }

func TestIDsDependOnMeaningOnly(t *testing.T) {
	ids := func(r *diff.Report) (all []string) {
		for _, f := range r.Findings {
			all = append(all, fmt.Sprint(f.ID, f.Kind, f.Packets))
		}
		slices.Sort(all)
		return all
	}
	// A chain that nothing calls changes the lines, the slices of fields, the conditions and the numbers of limits.
	noise := "*filter\n:unused -\n-4 -A unused -s 0.0.1.1/0.0.5.5 -m mark --mark 8/0x28 -m string --algo bm --string y -m limit\n-6 -A unused -d ::1/0:f0::f\n"
	disguise := strings.NewReplacer("*filter\n", noise, "-A ", "--append ", "-p tcp", "-p 6").Replace
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		plain, disguised := c.compare(t, diff.Options{}), ruletest.CompareTexts(t, disguise(c.old.String()), disguise(c.new.String()), diff.Options{})
		if !slices.Equal(ids(plain), ids(disguised)) {
			t.Fatalf("%s%v became %v", c, ids(plain), ids(disguised))
		}
	})
}

func TestWhereKeepsJustItsPackets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawChange(t)
		where := rapid.SampledFrom([]string{"hook=input", "dport=22", "dport!=22", "iif=eth*", "oif!=wan0", "src=192.0.2.1/255.255.255.249", "mark=1/1 or state=new"}).Draw(t, "where")
		regions := regionsOf(t, c.compare(t, diff.Options{Regions: true, Where: where}))
		for p, runs := range c.packets(t) {
			if want := ruletest.Fits(ruletest.ParsePrinted(t, where), p) && kindOf(p, runs[0], runs[1]) != ""; want != (len(holding(regions, p)) > 0) {
				t.Fatalf("%s%v: in a region for %s should be %v", c, p, where, want)
			}
		}
	})
}
