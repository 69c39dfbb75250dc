package review

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/inputs"
	"github.com/fddiff/fddiff/internal/report"
)

// A Log says which commits to show, and how to compare them.
type Log struct {
	inputs.Walk
	diff.Options
	// Count is the most commits to show, or negative for all. As in git, it applies before Reverse.
	Count    int
	Reverse  bool
	Progress *report.Progress
}

// Commits yields the commits that change a ruleset or, with Where, that change its packets.
func (l Log) Commits(resolver *inputs.Resolver) iter.Seq2[report.Commit, error] {
	steps := func(yield func(inputs.Step, error) bool) {
		for step, err := range resolver.History(l.Walk) {
			if err == nil {
				l.Progress.Reach(step.Commit, time.Now())
			}
			if !yield(step, err) {
				return
			}
		}
	}
	if l.Reverse && l.Count < 0 {
		return l.compareAll(resolver, reversed(steps)) // finding the commits is cheap, so the results can still stream
	} else if l.Reverse {
		return reversed(l.compareAll(resolver, steps))
	}
	return l.compareAll(resolver, steps)
}

func reversed[T any](items iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		var all []T
		for item, err := range items {
			if err != nil {
				yield(item, err)
				return
			}
			all = append(all, item)
		}
		for _, item := range slices.Backward(all) {
			if !yield(item, nil) {
				return
			}
		}
	}
}

func (l Log) compareAll(resolver *inputs.Resolver, steps iter.Seq2[inputs.Step, error]) iter.Seq2[report.Commit, error] {
	return func(yield func(report.Commit, error) bool) {
		var beside error // why Where did not apply to a ruleset
		defer l.Progress.Clear()
		applied, left := false, l.Count
		for step, err := range steps {
			if left == 0 {
				return
			} else if err != nil {
				yield(report.Commit{}, err)
				return
			}
			l.Progress.Reach(step.Commit, time.Now())
			commit := report.Commit{Commit: step.Commit, Err: step.Err, Diff: report.Diff{Options: l.Options}}
			options, err := expanded(l.Options, resolver)
			if err != nil {
				yield(report.Commit{}, err)
				return
			}
			for _, pair := range step.Pairs {
				c := compare(pair, options)
				if errors.Is(c.Err, diff.ErrNoPacket) {
					beside = c.Err
					continue
				}
				if applied = true; l.Where == "" || c.Err != nil || !c.Report.Equivalent() {
					commit.Comparisons = append(commit.Comparisons, c)
				}
			}
			if commit.Err == nil && len(commit.Comparisons) == 0 {
				continue
			}
			for _, warning := range commit.Warnings() {
				resolver.Warn(warning)
			}
			l.Progress.Clear()
			if left--; !yield(commit, nil) || left == 0 {
				return
			}
		}
		if beside != nil && !applied {
			yield(report.Commit{}, fmt.Errorf("--where: %w", beside))
		}
	}
}
