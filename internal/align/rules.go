package align

import (
	"slices"
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"

	"github.com/fddiff/fddiff/internal/model"
)

// A ruleKey is equal for two rules that are the same rule.
type ruleKey struct {
	id     int
	target *model.Chain // the new version of it, if there is one
}

// alignRules keeps a longest common subsequence of two chains. Of the rest, equal
// rules were moved, similar ones in the same gap edited, and the others added or removed.
func alignRules(old, new []*model.Rule, rules ruleIndex, partners map[*model.Chain]*model.Chain) []Item {
	key := func(r *model.Rule) ruleKey {
		if partner := partners[r.Target]; partner != nil {
			return ruleKey{rules[r].id, partner}
		}
		return ruleKey{rules[r].id, r.Target}
	}
	anchors := commonSubsequence(old, new, key)

	kept := map[*model.Rule]bool{}
	for _, a := range anchors {
		kept[old[a.old]], kept[new[a.new]] = true, true
	}
	left := map[ruleKey][]*model.Rule{}
	for _, r := range old {
		if !kept[r] {
			left[key(r)] = append(left[key(r)], r)
		}
	}
	moves := map[*model.Rule]*model.Rule{} // both ways
	for _, r := range new {
		if same := left[key(r)]; !kept[r] && len(same) > 0 {
			moves[r], moves[same[0]], left[key(r)] = same[0], r, same[1:]
		}
	}

	similarity := func(a, b *model.Rule) int {
		if moves[a] != nil || moves[b] != nil {
			return 0
		}
		return likeness(rules[a].parts, rules[b].parts, key(a).target == key(b).target)
	}
	return interleave(old, new, anchors, Kept, func(old, new []*model.Rule) []Item {
		return interleave(old, new, similarRules(old, new, similarity), Edited, func(old, new []*model.Rule) []Item {
			// Added rules go first, so that they are named as the cause when a removed one could be too.
			var items []Item
			for _, r := range new {
				items = append(items, Item{Edit: Added, Old: moves[r], New: r, InNew: true})
			}
			for _, r := range old {
				items = append(items, Item{Edit: Removed, Old: r, New: moves[r], InOld: true})
			}
			for i, item := range items {
				if item.Old != nil && item.New != nil {
					items[i].Edit = Moved
				}
			}
			return items
		})
	})
}

// An anchor pairs an index in the old rules with one in the new.
type anchor struct {
	old, new int
}

// interleave makes an item of each anchor, and has gap make those for the rules between.
func interleave(old, new []*model.Rule, anchors []anchor, edit Edit, gap func(old, new []*model.Rule) []Item) []Item {
	var items []Item
	var next anchor
	for _, a := range anchors {
		if a != next {
			items = append(items, gap(old[next.old:a.old], new[next.new:a.new])...)
		}
		items = append(items, Item{Edit: edit, Old: old[a.old], New: new[a.new], InOld: true, InNew: true})
		next = anchor{a.old + 1, a.new + 1}
	}
	return append(items, gap(old[next.old:], new[next.new:])...)
}

func commonSubsequence(old, new []*model.Rule, key func(*model.Rule) ruleKey) []anchor {
	inOld := map[ruleKey]bool{}
	for _, r := range old {
		inOld[key(r)] = true
	}
	// go-diff compares runes, so each rule that both versions have gets one. Should the
	// runes run out, the remaining rules count as moved, which is wordier but still true.
	const firstRune = 0xe000 // above the surrogates
	letters := map[ruleKey]rune{}
	for _, r := range new {
		if k := key(r); inOld[k] && letters[k] == 0 && firstRune+len(letters) <= utf8.MaxRune {
			letters[k] = rune(firstRune + len(letters))
		}
	}
	spell := func(rules []*model.Rule) (text []rune, indices []int) {
		for i, r := range rules {
			if letter := letters[key(r)]; letter != 0 {
				text, indices = append(text, letter), append(indices, i)
			}
		}
		return text, indices
	}
	oldText, oldIndices := spell(old)
	newText, newIndices := spell(new)

	differ := diffmatchpatch.New()
	differ.DiffTimeout = 0 // a deadline would make the result depend on the machine
	var anchors []anchor
	for _, d := range differ.DiffMainRunes(oldText, newText, false) {
		n := utf8.RuneCountInString(d.Text)
		for i := 0; i < n && d.Type == diffmatchpatch.DiffEqual; i++ {
			anchors = append(anchors, anchor{oldIndices[i], newIndices[i]})
		}
		if d.Type != diffmatchpatch.DiffInsert {
			oldIndices = oldIndices[n:]
		}
		if d.Type != diffmatchpatch.DiffDelete {
			newIndices = newIndices[n:]
		}
	}
	return anchors
}

// likeness is 0 for rules that share less than half of their parts, and otherwise grows with the share.
func likeness(a, b []string, sameTarget bool) int {
	shared := 0
	for i, part := range a {
		if isAction := i == len(a)-1; slices.Contains(b, part) && (sameTarget || !isAction) {
			shared++
		}
	}
	if parts := max(len(a), len(b)); 2*shared >= parts {
		return 100 * shared / parts
	}
	if len(a) == 1 && len(b) == 1 {
		return 1 // neither has a test: the catch-all got another target
	}
	return 0
}

// maxComparisons bounds the pairs of rules tried in one gap.
const maxComparisons = 1 << 18

// similarRules pairs rules in order so that their total similarity is greatest.
// In a gap too large for that it pairs similar rules at the same offset.
func similarRules(old, new []*model.Rule, similarity func(a, b *model.Rule) int) []anchor {
	var anchors []anchor
	if len(old) > maxComparisons/max(len(new), 1) {
		for i := range min(len(old), len(new)) {
			if similarity(old[i], new[i]) > 0 {
				anchors = append(anchors, anchor{i, i})
			}
		}
		return anchors
	}
	// best[i][j] is the greatest total for old[i:] and new[j:].
	best := make([][]int, len(old)+1)
	best[len(old)] = make([]int, len(new)+1)
	for i := range slices.Backward(old) {
		best[i] = make([]int, len(new)+1)
		for j := range slices.Backward(new) {
			best[i][j] = max(best[i+1][j], best[i][j+1], best[i+1][j+1]+similarity(old[i], new[j]))
		}
	}
	for i, j := 0, 0; i < len(old) && j < len(new); {
		switch score := similarity(old[i], new[j]); {
		case score > 0 && best[i][j] == best[i+1][j+1]+score:
			anchors = append(anchors, anchor{i, j})
			i, j = i+1, j+1
		case best[i][j] == best[i+1][j]:
			i++
		default:
			j++
		}
	}
	return anchors
}
