package lint

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// checkIntents makes the checks of Adão et al., section V, without which the order of a configuration of Mignis matters.
// They are exact where Mignis compares addresses alone: rules for different ports or protocols do not meet.
func (l *linter) checkIntents() {
	if !l.makes(NATSafety, NATConsistency, Determinism, Overlap) {
		return
	}
	intents := l.ruleset.Intents()
	sets := make([]fdd.Node, len(intents))
	for i, intent := range intents {
		sets[i] = l.And(l.Universe, l.Set(intent.Packets))
	}
	type key struct {
		check Check
		line  model.Source
	}
	reported := map[key]int{}
	note := func(check Check, message string, at, other model.Intent, shared fdd.Node) {
		own := key{check, at.Source}
		if _, known := reported[own]; !known {
			packet, summary := l.SpellExample(l.Example(shared), fdd.Full)
			reported[own] = len(l.result.Problems)
			l.report(Problem{Check: check, Line: at.Source, Message: message, Packets: []string{packet}, Summary: summary})
		}
		l.result.Problems[reported[own]].relate(other.Source)
	}
	for i, a := range intents {
		if a.IsLocal && a.Kind == model.TranslateSource {
			note(NATConsistency, "it translates the source of packets that never leave the firewall", a, a, sets[i])
		}
		direct := fdd.Empty
		if a.Kind == model.TranslateDestination {
			direct = l.And(l.Universe, l.Set(a.Direct))
		}
		for k, b := range intents {
			if b.Kind != model.Refuse && l.Overlaps(direct, sets[k]) {
				note(NATSafety, "another rule allows direct access to the host behind it, which Mignis then drops",
					a, b, l.And(direct, sets[k]))
			}
			if k >= i || a.Text == b.Text && a.Source == b.Source || !l.Overlaps(sets[i], sets[k]) || a.InSequence && b.InSequence {
				continue
			}
			switch kinds, shared := []model.IntentKind{a.Kind, b.Kind}, l.And(sets[i], sets[k]); {
			case a.Kind == b.Kind && a.Target != b.Target && a.Kind != model.Refuse:
				note(Determinism, "another rule translates some of its packets differently", a, b, shared)
			case a.Kind != b.Kind && slices.Contains(kinds, model.Admit) && !slices.Contains(kinds, model.Refuse):
				note(NATConsistency, "one rule translates packets that another lets pass as they are", a, b, shared)
			case a.Source != b.Source:
				note(Overlap, "another rule has some of its packets", a, b, shared)
			}
		}
	}
}
