// Package review runs the comparisons that a command asks for, and judges them by the policy.
package review

import (
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// SideOf returns how reports name an input.
func SideOf(input discover.Input) Side { return Side{Name: input.Name, Path: input.Path} }

// Diff compares what a request names. The options may use the names of the policy.
func Diff(resolver *discover.Resolver, request discover.Request, options diff.Options, extras Extras) (Result, error) {
	result := Result{Options: options}
	pairs, direct, err := resolver.Pairs(request)
	if err != nil {
		return result, err
	}
	if options, err = expanded(options, resolver); err != nil {
		return result, err
	}
	var jobs []job
	for _, pair := range pairs {
		jobs = append(jobs, job{Pair: pair, options: options, remarks: options.Where == "", extras: extras})
	}
	for o := range run(newPool(), jobs) {
		if o.Err != nil && direct {
			return result, o.Err
		}
		result.Comparisons = append(result.Comparisons, o.Comparison)
	}
	return result, nil
}

// expanded puts values in place of the policy's names, and checks the options.
func expanded(options diff.Options, resolver *discover.Resolver) (diff.Options, error) {
	options.Where = resolver.Policy.Names.Expand(options.Where)
	return options, options.Check()
}

// A job compares a pair, on the host that the policy gives it, and checks invariants on its new side. Without an old side it only checks.
type job struct {
	discover.Pair
	options    diff.Options
	invariants []policy.Invariant
	// remarks asks what the change does to other rules.
	remarks bool
	extras  Extras
}

type outcome struct {
	Comparison
	results []invariant.Result
	// errInvariants tells why there are no results, unless the comparison's error does.
	errInvariants error
	oldIsFaulty   bool
}

// run yields the outcome of each job.
func run(p pool, jobs []job) iter.Seq[outcome] {
	return ahead(func(yield func(func() outcome) bool) {
		var seen map[string]original
		if len(jobs) > 1 {
			seen = map[string]original{}
		}
		for _, j := range jobs {
			if !yield(j.start(p, seen)) {
				return
			}
		}
	})
}

// An original is the first of the jobs that differ in nothing but the names of their files.
type original struct {
	names []string
	wait  func() outcome
}

// start reads the job's files and starts it, unless seen, which may be nil, has an original.
func (j job) start(p pool, seen map[string]original) (wait func() outcome) {
	if j.options.Interfaces = j.New.Interfaces; j.New.Files == nil {
		j.options.Interfaces = j.Old.Interfaces
	}
	var old discover.Content
	if j.Old.Read != nil {
		old = j.Old.Read()
	}
	new := j.New.Read()
	task := func() outcome { return j.do(old, new) }
	if seen == nil || j.extras != (Extras{}) {
		return j.orEarlier(start(p, task), new)
	}
	key, names, known := discover.Identity(old, new)
	key += fmt.Sprint(j.options, j.invariants)
	first, isTwin := seen[key]
	if !known || !isTwin {
		if wait = start(p, task); known {
			seen[key] = original{names, wait}
		}
		return j.orEarlier(wait, new)
	}
	return j.orEarlier(func() outcome {
		o := first.wait()
		// Errors and broken invariants are rare, and have names in many places.
		if o.Err != nil || o.errInvariants != nil || slices.ContainsFunc(o.results, func(r invariant.Result) bool { return r.Status != invariant.Holds }) {
			return task()
		}
		if o.Old, o.New = SideOf(j.Old), SideOf(j.New); o.Report != nil {
			o.Report, o.Remarks = renamed(o.Report, first.names, names), renamedRemarks(o.Remarks, first.names, names)
		}
		return o
	}, new)
}

// orEarlier falls back on an earlier version if the old one has a fault.
func (j job) orEarlier(wait func() outcome, new discover.Content) func() outcome {
	if j.Earlier == nil {
		return wait
	}
	return func() outcome {
		o := wait()
		if o.oldIsFaulty {
			if j.Old, o.Err = j.Earlier(); o.Err == nil {
				o = j.do(j.Old.Read(), new)
				o.SkipsFaults = true
			}
		}
		return o
	}
}

// compare finds the remarks beside the findings, as they share no diagram.
func (j job) compare(o *outcome, old, new *ruleset.Ruleset) {
	var remarking sync.WaitGroup
	var errRemarks error
	if j.remarks {
		remarking.Go(func() {
			errRemarks = rescue.Do(func() (err error) {
				o.Remarks, err = lint.OfEdit(choiceOf(j.options), (*model.Handle)(old).Unwrap(), (*model.Handle)(new).Unwrap())
				return err
			})
		})
	}
	o.Report, o.Err = diff.Compare(old, new, j.options)
	if remarking.Wait(); o.Err == nil && errRemarks != nil {
		o.Report.Warnings = append(o.Report.Warnings, "idle rules were not looked for: "+errRemarks.Error())
	}
	if o.Err == nil {
		if o.Err = j.addExtras(&o.Comparison, (*model.Handle)(old).Unwrap(), (*model.Handle)(new).Unwrap()); o.Err != nil {
			o.Report, o.Err = nil, fmt.Errorf("%s: %w", j.New.Name, o.Err)
		}
	}
}

func choiceOf(options diff.Options) common.Choice {
	return common.Choice{Table: options.Table, Lists: options.ACL, Hook: options.Hook}
}

func (j job) do(before, after discover.Content) outcome {
	o := outcome{Comparison: Comparison{Old: SideOf(j.Old), New: SideOf(j.New), OnHost: len(j.options.Interfaces) > 0}}
	if err := rescue.Do(func() error { return j.fill(&o, before, after) }); err != nil {
		o.Report, o.Err = nil, err
	}
	return o
}

func (j job) fill(o *outcome, before, after discover.Content) error {
	// The new version's fault comes first: it is the one that can be mended.
	new, err := after.Parse()
	if err != nil {
		return err
	}
	old := ruleset.Empty()
	if before.Parse != nil {
		if parsed, err := before.Parse(); err != nil {
			o.Err, o.oldIsFaulty = err, true
		} else {
			old = parsed
			j.compare(o, old, new)
		}
	}
	o.results, o.errInvariants = invariant.Check((*model.Handle)(new).Unwrap(), (*model.Handle)(old).Unwrap(), j.options.Interfaces, j.invariants)
	return nil
}
