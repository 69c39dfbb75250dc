// Package scope finds, without building a diagram, which packets an edit can change and which rules these packets can meet.
//
// Two versions treat a packet alike until it matches an edited rule or reaches a changed policy. So a box around each
// edit, narrowed by the calls that lead there, holds all packets that can change. For a rule on port 22 in a chain that is
// called for eth0, the box is port 22 on eth0. A rule that fits no packet of any box need not be compiled. Boxes only ever
// err on the wide side, which costs time but never changes an answer.
package scope

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// maxBoxes is the most boxes that a scope keeps, because each rule is tried against each box. Beyond it, a single box
// around all edits is used.
const maxBoxes = 256

// A Scope is a set of packets, with what they can look like in each chain. The nil Scope holds all packets.
type Scope struct {
	packets model.Any
	stages  map[*model.Chain]*Stage
	sets    map[*model.Member]*Stage // the last stage at which each large set is tested
}

func newScope() *Scope {
	return &Scope{stages: map[*model.Chain]*Stage{}, sets: map[*model.Member]*Stage{}}
}

// Of returns the scope that holds the packets of some expressions, in one ruleset.
func Of(setting *model.Setting, r *model.Ruleset, expressions ...model.Expr) *Scope {
	s := newScope()
	for _, family := range setting.Families {
		path := setting.Path(r, family)
		var places [][]*model.Rule
		for _, rule := range path.Rules {
			places = append(places, []*model.Rule{rule})
		}
		var boxes []*box
		for _, e := range expressions {
			boxes = append(boxes, around(e))
		}
		s.include(family, courseOf(places, func(*model.Rule) bool { return false }, path), boxes)
	}
	return s
}

// include adds boxes of one family's packets as they arrive.
func (s *Scope) include(family uint64, way course, boxes []*box) {
	for _, b := range boxes {
		b.narrow(around(model.Is(model.Family, family)))
	}
	boxes = slices.DeleteFunc(boxes, (*box).isEmpty)
	for _, b := range boxes {
		s.packets = append(s.packets, b.expr())
	}
	way.follow(boxes)
	for c, stage := range way.of {
		s.stages[c] = stage
		for _, r := range c.Rules {
			for _, m := range r.Members() {
				if isLarge(m) && (s.sets[m] == nil || s.sets[m].number < stage.number) {
					s.sets[m] = stage
				}
			}
		}
	}
}

func isLarge(m *model.Member) bool { return len(m.Elements) > 64 }

// Trim returns a test that says the same of the scope's packets as a set does, and may have far fewer elements.
func (s *Scope) Trim(m *model.Member) model.Expr {
	if s == nil || s.sets[m] == nil {
		return m.Expr
	} else if len(s.sets[m].boxes) == 0 {
		return model.Never
	}
	return s.sets[m].whole.trim(m.Expr)
}

// Packets returns the scope's packets as they arrive.
func (s *Scope) Packets() model.Expr {
	if s == nil {
		return model.Always
	}
	return s.packets
}

// At returns the stage of a chain. The nil Stage is for all packets.
func (s *Scope) At(c *model.Chain) *Stage {
	if s == nil {
		return nil
	}
	return s.stages[c]
}
