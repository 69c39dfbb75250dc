package summary

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A placeholder is a condition to the diagrams, independent of its field and of other placeholders. To a reader it is a value,
// and another name means another value. A summary is about the hosts on which that is so, as far as the finding allows.

// placeholdersOf returns those of some questions that stand for values, by their property.
func placeholdersOf(questions []model.Question) map[string][]model.Question {
	all := map[string][]model.Question{}
	for _, q := range questions {
		if q.Placeholder != nil && q.Given.IsZero() && len(q.After) == 0 && hasPlace(q.Placeholder.Property) {
			all[q.Placeholder.Property] = append(all[q.Placeholder.Property], q)
		}
	}
	return all
}

// holding returns the packets for which none of some placeholders holds, and those for which just one does.
func (t teller) holding(placeholders []model.Question) (none, one fdd.Node) {
	none = fdd.Full
	for _, q := range slices.Backward(placeholders) {
		no, yes := t.Answering(q, model.No), t.Answering(q, model.Yes)
		none, one = t.And(no, none), t.Or(t.And(no, one), t.And(yes, none))
	}
	return none, one
}

// withPlaceholders narrows what a teller speaks of to where the placeholders of a set are values, and gives it those that the set needs.
func (t teller) withPlaceholders(set fdd.Node) teller {
	prefer := func(these fdd.Node) {
		if t.Overlaps(set, these) {
			set, t.among = t.And(set, these), t.And(t.among, these)
		}
	}
	all := placeholdersOf(t.Questions(set))
	for _, property := range slices.Sorted(maps.Keys(all)) {
		none, one := t.holding(all[property])
		prefer(t.Or(none, one))
		// Only a field has values of its own, beside the placeholders.
		literal, dimension := fdd.Empty, -1
		if t.Overlaps(set, none) {
			literal = fdd.Full
		}
		if f, isField := packetexpr.Field(property); isField {
			if f.IsAddress() {
				f = packetexpr.InFamily(f, min(t.family, model.IPv6))
			}
			dimension = t.DimensionOf(f)
			literal = t.Project(t.And(set, none), dimension)
		}
		listed, isList := t.listOf(literal)
		if !isList {
			continue
		}
		needed := slices.DeleteFunc(slices.Clone(all[property]), func(q model.Question) bool {
			return !t.Overlaps(t.Minus(set, literal), t.Answering(q, model.Yes))
		})
		if len(needed) == 0 {
			// A name that has taken the place of a number may well stand for that number.
			if !slices.ContainsFunc(all[property], t.editAsks) {
				prefer(none)
			}
			continue
		}
		others, _ := t.holding(needed)
		prefer(t.Or(t.And(none, literal), t.Not(others)))
		if dimension >= 0 {
			if named := t.Project(t.Minus(set, others), dimension); t.isMost(named) {
				prefer(t.Or(others, named))
			}
		}
		for _, q := range needed {
			listed = append(listed, q.Placeholder.Word)
		}
		t.named = append(t.named, [2]string{property, strings.Join(listed, ",")})
	}
	return t
}

// isMost reports whether a side has more than half of its field's values.
func (t teller) isMost(side fdd.Node) bool {
	shares := map[fdd.Node]float64{fdd.Full: 1}
	for n := range t.Nodes(side) {
		for values, child := range t.Edges(n) {
			field := t.Field(t.Level(n))
			shares[n] += shares[child] * (float64(values.Hi-values.Lo) + 1) / (float64(field.Max-field.Min) + 1)
		}
	}
	return shares[side] > 0.5
}

// listOf spells a side that has a few values, or none.
func (t teller) listOf(side fdd.Node) (items []string, isList bool) {
	if side == fdd.Empty || t.isMost(side) || t.isLongSide(side) {
		return nil, side == fdd.Empty
	}
	terms := t.SpellValues(side, t.family)
	_, list, _ := strings.Cut(terms[0], "=")
	return []string{list}, len(terms) == 1 && !strings.Contains(terms[0], "!=")
}
