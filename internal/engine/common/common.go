// Package common finds what some rulesets have in common: the packets that all of them speak for. It also reports what is
// left out of the comparison as a result.
package common

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A Choice picks a part of each ruleset. The zero Choice takes all.
type Choice struct {
	Table string
	// Lists names either a single access list for all the rulesets that have access lists, or a list for each such ruleset.
	Lists []string
	// Hook is the hook to look at. An access list or a design is attached to this hook.
	Hook string
}

// ErrNoPacket is the error for a choice that has nothing to do with the rulesets.
var ErrNoPacket = errors.New("no packet")

// Check reports what is wrong with the choice, whatever the rulesets.
func (c Choice) Check() error {
	if c.Hook != "" && !slices.Contains(model.HookNames[:model.BridgeInput], c.Hook) {
		return fmt.Errorf("unknown hook %q; the hooks are input, forward and output", c.Hook)
	}
	return nil
}

// A Ground holds rulesets that can be looked at together.
type Ground struct {
	Rulesets []*model.Ruleset
	Families []uint64
	// LeftOut names what is not compared, such as "IPv6".
	LeftOut  []string
	Warnings []model.Notice
	// Unchecked has an entry for each thing that is left out and may treat packets differently.
	Unchecked []model.Notice
}

// Find returns the common ground of some rulesets, which it does not modify.
func Find(choice Choice, rulesets ...*model.Ruleset) (*Ground, error) {
	if err := choice.Check(); err != nil {
		return nil, err
	}
	g := &Ground{}
	for _, r := range rulesets {
		g.Rulesets = append(g.Rulesets, new(*r))
	}
	if len(choice.Lists) == 0 {
		g.compareAsides()
		g.noteMissingTables()
	}
	if err := g.placeLists(choice); err != nil {
		return nil, err
	}
	if err := g.chooseFamilies(); err != nil {
		return nil, err
	}
	var err error
	g.Rulesets, err = model.OnlyTable(choice.Table, g.Rulesets...)
	if err != nil {
		return nil, err
	}
	if present, spokenFor := model.Bridges(g.Rulesets...); present && !spokenFor {
		g.leaveOut("bridging", g.firstChain(func(_ uint64, c *model.Chain) bool { return c.Base.Point.IsBridge() }))
	}
	return g, nil
}

// Subject returns one ruleset as it is looked at by itself, with the families to look at.
func Subject(choice Choice, r *model.Ruleset) (*model.Ruleset, []uint64, error) {
	g, err := Find(choice, r)
	if err != nil {
		return nil, nil, err
	} else if len(r.Families) == 0 {
		g.Families = []uint64{model.IPv4, model.IPv6}
	}
	return g.Rulesets[0], g.Families, nil
}

// leaveOut notes something that not all the rulesets speak for. If any ruleset has rules for it, at is a line of these rules.
func (g *Ground) leaveOut(what string, at model.Source) {
	who := "not all the rulesets speak"
	if len(g.Rulesets) == 2 {
		who = "only one of " + g.Rulesets[0].Name + " and " + g.Rulesets[1].Name + " speaks"
	}
	g.LeftOut = append(g.LeftOut, what)
	const advice = "compare rulesets that cover the same ground; rules.v4,rules.v6 names both families as one side"
	g.note(at, "the comparison leaves out "+what+", since "+who+" for that", advice)
}

// note names something as not checked if there are rules for it, at a line. Without any, a warning is enough.
func (g *Ground) note(at model.Source, message, advice string) {
	notice := at.Notice(message)
	if at.File == "" {
		g.Warnings = append(g.Warnings, notice)
		return
	}
	notice.Advice = advice
	g.Unchecked = append(g.Unchecked, notice)
}

// firstChain returns the place of a base chain that is wanted and does something, or the zero Source.
func (g *Ground) firstChain(wanted func(family uint64, c *model.Chain) bool) model.Source {
	for _, r := range g.Rulesets {
		for _, t := range r.Tables {
			// A ruleset whose family is only guessed has tables for the other family too.
			if !slices.Contains(r.Families, t.Family) {
				continue
			}
			for _, c := range t.Chains {
				if c.Base != nil && wanted(t.Family, c) && (len(c.Rules) > 0 || c.Policy.Refuses()) {
					return cmp.Or(c.Source, model.Source{File: r.Name})
				}
			}
		}
	}
	return model.Source{}
}

func (g *Ground) firstChainFor(family uint64) model.Source {
	return g.firstChain(func(own uint64, _ *model.Chain) bool { return own == family })
}

// present returns the rulesets that stand for a file with something in it.
func (g *Ground) present() []*model.Ruleset {
	return slices.DeleteFunc(slices.Clone(g.Rulesets), func(r *model.Ruleset) bool { return len(r.Families) == 0 })
}

// chooseFamilies picks the families that all the rulesets speak for.
func (g *Ground) chooseFamilies() error {
	spoken, phrases := make([][]uint64, len(g.Rulesets)), []string{}
	for i, r := range g.Rulesets {
		spoken[i] = g.spokenFor(r)
		phrases = append(phrases, r.Name+" is for "+model.FamilyNames[spoken[i][0]])
	}
	for family := range uint64(len(model.FamilyNames)) {
		speaks := func(families []uint64) bool { return slices.Contains(families, family) }
		switch {
		case family > model.IPv6 && !slices.ContainsFunc(g.Rulesets, func(r *model.Ruleset) bool { return r.Has(family) }):
		case !slices.ContainsFunc(spoken, func(families []uint64) bool { return !speaks(families) }):
			g.Families = append(g.Families, family)
		case family == model.OtherFamily:
			g.leaveOut("other frames", g.firstChainFor(family))
		case slices.ContainsFunc(spoken, speaks):
			g.leaveOut(model.FamilyNames[family], g.firstChainFor(family))
		}
	}
	if len(g.Families) == 0 {
		return errors.New(strings.Join(phrases, " and ") + ", so they have no packet in common")
	}
	return nil
}

// spokenFor returns the families that r speaks for. If r does not settle its families, they follow the other rulesets.
func (g *Ground) spokenFor(r *model.Ruleset) []uint64 {
	other := &model.Ruleset{}
	for _, candidate := range g.present() {
		if candidate != r && (len(other.Families) == 0 || other.Guessed && !candidate.Guessed) {
			other = candidate
		}
	}
	switch {
	case len(r.Families)+len(other.Families) == 0:
		return []uint64{model.IPv4}
	case len(r.Families) == 0:
		return other.Families
	case !slices.ContainsFunc(g.present(), func(r *model.Ruleset) bool { return r.Kind != model.Script }):
		// A script that drops its last ip6tables command has opened IPv6, and not merely stopped speaking for it.
		var all []uint64
		for _, script := range g.Rulesets {
			all = append(all, script.Families...)
		}
		return slices.Compact(slices.Sorted(slices.Values(all)))
	case !r.Guessed || len(other.Families) == 0:
		return r.Families
	case other.Guessed:
		return []uint64{max(r.Families[0], other.Families[0])} // IPv4 is only the default
	case !slices.Contains(other.Families, model.ARP):
		return other.Families
	case other.Has(model.IPv6) && !other.Has(model.IPv4):
		return []uint64{model.IPv6}
	}
	return r.Families
}
