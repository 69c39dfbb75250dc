package report

import (
	"io"
	"strings"

	"github.com/fddiff/fddiff/internal/cover"
	"github.com/fddiff/fddiff/internal/explain"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/vocab"
)

// An Explanation is the answer of "fddiff explain" for one file.
type Explanation struct {
	File Side
	*explain.Explanation
}

// WriteText writes the answer for people.
func (e Explanation) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options.Color)
	depends := len(e.Cases) > 1
	if depends {
		p.line(as(bold, "depends"), as(plain, " on what was left open"))
	}
	for _, c := range e.Cases {
		color := green
		if c.Verdict.Refuses() {
			color = red
		}
		heading := as(bold+";"+color, verdict(c.Verdict.Kind.String(), c.Verdict.Detail, c.Rewrite.Changes()))
		if depends {
			p.line()
			p.match(heading, c.Lines, c.Except)
			p.list("when", abridge(cover.Phrases(c.When)))
			if c.Fit != cover.Exact {
				p.detail("note", as(plain, "only some of these; give more fields to narrow it down"))
			}
		} else {
			p.line(heading)
		}
		p.detail("packet", as(plain, c.Packet))
		p.trace(c.Run)
	}
	return p.Flush()
}

func (p printer) trace(run *model.Run) {
	label := "path"
	for _, visit := range run.Trace {
		indent := as(plain, strings.Repeat("  ", visit.Depth))
		p.detail(label, append([]span{indent}, rule(visit.Source.File, visit.Source.Line, visit.Source.Text)...)...)
		label = ""
	}
	if policy := run.Decider(); policy.Line == 0 {
		p.detail(label, as(plain, "no rule decides, and without a policy the packet is accepted"))
	} else if len(run.Stack) == 0 {
		p.detail(label, append(rule(policy.File, policy.Line, policy.Text), as(dim, "  (policy)"))...)
	}
}

// WriteJSON writes the answer for programs.
func (e Explanation) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		if len(e.Cases) == 1 {
			e.writeCase(j, e.Cases[0])
		} else {
			j.verdict("depends", "", nil, nil)
			j.key("trace").texts(nil)
			j.key("cases").array(func() {
				for _, c := range e.Cases {
					j.object(func() {
						j.key("match").text(vocab.Join(c.Lines, c.Except))
						j.key("exact").boolean(c.Fit == cover.Exact)
						j.key("when").texts(cover.Phrases(c.When))
						j.key("depends").texts(cover.Phrases(c.Depends))
						e.writeCase(j, c)
					})
				}
			})
		}
		j.key("warnings").texts(e.Warnings)
	})
	return j.finish()
}

func (e Explanation) writeCase(j *jsonWriter, c explain.Case) {
	j.verdict(c.Verdict.Kind.String(), c.Verdict.Detail, c.Rewrite.Changes(), c.Fired.Phrases())
	j.key("packet").text(c.Packet)
	j.key("trace").array(func() {
		write := func(s model.Source) { j.object(func() { j.line(e.File, s.Line, s.Text) }) }
		for _, visit := range c.Trace {
			write(visit.Source)
		}
		if policy := c.Decider(); len(c.Stack) == 0 && policy.Line != 0 {
			write(policy)
		}
	})
}
