package report

import (
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/explain"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// An Explanation is the answer of "fddiff explain" for one file.
type Explanation struct {
	File review.Side
	*explain.Explanation
}

// WriteText writes the answer for people.
func (e Explanation) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	depends := len(e.Cases) > 1
	if depends {
		p.line(as(bold, "depends"), as(plain, " on what was left open"))
	}
	for _, c := range e.Cases {
		color := green
		if c.Verdict.Refuses() {
			color = red
		}
		heading := as(bold+";"+color, fatePhrase(fateOf(c.Run, c.Changes, true)))
		if depends {
			p.line()
			p.match(heading, c.Lines, c.Except)
			p.list("when", abridge(describe.Phrases(c.When)))
			if c.Fit != describe.Exact {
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

// telling returns the passes worth showing: the one that decides, and those through chains with rules.
func telling(run *model.Run) []*model.Pass {
	return slices.DeleteFunc(slices.Clone(run.Passes), func(p *model.Pass) bool { return p != run.Decider() && len(p.Entry.Target.Rules) == 0 })
}

func (p printer) trace(run *model.Run) {
	passes, label := telling(run), "path"
	line := func(depth int, spans ...span) {
		p.detail(label, append([]span{as(plain, strings.Repeat("  ", depth))}, spans...)...)
		label = ""
	}
	for _, pass := range passes {
		depth, base := 0, pass.Entry.Target
		if len(passes) > 1 {
			line(0, as(bold, "table "+base.Table+", chain "+base.Name))
			depth++
		}
		for _, visit := range steps(pass) {
			spans := rule(visit.Source.File, visit.Source.Line, visit.Source.Text)
			if lasting := visit.Rewrite.Lasting(); !lasting.IsZero() {
				spans = append(spans, as(dim, "  (now "+lasting.Phrase()+")"))
			}
			line(depth+visit.Depth, spans...)
		}
		if policy := pass.Line(); policy.Line == 0 {
			line(depth, as(plain, "no rule decides, and without a policy the packet is accepted"))
		} else if len(pass.Stack) == 0 {
			line(depth, append(rule(policy.File, policy.Line, policy.Text), as(dim, "  (policy)"))...)
		}
	}
	if len(passes) == 0 {
		line(0, as(plain, "no rule decides, and without a policy the packet is accepted"))
	}
}

// steps returns a pass's visits, with the rules that one line was made into as one.
func steps(pass *model.Pass) []model.Visit {
	var visits []model.Visit
	var callers []model.Visit // those that are shown
	for _, visit := range pass.Trace {
		callers = slices.DeleteFunc(callers, func(caller model.Visit) bool { return caller.Depth >= visit.Depth })
		if last := len(callers) - 1; last >= 0 && callers[last].Source == visit.Source {
			if shown := &visits[len(visits)-1]; shown.Source == visit.Source {
				shown.Rewrite = shown.Rewrite.Then(visit.Rewrite)
			}
			continue
		}
		callers = append(callers, visit)
		visit.Depth = len(callers) - 1
		visits = append(visits, visit)
	}
	return visits
}

// WriteJSON writes the answer for programs.
func (e Explanation) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		if len(e.Cases) == 1 {
			e.writeCase(j, e.Cases[0])
		} else {
			j.verdict(diff.Fate{Verdict: "depends"})
			j.key("trace").texts(nil)
			j.key("cases").array(func() {
				for _, c := range e.Cases {
					j.object(func() {
						j.key("match").text(packetexpr.Join(c.Lines, c.Except))
						j.key("exact").boolean(c.Fit == describe.Exact)
						j.key("when").texts(describe.Phrases(c.When))
						j.key("depends").texts(describe.Matters(c.Depends))
						e.writeCase(j, c)
					})
				}
			})
		}
		j.key("warnings").texts(model.Sentences(e.Warnings))
	})
	return j.finish()
}

func (e Explanation) writeCase(j *jsonWriter, c explain.Case) {
	j.verdict(fateOf(c.Run, c.Changes, true))
	j.key("packet").text(c.Packet)
	j.key("trace").array(func() {
		for _, pass := range telling(c.Run) {
			write := func(s model.Source) {
				j.object(func() {
					j.line(s.File, s.Line, s.Text, e.File)
					j.key("table").text(pass.Entry.Target.Table)
					j.key("hook").text(string(pass.Entry.Target.Base.Point))
				})
			}
			for _, visit := range steps(pass) {
				write(visit.Source)
			}
			if policy := pass.Line(); len(pass.Stack) == 0 && policy.Line != 0 {
				write(policy)
			}
		}
	})
}
