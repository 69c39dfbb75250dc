package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Gate holds what "fddiff check" adds to the comparisons.
type Gate struct {
	Invariants []Invariant
	// Policy is nil unless the policy file changed.
	Policy *PolicyChange
	// Errors are those that belong to no comparison.
	Errors []error
	// Toothless says that the policy lets everything pass.
	Toothless bool
	// FromBase says that the policy is that of the revision which the change starts from.
	FromBase bool
}

// An Invariant is how one of them fares under one ruleset.
type Invariant struct {
	Ruleset Side
	invariant.Result
}

// A Ruling is what the policy says of a finding.
type Ruling struct {
	Fails  bool
	Reason string // that of its approval, if it has one
}

// A PolicyChange holds the lines of both versions of the policy file.
type PolicyChange struct {
	Before, After []string
}

func (c Comparison) ruling(finding int) Ruling {
	if c.Rulings == nil {
		return Ruling{}
	}
	return c.Rulings[finding]
}

// Errors returns all that went wrong.
func (d Diff) Errors() (all []error) {
	for _, c := range d.Comparisons {
		if c.Err != nil {
			all = append(all, c.Err)
		}
	}
	if d.Gate != nil {
		all = append(all, d.Gate.Errors...)
	}
	return all
}

// Warnings returns those of all comparisons.
func (d Diff) Warnings() (all []string) {
	for _, c := range d.Comparisons {
		if c.Report != nil {
			all = append(all, c.Report.Warnings...)
		}
	}
	return all
}

// Failed reports whether something went wrong.
func (d Diff) Failed() bool { return len(d.Errors()) > 0 }

// breaches returns the invariants that do not simply hold, the broken ones first.
func (d Diff) breaches() (all []Invariant) {
	for _, status := range []invariant.Status{invariant.Broken, invariant.Conditional} {
		if d.Gate != nil {
			all = append(all, slices.DeleteFunc(slices.Clone(d.Gate.Invariants), func(i Invariant) bool { return i.Status != status })...)
		}
	}
	return all
}

// objections counts what fails the check.
func (d Diff) objections() (broken, unapproved int) {
	for _, i := range d.breaches() {
		if i.Status == invariant.Broken {
			broken++
		}
	}
	for _, c := range d.Comparisons {
		unapproved += len(slices.DeleteFunc(slices.Clone(c.Rulings), func(r Ruling) bool { return !r.Fails }))
	}
	return broken, unapproved
}

// Found reports whether the exit status is to say that something was found: any finding or, in a check, an objection.
func (d Diff) Found() bool {
	if d.Gate == nil {
		return !d.Equivalent()
	}
	broken, unapproved := d.objections()
	return broken+unapproved > 0
}

// Uneventful reports whether there is nothing that a reviewer would want to hear of.
func (d Diff) Uneventful() bool {
	return d.Equivalent() && !d.Failed() && !d.Found() && (d.Gate == nil || d.Gate.Policy == nil) &&
		!slices.ContainsFunc(d.Comparisons, func(c Comparison) bool { return c.Report.LeftOut != "" })
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	} else if strings.HasSuffix(noun, "s") {
		noun += "e"
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// conclusion sums a check up. It holds none of the user's text.
func (d Diff) conclusion() string {
	var parts []string
	broken, unapproved := d.objections()
	for _, part := range []struct {
		count int
		noun  string
	}{{len(d.Errors()), "error"}, {broken, "broken invariant"}, {unapproved, "unapproved finding"}} {
		if part.count > 0 {
			parts = append(parts, counted(part.count, part.noun))
		}
	}
	checked, conditional := map[string]bool{}, len(d.breaches())
	for _, i := range d.Gate.Invariants {
		checked[i.Name] = true
	}
	switch {
	case parts != nil:
		return "check failed: " + strings.Join(parts, ", ")
	case d.Gate.Toothless && !d.Equivalent():
		return "check passed: no policy has fail-on or invariants"
	case conditional > 0:
		return "check passed: " + counted(len(checked), "invariant") + " checked, " + fmt.Sprint(conditional) + " only under a condition"
	case len(checked) > 0:
		return "check passed: " + counted(len(checked), "invariant") + " checked"
	}
	return "check passed"
}

func (i Invariant) fate() diff.Fate { return fateOf(i.Run, i.Changes, true) }

// conditions returns what the packets that go against the invariant depend on.
func (i Invariant) conditions() []string {
	when := describe.Phrases(i.When)
	for _, a := range i.Run.Asked {
		if len(i.When) == 0 && strings.Contains(strings.Join(slices.Concat(i.Lines, i.Except), " "), "="+a.Word()) ||
			slices.ContainsFunc(i.Depends, func(q model.Question) bool { return q.Word() == a.Word() }) {
			when = append(when, "for this packet, "+a.Phrase())
		}
	}
	return slices.Compact(when)
}

func (p printer) invariant(i Invariant) {
	heading, note := as(bold+";"+red, "broken"), ""
	if i.Status == invariant.Conditional {
		heading, note = as(bold+";"+yellow, "conditional"), ", holds only under a condition"
	} else if len(i.When) > 0 {
		note = ", under a condition"
	}
	p.line(heading, as(plain, "  invariant "), as(bold, i.Name), as(plain, " in "+i.Ruleset.Path+note))
	p.detail("rule", as(cyan, i.Source.Position()), as(plain, "  "+i.Statement()))
	lines := p.abbreviated(i.Lines)
	for _, line := range p.abbreviated(i.Except) {
		lines = append(lines, "except "+line)
	}
	p.list(map[bool]string{true: "among", false: "for"}[i.Fit == describe.Outline], lines)
	p.list("when", abridge(i.conditions()))
	p.detail("e.g.", as(plain, i.Summary))
	p.fate("gets", i.fate(), "", diff.Cause{})
}

// policyNews tells of a change to the policy.
func (g Gate) policyNews() string {
	switch {
	case !g.FromBase:
		return policy.FileName + " changed, and this check goes by the new one"
	case len(g.Policy.Before) == 0:
		return policy.FileName + " is new; this check goes by the base, which has no policy"
	}
	return policy.FileName + " changed; this check goes by the policy of the base"
}

// lines returns the lines that the change adds and removes, each after its sign.
func (c PolicyChange) lines() (lines []string) {
	for _, d := range diffPieces(c.Before, c.After) {
		for side, own := range [][]string{d.old, d.new} {
			for i := 0; !d.kept && i < len(own); i++ {
				lines = append(lines, []string{"- ", "+ "}[side]+own[i])
			}
		}
	}
	return lines
}

func (p printer) policyChange(g Gate) {
	p.line(as(bold+";"+yellow, "policy"), as(plain, "  "+g.policyNews()))
	for _, line := range g.Policy.lines() {
		p.line(as(map[byte]style{'+': green, '-': red}[line[0]], "  "+line))
	}
}

// gate writes the end of a check, where a long report does not push it off the screen.
func (p printer) gate(d Diff) {
	for _, i := range d.breaches() {
		p.line()
		p.invariant(i)
	}
	if d.Gate.Policy != nil {
		p.line()
		p.policyChange(*d.Gate)
	}
	if !d.Uneventful() || len(d.breaches()) > 0 {
		p.line()
	}
	p.line(as(bold, d.conclusion()))
	if advice := d.advice(); advice != "" {
		p.line(as(plain, advice))
	}
}

// advice tells how to approve findings, if some need that.
func (d Diff) advice() string {
	if _, unapproved := d.objections(); unapproved == 0 {
		return ""
	}
	return "To let a finding pass, add its id and a reason under approved: in " + policy.FileName + map[bool]string{true: " on the base branch"}[d.Gate.FromBase] + "."
}

func (d Diff) writeGate(j *jsonWriter) {
	j.key("passed").boolean(!d.Found() && !d.Failed())
	j.key("policy_changed").boolean(d.Gate.Policy != nil)
	j.key("errors").array(func() {
		for _, err := range d.Errors() {
			j.text(err.Error())
		}
	})
	j.key("invariants").array(func() {
		for _, i := range d.Gate.Invariants {
			j.object(func() {
				j.key("name").text(i.Name)
				j.key("ruleset").text(i.Ruleset.Name)
				if j.key("status").text(string(i.Status)); i.Status == invariant.Holds {
					return
				}
				j.key("match").text(packetexpr.Join(i.Lines, i.Except))
				j.key("exact").boolean(i.Fit == describe.Exact)
				j.key("when").texts(i.conditions())
				j.key("packet").text(i.Packet)
				Comparison{Old: i.Ruleset, New: i.Ruleset}.writeFate(j, i.fate(), i.Ruleset)
			})
		}
	})
}
