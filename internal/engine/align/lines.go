package align

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// Lines finds the edit behind a rule that takes values from other lines: a definition, a loop's list, or the call of a function.
type Lines struct {
	// texts holds, for the old and then the new version, the text of each line that its rules come from.
	texts [2]map[string]bool
	// other maps each edited line to its other version, in both directions.
	other map[model.Source]model.Source
}

func linesOf(r *model.Rule) []model.Source {
	if r == nil {
		return nil
	}
	return append([]model.Source{r.Source}, r.Uses...)
}

// NewLines returns the lines of some families' alignments. old and new hold the lines of scripts, which may have made no rule.
func NewLines(alignments map[uint64]*Alignment, old, new []model.Source) *Lines {
	l := &Lines{texts: [2]map[string]bool{{}, {}}, other: map[model.Source]model.Source{}}
	for version, code := range [][]model.Source{old, new} {
		for _, line := range code {
			l.texts[version][strings.TrimSpace(line.Text)] = true
		}
	}
	for _, a := range alignments {
		for version, chains := range [][]*model.Chain{a.old, a.new} {
			for rule := range model.Rules(slices.Values(chains)) {
				for _, line := range linesOf(rule) {
					l.texts[version][strings.TrimSpace(line.Text)] = true
				}
			}
		}
	}
	// An edited assignment is paired with the other version's assignment to the same name.
	assigned := map[string]model.Source{}
	for version, code := range [][]model.Source{old, new} {
		for _, line := range code {
			text := strings.TrimSpace(line.Text)
			if name, _, assigns := strings.Cut(text, "="); !assigns || l.texts[1-version][text] {
				continue
			} else if version == 0 {
				assigned[name] = line
			} else if before, found := assigned[name]; found {
				l.other[before], l.other[line] = line, before
			}
		}
	}
	// A rule that lives on shows which of its old lines became which new line.
	for _, family := range slices.Sorted(maps.Keys(alignments)) {
		for _, p := range alignments[family].Pairs {
			for _, item := range p.Items {
				gone, come := l.changed(item)
				for i := range min(len(gone), len(come)) {
					if _, known := l.other[come[i]]; !known {
						l.other[gone[i]], l.other[come[i]] = come[i], gone[i]
					}
				}
			}
		}
	}
	return l
}

// changed returns the lines of an item's old rule that the new version lacks, and the lines of its new rule that the old version lacks.
func (l *Lines) changed(item Item) (gone, come []model.Source) {
	lacking := func(r *model.Rule, version int) []model.Source {
		return slices.DeleteFunc(linesOf(r), func(line model.Source) bool { return l.texts[version][strings.TrimSpace(line.Text)] })
	}
	return lacking(item.Old, 1), lacking(item.New, 0)
}

// Behind returns the first edited line of an item in each version. Either may be the zero Source.
func (l *Lines) Behind(item Item) (old, new model.Source) {
	switch gone, come := l.changed(item); {
	case len(gone) > 0 && len(come) > 0:
		return gone[0], come[0]
	case len(come) > 0:
		return l.other[come[0]], come[0]
	case len(gone) > 0:
		return gone[0], l.other[gone[0]]
	}
	return old, new
}
