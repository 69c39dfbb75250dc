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
	"github.com/fddiff/fddiff/internal/gate/invariant"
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
	rank int
	// follows is the rank that it is placed by, if that is higher.
	follows int
	// row goes into a list under heading, and detail goes further down.
	heading, row, detail string
	// findings counts those that it tells of.
	findings int
}

// The ranks. A finding's rank is its kind's index above rankFailing or rankFinding.
const (
	rankApproval = iota
	rankError
	rankRisk
	rankPolicy
	rankInvariant
	rankRuleset
	rankFailing
	rankUnchecked = rankFailing + 10
	rankFinding   = rankUnchecked + 10
	rankQuiet     = rankFinding + 10
)

// WriteMarkdown writes the report for a pull request.
// Unless all findings are asked for, it fits the summary of a job, which GitHub drops beyond 1 MiB.
func (d Diff) WriteMarkdown(w io.Writer, options TextOptions) error {
	if options.Top > 0 {
		options.Limit = cmp.Or(options.Limit, 1_000_000)
	}
	_, err := io.WriteString(w, d.markdown(d.commentTitle(options.Names), options))
	return err
}

// Comment is like WriteMarkdown, but ends with the operands, so that a reader can tell which push it is about.
// It drops whole findings until the rest fits options.Limit, and says so.
func (d Diff) Comment(operands []string, options TextOptions) string {
	footer := "\nFrom " + code("fddiff check "+shortened(strings.Join(operands, " ")))
	options.Limit -= len(footer)
	return d.markdown(d.commentTitle(options.Names), options) + footer
}

// commentTitle says what has opened to whom, or else what has closed, before it sums the report up.
func (d Diff) commentTitle(names packetexpr.Names) string {
	const longest = 70
	var lead *editEntry
	edits := 0
	for _, ch := range d.chapters(true) {
		for i, e := range ch.entries {
			if edits++; ch.comparisons[0].Intake == nil && (lead == nil || cmp.Or(e.rank()-lead.rank(), lead.leader().Packets.Cmp(e.leader().Packets)) < 0) {
				lead = &ch.entries[i]
			}
		}
	}
	if lead == nil || lead.leader().Kind != diff.Opened && lead.leader().Kind != diff.Closed {
		return "### fddiff: " + d.Headline()
	}
	packets := cut(printer{names: names}.named(lead.headlines[0].packets), longest)
	verb := map[diff.Kind]string{diff.Opened: "opens ", diff.Closed: "closes "}[lead.leader().Kind]
	title := "### fddiff: " + verb + code(packets)
	if edits > 1 {
		title += " (1 of " + counted(edits, "edit") + ")"
	}
	return title + "\n\n**" + d.Headline() + "**"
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
		left, others, note := 0, 0, ""
		for _, i := range byRank[count:] {
			if left += parts[i].findings; parts[i].findings == 0 {
				others++
			}
		}
		if left+others > 0 {
			note = fmt.Sprintf("**Cut to fit: %s and %s are not shown.** Run `fddiff check --all` on this change for all of them.\n\n", counted(left, "finding"), counted(others, "other item"))
		}
		return heading + "\n\n" + note + assemble(kept)
	}
	count := len(parts)
	if options.Limit > 0 && len(render(count)) > options.Limit {
		count = max(sort.Search(count, func(n int) bool { return len(render(n)) > options.Limit })-1, 0)
	}
	return strings.TrimSuffix(render(count), "\n")
}

// assemble puts first what fails a check, then the other lists, and then what is folded. Lists read better than tables on a narrow screen.
func assemble(parts []part) string {
	slices.SortStableFunc(parts, func(a, b part) int {
		return cmp.Compare(tierOf(max(a.rank, a.follows)), tierOf(max(b.rank, b.follows)))
	})
	var all, details strings.Builder
	heading := ""
	for _, p := range parts {
		if p.heading != heading && heading != "" {
			all.WriteString("\n")
		}
		if p.heading != heading && p.heading != "" {
			all.WriteString(p.heading + "\n\n")
		}
		all.WriteString(p.row)
		if heading = p.heading; p.row == "" {
			all.WriteString(p.detail)
		} else {
			details.WriteString(p.detail)
		}
	}
	if heading != "" {
		all.WriteString("\n")
	}
	if details.Len() > 0 {
		all.WriteString(folded("Packet expressions and examples", details.String()))
	}
	return all.String()
}

// tierOf returns the rank that a part is placed by. The findings of a ruleset stay together, whatever their kinds.
func tierOf(rank int) int {
	for _, tier := range []int{rankQuiet, rankFinding, rankUnchecked, rankFailing} {
		if rank >= tier {
			return tier
		}
	}
	return rank
}

func (d Diff) parts(names packetexpr.Names) (parts []part) {
	general := func(rank int, detail string) { parts = append(parts, part{rank: rank, detail: detail}) }
	for _, err := range d.Errors() {
		general(rankError, "**Error**\n\n"+block("text", names, func(p printer) { Error(p, err) }))
	}
	if d.Gate != nil {
		for _, a := range newApprovals(d.Gate) {
			row := "- " + code(subjectOf(a)) + ", because " + code(a.Reason) + ": " + standings[a.Status()] + "\n"
			parts = append(parts, part{rank: rankApproval, heading: "**Approvals that this change adds**", row: row})
		}
		for _, note := range idleApprovals(d.Gate) {
			parts = append(parts, part{rank: rankQuiet, heading: "**Approvals that are idle**", row: "- " + note[0] + ": " + note[1] + "\n"})
		}
	}
	for _, u := range d.Unchecked {
		parts = append(parts, part{rank: rankUnchecked, heading: "**Not checked**", row: uncheckedItem(u)})
	}
	for _, i := range d.Breaches() {
		detail := block("text", names, func(p printer) { p.invariant(i) })
		if d.isUnchanged(i) {
			general(rankQuiet, folded("An invariant that is "+string(i.Status)+" in a ruleset that has not changed", detail))
		} else {
			general(rankInvariant, "**Invariant "+code(i.Name)+": "+string(i.Status)+"**\n\n"+detail)
		}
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
	for _, ch := range d.chapters(true) {
		parts = append(parts, d.partsOf(ch, names)...)
	}
	if advice := d.advice(); advice != "" {
		parts = append(parts, part{rank: rankPolicy, follows: rankFailing, detail: advice + "\n\n"})
	}
	var notes []string
	for _, c := range d.Comparisons {
		if c.Report != nil {
			notes = slices.Concat(notes, warningsOf(c), c.Report.Assumptions)
		}
	}
	if notes != nil {
		general(rankQuiet, folded("Warnings and assumptions", block("text", names, func(p printer) { p.list("note", notes) })))
	}
	return parts
}

// isUnchanged reports whether an invariant holds only under a condition, in a ruleset that treats every packet as before.
// One that is broken fails the check, and so stays in view.
func (d Diff) isUnchanged(i review.Invariant) bool {
	isChanged := func(c review.Comparison) bool { return c.New == i.Ruleset && (c.HasFindings() || c.Err != nil) }
	return i.Status != invariant.Broken && !slices.ContainsFunc(d.Comparisons, isChanged)
}

// partsOf returns one for each edit of a chapter.
func (d Diff) partsOf(ch *chapter, names packetexpr.Names) (parts []part) {
	c, summary := ch.comparisons[0], d.summaryOfChapter(ch)
	if limitsOf(d.Options) != nil {
		summary = code(summary)
	}
	if len(ch.entries) == 0 {
		rank, row := rankQuiet, "- "+code(ch.title())+": "+summary
		if c.Err != nil {
			rank = rankRuleset
		}
		for _, hook := range c.Unfiltered {
			row += "; nothing filters " + hook
		}
		parts = append(parts, part{rank: rank, heading: "**Without findings**", row: row + "\n"})
	}
	for _, r := range ch.risks() {
		parts = append(parts, part{rank: rankRisk, heading: "**Risks**", row: "- " + r.Message + ", in " + code(ch.title()) + "\n"})
	}
	heading := "#### " + code(ch.title()) + ": " + summary
	if c.Intake != nil && len(ch.entries) > 0 {
		const top = 20
		parts = append(parts, part{rank: rankFinding, heading: heading, row: block("text", names, func(p printer) { p.intake(c, top) })})
	}
	for _, e := range ch.entries {
		p := part{rank: rankFinding + slices.Index(diff.Kinds(), e.leader().Kind), heading: heading, row: entryItem(c, e, names), findings: len(e.findings())}
		if e.fails() {
			p.rank, p.heading = p.rank-rankFinding+rankFailing, "#### Needs approval in "+code(ch.title())
		}
		const mostDetails = 5
		shown, _ := first(e.findings(), mostDetails)
		for _, f := range shown {
			p.detail += block("text", names, func(p printer) { p.finding(f.Finding, f.Ruling, nil) })
		}
		parts = append(parts, p)
	}
	if len(ch.remarks) > 0 {
		const most = 10
		parts = append(parts, part{rank: rankQuiet, detail: folded("Rules that are idle, killed or woken", block("text", names, func(p printer) { p.remarks(ch.remarks, most) }))})
	}
	return parts
}

// entryItem returns an edit as an item of a list: what it does, its line, and the ids that need an approval.
func entryItem(c review.Comparison, e editEntry, names packetexpr.Names) string {
	var lines []string
	for _, h := range e.headlines {
		h.packets = printer{names: names}.named(h.packets)
		lines = append(lines, "**"+string(h.kind)+"** "+code(h.String()))
		if len(h.findings) > 0 && h.findings[0].Summary.Further != "" {
			lines = append(lines, "and other packets: "+h.findings[0].Summary.Further)
		}
	}
	if len(e.folded) > 0 {
		lines = append(lines, "and "+counted(len(e.folded), "lesser finding"))
	}
	cause := e.causes[0]
	lines = append(lines, string(cause.Edit)+" at "+code(lineWord(c, cause.Line))+": "+edit(cause))
	if len(e.causes) > 1 {
		lines = append(lines, "and "+counted(len(e.causes)-1, "further line")+" like this")
	}
	for _, reason := range reasonsOf(e.findings()) {
		lines = append(lines, "approved: "+code(reason))
	}
	ids, obstacles := failing(slices.Concat(e.findings(), e.twins))
	commands, left := approvingCommands(ids, false)
	lines = append(lines, obstacles...)
	for _, command := range commands {
		lines = append(lines, "to approve: "+code(command))
	}
	if left > 0 {
		lines = append(lines, "and "+counted(left, "further id"))
	}
	return "- " + strings.Join(lines, "<br>") + "\n"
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
