package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// intake lists what a new ruleset lets in. Rules that differ in one value share a line.
func (p printer) intake(c review.Comparison, top int) {
	heading := []span{as(kindStyles[diff.Opened], "allows"), as(plain, "  ")}
	for _, gap := range c.Intake.Unfiltered {
		p.line(append(heading, as(plain, "all "+trafficAt(gap)+", which it does not filter"))...)
	}
	var entries []editEntry
	for i, f := range c.Intake.Allowed {
		own := headline{kind: f.Kind, packets: f.Summary.Text, findings: []judged{{Finding: &c.Intake.Allowed[i]}}}
		if f.Cause.Edit == diff.Policy {
			own.packets = strings.TrimSpace(summary.HookWord(f.Hook) + " traffic by default, except what it closes")
		}
		entries = append(entries, editEntry{headlines: []headline{own}, causes: []diff.Cause{f.Cause}})
	}
	const longestList = 300
	if top > 0 {
		entries = withSeriesFolded(entries, longestList)
	}
	firstLine := func(e editEntry) diff.Line {
		return slices.MinFunc(e.causes, func(a, b diff.Cause) int { return a.Line.Number - b.Line.Number }).Line
	}
	slices.SortStableFunc(entries, func(a, b editEntry) int {
		byHook := slices.Index(model.HookNames, a.leader().Hook) - slices.Index(model.HookNames, b.leader().Hook)
		return cmp.Or(byHook, firstLine(a).Number-firstLine(b).Number)
	})
	shown, _ := first(entries, 3*top)
	for _, e := range shown {
		text := p.named(e.headlines[0].packets)
		if line := firstLine(e); len(e.causes) > 1 {
			text += fmt.Sprintf("  (%s and %d more)", lineWord(c, line), len(e.causes)-1)
		} else if line.Number != 0 {
			text += "  (" + lineWord(c, line) + ")"
		}
		p.wrapped(heading, as(plain, text), 8)
	}
	hidden := 0
	for _, e := range entries[len(shown):] {
		hidden += len(e.causes)
	}
	if hidden > 0 {
		p.line(append(heading, as(plain, fmt.Sprintf("more, by %s (--all)", counted(hidden, "further line"))))...)
	}
}

func trafficAt(gap review.Gap) string {
	return strings.TrimSpace(hookWords(gap.Hooks)+" "+gap.Family) + " traffic"
}

func (e editEntry) closes() bool {
	return e.leader().Kind == diff.Closed || e.leader().Kind == diff.Opened
}

// isToldBy reports whether an entry only has what a new ruleset leaves out of the list of what it allows.
// Where the ruleset accepts by default, what it refuses is the news.
func (e editEntry) isToldBy(intake *review.Intake) bool {
	if intake == nil || e.fails() {
		return false
	}
	return !slices.ContainsFunc(e.headlines, func(h headline) bool {
		isByDefault := func(f diff.Finding) bool { return f.Cause.Edit == diff.Policy && slices.Contains(h.hooks, f.Hook) }
		return h.kind != diff.Closed && h.kind != diff.Opened || slices.ContainsFunc(intake.Allowed, isByDefault)
	})
}
