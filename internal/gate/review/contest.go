package review

import (
	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/output/report"
)

// Contest compares the designs that some operands name. If answers is not empty, it names the file to judge them by.
func Contest(resolver *discover.Resolver, operands []string, answers string, options diff.Options, extras Extras) (report.Contest, error) {
	result := report.Contest{Options: options}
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
		rulesets, result.Sides = append(rulesets, (*model.Handle)(r).Unwrap()), append(result.Sides, Side(input))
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
