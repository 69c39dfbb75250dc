package review

import (
	"context"
	"maps"
	"slices"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
)

// An Intake tells what a new ruleset lets in.
type Intake struct {
	// Allowed has a finding for each rule or policy that accepts some packets. Its cause is that line.
	Allowed    []diff.Finding
	Unfiltered []Gap
}

// A Gap holds some hooks on which nothing is refused, in one family or, if that is empty, in all.
type Gap struct {
	Hooks  []string
	Family string
}

// maxIntakeRules bounds the rulesets whose intake is listed. Nobody would read that of a larger one.
const maxIntakeRules = 400

// intakeOf compares a ruleset with one that drops whatever this one accepts. It returns nil if there is too much to tell.
func intakeOf(ctx context.Context, r *model.Ruleset, options diff.Options) *Intake {
	rules := 0
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			rules += len(c.Rules)
		}
	}
	if r.Kind > model.AccessLists || rules > maxIntakeRules {
		return nil
	}
	shut := r.Clone()
	shut.IsShut = true
	toShut, unfiltered := decidingChains(shut)
	if len(toShut) == 0 {
		return nil
	}
	for _, c := range toShut {
		c.Policy.Kind = model.Drop
		for rule := range c.Reachable() {
			if rule.Action == model.Decide && rule.Verdict.Kind == model.Accept {
				rule.Verdict.Kind = model.Drop
			}
		}
	}
	options.Ignore, options.Expected, options.Regions, options.Brief = diff.Kinds()[1:], nil, false, true
	report, err := compareModels(ctx, shut, r, options)
	if err != nil {
		return nil // the findings still tell all
	}
	return &Intake{report.Findings, unfiltered}
}

// decidingChains returns the chains that say what a ruleset lets in, and the hooks that have none.
func decidingChains(r *model.Ruleset) (deciding []*model.Chain, unfiltered []Gap) {
	if r.Kind == model.AccessLists {
		for _, list := range r.Lists {
			if list.Chain != nil {
				deciding = append(deciding, list.Chain)
			}
		}
		return deciding, nil
	}
	hooksOf := map[string][]string{}
	for _, point := range gates {
		chains := slices.DeleteFunc(gateChains(r, point), func(c *model.Chain) bool { return !filters(c) })
		if len(chains) == 0 {
			hooksOf[""] = append(hooksOf[""], string(point))
		}
		for _, family := range r.Families {
			if family <= model.IPv6 && len(chains) > 0 && !slices.ContainsFunc(chains, func(c *model.Chain) bool { return familyOf(r, c) == family }) {
				hooksOf[model.FamilyNames[family]] = append(hooksOf[model.FamilyNames[family]], string(point))
			}
		}
		// Beside a chain that drops what it does not accept, one that only bans says nothing of what is let in.
		for _, c := range chains {
			isGate := func(other *model.Chain) bool { return other.Policy.Refuses() && other.Table != c.Table }
			if c.Policy.Refuses() || !slices.ContainsFunc(chains, isGate) {
				deciding = append(deciding, c)
			}
		}
	}
	for _, family := range slices.Sorted(maps.Keys(hooksOf)) {
		unfiltered = append(unfiltered, Gap{hooksOf[family], family})
	}
	return deciding, unfiltered
}

func familyOf(r *model.Ruleset, c *model.Chain) uint64 {
	return r.Tables[slices.IndexFunc(r.Tables, func(t *model.Table) bool { return slices.Contains(t.Chains, c) })].Family
}
