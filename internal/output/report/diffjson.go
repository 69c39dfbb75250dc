package report

import (
	"cmp"
	"io"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// WriteJSON writes the report for programs. docs/reports.md describes the keys.
func (d Diff) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("equivalent").boolean(d.Equivalent())
		j.completeness(d.Unchecked)
		if d.Gate != nil {
			d.writeGate(j)
		}
		d.writeRulesets(j)
	})
	return j.finish()
}

func (d Diff) writeRulesets(j *jsonWriter) {
	j.key("rulesets").array(func() {
		for _, c := range d.Comparisons {
			j.object(func() { j.comparison(c, d.Options.Regions) })
		}
	})
}

func (j *jsonWriter) comparison(c review.Comparison, regions bool) {
	j.key("old").text(c.Old.Name)
	j.key("new").text(c.New.Name)
	j.optional("host", cmp.Or(c.New.Host, c.Old.Host))
	j.key("equivalent").boolean(c.Err == nil && c.Report.Equivalent())
	r := c.Report
	if c.Err != nil {
		j.key("error").text(c.Err.Error())
		r = &diff.Report{}
	}
	j.key("warnings").texts(r.Warnings)
	j.key("assumptions").texts(r.Assumptions)
	j.key("ignored").array(func() {
		for _, kind := range r.Ignored {
			j.text(string(kind))
		}
	})
	if c.Remarks != nil {
		j.key("remarks").array(func() {
			for _, remark := range c.Remarks {
				j.object(func() {
					j.key("kind").text(string(remark.Check))
					j.problem(remark, c.New)
				})
			}
		})
	}
	j.key("risks").array(func() {
		for _, own := range c.Risks {
			j.object(func() {
				j.key("risk").text(string(own.Kind))
				j.key("message").text(own.Message)
				j.key("findings").array(func() {
					for _, i := range own.Findings {
						j.text(r.Findings[i].ID)
					}
				})
			})
		}
	})
	j.key("findings").array(func() {
		for i, f := range r.Findings {
			j.object(func() {
				if j.finding(c, &f, regions); c.Rulings != nil {
					j.key("fails").boolean(c.Rulings[i].Fails)
					j.key("approved").text(c.Rulings[i].Reason)
				}
			})
		}
	})
}

func (j *jsonWriter) finding(c review.Comparison, f *diff.Finding, regions bool) {
	j.key("id").text(f.ID)
	j.key("kind").text(string(f.Kind))
	j.key("summary").text(f.Summary.Text)
	j.key("summary_exact").boolean(f.Summary.Exact)
	j.key("match").text(packetexpr.Join(f.Match, f.Except))
	j.key("exact").boolean(f.Fit == diff.Exact)
	j.key("fit").text(string(f.Fit))
	j.key("when").texts(f.When)
	j.key("depends").texts(f.Depends)
	j.key("packets").text(f.Packets.String())
	j.key("cause").object(func() {
		j.key("edit").text(string(f.Cause.Edit))
		j.lineOf(c, f.Cause.Line)
		if f.Cause.Before.Number != 0 {
			j.key("before").object(func() { j.lineOf(c, f.Cause.Before) })
		}
	})
	j.key("example").object(func() {
		j.key("packet").text(f.Example.Packet)
		j.key("old").object(func() { j.fate(c, f.Example.Old, c.Old) })
		j.key("new").object(func() { j.fate(c, f.Example.New, c.New) })
	})
	j.key("effects").array(func() {
		for _, change := range f.Effects {
			j.object(func() {
				j.key("old").text(change.Old)
				j.key("new").text(change.New)
			})
		}
	})
	if regions {
		j.key("regions").array(func() {
			for region := range f.Regions() {
				if j.text(region); j.failed() {
					return
				}
			}
		})
	}
}

func (j *jsonWriter) fate(c review.Comparison, f diff.Fate, side review.Side) {
	j.verdict(f)
	if f.Line.Number == 0 {
		f.Line.File = side.Name
	}
	j.lineOf(c, f.Line)
	if len(f.Rewriters) > 0 {
		j.key("rewriters").array(func() {
			for _, l := range f.Rewriters {
				j.object(func() { j.lineOf(c, l) })
			}
		})
	}
}

func (j *jsonWriter) lineOf(c review.Comparison, l diff.Line) {
	j.line(l.File, l.Number, l.Text, c.Old, c.New)
}

// line writes the keys that point at a line.
func (j *jsonWriter) line(name string, number int, content string, sides ...review.Side) {
	file, revision := review.SplitName(name, sides...)
	j.key("file").text(file)
	if revision != "" {
		j.key("revision").text(revision)
	}
	j.key("line").number(number)
	j.key("text").text(strings.TrimSpace(text.Valid(content)))
}
