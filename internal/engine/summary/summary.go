// Package summary tells in one line of plain words which packets a finding has: "inbound tcp/22 from 192.0.2.0/24".
//
// The line is about the finding's ordinary packets. It is made of boxes where those are short, and refers to other rules
// where they are not. Each step is checked on the diagrams, so a line that is called exact is exact.
package summary

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Finding holds what a summary is made from. Its sets are in a space that is the summary's own to work in.
type Finding struct {
	Space *packets.Space
	Place packets.Place
	// Packets lie within Possible, which holds the packets that can come to the place.
	Packets, Possible fdd.Node
	Direction         Direction
	// Unchanged returns those of some packets that both versions refuse, and those that both let pass.
	// It leaves out the packets that were not compared. Changed returns those that one version refuses and the other does not.
	Unchanged func(within fdd.Node) (refused, passed fdd.Node)
	Changed   func(within fdd.Node) fdd.Node
	// Decided returns those of some packets that a chain refuses, or else accepts.
	Decided  func(c *model.Chain, refuses bool, within fdd.Node) fdd.Node
	Old, New *model.Ruleset
	// Cause is the edited line, and Runs are those of an example in both versions.
	Cause model.Source
	Runs  []*model.Run
	// Replaced has the names of the conditions that an edit has put in the place of others, and of those others.
	Replaced map[string]bool
	// Parts divide the packets by their old and new fates.
	Parts []fdd.Node
	// Limits has the old and the new condition of each limit whose bound was edited.
	Limits [][2]model.Question
}

// A Direction tells what has become of a finding's packets.
type Direction uint8

const (
	Neither Direction = iota
	Opened
	Closed
)

// A Summary is the line, with what it leaves out.
type Summary struct {
	Text  string
	Exact bool
	// Only is a phrase such as "on the loopback" if none of the packets is of an ordinary connection.
	Only string
	// Further is such a phrase if the finding also has packets that the line, read literally, does not speak of.
	Further string
	// Varies says that the ordinary packets do not all have the same old and new fates.
	Varies bool
}

// What counts as short, in bytes.
const (
	maxSide  = 48
	maxBoxes = 100
)

// Of returns the summary of a finding.
func Of(f Finding) Summary {
	s := f.Space
	s.Trim = func(m *model.Member) model.Expr { return m.Expr } // a reference may lead beyond what the edits can reach
	universe := s.And(s.Universe, s.At(f.Place), f.Possible)
	ordinary := f.ordinaryPart(universe)
	summary, told := f.tell(ordinary.among)
	if ordinary.lacks != nil {
		// A finding without ordinary packets is told whole, unless that buries what it is about.
		const slack = 40
		summary.Exact = false
		if whole, all := f.tell(universe); whole.Exact && len(whole.Text) <= len(summary.Text)+slack {
			summary, told = whole, all
		}
		summary.Only = ordinary.lacks.otherwise
	}
	summary.Varies = len(slices.DeleteFunc(f.Parts, func(part fdd.Node) bool { return !s.Overlaps(part, ordinary.among) })) > 1
	if rest := s.Minus(f.Packets, told); rest != fdd.Empty {
		summary.Further = ordinary.why(s, rest)
	}
	return summary
}

// tell describes those of the finding's packets that are among some. It also returns the packets that the words speak of.
func (f Finding) tell(among fdd.Node) (summary Summary, told fdd.Node) {
	s := f.Space
	var own []account
	families := 0
	for _, family := range s.Setting.Families {
		t := teller{Finding: f, Space: s, family: family, among: s.And(among, s.Set(model.Is(model.Family, family)))}
		if t.among != fdd.Empty {
			families++
		}
		if set := s.And(f.Packets, t.among); set != fdd.Empty {
			t = t.withPlaceholders(set)
			own = append(own, t.account(s.And(set, t.among)))
		}
	}
	summary.Exact = true
	var texts []string
	isAlike := len(own) == families && !slices.ContainsFunc(own, func(a account) bool { return a.text != own[0].text || a.showsFamily })
	for _, a := range own {
		summary.Exact, told = summary.Exact && a.isExact, s.Or(told, a.frame)
		if !isAlike && !a.showsFamily && families > 1 {
			a.text = withFamily(a.text, a.family)
		}
		texts = append(texts, a.text)
	}
	summary.Text = strings.TrimSpace(placeWords(f.Place) + " " + joinAlike(slices.Compact(texts), "; or "))
	return summary, told
}

// A teller describes the packets of one family.
type teller struct {
	Finding
	*packets.Space
	family uint64
	// among holds the packets that are spoken of. What the words say of any other does not matter.
	among fdd.Node
	// named has a property and a list of its values, with placeholders, for each that among has been narrowed to.
	named [][2]string
}

// An account is the description of one family's packets.
type account struct {
	text    string
	isExact bool
	family  uint64
	// showsFamily says that the text has an address, or something else that only one family has.
	showsFamily bool
	// frame holds the packets that the text speaks of, before its exceptions.
	frame fdd.Node
}

func (t teller) account(set fdd.Node) account {
	exact := t.Hull(set)
	hull, titles := t.shortened(exact)
	a := t.accountWithin(hull, titles, set)
	// A list that takes a line of its own is better than one that is left out.
	// To name a list by more than it has would hide what the edit has put into it.
	hidesNews := slices.ContainsFunc(hull, func(side fdd.Node) bool { return titles[side] != "" && !slices.Contains(exact, side) })
	longest := 130
	if hidesNews {
		longest = 320
	}
	isTooLong := func(side fdd.Node) bool { return t.Unwieldy(side) || len(t.SpellSide(side)) > longest }
	if (!a.isExact || hidesNews) && !slices.Equal(hull, exact) && !slices.ContainsFunc(exact, isTooLong) {
		if other := t.accountWithin(exact, nil, set); other.isExact || !a.isExact {
			return other
		}
	}
	if a.isExact && len(a.text) <= maxSide {
		return a
	} else if plainer, found := t.asTheEditHasIt(hull, titles, set); found && (!a.isExact || len(plainer.text) < len(a.text)) {
		return plainer
	}
	return a
}

// asTheEditHasIt leaves out the values that a set lacks only because they had the new fate already.
func (t teller) asTheEditHasIt(hull packets.Box, titles map[fdd.Node]string, set fdd.Node) (a account, found bool) {
	isDenied := func(side fdd.Node) bool {
		f, isField := t.FieldOf(side)
		return isField && t.isMost(side) && !f.IsInterface() && (f != model.Proto || !slices.ContainsFunc(hull, t.needsProtocol))
	}
	if t.Direction == Neither || !slices.ContainsFunc(hull, isDenied) {
		return a, false
	}
	frame := t.simplified(slices.DeleteFunc(slices.Clone(hull), isDenied), t.among)
	holes := t.Minus(t.And(t.Inside(frame), t.among), set)
	already, passed := t.Unchanged(holes)
	phrase := droppedAlready
	if t.Direction == Opened {
		already, phrase = passed, allowedAlready
	}
	w := t.words(frame, titles).with(t.named)
	a = account{text: w.String() + ", except " + phrase, isExact: true, family: t.family, showsFamily: w.showsFamily, frame: t.Inside(frame)}
	return a, holes != fdd.Empty && already == holes
}

func (t teller) needsProtocol(side fdd.Node) bool {
	f, isField := t.FieldOf(side)
	return isField && model.Sees(f.Present()).Has(model.Proto)
}

func (t teller) accountWithin(hull packets.Box, titles map[fdd.Node]string, set fdd.Node) account {
	frame := t.simplified(hull, t.among)
	w := t.words(frame, titles).with(t.named)
	a := account{text: w.String(), isExact: true, family: t.family, showsFamily: w.showsFamily, frame: t.Inside(frame)}
	inside := t.And(a.frame, t.among)
	holes := t.Minus(inside, set)
	if holes == fdd.Empty {
		return a
	}
	exceptions, areShort := t.exceptions(hull, inside, holes, set)
	if areShort && len(exceptions) <= maxSide && !isDenial(exceptions) {
		a.text += ", except " + exceptions
		return a
	}
	arePlain := areShort && !isDenial(exceptions)
	if other, found := t.alternatives(hull, titles, set, holes); found && (isDenial(exceptions) || len(other.text) <= maxBoxes) &&
		(!arePlain || len(other.text) <= len(a.text)+len(exceptions)) {
		return other
	}
	references, isExact := "except "+exceptions, true
	if !arePlain {
		references, isExact = t.references(hull, inside, holes, set)
	}
	if arePlain || areShort && (!isExact || !strings.Contains(references, "line")) {
		a.text += ", except " + exceptions
		return a
	}
	// That a rule with a limit lets the others pass would be true, and would hide the limit.
	if t.Minus(inside, t.Possibly(set)) == fdd.Empty {
		if !t.Overlaps(set, t.withinAllLimits(set)) && t.Overlaps(inside, t.withinAllLimits(set)) {
			references, isExact = "over a limit", false
		} else if !isExact {
			references = "under some conditions"
		}
	}
	a.text, a.isExact = a.text+", "+cmp.Or(references, "in part"), isExact
	return a
}

// isDenial reports whether an exception says what its packets are not, which is hard to read after "except".
func isDenial(text string) bool {
	return strings.Contains(" "+text, " not ") || strings.Contains(text, " other than ")
}

func (t teller) withinAllLimits(set fdd.Node) fdd.Node {
	var within []fdd.Node
	for _, q := range t.Questions(set) {
		if q.Limit != nil {
			within = append(within, t.Answering(q, model.Yes))
		}
	}
	return t.And(within...)
}

// alternatives describes a set as a few boxes.
func (t teller) alternatives(hull packets.Box, titles map[fdd.Node]string, set, holes fdd.Node) (a account, found bool) {
	const most = 3
	if t.isIntricate(set) {
		return a, false
	}
	a = account{isExact: true, family: t.family, showsFamily: true}
	var texts []string
	for _, box := range describe.Cover(t.Space, hull, set, holes, most) {
		box = t.simplified(box, t.among)
		if t.isLong(box, titles) {
			return a, false
		}
		w := t.words(box, titles).with(t.named)
		texts, a.showsFamily, a.frame = append(texts, w.String()), a.showsFamily && w.showsFamily, t.Or(a.frame, t.Inside(box))
	}
	a.text = joinAlike(texts, "; or ")
	return a, texts != nil && len(a.text) <= maxBoxes+maxSide
}

// exceptions describes the holes in a frame as a few boxes, without what the frame has said.
func (t teller) exceptions(hull packets.Box, inside, holes, set fdd.Node) (text string, found bool) {
	const most = 2
	if t.isIntricate(holes) {
		return "", false
	}
	var texts []string
	for _, box := range describe.Cover(t.Space, hull, holes, set, most) {
		box = t.simplified(box, inside)
		if t.isLong(box, nil) {
			return "", false
		}
		texts = append(texts, t.words(box, nil).asException())
	}
	text = joinAlike(texts, ", and ")
	return text, texts != nil && len(text) <= maxBoxes*2/3
}

// isIntricate reports whether a set has so many nodes that no few boxes will make it up.
func (t teller) isIntricate(set fdd.Node) bool {
	const mostNodes = 150
	nodes := 0
	for range t.Nodes(set) {
		if nodes++; nodes > mostNodes {
			return true
		}
	}
	return false
}

func (t teller) isLong(box packets.Box, titles map[fdd.Node]string) bool {
	return slices.ContainsFunc(box, func(side fdd.Node) bool { return titles[side] == "" && t.isLongSide(side) })
}

func (t teller) isLongSide(side fdd.Node) bool {
	f, isField := t.FieldOf(side)
	const longestName = 12 // of a field, and a sign
	return isField && f != model.ACL && (t.Lengthy(side) || len(t.SpellSide(side)) > maxSide+longestName)
}

// simplified returns a box that has the same of some packets, without the sides and the values that go without saying.
func (t teller) simplified(box packets.Box, among fdd.Node) packets.Box {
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
