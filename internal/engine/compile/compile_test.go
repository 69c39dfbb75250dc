package compile_test

import (
	"maps"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 400) }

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
			want, got := runs[0], compiler.Outcome(space.Follow(diagram, &p.Values, p.Answer))
			if got.Flow != compile.Stop || got.Verdict != want.Verdict || got.Rewrite.Word() != want.Rewrite.Word() {
				t.Fatalf("%s%v: got %+v, want %+v", file, p, got, want)
			}
			var fired model.Firings
			for _, channel := range channels {
				if own := compiler.Outcome(space.Follow(channel, &p.Values, p.Answer)).Fired; !compile.IsMeter(own) {
					fired = append(fired, own...)
				}
			}
			if !maps.Equal(fired.ByChannel(), want.Fired.ByChannel()) {
				t.Fatalf("%s%v: fired %s, want %s", file, p, fired.Word(), want.Fired.Word())
			}
		}
	})
}
