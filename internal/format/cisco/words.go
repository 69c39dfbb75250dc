package cisco

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// A word is one of a line. Keywords are in any case, and names are not.
type word struct {
	text, lower string
	offset      int
}

func (w word) is(keywords ...string) bool { return slices.Contains(keywords, w.lower) }

func (w word) isPlaceholder() bool { return template.IsPlaceholder(w.text) }

func (w word) startsWithDigit() bool { return w.text != "" && '0' <= w.text[0] && w.text[0] <= '9' }

func (w word) isNumber() bool { return w.text != "" && strings.Trim(w.text, "0123456789") == "" }

// A line holds the words of a line that have yet to be read. A copy reads them again.
type line struct {
	model.Source
	words []word
}

// A fault ends the reading. Parse turns it into an error.
type fault struct{ *model.Error }

// prompt fits what a terminal puts before a command.
var prompt = lazy.Regexp(`^\s*[\w./-]+\(config[\w-]*\)#`)

// split returns a line's words, up to a comment. A placeholder in double braces stays in one piece.
func split(source model.Source) line {
	l, s, at := line{Source: source}, source.Text, 0
	if strings.Contains(s, ")#") {
		at = len(prompt().FindString(s))
	}
	for at < len(s) {
		if s[at] == ' ' || s[at] == '\t' {
			at++
			continue
		} else if s[at] == '!' || len(l.words) == 0 && (s[at] == '#' || s[at] == ':' && !strings.HasPrefix(s[at:], "::")) {
			break
		}
		end := at
		for ; end < len(s) && s[end] != ' ' && s[end] != '\t'; end++ {
			if strings.HasPrefix(s[end:], "{{") {
				end += max(strings.Index(s[end:], "}}"), 0)
			}
		}
		l.words, at = append(l.words, word{s[at:end], strings.ToLower(s[at:end]), at}), end
	}
	return l
}

func (l *line) atEnd() bool { return len(l.words) == 0 }

// peek returns the word that is so many ahead, which is empty beyond the end.
func (l *line) peek(ahead int) word {
	if ahead < len(l.words) {
		return l.words[ahead]
	}
	return word{offset: len(l.Text)}
}

func (l *line) next(what string) word {
	if l.atEnd() {
		l.fail(l.peek(0), "add it on the same line", "the line ends where "+what+" should follow")
	}
	w := l.words[0]
	l.words = l.words[1:]
	return w
}

// accept takes some keywords if they come next, in this order.
func (l *line) accept(keywords ...string) bool {
	for i, keyword := range keywords {
		if l.peek(i).lower != keyword {
			return false
		}
	}
	l.words = l.words[len(keywords):]
	return true
}

func (l *line) expectEnd() {
	if !l.atEnd() {
		l.fail(l.peek(0), "remove it, or put ! before a comment", fmt.Sprintf("unexpected word %q", l.peek(0).text))
	}
}

func (l *line) number(what string, limit uint64) uint64 {
	w := l.next("a " + what)
	n, err := strconv.ParseUint(w.text, 10, 64)
	if err != nil || n > limit {
		l.fail(w, fmt.Sprintf("write a number from 0 to %d", limit), fmt.Sprintf("bad %s %q", what, w.text))
	}
	return n
}

// rest returns the words that are left, with one space between.
func (l *line) rest() string {
	texts := make([]string, len(l.words))
	for i, w := range l.words {
		texts[i] = w.text
	}
	return strings.Join(texts, " ")
}

func (l *line) fail(at word, advice, message string) {
	panic(fault{l.Fault(at.offset, text.Valid(message), advice)})
}
