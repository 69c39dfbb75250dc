package compile

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// An Outcome is what a leaf stands for: what some rules have done to a packet, and where it goes from there.
type Outcome struct {
	Flow    Flow
	Verdict model.Verdict // if Flow is Stop
	Rewrite model.Rewrite
	// Written holds the packet's writes to stores that some rule reads. It is dropped once the packet stops.
	Written model.Firings
	// Fired holds the effects of the one channel that the probe selects.
	Fired model.Firings
}

// A Flow is where a packet goes next.
type Flow uint8

const (
	Next   Flow = iota // on to what follows
	Return             // out of the current chain
	Stop
	Enter // into the rule's target; only in a [Compiler.Guard]
)

// untouched is the leaf of the zero Outcome.
const untouched = fdd.Node(0)

// outcomeKey is an Outcome that can be compared.
type outcomeKey struct {
	flow           Flow
	verdict        model.Verdict
	rewrite        model.Rewrite
	written, fired string
}

// Outcome returns what a label stands for.
func (c *Compiler) Outcome(l fdd.Label) Outcome { return c.outcomes[l] }

func (c *Compiler) leaf(o Outcome) fdd.Node {
	if o.Flow == Stop {
		o.Written = nil
		if o.Verdict.Refuses() {
			o.Rewrite = model.Rewrite{}
		}
	}
	key := outcomeKey{o.Flow, o.Verdict, o.Rewrite, o.Written.Word(), o.Fired.Word()}
	leaf, ok := c.leaves[key]
	if !ok {
		leaf = fdd.Leaf(fdd.Label(len(c.outcomes)))
		c.leaves[key], c.outcomes = leaf, append(c.outcomes, o)
	}
	return leaf
}

// Pending returns the label of an outcome that only carries on, with the rewrite and the writes of l.
func (c *Compiler) Pending(l fdd.Label) fdd.Label {
	return c.leaf(Outcome{Rewrite: c.outcomes[l].Rewrite, Written: c.outcomes[l].Written}).Label()
}

// follow defines the operator "first, then second for the packets that carry on".
func (c *Compiler) follow(first, second fdd.Node) (fdd.Node, bool) {
	switch {
	case first == untouched:
		return second, true
	case second == untouched, first.IsLeaf() && c.outcomes[first.Label()].Flow != Next:
		return first, true
	case !first.IsLeaf() || !second.IsLeaf():
		return 0, false
	}
	pair := [2]fdd.Node{first, second}
	if leaf, ok := c.followed[pair]; ok {
		return leaf, true
	}
	a, b := c.outcomes[first.Label()], c.outcomes[second.Label()]
	// The order of writes matters within a store only.
	writes := slices.Concat(a.Written, b.Written)
	slices.SortStableFunc(writes, func(x, y model.Firing) int { return strings.Compare(x.Writes, y.Writes) })
	b.Rewrite, b.Fired, b.Written = a.Rewrite.Then(b.Rewrite), a.Fired.Then(b.Fired), nil
	for i := range writes {
		b.Written = b.Written.Then(writes[i : i+1])
	}
	c.followed[pair] = c.leaf(b)
	return c.followed[pair], true
}

// redirect turns one flow into another.
func (c *Compiler) redirect(n fdd.Node, from, to Flow) fdd.Node {
	return c.space.Map(n, func(l fdd.Label) fdd.Label {
		o := c.outcomes[l]
		if o.Flow != from {
			return l
		}
		o.Flow = to
		return c.leaf(o).Label()
	})
}

// WithoutEffects returns the label of an outcome like l's, in which nothing fired.
func (c *Compiler) WithoutEffects(l fdd.Label) fdd.Label {
	o := c.outcomes[l]
	o.Fired = nil
	return c.leaf(o).Label()
}
