package align

import "github.com/fddiff/fddiff/internal/model"

// An ElementEdit holds the elements that a single line of a set has gained, or the elements that the line has lost.
type ElementEdit struct {
	// Old and New are the line in each version. Either may be the zero Source.
	Old, New       model.Source
	Added, Removed []model.Expr
}

// Elements returns the edits between two versions of a set, gains first. The order of elements does not count.
func Elements(old, new *model.Member) []ElementEdit {
	var edits []ElementEdit
	before, after := withoutCommonEnds(old.Elements, new.Elements)
	added, removed := missing(after, before), missing(before, after)
	for i, line := range added {
		// A line whose only element was replaced by another has no element in common with its other version.
		if len(added) == 1 && len(removed) == 1 && line.other.Line == 0 && removed[0].other.Line == 0 {
			line.other, removed[i].other = removed[i].own, line.own
		}
		edits = append(edits, ElementEdit{Old: line.other, New: line.own, Added: line.elements})
	}
	for _, line := range removed {
		edits = append(edits, ElementEdit{Old: line.own, New: line.other, Removed: line.elements})
	}
	return edits
}

// withoutCommonEnds trims the elements that both lists start and end with. It keeps an element that shares its line with
// an untrimmed element.
func withoutCommonEnds(old, new []model.Element) (before, after []model.Element) {
	same := func(a, b *model.Element) bool {
		return a.Name == b.Name && a.Exception == b.Exception && (a.Name != "" || model.Alike(a.Expr, b.Expr))
	}
	inLine := func(list []model.Element, i int) bool {
		return i > 0 && i < len(list) && list[i-1].Source == list[i].Source
	}
	start, end := 0, 0
	for start < min(len(old), len(new)) && same(&old[start], &new[start]) {
		start++
	}
	for start+end < min(len(old), len(new)) && same(&old[len(old)-1-end], &new[len(new)-1-end]) {
		end++
	}
	for start > 0 && (inLine(old, start) || inLine(new, start)) {
		start--
	}
	for end > 0 && (inLine(old, len(old)-end) || inLine(new, len(new)-end)) {
		end--
	}
	return old[start : len(old)-end], new[start : len(new)-end]
}

// A setLine is a line (own) with the elements on it that the other version lacks. other is the line on which the other
// version has the remaining elements of own.
type setLine struct {
	own, other model.Source
	elements   []model.Expr
}

func missing(own, other []model.Element) []setLine {
	lines := make(map[string]*model.Source, len(other)) // by element
	for i, e := range other {
		lines[e.Key()] = &other[i].Source
	}
	var found []setLine
	// A line's elements come in a row.
	var keptFrom, keptAt model.Source
	for _, e := range own {
		if line := lines[e.Key()]; line != nil {
			keptFrom, keptAt = e.Source, *line
		} else if last := len(found) - 1; last >= 0 && found[last].own == e.Source {
			found[last].elements = append(found[last].elements, e.Expr)
		} else {
			found = append(found, setLine{own: e.Source, elements: []model.Expr{e.Expr}})
		}
		if last := len(found) - 1; last >= 0 && found[last].own == keptFrom {
			found[last].other = keptAt
		}
	}
	return found
}
