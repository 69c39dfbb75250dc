package review

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// A checker holds the state of one call of Check.
type checker struct {
	*policy.Policy
	ctx    context.Context
	result *Result
	gate   *Gate
	pool   pool
	// applied has the names of the invariants that were about some packet of some ruleset.
	applied map[string]bool
}

// Check compares what a request names, and judges the result by the policy.
func Check(resolver *discover.Resolver, request discover.Request, extras Extras) (Result, error) {
	result, err := check(resolver, request, extras)
	if err != nil || !request.Staged || len(request.Args) > 0 || !result.Found() && !result.Failed() {
		return result, err
	}
	// What the main branch has already is not for the merge of it to answer for.
	if commit, found := resolver.MergingFromTrunk(); found {
		request.Args, request.OwnPolicy = []string{commit}, true
		return check(resolver, request, extras)
	}
	return result, nil
}

func check(resolver *discover.Resolver, request discover.Request, extras Extras) (Result, error) {
	found, err := resolver.Gate(request)
	if err != nil {
		return Result{}, err
	}
	gate := &Gate{FromBase: found.FromBase, Misnamed: found.Misnamed, IsUnstaged: found.IsUnstaged, Evidence: found.Evidence}
	result := Result{Gate: gate, Unchecked: found.Unchecked, Strict: resolver.Policy.Strict}
	c := checker{Policy: resolver.Policy, ctx: resolver.Context, result: &result, gate: gate, pool: newPool(), applied: map[string]bool{}}
	gate.Toothless = len(c.FailOn)+len(c.FailOnRisks)+len(c.Invariants) == 0
	if found.Changed {
		gate.Policy = &PolicyChange{Before: text.Lines(found.Before), After: text.Lines(found.After)}
	}
	c.gatherApprovals(found.Added, time.Now())
	jobs, approvals := make([]job, len(found.Pairs)), make([][]*Approval, len(found.Pairs))
	for i, pair := range found.Pairs {
		jobs[i], approvals[i] = c.job(pair, c.Invariants), c.approvalsFor(pair)
		jobs[i].extras = extras
		for _, a := range byPackets(approvals[i]) {
			jobs[i].options.Expected = append(jobs[i].options.Expected, a.Expectation)
		}
	}
	for i, o := range slices.Collect(run(c.ctx, c.pool, jobs)) {
		o.Rulings = c.rule(o.Comparison, approvals[i])
		result.add(o)
		c.note(jobs[i], o)
	}
	if len(c.Invariants) > 0 && (found.Whole || len(found.Pairs) > 0) && !result.Failed() {
		c.checkOthers(found)
	}
	result.Unchecked = inOrder(append(result.Unchecked, orphanedInvariants(found)...))
	if extras.Lengths {
		result.measure(found.Length)
	}
	return result, nil
}

// job returns the job for a pair, with the invariants that are about its files.
func (c checker) job(pair discover.Pair, invariants []policy.Invariant) job {
	j := job{Pair: pair, remarks: true, risks: true, assume: c.Assume}
	j.invariants = slices.DeleteFunc(slices.Clone(invariants), func(i policy.Invariant) bool {
		return !i.Files.Cover(j.files()...) || i.Host != "" && i.Host != cmp.Or(pair.New.Host, pair.Old.Host)
	})
	return j
}

// orphanedInvariants accounts for the invariants that name a file which the change moves or deletes. They would guard nothing from then on.
func orphanedInvariants(found discover.Gate) (entries []Unchecked) {
	for _, pair := range found.Pairs {
		for _, file := range pair.Old.Files {
			for i := 0; found.Next != nil && !slices.Contains(pair.New.Files, file) && i < len(found.Next.Invariants); i++ {
				if own := found.Next.Invariants[i]; slices.Contains(own.Files, policy.Literal(file)) && !own.Files.Match(pair.New.Files...) {
					entries = append(entries, Unchecked{
						File: policy.FileName, Line: own.Source.Line, Reason: fmt.Sprintf("the invariant %q names %s, which is gone", own.Name, file),
						Advice: "put the new path under its files, or take the old one out",
					})
				}
			}
		}
	}
	return entries
}

// note puts a job's invariants into the gate.
func (c checker) note(j job, o outcome) {
	if o.errInvariants != nil {
		c.gate.Errors = append(c.gate.Errors, o.errInvariants)
	}
	side := j.New
	if side.Files == nil {
		side = j.Old
	}
	for _, result := range o.results {
		c.applied[result.Name] = true
		c.gate.Invariants = append(c.gate.Invariants, Invariant{Ruleset: SideOf(side), Result: result})
	}
}

// noteUnreadable accounts for a ruleset that did not change, and whose invariants cannot be checked.
func (c checker) noteUnreadable(o outcome) {
	for _, entry := range o.unchecked {
		entry.Reason = "the invariants were not checked: " + entry.Reason
		c.result.Unchecked = append(c.result.Unchecked, entry)
	}
}

// checkOthers checks the rulesets that did not change if all are to be. Otherwise it reads only as
// many as it takes to see that each invariant is about something, for a typo must not pass for "holds".
func (c checker) checkOthers(found discover.Gate) {
	idle := func() []policy.Invariant {
		return slices.DeleteFunc(slices.Clone(c.Invariants), func(i policy.Invariant) bool { return c.applied[i.Name] })
	}
	if !found.Whole && len(idle()) == 0 {
		return
	}
	// An invariant may be about a ruleset that was not read.
	wanted, unreadable := c.Invariants, !c.result.Complete()
	if !found.Whole {
		wanted = idle()
	}
	others, err := found.Others()
	if err != nil {
		c.gate.Errors = append(c.gate.Errors, err)
		return
	}
	var jobs []job
	for _, other := range others {
		if j := c.job(discover.Pair{New: other}, wanted); len(j.invariants) > 0 {
			jobs = append(jobs, j)
		}
	}
	for o := range run(c.ctx, c.pool, jobs) {
		j := jobs[0]
		jobs, o.errInvariants = jobs[1:], cmp.Or(o.Err, o.errInvariants)
		if found.Whole && model.BlameOf(o.Err) != model.Broken {
			c.noteUnreadable(o)
			unreadable = true
			continue
		} else if found.Whole {
			c.note(j, o)
			continue
		}
		for _, result := range o.results {
			c.applied[result.Name] = true
		}
		unreadable = unreadable || o.errInvariants != nil
		if len(idle()) == 0 {
			return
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
