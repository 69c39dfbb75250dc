package diff

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
	"github.com/fddiff/fddiff/internal/vocab"
)

// findExample picks one of the group's packets and runs it through both rulesets. The
// interpreter shares nothing with the diagrams, so this also checks the finding.
func (c *comparison) findExample(space *packets.Space, set fdd.Node, g *group) error {
	packet := space.Example(set)
	old, errOld := c.old.Run(packet, c.numbers)
	new, errNew := c.new.Run(packet, c.numbers)
	if errOld != nil || errNew != nil {
		return cmp.Or(errOld, errNew)
	}
	g.old, g.new, g.finding.Example = old, new, Example{
		Packet:  vocab.Packet(packet, space.Shows, model.Distinct(slices.Concat(old.Asked, new.Asked))),
		Summary: vocab.Summary(packet, space.Constrained(set), old, new),
		Old:     fateOf(old), New: fateOf(new),
	}
	t := transition{fate{old.Verdict, old.Rewrite}, fate{new.Verdict, new.Rewrite}}
	if g.kind == Effect && maps.Equal(old.Fired.ByChannel(), new.Fired.ByChannel()) || g.kind != Effect && t.kind() != g.kind {
		return errors.New("internal error: the diagrams and the interpreter disagree on " + g.finding.Example.Packet + "; please report this")
	}
	return nil
}

func fateOf(run *model.Run) Fate {
	f := Fate{
		Verdict: run.Verdict.Kind.String(), Detail: run.Verdict.Detail, Rewrite: run.Rewrite.Changes(),
		Effects: run.Fired.Phrases(), Line: lineOf(run.Decider()),
	}
	if len(run.Stack) == 0 && run.Entry != nil {
		f.Policy = run.Entry.Name
	}
	return f
}

// maxChecked bounds the rules that decidesAll looks at in one comparison, which would otherwise be
// findings times rules. Past it, a report says "e.g." where it might have been more definite.
const maxChecked = 1 << 18

// decidesAll reports whether all the group's packets are known to end where one run did.
func (c *comparison) decidesAll(g *group, run *model.Run) bool {
	space, chain := c.space, run.Entry
	if chain == nil {
		return true
	}
	if edit := g.cause.Edit; (edit == Added || edit == Removed) && g.cause.Line == lineOf(run.Decider()) {
		return true // it is the cause because the packets match it
	}
	set := space.AsRulesSee(g.packets)
	if len(c.families) > 1 && space.Overlaps(set, space.Present(model.Src4)) && space.Overlaps(set, space.Present(model.Src6)) {
		return false // the other family has its own copy of each chain
	}
	if len(run.Stack) == 0 {
		return !space.Overlaps(set, c.ending(c.compiler.Chain(chain)))
	}
	for _, taken := range slices.Backward(run.Stack) {
		if space.Overlaps(set, space.Not(c.ending(c.compiler.Guard(taken)))) {
			return false
		}
	}
	written := false
	for _, taken := range run.Stack {
		for _, rule := range chain.Rules[:slices.Index(chain.Rules, taken)+1] {
			if c.checked++; c.checked > maxChecked {
				return false
			}
			if written && c.compiler.Reads(rule) {
				return false // it sees packets other than those of the set
			}
			written = written || c.compiler.Writes(rule)
			if rule == taken {
				break
			}
			if space.Overlaps(set, c.ending(c.compiler.Rule(rule))) {
				return false
			}
		}
		chain = taken.Target
	}
	return true
}
