package compile_test

import (
	"cmp"
	"maps"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/compile"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
	"github.com/fddiff/fddiff/internal/ruletest"
	"github.com/fddiff/fddiff/internal/seeded"
)

func TestMain(m *testing.M) { seeded.Main(m, 400) }

// follow returns the leaf that a packet reaches in a diagram that does not depend on the probe, or with probe 0.
func follow(space *packets.Space, n fdd.Node, p model.Packet) fdd.Label {
	var point model.All
	for f := range model.FieldCount {
		point = append(point, model.Within(f, model.Range{Lo: p.Values[f], Hi: p.Values[f]}))
	}
	set := space.And(space.Set(point), space.Between(space.Probe, 0, 0))
	for n = space.Only(set, n, packets.Nobody); !n.IsLeaf(); {
		if q, ok := space.QuestionOf(n); ok {
			n = space.Child(n, p.Answer(q.Whole()).Right(q.Shift).And(model.Ones(cmp.Or(q.Width, 64))).Lo)
			continue
		}
		for _, child := range space.Edges(n) {
			if child != packets.Nobody {
				n = child
			}
		}
	}
	return n.Label()
}

func TestDiagramAgreesWithTheInterpreterOnEveryPacket(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		world := ruletest.NewWorld(t)
		file := world.File(t)
		r := file.Parse(t)
		space := packets.New(model.NewSetting(r.Families, r))
		compiler := compile.New(space)
		diagram := compiler.Ruleset(r)
		channels := space.ByProbe(diagram)

		for p, runs := range world.Packets(t, space.Setting, r) {
			want, got := runs[0], compiler.Outcome(follow(space, diagram, p))
			if got.Flow != compile.Stop || got.Verdict != want.Verdict || got.Rewrite.Word() != want.Rewrite.Word() {
				t.Fatalf("%s%v: got %+v, want %+v", file, p, got, want)
			}
			var fired model.Firings
			for _, channel := range channels {
				if own := compiler.Outcome(follow(space, channel, p)).Fired; !compiler.IsMeter(own) {
					fired = append(fired, own...)
				}
			}
			if !maps.Equal(fired.ByChannel(), want.Fired.ByChannel()) {
				t.Fatalf("%s%v: fired %s, want %s", file, p, fired.Word(), want.Fired.Word())
			}
		}
	})
}
