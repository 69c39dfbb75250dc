package summary

import (
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// A trait is something that the packets of an ordinary connection have.
type trait struct {
	test model.Expr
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
	}, OnLoopback},
	{model.Is(model.State, model.New), "not of new connections"},
	{model.Unfragmented, "later fragments"},
	{unless(model.Flags, model.Not{Expr: model.Is(model.Flags, model.SYN)}), "with other TCP flags than SYN"},
	{unless(model.Extended, model.Is(model.Extended, 1)), "with extension headers"},
	{model.All{model.Is(model.Mark, 0), model.Is(model.ConnMark, 0)}, "marked already"},
	{model.All{model.Is(model.DNATed, 0), model.Is(model.SNATed, 0)}, "translated by other rules"},
}

// OnLoopback is the phrase for the packets that do not leave the host.
const OnLoopback = "on the loopback"

// An ordinary tells which packets a summary is about.
type ordinary struct {
	// among has each trait and each ordinary answer that the finding allows.
	among fdd.Node
	// lacks is nil if among holds ordinary packets. Otherwise it is a trait that none of the finding's has.
	lacks *trait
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
		if !prefer(s.Set(t.test)) && o.lacks == nil {
			o.lacks = &traits[i]
		}
	}
	set = s.And(set, o.among)
	questions := s.Questions(set)
	// An answer that no packet of the finding gives is what the edit is about, and so is told.
	var answers []fdd.Node
	for _, q := range questions {
		if q.Ordinary != nil && q.Width == 0 && !f.Replaced[q.Name] && s.Overlaps(set, s.Answering(q, q.Ordinary)) {
			answers = append(answers, s.Answering(q, q.Ordinary))
		}
	}
	prefer(s.And(answers...))
	return o
}

// why tells in which ways some packets are not ordinary.
func (o ordinary) why(s *packets.Space, others fdd.Node) string {
	var ways []string
	for _, t := range traits {
		has := s.Set(t.test)
		if !s.Overlaps(o.among, s.Not(has)) && s.Overlaps(others, s.Not(has)) {
			ways, others = append(ways, t.otherwise), s.And(others, has)
		}
	}
	if others != fdd.Empty {
		ways = append(ways, "under unusual conditions")
	}
	return strings.Join(ways, ", or ")
}
