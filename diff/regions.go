package diff

import (
	"iter"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
)

// A regionReader hands out the regions of a report's findings, in the order of the report.
type regionReader struct {
	*comparison
	listed []fdd.Node // the packets of the findings so far
}

func (r *regionReader) of(g *group) iter.Seq[string] {
	set := g.packets
	if g.kind == Effect {
		r.listed = []fdd.Node{r.space.Or(r.listed...)}
		set = r.space.Minus(set, r.listed[0])
	}
	r.listed = append(r.listed, set)
	return func(yield func(string) bool) {
		r.refine(set, r.distinctions(set), yield)
	}
}

// distinctions returns diagrams that between them tell all fates in a set apart:
// one for the verdicts and rewrites, and one for each channel whose effects vary.
func (r *regionReader) distinctions(set fdd.Node) []fdd.Node {
	effects := r.byFirings(r.space, r.space.Only(set, r.shaped.Root(), packets.Nobody))
	// Split leaves out the packets of Nobody, and here they count.
	effects = r.space.Map(effects, func(l fdd.Label) fdd.Label { return min(l, packets.Nobody.Label()-1) })
	return append([]fdd.Node{r.fates.diagram}, r.space.ByProbe(effects)...)
}

// refine splits the set by each diagram in turn, and yields the boxes of what is left whole.
func (r *regionReader) refine(set fdd.Node, diagrams []fdd.Node, yield func(string) bool) bool {
	if len(diagrams) > 0 {
		for _, part := range r.space.Split(set, diagrams[0]) {
			if !r.refine(part.Set, diagrams[1:], yield) {
				return false
			}
		}
		return true
	}
	for box := range r.space.Regions(set) {
		for _, line := range r.space.Spell(box) {
			if !yield(line) {
				return false
			}
		}
	}
	return true
}
