package review

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/inputs"
	"github.com/fddiff/fddiff/internal/invariant"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/policy"
	"github.com/fddiff/fddiff/internal/report"
	"github.com/fddiff/fddiff/internal/text"
	"github.com/fddiff/fddiff/ruleset"
)

// A checker holds the state of one call of Check.
type checker struct {
	*policy.Policy
	gate *report.Gate
	// applied has the names of the invariants that were about some packet of some ruleset.
	applied map[string]bool
}

// Check compares what a request names, and judges the result by the policy.
func Check(resolver *inputs.Resolver, request inputs.Request) (report.Diff, error) {
	found, err := resolver.Gate(request)
	if err != nil {
		return report.Diff{}, err
	}
	c := checker{resolver.Policy, &report.Gate{FromBase: found.FromBase}, map[string]bool{}}
	c.gate.Toothless = len(c.FailOn)+len(c.Invariants) == 0
	if found.Changed {
		c.gate.Policy = &report.PolicyChange{Before: text.Lines(found.Before.Data), After: text.Lines(found.After.Data)}
	}
	result := report.Diff{Gate: c.gate}
	for _, pair := range found.Pairs {
		pair.Old, pair.New = once(pair.Old), once(pair.New)
		result.Comparisons = append(result.Comparisons, c.compare(pair))
		c.checkInvariants(pair, c.Invariants)
	}
	if len(c.Invariants) > 0 && (found.Whole || len(found.Pairs) > 0) && !result.Failed() {
		c.checkOthers(found)
	}
	return result, nil
}

// compare marks the findings that fail the check, and those that would but for an approval.
func (c checker) compare(pair inputs.Pair) report.Comparison {
	var byPackets []policy.Approval
	var options diff.Options
	approvals := slices.DeleteFunc(slices.Clone(c.Approved), func(a policy.Approval) bool {
		// A file does not take its approvals along when it is moved, nor get those of its new place.
		return slices.ContainsFunc([]inputs.Input{pair.Old, pair.New}, func(side inputs.Input) bool { return side.Files != nil && !a.Files.Cover(side.Files...) })
	})
	for _, a := range approvals {
		if a.ID == "" {
			byPackets, options.Expected = append(byPackets, a), append(options.Expected, a.Expectation)
		}
	}
	result := compare(pair, options)
	if result.Report == nil {
		return result
	}
	for _, f := range result.Report.Findings {
		var reasons []string
		for _, i := range f.ExpectedBy {
			reasons = append(reasons, byPackets[i].Reason)
		}
		if i := slices.IndexFunc(approvals, func(a policy.Approval) bool { return a.ID == f.ID && (a.Kind == "" || a.Kind == f.Kind) }); i >= 0 {
			reasons = []string{approvals[i].Reason}
		}
		result.Rulings = append(result.Rulings, report.Ruling{Fails: reasons == nil && slices.Contains(c.FailOn, f.Kind), Reason: strings.Join(reasons, "; ")})
	}
	return result
}

func unwrap(input inputs.Input) (*model.Ruleset, error) {
	r, err := input.Load()
	if err != nil {
		r = ruleset.Empty()
	}
	return (*model.Handle)(r).Unwrap(), err
}

// results checks the new side of a pair. If the old side cannot be read, that is for the comparison to say.
func (c checker) results(pair inputs.Pair, invariants []policy.Invariant) ([]invariant.Result, error) {
	files, interfaces := slices.Concat(pair.Old.Files, pair.New.Files), pair.New.Interfaces
	invariants = slices.DeleteFunc(slices.Clone(invariants), func(i policy.Invariant) bool { return !i.Files.Cover(files...) })
	if len(invariants) == 0 {
		return nil, nil
	}
	new, err := unwrap(pair.New)
	if err != nil {
		return nil, err
	}
	old := new
	if len(new.Families) == 0 && pair.Old.Load != nil {
		old, _ = unwrap(pair.Old)
		interfaces = pair.Old.Interfaces
	}
	results, err := invariant.Check(new, invariant.Families(new, old), interfaces, invariants)
	for _, result := range results {
		c.applied[result.Name] = true
	}
	return results, err
}

func (c checker) checkInvariants(pair inputs.Pair, invariants []policy.Invariant) {
	results, err := c.results(pair, invariants)
	if err != nil && pair.Old.Load == nil {
		c.gate.Errors = append(c.gate.Errors, err)
	} else if _, errLoad := pair.New.Load(); err != nil && errLoad == nil {
		c.gate.Errors = append(c.gate.Errors, err)
	}
	side := pair.New
	if side.Files == nil {
		side = pair.Old
	}
	for _, result := range results {
		c.gate.Invariants = append(c.gate.Invariants, report.Invariant{Ruleset: Side(side), Result: result})
	}
}

// checkOthers checks the rulesets that did not change if all are to be. Otherwise it reads only as
// many as it takes to see that each invariant is about something, for a typo must not pass for "holds".
func (c checker) checkOthers(found inputs.Gate) {
	idle := func() []policy.Invariant {
		return slices.DeleteFunc(slices.Clone(c.Invariants), func(i policy.Invariant) bool { return c.applied[i.Name] })
	}
	if !found.Whole && len(idle()) == 0 {
		return
	}
	unreadable := false
	for _, other := range found.Others() {
		if pair := (inputs.Pair{New: once(other)}); found.Whole {
			c.checkInvariants(pair, c.Invariants)
		} else if _, err := c.results(pair, idle()); err != nil {
			unreadable = true
		}
	}
	for _, i := range idle() {
		if !unreadable && len(c.gate.Errors) == 0 {
			c.gate.Errors = append(c.gate.Errors, &model.Error{
				Source: i.Source, Column: strings.IndexFunc(i.Source.Text, func(r rune) bool { return r != ' ' }) + 1,
				Message: fmt.Sprintf("the invariant %q fits no packet that any ruleset can see", i.Name),
				Advice:  "check its files, its IP family, and its interfaces and addresses against those of the host",
			})
		}
	}
}
