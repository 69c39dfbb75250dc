package nftables

import (
	"math"
	"slices"
	"strconv"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

type log struct {
	netfilter.Log
	text string
}

// logFlags gives the names that iptables has for the flags.
var logFlags = map[string][]string{
	"skuid": {"uid"}, "ether": {"macdecode"}, "all": {"tcp-sequence", "tcp-options", "ip-options", "uid", "macdecode"},
}

func (p *parser) log() *log {
	l := &log{Log: netfilter.Log{Level: netfilter.UsualLogLevel}, text: "log"}
	// A placeholder in a number makes another log, as one in the prefix does.
	number := func(option string, limit uint64) uint64 {
		if t := p.peek(); t.kind == placeholder {
			l.Prefix, l.text = l.Prefix+" "+option+" "+t.text, words(l.text, option, p.next().text)
			return 0
		}
		n := p.number(option, limit)
		l.text = words(l.text, option, strconv.FormatUint(n, 10))
		return n
	}
	for {
		switch t := p.peek(); {
		case p.accept("prefix"):
			prefix := p.interpolate(p.literal("a prefix").text)
			l.Prefix, l.text = prefix+l.Prefix, l.text+` prefix "`+prefix+`"`
		case p.accept("group"):
			l.Netlink, l.Group = true, number(t.text, math.MaxUint16)
		case p.accept("snaplen"):
			l.Snaplen = number(t.text, math.MaxUint32)
		case p.accept("queue-threshold"):
			l.Threshold = number(t.text, math.MaxUint16)
		case p.accept("level"):
			level, named := netfilter.LogLevels[p.peek().text]
			if named {
				l.Level, l.text = level, words(l.text, "level", p.next().text)
			} else {
				l.Level = number(t.text, 7)
			}
		case p.accept("flags"):
			flag := p.expect("tcp", "ip", "skuid", "ether", "all").text
			l.Flags, l.text = append(l.Flags, logFlags[flag]...), words(l.text, "flags", flag)
			if logFlags[flag] == nil {
				for _, option := range p.flags("options", "sequence") {
					l.Flags, l.text = append(l.Flags, flag+"-"+option), words(l.text, option)
				}
			}
		default:
			return l
		}
	}
}

func (l *log) lower(b *builder) { b.add(l.Effect(l.text)) }

type reject struct {
	with string // icmp, icmpv6, icmpx, tcp or empty
	code *expr
}

func (p *parser) reject() *reject {
	r := &reject{}
	if !p.accept("with") {
		return r
	}
	if r.with = p.expect("icmp", "icmpv6", "icmpx", "tcp").text; r.with == "tcp" {
		p.expect("reset")
		return r
	}
	p.skip(ledger.Optional, "type")
	r.code = p.operand(constants)
	return r
}

func (r *reject) lower(b *builder) {
	needs := map[string]model.Expr{
		"icmp": b.isFamily(model.IPv4), "icmpv6": b.isFamily(model.IPv6), "tcp": model.And(b.isIP(), model.Is(model.Proto, model.ProtoTCP)),
	}[r.with]
	if needs != nil && (r.with != "tcp" || b.protocol != model.ProtoTCP) {
		b.requireFirst(needs)
	}
	verdict := model.Verdict{Kind: model.Reject, Detail: map[bool]string{true: "tcp-reset", false: "port-unreachable"}[r.with == "tcp"]}
	if r.code != nil {
		t := datatypes[r.with+"code"]
		code, known := b.constant(t, r.code)
		number := code.Lo.Lo
		if r.with == "icmpx" {
			number = [...][4]uint64{model.IPv4: {0, 3, 1, 13}, model.IPv6: {0, 4, 3, 1}}[b.ipFamily()][number&3]
		}
		if verdict.Detail = netfilter.RejectCodes[b.ipFamily()][number]; !known {
			b.warnOfValue(t, r.code)
			verdict.Detail = r.code.String()
		} else if verdict.Detail == "" {
			verdict.Detail = "code " + strconv.FormatUint(number, 10)
		}
	}
	if b.family > model.IPv6 {
		verdict = model.Verdict{Kind: model.Drop} // there is no answer to such a frame
	}
	b.decide(verdict)
}

type queue struct {
	numbers *expr
	flags   []string
}

func (p *parser) queue() *queue {
	q := &queue{}
	for {
		switch {
		case p.accept("num", "to"):
			q.numbers = p.expression(selectors)
		case p.skip(ledger.Optional, "flags"), p.peek().is("bypass", "fanout"):
			q.flags = append(q.flags, p.flags("bypass", "fanout")...)
		default:
			return q
		}
	}
}

func (q *queue) lower(b *builder) {
	b.withValue(q.numbers, func(b *builder, numbers *expr) {
		word := "0"
		if numbers != nil {
			word, _ = b.valueWord(operand{datatype: integer(16)}, numbers)
		}
		b.decide(netfilter.Queue(word, slices.Contains(q.flags, "bypass"), slices.Contains(q.flags, "fanout")))
	})
}
