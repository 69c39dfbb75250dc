package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/model"
)

// stateAssumptions says where the result leans on a meter giving the same answers in both versions.
func (c *comparison) stateAssumptions(groups []*group) {
	if len(c.meters) == 0 {
		return
	}
	leanedOn := c.meters
	if len(groups) == 0 {
		c.noteMetersFedOtherwise()
	} else {
		asked := map[string]bool{}
		for _, g := range groups {
			for _, q := range c.space.Questions(g.packets) {
				asked[q.Word()] = true
			}
		}
		leanedOn = slices.DeleteFunc(slices.Clone(c.meters), func(m *model.Condition) bool { return !asked[c.setting.Ask(m).Word()] })
	}
	var lines []string
	for _, meter := range leanedOn {
		lines = append(lines, meter.Position.Position())
	}
	if lines = distinct(lines); len(lines) > 0 {
		where := lines[0]
		if len(lines) > 1 {
			where += fmt.Sprintf(" and %d more", len(lines)-1)
		}
		c.report.Assumptions = append(c.report.Assumptions, model.LimitsAlike+" ("+where+")")
	}
}

// distinct drops the repeats that come from a line for several families.
func distinct(lines []string) []string {
	seen := map[string]bool{}
	return slices.DeleteFunc(lines, func(line string) bool {
		repeat := seen[line]
		seen[line] = true
		return repeat
	})
}

func (c *comparison) noteMetersFedOtherwise() {
	changed := c.metersFedOtherwise()
	isNoted := false
	for _, meter := range c.meters {
		if changed[compile.MeterEffect(c.setting.Ask(meter))] {
			message := "other packets than before count towards " + meter.Text + ", so it may run out at other times"
			entry := meter.Position.Notice(message)
			entry.Advice = "read this change yourself"
			c.unchecked, isNoted = model.AddNotices(c.unchecked, entry), true
		}
	}
	if isNoted {
		c.report.LeftOut = strings.TrimPrefix(c.report.LeftOut+", when limits run out", ", ")
	}
}

// metersFedOtherwise returns the names of the effects that stand for the meters which other packets than before consult.
// That takes a diagram for each meter, so it is done only when there is no finding.
func (c *comparison) metersFedOtherwise() map[string]bool {
	changed, channels := map[string]bool{}, map[string]bool{}
	if c.chosen == fdd.Empty {
		return changed
	}
	for _, meter := range c.meters {
		channels[compile.MeterChannel(c.setting.Ask(meter))] = true
	}
	compiler := c.session.NewCompiler()
	compiler.Watch(func(channel string) bool { return channels[channel] })
	compiler.Restrict(c.reach)
	shaped := c.shapeChosen(compiler.Ruleset(c.old), compiler.Ruleset(c.new))
	for leaf := range c.space.Nodes(shaped.Root()) {
		if !leaf.IsLeaf() {
			continue
		}
		labels := shaped.Labels(leaf.Label())
		if old, new := compiler.Outcome(labels[0]).Fired, compiler.Outcome(labels[1]).Fired; old.Word() != new.Word() {
			changed[slices.Concat(old, new)[0].Name] = true
		}
	}
	return changed
}
