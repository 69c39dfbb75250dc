package iptables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// An entry is what has become of an option of the line being read. All copies of the option share it.
type entry struct {
	isTaken bool
	// reason, unless it is empty, tells why it is inert.
	reason string
	// from and to are the offsets of its words.
	from, to int
}

// take notes that the option has gone into the rule.
func (o *option) take() *option {
	if o.entry != nil {
		o.entry.isTaken = true
	}
	return o
}

// discard notes that the option changes nothing for any packet.
func (o option) discard(reason string) {
	if o.entry != nil {
		o.entry.reason = reason
	}
}

// taken returns all the options of an extension, which go into the rule.
func (e *extension) taken() []option {
	for i := range e.options {
		e.options[i].take()
	}
	return e.options
}

// inertOptions has the reason for each option that changes nothing for any packet.
var inertOptions = map[string]string{
	"comment": ledger.Comment, "set-counters": ledger.Counter, "verbose": "it only makes iptables print more",
	"hashlimit-htable-size": ledger.Tuning, "rsource": ledger.Optional, "connlimit-saddr": ledger.Optional,
	"nflog-range": "the kernel has always ignored it",
}

// account enters a command into the ledger. It reports whether all its options are modelled or inert.
func (r *reader) account(l *line, c *command) (isComplete bool) {
	r.ledger.Modelled(r.wholeLine(l))
	isComplete = r.accountFor(l, &c.core)
	for _, e := range c.loaded {
		isComplete = r.accountFor(l, e) && isComplete
	}
	return isComplete
}

func (r *reader) accountFor(l *line, e *extension) (isComplete bool) {
	isComplete = true
	if e.name.text == "comment" {
		r.ledger.Inert(ledger.Span{Source: l.Source, From: e.name.offset, To: e.name.offset + len(e.name.text)}, ledger.Comment)
	}
	for _, o := range e.options {
		span := ledger.Span{Source: l.Source, From: o.entry.from, To: o.entry.to}
		switch {
		case e.spec != nil && inertOptions[o.name] != "":
			r.ledger.Inert(span, inertOptions[o.name])
		case o.entry.reason != "":
			r.ledger.Inert(span, o.entry.reason)
		case !o.entry.isTaken:
			r.ledger.Unread(span)
			isComplete = false
		}
	}
	return isComplete
}

// wholeLine returns the span of a line, unless that was made from a line of another language, whose reader marks it.
func (r *reader) wholeLine(l *line) ledger.Span {
	if r.origin != nil {
		return ledger.Span{}
	}
	return ledger.Line(l.Source)
}

// accountForCounters marks the counters that a line starts or ends with.
func (r *reader) accountForCounters(l *line) {
	text := strings.TrimSpace(l.Text)
	if text[0] != '[' && text[0] != ':' {
		return
	}
	if from := strings.IndexByte(l.Text, '['); from >= 0 {
		r.ledger.Inert(ledger.Span{Source: l.Source, From: from, To: from + len(counters().FindString(l.Text[from:]))}, ledger.Counter)
	}
}

// forget marks the lines of some rules that a command takes out.
func (t *table) forget(rules ...*model.Rule) {
	for rule := range slices.Values(rules) {
		t.ledger.Inert(ledger.Line(rule.Source), ledger.Replaced)
	}
}
