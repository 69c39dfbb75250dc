package review

import (
	"context"
	"maps"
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
	if !isPiece(old) || !isPiece(new) {
		return nil
	}
	before, after := uncalledChains(old), uncalledChains(new)
	for _, key := range slices.SortedFunc(maps.Keys(after), func(a, b chainKey) int { return strings.Compare(a.name, b.name) }) {
		if before[key] != nil && !slices.EqualFunc(before[key].Rules, after[key].Rules, func(a, b *model.Rule) bool { return a.Key() == b.Key() }) {
			return j.entries("the chain "+key.name+" changed, and only rules that are not in this file can call it", "read this change yourself")
		}
	}
	return nil
}

// isPiece reports whether a ruleset does not show all that its host has. A script need not, and a file whose base chains are empty cannot.
func isPiece(r *model.Ruleset) bool {
	isFilledBase := func(c *model.Chain) bool { return c.Base != nil && len(c.Rules) > 0 }
	return r.Kind == model.Script || r.Kind == model.Netfilter && !r.HasChain(isFilledBase)
}

// strictHostEntries accounts for a change without findings to a script that sets no policy. On a host without rules everything
// is accepted anyway, so the versions are compared once more on a host that drops what the script leaves undecided.
func (j job) strictHostEntries(ctx context.Context, old, new *model.Ruleset) []Unchecked {
	if j.Edits == nil || old.Kind != model.Script && new.Kind != model.Script {
		return nil
	}
	lacksPolicy, drop := (*model.Chain).LacksPolicy, model.Verdict{Kind: model.Drop}
	if !old.HasChain(lacksPolicy) && !new.HasChain(lacksPolicy) {
		return nil
	}
	report, err := compareModels(ctx, old.WithPolicy(drop, lacksPolicy), new.WithPolicy(drop, lacksPolicy), j.options)
	if err == nil && report.Equivalent() {
		return nil
	}
	return j.entries("the script sets no policy, and this change matters on a host whose other rules refuse these packets",
		"compare the output of iptables-save before and after")
}

type chainKey struct {
	family      uint64
	table, name string
}

// uncalledChains returns the named chains that no base chain leads to.
func uncalledChains(r *model.Ruleset) map[chainKey]*model.Chain {
	uncalled := map[chainKey]*model.Chain{}
	for _, t := range r.Tables {
		called := map[*model.Chain]bool{}
		for _, c := range t.Chains {
			if c.Base == nil {
				continue
			}
			for rule := range c.Reachable() {
				called[rule.Target] = true
			}
		}
		for _, c := range t.Chains {
			if c.Base == nil && !c.Anonymous && !called[c] {
				uncalled[chainKey{t.Family, t.Name, c.Name}] = c
			}
		}
	}
	return uncalled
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
