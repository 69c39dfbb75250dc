package cisco

import (
	"math"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// conditions has the number of values of each option that is known, but not modelled.
var conditions = map[string]int{
	"option": 1, "http-method": 1, "tcp-option-length": 1, "nve": 2, "vlan": 1, "routing-type": 1, "mobility-type": 1, "dest-option-type": 1,
	"routing": 0, "mobility": 0, "dest-option": 0, "hbh": 0, "auth": 0, "undetermined-transport": 0,
}

// modelled are the other words that an option starts with, but for the TCP flags.
var modelled = strings.Fields(`log log-input established match-any match-all fragments dscp precedence tos ttl packet-length flow-label
	time-range reflect inactive sequence`)

// actions start the options of IOS XR and NX-OS that test nothing, but do something to the packets of an entry.
var actions = strings.Fields(`set nexthop nexthop1 nexthop2 nexthop3 capture counter icmp-off police redirect set-erspan-dscp set-erspan-gre-proto`)

// fieldNames are the options that name a field. After another word, they may as well be what that word sets.
var fieldNames = strings.Fields("ttl dscp precedence tos flow-label vlan")

func isOption(w word) bool {
	_, isCondition := conditions[w.lower]
	return isCondition || w.is(modelled...) || w.is(actions...) || w.is(names.TCPFlags...)
}

// wholeOption takes an option whose values are not known. They cannot be told from further options, so all up to the next known one belongs to it.
func (l *line) wholeOption() string {
	length := 1
	if l.peek(1).is(fieldNames...) || l.peek(0).is("counter") && len(l.words) > 1 {
		length++
	}
	for length < len(l.words) && !isOption(l.words[length]) {
		length++
	}
	words := (&line{words: l.words[:length]}).rest()
	l.words = l.words[length:]
	return words
}

// option reads one of those that follow the addresses and ports.
func (b *builder) option(l *line, e *extras) {
	at := l.peek(0)
	count, isCondition := conditions[at.lower]
	switch {
	case at.is("log", "log-input"):
		b.log(l, e)
	case b.syntax.isStandard():
		l.fail(at, "a standard list looks at the source alone; use an extended one", "unexpected word "+strconv.Quote(at.text))
	case at.is("established", "match-any", "match-all") || at.is(names.TCPFlags...):
		if e.number != model.ProtoTCP && !e.open {
			l.fail(at, "write tcp as the protocol", "this protocol has no flags")
		} else if e.open {
			e.transport = append(e.transport, model.Is(model.Proto, model.ProtoTCP))
		}
		e.transport = append(e.transport, b.flags(l))
	case l.accept("fragments"):
		e.tests = append(e.tests, model.Is(model.Fragment, 1))
	case l.accept("dscp"):
		value, named := names.DSCP(strings.Replace(l.peek(0).lower, "default", "df", 1))
		e.tests = append(e.tests, netfilter.DSCP.Is(l.value(value, named, "DSCP", 63)))
	case l.accept("precedence"):
		value, named := names.Index(precedences, l.peek(0).lower)
		e.tests = append(e.tests, netfilter.DSCP.Shifted(3, 3).Is(l.value(value, named, "precedence", 7)))
	case l.accept("tos"):
		value, named := servicesOfType[l.peek(0).lower]
		e.tests = append(e.tests, netfilter.Join(netfilter.DSCP, netfilter.ECN).Shifted(1, 4).Is(l.value(value, named, "type of service", 15)))
	case l.accept("flow-label"):
		e.tests = append(e.tests, netfilter.Header("ip6", "flowlabel", 20).Is(l.number("flow label", 1<<20-1)))
	case l.accept("packet-length"):
		e.tests = append(e.tests, b.comparison(l, netfilter.Length, nil))
	case l.accept("ttl"):
		if l.peek(0).is("eq") {
			b.discard(*l, l.peek(0), ledger.Optional)
		}
		if l.peek(0).is(operators...) {
			e.tests = append(e.tests, b.comparison(l, netfilter.Field(model.TTL), nil))
		} else {
			e.tests = append(e.tests, model.Is(model.TTL, l.number("TTL", math.MaxUint8)))
		}
	case l.accept("time-range"):
		// With other times it is another condition.
		name := l.next("the name of a time range").text
		e.tests = append(e.tests, unmodelled(strings.Join(append([]string{"time-range " + name}, b.timeRanges[name]...), ", ")))
	case l.accept("inactive"):
		e.inactive = true
	case l.accept("reflect"):
		words := "reflect " + l.next("the name of a list").text
		if l.accept("timeout") {
			words += " timeout " + l.next("a number of seconds").text
		}
		e.effects = append(e.effects, effect(words))
	case at.is("counter"):
		rest := *l
		l.wholeOption()
		rest.words = rest.words[:len(rest.words)-len(l.words)]
		b.skip(&rest, ledger.Counter)
	case at.is(actions...), at.is("default") && strings.HasPrefix(l.peek(1).lower, "nexthop"):
		e.effects = append(e.effects, effect(l.wholeOption()))
	case isCondition:
		words := l.next("").lower
		for range count {
			words += " " + l.next("a value").lower
		}
		e.tests = append(e.tests, unmodelled(words))
	case e.number == 2 && (at.isNumber() || at.is("dvmrp", "host-query", "host-report", "pim", "trace")):
		e.transport = append(e.transport, unmodelled("igmp "+l.next("").lower))
	case at.startsWithDigit() || at.is(operators...) || at.is("any", "host"):
		l.expectEnd()
	default:
		b.warn(l.Source, "option "+at.lower, "the option "+at.text+" is not known, so it is a condition")
		e.tests = append(e.tests, unmodelled(l.wholeOption()))
		b.hasUnknownOption = true
	}
}

// value takes a word whose value is given if it is a name, and is otherwise a number.
func (l *line) value(given uint64, isName bool, what string, limit uint64) uint64 {
	if !isName {
		return l.number(what, limit)
	}
	l.next("")
	return given
}

func effect(words string) *model.Effect {
	return &model.Effect{Name: unmodelled(words).Name, Text: words}
}

func (b *builder) log(l *line, e *extras) {
	words := l.next("").lower
	for !l.atEnd() && !isOption(l.peek(0)) {
		w := l.next("")
		if level, named := names.Index(logLevels, w.lower); named && b.syntax.isASA() {
			w.text = strconv.FormatUint(level, 10)
		}
		if words += " " + w.text; !b.syntax.isASA() {
			break // IOS takes one word, as a tag
		}
	}
	if b.syntax.isASA() {
		words = strings.TrimSuffix(strings.TrimSuffix(words, " interval 300"), " 6")
	}
	if words != "log default" {
		e.effects = append(e.effects, effect(words))
	}
}

// flags reads a test of TCP flags. Of several plain ones IOS asks for any, and NX-OS for all.
func (b *builder) flags(l *line) model.Expr {
	has := func(bits, mask uint64) model.Expr {
		return model.Fits(model.Flags, model.Number(bits), model.Number(mask))
	}
	if l.accept("established") {
		return model.Not{Expr: has(0, model.ACK|model.RST)}
	}
	signed, needsAll := l.peek(0).is("match-any", "match-all"), b.nxos
	if signed {
		needsAll = l.next("").is("match-all")
	}
	var tests []model.Expr
	var set uint64
	for !l.atEnd() {
		name := l.peek(0).lower
		if signed {
			name = strings.TrimLeft(name, "+-")
		}
		bit, isFlag := names.Index(names.TCPFlags, name)
		if !isFlag {
			break
		} else if l.next("").text[0] == '-' {
			tests = append(tests, has(0, 1<<bit))
		} else {
			tests, set = append(tests, has(1<<bit, 1<<bit)), set|1<<bit
		}
	}
	switch {
	case tests == nil:
		l.fail(l.peek(0), "write flags such as +syn -ack", "a TCP flag should follow")
	case l.accept("tcp-flags-mask"): // it has a one for each flag that does not count
		mask := 63 &^ l.number("mask", 63)
		return has(set&mask, mask)
	case needsAll:
		return model.And(tests...)
	}
	return model.Or(tests...)
}
