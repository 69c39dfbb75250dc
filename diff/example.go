package diff

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// findExample picks one of the group's packets and runs it through both rulesets. The
// interpreter shares nothing with the diagrams, so this also checks the finding.
func (c *comparison) findExample(space *packets.Space, possible, set fdd.Node, g *group) error {
	packet := space.Example(possible)
	old, errOld := c.setting.Run(c.old, packet)
	new, errNew := c.setting.Run(c.new, packet)
	if errOld != nil || errNew != nil {
		return cmp.Or(errOld, errNew)
	}
	g.old, g.new, g.finding.Example = old, new, Example{Old: fateOf(old, packet), New: fateOf(new, packet)}
	g.finding.Example.Packet, g.finding.Example.Summary = space.SpellExample(packet, set, old, new)
	t := transition{fate{old.Verdict, old.Rewrite}, fate{new.Verdict, new.Rewrite}}
	if g.kind == Effect && maps.Equal(old.Fired.ByChannel(), new.Fired.ByChannel()) || g.kind != Effect && t.kind() != g.kind {
		return errors.New("internal error: the diagrams and the interpreter disagree on " + g.finding.Example.Packet + "; please report this")
	}
	return nil
}

func fateOf(run *model.Run, p model.Packet) Fate {
	f := Fate{
		Verdict: run.Verdict.Kind.String(), Detail: run.Verdict.Detail, After: run.Verdict.After,
		Rewrite: run.Rewrite.For(&p.Values, model.Headers).Changes(), Effects: run.Fired.Phrases(), Line: lineOf(run.Line()),
	}
	if decider := run.Decider(); decider != nil && len(decider.Stack) == 0 {
		f.Policy = decider.Entry.Target.Name
	}
	for _, pass := range run.Passes {
		for _, visit := range pass.Trace {
			if line := lineOf(visit.Source); visit.Rewrite.Written()&run.Rewrite.Written() != 0 && !slices.Contains(f.Rewriters, line) {
				f.Rewriters = append(f.Rewriters, line)
			}
		}
	}
	return f
}
