package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/gate/setup"
)

// An Inventory writes the result of "fddiff ls".
type Inventory struct {
	review.Inventory
}

// WriteText writes the list for people.
func (v Inventory) WriteText(w io.Writer, options TextOptions) error {
	const mostParts, indent = 8, len("unreadable  ")
	p := newPrinter(w, options)
	label := func(s style, word string) []span { return []span{as(s, fmt.Sprintf("%-*s", indent, word))} }
	for _, r := range v.Rulesets {
		if r.Err != nil {
			p.wrapped(label(bold+";"+red, "unreadable"), as(plain, nameOfSide(r.Side)+" ("+r.Format+"): "+sentence(shortRevisions(r.Err.Error()))), indent)
			continue
		}
		p.wrapped(label(bold, "ruleset"), as(plain, nameOfSide(r.Side)+" ("+strings.Join(append([]string{r.Format}, r.Families...), ", ")+")"), indent)
		parts := r.Parts
		if options.Top > 0 && len(parts) > mostParts+1 {
			parts = append(slices.Clone(parts[:mostParts]), fmt.Sprintf("%d more (--all)", len(parts)-mostParts))
		}
		for _, part := range parts {
			p.line(append(label(dim, "  with"), as(plain, part))...)
		}
	}
	shown, _ := first(v.Unread, 2*options.Top)
	for _, u := range shown {
		p.wrapped(label(bold+";"+yellow, "not read"), as(plain, sentenceOf(u)), indent)
	}
	if len(shown) < len(v.Unread) {
		p.line(append(label(bold+";"+yellow, "not read"), as(plain, fmt.Sprintf("%d more (--all)", len(v.Unread)-len(shown))))...)
	}
	if len(v.Rulesets) == 0 {
		p.line(as(plain, "no ruleset was found among the files that git tracks; a new file needs git add first"))
	}
	return p.Flush()
}

// WriteJSON writes the list for programs.
func (v Inventory) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("rulesets").array(func() {
			for _, r := range v.Rulesets {
				j.object(func() {
					j.key("file").text(r.Path)
					j.optional("host", r.Host)
					j.key("format").text(r.Format)
					j.key("families").texts(r.Families)
					j.key("parts").texts(r.Parts)
					if r.Err != nil {
						j.key("error").text(r.Err.Error())
					}
				})
			}
		})
		j.key("unread").array(func() {
			for _, u := range v.Unread {
				j.object(func() { j.unchecked(u) })
			}
		})
	})
	return j.finish()
}

// StarterNote tells what a first policy covers.
func StarterNote(s setup.Starter) string {
	note := " for " + counted(s.Rulesets, "ruleset")
	if s.Guarded > 0 {
		note += fmt.Sprintf("; an invariant keeps SSH reachable in %d", s.Guarded)
	}
	if s.Unread > 0 {
		note += "; " + counted(s.Unread, "file") + " not read (see fddiff ls)"
	}
	return note
}
