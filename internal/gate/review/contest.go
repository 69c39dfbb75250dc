package review

import (
	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/model"
)

// A Contest is the result of "fddiff compare", with what it was asked.
type Contest struct {
	*dispute.Result
	Sides []Side
	// Strict says that the result is an objection unless all was checked.
	Strict  bool
	Options diff.Options
	// Texts has the files of all designs, for a page. Diagram is for a drawing.
	Texts   []model.Text
	Diagram drawing.Diagram
}

// Found reports whether there is a dispute without an answer, or a design that goes against one.
func (c Contest) Found() bool {
	return len(c.Disputes)+len(c.Errors) > 0 || c.Strict && len(c.Unchecked) > 0
}

// Entries returns what may differ among the designs, and was not compared.
func (c Contest) Entries() []Unchecked { return Entries(c.Unchecked, c.Sides...) }

// Compete compares the designs that some operands name. If answers is not empty, it names the file to judge them by.
func Compete(resolver *discover.Resolver, operands []string, answers string, options diff.Options, extras Extras) (Contest, error) {
	result := Contest{Options: options}
	var rulesets []*model.Ruleset
	for _, operand := range operands {
		input, err := resolver.Operand(operand)
		if err != nil {
			return result, err
		}
		r, err := input.Load()
		if err != nil {
			return result, err
		}
		rulesets, result.Sides = append(rulesets, r), append(result.Sides, SideOf(input))
	}
	options, err := expanded(options, resolver)
	if err != nil {
		return result, err
	}
	own := dispute.Options{Choice: choiceOf(options), Where: options.Where, Ignore: options.Ignore, Picture: extras.Picture}
	if answers != "" {
		file, err := resolver.File(answers)
		if err == nil {
			own.Answers, err = dispute.ReadAnswers(file.Name, file.Data, resolver.Policy.Names)
		}
		if err != nil {
			return result, err
		}
	}
	for _, r := range rulesets {
		result.Texts = append(result.Texts, r.Texts...)
	}
	if result.Result, err = dispute.Compare(rulesets, own); err == nil && extras.Diagram {
		result.Diagram, err = drawing.Shaped(own.Choice, own.Where, rulesets...)
	}
	return result, err
}
