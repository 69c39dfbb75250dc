package report

import (
	"io"

	"github.com/fddiff/fddiff/internal/analysis/query"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/model"
)

// An Answer is that of "fddiff query".
type Answer struct {
	*query.Answer
}

// WriteText writes the values alone, unless conditions matter.
func (a Answer) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	values := func(label span, lines []string) {
		if len(lines) == 0 {
			lines = []string{"none"}
		}
		for _, line := range p.abbreviated(lines) {
			p.line(label, as(plain, line))
		}
	}
	if len(a.Possibly) == 0 {
		values(span{}, a.Certainly)
		return p.Flush()
	}
	values(as(bold+";"+green, "certainly  "), a.Certainly)
	values(as(bold+";"+yellow, "possibly   "), a.Possibly)
	if len(a.Depends) == 0 {
		p.line(as(dim, "  that is up to a queue, or to a target that is not known"))
	}
	for _, phrase := range abridge(describe.Matters(a.Depends)) {
		p.line(as(dim, "  depending on "), as(plain, phrase))
	}
	return p.Flush()
}

// WriteJSON writes the answer for programs. docs/query.md describes the keys.
func (a Answer) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("field").text(a.Field)
		j.key("certainly").texts(a.Certainly)
		j.key("possibly").texts(a.Possibly)
		j.key("depends").texts(describe.Matters(a.Depends))
		j.key("warnings").texts(model.Sentences(a.Warnings))
	})
	return j.finish()
}
