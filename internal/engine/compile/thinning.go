package compile

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/shaping"
)

// A Thinning takes rules out of a ruleset, one after another, and tells beforehand whether a removal would change a fate.
//
// A chain is a tree of spans. To try a removal, a few packets are run through the compiled spans that the removal leaves
// alone, and down into the spans that it affects. The affected spans are compiled again only after the removal is made,
// and then not before they are needed whole.
type Thinning struct {
	c       *Compiler
	ruleset *model.Ruleset
	fates   fdd.Node
	matters map[*model.Chain][]bool
	places  map[*model.Rule][]span
	callers map[*model.Chain][]*model.Rule
	// spent has the effects that stand for consulting the meters of removed rules.
	spent map[string]bool
}

// Thin starts to thin a ruleset. From then on, the compiler's diagrams of chains describe only the rules that are left.
func (c *Compiler) Thin(r *model.Ruleset) *Thinning {
	c.gone = map[*model.Rule]bool{}
	t := &Thinning{
		c: c, ruleset: r, fates: c.Ruleset(r), matters: map[*model.Chain][]bool{},
		places: map[*model.Rule][]span{}, callers: map[*model.Chain][]*model.Rule{}, spent: map[string]bool{},
	}
	var visit func(chain *model.Chain, rules []*model.Rule)
	visit = func(chain *model.Chain, rules []*model.Rule) {
		for i, rule := range rules {
			t.places[rule] = append(t.places[rule], span{chain, i, i + 1})
			if rule.Target == nil {
				continue
			}
			t.callers[rule.Target] = append(t.callers[rule.Target], rule)
			if len(t.callers[rule.Target]) == 1 {
				visit(rule.Target, c.Met(rule.Target))
			}
		}
	}
	for _, family := range c.space.Setting.Families {
		path := c.space.Setting.Path(r, family)
		t.matters[path] = c.rulesThatMatter(path)
		visit(path, c.Met(path))
	}
	return t
}

// Gone reports whether a rule has been removed.
func (t *Thinning) Gone(r *model.Rule) bool { return t.c.gone[r] }

// A removal is some rules, with the spans and the calls that they are in.
type removal struct {
	rules  []*model.Rule
	spans  map[span]bool
	chains map[*model.Chain]bool
}

func (t *Thinning) removal(rules []*model.Rule) removal {
	r := removal{rules, map[span]bool{}, map[*model.Chain]bool{}}
	for queue := slices.Clone(rules); len(queue) > 0; queue = queue[1:] {
		for _, place := range t.places[queue[0]] {
			if !r.chains[place.chain] {
				r.chains[place.chain], queue = true, append(queue, t.callers[place.chain]...)
			}
			r.spans[place] = true
			for s := t.c.whole(place.chain); s != place; {
				r.spans[s] = true
				left, right := s.halves()
				if place.from >= right.from {
					s = right
				} else {
					s = left
				}
			}
		}
	}
	return r
}

// Remove takes some rules out.
func (t *Thinning) Remove(rules []*model.Rule) {
	c, r := t.c, t.removal(rules)
	for _, rule := range rules {
		c.gone[rule] = true
	}
	for _, name := range t.ownMeters(rules) {
		t.spent[name] = true
	}
	for s := range r.spans {
		delete(c.spans, s)
	}
	for chain := range r.chains {
		delete(c.chains, chain)
		delete(c.gotos, chain)
		for _, caller := range t.callers[chain] {
			delete(c.rules, caller)
		}
	}
}

// ownMeters names the effects of consulting the rules' meters, except for meters that other rules can share.
func (t *Thinning) ownMeters(rules []*model.Rule) (names []string) {
	for _, rule := range rules {
		for _, meter := range rule.Meters() {
			if meter.State == "" {
				names = append(names, MeterEffect(t.c.space.Setting.Ask(meter)))
			}
		}
	}
	return names
}

// Spares reports whether the packets of a set would keep their fates, effects included, without some more rules.
func (t *Thinning) Spares(rules []*model.Rule, set fdd.Node) bool {
	c, r := t.c, t.removal(rules)
	var families []fdd.Node
	for _, family := range c.space.Setting.Families {
		path := c.space.Setting.Path(t.ruleset, family)
		way := piece{node: c.space.Only(c.space.And(set, c.space.Set(model.Is(model.Family, family))), untouched, c.outside)}
		for i, rule := range path.Rules {
			if !t.matters[path][i] || way.node == c.outside {
				continue
			} else if rule.Action == model.Traverse {
				way = t.call(r, way, rule)
			} else {
				way = c.then(way, c.rule(rule))
				way.node = c.restore(way.node, rule)
			}
		}
		families = append(families, way.node)
	}
	before, after := c.space.Only(set, t.fates, c.outside), c.space.Only(set, c.finish(c.either.Fold(c.outside, families)), c.outside)
	return before == after || t.agree(shaping.Shape(c.space.Space, before, after), set, t.ownMeters(rules))
}

func (t *Thinning) agree(shaped *shaping.Shaped, set fdd.Node, meters []string) bool {
	c := t.c
	for leaf := range c.space.Nodes(shaped.Root()) {
		if !leaf.IsLeaf() {
			continue
		}
		labels := shaped.Labels(leaf.Label())
		a, b := c.outcomes[labels[0]], c.outcomes[labels[1]]
		isSpent := len(a.Fired) > 0 && (t.spent[a.Fired[0].Name] || slices.Contains(meters, a.Fired[0].Name))
		if a.Verdict != b.Verdict || !isSpent && !a.Fired.Equals(b.Fired) {
			return false
		} else if a.Rewrite.Word() != b.Rewrite.Word() {
			own := c.space.And(set, c.space.Where(shaped.Root(), func(l fdd.Label) bool { return l == leaf.Label() }))
			if c.space.Minus(own, c.space.Set(a.Rewrite.Agrees(b.Rewrite))) != fdd.Empty {
				return false
			}
		}
	}
	return true
}

// pass continues a diagram with the rules of a span, skipping the rules of a removal.
func (t *Thinning) pass(r removal, way piece, s span) piece {
	c := t.c
	switch {
	case s.to == s.from, way.node == c.outside:
		return way
	case !r.spans[s]:
		return c.then(way, c.span(s))
	case s.to-s.from > 1:
		left, right := s.halves()
		return t.pass(r, t.pass(r, way, left), right)
	}
	if rule := c.Met(s.chain)[s.from]; !c.gone[rule] && !slices.Contains(r.rules, rule) {
		return t.call(r, way, rule)
	}
	return way
}

// call continues a diagram with a rule that has a target.
func (t *Thinning) call(r removal, way piece, rule *model.Rule) piece {
	c := t.c
	way = c.then(way, c.steps(rule.Steps, piece{node: c.leaf(Outcome{Flow: Enter})}))
	inner := way
	inner.node = c.relabel(way.node, func(o Outcome) Outcome {
		if o.Flow != Enter {
			return c.outcomes[c.outside.Label()]
		}
		o.Flow = Next
		return o
	})
	if inner.node == c.outside {
		return way
	}
	inner = t.pass(r, inner, c.whole(rule.Target))
	inner.node = c.relabel(inner.node, func(o Outcome) Outcome {
		if o.Flow == Return && !rule.Target.Inline {
			o.Flow = Next
		}
		if rule.Action == model.Goto && o.Flow == Next {
			o.Flow = Return
		} else if rule.Action == model.Traverse {
			if o.Flow == Next {
				o.Verdict = o.Verdict.Then(rule.Target.Policy)
			}
			o.Flow = Next
			if o.Verdict.Refuses() {
				o.Flow = Stop
			}
		}
		return o
	})
	inner.node = c.either.Apply(inner.node, way.node)
	return inner
}
