// Package review runs the comparisons that a command asks for, and judges them by the policy.
package review

import (
	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/model"
)

// SideOf returns how reports name an input.
func SideOf(input discover.Input) Side { return Side{Name: input.Name, Path: input.Path} }

// Diff compares what a request names. The options may use the names of the policy.
func Diff(resolver *discover.Resolver, request discover.Request, options diff.Options, extras Extras) (Result, error) {
	changes, err := resolver.Changes(request)
	if err != nil {
		return Result{}, err
	}
	result := Result{Options: options, Unchecked: changes.Unchecked, Strict: resolver.Policy.Strict}
	if options, err = expanded(options, resolver); err != nil {
		return Result{}, err
	}
	var jobs []job
	for _, pair := range changes.Pairs {
		jobs = append(jobs, job{Pair: pair, options: options, remarks: options.Where == "", extras: extras})
	}
	for o := range run(resolver.Context, newPool(), jobs) {
		if o.Err != nil && changes.Direct {
			return Result{}, o.Err
		}
		result.add(o)
	}
	result.Unchecked = inOrder(result.Unchecked)
	return result, nil
}

// add puts the outcome of a job into the result.
func (r *Result) add(o outcome) {
	if o.Report != nil {
		o.unchecked = append(o.unchecked, Entries(notices(o.Report.Unchecked), o.Old, o.New)...)
	}
	r.Unchecked = append(r.Unchecked, o.unchecked...)
	o.Partial = len(o.unchecked) > 0
	if o.Report != nil || o.Err != nil {
		r.Comparisons = append(r.Comparisons, o.Comparison)
	}
}

func notices(public []diff.Notice) (own []model.Notice) {
	for _, n := range public {
		own = append(own, model.Notice(n))
	}
	return own
}

// expanded puts values in place of the policy's names, and checks the options.
func expanded(options diff.Options, resolver *discover.Resolver) (diff.Options, error) {
	options.Where = resolver.Policy.Names.Expand(options.Where)
	return options, options.Check()
}

func choiceOf(options diff.Options) common.Choice {
	return common.Choice{Table: options.Table, Lists: options.ACL, Hook: options.Hook}
}
