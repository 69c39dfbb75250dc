package review

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A file that discovery has found may be only a piece of its host's firewall. By itself a change to it can seem to do nothing.

// unhookedEntries accounts for a change to rules that are read, but that no packet comes to: they can only be a part of something else.
func (j job) unhookedEntries(old, new *model.Ruleset) []Unchecked {
	if j.Edits == nil {
		return nil
	}
	if isUnhooked(old) && isUnhooked(new) && !slices.Equal(codeOf(old), codeOf(new)) {
		return j.entries("no packet comes to this file by itself, and no ruleset is known to include it",
			"lay the files out as on the host and name the top with --root, or put the file under with in the policy")
	}
	return nil
}

func isUnhooked(r *model.Ruleset) bool {
	return r.Kind == model.Netfilter && !r.HasChain(func(c *model.Chain) bool { return c.Base != nil })
}

// codeOf returns the words of a ruleset's files, without the comments.
func codeOf(r *model.Ruleset) (words []string) {
	for _, file := range r.Texts {
		for _, line := range file.Lines {
			code, _, _ := strings.Cut(line, "#")
			words = append(words, strings.Fields(code)...)
		}
	}
	return words
}
