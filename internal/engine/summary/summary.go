// Package summary tells in one line of plain words which packets a finding has: "inbound tcp/22 from 192.0.2.0/24".
//
// The line is about the finding's ordinary packets. It is made of boxes where those are short, and refers to other rules
// where they are not. Each step is checked on the diagrams, so a line that is called exact is exact.
package summary

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A Finding holds what a summary is made from. Its sets are in a space that is the summary's own to work in.
type Finding struct {
	Space *packets.Space
	Place packets.Place
	// Packets lie within Possible, which holds the packets that can come to the place.
	Packets, Possible fdd.Node
	Direction         Direction
	// IsOfEffects says that what changes is what the packets trigger.
	IsOfEffects bool
	// Unchanged returns those of some packets that both versions refuse, and those that both let pass.
	// It leaves out the packets that were not compared. Changed returns those that one version refuses and the other does not.
	Unchanged func(within fdd.Node) (refused, passed fdd.Node)
	Changed   func(within fdd.Node) fdd.Node
	// Opened returns those that only the old version refuses.
	Opened func(within fdd.Node) fdd.Node
	// Decided returns those of some packets that a chain refuses, or else accepts.
	Decided  func(c *model.Chain, refuses bool, within fdd.Node) fdd.Node
	Old, New *model.Ruleset
	// Cause is the edited line, and Runs are those of an example in both versions.
	Cause model.Source
	Runs  []*model.Run
	// Edited has the rules of the edited line.
	Edited []*model.Rule
	// Replaced has the names of the conditions that an edit has put in the place of others, and of those others.
	Replaced map[string]bool
	// Parts divide the packets by their old and new fates.
	Parts []fdd.Node
	// Limits has the old and the new condition of each limit whose bound was edited.
	Limits [][2]model.Question
	// MayOverlap lets the line also fit the packets of other findings.
	MayOverlap bool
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
	// Fates counts the pairs of an old and a new fate that the ordinary packets have.
	Fates int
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
	summary.Fates = len(slices.DeleteFunc(slices.Clone(f.Parts), func(part fdd.Node) bool { return !s.Overlaps(part, ordinary.among) }))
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
		t.knownExceptions = map[[4]fdd.Node][]exception{}
		if t.among != fdd.Empty {
			families++
		}
		if set := s.And(f.Packets, t.among); set != fdd.Empty {
			if f.MayOverlap {
				t.among = s.Minus(t.among, s.Minus(f.Changed(t.among), set))
			}
			t = t.withPlaceholders(set)
			own = append(own, t.accountOrOutline(s.And(set, t.among)))
		}
	}
	summary.Exact = true
	for _, a := range own {
		literal := a.frame
		for _, e := range a.exceptions {
			literal = s.Minus(literal, s.And(e.box, s.Set(model.Is(model.Family, a.family))))
		}
		summary.Exact, told = summary.Exact && a.isExact, s.Or(told, literal)
	}
	texts := textsOf(own, families)
	summary.Text = strings.TrimSpace(placeWords(f.Place) + " " + joinAlike(slices.Compact(texts), "; or "))
	return summary, told
}

// textsOf returns the text for each family, or a single one that is true of them all.
func textsOf(own []account, families int) (texts []string) {
	if len(own) == families {
		if all, found := forAllFamilies(own); found {
			return []string{all.String()}
		}
	}
	for _, a := range own {
		text := a.String()
		if families > 1 && !a.showsFamily() {
			text = withFamily(text, a.family)
		}
		texts = append(texts, text)
	}
	return texts
}

// forAllFamilies joins accounts that differ only in what they leave out, where that means nothing for the other families.
func forAllFamilies(own []account) (all account, found bool) {
	all = own[0]
	for _, a := range own[1:] {
		if a.caveat != all.caveat || len(a.boxes) != len(all.boxes) || a.showsFamily() || all.showsFamily() {
			return all, false
		}
		boxes := make([]words, len(a.boxes))
		for i := range boxes {
			if boxes[i], found = all.boxes[i].withAddressesDeniedBy(a.boxes[i]); !found {
				return all, false
			}
		}
		exceptions := slices.Clone(all.exceptions)
		for _, e := range a.exceptions {
			if !slices.Contains(exceptions, e) {
				exceptions = append(exceptions, e)
			}
		}
		both := slices.Clone(exceptions)
		exceptions = slices.DeleteFunc(exceptions, func(e exception) bool {
			return !e.isVague && slices.ContainsFunc(both, func(wider exception) bool { return wider.isVague && wider.fate == e.fate })
		})
		for _, e := range exceptions {
			if !e.fitsAnyFamily && !(slices.Contains(a.exceptions, e) && slices.Contains(all.exceptions, e)) {
				return all, false
			}
		}
		if !slices.Equal(a.already, all.already) {
			all.already = nil
		}
		all.hasEarlier, all.hasOthers = all.hasEarlier || a.hasEarlier, all.hasOthers || a.hasOthers
		if all.hasEarlier && all.already == nil && countVague(exceptions) > 0 && a.isExact && all.isExact {
			return all, false
		} else if countVague(exceptions) > max(countVague(a.exceptions), countVague(all.exceptions), 1) {
			return all, false
		}
		all.boxes, all.exceptions = boxes, exceptions
	}
	return all, true
}
