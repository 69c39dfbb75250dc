// Package scan divides the files of formats that are not read into tokens, statements and passages.
// Such a file may be a template or half edited, so nothing here fails, and the work is linear in its size.
package scan

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
)

// A Syntax tells how a language is cut into tokens.
type Syntax struct {
	// Comments holds the marks that start a comment. "/*" runs to "*/", and any other to the end of the line.
	Comments []string
	// WordsHoldMarks says that the mark of a comment is an ordinary character within a word, as in the shell.
	WordsHoldMarks bool
	// CommentsWrap says that a backslash at the end of a comment carries it on to the next line.
	CommentsWrap bool
	// Punctuation holds the characters that are tokens by themselves, and Quotes the characters that enclose a string.
	Punctuation, Quotes string
	// Interpolates says that a string may span lines, and may have code with strings of its own between "${" and "}".
	Interpolates bool
	// Templates says that a tag of Jinja, ERB or Go's templates is one token, or a part of a word.
	Templates bool
	// LongString, unless it is nil, returns the length of a special string with which the text starts, or 0.
	LongString func(rest string) int
}

// A Token is a word, a string with its quotes, a punctuation mark or the end of a line.
type Token struct {
	Text string
	Line int
	// Inner holds what stands between an opening bracket and its partner, once [Nest] has paired them.
	Inner []Token
}

// Newline is the text of the token that ends a line.
const Newline = "\n"

// Text returns the decoded content of a file, with plain line ends.
func Text(file *format.File) string { return strings.Join(text.Lines(file.Data), "\n") }

// Tokens returns the tokens of a text, without its comments.
func (syntax Syntax) Tokens(source string) (tokens []Token) {
	s := scanner{Syntax: syntax, source: source, found: map[string]int{}}
	line := 1
	for at := 0; at < len(source); {
		end, isToken := s.next(at)
		piece := source[at:end]
		// A template's condition joins the statement after it, so that it counts if that statement does.
		joins := piece == Newline && len(tokens) > 0 && isControl(tokens[len(tokens)-1].Text) && startsLine(tokens)
		if isToken && !joins {
			tokens = append(tokens, Token{Text: piece, Line: line})
		}
		line += strings.Count(piece, "\n")
		at = end
	}
	return tokens
}

// startsLine reports whether the last token has nothing but a template's conditions before it on its line.
func startsLine(tokens []Token) bool {
	if len(tokens) == 1 {
		return true
	}
	before := tokens[len(tokens)-2].Text
	return before == Newline || isControl(before)
}

type scanner struct {
	Syntax
	source string
	// found maps a mark to its next place, so that many openers without a closer do not each search the rest of the text.
	found map[string]int
}

// find returns the place of a mark, or the length of the text. For any one mark, from must never decrease.
func (s *scanner) find(mark string, from int) int {
	place, isKnown := s.found[mark]
	if isKnown && place >= from {
		return place
	}
	place = len(s.source)
	if i := strings.Index(s.source[from:], mark); i >= 0 {
		place = from + i
	}
	s.found[mark] = place
	return place
}

// next returns the end of the piece that starts at a place, and whether it is a token rather than space or a comment.
func (s *scanner) next(at int) (end int, isToken bool) {
	rest := s.source[at:]
	switch {
	case rest[0] == '\n':
		return at + 1, true
	case rest[0] <= ' ':
		return at + 1, false
	case strings.HasPrefix(rest, "\\\n"):
		return at + 2, false
	}
	if end := s.tagEnd(at); end > at {
		if strings.HasPrefix(rest, "{#") || strings.HasPrefix(rest, "<%#") {
			return end, false
		}
		if isControl(s.source[at:end]) {
			return end, true
		}
		return s.wordEnd(at), true
	}
	if s.startsComment(rest) {
		end = s.commentEnd(at)
		// A template's engine still sees its statements behind the mark of a comment.
		return end, s.Templates && ContainsAny(s.source[at:end], "{%", "<% ", "<%-")
	}
	if s.LongString != nil {
		if length := s.LongString(rest); length > 0 {
			return at + length, true
		}
	}
	if strings.IndexByte(s.Punctuation, rest[0]) >= 0 {
		return at + 1, true
	}
	return s.wordEnd(at), true
}

func (s *scanner) startsComment(rest string) bool {
	return slices.ContainsFunc(s.Comments, func(mark string) bool { return strings.HasPrefix(rest, mark) })
}

func (s *scanner) commentEnd(at int) int {
	// Without its closer, "/*" is rather a wildcard, and must not hide the rest of the file.
	if strings.HasPrefix(s.source[at:], "/*") {
		if end := s.find("*/", at+2); end < len(s.source) {
			return end + 2
		}
	}
	end := s.find("\n", at)
	for s.CommentsWrap && end < len(s.source) && s.source[end-1] == '\\' {
		end = s.find("\n", end+1)
	}
	return end
}

// tagEnd returns the end of the template's tag that starts at a place, or that place if none does.
func (s *scanner) tagEnd(at int) int {
	if !s.Templates || at+2 > len(s.source) {
		return at
	}
	var closer string
	switch s.source[at : at+2] {
	case "{{":
		closer = "}}"
	case "{%":
		closer = "%}"
	case "{#":
		closer = "#}"
	case "<%":
		closer = "%>"
	default:
		return at
	}
	end := s.find(closer, at+2)
	if end == len(s.source) || closer == "}}" && end > s.find("\n", at) {
		return at
	}
	return end + 2
}

// wordEnd returns the end of a word, which takes in the strings and the tags that touch it.
func (s *scanner) wordEnd(start int) int {
	at := start
	for at < len(s.source) {
		rest := s.source[at:]
		tagEnd := s.tagEnd(at)
		switch {
		case tagEnd > at && !strings.HasPrefix(rest, "{#"):
			at = tagEnd
		case strings.IndexByte(s.Quotes, rest[0]) >= 0:
			at += s.stringLength(rest)
		case s.Interpolates && strings.HasPrefix(rest, "${"):
			at += interpolatedLength(rest)
		case at > start && s.endsWord(rest):
			return at
		default:
			at++
		}
	}
	return at
}

func (s *scanner) endsWord(rest string) bool {
	return rest[0] <= ' ' || strings.IndexByte(s.Punctuation, rest[0]) >= 0 || strings.HasPrefix(rest, "\\\n") ||
		!s.WordsHoldMarks && s.startsComment(rest)
}

// stringLength ends a plain string with its line at the latest, so that a stray quote does little harm.
func (s *scanner) stringLength(rest string) int {
	if s.Interpolates {
		return interpolatedLength(rest)
	}
	for i := 1; i < len(rest); i++ {
		switch rest[i] {
		case '\\':
			i++
		case '\n':
			return i
		case rest[0]:
			return i + 1
		}
	}
	return len(rest)
}

// interpolatedLength measures the string or the "${...}" that a text starts with. Each may hold the other.
func interpolatedLength(rest string) int {
	var open []byte
	for i := 0; i < len(rest); i++ {
		inString := len(open) > 0 && open[len(open)-1] == '"'
		switch c := rest[i]; {
		case inString && (c == '\\' || strings.HasPrefix(rest[i:], "$$")):
			i++
		case strings.HasPrefix(rest[i:], "${"):
			open = append(open, '{')
			i++
		case inString && c == '"', !inString && c == '}':
			open = open[:len(open)-1]
		case !inString && (c == '"' || c == '{'):
			open = append(open, c)
		}
		if len(open) == 0 {
			return i + 1
		}
	}
	return len(rest)
}
