package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/analysis/stateful"
	"github.com/fddiff/fddiff/internal/gate/review"
)

// A Simulation is the result of "fddiff simulate".
type Simulation struct {
	File   review.Side
	Events []stateful.Event
}

// WriteText writes each packet with its verdict, and what became of the state.
func (s Simulation) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	for i, e := range s.Events {
		if i > 0 {
			p.line()
		}
		if e.Expired > 0 {
			p.line(as(dim, fmt.Sprintf("by %d s, %s expired", e.Time, counted(e.Expired, "stored packet"))))
		}
		p.match(as(bold+";"+map[bool]style{false: green, true: red}[e.Rule.Verdict.Refuses()], e.Rule.Verdict.Kind.String()), []string{e.Packet}, nil)
		if e.Tag != 0 {
			p.detail(fmt.Sprint("tag ", e.Tag), sourceSpans(e.Lookup)...)
		}
		p.detail("by", sourceSpans(e.Rule.Source)...)
		var changes []string
		if e.Removed > 0 {
			changes = append(changes, fmt.Sprint("removes ", e.Removed))
		}
		if e.Rule.Insert && e.Rule.Lifetime > 0 {
			changes = append(changes, fmt.Sprintf("stored until %d s", e.Time+e.Rule.Lifetime))
		} else if e.Rule.Insert {
			changes = append(changes, "stored")
		}
		if changes != nil {
			p.detail("state", as(plain, strings.Join(changes, ", ")+"; it has "+counted(e.Stored, "packet")))
		}
	}
	return p.Flush()
}

// WriteJSON writes the events for programs. docs/stateful.md describes the keys.
func (s Simulation) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("packets").array(func() {
			for _, e := range s.Events {
				j.object(func() {
					j.key("packet").text(e.Packet)
					j.key("time").value(strconv.FormatUint(e.Time, 10))
					j.key("tag").value(strconv.FormatUint(e.Tag, 10))
					j.key("verdict").text(e.Rule.Verdict.Kind.String())
					j.line(e.Rule.Source.File, e.Rule.Source.Line, e.Rule.Source.Text, s.File)
					j.key("inserted").boolean(e.Rule.Insert)
					j.key("removed").number(e.Removed)
					j.key("expired").number(e.Expired)
					j.key("stored").number(e.Stored)
				})
			}
		})
	})
	return j.finish()
}
