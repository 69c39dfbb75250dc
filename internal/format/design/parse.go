// Package design reads fddiff's own format: declared fields, and then a list of rules or a decision diagram.
package design

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// Header is the first line of a design. Its number is the version of the format.
const Header = "fddiff design 1"

// A field is one of packets or of the design's own.
type field struct {
	name   string
	source model.Source
	// domain is nil for a field of packets that takes any value.
	domain *term
}

// A term is a test of one field.
type term struct {
	packetexpr.Term
	field *field
	at    model.Source
}

// A step is a rule, or an edge of a node.
type step struct {
	source model.Source
	uses   []model.Source
	// test is nil for "else". terms are those that it is made of.
	test   model.Expr
	terms  []term
	target string
	// These are for a design with a state.
	insert, remove bool
	lifetime       uint64
}

type node struct {
	name   string
	field  *field
	source model.Source
	edges  []step
}

type name struct {
	values []string
	uses   []model.Source
}

type design struct {
	fields []*field
	names  map[string]name
	rules  []step
	nodes  []*node
	byName map[string]*node
	header model.Source
	// state is the line that starts the stateful section, and inState says that it has not ended.
	state   model.Source
	inState bool
	lookups []lookup
	ledger  *ledger.Ledger
}

var decisions = map[string]model.Verdict{
	"accept": {Kind: model.Accept}, "drop": {Kind: model.Drop}, "discard": {Kind: model.Drop}, "reject": {Kind: model.Reject, Detail: "port-unreachable"},
}

var (
	identifier = lazy.Regexp(`^[A-Za-z][\w.-]*$`)
	afterComma = lazy.Regexp(`\s*,\s*`)
	arrows     = strings.NewReplacer("->", " -> ", "→", " -> ", ";", " ", "′", "'", "’", "'")
)

func wordsOf(line string) []string {
	line, _, _ = strings.Cut(line, "#")
	if strings.Contains(line, ", ") || strings.Contains(line, " ,") {
		line = afterComma().ReplaceAllString(line, ",")
	}
	return strings.Fields(arrows.Replace(line))
}

// Begins reports whether the first line that is not a comment is the header of a design, of whatever version.
func Begins(lines []string) bool {
	for _, line := range lines {
		if words := wordsOf(line); len(words) > 0 && !model.IsConflictMarker(line) {
			return len(words) > 1 && words[0] == "fddiff" && words[1] == "design"
		}
	}
	return false
}

// fail returns an error at a word of a line.
func fail(at model.Source, word, advice, format string, args ...string) *model.Error {
	operands := make([]any, len(args))
	for i, arg := range args {
		operands[i] = text.Valid(arg)
	}
	// A short name may lie within an earlier word too.
	offset := strings.Index(at.Text+" ", " "+word+" ") + 1
	if offset == 0 {
		offset = max(strings.Index(at.Text, word), 0)
	}
	return at.Fault(offset, fmt.Sprintf(format, operands...), advice)
}

// Parse reads a file.
func Parse(file model.File, marks *ledger.Ledger) (*model.Ruleset, *model.Error) {
	d := &design{names: map[string]name{}, byName: map[string]*node{}, ledger: marks}
	for _, source := range file.Sources() {
		d.account(source)
		if fault := source.ConflictFault(); fault != nil {
			return nil, fault
		} else if words := wordsOf(source.Text); len(words) > 0 {
			if fault := d.take(source, words); fault != nil {
				return nil, fault
			}
		}
	}
	if len(d.rules)+len(d.nodes) == 0 {
		at := model.Source{File: file.Name, Line: max(len(file.Lines), 1)}
		return nil, at.Fault(0, "the design has neither rules nor nodes", "add a rule such as: any -> accept")
	}
	r, fault := d.ruleset(file.Name)
	if fault == nil && d.state.Line != 0 {
		r = d.withState(r)
	}
	return r, fault
}

// account marks a line. It is read whole, or fails.
func (d *design) account(at model.Source) {
	d.ledger.Modelled(ledger.Line(at))
	if comment := strings.IndexByte(at.Text, '#'); comment >= 0 {
		d.ledger.Inert(ledger.From(at, comment), ledger.Comment)
	}
}

func (d *design) take(at model.Source, words []string) *model.Error {
	arrow := slices.Index(words, "->")
	switch {
	case d.header.Line == 0 && len(words) == 3 && words[0] == "fddiff" && words[1] == "design" && words[2] != "1":
		return fail(at, words[2], "upgrade fddiff", "this design has version %s of the format, and only version 1 is known", words[2])
	case d.header.Line == 0:
		if d.header = at; strings.Join(words, " ") != Header {
			return fail(at, words[0], "make the first line: "+Header, "this is no design")
		}
		return nil
	case arrow == 0, arrow == len(words)-1, arrow > 0 && arrow < len(words)-2 && len(d.nodes) > 0:
		return fail(at, "->", "write TERMS -> DECISION for a rule, or VALUES -> TARGET under a node", "the arrow needs packets before it, and a target after it")
	case arrow > 0 && d.inState:
		return d.lookup(at, words[:arrow], words[arrow+1:])
	case arrow > 0:
		return d.step(at, words[:arrow], words[arrow+1], words[arrow+2:])
	case len(words) == 1 && (words[0] == "stateful" || words[0] == "stateless"):
		return d.section(at, words[0])
	case words[0] == "field" && (len(words) == 2 || len(words) == 3):
		return d.declare(at, words[1], words[2:])
	case words[0] == "let" && len(words) == 3:
		if _, taken := d.names[words[1]]; taken || !identifier().MatchString(words[1]) || words[1] == "else" {
			return fail(at, words[1], "choose a new name that starts with a letter", "%q cannot be a name", words[1])
		}
		d.ledger.Inert(ledger.Line(at), ledger.Unused) // until a term names it
		values, uses := d.expand(words[2])
		d.names[words[1]] = name{values, append([]model.Source{at}, uses...)}
		return nil
	case words[0] == "node" && len(words) == 3:
		return d.node(at, words[1], words[2])
	}
	return fail(at, words[0], "a line is field NAME [VALUES], let NAME VALUES, node NAME FIELD, or has an arrow ->", "this is not a line of a design")
}

func (d *design) field(name string) *field {
	if i := slices.IndexFunc(d.fields, func(f *field) bool { return f.name == name }); i >= 0 {
		return d.fields[i]
	}
	return nil
}

const maxFields = 1000

func (d *design) declare(at model.Source, name string, domain []string) *model.Error {
	known, isKnown := packetexpr.Field(name)
	switch {
	case len(d.fields) == maxFields:
		return fail(at, name, "put several into one", "there are more than 1000 fields")
	case d.field(name) != nil:
		return fail(at, name, "remove one of the two", "the field %s is declared twice", name)
	case isKnown && known == model.ACL, !isKnown && !packetexpr.IsDeclarable(name):
		return fail(at, name, "name a field of packets, such as src or dport, or one of your own with a capital, such as F1", "%q cannot be a field", name)
	case !isKnown && len(domain) == 0:
		return fail(at, name, "add its values, such as 1-10", "the field %s needs a domain", name)
	}
	f := &field{name: name, source: at}
	if d.fields = append(d.fields, f); len(domain) == 0 {
		return nil
	}
	t, _, fault := d.term(at, name+"="+domain[0])
	f.domain = &t
	return fault
}

// expand returns the values of a list, and the lines of the names in it.
func (d *design) expand(list string) (values []string, uses []model.Source) {
	for item := range strings.SplitSeq(list, ",") {
		if named, ok := d.names[item]; ok {
			values, uses = append(values, named.values...), append(uses, named.uses...)
		} else {
			values = append(values, item)
		}
	}
	// Names made of names could double a list with each line.
	slices.SortStableFunc(uses, func(a, b model.Source) int { return b.Line - a.Line })
	return slices.Compact(slices.Sorted(slices.Values(values))), slices.Compact(uses)
}

func (d *design) term(at model.Source, word string) (term, []model.Source, *model.Error) {
	start, list, isTerm := strings.Cut(word, "=")
	f := d.field(strings.TrimSuffix(start, "!"))
	if !isTerm {
		return term{}, nil, fail(at, word, "write FIELD=VALUES, or any for all packets; an edge needs a node before it", "%q is no term", word)
	} else if f == nil {
		return term{}, nil, fail(at, word, "declare it first, with: field "+strings.TrimSuffix(start, "!"), "the field %s is not declared", strings.TrimSuffix(start, "!"))
	}
	values, uses := d.expand(list)
	for _, definition := range uses {
		d.account(definition)
	}
	terms, err := packetexpr.ParseTerms(start + "=" + strings.Join(values, ","))
	if err != nil {
		return term{}, nil, fail(at, list, "give values as in a packet expression, or a name that an earlier let defines", "%s", err.Error())
	}
	return term{terms[0], f, at}, uses, nil
}

func (d *design) node(at model.Source, name, field string) *model.Error {
	_, isDecision := decisions[name]
	switch {
	case d.state.Line != 0:
		return fail(at, "node", "write rules", "a design with a state has no nodes")
	case len(d.rules) > 0:
		return fail(at, "node", "keep the rules and the diagram in files of their own", "a design has rules or nodes, but not both")
	case isDecision || !identifier().MatchString(name):
		return fail(at, name, "choose a name that starts with a letter, and is no decision", "%q cannot name a node", name)
	case d.byName[name] != nil:
		return fail(at, name, "choose another name", "there are two nodes named %s", name)
	case d.field(field) == nil:
		return fail(at, field, "declare it first, with: field "+field, "the field %s is not declared", field)
	}
	d.byName[name] = &node{name: name, field: d.field(field), source: at}
	d.nodes = append(d.nodes, d.byName[name])
	return nil
}

func (d *design) step(at model.Source, words []string, target string, commands []string) *model.Error {
	s := step{source: at, target: target}
	if len(d.nodes) > 0 {
		n := d.nodes[len(d.nodes)-1]
		switch {
		case len(words) > 1 || strings.Contains(words[0], "="):
			return fail(at, words[0], "write values of "+n.field.name+" with commas between, or else", "an edge has values alone")
		case len(n.edges) > 0 && n.edges[len(n.edges)-1].test == nil:
			return fail(at, words[0], "make else the last edge", "the node %s has an edge after its else", n.name)
		case words[0] != "else":
			t, uses, fault := d.term(at, n.field.name+"="+words[0])
			if s.test, s.terms, s.uses = t.Expr, []term{t}, uses; fault != nil {
				return fault
			}
		}
		n.edges = append(n.edges, s)
		return nil
	}
	if _, ok := decisions[target]; !ok {
		return fail(at, target, "write accept, drop, discard or reject", "unknown decision %q", target)
	} else if fault := d.commands(&s, commands); fault != nil {
		return fault
	} else if slices.Equal(words, []string{"any"}) {
		words = nil
	}
	for i, word := range words {
		if word != "or" && word != "except" {
			t, uses, fault := d.term(at, d.withTag(word))
			if s.terms, s.uses, words[i] = append(s.terms, t), append(s.uses, uses...), t.Text; fault != nil {
				return fault
			}
		}
	}
	var err error
	if s.test, err = packetexpr.Parse(strings.Join(words, " ")); err != nil {
		return fail(at, "", "write TERMS or TERMS except TERMS", "%s", err.Error())
	}
	d.rules = append(d.rules, s)
	return nil
}
