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
			old, new := about(topic, first, other), about(topic, other, first)
			aside, _, differs := model.FirstDifference(old, new, func(a model.Aside) string { return a.Key })
			if i := slices.IndexFunc(new, func(a model.Aside) bool { return a.Hidden }); i >= 0 && !differs {
				aside, differs = new[i], true
			}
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

// about returns a ruleset's asides on a topic. It leaves out a dormant line that the other ruleset has too, and does reach:
// the comparison then shows all that follows from the line, as for the body of a loop over a list that has become empty.
func about(topic string, r, other *model.Ruleset) []model.Aside {
	own := slices.DeleteFunc(slices.Clone(r.Asides), func(a model.Aside) bool { return a.Topic != topic })
	if len(own) > 0 && own[0].Subject != "" {
		return withSubjectsOf(other, own)
	}
	if !slices.ContainsFunc(own, func(a model.Aside) bool { return a.Dormant }) {
		return own
	}
	dormantThere := map[string]bool{}
	for _, a := range other.Asides {
		dormantThere[a.Source.Text] = dormantThere[a.Source.Text] || a.Dormant
	}
	here, there := countLines(r.Code), countLines(other.Code)
	return slices.DeleteFunc(own, func(a model.Aside) bool {
		return a.Dormant && !dormantThere[a.Source.Text] && there[a.Source.Text] > 0 && here[a.Source.Text] == there[a.Source.Text]
	})
}

// withSubjectsOf returns, by subject, those of some asides whose subject a ruleset has too.
func withSubjectsOf(r *model.Ruleset, asides []model.Aside) []model.Aside {
	has := map[string]bool{}
	for _, a := range r.Asides {
		has[a.Subject] = has[a.Subject] || a.Topic == asides[0].Topic
	}
	asides = slices.DeleteFunc(asides, func(a model.Aside) bool { return !has[a.Subject] })
	slices.SortStableFunc(asides, func(a, b model.Aside) int { return cmp.Compare(a.Subject, b.Subject) })
	return slices.CompactFunc(asides, func(a, b model.Aside) bool { return a.Subject == b.Subject && a.Key == b.Key })
}

func countLines(lines []model.Source) map[string]int {
	counts := map[string]int{}
	for _, line := range lines {
		counts[line.Text]++
	}
	return counts
}

// noteMissingTables warns of a table that a later version no longer names. It is compared as empty, which it is after a reboot.
func (g *Ground) noteMissingTables() {
	first := g.Rulesets[0]
	for _, other := range g.Rulesets[1:] {
		for _, t := range first.Tables {
			isKept := first.KeepsOtherTables && other.KeepsOtherTables && other.Has(t.Family) &&
				!slices.ContainsFunc(other.Tables, func(own *model.Table) bool { return own.Name == t.Name && own.Family == t.Family })
			if isKept && slices.ContainsFunc(t.Chains, func(c *model.Chain) bool { return len(c.Rules) > 0 || c.Policy.Refuses() }) {
				message := "the table " + t.Name + " is compared as empty, but iptables-restore leaves a table that the file does not name, " +
					"so its old rules stay until they are flushed or the host restarts"
				g.Warnings = model.AddNotices(g.Warnings, model.Notice{File: other.Name, Message: message})
			}
		}
	}
}
