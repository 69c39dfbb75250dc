package review

import (
	"slices"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/risk"
	"github.com/fddiff/fddiff/internal/model"
)

// A Result holds all that "fddiff diff" or "fddiff check" found, and what it was asked.
type Result struct {
	Comparisons []Comparison
	// Unchecked has what changed, may affect traffic, and was not compared. That includes each ruleset with an error.
	Unchecked []Unchecked
	// Strict says that the result is an objection unless it is complete.
	Strict  bool
	Options diff.Options
	Gate    *Gate // only in a check
	// Lengths, if it was asked for, has the number of lines of some files in the new version. It is 0 for one that is gone.
	Lengths map[string]int
}

// A Comparison is the result for one ruleset: a report, or the error that prevented one.
type Comparison struct {
	Old, New Side
	Report   *diff.Report
	Err      error
	// Rulings has one ruling for each finding, in a check.
	Rulings []Ruling
	Risks   []risk.Risk
	// Files has the paths by which the policy knows the ruleset, in both versions.
	Files []string
	// Remarks tell which rules the change kills or wakes, and which new rules do nothing.
	Remarks []lint.Problem
	// Partial says that the result has entries for a part of this ruleset.
	Partial bool
	// OnHost says that only the packets were compared which the host in the policy can see.
	OnHost bool
	// SkipsFaults says that Old is the last version without a fault, and not the one before New.
	SkipsFaults bool
	// Unfiltered names the hooks on which rules were edited in vain, since nothing refuses a packet there. It is set only without findings.
	Unfiltered []string
	// Intake is set for a new ruleset, unless that is very large.
	Intake *Intake
	// isOldNews tells for each of the report's notices whether the edit has nothing to do with it.
	isOldNews []bool
	// These fields are filled only for the formats that show them.
	OldTexts, NewTexts []model.Text
	Picture            *drawing.Picture
	Diagram            drawing.Diagram
}

// A Side names one version.
type Side struct {
	Name string // as in the report
	Path string // without the revision
	Host string // if the policy lists the file for several
}

// A Gate holds what "fddiff check" adds to the comparisons.
type Gate struct {
	Invariants []Invariant
	// Policy is nil unless the policy file changed.
	Policy *PolicyChange
	// Errors holds the errors that belong to no comparison.
	Errors []error
	// Toothless says that the policy lets everything pass.
	Toothless bool
	// Misnamed is the name of a file that seems meant as the policy, and is not read.
	Misnamed string
	// FromBase says that the policy is that of the revision which the change starts from.
	FromBase bool
	// CountsNewApprovals says that the approvals which the change adds are in use, and IsUnstaged is as in [discover.Gate].
	CountsNewApprovals, IsUnstaged bool
	// Approvals has those of the policy in use, and those that the change adds.
	Approvals []Approval
	Evidence  discover.Evidence
}

// An Approval is one of the policy's, with what has become of it.
type Approval struct {
	policy.Approval
	// IsNew says that the change adds it, and Counts that it is in use. Fits says that some finding is one that it is for.
	IsNew, Counts, HasExpired, Fits bool
}

// Status returns "used", "unused", "expired", or "pending" for one that would be used if it counted.
func (a Approval) Status() string {
	switch {
	case a.HasExpired:
		return "expired"
	case !a.Fits:
		return "unused"
	case !a.Counts:
		return "pending"
	}
	return "used"
}

// An Invariant tells how one of the policy's invariants fares under one ruleset.
type Invariant struct {
	Ruleset Side
	invariant.Result
}

// A Ruling is what the policy says of a finding.
type Ruling struct {
	Fails  bool
	Reason string // that of its approval, if it has one
	// Obstacle tells why an approval for a finding that fails does not count, or is empty.
	Obstacle string
}

// A PolicyChange holds the lines of both versions of the policy file.
type PolicyChange struct {
	Before, After []string
}

// Ruling returns the ruling on the finding at an index. Outside a check it is the zero Ruling.
func (c Comparison) Ruling(finding int) Ruling {
	if c.Rulings == nil {
		return Ruling{}
	}
	return c.Rulings[finding]
}

// HasFindings reports whether the ruleset was compared, and some packet is treated differently.
func (c Comparison) HasFindings() bool { return c.Report != nil && len(c.Report.Findings) > 0 }

// Equivalent reports whether nothing was found and nothing went wrong.
func (r Result) Equivalent() bool {
	return !slices.ContainsFunc(r.Comparisons, func(c Comparison) bool { return c.Err != nil || c.HasFindings() })
}

// Complete reports whether every change that may affect traffic was compared.
func (r Result) Complete() bool { return len(r.Unchecked) == 0 }

// Errors returns all that went wrong.
func (r Result) Errors() (all []error) {
	for _, c := range r.Comparisons {
		if c.Err != nil {
			all = append(all, c.Err)
		}
	}
	if r.Gate != nil {
		all = append(all, r.Gate.Errors...)
	}
	return all
}

// NewWarnings leaves out those of [Result.Warnings] that are about lines which the edit has nothing to do with.
func (r Result) NewWarnings() (all []model.Notice) {
	for _, c := range r.Comparisons {
		for i := 0; c.Report != nil && i < len(c.Report.Notices); i++ {
			if i >= len(c.isOldNews) || !c.isOldNews[i] {
				all = append(all, model.Notice(c.Report.Notices[i]))
			}
		}
	}
	return all
}

// Warnings returns the warnings of all comparisons.
func (r Result) Warnings() (all []model.Notice) {
	for _, c := range r.Comparisons {
		if c.Report != nil {
			all = append(all, notices(c.Report.Notices)...)
		}
	}
	return all
}

// Failed reports whether something went wrong.
func (r Result) Failed() bool { return len(r.Errors()) > 0 }

// Breaches returns the invariants that do not simply hold, the broken ones first.
func (r Result) Breaches() (all []Invariant) {
	if r.Gate == nil {
		return nil
	}
	for _, status := range []invariant.Status{invariant.Broken, invariant.Conditional} {
		for _, i := range r.Gate.Invariants {
			if i.Status == status {
				all = append(all, i)
			}
		}
	}
	return all
}

// Objections counts the broken invariants and the unapproved findings, which fail a check.
func (r Result) Objections() (broken, unapproved int) {
	for _, i := range r.Breaches() {
		if i.Status == invariant.Broken {
			broken++
		}
	}
	for _, c := range r.Comparisons {
		for _, ruling := range c.Rulings {
			if ruling.Fails {
				unapproved++
			}
		}
	}
	return broken, unapproved
}

// Found reports whether the exit status is to say that something was found: any finding or, in a check, an objection.
func (r Result) Found() bool {
	if r.Strict && !r.Complete() {
		return true
	}
	if r.Gate == nil {
		return !r.Equivalent()
	}
	broken, unapproved := r.Objections()
	return broken+unapproved > 0
}

// Uneventful reports whether there is nothing that a reviewer would want to hear of.
func (r Result) Uneventful() bool {
	return r.Equivalent() && r.Complete() && !r.Failed() && !r.Found() && (r.Gate == nil || r.Gate.Policy == nil) &&
		!slices.ContainsFunc(r.Comparisons, func(c Comparison) bool { return c.Report.LeftOut != "" })
}

// Aborted returns the result of a check that an error has stopped before it could look at anything.
func Aborted(err error) Result { return Result{Gate: &Gate{Errors: []error{err}}} }
