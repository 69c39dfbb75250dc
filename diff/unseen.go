package diff

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
)

// quickNodes is the size up to which a comparison is repeated for the kernel's rarer ways even though it has findings.
const quickNodes = 20_000

// lookAgain adds the edits that matter only because of something that the files do not show.
// The findings of the first look stay as they are, and so do their ids.
func (c *comparison) lookAgain(ctx context.Context, first *session.Session, expressions []model.Expr) error {
	reach := unseen.HostAndKernel
	if len(c.report.Findings) > 0 && c.space.Size() > quickNodes {
		reach = unseen.Host
	}
	s := first.Wider(reach)
	if s == nil {
		return nil
	}
	second := newComparison(ctx, c.Options, s)
	groups, err := second.findGroups(expressions)
	if err != nil {
		return err
	}
	groups = slices.DeleteFunc(second.onlyUnseen(groups), c.hasTold)
	for _, g := range groups {
		second.plainest(g)
	}
	if err := second.describe(ctx, groups); err != nil {
		return err
	}
	c.report.Findings = append(c.report.Findings, second.report.Findings...)
	slices.SortStableFunc(c.report.Findings, func(a, b Finding) int {
		return cmp.Compare(slices.Index(Kinds(), a.Kind), slices.Index(Kinds(), b.Kind))
	})
	if len(groups) > 0 {
		c.report.Assumptions = append(c.report.Assumptions, model.RestsOnUnseen)
	}
	return nil
}

// onlyUnseen takes from some groups the packets that change in the first look too.
func (c *comparison) onlyUnseen(groups []*group) []*group {
	var refated, all []fdd.Node
	for _, g := range groups {
		if all = append(all, g.packets); g.kind != Effect {
			refated = append(refated, g.packets)
		}
	}
	inFirstLook := func(sets []fdd.Node) fdd.Node {
		return c.space.AnsweredNo(c.space.Or(sets...), func(q model.Question) bool { return unseen.Owns(q.Condition) })
	}
	knownFates, knownChanges := inFirstLook(refated), inFirstLook(all)
	return slices.DeleteFunc(groups, func(g *group) bool {
		known := knownFates
		if g.kind == Effect {
			known = knownChanges
		}
		g.packets, g.effects = c.space.Minus(g.packets, known), c.space.Minus(g.effects, known)
		return !c.space.Overlaps(g.packets, c.possible)
	})
}

// plainest narrows a group to the packets that need the fewest unseen things, which are then easy to tell.
func (c *comparison) plainest(g *group) {
	questions := slices.DeleteFunc(c.space.Questions(g.packets), func(q model.Question) bool { return !unseen.Owns(q.Condition) || q.IsQuantity() })
	slices.SortStableFunc(questions, func(a, b model.Question) int { return unseen.CompareLikelihood(a.Condition, b.Condition) })
	for _, q := range questions {
		without := c.space.Set(model.Not{Expr: q.Condition})
		if rest := c.space.And(g.packets, without); c.space.Overlaps(rest, c.possible) {
			g.packets, g.effects = rest, c.space.And(g.effects, without)
		}
	}
}

// goesWithoutSaying reports whether a clause only says that something unseen does not happen.
func goesWithoutSaying(clause describe.Clause) bool {
	a := clause[0]
	return len(clause) == 1 && unseen.Owns(a.Condition) && !a.IsQuantity() && !a.Yes()
}

// hasTold reports whether a group of the second look would add nothing of weight to the report.
func (c *comparison) hasTold(g *group) bool {
	// A rule that only stands for unseen ones has no line, or a text in brackets, and is no edit of its own.
	isStandIn := g.cause.Line.Number == 0 || strings.HasPrefix(g.cause.Line.Text, "(")
	if isStandIn || g.kind != Opened && g.kind != Closed {
		return len(c.report.Findings) > 0 || len(c.report.Ignored) > 0
	}
	return slices.ContainsFunc(c.report.Findings, func(f Finding) bool {
		return f.Kind == g.kind && f.Hook == g.place.HookName() && f.Cause == g.cause
	})
}
