package query

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Query asks for the values that one field has in some packets.
type Query struct {
	Field string
	root  *node
	// selects are the leaves of root.
	selects []*node
}

// A node is an operator with two operands, or one select.
type node struct {
	operator    string
	left, right *node

	text  string
	where model.Expr
	// decisions is nil if any decision will do.
	decisions []model.VerdictKind
}

const (
	union     = "union"
	intersect = "intersect"
	minus     = "minus"
)

var decisions = map[string][]model.VerdictKind{
	"accept": {model.Accept}, "drop": {model.Drop}, "reject": {model.Reject},
	"refuse": {model.Drop, model.Reject}, "discard": {model.Drop, model.Reject},
}

type parser struct {
	Query
	words []string
	names packetexpr.Names
}

// Parse reads a query. The names may stand for values.
func Parse(text string, names packetexpr.Names) (*Query, error) {
	p := &parser{names: names}
	for word := range strings.FieldsSeq(text) {
		inner := strings.TrimLeft(word, "(")
		core := strings.TrimRight(inner, ")")
		opening, closing := strings.Split(word[:len(word)-len(inner)], ""), strings.Split(inner[len(core):], "")
		p.words = slices.Concat(p.words, opening, strings.Fields(core), closing)
	}
	var err error
	p.root, err = p.sum()
	if err == nil && len(p.words) > 0 {
		err = fmt.Errorf("unexpected %q; join queries with union, intersect or minus", p.words[0])
	}
	return &p.Query, err
}

func (p *parser) accept(options ...string) string {
	if len(p.words) == 0 || !slices.Contains(options, strings.ToLower(p.words[0])) {
		return ""
	}
	word := strings.ToLower(p.words[0])
	p.words = p.words[1:]
	return word
}

// As in SQL, intersect binds more tightly than the other two.
func (p *parser) sum() (*node, error)     { return p.series(p.product, union, minus) }
func (p *parser) product() (*node, error) { return p.series(p.operand, intersect) }

func (p *parser) series(operand func() (*node, error), operators ...string) (*node, error) {
	n, err := operand()
	for err == nil {
		operator := p.accept(operators...)
		if operator == "" {
			break
		}
		n = &node{operator: operator, left: n}
		n.right, err = operand()
	}
	return n, err
}

func (p *parser) operand() (*node, error) {
	if p.accept("(") != "" {
		n, err := p.sum()
		if err == nil && p.accept(")") == "" {
			err = errors.New("a bracket is not closed")
		}
		return n, err
	} else if p.accept("select") == "" || len(p.words) == 0 {
		return nil, errors.New("a query looks like this: select src where proto=tcp dport=22 decision=accept")
	}
	field := p.words[0]
	if _, known := packetexpr.Field(field); !known && !packetexpr.IsDeclarable(field) {
		return nil, fmt.Errorf("select %s: name one field, such as src, dst, dport or iif", field)
	} else if p.Field != "" && p.Field != field {
		return nil, fmt.Errorf("values of %s and of %s cannot be joined", p.Field, field)
	}
	p.Field, p.words = field, p.words[1:]
	n := &node{where: model.Always}
	p.selects = append(p.selects, n)
	if p.accept("where") == "" {
		return n, nil
	}
	return n, p.conditions(n)
}

func (p *parser) conditions(n *node) (err error) {
	var terms []string
	enders := []string{union, intersect, minus, ")", "select"}
	for ; len(p.words) > 0 && !slices.Contains(enders, strings.ToLower(p.words[0])); p.words = p.words[1:] {
		list, isDecision := strings.CutPrefix(p.words[0], "decision=")
		if !isDecision {
			terms = append(terms, p.words[0])
			continue
		} else if n.decisions != nil {
			return errors.New("a select has one decision, which holds for all its packets; join several with union")
		}
		for name := range strings.SplitSeq(list, ",") {
			n.decisions = append(n.decisions, decisions[name]...)
			if decisions[name] == nil {
				return fmt.Errorf("unknown decision %q; write accept, drop, reject, or refuse for either of the two", name)
			}
		}
	}
	terms = slices.DeleteFunc(terms, func(word string) bool { return strings.EqualFold(word, "and") })
	if len(terms)+len(n.decisions) == 0 {
		return errors.New("where needs terms, such as dport=22 decision=accept")
	}
	n.text = strings.Join(terms, " ")
	n.where, err = packetexpr.Parse(p.names.Expand(n.text))
	return err
}
