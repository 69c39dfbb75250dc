package nftables

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// The parser marks each token that it takes by itself. What it takes in bulk, with restOfLine, its caller must mark.

func (t token) span() ledger.Span {
	return ledger.Span{Source: *t.line, From: t.offset, To: t.offset + t.length}
}

// keep marks tokens that go into the model.
func (s *stream) keep(tokens []token) []token {
	for _, t := range tokens {
		s.ledger.Modelled(t.span())
	}
	return tokens
}

// discard marks tokens that change nothing for any packet.
func (s *stream) discard(reason string, tokens ...token) {
	for _, t := range tokens {
		s.ledger.Inert(t.span(), reason)
	}
}

// skip takes the next token if it is one of these, which are inert for a reason.
func (s *stream) skip(reason string, syntax ...string) bool {
	t := s.peek()
	if !s.accept(syntax...) {
		return false
	}
	s.discard(reason, t)
	return true
}

// skipSetting is like skip, for a word that a value follows.
func (s *stream) skipSetting(reason string, names ...string) bool {
	if !s.skip(reason, names...) {
		return false
	}
	s.discard(reason, s.literal("a value"))
	return true
}

// accountForComments marks what the scanner has left out of some lines, given their tokens.
func accountForComments(marks *ledger.Ledger, lines []model.Source, tokens []token) {
	for i := range lines {
		line, end := &lines[i], 0
		for len(tokens) > 0 && tokens[0].line == line {
			end, tokens = max(end, tokens[0].end()), tokens[1:]
		}
		switch rest := strings.TrimSpace(line.Text[min(end, len(line.Text)):]); {
		case rest == `\`:
			marks.Modelled(ledger.From(*line, end))
		case strings.HasPrefix(rest, "#"):
			marks.Inert(ledger.From(*line, end), ledger.Comment)
		}
	}
}

// end returns the offset after a token, or 0 for the end of a line, which is no text.
func (t token) end() int {
	if t.length == 0 {
		return 0
	}
	return t.offset + t.length
}

// forget marks the rules that a later command takes out.
func (p *parser) forget(rules []*rule) {
	for _, r := range rules {
		p.ledger.Inert(ledger.Line(r.source), ledger.Replaced)
	}
}

// discardValue marks the constants of an expression.
func (b *builder) discardValue(e *expr, reason string) {
	b.ledger.Inert(e.at.span(), reason)
	for _, operand := range e.operands {
		b.discardValue(operand, reason)
	}
}

func (p *parser) forgetTable(t *table) {
	p.ledger.Inert(ledger.Line(t.source), ledger.Replaced)
	for _, c := range t.chains {
		p.forget(c.rules)
	}
}

// An extent is the lines of a declaration.
type extent []*model.Source

// extentOf reads something, and returns the lines that it took.
func (s *stream) extentOf(read func()) extent {
	outer := s.extent
	s.extent = &extent{}
	read()
	own := *s.extent
	if s.extent = outer; outer != nil {
		*outer = append(*outer, own...)
	}
	return own
}

// accountForUnused marks the sets and objects of a table that no rule has used.
func (p *parser) accountForUnused(t *table) {
	var unused extent
	for _, s := range t.sets {
		if !s.used {
			unused = append(unused, s.extent...)
		}
		if len(s.dynamicFlags) > 1 || s.timeout > 0 || t.isFilled(s.name) || len(s.elements) == 0 {
			p.discard("the rest of the set, or its rules, show that it changes at run time", s.dynamicFlags...)
		}
	}
	for key, lines := range t.extents {
		if !t.isApplied[key] {
			unused = append(unused, lines...)
		}
	}
	for _, line := range unused {
		p.ledger.Inert(ledger.Line(*line), ledger.Unused)
	}
}
