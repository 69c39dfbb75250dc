// Package review runs the comparisons that a command asks for, and judges them by the policy.
package review

import (
	"sync"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/inputs"
	"github.com/fddiff/fddiff/internal/report"
)

// Side returns how reports name an input.
func Side(input inputs.Input) report.Side { return report.Side{Name: input.Name, Path: input.Path} }

// Diff compares what a request names. The options may use the names of the policy.
func Diff(resolver *inputs.Resolver, request inputs.Request, options diff.Options) (report.Diff, error) {
	result := report.Diff{Options: options}
	pairs, direct, err := resolver.Pairs(request)
	if err != nil {
		return result, err
	}
	if options, err = expanded(options, resolver); err != nil {
		return result, err
	}
	for _, pair := range pairs {
		c := compare(pair, options)
		if c.Err != nil && direct {
			return result, c.Err
		}
		result.Comparisons = append(result.Comparisons, c)
	}
	return result, nil
}

// expanded puts values in place of the policy's names, and checks the options.
func expanded(options diff.Options, resolver *inputs.Resolver) (diff.Options, error) {
	options.Where = resolver.Policy.Names.Expand(options.Where)
	return options, options.Check()
}

// compare compares one pair, on the host that the policy gives it.
func compare(pair inputs.Pair, options diff.Options) report.Comparison {
	c := report.Comparison{Old: Side(pair.Old), New: Side(pair.New)}
	if options.Interfaces = pair.New.Interfaces; pair.New.Files == nil {
		options.Interfaces = pair.Old.Interfaces
	}
	// The new version's fault comes first: it is the one that can be mended.
	new, err := pair.New.Load()
	if c.Err = err; err != nil {
		return c
	}
	old, err := pair.Old.Load()
	if err != nil && pair.Earlier != nil {
		var earlier inputs.Input
		if earlier, err = pair.Earlier(); err == nil {
			c.Old, c.SkipsFaults = Side(earlier), true
			old, err = earlier.Load()
		}
	}
	if c.Err = err; err == nil {
		c.Report, c.Err = diff.Compare(old, new, options)
	}
	c.OnHost = len(options.Interfaces) > 0
	return c
}

// once returns an input that is read only the first time.
func once(input inputs.Input) inputs.Input {
	input.Load = sync.OnceValues(input.Load)
	return input
}
