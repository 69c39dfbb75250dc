package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
)

// schema is the version of the JSON formats. Adding keys does not change it.
const schema = 1

// A jsonWriter writes indented JSON as it goes. encoding/json needs
// the whole value in memory, and regions can be too many for that.
type jsonWriter struct {
	out      *bufio.Writer
	depth    int
	first    bool // nothing is in the current object or array yet
	afterKey bool
}

func newJSON(w io.Writer) *jsonWriter { return &jsonWriter{out: bufio.NewWriter(w), first: true} }

// value starts a value, or a key, with the given text.
func (j *jsonWriter) value(start string) {
	if !j.afterKey && j.depth > 0 {
		if !j.first {
			j.out.WriteByte(',')
		}
		j.out.WriteString("\n" + strings.Repeat("  ", j.depth))
	}
	j.out.WriteString(start)
	j.first, j.afterKey = false, false
}

func (j *jsonWriter) key(name string) *jsonWriter {
	j.value(quote(name) + ": ")
	j.afterKey = true
	return j
}

func (j *jsonWriter) nest(opening, closing string, content func()) {
	j.value(opening)
	j.depth, j.first = j.depth+1, true
	content()
	if j.depth--; !j.first {
		j.out.WriteString("\n" + strings.Repeat("  ", j.depth))
	}
	j.out.WriteString(closing)
	j.first = false
}

func (j *jsonWriter) object(content func()) { j.nest("{", "}", content) }
func (j *jsonWriter) array(content func())  { j.nest("[", "]", content) }
func (j *jsonWriter) number(n int)          { j.value(strconv.Itoa(n)) }
func (j *jsonWriter) boolean(b bool)        { j.value(strconv.FormatBool(b)) }
func (j *jsonWriter) text(s string)         { j.value(quote(s)) }

func (j *jsonWriter) texts(all []string) {
	j.array(func() {
		for _, s := range all {
			j.text(s)
		}
	})
}

// verdict writes the keys that tell a packet's fate.
func (j *jsonWriter) verdict(f diff.Fate) {
	j.key("verdict").text(f.Verdict)
	if f.Detail != "" {
		j.key("detail").text(f.Detail)
	}
	if f.After != "" {
		j.key("after").text(f.After)
	}
	j.key("rewrite").object(func() {
		for _, field := range slices.Sorted(maps.Keys(f.Rewrite)) {
			j.key(field).text(f.Rewrite[field])
		}
	})
	j.key("effects").texts(f.Effects)
}

// failed reports whether writing has failed. The writer keeps the error for finish.
func (j *jsonWriter) failed() bool {
	_, err := j.out.Write(nil)
	return err != nil
}

func (j *jsonWriter) finish() error {
	j.out.WriteByte('\n')
	return j.out.Flush()
}

// quote also escapes the control characters that JSON allows but a terminal would obey.
func quote(s string) string {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(text.Valid(s)) // a string into a buffer cannot fail
	var quoted strings.Builder
	for _, r := range strings.TrimSuffix(encoded.String(), "\n") {
		if unicode.IsPrint(r) {
			quoted.WriteRune(r)
			continue
		}
		for _, unit := range utf16.Encode([]rune{r}) {
			fmt.Fprintf(&quoted, `\u%04x`, unit)
		}
	}
	return strings.ReplaceAll(quoted.String(), "##[", `##\u005b`) // see text.Printable
}
