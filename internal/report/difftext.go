package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
)

// A Comparison is the result for one ruleset: a report, or the error that prevented one.
type Comparison struct {
	Old, New Side
	Report   *diff.Report
	Err      error
}

// A Side names one version.
type Side struct {
	Name string // as in the report
	Path string // without the revision
}

// A Diff holds all that "fddiff diff" found, and what it was asked.
type Diff struct {
	Comparisons []Comparison
	Options     diff.Options
}

// Equivalent reports whether nothing was found and nothing went wrong.
func (d Diff) Equivalent() bool {
	return !slices.ContainsFunc(d.Comparisons, func(c Comparison) bool { return c.Err != nil || !c.Report.Equivalent() })
}

// TextOptions adjust the report for people.
type TextOptions struct {
	Color bool
	Top   int // the most findings of a kind to show for a ruleset; 0 shows all
}

var kindStyles = map[diff.Kind]style{
	diff.Opened: bold + ";" + red, diff.Closed: bold + ";" + blue, diff.Rewritten: bold + ";" + yellow, diff.Refusal: bold, diff.Effect: bold,
}

// WriteText writes the report for people.
func (d Diff) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options.Color)
	if len(d.Comparisons) == 0 {
		p.line(as(plain, "no ruleset changed"))
	}
	for i, c := range d.Comparisons {
		if i > 0 && (c.hasFindings() || d.Comparisons[i-1].hasFindings()) {
			p.line()
		}
		p.line(as(bold, c.title()), as(plain, ": "+d.summary(c)))
		if c.Report != nil {
			p.findings(c.Report, options.Top)
		}
	}
	return p.Flush()
}

func (c Comparison) hasFindings() bool { return c.Report != nil && len(c.Report.Findings) > 0 }

func (c Comparison) title() string {
	const nothing = "/dev/null"
	switch {
	case c.Old.Path == c.New.Path:
		return c.New.Path
	case c.Old.Path == nothing:
		return c.New.Path + " (new, compared with no rules)"
	case c.New.Path == nothing:
		return c.Old.Path + " (deleted, compared with no rules)"
	}
	return c.Old.Path + " → " + c.New.Path
}

func (d Diff) summary(c Comparison) string {
	if c.Err != nil {
		return "not compared"
	}
	r := c.Report
	summary := countByKind(r.Findings)
	var limits []string
	if d.Options.Table != "" {
		limits = append(limits, "in the "+d.Options.Table+" table")
	}
	if d.Options.Where != "" {
		limits = append(limits, "for "+d.Options.Where)
	}
	switch {
	case len(r.Unanalysed) > 0 && summary == "":
		summary = "not fully analysed; no finding in the filter table"
	case len(r.Unanalysed) > 0:
		summary = "not fully analysed; " + summary + " in the filter table"
	case summary == "" && len(r.Ignored) > 0:
		summary = "no finding"
	case summary == "" && len(limits) > 0:
		summary = "equivalent"
	case summary == "":
		summary = "equivalent, no packet is treated differently"
	}
	summary = strings.Join(append([]string{summary}, limits...), " ")
	for i, kind := range r.Ignored {
		summary += map[bool]string{true: "; ignored: ", false: ", "}[i == 0] + string(kind)
	}
	return summary
}

func countByKind(findings []diff.Finding) string {
	var counts []string
	for _, kind := range diff.Kinds() {
		if n := len(slices.DeleteFunc(slices.Clone(findings), func(f diff.Finding) bool { return f.Kind != kind })); n > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", n, kind))
		}
	}
	return strings.Join(counts, ", ")
}

func (p printer) findings(r *diff.Report, top int) {
	var hidden []diff.Finding
	shown := map[diff.Kind]int{}
	for _, f := range r.Findings {
		if shown[f.Kind]++; top > 0 && shown[f.Kind] > top {
			hidden = append(hidden, f)
			continue
		}
		p.line()
		p.finding(&f)
	}
	if len(r.Findings) > 0 && len(hidden)+len(r.Assumptions) > 0 {
		p.line()
	}
	for _, assumption := range r.Assumptions {
		p.line(as(dim, "note: "+assumption))
	}
	if len(hidden) > 0 {
		p.line(as(bold, "not shown: "+countByKind(hidden)+"."),
			as(plain, " --all shows every finding; --where picks packets, as in --where dport=22"))
	}
}

// maxListed is how many conditions or effects a finding lists before it counts the rest.
const maxListed = 3

func (p printer) finding(f *diff.Finding) {
	p.match(as(kindStyles[f.Kind], string(f.Kind)), f.Match)
	p.list("when", f.When)
	switch f.Fit {
	case diff.Widened:
		p.detail("note", as(plain, "some of these were "+participles[f.Example.New.Verdict]+" before too"))
	case diff.Outline:
		p.detail("note", as(plain, "only some of these changed; --regions lists which"))
	}
	p.cause(f.Cause)
	var effects []string
	for _, change := range f.Effects {
		effects = append(effects, effectPhrase(change))
	}
	if f.Kind == diff.Effect {
		p.list("change", effects)
	} else {
		p.fate("was", f.Example.Old, f.Cause)
		if now := f.Example.New; now.Line != f.Cause.Line || now.Rewrite != nil || now.Detail != "" {
			p.fate("now", now, f.Cause)
		}
		p.list("also", effects)
	}
	p.detail("e.g.", as(plain, f.Example.Summary))
	for region := range f.Regions() {
		if p.detail("region", as(plain, region)) != nil {
			return
		}
	}
}

var participles = map[string]string{"accept": "accepted", "drop": "dropped", "reject": "rejected", "queue": "queued", "unknown": "handed over"}

// match writes alternatives under one another, after a heading.
func (p printer) match(heading span, lines []string) {
	for i, line := range lines {
		if i > 0 {
			heading = as(dim, fmt.Sprintf("%*s", len(heading.text), "or"))
		}
		p.line(heading, as(plain, "  "+line))
	}
}

func (p printer) list(label string, items []string) {
	for i, item := range items {
		if i == maxListed && len(items) > maxListed+1 {
			p.detail("", as(dim, fmt.Sprintf("and %d more (see --format json)", len(items)-i)))
			return
		}
		p.detail(label, as(plain, item))
		label = ""
	}
}

func (p printer) cause(c diff.Cause) {
	line := func(label string, sign span, l diff.Line, suffix ...span) {
		p.detail(label, slices.Concat([]span{sign}, rule(l.File, l.Number, l.Text), suffix)...)
	}
	switch {
	case c.Edit == diff.Added:
		line("cause", as(green, "+ "), c.Line)
	case c.Edit == diff.Removed:
		line("cause", as(red, "- "), c.Line)
	case c.Edit == diff.Moved:
		line("cause", as(yellow, "↕ "), c.Line, as(dim, fmt.Sprintf("  (moved from line %d)", c.Before.Number)))
	case c.Before.Number == 0:
		line("cause", as(yellow, "~ "), c.Line)
	default:
		line("cause", as(red, "- "), c.Before)
		line("", as(green, "+ "), c.Line)
	}
}

func (p printer) fate(label string, f diff.Fate, cause diff.Cause) {
	by := ", by "
	if !f.Typical {
		by = ", e.g. by "
	}
	phrase := verdict(f.Verdict, f.Detail, f.Rewrite)
	switch {
	case f.Line.Number == 0:
		p.detail(label, as(plain, phrase+by+"default"))
	case f.Policy != "":
		p.detail(label, as(plain, phrase+by+"the "+f.Policy+" policy"))
	case f.Line == cause.Line || f.Line == cause.Before:
		p.detail(label, as(plain, phrase+by+"that rule"))
	default:
		p.detail(label, append([]span{as(plain, phrase+by)}, rule(f.Line.File, f.Line.Number, f.Line.Text)...)...)
	}
}

func effectPhrase(change diff.EffectChange) string {
	switch {
	case change.Old == "":
		return "now triggers " + change.New
	case change.New == "":
		return "no longer triggers " + change.Old
	}
	return "triggers " + change.New + " instead of " + change.Old
}
