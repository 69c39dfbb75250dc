package summary

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// These make the sides of a box short enough to read.

func (t teller) isLong(box packets.Box, titles map[fdd.Node]string) bool {
	return slices.ContainsFunc(box, func(side fdd.Node) bool { return titles[side] == "" && t.isLongSide(side) })
}

func (t teller) isLongSide(side fdd.Node) bool {
	f, isField := t.FieldOf(side)
	const longestName = 12 // of a field, and a sign
	return isField && f != model.ACL && t.flagPhrase(side) == "" && (t.Lengthy(side) || len(t.SpellSide(side)) > maxSide+longestName)
}

// simplified returns a box that has the same of some packets, without the sides and the values that go without saying.
func (t teller) simplified(box packets.Box, among fdd.Node) packets.Box {
	box = slices.DeleteFunc(slices.Clone(box), func(side fdd.Node) bool { return !t.Overlaps(among, t.Not(side)) })
	outside := t.Minus(among, t.Inside(box))
	for _, side := range slices.Backward(slices.Clone(box)) {
		dimension := t.Dimension(side)
		if others := t.With(box, dimension, fdd.Full); !t.Overlaps(t.Inside(others), outside) {
			box = others
		} else if f, isField := t.FieldOf(side); isField && f.IsInterface() {
			// To say "not eth0" is enough where the loopback is not spoken of.
			wider := t.Or(side, t.Not(t.ProjectBoth(t.Inside(others), among, dimension)))
			if len(t.SpellSide(wider)) < len(t.SpellSide(side)) {
				box = t.With(box, dimension, wider)
			}
		}
	}
	return box
}

// shortened widens the sides of a box that are too long to read, to what a rule of the example tests. titles has the names
// of those that are long still.
func (t teller) shortened(box packets.Box) (_ packets.Box, titles map[fdd.Node]string) {
	titles = map[fdd.Node]string{}
	for _, side := range box {
		if !t.isLongSide(side) {
			continue
		}
		wider, title := t.testedSide(side)
		if title != "" {
			title += t.broadest(side)
		}
		box, titles[wider] = t.With(box, t.Dimension(side), wider), title
	}
	return box, titles
}

// broadest returns an aside with the widest range of a long side, which a reviewer must not miss.
func (t teller) broadest(side fdd.Node) string {
	f, _ := t.FieldOf(side)
	ranges, ok := t.Ranges(side)
	if !ok || f.IsInterface() {
		return ""
	}
	widest := slices.MaxFunc(ranges, func(a, b model.Range) int { return a.Hi.Minus(a.Lo).Compare(b.Hi.Minus(b.Lo)) })
	terms := packetexpr.Ranges(f, []model.Range{widest}, nil)[0]
	if _, value, _ := strings.Cut(terms, "="); !strings.Contains(terms, "!=") {
		return " (such as " + value + ")"
	}
	return ""
}

// testedSide returns the narrowest side around a long one that a rule of the example tests, with a title if that is long too.
func (t teller) testedSide(side fdd.Node) (best fdd.Node, title string) {
	best = fdd.Full
	f, _ := t.FieldOf(side)
	for _, run := range t.Runs {
		for rule := range run.Rules() {
			for _, test := range testsOn(rule, f) {
				if !t.Knows(test) {
					continue
				}
				own := t.ProjectBoth(t.Set(test), t.among, t.Dimension(side))
				if own == best || t.Minus(side, own) != fdd.Empty || t.Minus(own, best) != fdd.Empty {
					continue
				}
				if best, title = own, ""; t.isLongSide(own) {
					title = t.titleOf(test, rule, f)
				}
			}
		}
	}
	return best, title
}

// testsOn returns those of a rule's tests that look at a field.
func testsOn(rule *model.Rule, f model.Field) (tests []model.Expr) {
	for _, step := range rule.Steps {
		if test, isTest := step.(model.Test); isTest && model.Sees(test.Expr).Has(f) {
			tests = append(tests, test.Expr)
		}
	}
	return tests
}

// titleOf names the values that a test lets pass: by its set, or else by its line.
func (t teller) titleOf(test model.Expr, rule *model.Rule, f model.Field) string {
	if member, isMember := test.(*model.Member); isMember && member.Title != "" {
		return member.Title
	}
	noun := "values"
	switch {
	case f.IsAddress(), f == model.MAC:
		noun = "addresses"
	case f.IsInterface():
		noun = "interfaces"
	case f == model.SrcPort, f == model.DstPort:
		noun = "ports"
	}
	return "the " + noun + " of " + t.lineWords([]model.Source{rule.Source})
}
