package lint

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// findUnused reports the chains that no base chain leads to, and the sets that no rule names.
func (l *linter) findUnused() {
	reached := map[*model.Chain]bool{}
	for rule := range l.Setting.Rules() {
		reached[rule.Target] = true
	}
	declared := l.ruleset.Sets
	for _, family := range l.Setting.Families {
		for chain := range l.ruleset.Chains(family) {
			if !chain.Anonymous && chain.Source.Line != 0 {
				d := model.Declaration{Kind: "chain", Name: chain.Name, Source: chain.Source, Used: reached[chain] || names.IsRunTimeChain(chain.Name)}
				declared = append(declared[:len(declared):len(declared)], d)
			}
		}
	}
	// One line can declare a thing for each family.
	settled := map[model.Declaration]bool{}
	for _, d := range declared {
		if d.Used {
			d.Used = false
			settled[d] = true
		}
	}
	for _, d := range declared {
		if !d.Used && !settled[d] {
			message := "no rule uses the " + d.Kind + " " + d.Name
			settled[d] = true
			if d.Kind == "chain" {
				message = "no way leads to the chain " + d.Name
			}
			l.report(Problem{Check: Unused, Line: d.Source, Message: message})
		}
	}
}

// findMisplacedChains warns of a chain that is named after one hook and hangs on another, so that nothing filters the first.
func (l *linter) findMisplacedChains() {
	for _, family := range l.Setting.Families {
		hooked := map[model.Point]bool{}
		for chain := range l.ruleset.Chains(family) {
			if chain.Base != nil {
				hooked[chain.Base.Point] = true
			}
		}
		for chain := range l.ruleset.Chains(family) {
			meant := strings.ToLower(chain.Name)
			if chain.Base == nil || !slices.Contains(model.HookNames, meant) || hooked[model.Point(meant)] {
				continue
			}
			message := "the chain " + chain.Name + " is on the " + string(chain.Base.Point) + " hook, so on the " + meant + " hook nothing filters packets"
			l.result.Warnings = model.AddNotices(l.result.Warnings, chain.Base.Source.Notice(message))
		}
	}
}
