package unseen

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A laterTranslation is a place at which the kernel translates the later packets of a connection, and its replies, without any rule.
// The chains before it and the chains after it then see different addresses.
type laterTranslation struct {
	point    model.Point
	priority int
	isSource bool
}

// laterTranslations returns the places at which that matters: both sides have rules that look at what changes there.
func laterTranslations(drafts []*draft, translated model.FieldSet) (all []laterTranslation) {
	if translated == 0 {
		return nil
	}
	for _, l := range []laterTranslation{
		{model.Prerouting, model.DNATPriority, false}, {model.AtOutput, model.DNATPriority, false},
		{model.AtInput, model.SNATPriority, true}, {model.Postrouting, model.SNATPriority, true},
	} {
		looksOn := func(isAfter bool) bool {
			return slices.ContainsFunc(drafts, func(d *draft) bool { return d.looksAt(l.fields(), l.side(isAfter)) })
		}
		if looksOn(true) && looksOn(false) {
			all = append(all, l)
		}
	}
	return all
}

func (l laterTranslation) fields() model.FieldSet {
	if l.isSource {
		return model.Sources | model.Fields(model.SrcPort)
	}
	return model.Destinations | model.Fields(model.DstPort)
}

// ways has the hooks of each way through the host, in order.
var ways = [][]model.Point{
	{model.Ingress, model.InetIngress, model.Prerouting, model.AtInput},
	{model.Ingress, model.InetIngress, model.Prerouting, model.AtForward, model.Postrouting, model.Egress},
	{model.AtOutput, model.Postrouting, model.Egress},
}

// side returns a test for the filter chains that a packet may meet after the place, or else before it.
func (l laterTranslation) side(isAfter bool) func(*model.Base) bool {
	return func(b *model.Base) bool {
		return !isNAT(b) && slices.ContainsFunc(ways, func(way []model.Point) bool {
			own, other := slices.Index(way, l.point), slices.Index(way, b.Point)
			if own < 0 || other < 0 {
				return false
			} else if own == other {
				return b.Priority == l.priority || isAfter == (b.Priority > l.priority)
			}
			return isAfter == (other > own)
		})
	}
}

// looksAt reports whether a rule behind some base chains depends on one of some fields, or sets it.
func (d *draft) looksAt(fields model.FieldSet, isWanted func(*model.Base) bool) bool {
	for c := range d.behind(isWanted) {
		for _, rule := range c.Rules {
			if (rule.Tested()|rule.Written())&fields != 0 {
				return true
			}
		}
	}
	return false
}

func (l laterTranslation) rule(family uint64, expects bool) *model.Rule {
	end, address, port := "destination", model.Families[family].Dst, model.DstPort
	if l.isSource {
		end, address, port = "source", model.Families[family].Src, model.SrcPort
	}
	to := func(f model.Field) model.Write {
		return model.SetUnknown(f, &model.Condition{
			Name: prefix + "translated:" + f.Word(), Text: "the translated " + f.Name(), Values: f.Domain(), Spell: f.Spell,
		})
	}
	rule := &model.Rule{Implicit: true}
	rule.Require(model.All{model.Is(model.State, model.Established, model.Related), model.Not{Expr: model.Looped}})
	if expects {
		rule.Require(model.Not{Expr: expected}) // such a packet is the first of its connection
	}
	rule.Require(condition("translated:"+end, "the packet's "+end, "stays as it is", "is translated as its connection's was"))
	rule.Steps = append(rule.Steps, model.Assign(to(address), to(port)))
	return rule
}
