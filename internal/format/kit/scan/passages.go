package scan

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
)

// Passages returns a head, and then a passage with the head's role for each token of a value.
// So the layout of the value does not count, and an edit is found at its own line.
func Passages(head format.Passage, value []Token) []format.Passage {
	passages := []format.Passage{head}
	for _, t := range Flat(value) {
		for i, line := range strings.Split(t.Text, "\n") {
			// A string of several lines is mostly a script or a ruleset, which has comments and indentation of its own.
			key := strings.Join(strings.Fields(line), " ")
			if key == "" || i > 0 && key[0] == '#' {
				continue
			}
			passages = append(passages, format.Passage{Line: t.Line + i, Key: key, Firewall: head.Firewall, Defines: head.Defines})
		}
	}
	return passages
}

// AllFirewall returns a passage for each token, for a file that is all firewall.
func AllFirewall(tokens []Token) []format.Passage {
	return Passages(format.Passage{Firewall: true}, tokens)[1:]
}

// Likelihood returns Possible if one of the passages does a firewall's work.
func Likelihood(passages []format.Passage) format.Likelihood {
	if slices.ContainsFunc(passages, func(p format.Passage) bool { return p.Firewall }) {
		return format.Possible
	}
	return format.Unlikely
}
