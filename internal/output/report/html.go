package report

import (
	"bufio"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/risk"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// All of the user's text reaches a page through html/template, which escapes it.
var (
	//go:embed page/page.html
	pageSource string
	//go:embed page/page.css
	pageStyle string
	//go:embed page/page.js
	pageScript string
)

// A page is what the template shows.
type page struct {
	Title, Headline string
	Errors          []string
	Timeline        *timeline
	Graph           *graph
	// Entries has one for each commit, or else one without a commit.
	Entries []entry
}

type entry struct {
	Commit    *commitView
	Unchecked []uncheckedView
	Sections  []section
}

// A section is about one ruleset, or one contest.
type section struct {
	Risks           []risk.Risk
	Title, Summary  string
	Errors          []string
	Warnings, Notes []string
	Picture         *pictureView
	Cards           []card
	Listings        []listing
}

// A card is a finding, a remark or a dispute, in the words of the text report.
type card struct {
	ID, Kind string
	Rows     []cardRow
	// Bounds has a finding's ranges for the filter, as in "dport:16-16,50-50 proto:6-6", in hexadecimal.
	Bounds string
}

// A cardRow is a line of the text report, whose first span is its label.
type cardRow struct {
	Label string
	Parts []cardPart
}

type cardPart struct {
	Text, Class string
	// Link is the id of the line that the text names, if the page has that.
	Link string
	at   linePlace
}

type linePlace struct {
	file string
	line int
}

var styleClasses = map[style]string{bold: "strong", dim: "dim", red: "red", green: "green", yellow: "yellow", cyan: "place"}

// rowsOf returns what write prints.
func rowsOf(names packetexpr.Names, write func(printer)) (rows []cardRow) {
	write(printer{names: names, collect: func(spans []span) {
		if len(spans) == 0 {
			return
		}
		row := cardRow{Label: strings.TrimSpace(spans[0].text)}
		for i, s := range spans[1:] {
			if i == 0 {
				s.text = strings.TrimLeft(s.text, " ")
			}
			row.Parts = append(row.Parts, cardPart{Text: s.text, Class: styleClasses[s.style], at: s.at})
		}
		rows = append(rows, row)
	}})
	return rows
}

// symbols tell the kinds apart without colour.
var symbols = map[string]string{
	string(diff.Opened): "▲", string(diff.Closed): "▼", string(diff.Rewritten): "◆", string(diff.Refusal): "■", string(diff.Effect): "●",
	kindRemark: "○", kindDispute: "◆", kindWrong: "▲",
}

const (
	kindRemark  = "remark"
	kindDispute = "dispute"
	kindWrong   = "wrong"
)

// meanings explains each kind of card.
var meanings = map[string]string{
	string(diff.Opened): "was refused, and now passes", string(diff.Closed): "passed, and now is refused",
	string(diff.Rewritten): "passes with other addresses, ports or marks", string(diff.Refusal): "is refused in another way",
	string(diff.Effect): "triggers other effects, such as logging", kindRemark: "a rule that does nothing, or has begun to",
	kindDispute: "the designs disagree", kindWrong: "a design goes against the answers",
}

// A tally counts the cards of one kind.
type tally struct {
	Kind  string
	Count int
}

func tallies(cards []card) (all []tally) {
	for _, kind := range append(diff.Kinds(), kindRemark, kindWrong, kindDispute) {
		count := 0
		for _, c := range cards {
			if c.Kind == string(kind) {
				count++
			}
		}
		if count > 0 {
			all = append(all, tally{string(kind), count})
		}
	}
	return all
}

// Kinds counts the cards of the whole page.
func (p page) Kinds() []tally {
	var cards []card
	for _, e := range p.Entries {
		for _, s := range e.Sections {
			cards = append(cards, s.Cards...)
		}
	}
	return tallies(cards)
}

func (p page) write(w io.Writer) error {
	hash := func(source string) string {
		sum := sha256.Sum256([]byte(source))
		return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
	}
	// A browser hashes what it has parsed, and a checkout on Windows may have other line ends.
	style, script := strings.ReplaceAll(pageStyle, "\r", ""), strings.ReplaceAll(pageScript, "\r", "")
	t, err := template.New("page").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) },
		"script": func() template.JS { return template.JS(script) },
		// The browser itself then refuses to load anything, or to run any other script.
		"policy": func() string {
			return "default-src 'none'; img-src data:; style-src " + hash(style) + "; script-src " + hash(script)
		},
		"show":    text.Printable,
		"meaning": func(kind string) string { return meanings[kind] },
		"symbol":  func(kind string) string { return symbols[kind] },
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	if err := t.Execute(out, p); err != nil {
		return err
	}
	return out.Flush()
}

// WriteHTML writes the report as one page that needs no other file.
func (d Diff) WriteHTML(w io.Writer, options TextOptions) error {
	return page{Title: "fddiff diff", Headline: d.Headline(), Entries: []entry{{Unchecked: viewsOfUnchecked(d.Unchecked), Sections: d.sections("r", options)}}}.write(w)
}

// sections returns one for each comparison. All their ids start with a prefix.
func (d Diff) sections(prefix string, options TextOptions) (sections []section) {
	for i, c := range d.Comparisons {
		id, s := fmt.Sprint(prefix, i), section{Title: title(c), Summary: d.summary(c)}
		if c.Err != nil {
			s.Errors = []string{c.Err.Error()}
			sections = append(sections, s)
			continue
		}
		s.Warnings, s.Notes, s.Risks = warningsOf(c), c.Report.Assumptions, c.Risks
		for k, f := range c.Report.Findings {
			s.add(id, string(f.Kind), rowsOf(options.Names, func(p printer) { p.finding(&f, c.Ruling(k), nil) }))
			s.Cards[k].Bounds = spellBounds(f.Bounds)
		}
		if c.HasFindings() && c.Report.Findings[0].Kind != diff.Opened && !c.Partial && !slices.Contains(c.Report.Ignored, diff.Opened) {
			s.Summary = "nothing opened; " + s.Summary
		}
		for _, remark := range c.Remarks {
			s.add(id, kindRemark, rowsOf(options.Names, func(p printer) { p.problem(string(remark.Check), remark) }))
		}
		s.Picture = viewOfPicture(c.Picture, s.Cards, options.Names)
		s.list(id, pairFiles(c))
		sections = append(sections, s)
	}
	return sections
}

func (s *section) add(id, kind string, rows []cardRow) {
	s.Cards = append(s.Cards, card{ID: fmt.Sprint(id, "-", len(s.Cards)), Kind: kind, Rows: rows})
}

func spellBounds(bounds map[string][][2]*big.Int) string {
	var fields []string
	for _, field := range slices.Sorted(maps.Keys(bounds)) {
		var ranges []string
		for _, r := range bounds[field] {
			ranges = append(ranges, r[0].Text(16)+"-"+r[1].Text(16))
		}
		fields = append(fields, field+":"+strings.Join(ranges, ","))
	}
	return strings.Join(fields, " ")
}

// WriteHTML writes the result as one page that needs no other file.
func (c Contest) WriteHTML(w io.Writer, options TextOptions) error {
	const id = "r"
	s := section{Title: strings.Join(c.Teams, ", "), Summary: strings.TrimSpace(c.headline() + " " + c.scope()), Warnings: model.Sentences(c.Warnings), Notes: slices.Clone(c.Assumptions)}
	for _, e := range c.Errors {
		s.add(id, kindWrong, rowsOf(options.Names, func(p printer) {
			p.mistake(c.Teams[e.Team], e)
			p.detail("design", as(bold, c.Teams[e.Team]))
		}))
	}
	for i, d := range c.Disputes {
		s.add(id, kindDispute, rowsOf(options.Names, func(p printer) { p.dispute(c.Teams, i, d) }))
	}
	for team := 0; c.Judged && team < len(c.Teams); team++ {
		s.Notes = append(s.Notes, c.Teams[team]+" is "+c.standing(team))
	}
	for i := 0; !c.Judged && i < len(c.Pairs); i++ {
		pair := c.Pairs[i]
		s.Notes = append(s.Notes, c.Teams[pair.A]+" and "+c.Teams[pair.B]+" agree on "+share(pair)+" of packets, and are apart in "+counted(pair.Disputes, "dispute"))
	}
	s.Picture = viewOfPicture(c.Picture, s.Cards, options.Names)
	var alone [][]model.Text
	for _, file := range c.Texts {
		alone = append(alone, []model.Text{file})
	}
	s.list(id, alone)
	return page{Title: "fddiff compare", Headline: c.headline(), Entries: []entry{{Unchecked: viewsOfUnchecked(c.Entries()), Sections: []section{s}}}}.write(w)
}
