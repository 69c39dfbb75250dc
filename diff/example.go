package diff

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/vocab"
)

// example picks one of the group's packets and runs it through both rulesets. The
// interpreter shares nothing with the diagrams, so this also checks the finding.
func (c *comparison) example(g *group) (Example, error) {
	packet := c.space.Example(g.packets)
	old, errOld := c.old.Run(packet, c.numbers)
	new, errNew := c.new.Run(packet, c.numbers)
	if errOld != nil || errNew != nil {
		return Example{}, errors.Join(errOld, errNew)
	}
	e := Example{
		Packet:  vocab.Packet(packet, c.space.Shows, model.Distinct(slices.Concat(old.Asked, new.Asked))),
		Summary: vocab.Summary(packet, c.space.Constrained(g.packets), old, new),
		Old:     c.fateOf(g, old), New: c.fateOf(g, new),
	}
	t := transition{fate{old.Verdict, old.Rewrite}, fate{new.Verdict, new.Rewrite}}
	if g.kind == Effect && maps.Equal(byChannel(old.Fired), byChannel(new.Fired)) || g.kind != Effect && t.kind() != g.kind {
		return Example{}, errors.New("internal error: the diagrams and the interpreter disagree on " + e.Packet + "; please report this")
	}
	return e, nil
}

func byChannel(fired model.Firings) map[string]string {
	channels := map[string]string{}
	for _, f := range fired {
		channels[f.Channel()] += strings.Repeat(f.Name+" ", int(f.Times))
	}
	return channels
}

func (c *comparison) fateOf(g *group, run *model.Run) Fate {
	f := Fate{
		Verdict: run.Verdict.Kind.String(), Detail: run.Verdict.Detail, Rewrite: run.Rewrite.Changes(),
		Effects: run.Fired.Phrases(), Line: lineOf(run.Decider()), Typical: c.decidesAll(g, run),
	}
	if len(run.Stack) == 0 && run.Entry != nil {
		f.Policy = run.Entry.Name
	}
	return f
}

// decidesAll reports whether all the group's packets are known to end where one run did.
func (c *comparison) decidesAll(g *group, run *model.Run) bool {
	space, chain := c.space, run.Entry
	if chain == nil {
		return true
	}
	set := space.AsRulesSee(g.packets)
	if len(c.families) > 1 {
		// The other family has its own copy of each line, and may stop elsewhere.
		if hull := space.Constrained(set); !slices.Contains(hull, model.Family) {
			return false
		}
	}
	if len(run.Stack) == 0 {
		return space.Minus(set, c.carriesOn(c.compiler.Chain(chain))) == fdd.Empty
	}
	for _, taken := range slices.Backward(run.Stack) {
		if space.Overlaps(set, c.carriesOn(c.compiler.Guard(taken))) {
			return false
		}
	}
	written := false
	for _, taken := range run.Stack {
		for _, rule := range chain.Rules[:slices.Index(chain.Rules, taken)+1] {
			if written && c.compiler.Reads(rule) {
				return false // it sees packets other than those of the set
			}
			written = written || c.compiler.Writes(rule)
			if rule == taken {
				break
			}
			if _, ok := c.endings[rule]; !ok {
				c.endings[rule] = space.Not(c.carriesOn(c.compiler.Rule(rule)))
			}
			if space.Overlaps(set, c.endings[rule]) {
				return false
			}
		}
		chain = taken.Target
	}
	return true
}
