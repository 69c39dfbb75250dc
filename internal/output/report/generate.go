package report

import (
	"io"
	"strings"

	"github.com/fddiff/fddiff/internal/analysis/generate"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
)

// Generated is the result of "fddiff generate".
type Generated struct {
	*generate.Result
	Format string
}

// WriteText writes the file. Of the user's text it has only names and the custom rules of Mignis, whose control characters are spelled out.
func (g Generated) WriteText(w io.Writer, _ TextOptions) error {
	var out strings.Builder
	for line := range strings.Lines(g.Text) {
		content := strings.TrimLeft(line, "\t")
		out.WriteString(line[:len(line)-len(content)] + text.Printable(strings.TrimSuffix(content, "\n")) + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// WriteJSON writes it for programs. docs/generate.md describes the keys.
func (g Generated) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		j.key("format").text(g.Format)
		j.key("rules").number(g.Rules)
		j.key("text").text(g.Text)
		j.key("warnings").texts(model.Sentences(g.Warnings))
	})
	return j.finish()
}
