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

// A Stage is a part of the packets' way in which rules may have given their fields certain other values.
type Stage struct {
	number int // later stages have higher numbers, and hold all that earlier stages do
	// unknown has the fields that may have any value. constants has the values that the other fields may have been given.
	unknown   model.FieldSet
	constants [model.FieldCount][]model.Range
	// boxes hold the scope's packets as they may look at this stage. whole is a single box around all the boxes.
	boxes []*box
	whole *box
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
		s.include(family, stagesOf(places, path), boxes)
	}
	return s
}

// stagesOf gives each chain the last stage at which it is reached. places has the rules at each place of some paths.
func stagesOf(places [][]*model.Rule, paths ...*model.Chain) map[*model.Chain]*Stage {
	stages, current := map[*model.Chain]*Stage{}, &Stage{}
	for _, rules := range places {
		next, chains := *current, []*model.Chain{}
		grown := false
		for rule := range (&model.Chain{Rules: rules}).Reachable() {
			if rule.Written() != 0 {
				next.note(rule)
				grown = true
			}
			if rule.Target != nil {
				chains = append(chains, rule.Target)
			}
		}
		if grown {
			for f, constants := range next.constants {
				next.constants[f] = model.Merge(slices.Clone(constants))
			}
			next.number++
			current = &next
		}
		for _, c := range chains {
			stages[c] = current
		}
	}
	for _, path := range paths {
		stages[path] = current
	}
	return stages
}

func (s *Stage) note(r *model.Rule) {
	for _, step := range r.Steps {
		change, _ := step.(model.Change)
		for _, w := range change.Rewrite.Writes() {
			if w.IsConstant() && w.Mask == model.Ones(w.To.Width()) {
				s.constants[w.To] = append(s.constants[w.To], model.Range{Lo: w.Flip, Hi: w.Flip})
			} else {
				s.unknown |= model.Fields(w.To)
			}
		}
	}
}

// onArrival widens a box of packets at this stage so that it holds the same packets as they arrived. It stops limiting
// each field whose value may lie in the box only because a rule wrote it.
func (s *Stage) onArrival(b *box) *box {
	if b.isEmpty() {
		return b
	}
	b.limited &^= s.unknown
	for f := range b.limited.All() {
		if b.allows(model.Within(f, s.constants[f]...), true) {
			b.limited &^= model.Fields(f)
		}
	}
	return b
}

// include adds boxes of one family's packets as they arrive.
func (s *Scope) include(family uint64, stages map[*model.Chain]*Stage, boxes []*box) {
	for _, b := range boxes {
		b.narrow(around(model.Is(model.Family, family)))
	}
	boxes = slices.DeleteFunc(boxes, (*box).isEmpty)
	for _, b := range boxes {
		s.packets = append(s.packets, b.expr())
	}
	for _, stage := range stages {
		if stage.whole != nil {
			continue
		}
		var whole hull
		for _, b := range boxes {
			wider := &box{limited: b.limited &^ stage.unknown}
			for f := range wider.limited.All() {
				wider.ranges[f] = model.Merge(slices.Concat(b.ranges[f], stage.constants[f]))
			}
			stage.boxes = append(stage.boxes, wider)
			whole.add(wider)
		}
		stage.whole = whole.finish()
	}
	for c, stage := range stages {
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

// Packets holds the scope's packets in each state that they can have up to the end of the stage.
func (s *Stage) Packets() model.Expr {
	if s == nil {
		return model.Always
	}
	var all model.Any
	for _, b := range s.boxes {
		all = append(all, b.expr())
	}
	return all
}

// Skips reports whether a rule certainly does nothing to the packets at this stage.
func (s *Stage) Skips(r *model.Rule) bool {
	if s == nil {
		return false
	}
	if len(s.boxes) == 0 || !s.whole.meets(r) {
		return true
	}
	return len(s.boxes) > 1 && !slices.ContainsFunc(s.boxes, func(b *box) bool { return b.meets(r) })
}

// Rules returns the rules of a chain that are not skipped.
func (s *Stage) Rules(c *model.Chain) (rules []*model.Rule) {
	for _, r := range c.Rules {
		if !s.Skips(r) {
			rules = append(rules, r)
		}
	}
	return rules
}
