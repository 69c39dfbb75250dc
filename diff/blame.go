package diff

import (
	"cmp"
	"errors"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A blame finds the causes of changes. The diagrams do not know which rule decided, for
// that would make them a hundred times larger. So the changed packets alone are taken
// through both versions side by side, and each is put down to the first edit at which
// the two treat it differently. Where they differ inside a called chain, the walk goes
// on there; each chain is walked once, for all its callers together.
type blame struct {
	*comparison
	found map[Cause][]fdd.Node

	differs divergence
	waiting map[*align.Pair]flock
	// unexplained holds the packets that parted at no edit, as far as differs can see.
	unexplained []fdd.Node
}

// A flock holds packets by what has been done to them so far.
type flock []herd

type herd struct {
	pending
	packets fdd.Node
}

// pending holds labels of [compile.Compiler.Pending] outcomes.
type pending struct {
	old, new fdd.Label
}

func (c *comparison) newBlame() *blame { return &blame{comparison: c, found: map[Cause][]fdd.Node{}} }

func (b *blame) join(f flock, h herd) flock {
	if h.packets == fdd.Empty {
		return f
	}
	if i := slices.IndexFunc(f, func(other herd) bool { return other.pending == h.pending }); i >= 0 {
		f[i].packets = b.space.Or(f[i].packets, h.packets)
		return f
	}
	return append(f, h)
}

// ending returns the packets that do not go on from a diagram.
func (c *comparison) ending(n fdd.Node) fdd.Node {
	if _, ok := c.endings[n]; !ok {
		c.endings[n] = c.space.Where(n, func(l fdd.Label) bool { return c.compiler.Outcome(l).Flow != compile.Next })
	}
	return c.endings[n]
}

// trace finds a cause for each packet of the set. It looks for each kind of divergence in turn, so that
// an edit which decides a packet is named rather than an earlier one which only marked it.
func (b *blame) trace(set fdd.Node, divergences ...divergence) error {
	for _, differs := range divergences {
		b.differs, b.waiting, b.unexplained = differs, map[*align.Pair]flock{}, nil
		for _, family := range b.setting.Families {
			pairs := b.alignments[family].Pairs
			b.waiting[pairs[0]] = b.join(nil, herd{packets: b.space.And(set, b.space.Set(model.Is(model.Family, family)))})
			for _, p := range pairs {
				b.walk(p, b.waiting[p])
			}
		}
		set = b.space.Or(b.unexplained...)
	}
	if set != fdd.Empty {
		return errors.New("internal error: the rulesets differ, but no edit accounts for some of the packets; please report this")
	}
	return nil
}

func (b *blame) walk(p *align.Pair, going flock) {
	if len(going) > 0 {
		going = b.pass(b.stretch(b.metItems(p)), going)
	}
	for _, h := range going {
		b.unexplained = append(b.unexplained, h.packets)
	}
}

// metItems returns the items at which the scope's packets may part, or be changed for later rules.
func (b *blame) metItems(p *align.Pair) (items []align.Item) {
	for _, item := range p.Items {
		if _, plain := cmp.Or(item.New, item.Old).Plain(); plain && item.Edit == align.Kept && item.Callee == nil {
			continue
		}
		met := item.InOld && !b.compiler.Skips(p.Old, item.Old) || item.InNew && !b.compiler.Skips(p.New, item.New)
		// A kept rule does the same in both versions. Since the packets do change, it cannot end their way.
		if met && (item.Changed() || b.compiler.Writes(item.New)) {
			items = append(items, item)
		}
	}
	return items
}

// A stretch is a run of items, halved down to single ones. Packets that meet no
// edit in it pass it in one step, or a thousand edits would take a million.
type stretch struct {
	items  []align.Item
	halves []*stretch
	// concerned holds the packets, as they enter the stretch, that may meet an edit here, or be changed for later rules.
	concerned fdd.Node
}

func (b *blame) stretch(items []align.Item) *stretch {
	s := &stretch{items: items}
	if half := len(items) / 2; half > 0 {
		s.halves = []*stretch{b.stretch(items[:half]), b.stretch(items[half:])}
		s.concerned = b.space.Or(s.halves[0].concerned, s.halves[1].concerned)
		return s
	}
	for _, item := range items {
		for _, rule := range []*model.Rule{item.Old, item.New} {
			if rule != nil {
				s.concerned = b.space.Or(s.concerned, b.compiler.Touched(rule))
			}
		}
	}
	return s
}

// pass takes packets through a stretch, and returns those that go on.
func (b *blame) pass(s *stretch, going flock) flock {
	var inside, next flock
	for _, h := range going {
		if h.old == h.new {
			concerned := b.compiler.Seen(h.old, s.concerned)
			next = b.join(next, herd{h.pending, b.space.Minus(h.packets, concerned)})
			h.packets = b.space.And(h.packets, concerned)
		}
		inside = b.join(inside, h)
	}
	for _, half := range s.halves {
		if len(inside) > 0 {
			inside = b.pass(half, inside)
		}
	}
	for _, h := range inside {
		if len(s.items) == 1 {
			next = b.step(s.items[0], h, next)
		} else {
			next = b.join(next, h)
		}
	}
	return next
}

// step takes a herd through one item, and adds those that go on to next.
func (b *blame) step(item align.Item, h herd, next flock) flock {
	old, new := fdd.Leaf(h.old), fdd.Leaf(h.new)
	if item.InOld {
		old = b.compiler.Through(h.old, item.Old)
	}
	if item.InNew {
		new = b.compiler.Through(h.new, item.New)
	}
	touched := b.space.And(h.packets, b.space.Or(
		b.space.Where(old, func(l fdd.Label) bool { return l != h.old }),
		b.space.Where(new, func(l fdd.Label) bool { return l != h.new })))
	next = b.join(next, herd{h.pending, b.space.Minus(h.packets, touched)})

	diverged, alike, others := b.sort(touched, old, new, compile.Next)
	for _, h := range alike {
		next = b.join(next, herd{b.past(item, h.pending), h.packets})
	}
	b.unexplained = append(b.unexplained, others)
	if item.Callee != nil && item.Callee.Changed {
		diverged = b.descend(item, herd{h.pending, diverged})
	}
	b.accuse(item, herd{h.pending, diverged})
	return next
}

// past leaves out of a pending pair the writes that nothing after an item reads. A pair that is alike stays alike.
func (b *blame) past(item align.Item, p pending) pending {
	switch {
	case item.InOld && item.InNew:
		return pending{b.compiler.Past(p.old, item.Old, item.New), b.compiler.Past(p.new, item.Old, item.New)}
	case p.old == p.new:
		return p
	case item.InOld:
		return pending{b.compiler.Past(p.old, item.Old), p.new}
	}
	return pending{p.old, b.compiler.Past(p.new, item.New)}
}

// descend hands the callee the packets that both versions send there and that it treats
// differently, and blames a changed policy for those that reach it in both. It returns the others.
func (b *blame) descend(item align.Item, h herd) fdd.Node {
	after := b.compiler.After
	_, entering, _ := b.sort(h.packets, after(h.old, b.compiler.Guard(item.Old)), after(h.new, b.compiler.Guard(item.New)), compile.Enter)
	for _, e := range entering {
		diverged, undecided, _ := b.sort(e.packets, after(e.old, b.compiler.Chain(item.Callee.Old)), after(e.new, b.compiler.Chain(item.Callee.New)), compile.Next)
		b.waiting[item.Callee], h.packets = b.join(b.waiting[item.Callee], herd{e.pending, diverged}), b.space.Minus(h.packets, diverged)
		for _, u := range undecided {
			if item.Callee.Old.Policy != item.Callee.New.Policy {
				b.record(policyCause(item.Callee), u.packets)
				h.packets = b.space.Minus(h.packets, u.packets)
			}
		}
	}
	return h.packets
}

// sort divides a set by its outcomes in two diagrams: the packets for
// which they diverge, those for which both have the given flow, and the others.
func (b *blame) sort(set, old, new fdd.Node, flow compile.Flow) (diverged fdd.Node, flowing flock, others fdd.Node) {
	if set == fdd.Empty {
		return fdd.Empty, nil, fdd.Empty
	}
	const isOther, isDiverged, firstHerd = 0, 1, 2
	var pendings []pending
	classOf := func(oldLabel, newLabel fdd.Label) fdd.Label {
		if old, new := b.compiler.Outcome(oldLabel), b.compiler.Outcome(newLabel); b.differs(old, new) {
			return isDiverged
		} else if old.Flow != flow {
			return isOther
		}
		p := pending{b.compiler.Pending(oldLabel), b.compiler.Pending(newLabel)}
		if !slices.Contains(pendings, p) {
			pendings = append(pendings, p)
		}
		return fdd.Label(firstHerd + slices.Index(pendings, p))
	}
	known := map[[2]fdd.Node]fdd.Node{}
	classes := b.space.NewOperator(func(old, new fdd.Node) (fdd.Node, bool) {
		if old == packets.Nobody || !old.IsLeaf() || !new.IsLeaf() {
			return old, old == packets.Nobody
		}
		class, ok := known[[2]fdd.Node{old, new}]
		if !ok {
			class = fdd.Leaf(classOf(old.Label(), new.Label()))
			known[[2]fdd.Node{old, new}] = class
		}
		return class, true
	}).SettledBy(packets.Nobody).Apply(b.space.Only(set, old, packets.Nobody), new)
	for _, part := range b.space.PartsOf(set, classes) {
		switch part.Label {
		case isOther:
			others = part.Set
		case isDiverged:
			diverged = part.Set
		default:
			flowing = append(flowing, herd{pendings[part.Label-firstHerd], part.Set})
		}
	}
	return diverged, flowing, others
}
