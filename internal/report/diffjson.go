package report

import (
	"io"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/text"
	"github.com/fddiff/fddiff/internal/vocab"
)

// WriteJSON writes the report for programs. docs/reports.md describes the keys.
func (d Diff) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("equivalent").boolean(d.Equivalent())
		j.key("rulesets").array(func() {
			for _, c := range d.Comparisons {
				j.object(func() { c.writeJSON(j, d.Options.Regions) })
			}
		})
	})
	return j.finish()
}

func (c Comparison) writeJSON(j *jsonWriter, regions bool) {
	j.key("old").text(c.Old.Name)
	j.key("new").text(c.New.Name)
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
	j.key("findings").array(func() {
		for _, f := range r.Findings {
			j.object(func() { c.writeFinding(j, &f, regions) })
		}
	})
}

func (c Comparison) writeFinding(j *jsonWriter, f *diff.Finding, regions bool) {
	j.key("id").text(f.ID)
	j.key("kind").text(string(f.Kind))
	j.key("match").text(vocab.Join(f.Match, f.Except))
	j.key("exact").boolean(f.Fit == diff.Exact)
	j.key("fit").text(string(f.Fit))
	j.key("when").texts(f.When)
	j.key("depends").texts(f.Depends)
	j.key("packets").text(f.Packets.String())
	j.key("cause").object(func() {
		j.key("edit").text(string(f.Cause.Edit))
		c.writeLine(j, f.Cause.Line)
		if f.Cause.Before.Number != 0 {
			j.key("before").object(func() { c.writeLine(j, f.Cause.Before) })
		}
	})
	j.key("example").object(func() {
		j.key("packet").text(f.Example.Packet)
		j.key("old").object(func() { c.writeFate(j, f.Example.Old, c.Old) })
		j.key("new").object(func() { c.writeFate(j, f.Example.New, c.New) })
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

func (c Comparison) writeFate(j *jsonWriter, f diff.Fate, side Side) {
	j.verdict(f)
	if f.Line.Number == 0 {
		f.Line.File = side.Name
	}
	c.writeLine(j, f.Line)
	if len(f.Rewriters) > 0 {
		j.key("rewriters").array(func() {
			for _, l := range f.Rewriters {
				j.object(func() { c.writeLine(j, l) })
			}
		})
	}
}

func (c Comparison) writeLine(j *jsonWriter, l diff.Line) {
	j.line(l.File, l.Number, l.Text, c.Old, c.New)
}

// line writes the keys that point at a line. Its file is named as in text reports, with the revision of one of the sides.
func (j *jsonWriter) line(file string, number int, content string, sides ...Side) {
	revision := ""
	for _, side := range sides {
		if !strings.HasSuffix(side.Name, side.Path) { // a pair has its revision twice
			side.Name, _, _ = strings.Cut(side.Name, ",")
			side.Path, _, _ = strings.Cut(side.Path, ",")
		}
		if prefix := strings.TrimSuffix(side.Name, side.Path); strings.HasSuffix(prefix, ":") && strings.HasPrefix(file, prefix) {
			file, revision = file[len(prefix):], prefix[:len(prefix)-1]
			break
		} else if file == side.Name {
			file = side.Path
		}
	}
	j.key("file").text(file)
	if revision != "" {
		j.key("revision").text(revision)
	}
	j.key("line").number(number)
	j.key("text").text(strings.TrimSpace(text.Valid(content)))
}
