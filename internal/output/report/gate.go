package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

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
	broken, unapproved := d.Objections()
	for _, part := range []struct {
		count int
		noun  string
	}{{len(d.Errors()), "error"}, {broken, "broken invariant"}, {unapproved, "unapproved finding"}} {
		if part.count > 0 {
			parts = append(parts, counted(part.count, part.noun))
		}
	}
	checked, conditional := map[string]bool{}, len(d.Breaches())
	for _, i := range d.Gate.Invariants {
		checked[i.Name] = true
	}
	switch {
	case d.Strict && !d.Complete():
		return "check failed: " + strings.Join(append(parts, countUnchecked(d.Unchecked)), ", ")
	case parts != nil:
		return withUnchecked("check failed: "+strings.Join(parts, ", "), d.Unchecked)
	case !d.Complete():
		return "check incomplete: " + countUnchecked(d.Unchecked) + ", and no objection to the rest"
	case d.Gate.Misnamed != "":
		return "check passed without a policy: " + d.Gate.Misnamed + " has to be named " + policy.FileName
	case d.Gate.Toothless && !d.Equivalent():
		return "check passed: no policy has fail-on or invariants"
	case conditional > 0:
		return "check passed: " + counted(len(checked), "invariant") + " checked, " + fmt.Sprint(conditional) + " only under a condition"
	case len(checked) > 0:
		return "check passed: " + counted(len(checked), "invariant") + " checked"
	}
	return "check passed"
}

func fateOfInvariant(i review.Invariant) diff.Fate { return fateOf(i.Run, i.Changes, true) }

// conditions returns what the packets that go against the invariant depend on.
func conditionsOf(i review.Invariant) []string {
	when := describe.Phrases(i.When)
	for _, a := range i.Run.Asked {
		if len(i.When) == 0 && strings.Contains(strings.Join(slices.Concat(i.Lines, i.Except), " "), "="+a.Word()) ||
			slices.ContainsFunc(i.Depends, func(q model.Question) bool { return q.Word() == a.Word() }) {
			when = append(when, "for this packet, "+a.Phrase())
		}
	}
	return slices.Compact(when)
}

func (p printer) invariant(i review.Invariant) {
	heading, note := as(bold+";"+red, "broken"), ""
	if i.Status == invariant.Conditional {
		heading, note = as(bold+";"+yellow, "conditional"), ", holds only under a condition"
	} else if i.Stage != "" {
		note = ", for " + i.Stage
	} else if len(i.When) > 0 {
		note = ", under a condition"
	}
	p.line(heading, as(plain, "  invariant "), as(bold, i.Name), as(plain, " in "+nameOfSide(i.Ruleset)+note))
	p.detail("rule", as(cyan, i.Source.Position()), as(plain, "  "+i.Statement()))
	lines := p.abbreviated(i.Lines)
	for _, line := range p.abbreviated(i.Except) {
		lines = append(lines, "except "+line)
	}
	label := "for"
	if i.Fit == describe.Outline {
		label = "among"
	}
	// The packets of a stage follow from the rule, and take many terms to spell.
	if i.Stage == "" || p.verbose {
		p.list(label, lines)
		p.list("when", abridge(conditionsOf(i)))
	}
	p.detail("e.g.", as(plain, i.Summary))
	p.fate("gets", fateOfInvariant(i), "", diff.Cause{})
}

// policyNews tells of a change to the policy.
func policyNews(g review.Gate) string {
	switch {
	case !g.FromBase && len(g.Policy.Before) == 0:
		return policy.FileName + " is new, and this check goes by it"
	case !g.FromBase:
		return policy.FileName + " changed, and this check goes by the new one"
	case len(g.Policy.Before) == 0:
		return policy.FileName + " is new; this check goes by the base, which has no policy"
	case g.CountsNewApprovals:
		return policy.FileName + " changed; this check goes by the policy of the base, and by the approvals that are added"
	}
	return policy.FileName + " changed; this check goes by the policy of the base"
}

// lines returns the lines that the change adds and removes, each after its sign.
func changedLines(c review.PolicyChange) (lines []string) {
	for _, d := range diffPieces(c.Before, c.After) {
		for side, own := range [][]string{d.old, d.new} {
			for i := 0; !d.kept && i < len(own); i++ {
				lines = append(lines, []string{"- ", "+ "}[side]+own[i])
			}
		}
	}
	return lines
}

func (p printer) policyChange(g review.Gate) {
	p.line(as(bold+";"+yellow, "policy"), as(plain, "  "+policyNews(g)))
	if len(g.Policy.Before) == 0 && !g.FromBase && !p.verbose {
		return // whoever commits a first policy has just seen it
	}
	for _, line := range changedLines(*g.Policy) {
		p.line(as(map[byte]style{'+': green, '-': red}[line[0]], "  "+line))
	}
}

// gate writes the end of a check, where a long report does not push it off the screen.
func (p printer) gate(d Diff) {
	for _, i := range d.Breaches() {
		p.line()
		p.invariant(i)
	}
	if d.Gate.Policy != nil {
		p.line()
		p.policyChange(*d.Gate)
	}
	if !d.Uneventful() || len(d.Breaches()) > 0 {
		p.line()
	}
	for _, a := range newApprovals(d.Gate) {
		p.wrapped([]span{as(bold+";"+yellow, "new approval"), as(plain, "  ")}, as(plain, subjectOf(a)+": "+standings[a.Status()]), 2)
	}
	for _, note := range idleApprovals(d.Gate) {
		p.wrapped([]span{as(yellow, note[0]), as(plain, "  ")}, as(plain, note[1]), 2)
	}
	p.line(as(bold, d.conclusion()))
	if advice := d.advice(); advice != "" {
		p.line(as(plain, advice))
	}
}

func (d Diff) writeGate(j *jsonWriter) {
	j.key("passed").boolean(!d.Found() && !d.Failed())
	j.key("policy_changed").boolean(d.Gate.Policy != nil)
	j.key("errors").array(func() {
		for _, err := range d.Errors() {
			j.text(err.Error())
		}
	})
	j.key("evidence").object(func() { j.evidence(d.Gate.Evidence, d.Version) })
	j.approvals(d.Gate)
	j.key("invariants").array(func() {
		for _, i := range d.Gate.Invariants {
			j.object(func() {
				j.key("name").text(i.Name)
				j.key("ruleset").text(i.Ruleset.Name)
				j.optional("host", i.Ruleset.Host)
				j.optional("stage", i.Stage)
				if j.key("status").text(string(i.Status)); i.Status == invariant.Holds {
					return
				}
				j.key("match").text(packetexpr.Join(i.Lines, i.Except))
				j.key("exact").boolean(i.Fit == describe.Exact)
				j.key("when").texts(conditionsOf(i))
				j.key("packet").text(i.Packet)
				j.fate(review.Comparison{Old: i.Ruleset, New: i.Ruleset}, fateOfInvariant(i), i.Ruleset)
			})
		}
	})
}

func (j *jsonWriter) evidence(e discover.Evidence, version string) {
	j.key("version").text(version)
	j.key("old_commit").text(e.Old)
	j.key("new_commit").text(e.New)
	j.optional("merged_tree", e.Tree)
	j.key("policy").text(e.Policy)
	j.key("policy_commit").text(e.PolicyCommit)
	j.key("policy_sha256").text(e.PolicySHA256)
}

// optional writes a key unless its value is empty.
func (j *jsonWriter) optional(key, value string) {
	if value != "" {
		j.key(key).text(value)
	}
}
