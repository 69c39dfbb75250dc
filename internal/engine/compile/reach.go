package compile

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A Reach tells which packets, as they arrived, come to each rule of a ruleset and match it.
//
// It works with ways: diagrams that have a pending outcome for the packets which
// have come so far, and the leaf outside for the others.
type Reach struct {
	c        *Compiler
	matched  map[*model.Rule]fdd.Node
	entries  map[*model.Chain][]piece
	gates    map[span]piece
	maxNodes int
	// Callers maps each chain to the rules that call it, including the rules of the paths.
	Callers map[*model.Chain][]*model.Rule
	// Places maps each rule to its chain.
	Places map[*model.Rule]*model.Chain
}

// Reach follows the packets of a set through a ruleset. It gives up, and returns nil, once the space has more than maxNodes nodes.
func (c *Compiler) Reach(ruleset *model.Ruleset, set fdd.Node, maxNodes int) *Reach {
	r := &Reach{
		c: c, maxNodes: maxNodes, matched: map[*model.Rule]fdd.Node{}, entries: map[*model.Chain][]piece{}, gates: map[span]piece{},
		Callers: map[*model.Chain][]*model.Rule{}, Places: map[*model.Rule]*model.Chain{},
	}
	var calleesFirst []*model.Chain
	var visit func(chain *model.Chain)
	visit = func(chain *model.Chain) {
		for _, rule := range chain.Rules {
			r.Places[rule] = chain
			if rule.Target == nil {
				continue
			}
			r.Callers[rule.Target] = append(r.Callers[rule.Target], rule)
			if len(r.Callers[rule.Target]) == 1 {
				visit(rule.Target)
				calleesFirst = append(calleesFirst, rule.Target)
			}
		}
	}
	for _, family := range c.space.Setting.Families {
		path, own := c.space.Setting.Path(ruleset, family), c.space.And(set, c.space.Set(model.Is(model.Family, family)))
		visit(path)
		for i, way := range c.Ways(path)[:len(path.Rules)] {
			if rule := path.Rules[i]; rule.Action == model.Traverse && !c.Skips(path, rule) {
				r.call(c.carry(c.space.Only(own, way, c.outside), Next, c.rule(rule).reads), rule)
			}
		}
	}
	for _, chain := range slices.Backward(calleesFirst) {
		r.entries[chain] = c.layers(r.entries[chain])
		for _, way := range r.entries[chain] {
			r.descend(c.whole(chain), way)
		}
	}
	if c.space.Size() > maxNodes {
		return nil
	}
	// A rule that was expanded into an anonymous chain matches only where a rule of that chain matches.
	for _, chain := range calleesFirst {
		for _, rule := range chain.Rules {
			if rule.Target != nil && rule.Target.Anonymous && !slices.ContainsFunc(rule.Steps, leavesTrace) {
				var inner []fdd.Node
				for _, part := range rule.Target.Rules {
					inner = append(inner, r.matched[part])
				}
				r.matched[rule] = c.space.And(r.matched[rule], c.space.Or(inner...))
			}
		}
	}
	return r
}

func leavesTrace(step model.Step) bool {
	test, isTest := step.(model.Test)
	return !isTest || test.HasEffect()
}

// Matched returns the packets that come to a rule and pass its tests, or leave a trace in trying.
func (r *Reach) Matched(rule *model.Rule) fdd.Node { return r.matched[rule] }

// Meeting returns the packets that enter a chain and, as they are then, would match all of some rules.
func (r *Reach) Meeting(chain *model.Chain, rules []*model.Rule) fdd.Node {
	var sets []fdd.Node
	for _, way := range r.entries[chain] {
		for _, rule := range rules {
			way = r.c.narrow(way, r.c.gate(rule))
		}
		sets = append(sets, r.c.packetsOn(way.node))
	}
	return r.c.space.Or(sets...)
}

// Fitting returns the packets that would match a rule if they came to it as they arrived.
func (c *Compiler) Fitting(rule *model.Rule) fdd.Node { return c.packetsOn(c.gate(rule).node) }

// gate returns the way of the packets that match a rule's steps or leave a trace in them.
func (c *Compiler) gate(rule *model.Rule) piece {
	if p, known := c.gates[rule]; known {
		return p
	}
	var p piece
	if _, plain := rule.Plain(); plain {
		p = c.steps(rule.Steps, piece{node: fdd.Full})
	} else {
		p = c.steps(rule.Steps, piece{node: c.leaf(Outcome{Flow: Enter})})
		p.node = c.space.ForAnyProbe(c.space.Where(p.node, func(l fdd.Label) bool { return l != untouched.Label() }))
	}
	c.gates[rule] = piece{node: c.space.Only(p.node, untouched, c.outside), reads: p.reads}
	return c.gates[rule]
}

func (r *Reach) gate(s span) piece {
	if s.to-s.from == 1 {
		return r.c.gate(r.c.Met(s.chain)[s.from])
	}
	if _, ok := r.gates[s]; !ok {
		left, right := s.halves()
		a, b := r.gate(left), r.gate(right)
		r.gates[s] = piece{node: r.c.either.Apply(a.node, b.node), reads: a.reads | b.reads}
	}
	return r.gates[s]
}

// descend halves the rules, and with them the packets that matter, which keeps the diagrams small.
func (r *Reach) descend(s span, way piece) {
	c := r.c
	if way.node == c.outside || s.to == s.from || c.space.Size() > r.maxNodes {
		return
	}
	way = c.narrow(way, r.gate(s))
	if way.node == c.outside {
		return
	}
	if s.to-s.from == 1 {
		rule := c.Met(s.chain)[s.from]
		r.matched[rule] = c.space.Or(r.matched[rule], c.packetsOn(way.node))
		if rule.Target != nil {
			r.call(way, rule)
		}
		return
	}
	left, right := s.halves()
	r.descend(left, way)
	if c.span(left).writes&r.gate(right).reads == 0 {
		way = c.narrow(way, r.gate(right))
	}
	r.descend(right, c.carry(c.then(way, c.span(left)).node, Next, c.span(right).reads|r.gate(right).reads))
}

func (r *Reach) call(way piece, rule *model.Rule) {
	c := r.c
	entering := c.then(way, c.steps(rule.Steps, piece{node: c.leaf(Outcome{Flow: Enter})}))
	r.entries[rule.Target] = append(r.entries[rule.Target], c.carry(entering.node, Enter, c.chain(rule.Target).reads))
}

// carry returns the way of the packets that have the given flow in a diagram. Of their outcomes, it keeps only what rules
// that look at reads would see.
func (c *Compiler) carry(n fdd.Node, flow Flow, reads model.FieldSet) (way piece) {
	way.node = c.relabel(n, func(o Outcome) Outcome {
		if o.Flow != flow {
			return c.outcomes[c.outside.Label()]
		}
		kept := Outcome{Rewrite: o.Rewrite.Only(reads)}
		way.writes |= kept.Rewrite.Written()
		if reads&stores != 0 && len(o.Written) > 0 {
			kept.Written, way.writes = o.Written, way.writes|stores
		}
		return kept
	})
	return way
}

// narrow restricts a way to the packets that pass a gate.
func (c *Compiler) narrow(way, gate piece) piece {
	narrower := c.then(way, gate)
	if way.writes != 0 {
		return c.carry(narrower.node, Next, ^model.FieldSet(0))
	}
	return piece{node: narrower.node}
}

// packetsOn returns the packets of a way.
func (c *Compiler) packetsOn(way fdd.Node) fdd.Node {
	return c.space.Where(way, func(l fdd.Label) bool { return l != c.outside.Label() })
}

// layers joins ways into as few as possible. More than a single way is left only if a packet enters the chain several
// times, and has changed in between.
func (c *Compiler) layers(ways []piece) (joined []piece) {
	for len(ways) > 0 {
		var all piece
		nodes := make([]fdd.Node, len(ways))
		for i, way := range ways {
			nodes[i], all.writes = way.node, all.writes|way.writes
		}
		all.node = c.either.Fold(c.outside, nodes)
		joined = append(joined, all)
		if all.writes == 0 {
			break
		}
		for i := range ways {
			ways[i].node = c.unless.Apply(ways[i].node, all.node)
		}
		ways = slices.DeleteFunc(ways, func(way piece) bool { return way.node == c.outside })
	}
	return joined
}

// defineWays makes the operators on ways. For each packet, either takes the first way that has the packet. unless keeps
// the first way, except for the packets that have the same outcome in the second way.
func (c *Compiler) defineWays() {
	c.outside = c.leaf(Outcome{Flow: Stop, Verdict: model.Verdict{Kind: model.Drop, Detail: "not looked at"}})
	c.sequence.SettledBy(c.outside)
	c.either = c.space.NewOperator(func(a, b fdd.Node) (fdd.Node, bool) {
		if a == c.outside {
			return b, true
		}
		return a, a.IsLeaf() || a == b || b == c.outside
	})
	c.unless = c.space.NewOperator(func(a, b fdd.Node) (fdd.Node, bool) {
		if a == b || a == c.outside {
			return c.outside, true
		}
		return a, a.IsLeaf() && b.IsLeaf()
	}).SettledBy(c.outside)
}
