package compile

import (
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// Watch limits the effects in the diagrams to some channels, which spares a copy of the fates for each other one.
// It must be called before any rule is compiled.
func (c *Compiler) Watch(isWatched func(channel string) bool) { c.isWatched = isWatched }

// NoChannel is for [Compiler.Watch], where only the fates matter.
func NoChannel(string) bool { return false }

// testWithEffects compiles a test that consults a meter or has an effect when it fails, and what follows it.
func (c *Compiler) testWithEffects(test model.Test, rest []model.Step, action piece) piece {
	var miss piece
	if test.OnMiss != nil {
		miss = c.effect(test.OnMiss)
	}
	p := c.steps(rest, action)
	p.node = c.space.Only(c.space.Set(test.Expr), p.node, miss.node)
	p.writes |= miss.writes
	p.reads |= miss.reads | looksAt(test.Expr)
	// Consulting a meter uses it up. It is recorded like an effect, so that a change in who consults it can be seen.
	for _, meter := range test.Meters() {
		consult := &model.Effect{Name: MeterEffect(c.space.Setting.Ask(meter))}
		p = c.then(c.effect(consult), p)
	}
	return p
}

// MeterEffect names the effect that stands for consulting a meter.
func MeterEffect(meter model.Question) string { return consulting + meter.Word() }

// consulting has a blank, which the name of no real effect has.
const consulting = "consult "

// IsMeter reports whether firings stand for consulting a meter, and so are not effects to report.
func IsMeter(fired model.Firings) bool {
	return len(fired) > 0 && strings.HasPrefix(fired[0].Name, consulting)
}

// MeterChannel returns the channel of the effect that stands for consulting a meter.
func MeterChannel(meter model.Question) string {
	return (&model.Effect{Name: MeterEffect(meter)}).Channel()
}

// IsMeterChannel reports whether a channel is one of those.
func IsMeterChannel(channel string) bool {
	return strings.HasPrefix(channel, (&model.Effect{Name: consulting}).Channel())
}

func (c *Compiler) effect(e *model.Effect) piece {
	e = c.space.Setting.Effect(e)
	var unseen Outcome
	p := piece{reads: e.Sees}
	if c.lives.readersOf(e.Writes).Sign() != 0 {
		unseen.Written, p.writes = model.Once(e), stores
	}
	if c.isWatched != nil && !c.isWatched(e.Channel()) {
		p.node = c.leaf(unseen)
		return p
	}
	probe, ok := c.probes[e.Channel()]
	if !ok {
		probe = uint64(len(c.probes) + 1)
		c.probes[e.Channel()] = probe
	}
	seen := unseen
	seen.Fired = model.Once(e)
	p.node = c.space.Only(c.space.Between(c.space.Probe, probe, probe), c.leaf(seen), c.leaf(unseen))
	return p
}
