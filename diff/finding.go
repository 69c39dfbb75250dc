package diff

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// maxWorkers bounds the memory of describing, since each worker has a space of its own.
const maxWorkers = 4

// describe makes a finding of each group.
func (c *comparison) describe(ctx context.Context, groups []*group) error {
	if len(groups) == 0 {
		return nil
	}
	sets := c.fateSets()
	c.edited = c.rulesOfEdits()
	for _, text := range c.Sought {
		e, err := packetexpr.Parse(text)
		if err != nil {
			return err
		}
		c.sought = append(c.sought, c.space.Set(e))
	}
	// A description may add the packets that already had the new fate.
	dontCare := map[Kind]fdd.Node{Closed: sets.refused}
	if !c.Brief && slices.ContainsFunc(groups, func(g *group) bool { return g.kind == Opened }) {
		isAccepted := func(t transition) bool {
			return t.old.verdict.Kind == model.Accept && t.new.verdict.Kind == model.Accept
		}
		dontCare[Opened] = c.space.And(c.chosen, c.where(isAccepted))
	}
	// Describing is most of the work, and only reads what the groups share.
	queue := make(chan *group)
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), maxWorkers, len(groups)) {
		workers.Go(func() {
			var space *packets.Space
			for g := range queue {
				if ctx.Err() != nil {
					g.err = context.Cause(ctx)
					continue
				}
				space = c.space.Fork(space)
				g.err = rescue.Do(func() error { return c.describeGroup(space, g, dontCare[g.kind], sets) })
			}
		})
	}
	for _, g := range groups {
		queue <- g
	}
	close(queue)
	workers.Wait()

	for _, g := range groups {
		if g.err != nil {
			return g.err
		}
	}
	slices.SortStableFunc(groups, func(a, b *group) int {
		return cmp.Or(slices.Index(Kinds(), a.kind)-slices.Index(Kinds(), b.kind), b.finding.Packets.Cmp(a.finding.Packets))
	})
	regions := &regionReader{comparison: c}
	for _, g := range groups {
		g.finding.Example.Old.Typical, g.finding.Example.New.Typical = c.decidesAll(g, c.old, g.old), c.decidesAll(g, c.new, g.new)
		g.finding.Cause, g.finding.ExpectedBy = c.editedLine(g), c.expectedBy(g)
		if c.Regions {
			g.finding.regions = regions.of(g)
		}
		c.report.Findings = append(c.report.Findings, g.finding)
	}
	return nil
}

// describeGroup works in a space of its own, which keeps the shared one small and unchanged.
func (c *comparison) describeGroup(space *packets.Space, g *group, dontCare fdd.Node, sets fateSets) error {
	set := space.Copy(c.space.Space, g.packets, fdd.Full, fdd.Empty)
	f := &g.finding
	*f = Finding{Kind: g.kind, Hook: g.place.HookName(), ACL: g.place.List, Cause: g.cause, Packets: space.CountHeaders(set)}

	if c.Bounds {
		f.Bounds = boundsOf(space, set)
	}
	if !c.Brief {
		c.express(space, set, dontCare, f)
	}

	// The id hashes what changed for which packets. Users store it, so its inputs must not change.
	var sum packets.Fingerprint
	identify := func(old, new string, set fdd.Node) {
		// The hook goes in by name, so that its number is free to change.
		sum = space.Fingerprint(sum, old+" "+new, space.OnHook(set, g.place.Hook))
	}
	for _, change := range c.effectChanges(space, g) {
		f.Effects = append(f.Effects, EffectChange{change.old.Phrase(), change.new.Phrase()})
		if g.kind == Effect {
			identify(change.old.Word(), change.new.Word(), space.ForAnyProbe(change.packets))
		}
	}
	// Where packets leave with other addresses or ports, that matters more than a mark or a state.
	var readdressed []fdd.Node
	var outcomes outcomeSet
	if g.kind != Effect {
		for _, part := range space.PartsOf(set, space.Copy(c.space.Space, c.fates.diagram, set, packets.Nobody)) {
			t := c.fates.transitions[part.Label]
			identify(t.old.word(), t.new.word(), part.Set)
			outcomes.add(space, t, part.Set)
			if g.kind == Rewritten && t.old.rewrite.Only(model.Headers).Word() != t.new.rewrite.Only(model.Headers).Word() {
				readdressed = append(readdressed, part.Set)
			}
		}
	}
	hash := sha256.Sum256(fmt.Appendf(nil, "%s %s %d", f.Kind, f.Hook, sum))
	f.ID = fmt.Sprintf("%x", hash[:6])
	possible := set
	if c.possible != fdd.Full {
		possible = space.Copy(c.space.Space, c.possible, set, fdd.Empty)
	}
	f.Found = c.found(space, possible)
	possible = cmp.Or(space.And(possible, space.Or(readdressed...)), possible)
	if err := c.findExample(space, possible, set, g); err != nil {
		return err
	}
	told := c.summarise(space, set, outcomes.parts, g, sets)
	f.Summary = publicSummary(told)
	if f.Summary.Varies && told.Fates <= mostOutcomes && (g.kind == Rewritten || g.kind == Refusal) {
		return c.tellOutcomes(space, outcomes.parts, g, sets)
	}
	return nil
}

// express gives a finding its packet expressions and its conditions.
func (c *comparison) express(space *packets.Space, set, dontCare fdd.Node, f *Finding) {
	var harmless func(frame fdd.Node) fdd.Node
	if dontCare != fdd.Empty {
		harmless = func(frame fdd.Node) fdd.Node { return space.Copy(c.space.Space, dontCare, frame, fdd.Empty) }
	}
	d := describe.Set(space, set, harmless)
	d.When = slices.DeleteFunc(d.When, goesWithoutSaying)
	f.Match, f.Except, f.When, f.Depends = d.Lines, d.Except, describe.Phrases(d.When), describe.Matters(d.Depends)
	f.Fit = [...]Fit{describe.Exact: Exact, describe.Widened: Widened, describe.Outline: Outline}[d.Fit]
}

func (c *comparison) expectedBy(g *group) (indices []int) {
	if len(c.Expected) == 0 {
		return nil
	}
	left := c.space.And(g.packets, c.possible)
	for i, e := range c.Expected {
		if (e.Kind == "" || e.Kind == g.kind) && c.space.Overlaps(left, c.expected[i]) {
			indices, left = append(indices, i), c.space.Minus(left, c.expected[i])
		}
	}
	if left != fdd.Empty && c.space.Minus(left, c.fragmentsOf(c.space.Minus(c.space.And(g.packets, c.possible), left))) != fdd.Empty {
		return nil
	}
	return indices
}

// fragmentsOf returns the later fragments of some packets. They have no ports, so an expression for the packets does not hold them.
func (c *comparison) fragmentsOf(packets fdd.Node) fdd.Node {
	ofFirstOnly := model.Fields(model.Fragment, model.SrcPort, model.DstPort, model.Flags, model.ICMP)
	return c.space.And(c.space.Keep(packets, ^ofFirstOnly), c.space.Set(model.Is(model.Fragment, 1)))
}

// found returns the indices of the sought expressions that some packet of a set fits, under the usual answers to all conditions.
func (c *comparison) found(space *packets.Space, set fdd.Node) (indices []int) {
	if len(c.sought) == 0 {
		return nil
	}
	var usual []fdd.Node
	for _, q := range space.Questions(set) {
		if q.Ordinary != nil && q.Width == 0 && !unseen.Owns(q.Condition) {
			usual = append(usual, space.Answering(q, q.Ordinary))
		} else if q.Placeholder != nil && slices.Contains([]string{"src", "dport"}, q.Placeholder.Property) {
			usual = append(usual, space.Answering(q, model.No))
		}
	}
	set = space.And(set, space.And(usual...))
	for i, e := range c.sought {
		if space.Overlaps(set, space.Borrow(c.space, e, fdd.Full)) {
			indices = append(indices, i)
		}
	}
	return indices
}

// An effectChange holds the packets, with the probe, whose firings on one channel went from old to new.
type effectChange struct {
	old, new model.Firings
	packets  fdd.Node
}

func (c *comparison) effectChanges(space *packets.Space, g *group) []effectChange {
	effects := space.Copy(c.space.Space, g.effects, fdd.Full, fdd.Empty)
	var changes []effectChange
	for _, part := range space.Parts(c.byFirings(space, space.Copy(c.space.Space, c.shaped.Root(), effects, packets.Nobody))) {
		old, new := c.outcomes(c.shaped.Labels(part.Label))
		changes = append(changes, effectChange{old.Fired, new.Fired, part.Set})
	}
	slices.SortFunc(changes, func(a, b effectChange) int {
		return cmp.Or(cmp.Compare(a.old.Word(), b.old.Word()), cmp.Compare(a.new.Word(), b.new.Word()))
	})
	return changes
}

// byFirings merges the leaves of a part of the shaped graph that have the same old and new effects.
// Those with none become Nobody.
func (c *comparison) byFirings(space *packets.Space, n fdd.Node) fdd.Node {
	first := map[[2]string]fdd.Label{{}: packets.Nobody.Label()}
	return space.Map(n, func(leaf fdd.Label) fdd.Label {
		var key [2]string
		if leaf != packets.Nobody.Label() {
			key[0], key[1] = c.effectWords(c.shaped.Labels(leaf))
		}
		if _, ok := first[key]; !ok {
			first[key] = leaf
		}
		return first[key]
	})
}
