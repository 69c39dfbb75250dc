// Package unseen adds to rulesets what their files do not show: the other rules of the host, and the rarer things that the
// kernel does. A comparison first leaves those out, and then takes a second look with them.
//
// Each addition hangs on a condition. Where all of them are answered with no, the rulesets do what they did before.
package unseen

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// prefix starts the name of each condition of this package.
const prefix = "unseen:"

func condition(name, subject, no, yes string) *model.Condition {
	return &model.Condition{Name: prefix + name, Text: subject, Phrases: [2]string{no, yes}, Ordinary: model.No}
}

// Owns reports whether a condition is one of this package's.
func Owns(c *model.Condition) bool { return strings.HasPrefix(c.Name, prefix) }

// CompareLikelihood orders this package's conditions from the least likely to the most, which is that a policy is DROP.
func CompareLikelihood(a, b *model.Condition) int {
	rank := func(c *model.Condition) int {
		kind, _, _ := strings.Cut(strings.TrimPrefix(c.Name, prefix), ":")
		return slices.Index([]string{"filled", "rules", "called", "policy"}, kind)
	}
	return rank(a) - rank(b)
}

// IsNamedIn reports whether some packet expressions name one of this package's conditions.
func IsNamedIn(expressions ...model.Expr) (isNamed bool) {
	model.Walk(model.All(expressions), func(e model.Expr) {
		isNamed = isNamed || model.ConditionOf(e) != nil && Owns(model.ConditionOf(e))
	})
	return isNamed
}

// A Reach tells how much is added.
type Reach uint8

const (
	Nothing Reach = iota
	// Host is for the rules that other programs, or earlier runs, have given the host.
	Host
	// HostAndKernel is also for the kernel's rarer ways.
	HostAndKernel
)

// Add returns the rulesets with what they do not show, and whether there is any such thing. It modifies none of them.
func Add(reach Reach, rulesets ...*model.Ruleset) (wider []*model.Ruleset, hasAdded bool) {
	isOfLinux := func(r *model.Ruleset) bool { return r.Kind < model.AccessLists }
	if reach == Nothing || slices.ContainsFunc(rulesets, func(r *model.Ruleset) bool { return !isOfLinux(r) }) {
		return rulesets, false
	}
	drafts := make([]*draft, len(rulesets))
	for i, r := range rulesets {
		drafts[i] = newDraft(r)
	}
	addHost(drafts)
	if reach == HostAndKernel {
		addKernel(drafts)
	}
	for _, d := range drafts {
		wider, hasAdded = append(wider, d.finish()), hasAdded || d.isEdited
	}
	return wider, hasAdded
}
