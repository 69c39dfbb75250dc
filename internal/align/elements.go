package align

import "github.com/fddiff/fddiff/internal/model"

// An ElementEdit holds the elements that one line of a set has gained, or those that it has lost.
type ElementEdit struct {
	// Old and New are the line in each version. One may be no line.
	Old, New       model.Source
	Added, Removed []model.Expr
}

// Elements returns the edits between two versions of a set, gains first. The order of elements does not count.
func Elements(old, new *model.Member) []ElementEdit {
	var edits []ElementEdit
	added, removed := missing(new, old), missing(old, new)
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

// A setLine is a line of one version, its elements that the other version lacks, and that version's line for the rest.
type setLine struct {
	own, other model.Source
	elements   []model.Expr
}

func missing(own, other *model.Member) []setLine {
	lines := map[string]model.Source{} // by element
	for _, e := range other.Elements {
		lines[e.Key()] = e.Source
	}
	var found []setLine
	siblings := map[model.Source]model.Source{}
	for _, e := range own.Elements {
		if line, kept := lines[e.Key()]; kept {
			siblings[e.Source] = line
		} else if last := len(found) - 1; last >= 0 && found[last].own == e.Source {
			found[last].elements = append(found[last].elements, e.Expr)
		} else {
			found = append(found, setLine{own: e.Source, elements: []model.Expr{e.Expr}})
		}
	}
	for i := range found {
		found[i].other = siblings[found[i].own]
	}
	return found
}
