package packets

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
)

// ForAnyProbe returns the packets that are in the set for some value of the probe.
func (s *Space) ForAnyProbe(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field == s.Probe })
}

// ByProbe returns what a diagram says for each value of the probe. It leaves out the values for which the diagram says the same as for 0.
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
		diagrams = append(diagrams, s.fix(n, map[int]uint64{s.Probe: probe}))
	}
	unprobed := diagrams[0]
	return slices.DeleteFunc(diagrams, func(d fdd.Node) bool { return d == unprobed })
}

// Possibly returns the packets that are in the set for some answers to the questions.
func (s *Space) Possibly(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field >= s.conditions })
}

// AnswersOf returns the packets that give the same answers as some packet of the set.
func (s *Space) AnswersOf(set fdd.Node) fdd.Node {
	return s.Exists(set, func(field int) bool { return field < s.Probe || s.isDeclared(field) })
}

// A Part holds the packets that have one label in a diagram.
type Part struct {
	Label fdd.Label
	Set   fdd.Node
}

// Nobody is a leaf that marks the packets outside a set. No diagram of this program uses the leaf for anything else.
var Nobody = fdd.Leaf(fdd.MaxLabel)

// Split divides a set by the labels that a diagram gives its packets.
func (s *Space) Split(set, n fdd.Node) []Part { return s.PartsOf(set, s.Only(set, n, Nobody)) }

// PartsOf is like Parts for a diagram whose packets lead to Nobody exactly if they are outside the set.
func (s *Space) PartsOf(set, n fdd.Node) []Part {
	labels := s.labels(n)
	if len(labels) == 1 {
		return []Part{{labels[0], set}}
	}
	return s.partsFor(n, labels)
}

// Parts divides the packets by their labels in a diagram, leaving out the packets that lead to Nobody.
func (s *Space) Parts(n fdd.Node) []Part { return s.partsFor(n, s.labels(n)) }

func (s *Space) labels(n fdd.Node) (labels []fdd.Label) {
	for leaf := range s.Nodes(n) {
		if leaf.IsLeaf() && leaf != Nobody {
			labels = append(labels, leaf.Label())
		}
	}
	return labels
}

// partsFor returns the part for each label. It halves a long list of labels first, because a thousand NAT rules would
// otherwise cost a thousand passes over the whole diagram.
func (s *Space) partsFor(n fdd.Node, labels []fdd.Label) (parts []Part) {
	const few = 8
	if len(labels) <= few {
		for _, label := range labels {
			parts = append(parts, Part{label, s.Where(n, func(l fdd.Label) bool { return l == label })})
		}
		return parts
	}
	for half := range slices.Chunk(labels, (len(labels)+1)/2) {
		sorted := slices.Sorted(slices.Values(half))
		parts = append(parts, s.partsFor(s.Map(n, func(l fdd.Label) fdd.Label {
			if _, kept := slices.BinarySearch(sorted, l); kept {
				return l
			}
			return Nobody.Label()
		}), half)...)
	}
	return parts
}
