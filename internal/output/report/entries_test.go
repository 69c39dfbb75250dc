package report

import (
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 300) }

func drawComparison(t *rapid.T, path string, shared []diff.Finding) review.Comparison {
	c := review.Comparison{Old: review.Side{Name: path, Path: path}, New: review.Side{Name: path, Path: path}, Report: &diff.Report{}}
	c.Report.Findings = append(drawFindings(t, 3), shared...)
	slices.SortStableFunc(c.Report.Findings, func(a, b diff.Finding) int {
		return slices.Index(diff.Kinds(), a.Kind) - slices.Index(diff.Kinds(), b.Kind)
	})
	for i := range c.Report.Findings {
		c.Report.Findings[i].Cause.Line.File = path
		c.Rulings = append(c.Rulings, review.Ruling{Fails: c.Report.Findings[i].Cause.Line.Number%7 == 0})
	}
	return c
}

func drawFindings(t *rapid.T, most int) (all []diff.Finding) {
	for range rapid.IntRange(0, most).Draw(t, "findings") {
		line, hook := rapid.IntRange(1, 20).Draw(t, "line"), rapid.SampledFrom([]string{"input", "forward"}).Draw(t, "hook")
		f := diff.Finding{Kind: rapid.SampledFrom(diff.Kinds()).Draw(t, "kind"), Hook: hook, ID: fmt.Sprintf("%012d", line), Packets: big.NewInt(int64(line % 3))}
		f.Cause = diff.Cause{Edit: diff.Added, Line: diff.Line{Number: line, Text: strings.Repeat("rule ", line*2)}}
		f.Summary.Text = fmt.Sprintf("%s tcp/22 from 192.0.2.%d", summary.HookWord(hook), line) + strings.Repeat(", not on eth0", line/15*12)
		f.Summary.Only = rapid.SampledFrom([]string{"", "", summary.OnLoopback}).Draw(t, "only")
		all = append(all, f)
	}
	return all
}

func TestNothingThatIsFoldedGoesUncounted(t *testing.T) {
	countPattern := regexp.MustCompile(`(\d+) (opened|closed|rewritten|refusal|effect)`)
	rapid.Check(t, func(t *rapid.T) {
		var d Diff
		shared, top := drawFindings(t, 40), rapid.IntRange(0, 3).Draw(t, "top")
		for i := range rapid.IntRange(1, 3).Draw(t, "hosts") {
			d.Comparisons = append(d.Comparisons, drawComparison(t, fmt.Sprintf("hosts/db%d/rules.v4", i), shared))
		}
		told := map[string]int{}
		for _, ch := range d.chapters(top > 0) {
			shown, omitted := ch.shown(top)
			count := 0
			for _, e := range shown {
				for _, h := range e.headlines {
					count += len(h.findings)
				}
			}
			for _, found := range countPattern.FindAllStringSubmatch(omitted.sentence(), -1) {
				number, _ := strconv.Atoi(found[1])
				count += number
			}
			if slices.ContainsFunc(slices.Concat(omitted.lesser, omitted.rare), fails) || top == 0 && omitted.sentence() != "" {
				t.Fatalf("this must be shown: %s", omitted.sentence())
			}
			for _, c := range ch.comparisons {
				told[c.New.Path] += count
			}
		}
		for _, c := range d.Comparisons {
			if told[c.New.Path] != len(c.Report.Findings) {
				t.Fatalf("%s has %d findings, and %d are shown or counted", c.New.Path, len(c.Report.Findings), told[c.New.Path])
			}
		}
		for line := range strings.Lines(printed(TextOptions{}, func(p printer) { p.brief(d, top, summaryOfEquals) })) {
			if columns(strings.TrimSuffix(line, "\n")) > width {
				t.Fatalf("this line is too wide: %s", line)
			}
		}
	})
}

func TestPathsInBraces(t *testing.T) {
	for want, paths := range map[string]string{
		"hosts/{db1,db12}/rules.v4": "hosts/db1/rules.v4 hosts/db12/rules.v4",
		"rules.{v4,v6}":             "rules.v4 rules.v6",
		"a/{,a/}rules":              "a/rules a/a/rules",
		"{one,two}":                 "one two",
		"a/rules{,.v6}":             "a/rules a/rules.v6",
	} {
		if got := inBraces(strings.Fields(paths)); got != want {
			t.Errorf("%s: got %s", paths, got)
		}
	}
}
