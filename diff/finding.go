package diff

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/cover"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
)

// describe makes a finding of each group.
func (c *comparison) describe(groups []*group) error {
	findings := map[*group]*Finding{}
	for _, g := range groups {
		findings[g] = &Finding{Kind: g.kind, Cause: g.cause, Packets: c.space.CountHeaders(g.packets)}
	}
	slices.SortStableFunc(groups, func(a, b *group) int {
		return cmp.Or(slices.Index(Kinds(), a.kind)-slices.Index(Kinds(), b.kind), findings[b].Packets.Cmp(findings[a].Packets))
	})
	unchanged := map[model.VerdictKind]fdd.Node{} // by the verdict that they keep
	regions := c.newRegionReader()
	for _, g := range groups {
		f := findings[g]
		parts := c.space.Split(g.packets, c.fates.diagram)

		// The packets that already had the one verdict which the finding's packets now have.
		dontCare, now := fdd.Empty, c.fates.transitions[parts[0].Label].new.verdict.Kind
		differs := func(p packets.Part) bool { return c.fates.transitions[p.Label].new.verdict.Kind != now }
		if (g.kind == Opened || g.kind == Closed) && !slices.ContainsFunc(parts, differs) {
			if _, ok := unchanged[now]; !ok {
				unchanged[now] = c.where(func(t transition) bool { return t.old.verdict.Kind == now && t.new.verdict.Kind == now })
				unchanged[now] = c.space.And(unchanged[now], c.chosen)
			}
			dontCare = unchanged[now]
		}
		d := cover.Describe(c.space, g.packets, dontCare)
		f.Match, f.Fit = d.Lines, [...]Fit{cover.Exact: Exact, cover.Widened: Widened, cover.Outline: Outline}[d.Fit]
		f.When, f.Depends = cover.Phrases(d.When), cover.Phrases(d.Depends)

		changes := c.effectChanges(g)
		for _, change := range changes {
			f.Effects = append(f.Effects, EffectChange{change.old.Phrase(), change.new.Phrase()})
		}
		f.ID = c.identify(g, parts, changes)
		var err error
		if f.Example, err = c.example(g); err != nil {
			return err
		}
		if c.Regions {
			f.regions = regions.of(g)
		}
		c.report.Findings = append(c.report.Findings, *f)
	}
	return nil
}

// An effectChange holds the packets whose firings on one channel went from old to new.
type effectChange struct {
	old, new model.Firings
	packets  fdd.Node
}

func (c *comparison) effectChanges(g *group) []effectChange {
	changes := map[string]effectChange{}
	for _, part := range c.space.Split(g.effects, c.shaped.Root()) {
		old, new := c.outcomes(c.shaped.Labels(part.Label))
		key := old.Fired.Word() + " " + new.Fired.Word()
		changes[key] = effectChange{old.Fired, new.Fired, c.space.Or(changes[key].packets, c.space.ForAnyProbe(part.Set))}
	}
	var sorted []effectChange
	for _, key := range slices.Sorted(maps.Keys(changes)) {
		sorted = append(sorted, changes[key])
	}
	return sorted
}

// identify hashes what changed for which packets. Users store the result, so its inputs must not change.
func (c *comparison) identify(g *group, parts []packets.Part, changes []effectChange) string {
	var sum packets.Fingerprint
	add := func(label string, set fdd.Node) {
		// The hook goes in by name, so that its number is free to change.
		sum = c.space.Fingerprint(sum, label, c.space.OnHook(set, g.hook))
	}
	if g.kind == Effect {
		for _, change := range changes {
			add(change.old.Word()+" "+change.new.Word(), change.packets)
		}
	} else {
		for _, part := range parts {
			t := c.fates.transitions[part.Label]
			add(t.old.word()+" "+t.new.word(), part.Set)
		}
	}
	hash := sha256.Sum256(fmt.Appendf(nil, "%s %s %d", g.kind, model.HookNames[g.hook], sum))
	return fmt.Sprintf("%x", hash[:6])
}

func (f fate) word() string {
	arguments := []model.Argument{{Values: []string{f.verdict.Detail}}}
	changes := f.rewrite.Changes()
	for _, field := range slices.Sorted(maps.Keys(changes)) {
		arguments = append(arguments, model.Argument{Key: field, Values: []string{changes[field]}})
	}
	return model.Name(f.verdict.Kind.String(), arguments...)
}
