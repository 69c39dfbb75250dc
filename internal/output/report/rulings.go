package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/gate/risk"
)

// These tell what the gate makes of findings, and what has become of the approvals.

func (p printer) risks(risks []risk.Risk) {
	for _, r := range risks {
		p.wrapped([]span{as(bold+";"+red, "risk"), as(plain, "  ")}, as(bold, r.Message), 6)
	}
}

// failing returns the ids of the findings that fail, and why the approvals that they have do not count.
func failing(findings []judged) (ids, obstacles []string) {
	for _, f := range findings {
		if f.Fails && !slices.Contains(ids, f.ID) {
			ids = append(ids, f.ID)
		}
		if f.Fails && f.Obstacle != "" && !slices.Contains(obstacles, f.Obstacle) {
			obstacles = append(obstacles, f.Obstacle)
		}
	}
	return ids, obstacles
}

// approvingCommands returns a command for each of a few ids, or else for each handful. Unless all is set, it counts those of a long list.
func approvingCommands(ids []string, all bool) (commands []string, left int) {
	const few, handful, mostCommands = 3, 6, 3
	size := 1
	if len(ids) > few {
		size = handful
	}
	for some := range slices.Chunk(ids, size) {
		if len(commands) < mostCommands || all {
			commands = append(commands, "fddiff approve "+strings.Join(some, " ")+" --reason TEXT")
		} else {
			left += len(some)
		}
	}
	return commands, left
}

func (p printer) rulings(findings []judged, top int) {
	ids, obstacles := failing(findings)
	if ids != nil {
		p.wrapped([]span{as(bold+";"+red, "  fails: not approved")}, as(plain, "; "+strings.Join(append(obstacles, "id: "+listOfIDs(ids)), "; ")), 4)
	}
	commands, left := approvingCommands(ids, top == 0)
	for _, command := range commands {
		p.line(as(plain, "    "+command))
	}
	if left > 0 {
		p.line(as(dim, "    … "+counted(left, "further id")+" (--all)"))
	}
	for _, reason := range reasonsOf(findings) {
		p.wrapped([]span{as(green, "  approved")}, as(plain, ": "+reason), 4)
	}
}

func reasonsOf(findings []judged) (reasons []string) {
	for _, f := range findings {
		if f.Reason != "" && !slices.Contains(reasons, f.Reason) {
			reasons = append(reasons, f.Reason)
		}
	}
	return reasons
}

func listOfIDs(ids []string) string {
	const most = 3
	if len(ids) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(ids[:most], ", "), len(ids)-most)
	}
	return strings.Join(ids, ", ")
}

// idleApprovals returns a sentence for the approvals that have expired, and one for those that are unused, after the word for each.
func idleApprovals(g *review.Gate) (notes [][2]string) {
	const most = 8
	for _, status := range [][3]string{{"expired", "no longer counts", "no longer count"}, {"unused", "fits no finding of this change", "fit no finding of this change"}} {
		var lines []int
		for _, a := range g.Approvals {
			if a.Status() == status[0] && (!a.IsNew || !g.FromBase) {
				lines = append(lines, a.Source.Line)
			}
		}
		if len(lines) == 0 {
			continue
		}
		slices.Sort(lines)
		shown, _ := first(lines, most)
		list := strings.ReplaceAll(strings.Trim(fmt.Sprint(shown), "[]"), " ", ", ")
		if len(shown) < len(lines) {
			list += ", …"
		}
		notes = append(notes, [2]string{status[0], fmt.Sprintf("%s %s: %s:%s", counted(len(lines), "approval"), status[min(len(lines), 2)], policy.FileName, list)})
	}
	return notes
}

// newApprovals returns those that a change adds to the policy of its base.
func newApprovals(g *review.Gate) []review.Approval {
	return slices.DeleteFunc(slices.Clone(g.Approvals), func(a review.Approval) bool { return !a.IsNew || !g.FromBase })
}

var standings = map[string]string{
	"used": "it counts", "pending": "it counts once the base has it", "unused": "it fits no finding", "expired": "it has expired",
}

func subjectOf(a review.Approval) string {
	where := "any file"
	if len(a.Files) > 0 {
		where = strings.Join(a.Files, ", ")
	}
	return cmp.Or(a.ID, a.Packets) + " in " + where
}

// advice tells what else it takes for an approval to count, if some finding needs one.
func (d Diff) advice() string {
	switch _, unapproved := d.Objections(); {
	case unapproved == 0:
		return ""
	case d.Gate.IsUnstaged:
		return "Only what is staged counts: after an approval, run git add " + policy.FileName
	case d.Gate.FromBase && !d.Gate.CountsNewApprovals:
		return "An approval counts once the base branch has it, unless the policy there has count-new-approvals: true."
	}
	return ""
}

func (j *jsonWriter) approvals(g *review.Gate) {
	j.key("approvals").array(func() {
		for _, a := range g.Approvals {
			j.object(func() {
				j.key("id").text(a.ID)
				j.key("packets").text(a.Packets)
				j.key("files").texts(a.Files)
				j.key("reason").text(a.Reason)
				if !a.Expires.IsZero() {
					j.key("expires").text(a.Expires.Format(time.DateOnly))
				}
				j.key("line").number(a.Source.Line)
				j.key("new").boolean(a.IsNew)
				j.key("status").text(a.Status())
			})
		}
	})
}
