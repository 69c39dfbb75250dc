package review

import (
	"slices"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// gatherApprovals puts into the gate those of the policy in use and those that the change adds. The ones that are valid come first,
// so that they are the ones that a finding is found to fit.
func (c checker) gatherApprovals(added []policy.Approval, now time.Time) {
	c.gate.CountsNewApprovals = c.CountNewApprovals && c.gate.FromBase
	for _, a := range c.Approved {
		isNew := !c.gate.FromBase && slices.ContainsFunc(added, a.IsLike)
		c.gate.Approvals = append(c.gate.Approvals, Approval{Approval: a, IsNew: isNew, Counts: true, HasExpired: a.HasExpired(now)})
	}
	for _, a := range added {
		if c.gate.FromBase && !slices.ContainsFunc(c.Approved, a.IsLike) {
			c.gate.Approvals = append(c.gate.Approvals, Approval{Approval: a, IsNew: true, Counts: c.CountNewApprovals, HasExpired: a.HasExpired(now)})
		}
	}
	c.gate.Approvals = slices.Concat(
		slices.DeleteFunc(slices.Clone(c.gate.Approvals), func(a Approval) bool { return !a.isValid() }),
		slices.DeleteFunc(c.gate.Approvals, Approval.isValid))
}

func (a Approval) isValid() bool { return a.Counts && !a.HasExpired }

func (c checker) approvalsFor(pair discover.Pair) (approvals []*Approval) {
	for i, a := range c.gate.Approvals {
		// A file does not take its approvals along when it is moved, nor get those of its new place.
		if !slices.ContainsFunc([]discover.Input{pair.Old, pair.New}, func(side discover.Input) bool { return side.Files != nil && !a.Files.Cover(side.Files...) }) {
			approvals = append(approvals, &c.gate.Approvals[i])
		}
	}
	return approvals
}

func byPackets(approvals []*Approval) []*Approval {
	return slices.DeleteFunc(slices.Clone(approvals), func(a *Approval) bool { return a.ID != "" })
}

// rule marks the findings that fail the check, and those that would but for an approval.
func (c checker) rule(comparison Comparison, approvals []*Approval) (rulings []Ruling) {
	if comparison.Report == nil {
		return nil
	}
	isRisky := map[int]bool{}
	for _, r := range comparison.Risks {
		for _, i := range r.Findings {
			isRisky[i] = isRisky[i] || slices.Contains(c.FailOnRisks, r.Kind)
		}
	}
	expected := byPackets(approvals)
	for i, f := range comparison.Report.Findings {
		// Each of these is enough by itself.
		var grounds [][]*Approval
		for _, a := range approvals {
			if a.ID == f.ID && (a.Kind == "" || a.Kind == f.Kind) {
				grounds = append(grounds, []*Approval{a})
			}
		}
		var together []*Approval
		for _, k := range f.ExpectedBy {
			together = append(together, expected[k])
		}
		if together != nil {
			grounds = append(grounds, together)
		}
		rulings = append(rulings, rulingOn(grounds, isRisky[i] || slices.Contains(c.FailOn, f.Kind)))
	}
	return rulings
}

func rulingOn(grounds [][]*Approval, needsApproval bool) Ruling {
	ruling := Ruling{Fails: needsApproval}
	for _, approvals := range grounds {
		var reasons []string
		obstacle := ""
		for _, a := range approvals {
			a.Fits, reasons = true, append(reasons, a.Reason)
			if a.HasExpired {
				obstacle = "its approval expired on " + a.Expires.Format(time.DateOnly)
			} else if !a.Counts {
				obstacle = "its approval is part of this change, and counts once the base has it"
			}
		}
		if obstacle == "" && ruling.Reason == "" {
			ruling = Ruling{Reason: strings.Join(reasons, "; ")}
		} else if ruling.Fails {
			ruling.Obstacle = obstacle
		}
	}
	return ruling
}
