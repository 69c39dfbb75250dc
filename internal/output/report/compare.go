package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Contest writes the result of "fddiff compare".
type Contest struct {
	review.Contest
}

// headline holds none of the user's text.
func (c Contest) headline() string { return withUnchecked(c.verdict(), c.Entries()) }

func (c Contest) verdict() string {
	switch {
	case !c.Judged && len(c.Disputes) == 0:
		return "no dispute"
	case !c.Judged:
		return counted(len(c.Disputes), "dispute")
	}
	wrong := 0
	for team := range c.Teams {
		wrong += min(len(c.errorsOf(team)), 1)
	}
	headline := fmt.Sprintf("by %s, %d of %d designs %s wrong", counted(c.Answered, "answer"), wrong, len(c.Teams), map[bool]string{true: "is", false: "are"}[wrong == 1])
	if len(c.Disputes) > 0 {
		headline += "; " + counted(len(c.Disputes), "dispute") + " without an answer"
	}
	return headline
}

// scope says what was compared, if that is not everything.
func (c Contest) scope() string {
	limits := limitsOf(c.Options)
	if len(c.LeftOut) > len(c.Unchecked) {
		limits = append(limits, "(left out: "+strings.Join(c.LeftOut, "; ")+")")
	}
	for _, kind := range c.Options.Ignore {
		limits = append(limits, "(ignored: "+string(kind)+")")
	}
	return strings.Join(limits, " ")
}

func (c Contest) errorsOf(team int) []dispute.Error {
	return slices.DeleteFunc(slices.Clone(c.Errors), func(e dispute.Error) bool { return e.Team != team })
}

func (c Contest) standing(team int) string {
	if count := len(c.errorsOf(team)); count > 0 {
		return "wrong in " + counted(count, "place")
	}
	return "right by every answer"
}

// first returns as many of some items as are to be shown, and a line about the others or "".
func first[T any](items []T, top int) ([]T, string) {
	if top == 0 || len(items) <= top {
		return items, ""
	}
	return items[:top], fmt.Sprintf("not shown: %d more. --all shows all; --where picks packets, as in --where dport=22", len(items)-top)
}

// WriteText writes the result for people.
func (c Contest) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	headline := c.headline()
	if c.Judged && len(limitsOf(c.Options)) > 0 {
		headline += "; compared"
	}
	p.line(as(bold, strings.Join(c.Teams, ", ")), as(plain, ": "+strings.TrimSpace(headline+" "+c.scope())))
	paragraph := func(spans ...span) {
		if spans[0].text != "" {
			p.line()
			p.line(spans...)
		}
	}
	for team := 0; c.Judged && team < len(c.Teams); team++ {
		paragraph(as(bold, c.Teams[team]), as(plain, ": "+c.standing(team)))
		shown, rest := first(c.errorsOf(team), options.Top)
		for _, e := range shown {
			p.line()
			p.mistake(c.Teams[team], e)
		}
		paragraph(as(dim, rest))
	}
	shown, rest := first(c.Disputes, options.Top)
	for i, d := range shown {
		p.line()
		p.dispute(c.Teams, i, d)
	}
	paragraph(as(dim, rest))
	p.uncheckedParagraph(c.Entries(), options.Top)
	for _, assumption := range c.Assumptions {
		paragraph(as(dim, "note: "+assumption))
	}
	if !c.Judged && len(c.Disputes) > 0 {
		paragraph(as(bold, "agreement"))
		width := 0
		for _, pair := range c.Pairs {
			width = max(width, len([]rune(c.Teams[pair.A]+" and "+c.Teams[pair.B])))
		}
		for _, pair := range c.Pairs {
			p.line(as(plain, fmt.Sprintf("  %-*s  %s of packets; apart in %s", width, c.Teams[pair.A]+" and "+c.Teams[pair.B], share(pair), counted(pair.Disputes, "dispute"))))
		}
	}
	return p.Flush()
}

// share is 100% only for two that agree on every packet.
func share(pair dispute.Pair) string {
	percent := 100 * pair.Agreement
	if pair.Disputes == 0 {
		return "100%"
	} else if percent > 99.99 {
		return "over 99.99%"
	}
	return fmt.Sprintf("%.2f%%", percent)
}

func (p printer) region(heading span, r dispute.Region) {
	p.match(heading, r.Lines, r.Except)
	if p.list("when", abridge(describe.Phrases(r.When))); r.Fit != describe.Exact {
		p.detail("note", as(plain, "only some of these"))
	}
}

func fateOfStand(s dispute.Stand, typical bool) diff.Fate { return fateOf(s.Run, s.Changes, typical) }

// stand returns a team's fate with its deciding line.
func stand(team string, s dispute.Stand, typical bool) []span {
	f, color := fateOfStand(s, typical), green
	if s.Verdict.Refuses() {
		color = red
	}
	spans := []span{as(color, fatePhrase(f)), as(plain, map[bool]string{true: ", by ", false: ", e.g. by "}[typical])}
	if f.Line.Number == 0 {
		return append(spans, as(plain, "default"))
	} else if f.Line.File == team {
		return append(spans, naming(fmt.Sprintf("line %d", f.Line.Number), team, f.Line.Number), as(plain, "  "+shortened(f.Line.Text)))
	}
	return append(spans, rule(f.Line.File, f.Line.Number, f.Line.Text)...)
}

func minority(teams []string, d dispute.Dispute) (names []string) {
	for _, team := range d.Minority {
		names = append(names, teams[team])
	}
	return names
}

func (p printer) dispute(teams []string, index int, d dispute.Dispute) {
	p.region(as(bold+";"+yellow, fmt.Sprintf("dispute %d", index+1)), d.Region)
	width := 6
	for _, name := range teams {
		width = max(width, len([]rune(name)))
	}
	labelled := func(label string, spans ...span) {
		p.line(append([]span{as(dim, fmt.Sprintf("  %-*s ", width, label))}, spans...)...)
	}
	for team, s := range d.Stands {
		labelled(teams[team], stand(teams[team], s, d.Typical)...)
	}
	if labelled("e.g.", as(plain, d.Summary)); len(d.Minority) > 0 {
		labelled("", as(bold, "in the minority: "+strings.Join(minority(teams, d), ", ")))
	} else if len(teams) > 2 {
		labelled("", as(bold, "no majority"))
	}
}

func (p printer) mistake(team string, e dispute.Error) {
	p.region(as(bold+";"+red, "wrong"), e.Region)
	p.detail("does", stand(team, e.Stands[0], e.Typical)...)
	should := e.Answer.Decision
	if strings.HasPrefix(should, "as ") {
		should = "do " + should
	}
	p.detail("should", as(plain, should+", by "), as(cyan, e.Answer.Source.Position()))
	p.detail("e.g.", as(plain, e.Summary))
}

// WriteMarkdown writes the result for a review.
func (c Contest) WriteMarkdown(w io.Writer, options TextOptions) error {
	out := "### fddiff: " + c.headline() + "\n\n"
	if scope := c.scope(); scope != "" {
		out += code(scope) + "\n\n"
	}
	out += uncheckedTable(c.Entries())
	table := func(columns ...string) { out += row(columns...) + "|" + strings.Repeat("---|", len(columns)) + "\n" }
	for team := 0; c.Judged && team < len(c.Teams); team++ {
		if out += "#### " + code(c.Teams[team]) + ": " + c.standing(team) + "\n\n"; len(c.errorsOf(team)) > 0 {
			table("Packets", "Does", "Should")
			for _, e := range c.errorsOf(team) {
				out += row(regionCell(e.Region, options.Names), standCell(e.Stands[0], e.Typical, false), code(e.Answer.Decision))
			}
			out += "\n"
		}
	}
	if len(c.Disputes) > 0 {
		columns := []string{"Dispute", "Packets"}
		for _, name := range c.Teams {
			columns = append(columns, code(name))
		}
		table(columns...)
		for i, d := range c.Disputes {
			cells := []string{fmt.Sprint(i + 1), regionCell(d.Region, options.Names)}
			for team, s := range d.Stands {
				cells = append(cells, standCell(s, d.Typical, slices.Contains(d.Minority, team)))
			}
			out += row(cells...)
		}
		out += "\n"
	}
	if !c.Judged && len(c.Disputes) > 0 {
		table("Pair", "Packets agreed on", "Disputes")
		for _, pair := range c.Pairs {
			out += row(code(c.Teams[pair.A])+" and "+code(c.Teams[pair.B]), share(pair), fmt.Sprint(pair.Disputes))
		}
		out += "\n"
	}
	if notes := slices.Concat(model.Sentences(c.Warnings), c.Assumptions); len(notes) > 0 {
		out += folded("Warnings and assumptions", block("text", options.Names, func(p printer) { p.list("note", notes) }))
	}
	_, err := io.WriteString(w, strings.TrimSuffix(out, "\n"))
	return err
}

func regionCell(r dispute.Region, names packetexpr.Names) string {
	return packetsCell(r.Lines, r.Except, describe.Phrases(r.When), r.Fit != describe.Exact, names)
}

func standCell(s dispute.Stand, typical, inMinority bool) string {
	f := fateOfStand(s, typical)
	cell := code(fatePhrase(f)) + map[bool]string{true: " **(minority)**"}[inMinority] + "<br>" + map[bool]string{true: "by ", false: "e.g. by "}[typical]
	if f.Line.Number == 0 {
		return cell + "default"
	}
	return cell + code(fmt.Sprintf("%s:%d", f.Line.File, f.Line.Number)) + "<br>" + code(shortened(f.Line.Text))
}

// WriteJSON writes the result for programs. docs/compare.md describes the keys.
func (c Contest) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("agree").boolean(len(c.Disputes)+len(c.Errors) == 0)
		j.completeness(c.Entries())
		j.key("teams").texts(c.Teams)
		j.key("left_out").texts(c.LeftOut)
		j.key("warnings").texts(model.Sentences(slices.Concat(c.Warnings, c.Unchecked)))
		j.key("assumptions").texts(c.Assumptions)
		j.key("disputes").array(func() {
			for _, d := range c.Disputes {
				j.object(func() {
					j.region(d.Region)
					j.key("minority").texts(minority(c.Teams, d))
					j.key("fates").array(func() {
						for team, s := range d.Stands {
							j.object(func() { c.writeStand(j, team, s, d.Typical) })
						}
					})
				})
			}
		})
		j.key("pairs").array(func() {
			for _, pair := range c.Pairs {
				j.object(func() {
					j.key("teams").texts([]string{c.Teams[pair.A], c.Teams[pair.B]})
					j.key("disputes").number(pair.Disputes)
					j.key("agreement").value(strconv.FormatFloat(pair.Agreement, 'g', -1, 64))
				})
			}
		})
		if !c.Judged {
			return
		}
		j.key("wrong").array(func() {
			for _, e := range c.Errors {
				j.object(func() {
					j.region(e.Region)
					c.writeStand(j, e.Team, e.Stands[0], e.Typical)
					j.key("decision").text(e.Answer.Decision)
					j.key("answer").object(func() { j.line(e.Answer.Source.File, e.Answer.Source.Line, e.Answer.Source.Text) })
				})
			}
		})
	})
	return j.finish()
}

func (j *jsonWriter) region(r dispute.Region) {
	j.key("id").text(r.ID)
	j.key("match").text(packetexpr.Join(r.Lines, r.Except))
	j.key("exact").boolean(r.Fit == describe.Exact)
	j.key("when").texts(describe.Phrases(r.When))
	j.key("packets").text(r.Packets.String())
	j.key("packet").text(r.Packet)
	j.key("same_lines").boolean(r.Typical)
}

func (c Contest) writeStand(j *jsonWriter, team int, s dispute.Stand, typical bool) {
	j.key("team").text(c.Teams[team])
	j.fate(review.Comparison{Old: c.Sides[team], New: c.Sides[team]}, fateOfStand(s, typical), c.Sides[team])
}

// WriteQuestions writes a file with one decision to make for each dispute, which [dispute.ReadAnswers] reads.
func (c Contest) WriteQuestions(w io.Writer, options TextOptions) error {
	comment := func(indent, lines string) (commented string) {
		for line := range strings.Lines(lines) {
			commented += indent + "# " + text.Printable(strings.TrimSuffix(line, "\n")) + "\n"
		}
		return commented
	}
	var out strings.Builder
	out.WriteString(comment("", "The disputes among "+strings.Join(c.Teams, ", ")) + comment("", `After each "decision:" write accept, drop, reject, refuse (either of the two), or "as FILE" for what that design does.
Then run the comparison again with --resolve and this file.
You may narrow the packets, or add questions of your own. The first answer that has a packet decides it.`))
	out.WriteString("version: " + dispute.AnswersVersion + "\nquestions:\n")
	for i, d := range c.Disputes {
		out.WriteString("\n" + comment("  ", printed(TextOptions{Names: options.Names}, func(p printer) { p.dispute(c.Teams, i, d) })) + "  - id: '" + d.ID + "'\n")
		if d.Expression != "" {
			out.WriteString("    packets: '" + d.Expression + "'\n") // it has no quotes
		}
		out.WriteString("    decision:\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}
