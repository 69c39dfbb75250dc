package nftables

import (
	"fmt"
	"net/netip"
	"strings"
	"unicode/utf8"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

type tokenKind uint8

const (
	endOfInput tokenKind = iota
	endOfLine            // or a semicolon
	sign                 // punctuation or an operator
	word                 // a keyword, a name, a number or an address
	quoted               // without its quotes
	placeholder
	variable  // without its $
	reference // to a set, without its @
	unlisted  // stands for the value of an element that is added at run time
)

type token struct {
	kind tokenKind
	text string
	line *model.Source
	// offset and length are in bytes. A token that stands for others may have no length.
	offset, length int
}

// is reports whether t is one of these pieces of syntax, rather than text in quotes.
func (t token) is(syntax ...string) bool {
	for _, s := range syntax {
		if t.text == s && (t.kind == word || t.kind == sign) {
			return true
		}
	}
	return false
}

func (t token) isLiteral() bool { return t.kind == word || t.kind == quoted || t.kind == placeholder }

func (t token) String() string {
	switch t.kind {
	case endOfInput:
		return "the end of the file"
	case endOfLine:
		return map[bool]string{true: `";"`, false: "the end of the line"}[t.text == ";"]
	case reference:
		return fmt.Sprintf("%q", "@"+t.text)
	}
	return fmt.Sprintf("%q", text.Valid(t.text))
}

// A fault carries an error from wherever it is found up to Parse.
type fault struct {
	*model.Error
}

func fail(at token, advice, message string) {
	if at.kind == placeholder {
		advice = "a placeholder may stand only for a value in a rule; give it one with --var, or render the template first"
	}
	panic(fault{at.line.Fault(at.offset, text.Valid(message), advice)})
}

var (
	// A placeholder takes in the text around it, as in 10.0.{{ n }}.0/24. Braces before a digit or a quote are nested sets.
	placeholderWord = lazy.Regexp(`^(?:[\w./:-]*(?:\{\{\s*[^\s\d"{][^{}]*\}\}|<%=.*?%>|[$%]\{[^{}]+\}|\$\([^()\s]+\)|@\w+@|<[A-Za-z_][\w .-]*>))+[\w./:*-]*` +
		`|^([[:xdigit:]xX]{2}:){5}[xX]{2}\b`)
	// hiddenExtension fits the comments that nft lists in place of an extension of iptables.
	hiddenExtension = lazy.Regexp(`^# ?xt_(\w+)(?: |$)|^# (.+?) (counter packets \d+ bytes \d+)`)
	classID         = lazy.Regexp(`^[[:xdigit:]]{1,4}:[[:xdigit:]]{1,4}(?:[ \t:},;-]|$)`)
	gluedUnit       = lazy.Regexp(`^(\d+)([km]?bytes|packets)`)
)

// lex splits lines into tokens as nft's scanner does.
func lex(lines []model.Source) []token {
	var tokens []token
	for i := range lines {
		tokens = lexLine(tokens, &lines[i])
	}
	return tokens
}

func lexLine(tokens []token, line *model.Source) []token {
	s, first := line.Text, len(tokens)
	if err := line.ConflictFault(); err != nil {
		panic(fault{err})
	}
	mayHoldPlaceholder := strings.ContainsAny(s, "<@X") || strings.Contains(s, "{{") || strings.Contains(s, "${") || strings.Contains(s, "$(") ||
		strings.Contains(s, "%{") || strings.Contains(s, ":xx")
	for i := 0; i < len(s); {
		rest := s[i:]
		add := func(kind tokenKind, text string, length int) {
			tokens, i = append(tokens, token{kind, text, line, i, length}), i+length
		}
		if rest[0] == ' ' || rest[0] == '\t' {
			i++
			continue
		}
		if mayHoldPlaceholder && !strings.HasPrefix(rest, "{{{") {
			if found := placeholderWord().FindString(rest); found != "" {
				add(placeholder, found, len(found))
				continue
			}
		}
		switch c, length := rest[0], wordLength(rest); {
		case c == '#':
			var hidden []string
			if strings.Contains(rest, "xt_") || strings.Contains(rest, "counter packets ") { // the pattern is slow
				hidden = hiddenExtension().FindStringSubmatch(rest)
			}
			switch alone := len(tokens) == first; {
			case hidden != nil && (!alone || hidden[1] != "" && strings.Contains(rest, "counter packets ")):
				name := hidden[1] + hidden[2]
				add(word, "xt", 0)
				add(word, map[bool]string{true: "target", false: "match"}[name == strings.ToUpper(name)], 0)
				add(quoted, name, len(hidden[0])-len(hidden[3]))
			case alone:
				return tokens // it does not even end a continued line
			default:
				i = len(s)
			}
		case strings.TrimRight(rest, " \t") == `\`:
			return tokens
		case c == ';':
			add(endOfLine, ";", 1)
		case c == '"':
			content, _, closed := strings.Cut(rest[1:], `"`)
			if !closed {
				fail(token{line: line, offset: i}, "close the quote on the same line", "this quote is never closed")
			}
			add(quoted, content, len(content)+2)
		case (c == '$' || c == '@') && nameLength(rest[1:]) > 0:
			length = nameLength(rest[1:])
			add(map[byte]tokenKind{'$': variable, '@': reference}[c], rest[1:1+length], 1+length)
		case c == '@' && lengthWhile(rest[1:], isDigit) > 0: // the kind of a TCP option
			length = lengthWhile(rest[1:], isDigit)
			add(reference, rest[1:1+length], 1+length)
		case c == '[' && strings.Contains(rest, "]") && addressLength(rest[1:]) == strings.Index(rest, "]")-1:
			length = addressLength(rest[1:])
			add(word, rest[1:1+length], length+2)
		case length > 0:
			add(word, rest[:length], length)
		case len(rest) > 1 && strings.Contains("== != <= >= << >> ", rest[:2]+" "):
			add(sign, rest[:2], 2)
		case strings.IndexByte("{}()[],:=<>!&|^-+/*.", c) >= 0:
			add(sign, rest[:1], 1)
		default:
			r, _ := utf8.DecodeRuneInString(text.Valid(rest))
			fail(token{line: line, offset: i}, "remove it, or put the text in double quotes", fmt.Sprintf("unexpected character %q", r))
		}
	}
	return append(tokens, token{kind: endOfLine, line: line, offset: len(s)})
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' }

func lengthWhile(s string, keep func(byte) bool) int {
	i := 0
	for i < len(s) && keep(s[i]) {
		i++
	}
	return i
}

// nameLength measures a name, which may hold dashes, dots and slashes.
func nameLength(s string) int {
	if s == "" || !isLetter(s[0]) && (s[0] != '.' || len(s) == 1 || !isLetter(s[1]) && s[1] != '/') {
		return 0
	}
	return lengthWhile(s, func(c byte) bool { return isLetter(c) || isDigit(c) || c == '-' || c == '.' || c == '/' })
}

// addressLength measures an IPv6 or a MAC address.
func addressLength(s string) int {
	const longest = 45
	run := lengthWhile(s[:min(len(s), longest)], func(c byte) bool { return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'f' || c == ':' || c == '.' })
	for ; strings.Count(s[:run], ":") >= 2; run-- {
		if _, err := netip.ParseAddr(s[:run]); err == nil {
			return run
		} else if _, ok := names.ParseMAC(s[:run]); ok {
			return run
		}
	}
	return 0
}

// wordLength measures the longest name, number or address at the start of s.
func wordLength(s string) int {
	length := nameLength(s)
	if star := strings.TrimPrefix(s[length:], `\`); length > 0 && strings.HasPrefix(star, "*") {
		length = len(s) - len(star) + 1
	}
	if isDigit(s[0]) {
		length = lengthWhile(s, func(c byte) bool { return isLetter(c) || isDigit(c) || c == '.' })
		if !isDigit(s[length-1]) {
			if glued := gluedUnit().FindStringSubmatch(s); glued != nil {
				return len(glued[1])
			}
		}
	}
	if length < len(s) && s[length] == ':' {
		if classID().MatchString(s) && addressLength(s) == 0 {
			return length + 1 + lengthWhile(s[length+1:], func(c byte) bool { return isLetter(c) || isDigit(c) })
		}
		return max(length, addressLength(s))
	}
	return length
}

// hasNoValue reports whether a token is, or holds, a placeholder.
func (t token) hasNoValue() bool {
	return t.kind == placeholder || t.kind == unlisted || t.kind == quoted && template.IsPlaceholder(t.text)
}
