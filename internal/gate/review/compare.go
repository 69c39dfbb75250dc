// Package review runs the comparisons that a command asks for, and judges them by the policy.
package review

import (
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// SideOf returns how reports name an input.
func SideOf(input discover.Input) Side {
	return Side{Name: input.Name, Path: input.Path, Host: input.Host}
}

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
		jobs = append(jobs, job{Pair: pair, options: options, remarks: options.Where == "", risks: isWhole(options), assume: resolver.Policy.Assume, extras: extras})
	}
	for o := range run(resolver.Context, newPool(), jobs) {
		if o.Err != nil && changes.Direct {
			return Result{}, o.Err
		}
		result.add(o)
	}
	result.Unchecked = inOrder(result.Unchecked)
	if extras.Lengths {
		result.measure(changes.Length)
	}
	return result, nil
}

// measure notes the length of each file that the result points at.
func (r *Result) measure(length func(file string) int) {
	if length == nil {
		return
	}
	r.Lengths = map[string]int{}
	note := func(name string, sides ...Side) {
		for file := range strings.SplitSeq(name, ",") {
			file, _ = SplitName(file, sides...)
			if _, isKnown := r.Lengths[file]; !isKnown {
				r.Lengths[file] = length(file)
			}
		}
	}
	note(policy.FileName)
	for _, u := range r.Unchecked {
		note(u.File)
	}
	for _, c := range r.Comparisons {
		note(c.Old.Path + "," + c.New.Path)
		for i := 0; c.Report != nil && i < len(c.Report.Findings); i++ {
			note(c.Report.Findings[i].Cause.Line.File, c.Old, c.New)
		}
	}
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

func isWhole(options diff.Options) bool { return options.Where == "" && options.Table == "" }

func choiceOf(options diff.Options) common.Choice {
	return common.Choice{Table: options.Table, Lists: options.ACL, Hook: options.Hook}
}
