package lint

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/model"
)

// A Class tells how a rule relates to an earlier rule with the opposite action.
type Class string

const (
	Shadowing      Class = "shadowing"      // the earlier rule has all the packets of the later rule
	Generalisation Class = "generalisation" // the later rule has all the packets of the earlier rule, and more
	Correlation    Class = "correlation"    // each has packets that the other lacks
)

// Classes lists the classes in the order of a report.
var Classes = [...]Class{Shadowing, Generalisation, Correlation}

var conflictMessages = [len(Classes)]string{
	"an earlier rule with the opposite action has all its packets",
	"an earlier rule with the opposite action has some of its packets, and no others",
	"an earlier rule with the opposite action has some of its packets",
}

// An entry is a line of a chain that accepts or refuses all that it matches.
type entry struct {
	source  model.Source
	refuses bool
	set     fdd.Node
	box
	// earlier has, for each class, some of the entries that it conflicts with, and counts how many there are.
	earlier [len(Classes)][]int32
	counts  [len(Classes)]int
}

// findConflicts reports the pairs of rules of one chain that share a packet and have opposite actions, as Capretta et al. define them.
func (l *linter) findConflicts() {
	if !l.makes(Conflict) {
		return
	}
	for _, entries := range l.entries() {
		newCollider(l.Space.Space, entries, l.options.Related).collide()
		for _, e := range entries {
			for i, class := range Classes {
				p := Problem{
					Check: Conflict, Line: e.source, Class: class, Message: conflictMessages[i], Others: e.counts[i] - len(e.earlier[i]),
				}
				for _, other := range e.earlier[i] {
					p.Related = append(p.Related, entries[other].source)
				}
				if e.counts[i] > 0 {
					l.report(p)
				}
			}
		}
	}
}

// entries returns the entries of each chain. A chain that several families see counts once.
func (l *linter) entries() (chains [][]*entry) {
	type place struct {
		table, chain string
		declared     model.Source
	}
	type key struct {
		place
		source  model.Source
		refuses bool
	}
	index, known := map[place]int{}, map[key]*entry{}
	for _, family := range l.Setting.Families {
		// The hook or list that a packet is on is settled by the chain, not by its rules.
		ground := l.Keep(l.And(l.Universe, l.Set(model.Is(model.Family, family))), ^model.Fields(model.Hook, model.ACL))
		for chain := range l.ruleset.Chains(family) {
			at := place{chain.Table, chain.Name, chain.Source}
			if _, ok := index[at]; !ok {
				index[at], chains = len(chains), append(chains, nil)
			}
			previous := -1
			for _, rule := range chain.Rules {
				refuses, decides := l.action(rule)
				if !decides || rule.Implicit || chain.Anonymous {
					continue
				}
				own, list := key{at, rule.Source, refuses}, chains[index[at]]
				if known[own] == nil {
					// A line that only this family has is inserted after the family's previous line.
					known[own], previous = &entry{source: rule.Source, refuses: refuses}, previous+1
					chains[index[at]] = slices.Insert(list, previous, known[own])
				} else if ahead := slices.Index(list[max(previous, 0):], known[own]); ahead >= 0 {
					previous = max(previous, 0) + ahead
				}
				known[own].set = l.Or(known[own].set, l.And(ground, l.Compiler.Matching(rule)))
			}
		}
	}
	for i := range chains {
		chains[i] = slices.DeleteFunc(chains[i], func(e *entry) bool { return e.set == fdd.Empty })
	}
	return chains
}

// action tells whether a rule refuses or accepts all that it matches. A rule that calls a chain does so if the chain does
// so with every packet.
func (l *linter) action(rule *model.Rule) (refuses, decides bool) {
	if rule.Target == nil {
		return rule.Verdict.Refuses(), rule.Action == model.Decide && (rule.Verdict.Refuses() || rule.Verdict.Kind == model.Accept)
	}
	var accepts, other bool
	for n := range l.Nodes(l.Compiler.Chain(rule.Target)) {
		if n.IsLeaf() {
			o := l.Compiler.Outcome(n.Label())
			refuses, accepts = refuses || o.Verdict.Refuses(), accepts || !o.Verdict.Refuses()
			other = other || o.Flow != compile.Stop || !o.Verdict.Refuses() && o.Verdict.Kind != model.Accept
		}
	}
	return refuses, !other && refuses != accepts
}
