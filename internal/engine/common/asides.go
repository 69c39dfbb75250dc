package common

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// compareAsides warns of what is not modelled and differs between the first ruleset and another.
func (g *Ground) compareAsides() {
	first := g.Rulesets[0]
	for _, other := range g.Rulesets[1:] {
		var topics []string
		for _, aside := range slices.Concat(other.Asides, first.Asides) {
			// Between two languages everything differs, and only what does a firewall's work is worth a word.
			if !slices.Contains(topics, aside.Topic) && (first.Kind == other.Kind || !aside.Minor) {
				topics = append(topics, aside.Topic)
			}
		}
		for _, topic := range topics {
			at, differs := difference(about(topic, first), about(topic, other))
			if differs && !slices.Contains(g.LeftOut, topic) {
				g.LeftOut = append(g.LeftOut, topic)
				g.Warnings = append(g.Warnings, at.Position()+": the rulesets differ in "+topic+", which can affect traffic but is not modelled")
			}
		}
	}
}

func about(topic string, r *model.Ruleset) []model.Aside {
	return slices.DeleteFunc(slices.Clone(r.Asides), func(a model.Aside) bool { return a.Topic != topic })
}

// difference returns the first line that only the new version has or, if there is none, that it lacks.
func difference(old, new []model.Aside) (model.Source, bool) {
	for len(old) > 0 && len(new) > 0 && old[0].Key == new[0].Key {
		old, new = old[1:], new[1:]
	}
	for len(old) > 0 && len(new) > 0 && old[len(old)-1].Key == new[len(new)-1].Key {
		old, new = old[:len(old)-1], new[:len(new)-1]
	}
	if rest := slices.Concat(new, old); len(rest) > 0 {
		return rest[0].Source, true
	}
	return model.Source{}, false
}
