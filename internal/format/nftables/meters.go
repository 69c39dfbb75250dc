package nftables

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// A meter is a limit, a quota or a count of connections. It passes the packets within its bound or, if over is set, the others.
type meter struct {
	kind, text string
	over       bool
	rate       netfilter.Rate
	bound      uint64
	// unknown says that the text has a placeholder in it.
	unknown bool
}

func (m meter) lower(b *builder) { b.rule.Require(m.test(b, netfilter.Meter{})) }

// test returns the test of the meter, whose state is kept as given.
func (m meter) test(b *builder, state netfilter.Meter) model.Expr {
	state.At, state.Text = b.rule.Source, m.text
	if len(state.Key) > 0 {
		state.Text += " for each " + state.Key.Word()
	}
	if state.Timeout > 0 {
		state.Text += " (kept for " + state.Timeout.String() + ")"
	}
	var within *model.Condition
	switch {
	case m.unknown:
		b.warnings.NoValue(b.rule.Source, "placeholder", "in "+m.text)
		within = netfilter.Variant(state.Quota(0), template.Normal(m.text))
		within.Text, within.Ordinary = strings.Replace(state.Text, " over ", " ", 1), model.Yes
	case m.kind == "limit":
		within = state.Limit(m.rate)
	case m.kind == "quota":
		within = state.Quota(m.bound)
	default:
		// connlimit has no name for its state, and the name matters only if rules share that.
		if b.table.uses[[2]string{"add", state.Name}] < 2 {
			state.Name = ""
		}
		within = state.Connections(m.bound)
	}
	return model.NegatedIf(m.over, within)
}

var byteUnits = map[string]uint64{"bytes": 1, "kbytes": 1 << 10, "mbytes": 1 << 20}

// amount reads a number of the meter, and adds it to its text.
func (p *parser) amount(m *meter) uint64 {
	if t := p.peek(); t.kind == placeholder {
		m.unknown, m.text = true, words(m.text, p.next().text)
		return 1
	}
	n := p.number("amount", math.MaxUint64>>20)
	m.text = words(m.text, strconv.FormatUint(n, 10))
	return n
}

// unit reads a unit if one comes next, and returns its number of bytes, or 0 for packets.
func (p *parser) unit(m *meter) uint64 {
	t := p.peek()
	name, period, hasPeriod := strings.Cut(t.text, "/")
	if t.kind != word || byteUnits[name] == 0 && name != "packets" {
		return 0
	}
	if p.next(); name == "packets" || name == "bytes" && m.kind == "quota" {
		p.ledger.Inert(ledger.Span{Source: *t.line, From: t.offset, To: t.offset + len(name)}, ledger.Optional)
	}
	if m.text = words(m.text, name); hasPeriod {
		// The scanner takes "mbytes/second" for one word.
		p.ahead = slices.Insert(p.ahead, 0, token{kind: sign, text: "/", line: t.line, offset: t.offset}, token{kind: word, text: period, line: t.line, offset: t.offset + len(name) + 1})
	}
	return byteUnits[name]
}

func (p *parser) bound(kind, text string) meter {
	m := meter{kind: kind, text: text, over: p.peek().is("over")}
	if !p.accept("over") {
		p.skip(ledger.Optional, "until")
	}
	return m
}

func (p *parser) limit(at token) meter {
	p.expect("rate")
	m := p.bound("limit", "limit rate")
	m.rate.Count = p.amount(&m)
	if bytes := p.unit(&m); bytes > 0 {
		m.rate.Count, m.rate.Bytes = m.rate.Count*bytes, true
	}
	if !m.unknown || p.peek().is("/") {
		p.expect("/")
		period := p.expect("second", "minute", "hour", "day", "week").text
		m.text, m.rate.Per = m.text+"/"+period, netfilter.Period(period)
	}
	if p.accept("burst") {
		m.text += " burst"
		m.rate.Burst = p.amount(&m)
		m.rate.Burst *= max(p.unit(&m), 1)
	}
	if m.rate.Count == 0 {
		fail(at, "write a rate such as 5/minute", "the rate is 0")
	}
	return m
}

func (p *parser) quota() meter {
	m := p.bound("quota", "quota")
	m.bound = p.amount(&m)
	m.bound *= max(p.unit(&m), 1)
	if p.skipSetting(ledger.Counter, "used") {
		p.skip(ledger.Counter, "bytes", "kbytes", "mbytes")
	}
	return m
}

func (p *parser) connectionLimit() meter {
	p.next()
	p.next()
	m := p.bound("count", "ct count")
	m.bound = p.amount(&m)
	return m
}
