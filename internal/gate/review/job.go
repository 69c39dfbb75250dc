package review

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/risk"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/ruleset"
)

// A job compares a pair, on the host that the policy gives it, and checks invariants on its new side. Without an old side it only checks.
type job struct {
	discover.Pair
	options    diff.Options
	invariants []policy.Invariant
	// remarks asks what the change does to other rules.
	remarks, risks bool
	// assume is as in [policy.Policy].
	assume string
	extras Extras
	// forIPv6 is the content of the file that the new version has for IPv6, if it has one.
	forIPv6 discover.Content
}

// An outcome has neither a report nor an error if its pair is only named as not checked.
type outcome struct {
	Comparison
	// unchecked has the entries for a pair that was not compared, or not to any purpose. The others are in its report.
	unchecked []Unchecked
	results   []invariant.Result
	// errInvariants tells why there are no results, unless the comparison's error does.
	errInvariants error
	oldIsBroken   bool
}

// run yields the outcome of each job.
func run(ctx context.Context, p pool, jobs []job) iter.Seq[outcome] {
	return ahead(func(yield func(func() outcome) bool) {
		var seen map[string]original
		if len(jobs) > 1 {
			seen = map[string]original{}
		}
		for _, j := range jobs {
			if !yield(j.start(ctx, p, seen)) {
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
func (j job) start(ctx context.Context, p pool, seen map[string]original) (wait func() outcome) {
	j.options.Interfaces = j.host().Addresses
	if j.risks && j.Old.Read != nil {
		j.options.Sought = risk.Sought(j.host())
		if j.New.ForIPv6 != nil {
			j.forIPv6 = j.New.ForIPv6()
		}
	}
	var old discover.Content
	if j.Old.Read != nil {
		old = j.Old.Read()
	}
	new := j.New.Read()
	task := func() outcome { return j.do(ctx, old, new) }
	if seen == nil || j.extras.AreOfFiles() {
		return j.orEarlier(ctx, start(p, task), new)
	}
	key, names, known := discover.Identity(old, new, j.forIPv6)
	key += fmt.Sprint(j.options, j.invariants, j.host())
	first, isTwin := seen[key]
	if !known || !isTwin {
		wait = start(p, task)
		if known {
			seen[key] = original{names, wait}
		}
		return j.orEarlier(ctx, wait, new)
	}
	return j.orEarlier(ctx, func() outcome {
		o := first.wait()
		// Errors and broken invariants are rare, and have names in many places.
		isBreach := func(r invariant.Result) bool { return r.Status != invariant.Holds }
		if o.Err != nil || o.unchecked != nil || o.errInvariants != nil || slices.ContainsFunc(o.results, isBreach) {
			return task()
		}
		o.Old, o.New, o.Files = SideOf(j.Old), SideOf(j.New), j.files()
		if o.Report != nil {
			o.Report, o.Remarks = renamed(o.Report, first.names, names), renamedRemarks(o.Remarks, first.names, names)
		}
		if o.Intake != nil {
			o.Intake = &Intake{renamed(&diff.Report{Findings: o.Intake.Allowed}, first.names, names).Findings, o.Intake.Unfiltered}
		}
		return o
	}, new)
}

func (j job) files() []string { return slices.Compact(slices.Concat(j.New.Files, j.Old.Files)) }

func (j job) host() host.Host {
	side := j.New
	if side.Files == nil {
		side = j.Old
	}
	return host.Host{Addresses: side.Interfaces, Routes: side.Routes}
}

func (j job) subject(r *model.Ruleset) invariant.Subject {
	return invariant.Subject{Ruleset: r, Host: j.host(), Assume: j.assume}
}

// orEarlier falls back on an earlier version if the old one is broken.
func (j job) orEarlier(ctx context.Context, wait func() outcome, new discover.Content) func() outcome {
	if j.Earlier == nil {
		return wait
	}
	return func() outcome {
		o := wait()
		if !o.oldIsBroken {
			return o
		}
		if j.Old, o.Err = j.Earlier(); o.Err == nil {
			o = j.do(ctx, j.Old.Read(), new)
			o.SkipsFaults = true
		}
		return o
	}
}

func (j job) do(ctx context.Context, before, after discover.Content) outcome {
	o := outcome{Comparison: Comparison{Old: SideOf(j.Old), New: SideOf(j.New), Files: j.files(), OnHost: len(j.options.Interfaces) > 0}}
	if err := rescue.Do(func() error { return j.fill(ctx, &o, before, after) }); err != nil {
		o.Report, o.Err = nil, err
	}
	if o.Err != nil {
		o.unchecked = j.unreadEntries(o.Err, false)
		for i := range o.unchecked {
			o.unchecked[i].Advice = "" // it is shown with the error
		}
	}
	return o
}

func (j job) fill(ctx context.Context, o *outcome, before, after discover.Content) error {
	isDiscovered := j.Edits != nil
	// The new version's fault comes first: it is the one that can be mended.
	new, err := after.Parse()
	if err != nil {
		oldIsReadable := func() bool {
			_, err := before.Parse()
			return j.Old.Files != nil && err == nil
		}
		if !isDiscovered || isTrouble(err, oldIsReadable) {
			return err
		}
		o.unchecked = j.unreadEntries(err, false)
		return nil
	}
	old := &model.Ruleset{Name: model.NoFile}
	if before.Parse != nil {
		switch parsed, err := before.Parse(); {
		case err == nil:
			old = parsed
			j.compare(j.withBudget(ctx, old, new), o, old, new)
		case isDiscovered && isUnreadable(err):
			// It must be possible to commit the repair.
			o.unchecked, o.oldIsBroken = j.unreadEntries(err, true), model.BlameOf(err) == model.Broken
		default:
			o.Err = err
		}
	}
	o.results, o.errInvariants = invariant.Check(ctx, j.subject(new), old, j.invariants)
	return nil
}

// The undecided conditions of a script can make its diagrams grow without end, and nobody has asked for a script that discovery
// has found. So its comparison may take this many nodes, which is a few seconds, and more for each of its lines.
const (
	nodesForAScript = 3_000_000
	nodesForALine   = 1000
)

func (j job) withBudget(ctx context.Context, old, new *model.Ruleset) context.Context {
	if j.Edits == nil || old.Kind != model.Script && new.Kind != model.Script {
		return ctx
	}
	return session.WithBudget(ctx, nodesForAScript+nodesForALine*max(len(old.Code), len(new.Code)))
}

// compare looks for the remarks while it looks for the findings, as the two share no diagram.
func (j job) compare(ctx context.Context, o *outcome, old, new *model.Ruleset) {
	var remarking sync.WaitGroup
	var errRemarks error
	if j.remarks {
		remarking.Go(func() {
			errRemarks = rescue.Do(func() (err error) {
				o.Remarks, err = lint.OfEdit(ctx, choiceOf(j.options), old, new)
				return err
			})
		})
	}
	j.options.Brief, j.options.Bounds = j.extras.Brief, j.extras.Texts
	o.Report, o.Err = compareModels(ctx, old, new, j.options)
	remarking.Wait()
	if errors.Is(o.Err, session.ErrBudget) {
		o.Err, o.Remarks, o.unchecked = nil, nil, j.overBudgetEntries()
		return
	} else if o.Err != nil {
		return
	}
	if errRemarks != nil {
		warning := "idle rules were not looked for: " + errRemarks.Error()
		o.Report.Notices = append(o.Report.Notices, diff.Notice{Message: warning})
		o.Report.Warnings = append(o.Report.Warnings, warning)
	}
	o.isOldNews = oldNews(o.Report, old, new)
	if o.Report.Equivalent() && isWhole(j.options) {
		o.Unfiltered = unfilteredEdits(old, new)
	}
	if (j.extras.Intake || j.options.Sought != nil) && len(old.Tables) == 0 && slices.ContainsFunc(o.Report.Findings, func(f diff.Finding) bool { return f.Kind == diff.Closed }) {
		o.Intake = intakeOf(ctx, new, j.options)
	}
	if j.options.Sought != nil {
		j.addRisks(ctx, o, old, new)
	}
	o.unchecked = j.unhookedEntries(old, new)
	if o.unchecked != nil {
		o.Remarks = nil // they take the piece for the whole firewall
	}
	if err := j.addExtras(&o.Comparison, old, new); err != nil {
		o.Report, o.Err = nil, fmt.Errorf("%s: %w", j.New.Name, err)
	}
}

func (j job) addRisks(ctx context.Context, o *outcome, old, new *model.Ruleset) {
	change := risk.Change{Findings: o.Report.Findings, Old: j.subject(old), New: j.subject(new)}
	if o.Intake != nil {
		change.Allowed = o.Intake.Allowed
	}
	if j.forIPv6.Parse != nil {
		change.ForIPv6 = func() *model.Ruleset {
			r, _ := j.forIPv6.Parse() // its fault is reported when it changes
			return r
		}
	}
	var err error
	if o.Risks, err = risk.Of(ctx, change); err != nil {
		entry := diff.Notice{File: new.Name, Message: "not all risks were looked for: " + err.Error(), Advice: "read the findings yourself"}
		o.Report.Unchecked = append(o.Report.Unchecked, entry)
	}
}

func compareModels(ctx context.Context, old, new *model.Ruleset, options diff.Options) (*diff.Report, error) {
	return diff.CompareContext(ctx, (*ruleset.Ruleset)(model.Wrap(old)), (*ruleset.Ruleset)(model.Wrap(new)), options)
}
