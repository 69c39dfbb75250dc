// Package report prints results for people and for programs.
package report

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A style is an SGR parameter of the terminal.
type style string

const (
	plain  style = ""
	bold   style = "1"
	dim    style = "2"
	red    style = "31"
	green  style = "32"
	yellow style = "33"
	blue   style = "34"
	cyan   style = "36"
)

// A span is text in one style.
type span struct {
	style style
	text  string
	// at is the line that the text names, if it does.
	at linePlace
}

func as(s style, text string) span { return span{style: s, text: text} }

func naming(text, file string, line int) span { return span{cyan, text, linePlace{file, line}} }

// A printer writes lines. All text passes through text.Printable, so
// that the only escapes to reach a terminal are the printer's own.
type printer struct {
	*bufio.Writer
	color, verbose bool
	names          packetexpr.Names
	// collect, unless it is nil, takes the lines in place of the writer.
	collect func([]span)
}

func newPrinter(w io.Writer, options TextOptions) printer {
	return printer{Writer: bufio.NewWriter(w), color: options.Color, verbose: options.Verbose, names: options.Names}
}

// printed returns what write prints.
func printed(options TextOptions, write func(printer)) string {
	var content strings.Builder
	p := newPrinter(&content, options)
	write(p)
	_ = p.Flush() // a builder cannot fail
	return content.String()
}

// line writes one line. An error stays with the writer, and is returned by its Flush.
func (p printer) line(spans ...span) error {
	if p.collect != nil {
		p.collect(spans)
		return nil
	}
	blank := true
	for _, s := range spans {
		if blank {
			s.text, blank = text.NoCommand(s.text), strings.TrimSpace(s.text) == ""
		}
		if p.color && s.style != plain && s.text != "" {
			fmt.Fprintf(p, "\x1b[%sm%s\x1b[0m", s.style, text.Printable(s.text))
		} else {
			p.WriteString(text.Printable(s.text))
		}
	}
	return p.WriteByte('\n')
}

// detail writes an indented line with a label.
func (p printer) detail(label string, spans ...span) error {
	return p.line(append([]span{as(dim, fmt.Sprintf("  %-6s ", label))}, spans...)...)
}

// maxRuleLength is where the text of a rule is cut off.
const maxRuleLength = 240

// padding fits the spaces that line rules up in columns, and quoted texts, which keep theirs.
var padding = lazy.Regexp(`"(?:[^"\\]|\\.)*"|[ \t]+`)

// rule returns the place and the text of a line.
func rule(file string, line int, content string) []span {
	return []span{naming(fmt.Sprintf("%s:%d", file, line), file, line), as(plain, "  "+shortened(content))}
}

// squeezed returns a line without its padding.
func squeezed(content string) string {
	return padding().ReplaceAllStringFunc(strings.TrimSpace(text.Valid(content)), func(found string) string {
		if found[0] == '"' {
			return found
		}
		return " "
	})
}

// shortened returns a line without its padding, and cut off if it is long.
func shortened(content string) string {
	content = squeezed(content)
	if runes := []rune(content); len(runes) > maxRuleLength {
		content = string(runes[:maxRuleLength]) + " …"
	}
	return content
}

// fateOf returns what happened to a packet, given the new values of its fields.
func fateOf(run *model.Run, changes map[string]string, typical bool) diff.Fate {
	line := run.Line()
	f := diff.Fate{
		Verdict: run.Verdict.Kind.String(), Detail: run.Verdict.Detail, After: run.Verdict.After, Rewrite: changes,
		Effects: run.Fired.Phrases(), Line: diff.Line{File: line.File, Number: line.Line, Text: line.Text}, Typical: typical,
	}
	if decider := run.Decider(); decider != nil && len(decider.Stack) == 0 {
		f.Policy = decider.Entry.Target.Name
	}
	return f
}

// fatePhrase spells a verdict with its detail and its rewrites.
func fatePhrase(f diff.Fate) string {
	phrase := strings.TrimSpace(f.Verdict + " " + f.Detail)
	switch f.Verdict {
	case model.Reject.String():
		phrase = "reject with " + f.Detail
	case model.Unknown.String():
		phrase = "handed to " + f.Detail
	}
	if f.After != "" {
		phrase += " after " + f.After
	}
	var changes []string
	for _, field := range append(slices.Clone(packetexpr.Order), model.RouteMark) {
		if value, ok := f.Rewrite[field.Name()]; ok {
			changes = append(changes, field.Name()+"="+value)
		}
	}
	if changes != nil {
		phrase += " with " + strings.Join(slices.Compact(changes), " ")
	}
	return phrase
}

// sentence returns a message as one line. One that quotes a huge word loses its middle.
func sentence(message string) string {
	const most = 2000
	if len(message) > most {
		message = strings.ToValidUTF8(message[:most/2], "") + " … " + strings.ToValidUTF8(message[len(message)-most/2:], "")
	}
	return text.Printable(strings.ReplaceAll(message, "\n", "; "))
}

// Warning writes a warning.
func Warning(w io.Writer, message string) {
	fmt.Fprintln(w, "fddiff: warning:", sentence(message))
}

// Error writes an error. For a fault in a file it adds the line, a mark under the place, and advice.
func Error(w io.Writer, err error) {
	fmt.Fprintln(w, "fddiff:", sentence(err.Error()))
	fault, ok := errors.AsType[*model.Error](err)
	if !ok {
		return
	}
	if runes := []rune(text.Valid(fault.Text)); len(runes) > 0 {
		column := min(fault.Column-1, len(runes))
		before, after := string(runes[max(column-maxRuleLength, 0):column]), string(runes[column:min(column+maxRuleLength, len(runes))])
		before = text.Printable(before)
		fmt.Fprintf(w, "  %s\n  %s^\n", text.NoCommand(text.Printable(before+after)), strings.Repeat(" ", utf8.RuneCountInString(before)))
	}
	if fault.Advice != "" {
		p := newPrinter(w, TextOptions{})
		p.wrapped([]span{as(plain, "  ")}, as(plain, sentence(fault.Advice)), 2)
		_ = p.Flush() // there is nobody left to tell
	}
}
