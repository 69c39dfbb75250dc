package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
)

// editedLine returns the cause that a person would name. Findings are divided by the cause that the trace finds, since their ids
// depend on that. But that may be a line which both versions have, and which only follows from the edit.
func (c *comparison) editedLine(g *group) Cause {
	switch cause := g.cause; {
	case cause.Edit == Moved:
		// A rule that goes with its base chain to another hook has not moved.
		old, new := baseChainOf(c.old, cause.Before), baseChainOf(c.new, cause.Line)
		if old != nil && new != nil && old.Name == new.Name && old.Table == new.Table && !sameText(old.Base.Source, new.Base.Source) &&
			(old.Base.Point != new.Base.Point || old.Base.Priority != new.Base.Priority) {
			return causeBetween(old.Base.Source, new.Base.Source)
		}
	case cause.Edit == Added && meetsUser(g.new, cause.Line) && hasLine(c.old, cause.Line):
		return cmp.Or(c.editOfUser(g.new, cause.Line), cause)
	case cause.Edit == Removed && meetsUser(g.old, cause.Line) && hasLine(c.new, cause.Line):
		return cmp.Or(c.editOfUser(g.old, cause.Line), cause)
	}
	return g.cause
}

func sameText(a, b model.Source) bool { return strings.TrimSpace(a.Text) == strings.TrimSpace(b.Text) }

func baseChainOf(r *model.Ruleset, line Line) *model.Chain {
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			// Only nftables has a line that attaches a chain, and its chains are written in one piece.
			if c.Base != nil && strings.Contains(c.Base.Source.Text, "hook") &&
				slices.ContainsFunc(c.Rules, func(rule *model.Rule) bool { return lineOf(rule.Source) == line }) {
				return c
			}
		}
	}
	return nil
}

func hasLine(r *model.Ruleset, line Line) bool {
	return slices.ContainsFunc(r.Texts, func(t model.Text) bool { return slices.Contains(t.Lines, line.Text) })
}

// userOf returns a rule of a run that takes a value from a line, or nil.
func userOf(run *model.Run, line Line) *model.Rule {
	for rule := range run.Rules() {
		if slices.ContainsFunc(rule.Uses, func(used model.Source) bool { return lineOf(used) == line }) {
			return rule
		}
	}
	return nil
}

func meetsUser(run *model.Run, line Line) bool { return userOf(run, line) != nil }

// editOfUser returns the edit to the rule that has begun or ceased to use a definition, or the zero Cause.
func (c *comparison) editOfUser(run *model.Run, definition Line) Cause {
	user := userOf(run, definition)
	for _, family := range c.setting.Families {
		for _, p := range c.alignments[family].Pairs {
			for _, item := range p.Items {
				if item.Edit == align.Edited && (item.Old == user || item.New == user) && !sameText(item.Old.Source, item.New.Source) {
					return causeBetween(item.Old.Source, item.New.Source)
				}
			}
		}
	}
	return Cause{}
}
