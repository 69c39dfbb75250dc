// Package drawing finds what a report can draw: a picture of where packets changed, and small diagrams.
package drawing

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Picture shows some sets of packets by their sources, against their services and against their destinations.
type Picture struct {
	Sources                []Class
	Services, Destinations Grid
}

// A Class is some values of one or two fields. Lines has the first few packet expressions for them, and HasMore says that
// the list is cut short.
type Class struct {
	Lines   []string
	HasMore bool
}

// A Grid has, for each class of sources and each column, the indices of the sets that have such packets.
type Grid struct {
	Columns []Class
	Cells   [][][]int
}

// OfChange returns the picture of the findings that opened or closed something, or nil. Its indices refer to findings. A
// description may hold packets that did not change, so each description is cut to the packets that did change.
func OfChange(choice common.Choice, where string, old, new *model.Ruleset, findings []diff.Finding) (*Picture, error) {
	described, wanted := make([]model.Expr, len(findings)), []model.Expr{}
	chosen, err := packetexpr.Parse(where)
	for i, f := range findings {
		if err == nil && (f.Kind == diff.Opened || f.Kind == diff.Closed) {
			described[i], err = packetexpr.Parse(packetexpr.Join(f.Match, f.Except))
			wanted = append(wanted, described[i])
		}
	}
	if err != nil || len(wanted) == 0 {
		return nil, err
	}
	s, err := session.Open(session.Options{Choice: choice, Expressions: append(slices.Clip(wanted), chosen)}, new, old)
	if err != nil {
		return nil, err
	}
	var passing []fdd.Node
	for _, r := range s.Rulesets {
		s.Compiler = compile.New(s.Space)
		s.Compiler.Restrict(scope.Of(s.Setting, r, wanted...))
		passing = append(passing, s.With(s.Fates(r), session.MayAccept))
	}
	within := s.And(s.Universe, s.Set(chosen))
	changed := map[diff.Kind]fdd.Node{
		diff.Opened: s.And(within, s.Minus(passing[0], passing[1])),
		diff.Closed: s.And(within, s.Minus(passing[1], passing[0])),
	}
	sets := make([]fdd.Node, len(findings))
	for i, f := range findings {
		if described[i] != nil {
			sets[i] = s.And(changed[f.Kind], s.Set(described[i]))
		}
	}
	return OfSets(s.Space, sets), nil
}

// An axis divides the values of some fields.
type axis struct {
	fields  model.FieldSet
	classes []fdd.Node
	// touched has, for each set, the indices of the classes that it has values of.
	touched [][]int
}

// maxClasses keeps a picture on one screen.
const maxClasses = 10

// OfSets returns the picture of some sets, of which the first matter most. It returns nil if there is nothing to see.
func OfSets(s *packets.Space, sets []fdd.Node) *Picture {
	sources := divide(s, sets, model.Fields(model.Family, model.Src4, model.Src6))
	services := divide(s, sets, model.Fields(model.Proto, model.DstPort))
	destinations := divide(s, sets, model.Fields(model.Family, model.Dst4, model.Dst6))
	if len(sources.classes) == 0 || !slices.ContainsFunc([]model.Field{model.Src4, model.Dst4, model.Proto}, s.Setting.Speaks) {
		return nil
	}
	return &Picture{sources.spell(s), sources.against(s, services, sets), sources.against(s, destinations, sets)}
}

func keep(s *packets.Space, set fdd.Node, fields model.FieldSet) fdd.Node {
	var dimensions []int
	for f := range fields.All() {
		dimensions = append(dimensions, s.DimensionOf(f))
	}
	return s.KeepDimensions(set, dimensions)
}

// divide cuts the values that the sets have by each set in turn, for as long as there is room. The narrowest classes come first.
func divide(s *packets.Space, sets []fdd.Node, fields model.FieldSet) axis {
	a, values := axis{fields: fields}, make([]fdd.Node, len(sets))
	for i, set := range sets {
		values[i] = keep(s, set, fields)
	}
	if all := s.Or(values...); all != fdd.Empty {
		a.classes = []fdd.Node{all}
	}
	for _, own := range values {
		for i := len(a.classes) - 1; i >= 0 && len(a.classes) < maxClasses; i-- {
			if inside := s.And(a.classes[i], own); inside != fdd.Empty && inside != a.classes[i] {
				a.classes = slices.Replace(a.classes, i, i+1, inside, s.Minus(a.classes[i], own))
			}
		}
	}
	slices.SortStableFunc(a.classes, func(x, y fdd.Node) int {
		return s.CountHeaders(s.And(s.Universe, x)).Cmp(s.CountHeaders(s.And(s.Universe, y)))
	})
	a.touched = make([][]int, len(sets))
	for i, own := range values {
		for k, class := range a.classes {
			if s.Overlaps(own, class) {
				a.touched[i] = append(a.touched[i], k)
			}
		}
	}
	return a
}

func (a axis) spell(s *packets.Space) []Class {
	const mostLines = 6
	classes := make([]Class, len(a.classes))
	for i, class := range a.classes {
		if s.Minus(s.Universe, class) == fdd.Empty {
			classes[i].Lines = []string{"any"}
			continue
		}
		for box := range s.Regions(class) {
			classes[i].HasMore = len(classes[i].Lines) == mostLines
			if classes[i].HasMore {
				break
			}
			classes[i].Lines = append(classes[i].Lines, strings.Join(s.Spell(box), " or "))
		}
	}
	return classes
}

func (a axis) against(s *packets.Space, other axis, sets []fdd.Node) Grid {
	g := Grid{Columns: other.spell(s), Cells: make([][][]int, len(a.classes))}
	for row := range g.Cells {
		g.Cells[row] = make([][]int, len(other.classes))
	}
	for i, set := range sets {
		pairs := keep(s, set, a.fields|other.fields)
		for _, row := range a.touched[i] {
			own := s.And(pairs, a.classes[row])
			for _, column := range other.touched[i] {
				if s.Overlaps(own, other.classes[column]) {
					g.Cells[row][column] = append(g.Cells[row][column], i)
				}
			}
		}
	}
	return g
}
