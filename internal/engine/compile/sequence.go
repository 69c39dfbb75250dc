package compile

import (
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// then composes two pieces. Where the first has changed a packet, the second sees it changed.
func (c *Compiler) then(first, second piece) piece {
	both := piece{writes: first.writes | second.writes, reads: first.reads | second.reads, returns: first.returns || second.returns}
	if first.writes&second.reads == 0 {
		both.node = c.sequence.Apply(first.node, second.node)
		return both
	}
	// Two versions have the same way up to their first edit.
	key := [2]piece{first, second}
	if _, isKnown := c.composed[key]; !isKnown {
		c.composed[key] = c.sequence.Apply(first.node, c.seenAfter(first.node, second))
	}
	both.node = c.composed[key]
	return both
}

// seenAfter returns what a piece says of each packet once a diagram has changed it. It may say anything of those that do not carry on.
func (c *Compiler) seenAfter(first fdd.Node, second piece) fdd.Node {
	visible := c.relabel(first, func(o Outcome) Outcome {
		if o.Flow != Next {
			return Outcome{}
		} else if second.reads&stores == 0 {
			o.Written = nil
		}
		return Outcome{Rewrite: o.Rewrite.Only(second.reads), Written: o.Written}
	})
	// Many changes lead to the same view, and to divide the packets is what takes time.
	var views []fdd.Node
	numbers, hooks := map[fdd.Node]fdd.Label{}, c.hooksOfLabels(visible)
	byView := c.space.Map(visible, func(l fdd.Label) fdd.Label {
		if l == untouched.Label() {
			return packets.Nobody.Label()
		}
		view := c.Seen(l, c.onHooks(hooks[l], l, second.node))
		if _, isKnown := numbers[view]; !isKnown {
			numbers[view], views = fdd.Label(len(views)), append(views, view)
		}
		return numbers[view]
	})
	var changed []fdd.Rule
	for _, part := range c.space.Parts(byView) {
		changed = append(changed, fdd.Rule{Match: part.Set, Then: views[part.Label]})
	}
	return c.space.FirstMatch(second.node, changed...)
}

// A hookSet has a bit for each value of the field Hook.
type hookSet uint8

// hooksOfLabels tells on which hooks a diagram has each of its labels.
func (c *Compiler) hooksOfLabels(n fdd.Node) map[fdd.Label]hookSet {
	below := map[fdd.Node]hookSet{}
	for hook := range uint64(len(model.HookNames)) {
		below[c.space.OnHook(n, hook)] |= 1 << hook
	}
	hooks := map[fdd.Label]hookSet{}
	for child, own := range below {
		for leaf := range c.space.Nodes(child) {
			if leaf.IsLeaf() {
				hooks[leaf.Label()] |= own
			}
		}
	}
	return hooks
}

// onHooks prunes from n the hooks that no packet with a pending outcome is on, which saves rewriting the pruned branches.
func (c *Compiler) onHooks(hooks hookSet, pending fdd.Label, n fdd.Node) fdd.Node {
	if f, ok := c.space.FieldOf(n); !ok || f != model.Hook || c.outcomes[pending].Rewrite.Written().Has(f) {
		return n
	}
	var edges []fdd.Edge
	for hook := range uint64(len(model.HookNames)) {
		edges = append(edges, fdd.Edge{Max: hook, To: untouched})
		if hooks&(1<<hook) != 0 {
			edges[hook].To = c.space.Child(n, hook)
		}
	}
	return c.space.Branch(c.space.Level(n), edges...)
}
