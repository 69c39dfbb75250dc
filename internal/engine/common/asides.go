package common

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// compareAsides notes, as not checked, what is not modelled and differs between the first ruleset and another.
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
			aside, _, differs := model.FirstDifference(about(topic, first), about(topic, other), func(a model.Aside) string { return a.Key })
			if !differs || slices.Contains(g.LeftOut, topic) {
				continue
			}
			entry := aside.Source.Notice(cmp.Or(aside.Reason, "the rulesets differ in "+topic+", which can affect traffic but is not modelled"))
			entry.Advice = "read this change yourself"
			g.LeftOut = append(g.LeftOut, topic)
			g.Unchecked = append(g.Unchecked, entry)
		}
	}
}

func about(topic string, r *model.Ruleset) []model.Aside {
	return slices.DeleteFunc(slices.Clone(r.Asides), func(a model.Aside) bool { return a.Topic != topic })
}
