package review

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/model"
)

// renaming returns the functions that put other names of files in place: in a name, and in a sentence.
func renaming(from, to []string) (name, inText func(string) string) {
	// The longest name goes first, since one may hold another.
	order := make([]int, len(from))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(from[b]) - len(from[a]) })
	var names, positions []string
	for _, i := range order {
		names = append(names, from[i], to[i])
		positions = append(positions, from[i]+":", to[i]+":", " "+from[i]+" ", " "+to[i]+" ")
	}
	return strings.NewReplacer(names...).Replace, strings.NewReplacer(positions...).Replace
}

func renamedRemarks(remarks []lint.Problem, from, to []string) []lint.Problem {
	name, _ := renaming(from, to)
	remarks = slices.Clone(remarks)
	for i := range remarks {
		r := &remarks[i]
		r.Line.File, r.Related = name(r.Line.File), slices.Clone(r.Related)
		for k := range r.Related {
			r.Related[k].File = name(r.Related[k].File)
		}
	}
	return remarks
}

// renamed returns a report as it would be for files with the same content and other names. No content may hold its own name.
func renamed(r *diff.Report, from, to []string) *diff.Report {
	name, inText := renaming(from, to)
	sentences := func(lists ...*[]string) {
		for _, list := range lists {
			*list = slices.Clone(*list)
			for i, sentence := range *list {
				(*list)[i] = inText(sentence)
			}
		}
	}
	own := *r
	own.Old, own.New, own.Findings = name(r.Old), name(r.New), slices.Clone(r.Findings)
	sentences(&own.Assumptions)
	for _, list := range []*[]diff.Notice{&own.Notices, &own.Unchecked} {
		*list = slices.Clone(*list)
		for i, n := range *list {
			(*list)[i].File, (*list)[i].Message = name(n.File), inText(n.Message)
		}
	}
	own.Warnings = model.Sentences(notices(slices.Concat(own.Notices, own.Unchecked)))
	for i := range own.Findings {
		f := &own.Findings[i]
		sentences(&f.When, &f.Depends)
		lines := []*diff.Line{&f.Cause.Line, &f.Cause.Before}
		for _, fate := range []*diff.Fate{&f.Example.Old, &f.Example.New} {
			lines, fate.Rewriters = append(lines, &fate.Line), slices.Clone(fate.Rewriters)
			for k := range fate.Rewriters {
				lines = append(lines, &fate.Rewriters[k])
			}
		}
		for _, line := range lines {
			line.File = name(line.File)
		}
		for k := range from {
			// A summary names a file other than the edited one, by its last name.
			f.Summary.Text = strings.ReplaceAll(f.Summary.Text, " of "+summary.BaseName(from[k])+" ", " of "+summary.BaseName(to[k])+" ")
		}
		f.Example.Summary = inText(f.Example.Summary)
	}
	return &own
}
