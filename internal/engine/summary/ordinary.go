package summary

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// A trait is something that the packets of an ordinary connection have.
type trait struct {
	test model.Expr
	// fields are those that it is about.
	fields model.FieldSet
	// otherwise tells of the packets that lack it.
	otherwise string
}

func unless(f model.Field, values model.Expr) model.Expr {
	return model.Not{Expr: model.All{f.Present(), values}}
}

var loopback = model.InterfaceNamed(host.Loopback)

var traits = []trait{
	{model.All{
		unless(model.InInterface, model.Within(model.InInterface, loopback)), unless(model.OutInterface, model.Within(model.OutInterface, loopback)),
	}, model.Fields(model.InInterface, model.OutInterface), OnLoopback},
	{model.Is(model.State, model.New), model.Fields(model.State), "not of new connections"},
	{model.Unfragmented, model.Fields(model.Fragment), "later fragments"},
	{unless(model.Flags, model.Not{Expr: model.Is(model.Flags, model.SYN)}), model.Fields(model.Flags), "with other TCP flags than SYN"},
	{unless(model.Extended, model.Is(model.Extended, 1)), model.Fields(model.Extended), "with extension headers"},
	{model.All{model.Is(model.Mark, 0), model.Is(model.ConnMark, 0)}, model.Fields(model.Mark, model.ConnMark), "marked already"},
	{model.All{model.Is(model.DNATed, 0), model.Is(model.SNATed, 0)}, model.Fields(model.DNATed, model.SNATed), "translated by other rules"},
}

// Or stands between the ways in which some packets are not ordinary.
const Or = ", or "

// OnLoopback is the phrase for the packets that do not leave the host.
const OnLoopback = "on the loopback"

// An ordinary tells which packets a summary is about.
type ordinary struct {
	// among has each trait and each ordinary answer that the finding allows.
	among fdd.Node
	// lacks is nil if among holds ordinary packets. Otherwise it is a trait that none of the finding's has.
	lacks *trait
	// has holds the traits that among has.
	has []trait
}

func (f Finding) ordinaryPart(universe fdd.Node) ordinary {
	s, set, o := f.Space, f.Packets, ordinary{among: universe}
	prefer := func(these fdd.Node) bool {
		narrower := s.And(o.among, these)
		if !s.Overlaps(set, narrower) {
			return false
		}
		o.among = narrower
		return true
	}
	for i, t := range traits {
		if t.fields.Has(model.Mark) && f.editTests(model.Mark) {
			continue // what the edit is about is told
		} else if prefer(s.Set(t.test)) {
			o.has = append(o.has, t)
		} else if o.lacks == nil {
			o.lacks = &traits[i]
		}
	}
	set = s.And(set, o.among)
	questions := s.Questions(set)
	// An answer that no packet of the finding gives is what the edit is about, and so is told.
	var answers, editedLimits []fdd.Node
	for _, q := range questions {
		if q.Ordinary == nil || q.Width > 0 {
			continue
		}
		usual := s.Answering(q, q.Ordinary)
		if f.Replaced[q.Name] && q.Limit != nil {
			editedLimits = append(editedLimits, usual)
		} else if !f.Replaced[q.Name] && s.Overlaps(set, usual) {
			answers = append(answers, usual)
		}
	}
	prefer(s.And(answers...))
	// An edit that does more than to move a limit is told by the rest.
	if len(editedLimits) > 1 {
		prefer(s.And(editedLimits...))
	}
	return o
}

func (f Finding) editTests(field model.Field) bool {
	return slices.ContainsFunc(f.Edited, func(rule *model.Rule) bool { return testsOn(rule, field) != nil })
}

// editAsks reports whether the edited line has the condition of a question.
func (f Finding) editAsks(q model.Question) (asks bool) {
	for _, rule := range f.Edited {
		rule.EachCondition(func(c *model.Condition) { asks = asks || c.Name == q.Name })
	}
	return asks
}

// why tells in which ways some packets are not ordinary. It names no trait that they lack only together with a later one.
func (o ordinary) why(s *packets.Space, others fdd.Node) string {
	var ways []string
	for _, t := range o.has {
		has := s.Set(t.test)
		// The trait is no part of the reason if the packets are the same with it and without.
		if lacking := s.Minus(others, has); lacking != fdd.Empty && s.Minus(t.forget(s, lacking), t.forget(s, s.And(others, has))) != fdd.Empty {
			ways = append(ways, t.otherwise)
		}
		others = s.And(others, has)
	}
	if others != fdd.Empty {
		ways = append(ways, "under unusual conditions")
	}
	return strings.Join(ways, Or)
}

// forget returns the packets that are in a set but for the fields of a trait.
func (t trait) forget(s *packets.Space, set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool {
		f, isField := s.FieldAt(field)
		return isField && t.fields.Has(f)
	})
}
