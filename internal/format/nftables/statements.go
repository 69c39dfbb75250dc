package nftables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

func (p *parser) rule(t *table) *rule {
	r, outer, outerTable := &rule{at: p.peek()}, p.lines, p.table
	if p.atEnd() {
		p.unexpected("a rule")
	}
	p.lines, p.table = nil, t
	for ended := false; !p.atEnd(); {
		at := p.peek()
		if p.skipSetting(ledger.Comment, "comment") {
			continue
		} else if len(r.statements) == model.MaxSteps {
			fail(at, "split the rule, or use a set", "the rule has more than 1000 parts")
		} else if ended {
			fail(at, "put it before the verdict, or start a new line or put a semicolon before it", "nothing can follow the statement that ends a rule")
		}
		if s := p.statement(); s != nil {
			r.statements, ended = append(r.statements, s), isFinal(s)
		}
	}
	// A rule that goes on after a backslash is shown whole, at its first line.
	r.source = *r.at.line
	last := r.at.line
	for _, line := range p.lines {
		start, continued := strings.CutSuffix(strings.TrimSpace(r.source.Text), `\`)
		switch {
		case line.File == last.File && r.source.Line <= line.Line && line.Line <= last.Line:
		case line.File == last.File && line.Line > last.Line && continued:
			r.source.Text, last = start+strings.TrimSpace(line.Text), line
		case !slices.Contains(r.uses, *line):
			r.uses = append(r.uses, *line)
		}
	}
	p.lines, p.table = outer, outerTable
	return r
}

func isFinal(s statement) bool {
	switch s := s.(type) {
	case *verdict:
		return !s.at.is("continue")
	case *reject, *nat, *queue:
		return true
	}
	return false
}

// statement reads one. It returns nil for those that only count.
func (p *parser) statement() statement {
	if v := p.verdict(); v != nil {
		return v
	}
	t := p.peek()
	if t.kind == word {
		if s, ok := p.keywordStatement(t); ok {
			return s
		}
	}
	if t.kind == placeholder {
		fail(t, "", "expected a match or a statement, but found "+t.String())
	}
	left := p.expression(selectors)
	switch {
	case left.isConstant():
		fail(t, "check the spelling; see nft(8) for the statements", "expected a match or a statement, but found "+t.String())
	case p.accept("vmap"):
		return &verdictMap{left, p.setOperand()}
	case left.kind == selectorExpr && p.accept("set"):
		return p.assignment(left)
	}
	return p.match(left)
}

func (p *parser) keywordStatement(t token) (s statement, found bool) {
	second := p.peekAt(1)
	switch {
	case t.is("counter", "limit", "quota", "synproxy") && second.is("name"), t.is("ct") && second.is("timeout", "expectation"):
		kind := p.objectKind()
		p.expect("name", "set")
		return p.objectUse(kind), true
	case p.skip(ledger.Counter, "counter"):
		for p.skipSetting(ledger.Counter, "packets", "bytes") {
		}
	case p.skip(ledger.Counter, "last"):
		p.skipSetting(ledger.Counter, "used")
	case p.accept("limit"):
		s = p.limit(t)
	case p.accept("quota"):
		s = p.quota()
	case t.is("ct") && second.is("count"):
		s = p.connectionLimit()
	case p.accept("log"):
		s = p.log()
	case p.accept("reject"):
		s = p.reject()
	case t.is("snat", "dnat", "masquerade", "redirect"):
		s = p.nat()
	case p.accept("queue"):
		s = p.queue()
	case t.is("add", "update", "delete", "meter"), t.is("set") && second.is("add", "update", "delete"), t.is("flow") && second.is("table"):
		s = p.setUpdate()
	case p.accept("flow"):
		p.expect("add", "offload")
		if p.peek().kind != reference {
			p.unexpected("@flowtable")
		}
		name := p.next()
		name.kind = word
		s = &objectUse{"flowtable", &expr{at: name}}
	case p.accept("notrack"):
		s = notrack{}
	case p.accept("synproxy"):
		options := &described{kind: "synproxy", lines: make([][]token, 1)}
		for p.peek().is("mss", "wscale", "timestamp", "sack-perm") {
			if option := p.next(); option.is("mss", "wscale") {
				options.lines[0] = append(options.lines[0], option, p.literal("a number"))
			} else {
				options.lines[0] = append(options.lines[0], option)
			}
		}
		s = options
	case t.is("dup", "fwd", "tproxy"):
		s = p.forwarding()
	case t.is("reset") && second.is("tcp"):
		p.next()
		s = &assignment{target: p.operand(selectors), value: &expr{at: t}}
	case p.accept("xt"):
		s = &hidden{p.expect("match", "target", "watcher").text, p.literal("the name of an extension")}
	default:
		return nil, false
	}
	return s, true
}

// A verdict is accept, drop, continue, return, jump or goto.
type verdict struct {
	at, target token
	body       []*rule // in place of a target
}

// verdict reads one, or returns nil if none comes next.
func (p *parser) verdict() *verdict {
	if !p.peek().is("accept", "drop", "continue", "return", "jump", "goto") {
		return nil
	}
	v := &verdict{at: p.next()}
	if t := p.table; v.at.is("jump", "goto") && p.peek().is("{") && t != nil {
		lines := p.lines
		p.block(func() { v.body = append(v.body, p.rule(t)) })
		p.lines = lines
	} else if v.at.is("jump", "goto") {
		v.target = p.name("a chain")
	}
	return v
}

func (v *verdict) lower(b *builder) {
	switch v.at.text {
	case "accept":
		b.decide(model.Verdict{Kind: model.Accept})
	case "drop":
		b.decide(model.Verdict{Kind: model.Drop})
	case "return":
		b.rule.Action = model.Return
	case "jump", "goto":
		b.rule.Action = map[string]model.Action{"jump": model.Jump, "goto": model.Goto}[v.at.text]
		if v.target.line == nil {
			b.rule.Target = b.anonymous("block", false)
			b.fill(b.rule.Target, v.body)
			return
		}
		if b.rule.Target = b.chains[v.target.text]; b.rule.Target == nil {
			fail(v.target, "check the spelling, or declare the chain in this table", "there is no chain "+v.target.text+" in the table "+b.table.family+" "+b.table.name)
		} else if b.rule.Target.Base != nil {
			fail(v.target, "jump to a chain without a hook", "a rule cannot jump to the base chain "+v.target.text)
		}
	}
}

type notrack struct{}

func (notrack) lower(b *builder) { b.add(netfilter.NoTrack) }

// hidden is an extension of iptables, whose options nft does not show.
type hidden struct {
	kind string
	name token
}

func (h *hidden) lower(b *builder) {
	if h.kind == "match" && h.name.text == "comment" {
		return
	}
	text := "xt " + h.kind + " " + h.name.text
	b.warnings.Add(*h.name.line, "xt", "nft does not show the options of "+text+", so a change in them cannot be seen; compare the output of iptables-save instead")
	b.table.noted = append(b.table.noted, model.Aside{
		Topic: "options that nft does not show", Source: *h.name.line, Hidden: true,
		Reason: "nft does not show the options of " + text + ", so they may differ; compare the output of iptables-save instead",
	})
	name := model.Name("xt", model.Argument{Key: h.name.text})
	if h.kind == "match" {
		b.rule.Require(&model.Condition{Name: name, Text: text, Metered: true, Position: b.rule.Source, Sees: model.Headers | model.Fields(model.Mark)})
	} else {
		b.handOver(func(branch *builder) { netfilter.Handover(branch.rule, name, text) })
	}
}

// handOver lowers a statement that may keep the packet. If it does not, the rest of the rule follows.
func (b *builder) handOver(end func(*builder)) {
	if len(b.rest) == 0 {
		end(b)
		return
	}
	first := b.anonymous("handover", false)
	branch := b.branch(b.at)
	end(branch)
	branch.addTo(first)
	b.callThenGoOn(first)
}

// callThenGoOn ends the rule with a call to a chain, after which the rest of its statements follow.
func (b *builder) callThenGoOn(c *model.Chain) {
	if b.rule.Action, b.rule.Target = model.Jump, c; len(b.rest) == 0 {
		return
	}
	b.rule.Target = b.anonymous("sequence", true)
	call := b.branch(b.at)
	call.rule.Action, call.rule.Target = model.Jump, c
	call.addTo(b.rule.Target)
	b.branch(b.at, b.rest...).addTo(b.rule.Target)
	b.rest = nil
}

// words spells a statement for people.
func words(parts ...string) string {
	return strings.Join(strings.Fields(strings.Join(parts, " ")), " ")
}
