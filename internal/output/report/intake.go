package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// intake lists what a new ruleset lets in. Rules that differ in one value share a line.
func (p printer) intake(c review.Comparison, top int) {
	heading := []span{as(kindStyles[diff.Opened], "allows"), as(plain, "  ")}
	for _, hook := range c.Intake.Unfiltered {
		p.line(append(heading, as(plain, "all "+summary.HookWord(hook)+" traffic, which it does not filter"))...)
	}
	var entries []editEntry
	for i, f := range c.Intake.Allowed {
		own := headline{f.Kind, f.Summary.Text, []judged{{Finding: &c.Intake.Allowed[i]}}}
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
