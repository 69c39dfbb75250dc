package nftables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A match compares something of the packet with a constant or a set.
type match struct {
	left, right *expr
	operator    string // empty if none is written
	at          token  // the operator
}

var comparisons = map[string]string{
	"==": "==", "eq": "==", "!=": "!=", "ne": "!=", "<": "<", "lt": "<", ">": ">", "gt": ">", "<=": "<=", "le": "<=", ">=": ">=", "ge": ">=", "!": "!", "not": "!",
}

func (p *parser) match(left *expr) *match {
	m := &match{left: left}
	if t := p.peek(); t.kind != quoted && comparisons[t.text] != "" {
		m.operator, m.at = comparisons[t.text], p.next()
	}
	flags := func() *expr { return p.sequence(listExpr, ",", func() *expr { return p.expression(constants) }) }
	var bits, mask []*expr
	if m.right = flags(); p.accept("/") {
		bits, mask = []*expr{m.right}, []*expr{flags()}
	} else if i := slices.IndexFunc(m.right.operands, func(e *expr) bool { return e.kind == prefixExpr }); i >= 0 && m.right.kind == listExpr {
		// In 1,2 / 1,2 the middle looks like a prefix.
		list := m.right.operands
		bits, mask = slices.Concat(list[:i], list[i].operands[:1]), slices.Concat(list[i].operands[1:], list[i+1:])
	}
	if bits != nil {
		m.right = &expr{kind: prefixExpr, at: m.right.at, operands: []*expr{listOf(bits), listOf(mask)}}
	}
	return m
}

func listOf(items []*expr) *expr {
	if len(items) == 1 {
		return items[0]
	}
	return &expr{kind: listExpr, at: items[0].at, operands: items}
}

func (m *match) lower(b *builder) {
	operands := b.operands(m.left)
	b.rule.Require(keyOf(operands).Present())
	o, right := operands[0], m.right
	var test model.Expr
	switch isPlain := right.kind == literalExpr || right.kind == listExpr || right.kind == binaryExpr; {
	case m.operator == "!" || m.operator == "" && o.bitmask && isPlain && m.left.kind == selectorExpr:
		test = b.ifKnown(o, right, "any of ", func(r model.Range) model.Expr { return model.NegatedIf(true, o.Fits(model.Pattern{Mask: r.Lo})) })
	case strings.ContainsAny(m.operator, "<>"):
		o.needNumbers(right.at)
		test = b.ifKnown(o, right, m.operator+" ", func(r model.Range) model.Expr {
			atMost, atLeast := o.In(model.Range{Hi: r.Hi}), o.In(model.Range{Lo: r.Lo, Hi: model.Ones(128)})
			return map[string]model.Expr{"<=": atMost, ">=": atLeast, ">": model.NegatedIf(true, atMost), "<": model.NegatedIf(true, atLeast)}[m.operator]
		})
	case right.kind == namedSetExpr || right.kind == setExpr:
		test = b.member(operands, right, m.operator == "!=")
	default:
		test = b.hasKey(operands, right)
	}
	if r, known := o.read(right.at.text); known && o.Word() == "proto" && right.kind == literalExpr && (m.operator == "" || m.operator == "==") {
		b.protocol = r.Lo.Lo
	}
	if m.operator == "==" && (!o.bitmask || m.left.kind != selectorExpr) {
		b.ledger.Inert(m.at.span(), ledger.Optional)
	}
	if o.bitmask && m.operator != "" && model.IsNever(test) && right.kind == binaryExpr {
		b.discardValue(right, "no packet has several of these at once")
	}
	if m.asksForInnerTag() && b.tags == 0 && b.family <= model.IPv6 {
		// Newer kernels find IP behind a second tag, so that other rules take the frame for a packet of this family.
		test = model.And(b.tagged(), fact("vlan:second", "the frame", "has no second VLAN tag", "has a second VLAN tag"))
	}
	b.rule.Require(model.NegatedIf(strings.HasPrefix(m.operator, "!"), test))
	if m.asksForInnerTag() {
		b.tags++
	}
}

// asksForInnerTag reports whether the match is "vlan type 8021q" or the like, after which nft reads the next header.
func (m *match) asksForInnerTag() bool {
	if m.left.kind != selectorExpr || m.left.words[0] != "vlan type" || m.operator != "" && m.operator != "==" {
		return false
	}
	r, known := datatypes["ethertype"].read(m.right.at.text)
	return known && m.right.kind == literalExpr && slices.Contains(tagTypes, r.Lo.Lo)
}

func keyOf(operands []operand) netfilter.Key {
	key := make(netfilter.Key, len(operands))
	for i, o := range operands {
		key[i] = o.Property
	}
	return key
}

// operands returns the parts of a concatenation, or the one operand that e is.
func (b *builder) operands(e *expr) []operand {
	var operands []operand
	for _, part := range e.parts() {
		operands = append(operands, b.operand(part))
	}
	return operands
}

// nameOfConstant spells a constant so that it does not pass for a property.
func nameOfConstant(e *expr) string {
	if _, isField := packetexpr.Field(e.String()); isField || shared["ip "+e.String()].Name != "" {
		return "the-word-" + e.String()
	}
	return e.String()
}

func (b *builder) operand(e *expr) operand {
	switch {
	case e.kind == selectorExpr:
		o := b.selector(e)
		if !o.Reads.IsNone() {
			b.reads = append(b.reads, o.Reads)
		}
		return o
	case e.isConstant():
		return operand{Property: netfilter.Property{Name: nameOfConstant(e), Present: model.Always}, datatype: datatypes["text"], constant: e}
	case e.kind != binaryExpr:
		fail(e.at, "put the map into a statement of its own that sets a mark", "this cannot be compared or looked up")
	}
	left, right := e.operands[0], e.operands[1]
	operator := e.words[0]
	if left.isConstant() && len(operator) == 1 {
		left, right = right, left
	}
	o := b.operand(left)
	o.needNumbers(e.at)
	if o.byName != nil && right.isConstant() && operator == "&" {
		return o // "ct label & x == x" asks what "ct label x" does
	}
	if right.isConstant() && o.constant == nil && o.byName == nil {
		t := map[bool]*datatype{true: o.datatype, false: integer(7)}[len(operator) == 1]
		if r, known := b.constant(t, right); known {
			o.Property = applied(o.Property, operator, r.Lo)
			return o
		}
	}
	// Two properties, or one and a placeholder, make a third that is known by its spelling.
	key := keyOf([]operand{o, b.operand(right)})
	c := &model.Condition{Name: model.Name("computed", model.Argument{Values: []string{key[0].Word(), operator, key[1].Word()}}), Text: e.String(), Sees: key.Sees(), Reads: netfilter.BytesStore}
	if o.byName != nil || o.constant != nil {
		return named(c, key.Present())
	}
	c.Spell = o.spell
	return operand{Property: netfilter.Measure(c, max(o.Width, key[1].Width)).When(key.Present()), datatype: o.datatype}
}

// needNumbers fails for interfaces. The model knows them by name, which tells neither the order nor the bits of their indices.
func (t *datatype) needNumbers(at token) {
	if t.nameless && t.width == 128 {
		fail(at, "list the names in braces, or write a prefix as in eth*", "interfaces cannot be ordered or computed with")
	}
}

// applied returns a property after an operator with a constant on its right.
func applied(p netfilter.Property, operator string, v model.Value) netfilter.Property {
	all := model.Ones(128)
	switch operator {
	case "&":
		return p.Bitwise(v, model.Value{})
	case "|":
		return p.Bitwise(all.AndNot(v), v)
	case "^":
		return p.Bitwise(all, v)
	case ">>":
		return p.Shifted(int(v.Lo), p.Width)
	}
	return p.Shifted(-int(v.Lo), max(p.Width, 32))
}

// constant returns the values that an expression stands for. It fails if only the host knows them.
func (b *builder) constant(t *datatype, e *expr) (r model.Range, known bool) {
	if e.kind == literalExpr {
		r, known = t.read(e.at.text)
		_, isAddress := parseAddress(e.at.text)
		switch {
		case e.at.hasNoValue():
			return r, false
		case known, t.hostKnows != "" && (t.nameless || names.IsName(e.at.text)):
		case isAddress && t.hostKnows == "host name":
			fail(e.at, "use ip for IPv4 addresses and ip6 for IPv6 addresses", e.at.text+" is no "+t.what)
		default:
			fail(e.at, t.advice(), "bad "+t.what+" "+e.at.String())
		}
		return r, known
	}
	if e.kind == setExpr && len(e.elements) == 1 && e.elements[0].data == nil {
		return b.constant(t, e.elements[0].key)
	} else if !slices.Contains([]exprKind{binaryExpr, prefixExpr, rangeExpr, listExpr}, e.kind) || e.kind == listExpr && !t.bitmask {
		fail(e.at, "write one value here; a list of values goes in braces", "expected a "+t.what+", but found "+e.String())
	}
	t.needNumbers(e.at)
	values := make([]model.Range, len(e.operands))
	for i, operand := range e.operands {
		own := t
		if i > 0 && (e.kind == prefixExpr || e.kind == binaryExpr && len(e.words[0]) > 1) {
			own = integer(8)
		}
		if values[i], known = b.constant(own, operand); !known {
			return r, false
		}
	}
	left, right := values[0].Lo, values[len(values)-1]
	switch {
	case e.kind == rangeExpr && left.Compare(right.Hi) > 0 && t != datatypes["hour"]:
		fail(e.at, "put the lower end first", "the range "+e.String()+" is reversed")
	case e.kind == rangeExpr:
		return model.Range{Lo: left, Hi: right.Hi}, true
	case e.kind == prefixExpr && right.Lo.Lo > uint64(t.width):
		fail(e.operands[1].at, "the "+t.what+" has fewer bits", "bad prefix length "+e.operands[1].at.String())
	case e.kind == prefixExpr:
		return model.Block(left, t.width-int(right.Lo.Lo)), true
	case e.kind == listExpr:
		for _, v := range values {
			left = left.Or(v.Lo)
		}
	default:
		n := int(min(right.Lo.Lo, 128))
		left = map[string]model.Value{"&": left.And(right.Lo), "|": left.Or(right.Lo), "^": left.Xor(right.Lo), ">>": left.Right(n), "<<": left.Left(n)}[e.words[0]]
	}
	return model.Block(left.And(model.Ones(t.width)), 0), true
}

// ifKnown returns the test for a constant or, if only the host knows that, a condition named after it.
func (b *builder) ifKnown(o operand, e *expr, relation string, test func(model.Range) model.Expr) model.Expr {
	if o.byName != nil || o.constant != nil && relation != "" {
		name := e.String()
		if n, isNumber := parseNumber(name); isNumber && n.Hi == 0 {
			name = netfilter.Span(n.Lo, n.Lo)
		}
		return netfilter.Variant(b.conditionOf(o), relation+name)
	}
	if r, known := b.constant(o.datatype, e); known {
		return test(r)
	}
	return b.warnings.Unresolved(*e.at.line, o.Property, unknownKind(o.datatype, e), relation+e.String())
}

func (b *builder) conditionOf(o operand) *model.Condition {
	if o.byName != nil {
		return o.byName
	}
	return &model.Condition{Name: model.Name("constant", model.Argument{Key: o.Name}), Text: o.Name}
}

// unknownKind tells why an expression has no known value.
func unknownKind(t *datatype, e *expr) string {
	if e.find(func(e *expr) bool { return e.at.hasNoValue() }) != nil {
		return "placeholder"
	}
	return t.hostKnows
}

// hasKey returns the test that the operands have the values of a key.
func (b *builder) hasKey(operands []operand, key *expr) model.Expr {
	parts := key.parts()
	switch {
	case key.kind == wildcardExpr:
		return model.Always
	case len(parts) != len(operands) && key.at.hasNoValue():
		all := keyOf(operands)
		return b.warnings.Unresolved(*key.at.line, netfilter.Property{Name: all.Word(), Sees: all.Sees()}, "placeholder", key.String())
	case len(parts) != len(operands):
		fail(key.at, "give one value for each of "+keyOf(operands).Word(), key.String()+" has another number of parts than what it is compared with")
	}
	tests := make([]model.Expr, len(parts))
	for i, part := range parts {
		tests[i] = b.hasValue(operands[i], part)
	}
	return model.And(tests...)
}

func (b *builder) hasValue(o operand, e *expr) model.Expr {
	switch {
	case e.kind == setExpr:
		options := make([]model.Expr, len(e.elements))
		for i, element := range e.elements {
			options[i] = b.hasValue(o, element.key)
		}
		return model.Or(options...)
	case o.constant != nil:
		return b.constantIn(o, e)
	case e.kind == prefixExpr && o.byName == nil && (o.bitmask || strings.Contains(e.operands[1].at.text, ".") || e.operands[1].kind != literalExpr):
		if mask, known := b.constant(o.datatype, e.operands[1]); known {
			o.Property = o.Bitwise(mask.Lo, model.Value{})
			e = e.operands[0]
		}
	}
	return b.ifKnown(o, e, "", func(r model.Range) model.Expr {
		if r.Lo.Compare(r.Hi) > 0 { // hours that run past midnight
			return o.In(model.Range{Hi: r.Hi}, model.Range{Lo: r.Lo, Hi: model.Ones(128)})
		}
		return o.In(r)
	})
}

// constantIn compares a constant in a concatenation with its part of an element, by the first type that both fit.
func (b *builder) constantIn(o operand, e *expr) model.Expr {
	for _, name := range []string{"port", "protocol", "ip", "ip6", "mac", "ifname"} {
		t := datatypes[name]
		unfit := func(e *expr) bool {
			_, fits := t.read(e.at.text)
			return e.kind == literalExpr && (!fits || e.at.hasNoValue())
		}
		if o.constant.find(unfit) == nil && e.find(unfit) == nil {
			own, _ := b.constant(t, o.constant)
			among, _ := b.constant(t, e)
			return model.NegatedIf(!among.Contains(own.Lo), model.Always)
		}
	}
	return netfilter.Variant(b.conditionOf(o), e.String())
}
