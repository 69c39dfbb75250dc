package packets

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// OnHook returns what a diagram says on a hook, where the fields that the hook lacks have their absent values.
func (s *Space) OnHook(n fdd.Node, hook uint64) fdd.Node {
	packet := model.Packet{}
	packet.Values[model.Hook] = model.Number(hook)
	return s.Transform(n, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		f, ok := s.FieldOf(n)
		if !ok {
			return n, true
		}
		if f == model.Hook {
			return again(s.Child(n, hook)), true
		}
		for _, optional := range model.HookFields {
			if f == optional && !packet.Has(f) {
				return again(s.Child(n, s.sliceOf(n).of(f.Absent()))), true
			}
		}
		return 0, false
	})
}

// AsRulesSee returns the packets of a set with their absent values in the fields that their hook lacks.
// The sets that reports show leave those fields open; OnHook opens them again.
func (s *Space) AsRulesSee(set fdd.Node) fdd.Node {
	for _, f := range model.HookFields {
		set = s.And(set, s.Or(s.present[f], s.equal(f, f.Absent())))
	}
	return set
}

func (s *Space) sliceOf(n fdd.Node) slice {
	parts := s.slices[s.owners[s.Level(n)]]
	return parts[s.Level(n)-parts[0].index]
}

// After returns what a diagram says of packets that have first been
// rewritten and have written to stores, in terms of how they were before.
func (s *Space) After(n fdd.Node, rewrite model.Rewrite, written model.Firings) fdd.Node {
	if rewrite == (model.Rewrite{}) && len(written) == 0 {
		return n
	}
	cleared, flipped := model.Number(uint64(rewrite.ClearMark)), model.Number(uint64(rewrite.FlipMark))
	return s.Transform(n, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		if q, ok := s.QuestionOf(n); ok {
			// The new question may lie anywhere among the others, so each is put in its place anew.
			no := again(s.Child(n, 0))
			q.After = written.To(q.Reads).Then(q.After)
			return s.Only(s.Yes(q), again(s.Child(n, 1)), no), true
		}
		if f, ok := s.FieldOf(n); !ok || f != model.Mark {
			return 0, false
		}
		switch part := s.sliceOf(n); {
		case part.of(cleared) != 0:
			return again(s.Child(n, part.of(flipped))), true
		case part.of(flipped) != 0:
			return s.Branch(part.index, fdd.Edge{Max: 0, To: again(s.Child(n, 1))}, fdd.Edge{Max: 1, To: again(s.Child(n, 0))}), true
		}
		return 0, false
	})
}

// ForAnyProbe returns the packets that are in the set for some value of the probe.
func (s *Space) ForAnyProbe(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field == s.Probe })
}

// ByProbe returns what a diagram says for each value of the probe, leaving out those for which it says the same as for 0.
func (s *Space) ByProbe(n fdd.Node) []fdd.Node {
	var probes []uint64
	for below := range s.Nodes(n) {
		if s.Level(below) == s.Probe {
			for values := range s.Edges(below) {
				probes = append(probes, values.Lo)
			}
		}
	}
	slices.Sort(probes)
	var diagrams []fdd.Node
	for _, probe := range slices.Compact(append([]uint64{0}, probes...)) {
		diagrams = append(diagrams, s.Transform(n, func(n fdd.Node, _ func(fdd.Node) fdd.Node) (fdd.Node, bool) {
			if s.Level(n) == s.Probe {
				return s.Child(n, probe), true
			}
			return n, s.Level(n) > s.Probe
		}))
	}
	unprobed := diagrams[0]
	return slices.DeleteFunc(diagrams, func(d fdd.Node) bool { return d == unprobed })
}

// Possibly returns the packets that are in the set for some answers to the questions.
func (s *Space) Possibly(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field > s.Probe })
}

// AnswersOf returns the packets that give the same answers as some packet of the set.
func (s *Space) AnswersOf(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field < s.Probe })
}

// Given returns what a diagram says when questions have the answers in a box.
func (s *Space) Given(n fdd.Node, answers Box) fdd.Node {
	if len(answers) == 0 {
		return n
	}
	return s.Transform(n, func(n fdd.Node, again func(fdd.Node) fdd.Node) (fdd.Node, bool) {
		if i := slices.IndexFunc(answers, func(side fdd.Node) bool { return s.Level(side) == s.Level(n) }); i >= 0 {
			return again(s.Child(n, uint64(s.Child(answers[i], 1).Label()))), true
		}
		return 0, false
	})
}

// Only returns a diagram that is n on the set and outside elsewhere.
func (s *Space) Only(set, n, outside fdd.Node) fdd.Node {
	return s.FirstMatch(outside, fdd.Rule{Match: set, Then: n})
}

// A Part holds the packets that have one label in a diagram.
type Part struct {
	Label fdd.Label
	Set   fdd.Node
}

// Nobody is a leaf that marks the packets outside a set. No diagram of this program has it otherwise.
var Nobody = fdd.Leaf(fdd.MaxLabel)

// Split divides a set by the labels that a diagram gives its packets.
func (s *Space) Split(set, n fdd.Node) []Part { return s.Parts(s.Only(set, n, Nobody)) }

// Parts divides the packets by their labels in a diagram, leaving out those of Nobody.
func (s *Space) Parts(n fdd.Node) []Part {
	var parts []Part
	for leaf := range s.Nodes(n) {
		if leaf.IsLeaf() && leaf != Nobody {
			parts = append(parts, Part{leaf.Label(), s.Where(n, func(l fdd.Label) bool { return l == leaf.Label() })})
		}
	}
	return parts
}
