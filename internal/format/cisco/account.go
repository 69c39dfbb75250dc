package cisco

import (
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// A command is read by taking words from the front of its line. Those that were taken are modelled. What is left of the
// line stays unmarked, unless the command keeps it for later or skips it.

// span returns the words that are left of a line.
func (l line) span() ledger.Span {
	if l.atEnd() {
		return ledger.Span{}
	}
	last := l.words[len(l.words)-1]
	return ledger.Span{Source: l.Source, From: l.words[0].offset, To: last.offset + len(last.text)}
}

// try has a reader look at a line, and reports whether that is one of its commands.
func (c *config) try(read func(*line) bool, whole line) bool {
	rest := whole
	c.ledger.Modelled(whole.span())
	if !read(&rest) {
		return false
	}
	if !rest.atEnd() {
		c.ledger.Unread(rest.span())
	}
	return true
}

// keep takes the rest of a line, to be read when the rules are built. A word that is not understood then is an error or a condition.
func (l *line) keep() line {
	rest := *l
	l.words = nil
	return rest
}

// skip takes the rest of a line, which changes nothing for any packet.
func (c *config) skip(l *line, reason string) { c.ledger.Inert(l.keep().span(), reason) }

// optional takes a keyword that may be left out.
func (c *config) optional(l *line, keywords ...string) bool {
	if !l.peek(0).is(keywords...) {
		return false
	}
	c.discard(*l, l.next(""), ledger.Optional)
	return true
}

func (c *config) discard(l line, w word, reason string) {
	c.skip(&line{l.Source, []word{w}}, reason)
}

// accountForComments marks what is before and after the words of a line.
func (c *config) accountForComments(l line) {
	if l.atEnd() {
		c.ledger.Inert(ledger.Line(l.Source), ledger.Comment)
		return
	}
	words := l.span()
	if strings.TrimSpace(l.Text[:words.From]) != "" {
		c.ledger.Inert(ledger.Span{Source: l.Source, To: words.From}, "it is a prompt")
	}
	if strings.TrimSpace(l.Text[words.To:]) != "" {
		c.ledger.Inert(ledger.From(l.Source, words.To), ledger.Comment)
	}
}

func (c *config) discardLines(reason string, lines ...model.Source) {
	for _, at := range lines {
		c.ledger.Inert(ledger.Line(at), reason)
	}
}

// accountForUnused marks the groups and names that nothing uses.
func (c *config) accountForUnused(named map[string]bool) {
	for _, g := range c.groups {
		if g.isRead {
			continue
		}
		c.discardLines(ledger.Unused, g.source)
		for _, element := range g.elements {
			c.discardLines(ledger.Unused, element.Source)
		}
	}
	for name, host := range c.hosts {
		if !named[name] {
			c.discardLines(ledger.Unused, host.Source)
		}
	}
}
