package discover

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/model"
)

// A Walk says which commits to look at, beyond what its request does.
type Walk struct {
	Request
	Since, Until time.Time // or zero
	FirstParent  bool
}

// A Step is a commit, with the rulesets in which it differs from its first parent.
type Step struct {
	*gitint.Commit
	Changes
	// Err tells why the changes are not known.
	Err error
}

// shortID returns as much of a commit's id as reports show.
func shortID(id string) string { return id[:min(len(id), 12)] }

func versionOf(c *gitint.Commit) version { return version{files: c.Files(), label: shortID(c.ID)} }

// History yields a step for each commit, the latest first. Paths are followed through renames.
func (r *Resolver) History(w Walk) iter.Seq2[Step, error] {
	return func(yield func(Step, error) bool) {
		tips, hidden, selection, err := r.startWalk(w)
		if err != nil {
			yield(Step{}, err)
			return
		}
		r.formerNames = map[string]string{}
		unseen := slices.Clone(selection)
		for c, err := range r.repo.History(tips, hidden, w.FirstParent) {
			if err != nil {
				yield(Step{}, err)
				return
			}
			unseen = slices.DeleteFunc(unseen, func(p pathspec) bool { return p.occursIn(c.Files()) })
			if c.Committed.Before(w.Since) {
				return
			}
			step := r.step(c, selection)
			for _, pair := range step.Pairs {
				if slices.ContainsFunc(pair.New.Files, selection.has) {
					selection = selection.with(pair.Old.Files)
				}
			}
			if (w.Until.IsZero() || !c.Committed.After(w.Until)) && !yield(step, nil) {
				return
			}
		}
		if len(unseen) > 0 && len(hidden) == 0 {
			yield(Step{}, fmt.Errorf("%s: none of these commits has such a file", unseen[0].literal))
		}
	}
}

// with returns a selection that has the files too.
func (s selection) with(files []string) selection {
	for _, file := range files {
		if !s.has(file) {
			s = append(slices.Clip(s), pathspec{literal: file})
		}
	}
	return s
}

// startWalk reads revisions as "git log" does.
func (r *Resolver) startWalk(w Walk) (tips, hidden []string, s selection, err error) {
	if err := cmp.Or(r.openRepo(), r.UsePolicy()); err != nil {
		return nil, nil, nil, err
	}
	request, err := r.withPaths(w.Request)
	if err != nil {
		return nil, nil, nil, err
	}
	for _, arg := range request.Args {
		if a, b, symmetric := strings.Cut(arg, "..."); symmetric {
			a, b = cmp.Or(a, "HEAD"), cmp.Or(b, "HEAD")
			base, err := r.repo.MergeBase(a, b)
			if err != nil {
				return nil, nil, nil, err
			}
			tips, hidden = append(tips, a, b), append(hidden, base)
		} else if a, b, isRange := strings.Cut(arg, ".."); isRange {
			tips, hidden = append(tips, cmp.Or(b, "HEAD")), append(hidden, cmp.Or(a, "HEAD"))
		} else if name, excluded := strings.CutPrefix(arg, "^"); excluded {
			hidden = append(hidden, name)
		} else {
			tips = append(tips, arg)
		}
	}
	if tips == nil {
		tips = []string{"HEAD"}
	}
	s, err = r.parsePaths(request.Paths)
	return tips, hidden, s, err
}

func (r *Resolver) step(c *gitint.Commit, s selection) Step {
	step := Step{Commit: c}
	parent, err := c.Parent()
	if err == nil {
		step.Changes, err = r.between(versionOf(parent), versionOf(c), s)
	}
	step.Err = err
	for i, pair := range step.Pairs {
		step.Pairs[i].Earlier = func() (Input, error) { return r.lastReadable(parent, pair.Old) }
	}
	return step
}

func isFault(err error) bool {
	_, isFault := errors.AsType[*model.Error](err)
	return isFault
}

// lastReadable takes a ruleset that has a fault in a commit, and returns its latest version without one.
func (r *Resolver) lastReadable(c *gitint.Commit, input Input) (Input, error) {
	_, err := input.Load()
	warn := r.Warn
	defer func() { r.Warn = warn }()
	r.Warn = func(model.Notice) {} // the earlier commits have their own turn
	for isFault(err) && c.ID != "" {
		parent, errParent := c.Parent()
		if errParent != nil {
			return input, errParent
		}
		changes, errPairs := r.between(versionOf(parent), versionOf(c), selection{{literal: input.Files[0]}})
		if errPairs != nil {
			return input, errPairs
		}
		if i := slices.IndexFunc(changes.Pairs, func(p Pair) bool { return slices.Contains(p.New.Files, input.Files[0]) }); i >= 0 {
			input = changes.Pairs[i].Old
			_, err = input.Load()
		}
		c = parent
	}
	return input, nil
}
