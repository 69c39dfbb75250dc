package design

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A checker makes sure that a design gives each packet of its domain one decision.
type checker struct {
	*design
	*packets.Space
}

func (d *design) check(r *model.Ruleset) *model.Error {
	own := *r
	if !r.Speaks(model.Hook) {
		own.Narrow(model.Is(model.Hook, model.Forward))
	}
	steps := slices.Clone(d.rules)
	for _, n := range d.nodes {
		steps = append(steps, n.edges...)
	}
	for _, l := range d.lookups {
		steps = append(steps, step{terms: l.terms})
	}
	var tests []model.Expr
	for _, s := range steps {
		for _, t := range s.terms {
			tests = append(tests, t.Expr)
		}
	}
	c := checker{d, packets.New(model.NewSetting(r.Families, &own), tests...)}
	if c.Universe == fdd.Empty {
		return fail(d.fields[0].source, "", "for IPv6 addresses, add: field family ipv6", "no packet lies in all the domains")
	}
	for _, s := range steps {
		for _, t := range s.terms {
			if fault := c.checkValues(t, r.Families); fault != nil {
				return fault
			}
		}
	}
	if len(d.nodes) == 0 {
		return c.checkRules()
	}
	return c.checkDiagram()
}

func (c checker) spell(set fdd.Node) string {
	d := describe.Set(c.Space, set, nil)
	return map[bool]string{true: "some of "}[d.Fit != describe.Exact] + packetexpr.Join(d.Lines, d.Except)
}

func (c checker) checkValues(t term, families []uint64) *model.Error {
	var foreign *model.Error
	model.Walk(t.Expr, func(e model.Expr) {
		if f, ok := model.FieldOf(e); ok && f.IsAddress() && !slices.Contains(families, map[int]uint64{32: model.IPv4, 128: model.IPv6}[f.Width()]) {
			foreign = fail(t.at, t.field.name, "declare the families with: field family ipv4,ipv6", "%s has an address of a family that the design is not for", t.Text)
		}
	})
	if not, negated := t.Expr.(model.Not); negated {
		t.Expr = not.Expr
	}
	if foreign == nil && t.field.domain != nil && c.Minus(c.Set(t.Expr), c.Set(t.field.domain.Expr)) != fdd.Empty {
		return fail(t.at, t.field.name, fmt.Sprintf("keep to the domain, or widen it on line %d", t.field.source.Line), "%s lies outside the domain %s", t.Text, t.field.domain.Text)
	}
	return foreign
}

func (c checker) checkRules() *model.Error {
	last := c.rules[len(c.rules)-1]
	left := c.Minus(c.Universe, c.Set(last.test))
	if left != fdd.Empty {
		sets := make([]fdd.Node, len(c.rules))
		for i, rule := range c.rules {
			sets[i] = c.Set(rule.test)
		}
		left = c.Minus(left, c.Or(sets...))
	}
	if left != fdd.Empty {
		return fail(last.source, "", "end the list with a rule for all packets, such as: any -> drop", "the rules are incomplete: none decides %s", c.spell(left))
	}
	return nil
}

// checkDiagram takes the nodes so that each comes after all that lead to it.
func (c checker) checkDiagram() *model.Error {
	waiting := map[string]int{}
	for _, n := range c.nodes {
		for _, edge := range n.edges {
			waiting[edge.target]++
		}
	}
	reaching := map[string]fdd.Node{c.nodes[0].name: c.Universe}
	for ready := c.nodes[:1:1]; len(ready) > 0; ready = ready[1:] {
		n := ready[0]
		sets, fault := c.checkNode(n, reaching[n.name])
		if fault != nil {
			return fault
		}
		for i, edge := range n.edges {
			if next := c.byName[edge.target]; next != nil {
				reaching[next.name] = c.Or(reaching[next.name], c.And(reaching[n.name], sets[i]))
				if waiting[next.name]--; waiting[next.name] == 0 {
					ready = append(ready, next)
				}
			}
		}
	}
	return nil
}

// checkNode returns the packets of each edge, if the node is consistent and complete.
func (c checker) checkNode(n *node, reaching fdd.Node) ([]fdd.Node, *model.Error) {
	sets, taken := make([]fdd.Node, len(n.edges)), fdd.Empty
	for i, edge := range n.edges {
		if sets[i] = c.Not(taken); edge.test != nil {
			sets[i] = c.Set(edge.test)
		}
		if twice := c.And(c.Universe, sets[i], taken); twice != fdd.Empty {
			k := slices.IndexFunc(sets, func(earlier fdd.Node) bool { return c.Overlaps(earlier, twice) })
			return nil, fail(edge.source, strings.TrimSpace(edge.source.Text), "give each value to one edge", "the node %s is inconsistent: %s is on this edge and on that of line %s",
				n.name, c.spell(c.And(twice, sets[k])), fmt.Sprint(n.edges[k].source.Line))
		}
		taken = c.Or(taken, sets[i])
	}
	present := fdd.Full
	if f, isKnown := packetexpr.Field(n.field.name); isKnown && !f.IsAddress() {
		present = c.Present(f)
	}
	advice := "add an edge for these values, or end the node with: else -> TARGET"
	if missing := c.Minus(c.And(c.Universe, present), taken); missing != fdd.Empty {
		return nil, fail(n.source, n.name, advice, "the node %s is incomplete: no edge has %s", n.name, c.spell(missing))
	} else if missing := c.Minus(reaching, taken); missing != fdd.Empty {
		return nil, fail(n.source, n.name, advice, "the node %s is incomplete: packets without the field %s reach it, namely %s", n.name, n.field.name, c.spell(missing))
	}
	return sets, nil
}
