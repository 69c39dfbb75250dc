package compile

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/model"
)

// Alike reports whether two lists of rules do the same to every packet. Before Restrict, they must call no chain.
func (c *Compiler) Alike(old, new []*model.Rule) bool { return c.merge(old).node == c.merge(new).node }

// Restrict makes the diagrams of chains true for the packets of a scope only. It must be called before any chain is compiled.
func (c *Compiler) Restrict(s *scope.Scope) { c.scope, c.space.Trim = s, s.Trim }

// Share makes the chain "with" use the diagram of the chain "from", whose rules do the same.
func (c *Compiler) Share(from, with *model.Chain) {
	if c.scope.At(from) == c.scope.At(with) {
		c.twins[with] = from
	}
}

// Skips reports whether a rule of a chain certainly does nothing to the packets of the scope.
func (c *Compiler) Skips(chain *model.Chain, r *model.Rule) bool { return c.scope.At(chain).Skips(r) }

// Met returns the rules of a chain that the scope's packets can meet.
func (c *Compiler) Met(chain *model.Chain) []*model.Rule {
	if _, known := c.listed[chain]; !known {
		c.listed[chain] = c.scope.At(chain).Rules(chain)
	}
	return c.listed[chain]
}

// inScope composes the rules of a chain that the scope's packets can meet.
func (c *Compiler) inScope(chain *model.Chain) piece {
	const longRun, many = 32, 256
	if c.gone != nil {
		return c.span(c.whole(chain))
	}
	stage, rules := c.scope.At(chain), c.Met(chain)
	// A rule that matches packets of the scope matches others too, and outside the scope many rules together can make a
	// vast diagram. So each run of rules is cut down to the packets that matter before the runs are composed.
	within, run := c.entering(chain, rules), 1
	if within == fdd.Full && len(rules) < many {
		return c.merge(rules)
	} else if within == fdd.Full {
		run = longRun
	}
	if len(rules) >= many {
		if _, ok := c.seen[stage]; !ok {
			c.seen[stage] = c.space.Set(stage.Packets())
		}
		within = c.space.And(within, c.seen[stage])
	}
	var pieces []piece
	for some := range slices.Chunk(rules, run) {
		p := c.merge(some)
		p.node = c.space.Only(within, p.node, untouched)
		pieces = append(pieces, p)
	}
	return c.fold(rules, run, pieces)
}

func (c *Compiler) merge(rules []*model.Rule) piece {
	pieces := make([]piece, len(rules))
	for i, r := range rules {
		pieces[i] = c.rule(r)
	}
	return c.fold(rules, 1, pieces)
}
