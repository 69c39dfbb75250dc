package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Diff writes the result of "fddiff diff" or "fddiff check".
type Diff struct {
	review.Result
	// Version is that of fddiff.
	Version string
}

// TextOptions adjust the report for people.
type TextOptions struct {
	Color bool
	// Verbose asks for each finding by itself, with its packet expression, all its conditions and an example.
	Verbose bool
	Top     int // the most findings of a kind to show for a ruleset; 0 shows all
	Names   packetexpr.Names
	Limit   int // the most bytes of Markdown; 0 for any number
}

var kindStyles = map[diff.Kind]style{
	diff.Opened: bold + ";" + red, diff.Closed: bold + ";" + blue, diff.Rewritten: bold + ";" + yellow, diff.Refusal: bold, diff.Effect: bold,
}

// WriteText writes the report for people.
func (d Diff) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	if len(d.Comparisons) == 0 && d.Complete() {
		p.line(as(plain, "no ruleset changed"))
	}
	p.comparisons(d, options.Top, summaryOfEquals)
	if d.Gate != nil {
		p.gate(d)
	}
	return p.Flush()
}

// PassedOver says why a file that git has handed over gets no report.
func PassedOver(w io.Writer, file string, unmerged bool) error {
	p := newPrinter(w, TextOptions{})
	reason := "it is no ruleset"
	if unmerged {
		reason = "it has a merge conflict"
	}
	p.line(as(bold, file), as(plain, ": not compared, "+reason))
	return p.Flush()
}

// comparisons writes each ruleset, and then what was not checked. ofEquals is the summary for a ruleset that is wholly equivalent.
func (p printer) comparisons(d Diff, top int, ofEquals string) {
	if !p.verbose {
		p.brief(d, top, ofEquals)
		return
	}
	for i, c := range d.Comparisons {
		if i > 0 && (isLong(c) || isLong(d.Comparisons[i-1])) {
			p.line()
		}
		p.line(as(bold, title(c)), as(plain, ": "+strings.Replace(d.summary(c), summaryOfEquals, ofEquals, 1)))
		if c.Report != nil {
			p.risks(c.Risks)
			p.findings(c, top)
			p.remarks(c.Remarks, top)
		}
	}
	if !d.Complete() && slices.ContainsFunc(d.Comparisons, isLong) {
		p.line()
	}
	p.unchecked(d.Unchecked, top)
}

const summaryOfEquals = "equivalent, no packet is treated differently"

func isLong(c review.Comparison) bool { return c.HasFindings() || len(c.Remarks) > 0 }

func title(c review.Comparison) string {
	switch {
	case c.SkipsFaults:
		return nameOf(c) + " (compared with " + c.Old.Name + ", its last readable version)"
	case c.Old.Path == c.New.Path:
		return nameOf(c)
	case c.Old.Path == model.NoFile:
		return nameOf(c) + " (new, compared with no rules)"
	case c.New.Path == model.NoFile:
		return nameOf(c) + " (deleted, compared with no rules)"
	}
	return c.Old.Path + " → " + nameOf(c)
}

func (d Diff) summary(c review.Comparison) string {
	if c.Report == nil {
		return d.summaryOf(c, nil)
	}
	return d.summaryOf(c, c.Report.Findings)
}

// summaryOf counts some findings of a comparison, and says how far the comparison goes.
func (d Diff) summaryOf(c review.Comparison, findings []diff.Finding) string {
	if c.Err != nil {
		return "not compared"
	}
	r := c.Report
	summary := countByKind(findings)
	limits := limitsOf(d.Options)
	if c.OnHost && summary == "" {
		limits = append(limits, "on this host's interfaces and addresses")
	}
	if r.LeftOut != "" && !c.Partial {
		limits = append(limits, "with "+r.LeftOut+" left out")
	}
	switch {
	case summary == "" && c.Partial:
		summary = "no finding in what was checked"
	case summary == "" && (len(r.Ignored) > 0 || !d.Complete()):
		summary = "no finding"
	case summary == "" && len(limits) > 0:
		summary = "equivalent"
	case summary == "":
		summary = summaryOfEquals
	}
	summary = strings.Join(append([]string{summary}, limits...), " ")
	for i, kind := range r.Ignored {
		separator := ", "
		if i == 0 {
			separator = "; ignored: "
		}
		summary += separator + string(kind)
	}
	return summary
}

// limitsOf says what the options leave to compare.
func limitsOf(o diff.Options) (limits []string) {
	if o.ACL != nil {
		limits = append(limits, "in the list "+strings.Join(o.ACL, " → "))
	}
	if o.Hook != "" {
		limits = append(limits, "on the "+o.Hook+" hook")
	}
	if o.Table != "" {
		limits = append(limits, "in the "+o.Table+" table")
	}
	if o.Where != "" {
		limits = append(limits, "for "+o.Where)
	}
	return limits
}

func countByKind(findings []diff.Finding) string {
	var counts []string
	for _, kind := range diff.Kinds() {
		n := 0
		for i := range findings {
			if findings[i].Kind == kind {
				n++
			}
		}
		if n > 0 {
			counts = append(counts, fmt.Sprintf("%d %s", n, kind))
		}
	}
	return strings.Join(counts, ", ")
}

func (p printer) findings(c review.Comparison, top int) {
	r, rulings := c.Report, map[string]review.Ruling{}
	for i, f := range r.Findings {
		rulings[f.ID] = c.Ruling(i)
	}
	// One edit should read as one finding. Unless all are asked for, its lesser consequences get a line each.
	type origin struct {
		cause     diff.Cause
		hook, acl string
	}
	var leading, hidden []diff.Finding
	lesser, led := map[origin][]diff.Finding{}, map[origin]bool{}
	for _, f := range r.Findings {
		if from := (origin{f.Cause, f.Hook, f.ACL}); top > 0 && isLesser(f.Kind) && led[from] && !rulings[f.ID].Fails {
			lesser[from] = append(lesser[from], f)
		} else {
			leading, led[from] = append(leading, f), led[from] || !isLesser(f.Kind)
		}
	}
	// Those that fail a check do not have to compete with those that pass it.
	shown := map[bool]map[diff.Kind]int{false: {}, true: {}}
	for _, f := range leading {
		count := shown[rulings[f.ID].Fails]
		if count[f.Kind]++; top > 0 && count[f.Kind] > top {
			hidden = append(hidden, f)
			continue
		}
		from := origin{f.Cause, f.Hook, f.ACL}
		p.line()
		p.finding(&f, rulings[f.ID], lesser[from])
		delete(lesser, from)
	}
	for _, others := range lesser {
		hidden = append(hidden, others...)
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

func isLesser(kind diff.Kind) bool { return kind == diff.Refusal || kind == diff.Effect }

func (p printer) finding(f *diff.Finding, ruling review.Ruling, lesser []diff.Finding) {
	heading := as(kindStyles[f.Kind], string(f.Kind))
	if p.collect != nil { // a card of a page has room for both
		p.line(heading, as(plain, p.named(f.Summary.Text)))
		heading = as(dim, "packets")
	}
	p.match(heading, f.Match, f.Except)
	p.list("when", abridge(f.When))
	switch {
	case f.Fit == diff.Widened && f.Kind == diff.Opened:
		p.detail("note", as(plain, "some of these were accepted before too"))
	case f.Fit == diff.Widened:
		p.detail("note", as(plain, "some of these were refused before too"))
	case f.Fit == diff.Outline && len(f.Depends) > 0:
		p.detail("note", as(plain, "only some of these changed; --regions lists which. It also depends on:"))
		p.list("", abridge(f.Depends))
	case f.Fit == diff.Outline:
		p.detail("note", as(plain, "only some of these changed; --regions lists which"))
	}
	p.cause(f.Cause)
	if f.Kind == diff.Effect {
		p.list("now", abridge(effectPhrases(f.Effects)))
	} else {
		p.fate("was", f.Example.Old, f.Kind, f.Cause)
		if now := f.Example.New; now.Line != f.Cause.Line || now.Rewrite != nil || now.Detail != "" {
			p.fate("now", now, f.Kind, f.Cause)
		}
	}
	p.detail("e.g.", as(plain, f.Example.Summary))
	if f.Kind != diff.Effect {
		p.consequences(f, lesser)
	}
	if ruling.Fails {
		p.detail("fails", as(bold+";"+red, "not approved"), as(plain, "; id: "+f.ID))
		commands, _ := approvingCommands([]string{f.ID}, true)
		p.detail("", as(plain, strings.TrimPrefix(ruling.Obstacle+"; ", "; ")+commands[0]))
	} else if ruling.Reason != "" {
		p.detail("passes", as(green, "approved"), as(plain, ": "+ruling.Reason))
	}
	for region := range f.Regions() {
		if p.detail("region", as(plain, region)) != nil {
			return
		}
	}
}

// consequences tells what else a finding's cause does.
func (p printer) consequences(f *diff.Finding, lesser []diff.Finding) {
	phrases := abridge(effectPhrases(f.Effects))
	for _, other := range lesser {
		old, new := other.Example.Old, other.Example.New
		what := fatePhrase(new) + " instead of " + fatePhrase(old)
		if other.Kind == diff.Effect {
			what = effectPhrases(other.Effects)[0]
		}
		phrases = append(phrases, fmt.Sprintf("%s finding for other packets (see --all): %s", other.Kind, what))
	}
	p.list("also", phrases)
}

// match writes alternatives and exceptions under one another, after a heading.
func (p printer) match(heading span, alternatives, exceptions []string) {
	alternatives, exceptions = p.abbreviated(alternatives), p.abbreviated(exceptions)
	aligned := func(word string) span { return as(dim, fmt.Sprintf("%*s", len(heading.text), word)) }
	p.line(heading, as(plain, "  "+alternatives[0]))
	for _, line := range alternatives[1:] {
		p.line(aligned("or"), as(plain, "  "+line))
	}
	for _, line := range exceptions {
		p.line(aligned("except"), as(plain, "  "+line))
	}
}

// abbreviated returns packet expressions with the user's names in them.
func (p printer) abbreviated(lines []string) (short []string) {
	for _, line := range lines {
		short = append(short, p.names.Abbreviate(line))
	}
	return short
}

func (p printer) list(label string, items []string) {
	for _, item := range items {
		p.detail(label, as(plain, item))
		label = ""
	}
}

// abridge counts the items past the first few.
func abridge(items []string) []string {
	const most = 3
	if len(items) <= most+1 {
		return items
	}
	return append(items[:most:most], fmt.Sprintf("and %d more (see --format json)", len(items)-most))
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
	case c.Edit == diff.Moved && c.Line.Text == c.Before.Text:
		line("cause", as(yellow, "↕ "), c.Line, as(dim, fmt.Sprintf("  (moved from line %d)", c.Before.Number)))
	case c.Edit == diff.Moved:
		line("cause", as(red, "- "), c.Before)
		line("", as(green, "+ "), c.Line, as(dim, "  (moved)"))
	case c.Before.Number == 0:
		line("cause", as(yellow, "~ "), c.Line)
	default:
		line("cause", as(red, "- "), c.Before)
		line("", as(green, "+ "), c.Line)
	}
}

func (p printer) fate(label string, f diff.Fate, kind diff.Kind, cause diff.Cause) {
	by := ", by "
	if !f.Typical {
		by = ", e.g. by "
	}
	phrase := fatePhrase(f)
	// What a packet becomes is told with the rule that made it so, rather than with one that lets it pass.
	if kind == diff.Rewritten && f.Verdict == model.Accept.String() {
		if len(f.Rewriters) == 0 {
			p.detail(label, as(plain, phrase+", unchanged"))
			return
		}
		f.Line, f.Policy, by = f.Rewriters[len(f.Rewriters)-1], "", ", e.g. by "
		if slices.Contains(f.Rewriters, cause.Line) || slices.Contains(f.Rewriters, cause.Before) {
			f.Line, by = cause.Line, ", by "
		}
	}
	switch {
	case f.Line.Number == 0:
		p.detail(label, as(plain, phrase+by+"default"))
	case f.Policy != "":
		p.detail(label, as(plain, phrase+by), span{plain, "the " + f.Policy + " policy", linePlace{f.Line.File, f.Line.Number}})
	case f.Line == cause.Line || f.Line == cause.Before:
		p.detail(label, as(plain, phrase+by+"that rule"))
	default:
		p.detail(label, append([]span{as(plain, phrase+by)}, rule(f.Line.File, f.Line.Number, f.Line.Text)...)...)
	}
}

func effectPhrases(changes []diff.EffectChange) []string {
	phrases := make([]string, len(changes))
	for i, change := range changes {
		switch {
		case change.Old == "":
			phrases[i] = "triggers " + change.New
		case change.New == "":
			phrases[i] = "no longer triggers " + change.Old
		default:
			phrases[i] = "triggers " + change.New + " instead of " + change.Old
		}
	}
	return phrases
}

// warningsOf returns the warnings of a comparison, without those that its entries of what was not checked repeat.
func warningsOf(c review.Comparison) []string {
	return model.Sentences(review.Result{Comparisons: []review.Comparison{c}}.Warnings())
}
