package diff

import (
	"cmp"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A fate is an outcome without its effects.
type fate struct {
	verdict model.Verdict
	rewrite model.Rewrite
}

func (f fate) word() string {
	return model.Name(f.verdict.Kind.String(), model.Argument{Values: []string{f.verdict.Detail, f.verdict.After, f.rewrite.Word()}})
}

type transition struct {
	old, new fate
}

// kind returns how the fate changed, or "" if it did not.
func (t transition) kind() Kind {
	switch wasRefused, isRefused := t.old.verdict.Refuses(), t.new.verdict.Refuses(); {
	case t.old.verdict == t.new.verdict && t.old.rewrite.Word() == t.new.rewrite.Word():
		return ""
	case wasRefused && isRefused:
		return Refusal
	case wasRefused:
		return Opened
	case isRefused:
		return Closed
	}
	return Rewritten
}

// fates is the shaped graph with the effects left out.
type fates struct {
	diagram     fdd.Node
	transitions []transition // by label
	// irregular holds the packets whose deciding chain the hook does not tell: those that are redirected or handed over.
	irregular fdd.Node
}

func (c *comparison) readFates() *fates {
	f, labels := &fates{}, map[[2]string]fdd.Label{}
	f.diagram = c.space.Map(c.shaped.Root(), func(leaf fdd.Label) fdd.Label {
		old, new := c.outcomes(c.shaped.Labels(leaf))
		t := transition{fate{old.Verdict, old.Rewrite}, fate{new.Verdict, new.Rewrite}}
		key := [2]string{t.old.word(), t.new.word()}
		if _, ok := labels[key]; !ok {
			labels[key], f.transitions = fdd.Label(len(f.transitions)), append(f.transitions, t)
		}
		return labels[key]
	})
	isIrregular := func(t transition) bool {
		return max(t.old.verdict.Kind, t.new.verdict.Kind) > model.Reject || (t.old.rewrite.Written() | t.new.rewrite.Written()).Has(model.Hook)
	}
	if slices.ContainsFunc(f.transitions, isIrregular) {
		f.irregular = c.space.Where(f.diagram, func(l fdd.Label) bool { return isIrregular(f.transitions[l]) })
	}
	return f
}

func (c *comparison) where(want func(transition) bool) fdd.Node {
	return c.space.Where(c.fates.diagram, func(l fdd.Label) bool { return want(c.fates.transitions[l]) })
}

// remarked returns the packets that keep their verdict but leave with other contents.
// Two rewrites that differ can still agree on some packets, such as those that have the mark already.
func (c *comparison) remarked() fdd.Node {
	candidates := c.where(func(t transition) bool { return t.kind() != "" && t.old.verdict == t.new.verdict })
	var changed []fdd.Node
	for _, part := range c.space.Split(candidates, c.fates.diagram) {
		t := c.fates.transitions[part.Label]
		changed = append(changed, c.space.Minus(part.Set, c.space.Set(t.old.rewrite.Agrees(t.new.rewrite))))
	}
	return c.space.Or(changed...)
}

// A group is a finding in the making.
type group struct {
	kind    Kind
	cause   Cause
	place   packets.Place
	packets fdd.Node
	// effects holds the packets, each with the probes, whose effects changed for this cause.
	effects fdd.Node

	// What describing it comes to.
	finding  Finding
	old, new *model.Run // of the example
	err      error
}

// group divides the changed packets by kind, cause and place.
func (c *comparison) group() ([]*group, error) {
	space := c.space
	redecided, remarked := c.where(func(t transition) bool { return t.old.verdict != t.new.verdict }), c.remarked()
	refated := space.Or(redecided, remarked)
	changed := map[Kind]fdd.Node{
		Effect: c.shaped.Where(func(labels []fdd.Label) bool {
			old, new := c.effectWords(labels)
			return old != new
		}),
	}
	for _, kind := range Kinds() {
		if isKind := func(t transition) bool { return t.kind() == kind }; slices.ContainsFunc(c.fates.transitions, isKind) {
			changed[kind] = space.And(refated, c.where(isKind))
		}
		if slices.Contains(c.Ignore, kind) && changed[kind] != fdd.Empty {
			c.report.Ignored = append(c.report.Ignored, kind)
			if kind != Effect {
				redecided, remarked = space.Minus(redecided, changed[kind]), space.Minus(remarked, changed[kind])
			}
			changed[kind] = fdd.Empty
		}
	}

	byFate, byEffect := c.newBlame(), c.newBlame()
	err := cmp.Or(
		byFate.trace(redecided, flowDiffers, stateDiffers),
		byFate.trace(remarked, stateDiffers),
		byEffect.trace(changed[Effect], orEffects(flowDiffers), orEffects(stateDiffers)))
	if err != nil {
		return nil, err
	}

	var groups []*group
	causes := slices.Concat(slices.Collect(maps.Keys(byFate.found)), slices.Collect(maps.Keys(byEffect.found)))
	slices.SortFunc(causes, compareCauses)
	for _, cause := range slices.Compact(causes) {
		refated, reeffected := space.Or(byFate.found[cause]...), space.Or(byEffect.found[cause]...)
		places := slices.Concat(space.Places(refated), space.Places(reeffected))
		slices.SortFunc(places, packets.Place.Compare)
		for _, place := range slices.Compact(places) {
			packets, effects := space.And(refated, space.At(place)), space.And(reeffected, space.At(place))
			for _, kind := range Kinds() {
				g := &group{kind: kind, cause: cause, place: place}
				if kind == Effect {
					// An edit that changes a packet's verdict changes its effects as a matter of course.
					// The verdict's finding has told of those.
					g.effects = space.Minus(effects, packets)
					g.packets = space.ForAnyProbe(g.effects)
				} else {
					g.packets = space.And(packets, changed[kind])
					g.effects = space.And(effects, g.packets)
				}
				if space.Overlaps(g.packets, c.possible) {
					groups = append(groups, g)
				}
			}
		}
	}
	return groups, nil
}

func compareCauses(a, b Cause) int {
	return cmp.Or(cmp.Compare(a.Line.Number, b.Line.Number), cmp.Compare(a.Edit, b.Edit), cmp.Compare(a.Before.Number, b.Before.Number),
		cmp.Compare(a.Line.File, b.Line.File), cmp.Compare(a.Line.Text, b.Line.Text))
}

// A divergence tells whether two outcomes differ in some respect.
type divergence func(old, new compile.Outcome) bool

func flowDiffers(old, new compile.Outcome) bool {
	return old.Flow != new.Flow || old.Verdict != new.Verdict
}

func stateDiffers(old, new compile.Outcome) bool {
	return flowDiffers(old, new) || old.Rewrite.Word() != new.Rewrite.Word() || old.Written.Word() != new.Written.Word()
}

func orEffects(differs divergence) divergence {
	return func(old, new compile.Outcome) bool { return differs(old, new) || old.Fired.Word() != new.Fired.Word() }
}
