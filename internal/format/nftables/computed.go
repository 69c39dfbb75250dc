package nftables

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// rawBits returns @base,offset,length. The ports are the only fields that it is known to stand for.
func (b *builder) rawBits(e *expr) operand {
	base, place := e.words[1], e.words[2]+"+"+e.words[3]
	if port, ok := map[string]string{"0+16": "sport", "16+16": "dport"}[place]; ok && base == "th" {
		p, _ := b.modelled(base, port, nil)
		return operand{Property: p, datatype: datatypes["port"]}
	}
	present := b.hasHeader(map[string]string{"ll": "ether", "th": "th", "ih": "th"}[base])
	c := &model.Condition{
		Name: model.Name(base, model.Argument{Key: place}), Text: "@" + strings.Join(e.words[1:], ","), Reads: netfilter.BytesStore,
		Sees: map[string]model.FieldSet{"th": model.Headers, "nh": model.Headers | model.Fields(model.TTL), "ll": model.Headers | model.Fields(model.TTL, model.MAC)}[base],
	}
	width, _ := strconv.Atoi(e.words[3])
	if width == 0 {
		fail(e.at, "give a length of at least 1", "this reads no bits")
	} else if width > 128 {
		return named(c, present)
	}
	return operand{Property: netfilter.Measure(c, width).When(present), datatype: integer(width)}
}

func (b *builder) fib(e *expr) operand {
	given, result := e.words[1:len(e.words)-1], e.words[len(e.words)-1]
	selectors := slices.DeleteFunc(slices.Clone(fibSelectors), func(s string) bool { return !slices.Contains(given, s) })
	if result == "type" {
		return operand{Property: netfilter.AddressType(selectors...).When(b.isIP()), datatype: datatypes["addrtype"]}
	}
	// Without a route, the interface is 0 or has the empty name.
	route := netfilter.Route(selectors...)
	where := netfilter.Measure(&model.Condition{
		Name: route.Name + ".oif", Text: "the interface of " + route.Text, Sees: route.Sees, Values: model.Range{Lo: model.Number(1), Hi: model.Ones(128)},
		Spell: func(v model.Value) string {
			bytes := v.Bytes()
			name, _, _ := strings.Cut(string(bytes[:]), "\x00")
			return name
		},
	}, 128)
	p := netfilter.Either(route, where, netfilter.Constant(0, 128)).When(b.isIP())
	return operand{Property: p, datatype: &datatype{what: "interface", width: 128, nameless: true, hostKnows: "interface index", parse: parseRouteInterface}}
}

func parseRouteInterface(s string) (model.Range, bool) {
	switch s {
	case "0", "", "missing":
		return model.Range{}, true
	case "exists":
		return model.Range{Lo: model.Number(1), Hi: model.Ones(128)}, true
	}
	if _, isNumber := parseNumber(s); isNumber {
		return parseInterfaceIndex(s)
	}
	return parseInterface(s)
}

// draw returns a counter, a random number or a hash.
func (b *builder) draw(e *expr) operand {
	number := func(name string) (n uint64) {
		if i := slices.Index(e.words, name); i >= 0 {
			n, _ = strconv.ParseUint(e.words[i+1], 10, 32)
		}
		return n
	}
	modulus, offset := number("mod"), number("offset")
	if modulus == 0 {
		fail(e.at, "write a number from 1 up after mod", "the modulus is 0")
	} else if e.words[0] == "numgen" || modulus == 1 {
		if modulus == 1 {
			b.ledger.Inert(ledger.Span{Source: *e.at.line, From: e.at.offset, To: strings.Index(e.at.line.Text, " mod ")}, "with one value there is nothing to draw")
		}
		return operand{Property: b.meter(e.String()).Draw(e.words[1], modulus, offset), datatype: integer(32)}
	}
	c := &model.Condition{Text: e.String(), Values: model.Span(offset, offset+modulus-1), Sees: model.Headers}
	var key netfilter.Key
	if len(e.operands) > 0 {
		key = keyOf(b.operands(e.operands[0]))
		// Without a seed, the kernel draws one for each rule.
		if c.Sees, c.Metered = key.Sees(), number("seed") == 0; c.Metered {
			c.Position = b.rule.Source
		}
	}
	c.Name = model.Name(e.words[0], model.Argument{Key: key.Word(), Values: []string{netfilter.Span(offset, offset+modulus-1), strconv.FormatUint(number("seed"), 10)}})
	return operand{Property: netfilter.Measure(c, 32).When(key.Present()), datatype: integer(32)}
}
