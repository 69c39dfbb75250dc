package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// A Lint is the result of "fddiff lint" for some files.
type Lint []Linted

// Linted is one of those.
type Linted struct {
	File review.Side
	*lint.Result
}

// Found reports whether there is a problem.
func (l Lint) Found() bool {
	return slices.ContainsFunc(l, func(own Linted) bool { return len(own.Problems) > 0 })
}

func (l Linted) of(check lint.Check) []lint.Problem {
	return slices.DeleteFunc(slices.Clone(l.Problems), func(p lint.Problem) bool { return p.Check != check })
}

// standing tells whether a design has a property. It is empty for a check that is none.
func (l Linted) standing(check lint.Check) string {
	if at := slices.IndexFunc(l.Properties, func(p lint.Property) bool { return p.Check == check }); at >= 0 {
		return map[string]string{"no": "not ", "undecided": "perhaps not "}[l.Properties[at].Holds] + string(check)
	}
	return ""
}

func (l Linted) summary() string {
	var parts []string
	for _, check := range l.Checks {
		if standing := l.standing(check); standing != "" {
			parts = append(parts, standing)
		} else if own := l.of(check); len(own) > 0 && check != lint.Conflict {
			parts = append(parts, fmt.Sprint(len(own), " ", check))
		} else if len(own) > 0 {
			pairs, all, classes := map[lint.Class]int{}, 0, []string{}
			for _, p := range own {
				pairs[p.Class], all = pairs[p.Class]+len(p.Related)+p.Others, all+len(p.Related)+p.Others
			}
			for _, class := range lint.Classes {
				classes = append(classes, fmt.Sprint(pairs[class], " ", class))
			}
			parts = append(parts, counted(all, "conflict")+" ("+strings.Join(classes, ", ")+")")
		}
	}
	if parts == nil {
		return "no problem (checked: " + strings.Join(lint.Names(l.Checks), ", ") + ")"
	}
	return strings.Join(parts, ", ")
}

// WriteText writes the problems for people.
func (l Lint) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	for i, own := range l {
		if i > 0 && len(own.Problems)+len(l[i-1].Problems) > 0 {
			p.line()
		}
		p.line(as(bold, own.File.Name), as(plain, ": "+own.summary()))
		for _, check := range own.Checks {
			problems := own.of(check)
			shown, _ := first(problems, options.Top)
			for _, problem := range shown {
				p.line()
				p.problem(cmp.Or(own.standing(check), string(check)), problem)
			}
			if len(shown) < len(problems) {
				p.line()
				p.line(as(dim, fmt.Sprintf("not shown: %d more of the check %s. --all shows all", len(problems)-len(shown), check)))
			}
		}
		p.properties(own.Properties)
	}
	return p.Flush()
}

// remarks writes what a change does to other rules.
func (p printer) remarks(all []lint.Problem, top int) {
	shown, _ := first(all, top)
	for _, remark := range shown {
		p.line()
		p.problem(string(remark.Check), remark)
	}
	if len(shown) < len(all) {
		p.line()
		p.line(as(dim, fmt.Sprintf("not shown: %d more rules that are idle, killed or woken. --all shows all", len(all)-len(shown))))
	}
}

func sourceSpans(at model.Source) []span {
	if at.Line == 0 {
		return []span{as(cyan, at.File)}
	}
	return rule(at.File, at.Line, at.Text)
}

func (p printer) problem(heading string, problem lint.Problem) {
	if problem.Class != "" {
		heading += " (" + string(problem.Class) + ")"
	}
	place := sourceSpans(problem.Line)
	if problem.LastLine > problem.Line.Line {
		place = slices.Insert(place, 1, as(cyan, fmt.Sprint("-", problem.LastLine)))
	}
	p.line(append([]span{as(bold+";"+yellow, heading), as(plain, "  ")}, place...)...)
	p.detail("why", as(plain, problem.Message))
	label := "see"
	for _, related := range problem.Related {
		p.detail(label, sourceSpans(related)...)
		label = ""
	}
	if problem.Others > 0 {
		p.detail(label, as(dim, fmt.Sprintf("and %d more", problem.Others)))
	}
	if problem.Dependent {
		p.detail("note", as(plain, "it can go only together with other rules that are reported"))
	}
	if problem.Summary != "" {
		p.detail("e.g.", as(plain, problem.Summary))
	} else {
		p.list("send", problem.Packets)
	}
}

// WriteJSON writes the problems for programs. docs/lint.md describes the keys.
func (l Lint) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	j.object(func() {
		j.key("schema").number(schema)
		var warnings []string
		j.key("problems").array(func() {
			for _, own := range l {
				warnings = append(warnings, model.Sentences(own.Warnings)...)
				for i := 0; i < len(own.Problems) && !j.failed(); i++ {
					j.object(func() {
						j.key("check").text(string(own.Problems[i].Check))
						j.problem(own.Problems[i], own.File)
					})
				}
			}
		})
		j.key("properties").array(func() {
			for _, own := range l {
				for _, property := range own.Properties {
					j.object(func() { j.property(own.File, property) })
				}
			}
		})
		j.key("warnings").texts(warnings)
	})
	return j.finish()
}

func (j *jsonWriter) problem(p lint.Problem, sides ...review.Side) {
	j.line(p.Line.File, p.Line.Line, p.Line.Text, sides...)
	if p.LastLine > p.Line.Line {
		j.key("last_line").number(p.LastLine)
	}
	j.key("message").text(p.Message)
	j.key("related").array(func() {
		for _, related := range p.Related {
			j.object(func() { j.line(related.File, related.Line, related.Text, sides...) })
		}
	})
	if p.Class != "" {
		j.key("class").text(string(p.Class))
	}
	if p.Check == lint.Redundant {
		j.key("dependent").boolean(p.Dependent)
	}
	if p.Packets != nil {
		j.key("packets").texts(p.Packets)
	}
}

// properties writes those that hold. The others are problems.
func (p printer) properties(all []lint.Property) {
	for _, property := range all {
		if property.Holds == "yes" {
			p.line()
			p.line(as(bold+";"+green, string(property.Check)), as(plain, "  "+property.Meaning))
			p.list("send", property.Witness)
		}
	}
}

func (j *jsonWriter) property(file review.Side, p lint.Property) {
	j.key("file").text(file.Path)
	j.key("property").text(string(p.Check))
	j.key("holds").text(p.Holds)
	j.key("packets").texts(p.Witness)
}
