package review

import (
	"slices"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
)

// These find what a reader of the short report should know besides the findings.

// gates has the hook of each chain at which a host usually filters.
var gates = []model.Point{model.AtInput, model.AtForward, model.AtOutput}

func gateChains(r *model.Ruleset, point model.Point) (chains []*model.Chain) {
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			if c.Base != nil && c.Base.Point == point && c.Base.Kind == model.FilterChain && slices.Contains(r.Families, t.Family) {
				chains = append(chains, c)
			}
		}
	}
	return chains
}

// filters reports whether a base chain may keep a packet from going on.
func filters(c *model.Chain) bool {
	if c.Policy.Refuses() {
		return true
	}
	for rule := range c.Reachable() {
		if rule.Action == model.Decide && rule.Verdict.Kind != model.Accept {
			return true
		}
	}
	return false
}

// unfilteredEdits returns the hooks whose accepting rules have changed, and on which neither version refuses any packet.
func unfilteredEdits(old, new *model.Ruleset) (hooks []string) {
	accepting := func(chains []*model.Chain) (keys []string) {
		for _, c := range chains {
			for rule := range c.Reachable() {
				if rule.Action == model.Decide {
					keys = append(keys, rule.Key())
				}
			}
		}
		return slices.Compact(slices.Sorted(slices.Values(keys)))
	}
	for _, point := range gates {
		before, after := gateChains(old, point), gateChains(new, point)
		if !slices.ContainsFunc(slices.Concat(before, after), filters) && !slices.Equal(accepting(before), accepting(after)) {
			hooks = append(hooks, string(point))
		}
	}
	return hooks
}

// oldNews tells for each warning of a report whether it is about something that the edit has left as it was.
func oldNews(r *diff.Report, old, new *model.Ruleset) []bool {
	isOld := make([]bool, len(r.Notices))
	for i, n := range r.Notices {
		isSame := func(other model.Notice) bool { return other.Message == n.Message }
		if n.Line == 0 {
			isOld[i] = slices.ContainsFunc(old.Warnings, isSame) && slices.ContainsFunc(new.Warnings, isSame)
			continue
		}
		isCause := func(f diff.Finding) bool { return f.Cause.Line.File == n.File && f.Cause.Line.Number == n.Line }
		at := slices.IndexFunc(new.Texts, func(t model.Text) bool { return t.Name == n.File && n.Line <= len(t.Lines) })
		hasLine := func(t model.Text) bool { return slices.Contains(t.Lines, new.Texts[at].Lines[n.Line-1]) }
		isOld[i] = !slices.ContainsFunc(r.Findings, isCause) && slices.ContainsFunc(old.Warnings, isSame) && (at < 0 || slices.ContainsFunc(old.Texts, hasLine))
	}
	return isOld
}
