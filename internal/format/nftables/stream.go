package nftables

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// A stream yields the tokens of a file, with its includes and the values of its variables spliced in.
type stream struct {
	// pending holds what is left of each file and value being read, the innermost last.
	pending [][]token
	// unread holds the lines of the outermost file that have no tokens yet, since those take much memory.
	unread  []model.Source
	ahead   []token
	end     token
	scopes  []map[string][]token
	spliced int
	// lines collects the lines of the tokens that are taken, for whoever resets it.
	lines []*model.Source
	// extent, unless it is nil, collects them too.
	extent *extent
	ledger *ledger.Ledger
}

func (s *stream) lex(lines []model.Source) []token {
	tokens := lex(lines)
	accountForComments(s.ledger, lines, tokens)
	return tokens
}

// maxSpliced bounds the tokens that variables and includes may add, which could otherwise double with each.
const maxSpliced = 1 << 23

func (s *stream) splice(at token, tokens []token) {
	if s.spliced += len(tokens); s.spliced > maxSpliced {
		fail(at, "put large lists into named sets", "variables and includes expand to more than 8 million words")
	}
	s.pending = append(s.pending, tokens)
}

// raw takes the next token as it is written.
func (s *stream) raw() token {
	for len(s.pending)+len(s.unread) > 0 {
		if len(s.pending) == 0 {
			some := s.unread[:min(len(s.unread), 1<<10)]
			s.pending, s.unread = [][]token{s.lex(some)}, s.unread[len(some):]
		}
		if top := &s.pending[len(s.pending)-1]; len(*top) > 0 {
			t := (*top)[0]
			*top = (*top)[1:]
			return t
		}
		s.pending = s.pending[:len(s.pending)-1]
	}
	return s.end
}

func (s *stream) lookUp(name string) ([]token, bool) {
	for _, scope := range slices.Backward(s.scopes) {
		if value, ok := scope[name]; ok {
			return value, true
		}
	}
	return nil, false
}

// peekAt returns the token n places ahead. Nobody looks past the end of a line, which may define a variable.
func (s *stream) peekAt(n int) token {
	for len(s.ahead) <= n {
		t := s.raw()
		if t.kind == variable {
			if value, ok := s.lookUp(t.text); ok {
				s.ledger.Modelled(t.span())
				s.splice(t, value)
				continue
			}
			t.kind, t.text = placeholder, "$"+t.text // nft --define may give it a value
		}
		s.ahead = append(s.ahead, t)
	}
	return s.ahead[n]
}

func (s *stream) peek() token { return s.peekAt(0) }

// next takes a token, which goes into the model unless it is discarded later.
func (s *stream) next() token {
	t := s.take()
	s.ledger.Modelled(t.span())
	return t
}

func (s *stream) take() token {
	t := s.peek()
	if e := s.extent; e != nil && (len(*e) == 0 || (*e)[len(*e)-1] != t.line) {
		*e = append(*e, t.line)
	}
	s.ahead = slices.Delete(s.ahead, 0, 1)
	if len(s.lines) == 0 || s.lines[len(s.lines)-1] != t.line {
		s.lines = append(s.lines, t.line)
	}
	return t
}

// accept takes the next token if it is one of these.
func (s *stream) accept(syntax ...string) bool {
	if !s.peek().is(syntax...) {
		return false
	}
	s.next()
	return true
}

func (s *stream) unexpected(wanted string) {
	t := s.peek()
	advice := "see nft(8) for the syntax"
	if t.kind == endOfInput {
		advice = "if the file was cut short, restore the rest"
	}
	fail(t, advice, "expected "+wanted+", but found "+t.String())
}

func (s *stream) expect(syntax ...string) token {
	if !s.peek().is(syntax...) {
		s.unexpected(strings.Join(syntax, " or "))
	}
	return s.next()
}

// literal takes a word, a quoted text or a placeholder.
func (s *stream) literal(what string) token {
	if !s.peek().isLiteral() {
		s.unexpected(what)
	}
	return s.next()
}

// number takes a number that must be known.
func (s *stream) number(what string, limit uint64) uint64 {
	t := s.literal(what)
	n, ok := parseNumber(t.text)
	if !ok || n.Hi != 0 || n.Lo > limit {
		fail(t, "write a number from 0 to "+strconv.FormatUint(limit, 10), "bad "+what+" "+t.String())
	}
	return n.Lo
}

func (s *stream) skipBlankLines() {
	for s.peek().kind == endOfLine {
		s.next()
	}
}

func (s *stream) atEnd() bool { return s.peek().kind <= endOfLine || s.peek().is("}") }

// restOfLine takes the tokens up to the end of the statement. Braces may span lines. It marks none of them.
func (s *stream) restOfLine() []token {
	var tokens []token
	for depth := 0; depth > 0 || !s.atEnd(); {
		switch t := s.peek(); {
		case t.kind == endOfInput:
			s.unexpected("}")
		case t.is("{"):
			depth++
		case t.is("}"):
			depth--
		}
		if len(tokens) == cap(tokens) {
			tokens = slices.Grow(tokens, len(tokens)) // append alone would copy a long list five times over
		}
		tokens = append(tokens, s.take())
	}
	return tokens
}

// define carries out define, redefine or undefine.
func (s *stream) define() {
	verb, name := s.next(), s.literal("the name of a variable")
	scope := s.scopes[len(s.scopes)-1]
	if verb.is("undefine") {
		for _, scope := range s.scopes {
			delete(scope, name.text)
		}
		return
	}
	s.expect("=")
	value := s.restOfLine()
	if len(value) == 0 {
		s.unexpected("a value")
	}
	s.discard(ledger.Unused, append(value, name)...) // until a rule takes them
	if _, defined := scope[name.text]; defined && verb.is("define") {
		fail(name, "use redefine, or choose another name", "the variable "+name.text+" is defined already")
	}
	// Operators in a value bind more tightly than those around the variable.
	if !value[0].is("{") && slices.ContainsFunc(value, func(t token) bool { return t.is("|", "^", "&", "<<", ">>", "or", "xor", "and") }) {
		open, shut := value[0], value[len(value)-1]
		open.kind, open.text, shut.kind, shut.text = sign, "(", sign, ")"
		value = slices.Concat([]token{open}, value, []token{shut})
	}
	scope[name.text] = value
}

// predefine gives variables values from outside, as nft --define does. The file may define them again.
func (s *stream) predefine(vars map[string]string) {
	outside := map[string][]token{}
	for _, name := range slices.Sorted(maps.Keys(vars)) {
		tokens := lex([]model.Source{{File: "--var " + name, Line: 1, Text: vars[name]}})
		outside[name] = slices.DeleteFunc(tokens, func(t token) bool { return t.kind == endOfLine })
	}
	s.scopes = []map[string][]token{outside, {}}
}

var variableInText = lazy.Regexp(`\$[A-Za-z_][\w./-]*`)

// interpolate fills the variables into a text, as nft does in the prefix of a log.
func (s *stream) interpolate(text string) string {
	return variableInText().ReplaceAllStringFunc(text, func(found string) string {
		if value, ok := s.lookUp(found[1:]); ok {
			return joined(s.keep(value), "")
		}
		return found
	})
}

func joined(tokens []token, separator string) string {
	texts := make([]string, 0, len(tokens))
	for _, t := range tokens {
		if t.kind != endOfLine {
			texts = append(texts, t.text)
		}
	}
	return strings.Join(texts, separator)
}
