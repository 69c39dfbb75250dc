package compile

import (
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A span is the rules of a chain from one index up to another. Only the rules in the scope are counted.
type span struct {
	chain    *model.Chain
	from, to int
}

// Taking returns the packets of a set, all of one family, that end a base chain as a pass did: by the same jumps and the same rule.
func (c *Compiler) Taking(set fdd.Node, path *model.Chain, pass *model.Pass) fdd.Node {
	going := map[fdd.Label]fdd.Node{untouched.Label(): set} // by pending outcome
	through := func(n fdd.Node, want Flow) {
		next := map[fdd.Label]fdd.Node{}
		for _, pending := range slices.Sorted(maps.Keys(going)) {
			for _, part := range c.space.Split(going[pending], c.After(pending, n)) {
				if c.outcomes[part.Label].Flow == want {
					next[c.Pending(part.Label)] = c.space.Or(next[c.Pending(part.Label)], part.Set)
				}
			}
		}
		going = next
	}
	through(c.Ways(path)[slices.Index(path.Rules, pass.Entry)], Next)
	through(c.Guard(pass.Entry), Enter)
	chain := pass.Entry.Target
	if len(pass.Stack) == 0 {
		through(c.Chain(chain), Next)
	}
	for _, taken := range pass.Stack {
		// The rules before the taken rule are covered by a few halves, quarters and so on of the chain, which other calls reuse.
		s, at := c.whole(chain), slices.Index(c.Met(chain), taken)
		for s.from < at {
			if left, right := s.halves(); at >= right.from {
				through(c.span(left).node, Next)
				s = right
			} else {
				s = left
			}
		}
		through(c.Guard(taken), Enter)
		chain = taken.Target
	}
	return c.space.Or(slices.Collect(maps.Values(going))...)
}

func (c *Compiler) whole(chain *model.Chain) span { return span{chain, 0, len(c.Met(chain))} }

func (s span) halves() (left, right span) {
	middle := s.from + (s.to-s.from)/2
	return span{s.chain, s.from, middle}, span{s.chain, middle, s.to}
}

func (c *Compiler) span(s span) piece {
	if rules := c.Met(s.chain)[s.from:s.to]; len(rules) == 1 && !c.gone[rules[0]] {
		return c.rule(rules[0])
	} else if len(rules) <= 1 {
		return piece{}
	}
	if _, ok := c.spans[s]; !ok {
		left, right := s.halves()
		c.spans[s] = c.ending(c.then(c.span(left), c.span(right)), c.Met(s.chain)[s.to-1])
	}
	return c.spans[s]
}
