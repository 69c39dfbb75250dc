package report

import (
	"fmt"
	"strings"

	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// Every format shows what was not checked, in the same words.

const notChecked = "not checked"

func placeOf(u review.Unchecked) string {
	place := model.Notice{File: u.File, Line: u.Line}.Place()
	if u.Revision != "" {
		place += " (in " + u.Revision + ")"
	}
	return place
}

// sentenceOf returns the place and the reason of an entry.
func sentenceOf(u review.Unchecked) string {
	return sentence(model.Notice{File: placeOf(u), Message: u.Reason}.String())
}

// countUnchecked returns a phrase such as "2 changes not checked". It holds none of the user's text.
func countUnchecked(entries []review.Unchecked) string {
	return counted(len(entries), "change") + " " + notChecked
}

// withUnchecked adds the count of some entries, if there are any, to a headline.
func withUnchecked(headline string, entries []review.Unchecked) string {
	if len(entries) == 0 {
		return headline
	}
	return headline + "; " + countUnchecked(entries)
}

// unchecked writes a line for each of the first entries, and after each run of them with the same advice, that advice.
func (p printer) unchecked(entries []review.Unchecked, top int) {
	shown := entries
	if top > 0 && len(entries) > top+1 {
		shown = entries[:top]
	}
	for i, u := range shown {
		p.prose([]span{as(bold+";"+yellow, notChecked), as(plain, "  ")}, as(plain, sentenceOf(u)))
		if u.Advice != "" && (i == len(shown)-1 || shown[i+1].Advice != u.Advice) {
			p.prose([]span{as(plain, "             ")}, as(dim, sentence(u.Advice)))
		}
	}
	if len(shown) < len(entries) {
		p.line(as(bold+";"+yellow, notChecked), as(plain, fmt.Sprintf("  and %d more; --all shows them", len(entries)-len(shown))))
	}
}

// prose writes a sentence of an entry. Only the verbose report keeps it on one line.
func (p printer) prose(heading []span, body span) {
	if p.verbose || p.collect != nil {
		p.line(append(heading, body)...)
		return
	}
	body.text = shortRevisions(body.text)
	p.wrapped(heading, body, len(notChecked)+2)
}

// uncheckedParagraph writes the entries, if there are any, after a blank line.
func (p printer) uncheckedParagraph(entries []review.Unchecked, top int) {
	if len(entries) > 0 {
		p.line()
		p.unchecked(entries, top)
	}
}

// completeness writes the keys that tell whether all was checked.
func (j *jsonWriter) completeness(entries []review.Unchecked) {
	j.key("complete").boolean(len(entries) == 0)
	j.key("unchecked").array(func() {
		for _, u := range entries {
			j.object(func() { j.unchecked(u) })
		}
	})
}

func (j *jsonWriter) unchecked(u review.Unchecked) {
	j.key("file").text(u.File)
	if u.Revision != "" {
		j.key("revision").text(u.Revision)
	}
	j.key("line").number(u.Line)
	j.key("reason").text(u.Reason)
	j.key("advice").text(u.Advice)
}

const uncheckedTableHead = "| Not checked | Why | What to do |\n|---|---|---|\n"

func uncheckedRow(u review.Unchecked) string {
	return row(code(placeOf(u)), code(sentence(u.Reason)), code(sentence(u.Advice)))
}

func uncheckedItem(u review.Unchecked) string {
	return "- " + strings.TrimSuffix(code(shortRevisions(sentenceOf(u)))+"<br>"+code(sentence(u.Advice)), "<br>") + "\n"
}

// uncheckedTable returns the entries in Markdown.
func uncheckedTable(entries []review.Unchecked) (table string) {
	if len(entries) == 0 {
		return ""
	}
	for _, u := range entries {
		table += uncheckedRow(u)
	}
	return uncheckedTableHead + table + "\n"
}

// uncheckedLines returns a line for each entry, for the formats that have no better place for them.
func uncheckedLines(entries []review.Unchecked) (lines []string) {
	for _, u := range entries {
		lines = append(lines, notChecked+": "+sentenceOf(u))
	}
	return lines
}

// An uncheckedView is an entry on a page.
type uncheckedView struct {
	Sentence, Advice string
}

func viewsOfUnchecked(entries []review.Unchecked) (views []uncheckedView) {
	for _, u := range entries {
		views = append(views, uncheckedView{sentenceOf(u), u.Advice})
	}
	return views
}
