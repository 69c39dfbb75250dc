package shell

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// notePrompt remembers a question that the script puts to a person.
func (sh *shell) notePrompt(command, prompt string, variables []string) {
	key, answer := strings.Join(variables, " "), sh.mark(output, command)
	if prompt != "" && !slices.Contains(sh.prompts[key], answer) {
		sh.prompts[key] = append(sh.prompts[key], answer)
	}
}

// forgetWordings gives the conditions on an answer a meaning that is the same however the question is worded.
// Where several questions set the same variables, only their wordings tell them apart.
func (sh *shell) forgetWordings(tables []*model.Table) {
	var replacements []string
	for _, variables := range slices.Sorted(maps.Keys(sh.prompts)) {
		if answers := sh.prompts[variables]; len(answers) == 1 {
			inTest := strings.TrimPrefix(nameOfCondition(sh.readable(answers[0])), "shell:")
			inRule := model.Escape(sh.spelled(answers[0]), "")
			replacements = append(replacements, inTest, "answer "+variables, inRule, "answer "+variables)
		}
	}
	if replacements == nil {
		return
	}
	unworded := strings.NewReplacer(replacements...)
	for _, t := range tables {
		for rule := range model.Rules(slices.Values(t.Chains)) {
			rule.EachCondition(func(c *model.Condition) {
				if meaning := unworded.Replace(c.Name); meaning != c.Name {
					c.Meaning = meaning
				}
			})
		}
	}
}
