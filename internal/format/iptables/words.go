package iptables

import (
	"fmt"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// A word is one argument of a line.
type word struct {
	text   string
	offset int // in bytes, from the start of the line
	quoted bool
}

// split cuts w at each separator.
func (w word) split(separator string) []word {
	var parts []word
	offset := w.offset
	for part := range strings.SplitSeq(w.text, separator) {
		parts = append(parts, word{part, offset, w.quoted})
		offset += len(part) + len(separator)
	}
	return parts
}

// cut cuts w at the first separator. Unlike split, it allocates nothing.
func (w word) cut(separator string) (before, after word, found bool) {
	before, after = w, w
	before.text, after.text, found = strings.Cut(w.text, separator)
	after.offset += len(w.text) - len(after.text)
	return before, after, found
}

// is reports whether w is this piece of syntax, rather than text in quotes.
func (w word) is(syntax string) bool { return w.text == syntax && !w.quoted }

func (w word) isOption() bool { return len(w.text) > 1 && w.text[0] == '-' && !w.quoted }

func (w word) isPlaceholder() bool { return template.IsPlaceholder(w.text) }

// A line is a line being read. It keeps the first fault found on it, so that the
// code that reads values need not stop after each; what follows a fault is discarded.
type line struct {
	model.Source
	fault *model.Error
}

func (l *line) fail(at word, advice, format string, args ...string) {
	if l.fault != nil {
		return
	}
	operands := make([]any, len(args))
	for i, arg := range args {
		operands[i] = text.Valid(arg)
	}
	l.fault = l.Fault(at.offset, fmt.Sprintf(format, operands...), advice)
}

// words appends those of the line, split as iptables-restore does. Only double quotes quote, a backslash
// escapes only inside them, and a closing quote ends the word. A template's
// placeholder stays in one piece even if it holds spaces.
func (l *line) words(words []word) []word {
	for i := 0; i < len(l.Text); {
		if l.Text[i] == ' ' || l.Text[i] == '\t' {
			i++
			continue
		}
		w := word{offset: i}
		i = plainEnd(l.Text, i)
		w.text = l.Text[w.offset:i]
		if i < len(l.Text) && l.Text[i] == '"' {
			w.quoted = true
			rest, end := l.quotedText(i)
			w.text, i = w.text+rest, end
		}
		words = append(words, w)
	}
	return words
}

func plainEnd(s string, i int) int {
	for ; i < len(s) && s[i] != ' ' && s[i] != '\t' && s[i] != '"'; i++ {
		if s[i] != '{' && s[i] != '<' {
			continue
		}
		closing := ""
		if strings.HasPrefix(s[i:], "{{") {
			closing = "}}"
		} else if strings.HasPrefix(s[i:], "<%=") {
			closing = "%>"
		} else {
			continue
		}
		// iptables would split here, so a "placeholder" that runs over an option is none.
		if inside, _, closed := strings.Cut(s[i:min(i+maxPlaceholder, len(s))], closing); closed && !optionInside().MatchString(inside) {
			i += len(inside) + len(closing) - 1
		}
	}
	return i
}

const maxPlaceholder = 256

var optionInside = lazy.Regexp(`\s--?[a-z]`)

// quotedText returns the text after the quote at start, and the offset after the closing quote.
func (l *line) quotedText(start int) (string, int) {
	var content []byte
	for i := start + 1; i < len(l.Text); i++ {
		if l.Text[i] == '"' {
			return string(content), i + 1
		}
		if l.Text[i] == '\\' && i+1 < len(l.Text) {
			i++
		}
		content = append(content, l.Text[i])
	}
	l.fail(word{offset: start}, "close the quote on the same line", "this quote is never closed")
	return "", len(l.Text)
}
