package design

import (
	"maps"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// ruleset makes a chain of the rules, or one of each node, in which each edge is a rule.
func (d *design) ruleset(name string) (*model.Ruleset, *model.Error) {
	r := &model.Ruleset{Name: name, Kind: model.Design, Families: []uint64{model.IPv4}, Domain: d.domain("")}
	for _, f := range d.fields {
		known, isKnown := packetexpr.Field(f.name)
		switch {
		case !isKnown:
			r.Declared = append(r.Declared, model.Declare(f.name))
		case known.IsAddress():
			r.Fields |= model.Fields(known, packetexpr.InFamily(known, model.IPv6))
		default:
			r.Fields |= model.Fields(known)
		}
		if isKnown && known == model.Family {
			r.Families = slices.DeleteFunc([]uint64{model.IPv4, model.IPv6}, func(family uint64) bool {
				return f.domain != nil && model.IsNever(inFamily(f.domain.Expr, family))
			})
			if len(r.Families) == 0 {
				return nil, fail(f.source, "family", "write ipv4, ipv6 or both", "a design is for IP packets")
			}
		}
	}
	for _, family := range r.Families {
		root, fault := d.chains(family)
		if fault != nil {
			return nil, fault
		}
		r.Tables = append(r.Tables, model.ListTable(family, root))
	}
	return r, d.check(r)
}

// domain returns the test for the domains of all fields but the family and one more, or nil.
func (d *design) domain(except string) model.Expr {
	var domain model.All
	for _, f := range d.fields {
		if f.domain != nil && f.name != except && f.name != model.Family.Name() {
			domain = append(domain, model.Any{model.Not{Expr: f.domain.Present}, f.domain.Expr})
		}
	}
	if domain == nil {
		return nil
	}
	// In any order of the declarations it is the same domain.
	slices.SortFunc(domain, func(a, b model.Expr) int { return slices.Compare([]byte(model.Key(a)), []byte(model.Key(b))) })
	return domain
}

// chains returns the chain that the others are reached from.
func (d *design) chains(family uint64) (*model.Chain, *model.Error) {
	nodes := d.nodes
	if len(nodes) == 0 {
		nodes = []*node{{name: "rules", source: d.header, edges: d.rules}}
	}
	byName, all := map[string]*model.Chain{}, make([]*model.Chain, len(nodes))
	for i, n := range nodes {
		all[i] = &model.Chain{Name: n.name, Table: model.ListTableName, Source: n.source}
		byName[n.name] = all[i]
	}
	for i, n := range nodes {
		for _, s := range n.edges {
			rule := &model.Rule{Action: model.Decide, Source: s.source, Uses: s.uses, Implicit: len(d.nodes) > 0}
			if verdict, decides := decisions[s.target]; decides {
				rule.Verdict = verdict
			} else if rule.Action, rule.Target = model.Goto, byName[s.target]; rule.Target == nil {
				return nil, fail(s.source, s.target, "name a node, or write accept, drop, discard or reject", "there is no node %s", s.target)
			}
			if s.test != nil {
				rule.Require(inFamily(s.test, family))
			}
			all[i].Rules = append(all[i].Rules, rule)
		}
	}
	if bad := model.FindBadJump(all); bad != nil && bad.Loop != "" {
		return nil, fail(bad.Source, bad.Target.Name, "remove one of these edges", "the diagram has a cycle: %s", bad.Loop)
	} else if bad != nil {
		return nil, fail(bad.Source, bad.Target.Name, "test each field once on a path", "%s", bad.Message())
	}
	delete(byName, all[0].Name)
	for rule := range all[0].Reachable() {
		if rule.Target != nil {
			delete(byName, rule.Target.Name)
		}
	}
	if len(byName) > 0 {
		stray := slices.MinFunc(slices.Collect(maps.Values(byName)), func(a, b *model.Chain) int { return a.Source.Line - b.Source.Line })
		return nil, fail(stray.Source, stray.Name, "the first node is the root; add an edge to this one, or remove it", "no path leads to the node %s", stray.Name)
	}
	return all[0], nil
}

// inFamily returns the plainest form of a test for the packets of one family.
func inFamily(e model.Expr, family uint64) model.Expr {
	return simplified(e, func(e model.Expr) (holds, known bool) {
		if f, ok := model.FieldOf(e); !ok || f != model.Family {
			return false, false
		}
		return model.Holds(e, func(model.Field) model.Value { return model.Number(family) }, nil), true
	})
}

// simplified returns the plainest form of a test, some of whose simple tests have known answers.
func simplified(e model.Expr, answer func(model.Expr) (holds, known bool)) model.Expr {
	each := func(operands []model.Expr) (plain []model.Expr) {
		for _, operand := range operands {
			plain = append(plain, simplified(operand, answer))
		}
		return plain
	}
	switch e := e.(type) {
	case model.All:
		return model.And(each(e)...)
	case model.Any:
		return model.Or(slices.DeleteFunc(each(e), model.IsNever)...)
	case model.Not:
		return model.NegatedIf(true, simplified(e.Expr, answer))
	}
	if holds, known := answer(e); known {
		return model.NegatedIf(!holds, model.Always)
	}
	return e
}
