package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"sort"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// All of the user's text goes into code spans and code blocks. There neither Markdown
// nor HTML, mentions, references, emoji or GitLab's quick actions have any meaning.

var backticks = lazy.Regexp("`+")

// fence returns more backticks than the text has in a row.
func fence(s string, least int) string {
	for _, run := range backticks().FindAllString(s, -1) {
		least = max(least, len(run)+1)
	}
	return strings.Repeat("`", least)
}

func code(s string) string {
	if s = strings.TrimSpace(text.Printable(s)); s == "" {
		return ""
	} else if strings.Contains(s, "`") {
		s = " " + s + " "
	}
	return fence(s, 1) + s + fence(s, 1)
}

// cellEscaper keeps a bar inside its cell. Renderers disagree on a backslash before one, so that is spelled out.
var cellEscaper = strings.NewReplacer(`\|`, `\x5c\|`, "|", `\|`)

func row(cells ...string) string {
	for i, cell := range cells {
		cells[i] = cellEscaper.Replace(cell)
	}
	return "| " + strings.Join(cells, " | ") + " |\n"
}

// block returns what a printer writes, as a code block.
func block(language string, names packetexpr.Names, write func(printer)) string {
	content := printed(TextOptions{Names: names}, write)
	mark := fence(content, 3)
	return mark + language + "\n" + content + mark + "\n\n"
}

func folded(summary, content string) string {
	return "<details><summary>" + summary + "</summary>\n\n" + content + "</details>\n\n"
}

// A part is something that a report which must be cut keeps or drops whole.
type part struct {
	// rank says what goes first when there is not room for all: the highest.
	rank    int
	ruleset int // the index of its comparison, or -1
	// row goes into a table, and detail below it.
	row, detail            string
	isFinding, isUnchecked bool
}

// The ranks. A finding's rank is its kind's index above rankFailing or rankFinding.
const (
	rankError = iota
	rankPolicy
	rankInvariant
	rankRuleset
	rankFailing
	rankUnchecked = rankFailing + 10
	rankFinding   = rankUnchecked + 10
	rankQuiet     = rankFinding + 10
)

// WriteMarkdown writes the report for a pull request.
func (d Diff) WriteMarkdown(w io.Writer, options TextOptions) error {
	_, err := io.WriteString(w, d.markdown("### fddiff: "+d.Headline(), options))
	return err
}

// Comment is like WriteMarkdown, but ends with the operands, so that a reader can tell which push it is about.
// It drops whole findings until the rest fits options.Limit, and says so.
func (d Diff) Comment(operands []string, options TextOptions) string {
	footer := "\nFrom " + code("fddiff check "+shortened(strings.Join(operands, " ")))
	options.Limit -= len(footer)
	return d.markdown("### fddiff: "+d.Headline(), options) + footer
}

// Headline sums the report up. It holds none of the user's text.
func (d Diff) Headline() string {
	var findings []diff.Finding
	for _, c := range d.Comparisons {
		if c.Report != nil {
			findings = append(findings, c.Report.Findings...)
		}
	}
	headline := countByKind(findings)
	switch {
	case headline != "":
	case !d.Equivalent(), d.Failed() && len(d.Comparisons) == 0:
		headline = "not compared"
	case len(d.Comparisons) == 0 && !d.Complete():
		headline = "nothing compared"
	case len(d.Comparisons) == 0:
		headline = "no ruleset changed"
	case slices.ContainsFunc(d.Comparisons, func(c review.Comparison) bool { return d.summary(c) != summaryOfEquals }):
		headline = "no finding"
	default:
		headline = "no change in behaviour"
	}
	if d.Gate == nil {
		return withUnchecked(headline, d.Unchecked)
	}
	return headline + "; " + d.conclusion()
}

func (d Diff) markdown(heading string, options TextOptions) string {
	parts := d.parts(options.Names)
	byRank := make([]int, len(parts))
	for i := range byRank {
		byRank[i] = i
	}
	slices.SortStableFunc(byRank, func(a, b int) int { return cmp.Compare(parts[a].rank, parts[b].rank) })
	render := func(count int) string {
		var kept []part
		for _, i := range slices.Sorted(slices.Values(byRank[:count])) {
			kept = append(kept, parts[i])
		}
		isOther := func(p part) bool { return !p.isFinding }
		left := len(slices.DeleteFunc(slices.Clone(parts), isOther)) - len(slices.DeleteFunc(slices.Clone(kept), isOther))
		note := ""
		if others := len(parts) - count - left; left+others > 0 {
			note = fmt.Sprintf("**Cut to fit: %s and %s are not shown.** Run `fddiff check --all` on this change for all of them.\n\n", counted(left, "finding"), counted(others, "other item"))
		}
		return heading + "\n\n" + note + d.assemble(kept)
	}
	count := len(parts)
	if options.Limit > 0 && len(render(count)) > options.Limit {
		count = max(sort.Search(count, func(n int) bool { return len(render(n)) > options.Limit })-1, 0)
	}
	return strings.TrimSuffix(render(count), "\n")
}

// assemble puts the table of rulesets first, then what belongs to none, then each one's findings.
func (d Diff) assemble(parts []part) string {
	var rulesets, unchecked, general strings.Builder
	rows, details := make([]string, len(d.Comparisons)), make([]string, len(d.Comparisons))
	for _, p := range parts {
		switch {
		case p.isFinding:
			rows[p.ruleset], details[p.ruleset] = rows[p.ruleset]+p.row, details[p.ruleset]+p.detail
		case p.isUnchecked:
			unchecked.WriteString(p.row)
		case p.row != "":
			rulesets.WriteString(p.row)
		default:
			general.WriteString(p.detail)
		}
	}
	var all strings.Builder
	if rulesets.Len() > 0 {
		all.WriteString("| Ruleset | Result |\n|---|---|\n" + rulesets.String() + "\n")
	}
	if unchecked.Len() > 0 {
		all.WriteString(uncheckedTableHead + unchecked.String() + "\n")
	}
	all.WriteString(general.String())
	for i, c := range d.Comparisons {
		if rows[i] != "" {
			all.WriteString("#### " + code(title(c)) + "\n\n| Change | Packets | Cause |\n|---|---|---|\n" + rows[i] + "\n" + folded("Details", details[i]))
		}
	}
	return all.String()
}

func (d Diff) parts(names packetexpr.Names) (parts []part) {
	general := func(rank int, detail string) { parts = append(parts, part{rank: rank, ruleset: -1, detail: detail}) }
	for _, err := range d.Errors() {
		general(rankError, "**Error**\n\n"+block("text", names, func(p printer) { Error(p, err) }))
	}
	for _, u := range d.Unchecked {
		parts = append(parts, part{rank: rankUnchecked, ruleset: -1, isUnchecked: true, row: uncheckedRow(u)})
	}
	for _, i := range d.Breaches() {
		general(rankInvariant, "**Invariant "+code(i.Name)+": "+string(i.Status)+"**\n\n"+block("text", names, func(p printer) { p.invariant(i) }))
	}
	if d.Gate != nil && d.Gate.Policy != nil {
		const most = 100
		lines := changedLines(*d.Gate.Policy)
		general(rankPolicy, "**The policy:** "+policyNews(*d.Gate)+".\n\n"+block("diff", names, func(p printer) {
			for _, line := range lines[:min(len(lines), most)] {
				p.line(as(plain, shortened(line)))
			}
			if len(lines) > most {
				p.line(as(plain, "and "+counted(len(lines)-most, "more line")))
			}
		}))
	}
	if advice := d.advice(); advice != "" {
		general(rankPolicy, advice+"\n\n")
	}
	for i, c := range d.Comparisons {
		summary := d.summary(c)
		if limitsOf(d.Options) != nil {
			summary = code(summary)
		}
		rank := rankQuiet
		if c.HasFindings() || c.Err != nil {
			rank = rankRuleset
		}
		parts = append(parts, part{rank: rank, ruleset: i, row: row(code(title(c)), summary)})
		if c.Report == nil {
			continue
		}
		for k, f := range c.Report.Findings {
			ruling, rank := c.Ruling(k), rankFinding
			if ruling.Fails {
				rank = rankFailing
			}
			parts = append(parts, part{
				rank: rank + slices.Index(diff.Kinds(), f.Kind), ruleset: i, isFinding: true, row: findingRow(&f, ruling, names),
				detail: block("text", names, func(p printer) { p.finding(&f, ruling, nil) }),
			})
		}
		if len(c.Remarks) > 0 {
			const most = 10
			general(rankQuiet, folded("Rules that are idle, killed or woken", block("text", names, func(p printer) { p.remarks(c.Remarks, most) })))
		}
		if notes := slices.Concat(warningsOf(c), c.Report.Assumptions); len(notes) > 0 {
			general(rankQuiet, folded("Warnings and assumptions", block("text", names, func(p printer) { p.list("note", notes) })))
		}
	}
	return parts
}

func findingRow(f *diff.Finding, ruling review.Ruling, names packetexpr.Names) string {
	kind := string(f.Kind)
	if ruling.Fails {
		kind = "**" + kind + "**, fails"
	} else if ruling.Reason != "" {
		kind += ", approved"
	}
	cause, packets := f.Cause, packetsCell(f.Match, f.Except, f.When, f.Fit == diff.Outline, names)
	return row(kind, packets, string(cause.Edit)+" "+code(fmt.Sprintf("%s:%d", cause.Line.File, cause.Line.Number))+"<br>"+edit(cause))
}

func packetsCell(match, except, when []string, isOutline bool, names packetexpr.Names) string {
	var packets []string
	for i, line := range slices.Concat(match, except) {
		word := ""
		if i >= len(match) {
			word = "except "
		} else if i > 0 {
			word = "or "
		}
		packets = append(packets, word+code(names.Abbreviate(line)))
	}
	if isOutline {
		packets[0] = "some of " + packets[0]
	}
	for _, phrase := range abridge(when) {
		packets = append(packets, "when "+code(phrase))
	}
	return strings.Join(packets, "<br>")
}

// edit shows a cause's line, with the words that were taken out and put in.
func edit(c diff.Cause) string {
	if c.Before.Number == 0 {
		return code(shortened(c.Line.Text))
	}
	var spans []string
	for _, r := range diffPieces(strings.Fields(shortened(c.Before.Text)), strings.Fields(shortened(c.Line.Text))) {
		old, new := code(strings.Join(r.old, " ")), code(strings.Join(r.new, " "))
		if r.kept {
			spans = append(spans, new)
			continue
		} else if old != "" {
			spans = append(spans, "<del>"+old+"</del>")
		}
		if new != "" {
			spans = append(spans, "<ins>"+new+"</ins>")
		}
	}
	return strings.Join(spans, " ")
}
