// Package query answers questions in the Structured Firewall Query Language of Liu's dissertation, chapter 5.
package query

import (
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// An Answer holds values as disjoint packet expressions, or as [Any].
type Answer struct {
	Field string
	// Certainly has the values that are in the result whatever the conditions are. Possibly has the further values that may be in it.
	Certainly, Possibly []string
	// Depends has the conditions that the possible values depend on.
	Depends  []model.Question
	Warnings []model.Notice
}

// Any stands for all the values of a field.
const Any = "any"

// An Oracle is a compiled ruleset that can be asked.
type Oracle struct {
	*session.Session
	fates fdd.Node
}

// Expressions returns the expressions that a session for the query must be opened with.
func (q *Query) Expressions() (all []model.Expr) {
	for _, n := range q.selects {
		all = append(all, n.where)
	}
	return all
}

// concerns reports whether the query selects or tests a field.
func (q *Query) concerns(f model.Field) bool {
	return q.Field == f.Name() || model.Sees(model.All(q.Expressions())).Has(f)
}

// NewOracle compiles the first ruleset of a session.
func NewOracle(s *session.Session) Oracle { return Oracle{s, s.Fates(s.Rulesets[0])} }

// Ask answers one query, for which it compiles no more of the ruleset than it needs.
func Ask(r *model.Ruleset, choice common.Choice, q *Query) (*Answer, error) {
	s, err := session.Open(session.Options{Choice: choice, Expressions: q.Expressions(), Focused: true}, r)
	if err != nil {
		return nil, err
	}
	return NewOracle(s).Ask(q)
}

// A column is the field that is selected. Addresses and ICMP types have a column for each family.
type column struct {
	dimension int
	family    uint64
	// present has the packets that have the field.
	present fdd.Node
	// all is how to write all its values.
	all string
}

func (o Oracle) columns(name string) ([]column, error) {
	f, isField := packetexpr.Field(name)
	if dimension, declared := o.DeclaredDimension(name); declared {
		return []column{{dimension, 0, fdd.Full, Any}}, nil
	} else if !isField {
		return nil, fmt.Errorf("%s has no field %s", o.Rulesets[0].Name, name)
	} else if !f.IsAddress() && f != model.ICMP {
		return []column{{o.DimensionOf(f), 0, o.Present(f), Any}}, nil
	}
	var columns []column
	for _, family := range o.IPFamilies() {
		own := f
		if f.IsAddress() {
			own = packetexpr.InFamily(f, family)
		}
		c := column{o.DimensionOf(own), family, o.And(o.Present(own), o.Set(model.Is(model.Family, family))), "icmp=0-255"}
		if f.IsAddress() {
			c.all = name + "=" + o.Addresses(own, fdd.Full)[0]
		}
		columns = append(columns, c)
	}
	return columns, nil
}

// bounds hold a result between them.
type bounds struct {
	certain, possible fdd.Node
}

// An asking is the work on one query.
type asking struct {
	Oracle
	// packets maps each select to its packets. undecided has the packets whose conditions matter.
	packets   map[*node]bounds
	undecided []fdd.Node
}

// Ask answers a query whose expressions the session was opened with.
func (o Oracle) Ask(q *Query) (*Answer, error) {
	columns, err := o.columns(q.Field)
	if err != nil {
		return nil, err
	}
	a, answer := asking{Oracle: o, packets: map[*node]bounds{}}, &Answer{Field: q.Field, Warnings: slices.Clone(o.Warnings)}
	for _, n := range q.selects {
		if err := a.choose(n); err != nil {
			return nil, err
		}
	}
	doubtful, countsOld, countsOwn := fdd.Empty, false, false
	for _, c := range columns {
		result := a.values(q.root, c, c.present)
		more := o.Minus(result.possible, result.certain)
		answer.Certainly = append(answer.Certainly, o.spell(c, result.certain)...)
		answer.Possibly = append(answer.Possibly, o.spell(c, more)...)
		doubtful = o.Or(doubtful, o.And(c.present, more))
		if !q.concerns(model.State) {
			countsOld = countsOld || result != a.values(q.root, c, o.And(c.present, o.Set(model.Is(model.State, model.New))))
		}
		if o.Rulesets[0].Speaks(model.Hook) && !q.concerns(model.Hook) && !q.concerns(model.InInterface) && !q.concerns(model.OutInterface) {
			countsOwn = countsOwn || result != a.values(q.root, c, o.And(c.present, o.Set(fromOutside)))
		}
	}
	if doubtful != fdd.Empty {
		questions := o.Questions(o.And(doubtful, o.Or(a.undecided...)))
		answer.Depends = slices.DeleteFunc(questions, func(q model.Question) bool { return q.Declared })
	}
	if countsOld {
		answer.Warnings = append(answer.Warnings, model.Notice{
			Message: "the answer is for packets in any state; with state=new it is another",
		})
	}
	if countsOwn {
		answer.Warnings = append(answer.Warnings, model.Notice{
			Message: "the answer includes what the host itself sends, and the loopback; with hook=input,forward iif!=lo it is another",
		})
	}
	return answer, nil
}

// fromOutside holds for the packets that come from another host.
var fromOutside = model.And(model.Is(model.Hook, model.Input, model.Forward), model.Not{Expr: model.OverLoopback})

// choose finds the packets of a select. A queue or an unknown target may come to any decision.
func (a *asking) choose(n *node) error {
	chosen, err := a.Select(n.text, n.where)
	if err != nil {
		return err
	}
	fates := a.Only(chosen, a.fates, fdd.Leaf(0))
	does := func(v model.Verdict) bool { return n.decisions == nil || slices.Contains(n.decisions, v.Kind) }
	sure := a.And(chosen, a.With(fates, does))
	may := a.And(chosen, a.With(fates, func(v model.Verdict) bool { return does(v) || v.Kind == model.Queue || v.Kind == model.Unknown }))
	a.packets[n] = bounds{a.Minus(a.Possibly(sure), a.Possibly(a.Minus(chosen, sure))), a.Possibly(may)}
	a.undecided = append(a.undecided, may)
	return nil
}

// values returns the result of a node, counting only some packets.
func (a *asking) values(n *node, c column, among fdd.Node) bounds {
	if n.operator == "" {
		return bounds{a.ProjectBoth(a.packets[n].certain, among, c.dimension), a.ProjectBoth(a.packets[n].possible, among, c.dimension)}
	}
	left, right := a.values(n.left, c, among), a.values(n.right, c, among)
	switch n.operator {
	case union:
		return bounds{a.Or(left.certain, right.certain), a.Or(left.possible, right.possible)}
	case intersect:
		return bounds{a.And(left.certain, right.certain), a.And(left.possible, right.possible)}
	}
	return bounds{a.Minus(left.certain, right.possible), a.Minus(left.possible, right.certain)}
}

func (o Oracle) spell(c column, side fdd.Node) []string {
	if side == fdd.Empty {
		return nil
	}
	terms := []string{c.all}
	if side != fdd.Full {
		terms = o.SpellValues(side, c.family)
	}
	// Neither an ICMP type nor "all addresses but these" tells its family.
	f, _ := o.FieldOf(side)
	if len(o.IPFamilies()) > 1 && (c.dimension == o.DimensionOf(model.ICMP) || f.IsAddress() && terms[0][len(f.Name())] == '!') {
		terms[0] = "family=" + packetexpr.Value(model.Family, model.Number(c.family)) + " " + terms[0]
	}
	return terms
}
