package nftables

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

type exprKind uint8

const (
	literalExpr  exprKind = iota // at is its token
	selectorExpr                 // reads the packet; words name it
	namedSetExpr                 // at is its token
	setExpr                      // elements in braces
	wildcardExpr                 // the element that stands for all others
	binaryExpr                   // words has the operator
	prefixExpr                   // address/length, or flags/mask
	rangeExpr
	concatExpr
	listExpr // flags with commas between
	mapExpr  // a key and a set to look it up in
)

// An expr is an expression as it is written.
type expr struct {
	kind     exprKind
	at       token
	words    []string
	operands []*expr
	elements []*element
}

// An element is an entry of a set or a map.
type element struct {
	key, data *expr
	verdict   *verdict // in place of data
	timeout   time.Duration
	meters    []meter
}

// String spells the expression in one way, whatever its spaces and brackets were.
func (e *expr) String() string {
	parts := make([]string, len(e.operands))
	for i, operand := range e.operands {
		if parts[i] = operand.String(); operand.kind == binaryExpr {
			parts[i] = "(" + parts[i] + ")"
		}
	}
	switch e.kind {
	case selectorExpr:
		return strings.Join(slices.Concat(e.words[:1], parts, e.words[1:]), " ")
	case namedSetExpr:
		return "@" + e.at.text
	case setExpr:
		for _, element := range e.elements {
			if parts = append(parts, element.key.String()); element.data != nil {
				parts[len(parts)-1] += " : " + element.data.String()
			}
		}
		return "{ " + strings.Join(parts, ", ") + " }"
	case binaryExpr:
		return strings.Join(parts, " "+e.words[0]+" ")
	case literalExpr, wildcardExpr:
		return e.at.text
	}
	return strings.Join(parts, map[exprKind]string{prefixExpr: "/", rangeExpr: "-", concatExpr: " . ", listExpr: ",", mapExpr: " map "}[e.kind])
}

// parts returns the members of a concatenation, or e alone.
func (e *expr) parts() []*expr {
	if e.kind == concatExpr {
		return e.operands
	}
	return []*expr{e}
}

// find returns the first expression in e, apart from its sets, that passes a test.
func (e *expr) find(test func(*expr) bool) *expr {
	if test(e) {
		return e
	}
	for _, operand := range e.operands {
		if found := operand.find(test); found != nil {
			return found
		}
	}
	return nil
}

func (e *expr) isConstant() bool {
	return e.find(func(e *expr) bool { return e.kind == selectorExpr }) == nil
}

// A mode tells whether a word such as "ip" or "mark" starts a selector, or is a constant.
type mode bool

const (
	constants mode = false
	selectors mode = true
)

// operators holds the spellings of the binary operators, the loosest first.
var operators = []map[string]string{
	{"|": "|", "or": "|"}, {"^": "^", "xor": "^"}, {"&": "&", "and": "&"}, {"<<": "<<", "lshift": "<<", ">>": ">>", "rshift": ">>"},
}

// expression reads a concatenation, which a map may follow.
func (p *parser) expression(m mode) *expr {
	e := p.sequence(concatExpr, ".", func() *expr { return p.interval(m) })
	if m == selectors && p.accept("map") {
		return &expr{kind: mapExpr, at: e.at, operands: []*expr{e, p.setOperand()}}
	}
	return e
}

// sequence reads operands with a sign between. One alone stands for itself.
func (p *parser) sequence(kind exprKind, sign string, read func() *expr) *expr {
	first := read()
	if !p.peek().is(sign) {
		return first
	}
	e := &expr{kind: kind, at: first.at, operands: []*expr{first}}
	for p.accept(sign) {
		if e.operands = append(e.operands, read()); sign == "." && len(e.operands) > model.MaxSteps {
			fail(first.at, "split the rule", "the concatenation has more than 1000 parts")
		}
	}
	return e
}

func (p *parser) interval(m mode) *expr {
	e := p.binary(m, 0)
	if p.peek().is("/") && !p.peekAt(1).is("(") && (p.peekAt(1).kind != word || isDigit(p.peekAt(1).text[0])) {
		p.next()
		return &expr{kind: prefixExpr, at: e.at, operands: []*expr{e, p.operand(constants)}}
	} else if p.accept("-") {
		return &expr{kind: rangeExpr, at: e.at, operands: []*expr{e, p.binary(m, 0)}}
	}
	return e
}

func (p *parser) binary(m mode, level int) *expr {
	if level == len(operators) {
		return p.operand(m)
	}
	e, depth := p.binary(m, level+1), p.depth
	for t := p.peek(); t.kind != quoted && operators[level][t.text] != ""; t = p.peek() {
		p.enter(p.next())
		e = &expr{kind: binaryExpr, at: e.at, words: []string{operators[level][t.text]}, operands: []*expr{e, p.binary(m, level+1)}}
	}
	p.depth = depth
	return e
}

func (p *parser) operand(m mode) *expr {
	t := p.peek()
	if m == selectors {
		if e := p.selector(); e != nil {
			return e
		}
	}
	switch {
	case p.accept("("):
		p.enter(t)
		e := p.binary(m, 0)
		p.expect(")")
		p.depth--
		return e
	case t.is("{"), t.kind == reference:
		return p.setOperand()
	case p.accept("*"):
		return &expr{kind: wildcardExpr, at: t}
	}
	return &expr{kind: literalExpr, at: p.literal("a value")}
}

// setOperand reads @name or elements in braces.
func (p *parser) setOperand() *expr {
	t := p.peek()
	if t.kind == reference {
		if p.table != nil {
			p.table.uses[[2]string{"lookup", t.text}]++
		}
		return &expr{kind: namedSetExpr, at: p.next()}
	} else if !t.is("{") {
		p.unexpected("@name or {")
	}
	return &expr{kind: setExpr, at: t, elements: p.elements()}
}

// elements reads what is in braces, or one element. Sets within the set are taken apart.
func (p *parser) elements() []*element {
	if !p.peek().is("{") {
		return []*element{{key: p.expression(constants)}}
	}
	// A set keeps the lines of its elements itself.
	lines := p.lines
	p.lines = nil
	p.enter(p.next())
	var elements []*element
	for p.skipBlankLines(); !p.accept("}"); p.skipBlankLines() {
		e := p.element(p.expression(constants))
		if p.accept(":") {
			if e.verdict = p.verdict(); e.verdict == nil {
				e.data = p.expression(constants)
			}
		}
		elements, p.lines = p.flatten(elements, e), p.lines[:0]
		if p.skipBlankLines(); !p.accept(",") && !p.peek().is("}") {
			p.unexpected("a comma or }")
		}
	}
	p.depth, p.lines = p.depth-1, lines
	return elements
}

// flatten adds an element, or one for each member of the sets that it is made of.
func (p *parser) flatten(elements []*element, e *element) []*element {
	parts := e.key.parts()
	at := slices.IndexFunc(parts, func(part *expr) bool { return part.kind == setExpr })
	if at < 0 {
		return append(elements, e)
	}
	p.splice(e.key.at, nil)
	for _, member := range parts[at].elements {
		p.spliced++
		one := *member
		if e.data != nil || e.verdict != nil {
			one.data, one.verdict = e.data, e.verdict
		}
		if len(parts) > 1 {
			one.key = &expr{kind: concatExpr, at: member.key.at, operands: slices.Concat(parts[:at], member.key.parts(), parts[at+1:])}
		}
		elements = p.flatten(elements, &one)
	}
	return elements
}

// element reads the options that follow a key.
func (p *parser) element(key *expr) *element {
	e := &element{key: key}
	for {
		switch t := p.peek(); {
		case p.accept("timeout"):
			e.timeout = p.duration()
		case p.skipSetting(ledger.Comment, "comment"), p.skipSetting("it tells how long the element had left when it was listed", "expires"):
		case t.is("counter", "last"):
			p.statement()
		case t.is("limit", "quota", "ct"):
			m, ok := p.statement().(meter)
			if !ok {
				fail(t, "an element can have a counter, a limit, a quota or ct count", "an element cannot have this statement")
			}
			e.meters = append(e.meters, m)
		default:
			return e
		}
	}
}

func (p *parser) duration() time.Duration {
	t := p.literal("a time such as 30s")
	d, ok := parseDuration(t.text)
	if !ok && t.text != "never" {
		fail(t, "write a time such as 1h30m or 10s", "bad time "+t.String())
	}
	return d
}

// selector reads what a rule can ask of a packet, or returns nil if none comes next.
func (p *parser) selector() *expr {
	t := p.peek()
	e := &expr{kind: selectorExpr, at: t}
	take := func(choices ...string) { e.words = append(e.words, p.expect(choices...).text) }
	takeNumber := func(what string, limit uint64) {
		e.words = append(e.words, strconv.FormatUint(p.number(what, limit), 10))
	}
	takeOption := func(name string) {
		if p.peek().is(name) {
			take(name)
			takeNumber(name, 1<<32-1)
		}
	}
	takeBits := func() {
		for _, what := range []string{"offset", "length"} {
			p.expect(",")
			takeNumber(what, 1<<16)
		}
	}
	switch {
	case t.kind == reference && p.peekAt(1).is(",") && slices.Contains([]string{"ll", "nh", "th", "ih"}, t.text):
		e.words = []string{"@", p.next().text}
		takeBits()
	case t.kind != word:
		return nil
	case t.is("fib"):
		take("fib")
		for more := true; more; more = p.accept(".") {
			take(fibSelectors...)
		}
		take("oif", "oifname", "type", "check")
	case t.is("numgen", "jhash", "symhash"):
		if take(t.text); t.is("numgen") {
			take("inc", "random")
		} else if t.is("jhash") {
			p.enter(t)
			e.operands = []*expr{p.expression(selectors)}
			p.depth--
		}
		take("mod")
		takeNumber("modulus", 1<<32-1)
		takeOption("seed")
		takeOption("offset")
	case t.is("vxlan", "geneve", "gretap", "gre") && kindOfPhrase(t.text+" "+p.peekAt(1).text) == unknownPhrase:
		p.enter(p.next())
		if e.words, e.operands = []string{t.text}, []*expr{p.selector()}; e.operands[0] == nil {
			p.unexpected("a field of the inner packet")
		}
		p.depth--
	case t.is("tcp", "dccp") && p.peekAt(1).is("option") && kindOfPhrase(t.text+" option "+p.peekAt(2).text) == unknownPhrase:
		e.words = []string{p.next().text, p.next().text}
		if raw := p.peek(); raw.kind == reference {
			e.words = append(e.words, p.next().text)
			takeBits()
		} else {
			takeNumber("option", 255)
		}
	default:
		return p.phrase(e)
	}
	return e
}

// phrase reads the longest selector of the vocabulary that comes next.
func (p *parser) phrase(e *expr) *expr {
	phrase := e.at.text
	if kindOfPhrase("meta "+phrase) == wholePhrase && !slices.Contains(qualifiedMeta, phrase) && kindOfPhrase(phrase+" "+p.peekAt(1).text) == unknownPhrase {
		phrase = "meta " + phrase
	} else if kindOfPhrase(phrase) == unknownPhrase || kindOfPhrase(phrase) == partPhrase && !p.peekAt(1).isLiteral() {
		return nil
	}
	p.next()
	if e.at.is("meta") && !slices.Contains(qualifiedMeta, p.peek().text) {
		p.discard(ledger.Optional, e.at)
	}
	var numbers []string
	for t := p.peek(); t.kind == word && kindOfPhrase(phrase+" "+t.text) != unknownPhrase || t.is("spnum") && strings.HasPrefix(phrase, "ipsec"); t = p.peek() {
		if p.next(); t.is("spnum", "level") {
			numbers = []string{strconv.FormatUint(p.number(t.text, 255), 10)}
		}
		if !t.is("spnum") {
			phrase += " " + t.text
		}
	}
	if kindOfPhrase(phrase) != wholePhrase {
		fail(p.peek(), "see nft(8) for what may follow "+phrase, p.peek().String()+" is not known after "+phrase)
	}
	e.words = append([]string{phrase}, slices.DeleteFunc(numbers, func(n string) bool { return n == "0" })...)
	return e
}
