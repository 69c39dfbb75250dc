package nftables

import (
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// statementOf reads one line of a file or a block, with read unless it is one that all of them may have.
func (p *parser) statementOf(read func()) {
	switch t := p.peek(); {
	case t.is("define", "redefine", "undefine"):
		p.define()
	case t.is("include"):
		p.include()
		return
	case t.kind == sign && t.text == endOfFile:
		p.next()
		p.includes--
		return
	default:
		read()
	}
	if !p.atEnd() || p.depth == 0 && p.peek().is("}") {
		p.unexpected("the end of the line")
	}
}

// block reads lines between braces, in a scope of their own.
func (p *parser) block(read func()) {
	p.enter(p.expect("{"))
	p.scopes = append(p.scopes, map[string][]token{})
	for p.skipBlankLines(); !p.accept("}"); p.skipBlankLines() {
		if p.peek().kind == endOfInput {
			p.unexpected("}")
		}
		p.statementOf(read)
	}
	p.scopes, p.depth = p.scopes[:len(p.scopes)-1], p.depth-1
}

func (p *parser) enter(at token) {
	const deepest = 200
	if p.depth++; p.depth > deepest {
		fail(at, "write it with fewer levels", "brackets and operators are nested more than 200 deep")
	}
}

// endOfFile is the text of the sign that follows an included file.
const endOfFile = "end of the included file"

func (p *parser) include() {
	p.next()
	at := p.literal("the name of a file")
	if p.peek().kind > endOfLine || at.hasNoValue() {
		fail(at, `write include "FILE" on a line of its own; give a placeholder in it a value with --var`, "bad include")
	}
	p.next()
	files, err := p.options.Include(at.text, at.line.File)
	if inside, ok := errors.AsType[*model.Error](err); ok {
		panic(fault{inside})
	} else if err != nil {
		panic(fault{includeFault(at, err)})
	}
	if len(files) == 0 {
		p.warnings.Add(*at.line, "include "+at.text, "no file fits the include "+at.text+"; if some should, see --root")
	}
	const deepest = 16 // as in nft
	if p.includes++; p.includes > deepest {
		fail(at, "remove one of the includes", "the include "+at.text+" is nested more than 16 deep, or includes itself")
	}
	var tokens []token
	for _, file := range files {
		tokens = append(append(tokens, p.lex(file.Sources())...), token{kind: endOfLine, line: at.line, offset: at.offset})
	}
	p.splice(at, append(tokens, token{kind: sign, text: endOfFile, line: at.line, offset: at.offset}))
}

var objectKinds = []string{"counter", "quota", "limit", "secmark", "synproxy", "flowtable", "tunnel", "ct"}

func (p *parser) command() {
	verb := token{kind: word, text: "add"}
	if p.peek().is("add", "create", "insert", "replace", "delete", "destroy", "flush", "rename") {
		if verb = p.next(); verb.is("add") {
			p.discard(ledger.Optional, verb)
		}
	} else if p.peek().is("list", "reset", "get", "describe") {
		p.discard("the command only prints, or resets counters", p.restOfLine()...)
		return
	}
	what := p.peek()
	switch {
	case verb.is("flush") && p.accept("ruleset"):
		family := p.family("")
		p.noteFlush("ruleset "+family, verb)
		p.tables = slices.DeleteFunc(p.tables, func(t *table) bool {
			isFlushed := family == "" || t.family == family
			if isFlushed {
				p.forgetTable(t)
			}
			return isFlushed
		})
	case verb.is("insert", "replace"), what.is("rule"):
		p.discard(ledger.Optional, p.expect("rule"))
		p.ruleCommand(verb)
	case p.accept("table"):
		p.tableCommand(verb)
	case p.accept("chain"):
		p.chainCommand(verb, p.tableNamed(verb))
	case p.accept("set", "map", "meter"):
		p.setCommand(verb, p.tableNamed(verb))
	case p.accept("element"):
		p.elementCommand(verb, p.tableNamed(verb))
	case what.is(objectKinds...):
		kind := p.objectKind()
		p.objectCommand(verb, kind, p.tableNamed(verb))
	case verb.is("add") && (familiesOf[what.text] != nil || p.find("ip", what.text) != nil):
		p.ruleCommand(verb)
	default:
		advice := "a line starts with table, add, flush, define, include or another command of nft(8)"
		if what.is("nft") {
			advice = "this looks like a shell script; start it with #!/bin/sh, or pass --from shell"
		}
		fail(what, advice, "expected a command, but found "+what.String())
	}
}

// family takes the name of a family, if one comes next.
func (p *parser) family(usual string) string {
	if t := p.peek(); t.kind == word && familiesOf[t.text] != nil {
		if p.next(); t.text == usual {
			p.discard(ledger.Optional, t)
		}
		return t.text
	}
	return usual
}

func (p *parser) name(what string) token {
	if p.peek().is("handle") && p.peekAt(1).isLiteral() {
		refuseHandle(p.peek())
	}
	name := p.literal("the name of " + what)
	if name.kind == placeholder {
		fail(name, "", "the name of "+what+" has no known value")
	}
	return name
}

func refuseHandle(at token) {
	fail(at, "use a name or an index, or compare the output of nft list ruleset", "handles are known only to the running kernel")
}

func (p *parser) find(family, name string) *table {
	if i := slices.IndexFunc(p.tables, func(t *table) bool { return t.family == family && t.name == name }); i >= 0 {
		return p.tables[i]
	}
	return nil
}

// tableNamed reads a table's family and name. One that the file has not made may exist on the host, empty or not.
// Adding to it makes it; whatever else is done to it is done to a table that is thrown away.
func (p *parser) tableNamed(verb token) *table {
	family, name := p.family("ip"), p.name("a table")
	t := p.find(family, name.text)
	if t == nil {
		t = newTable(family, name)
		if verb.is("add", "create") {
			p.tables = append(p.tables, t)
		}
	}
	return t
}

func (p *parser) tableCommand(verb token) {
	t := p.tableNamed(verb)
	if verb.is("flush", "delete", "destroy") {
		p.noteFlush("table", verb)
	}
	switch {
	case verb.is("add", "create"):
		t.dormant = false
		if p.peek().is("{") {
			p.block(func() { p.tableLine(t) })
		}
	case verb.is("flush"):
		for _, c := range t.chains {
			p.forget(c.rules)
			c.rules = nil
		}
	case verb.is("delete", "destroy"):
		if p.forgetTable(t); len(t.chains) == 0 {
			p.ledger.Inert(ledger.Line(*verb.line), "there is nothing to remove")
		}
		p.tables = slices.DeleteFunc(p.tables, func(other *table) bool { return other == t })
	default:
		fail(verb, "see nft(8)", "a table cannot be renamed")
	}
}

func (p *parser) tableLine(t *table) {
	add := token{kind: word, text: "add"}
	switch first := p.peek(); {
	case p.accept("chain"):
		p.chainCommand(add, t)
	case p.accept("set", "map"):
		p.setCommand(add, t)
	case first.is(objectKinds...):
		p.objectCommand(add, p.objectKind(), t)
	case p.skipSetting(ledger.Comment, "comment"):
	case p.accept("flags"):
		flags := p.flags("dormant", "owner", "persist")
		t.dormant = slices.Contains(flags, "dormant")
		t.isTransient = slices.Contains(flags, "owner") && !slices.Contains(flags, "persist")
	default:
		p.unexpected("chain, set, map, another object or }")
	}
}

// flags takes some of the given words, with commas between.
func (p *parser) flags(choices ...string) []string {
	flags := []string{p.expect(choices...).text}
	for p.accept(",") {
		flags = append(flags, p.expect(choices...).text)
	}
	return flags
}

func (p *parser) chainCommand(verb token, t *table) {
	name := p.name("a chain")
	c := t.chainNamed[name.text]
	if c == nil && verb.is("add", "create") {
		c = &chain{name: name}
		t.chains, t.chainNamed[name.text] = append(t.chains, c), c
	} else if c == nil {
		c = &chain{}
	}
	switch {
	case verb.is("add", "create"):
		if p.peek().is("{") {
			p.block(func() { p.chainLine(t, c) })
		}
	case verb.is("flush"):
		p.forget(c.rules)
		c.rules = nil
	case verb.is("rename"):
		delete(t.chainNamed, name.text)
		c.name.text, c.formerNames = p.name("a chain").text, append(c.formerNames, name.text)
		t.chainNamed[c.name.text] = c
	default:
		delete(t.chainNamed, name.text)
		t.chains = slices.DeleteFunc(t.chains, func(other *chain) bool { return other == c })
	}
}

func (p *parser) ruleCommand(verb token) {
	t, name := p.tableNamed(token{}), p.name("a chain")
	c := t.chainNamed[name.text]
	if c == nil {
		fail(name, "declare the table and the chain before this line, or compare the file that includes this one",
			"there is no chain "+name.text+" in the table "+t.family+" "+t.name)
	}
	at := map[bool]int{true: 0, false: len(c.rules)}[verb.is("insert")]
	switch place := p.peek(); {
	case place.is("handle", "position"):
		refuseHandle(place)
	case !verb.is("add", "insert"):
		p.unexpected("handle")
	case p.accept("index"):
		if at = int(p.number("index", 1<<31)); at >= len(c.rules) {
			fail(place, "rules are counted from 0, and the chain has "+strconv.Itoa(len(c.rules)), "the chain "+name.text+" has no such rule")
		} else if verb.is("add") {
			at++
		}
	}
	c.rules = slices.Insert(c.rules, at, p.rule(t))
}

func (p *parser) setCommand(verb token, t *table) {
	name := p.name("a set")
	s := t.sets[name.text]
	if s == nil {
		s = &set{name: name.text, source: *name.line}
	}
	switch {
	case verb.is("add", "create"):
		t.sets[name.text] = s
		s.extent = append(s.extent, p.extentOf(func() { p.block(func() { p.setLine(s) }) })...)
	case verb.is("flush"):
		s.elements = nil
	default:
		delete(t.sets, name.text)
	}
}

func (p *parser) elementCommand(verb token, t *table) {
	name := p.name("a set")
	s := t.sets[name.text]
	if s == nil {
		fail(name, "declare the set before this line, or compare the file that includes this one", "there is no set "+name.text+" in the table "+t.family+" "+t.name)
	}
	var elements []*element
	s.extent = append(s.extent, p.extentOf(func() { elements = p.elements() })...)
	for _, e := range elements {
		if verb.is("add", "create") {
			s.elements = append(s.elements, e)
			continue
		}
		count := len(s.elements)
		s.elements = slices.DeleteFunc(s.elements, func(other *element) bool { return strings.EqualFold(other.key.String(), e.key.String()) })
		if count == len(s.elements) && count > 0 {
			fail(e.key.at, "write the element as it was added, or leave it out of the set", "this deletes something other than an element that was added")
		}
	}
}
