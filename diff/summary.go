package diff

import (
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/model"
)

// summarise tells a group in one line. set holds its packets in a space of the group's own.
func (c *comparison) summarise(space *packets.Space, set fdd.Node, parts []fdd.Node, g *group, sets fateSets) Summary {
	own := func(shared, within fdd.Node) fdd.Node { return space.Copy(c.space.Space, shared, within, fdd.Empty) }
	possible := own(c.possible, space.At(g.place))
	f := summary.Finding{
		Space: space, Place: g.place, Packets: space.And(set, possible), Possible: possible,
		Direction: map[Kind]summary.Direction{Opened: summary.Opened, Closed: summary.Closed}[g.kind],
		Unchanged: func(within fdd.Node) (refused, passed fdd.Node) {
			return own(sets.refused, within), own(sets.passed, within)
		},
		Changed: func(within fdd.Node) fdd.Node { return own(sets.changed, within) },
		Decided: func(chain *model.Chain, refuses bool, within fdd.Node) fdd.Node {
			return space.Where(space.Copy(c.space.Space, c.compiler.Compiled(chain), within, packets.Nobody), func(l fdd.Label) bool {
				return l != packets.Nobody.Label() && c.compiler.Outcome(l).Flow == compile.Stop && c.compiler.Outcome(l).Verdict.Refuses() == refuses
			})
		},
		Old: c.old, New: c.new, Cause: model.Source{File: g.cause.Line.File}, Runs: []*model.Run{g.old, g.new}, Parts: parts, Limits: c.limits, Replaced: c.replaced,
		MayOverlap: c.old.IsShut,
	}
	return Summary(summary.Of(f))
}

// fateSets divide the packets that were compared: both versions refuse them, both let them pass, or only one does.
type fateSets struct{ refused, passed, changed fdd.Node }

func (c *comparison) fateSets() fateSets {
	where := func(want func(wasRefused, isRefused bool) bool) fdd.Node {
		return c.space.And(c.chosen, c.where(func(t transition) bool { return want(t.old.verdict.Refuses(), t.new.verdict.Refuses()) }))
	}
	return fateSets{
		refused: where(func(was, is bool) bool { return was && is }),
		passed:  where(func(was, is bool) bool { return !was && !is }),
		changed: where(func(was, is bool) bool { return was != is }),
	}
}
