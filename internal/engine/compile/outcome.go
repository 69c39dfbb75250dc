package compile

import (
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// An Outcome is what a leaf stands for: what some rules have done to a packet, and where it goes from there.
type Outcome struct {
	Flow    Flow
	Verdict model.Verdict // so far; a packet that was queued goes on to the next base chain
	Rewrite model.Rewrite
	// Written holds the packet's writes to stores that some rule reads. It is dropped once the packet is refused.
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
	Enter // into the rule's action, which is left out; only in a [Compiler.Guard]
)

// untouched is the leaf of the zero Outcome.
const untouched = fdd.Node(0)

// outcomeKey is an Outcome that can be compared.
type outcomeKey struct {
	flow                    Flow
	verdict                 model.Verdict
	rewrite, written, fired string
}

// Outcome returns what a label stands for.
func (c *Compiler) Outcome(l fdd.Label) Outcome { return c.outcomes[l] }

func (c *Compiler) leaf(o Outcome) fdd.Node {
	if o.Verdict.Refuses() {
		o.Written, o.Rewrite = nil, o.Rewrite.Only(model.OutlivesRefusal)
	}
	key := outcomeKey{o.Flow, o.Verdict, o.Rewrite.Word(), o.Written.Word(), o.Fired.Word()}
	leaf, ok := c.leaves[key]
	if !ok {
		leaf = fdd.Leaf(fdd.Label(len(c.outcomes)))
		c.leaves[key], c.outcomes = leaf, append(c.outcomes, o)
	}
	return leaf
}

// Deciding returns the diagram of a ruleset that gives each packet one verdict.
func (c *Compiler) Deciding(v model.Verdict) fdd.Node { return c.leaf(Outcome{Flow: Stop, Verdict: v}) }

// Pending returns the label of an outcome that carries on to the next rule. It has the verdict, rewrite and writes of l,
// but no fired effects.
func (c *Compiler) Pending(l fdd.Label) fdd.Label {
	o := c.outcomes[l]
	return c.leaf(Outcome{Verdict: o.Verdict, Rewrite: o.Rewrite, Written: o.Written}).Label()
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
	written := a.Written.Then(b.Written.Behind(a.Rewrite)).ByStore()
	b = Outcome{b.Flow, a.Verdict.Then(b.Verdict), a.Rewrite.Then(b.Rewrite), written, a.Fired.Then(b.Fired.Behind(a.Rewrite))}
	c.followed[pair] = c.leaf(b)
	return c.followed[pair], true
}

// relabel returns a diagram with each outcome changed.
func (c *Compiler) relabel(n fdd.Node, change func(Outcome) Outcome) fdd.Node {
	return c.space.Map(n, func(l fdd.Label) fdd.Label { return c.leaf(change(c.outcomes[l])).Label() })
}

// redirect turns one flow into another.
func (c *Compiler) redirect(n fdd.Node, from, to Flow) fdd.Node {
	return c.relabel(n, func(o Outcome) Outcome {
		if o.Flow == from {
			o.Flow = to
		}
		return o
	})
}

// WithoutEffects returns a diagram like n, in which nothing fires.
func (c *Compiler) WithoutEffects(n fdd.Node) fdd.Node {
	return c.relabel(n, func(o Outcome) Outcome {
		o.Fired = nil
		return o
	})
}
