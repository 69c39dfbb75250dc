package diff

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
)

// editedLine returns the cause that a person would name. Findings are divided by the cause that the trace finds, since their ids
// depend on that. But that may be a line which both versions have, and which only follows from the edit.
func (c *comparison) editedLine(g *group) Cause {
	switch cause := g.cause; {
	case strings.HasPrefix(cause.Line.Text, "("):
		// What stands in for the host's own rules is not edited.
		return cmp.Or(c.editOnTheWay(g), cause)
	case cause.Edit == Moved:
		// A rule that goes with its base chain to another hook has not moved.
		old, new := baseChainOf(c.old, cause.Before), baseChainOf(c.new, cause.Line)
		if old != nil && new != nil && old.Name == new.Name && old.Table == new.Table && !sameText(old.Base.Source, new.Base.Source) &&
			(old.Base.Point != new.Base.Point || old.Base.Priority != new.Base.Priority) {
			return causeBetween(old.Base.Source, new.Base.Source)
		}
	case cause.Edit == Added && isDefinition(g.new, cause.Line) && hasLine(c.old, cause.Line):
		return cmp.Or(c.editOfUser(g.new, cause.Line), c.editThatNames(cause.Line), cause)
	case cause.Edit == Removed && isDefinition(g.old, cause.Line) && hasLine(c.new, cause.Line):
		return cmp.Or(c.editOfUser(g.old, cause.Line), c.editThatNames(cause.Line), cause)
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

func isDefinition(run *model.Run, line Line) bool {
	return userOf(run, line) != nil || definition().MatchString(line.Text)
}

var definition = lazy.Regexp(`^\s*(?:(?:re)?define\s+)?(\w+)\s*=`)

// editOfUser returns the edit to the rule that has begun or ceased to use a definition, or the zero Cause.
func (c *comparison) editOfUser(run *model.Run, line Line) Cause {
	user := userOf(run, line)
	if user == nil {
		return Cause{}
	}
	for item := range c.items {
		if item.Edit == align.Edited && (item.Old == user || item.New == user) && !sameText(item.Old.Source, item.New.Source) {
			return causeBetween(item.Old.Source, item.New.Source)
		}
	}
	return Cause{}
}

// editThatNames returns the one edit that has put the name of a definition into a line or has taken it out, or the zero Cause.
func (c *comparison) editThatNames(line Line) Cause {
	defined := definition().FindStringSubmatch(line.Text)
	if defined == nil {
		return Cause{}
	}
	use := regexp.MustCompile(`\$\{?` + defined[1] + `\b`)
	gone, come := c.changedLines()
	users := slices.DeleteFunc(slices.Concat(gone, come), func(s model.Source) bool { return !use.MatchString(s.Text) })
	if len(users) != 1 {
		return Cause{}
	} else if slices.Contains(come, users[0]) {
		return causeBetween(otherVersion(users[0], gone), users[0])
	}
	return causeBetween(users[0], otherVersion(users[0], come))
}

// otherVersion returns the only one of some lines that starts with the same word as a line, or the zero Source.
func otherVersion(line model.Source, others []model.Source) model.Source {
	firstWord := func(s model.Source) string { return strings.Fields(s.Text)[0] }
	alike := slices.DeleteFunc(slices.Clone(others), func(other model.Source) bool { return firstWord(other) != firstWord(line) })
	if len(alike) != 1 {
		return model.Source{}
	}
	return alike[0]
}

// linesOnlyIn returns the lines of a ruleset that another lacks, but for blank ones and comments.
func linesOnlyIn(r, other *model.Ruleset) (lines []model.Source) {
	has := map[string]bool{"": true}
	for _, t := range other.Texts {
		for _, text := range t.Lines {
			has[strings.TrimSpace(text)] = true
		}
	}
	for _, t := range r.Texts {
		for i, text := range t.Lines {
			if trimmed := strings.TrimSpace(text); !has[trimmed] && trimmed[0] != '#' {
				lines = append(lines, model.Source{File: t.Name, Line: i + 1, Text: text})
			}
		}
	}
	return lines
}

// editOnTheWay returns the edit to a rule that the example meets, or the zero Cause.
func (c *comparison) editOnTheWay(g *group) Cause {
	met := func(run *model.Run, lines []model.Source) model.Source {
		for rule := range run.Rules() {
			if i := slices.IndexFunc(lines, func(s model.Source) bool { return s.File == rule.Source.File && s.Line == rule.Source.Line }); i >= 0 {
				return lines[i]
			}
		}
		return model.Source{}
	}
	gone, come := c.changedLines()
	switch old, new := met(g.old, gone), met(g.new, come); {
	case new.Line != 0:
		return causeBetween(cmp.Or(old, otherVersion(new, gone)), new)
	case old.Line != 0:
		return causeBetween(old, otherVersion(old, come))
	}
	return Cause{}
}
