package review

import (
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/gate/discover"
)

// A Log says which commits to show, and how to compare them.
type Log struct {
	discover.Walk
	diff.Options
	// Count is the most commits to show, or negative for all. As in git, it applies before Reverse.
	Count    int
	Reverse  bool
	Extras   Extras
	Progress Progress
}

// A Progress is told how far the walk has come.
type Progress interface {
	Reach(id string, committed, now time.Time)
	// Clear is called before a commit is yielded.
	Clear()
}

// A Commit is one entry of a log.
type Commit struct {
	*gitint.Commit
	Result
	// Err tells why not even its rulesets are known.
	Err error
}

// Commits yields the commits that change a ruleset or, with Where or ACL, that change its packets.
func (l Log) Commits(resolver *discover.Resolver) iter.Seq2[Commit, error] {
	steps := func(yield func(discover.Step, error) bool) {
		for step, err := range resolver.History(l.Walk) {
			if err == nil {
				l.Progress.Reach(step.ID, step.Committed, time.Now())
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

// A compared is a step with the outcome of each pair, or the error that ends the walk.
type compared struct {
	discover.Step
	outcomes []outcome
	err      error
}

// start starts the comparisons of each step.
func (l Log) start(ctx context.Context, steps iter.Seq2[discover.Step, error], options diff.Options) iter.Seq[func() compared] {
	return func(yield func(func() compared) bool) {
		p := newPool()
		for step, err := range steps {
			var jobs []job
			for _, pair := range step.Pairs {
				jobs = append(jobs, job{Pair: pair, options: options, risks: isWhole(options), extras: l.Extras})
			}
			// A commit with many rulesets keeps the processors busy by itself.
			wait := func() []outcome { return slices.Collect(run(ctx, p, jobs)) }
			if len(jobs) == 1 {
				only := jobs[0].start(ctx, p, nil)
				wait = func() []outcome { return []outcome{only()} }
			}
			if !yield(func() compared { return compared{step, wait(), err} }) {
				return
			}
		}
	}
}

func (l Log) compareAll(resolver *discover.Resolver, steps iter.Seq2[discover.Step, error]) iter.Seq2[Commit, error] {
	return func(yield func(Commit, error) bool) {
		options, err := expanded(l.Options, resolver)
		if err != nil {
			yield(Commit{}, err)
		}
		if err != nil || l.Count == 0 {
			return
		}
		defer l.Progress.Clear()
		// The comparisons run ahead of the output, and are of no use once that has ended.
		ctx, cancel := context.WithCancel(resolver.Context)
		defer cancel()
		var beside error // why Where or ACL did not apply to a ruleset
		applied, left := false, l.Count
		for step := range ahead(l.start(ctx, steps, options)) {
			if step.err != nil {
				yield(Commit{}, step.err)
				return
			}
			l.Progress.Reach(step.ID, step.Committed, time.Now())
			for _, o := range step.outcomes {
				if errors.Is(o.Err, diff.ErrNoPacket) {
					beside = o.Err
				} else {
					applied = applied || o.Report != nil || o.Err != nil
				}
			}
			commit := l.commitOf(step)
			if commit.Complete() && len(commit.Comparisons) == 0 {
				continue
			}
			l.Progress.Clear()
			left--
			if !yield(commit, nil) || left == 0 {
				return
			}
		}
		if beside != nil && !applied {
			yield(Commit{}, beside)
		}
	}
}

// commitOf gathers the outcomes of a step. With Where or ACL it leaves out the rulesets that treat those packets as before.
func (l Log) commitOf(step compared) Commit {
	commit := Commit{Commit: step.Commit, Err: step.Err, Result: Result{Options: l.Options, Unchecked: step.Unchecked}}
	if step.Err != nil {
		commit.Unchecked = append(commit.Unchecked, Unchecked{Reason: "this commit cannot be compared with its parent: " + step.Err.Error()})
	}
	for _, o := range step.outcomes {
		if !errors.Is(o.Err, diff.ErrNoPacket) {
			commit.add(o)
		}
	}
	if l.Where != "" || l.ACL != nil {
		commit.Comparisons = slices.DeleteFunc(commit.Comparisons, func(c Comparison) bool { return c.Err == nil && !c.HasFindings() })
	}
	commit.Unchecked = inOrder(commit.Unchecked)
	return commit
}
