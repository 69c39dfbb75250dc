package align

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A ruleKey is equal for two rules that are the same rule.
type ruleKey struct {
	id     string
	target *model.Chain // the new version of the target, if it has a new version
	// An anonymous target is known by its kind alone.
	anonymous string
}

func (a *Alignment) key(r *model.Rule) ruleKey {
	if r.Target == nil {
		return ruleKey{id: r.Key()}
	} else if r.Target.Anonymous {
		kind := "called "
		if r.Target.Inline {
			kind = "inline "
		}
		return ruleKey{id: r.Key(), anonymous: kind + r.Target.Name}
	}
	return ruleKey{id: r.Key(), target: cmp.Or(a.partners[r.Target], r.Target)}
}

func (a *Alignment) partsOf(r *model.Rule) []string {
	if a.parts[r] == nil {
		a.parts[r] = r.Parts()
	}
	return a.parts[r]
}

// callAlike reports whether two rules call the two versions of the same chain, or both call no chain.
func (a *Alignment) callAlike(old, new *model.Rule) bool {
	x, y := a.key(old), a.key(new)
	return x.target == y.target && x.anonymous == y.anonymous
}

// alignRules makes the items of two chains. The anchors, a common subsequence of the chains, are kept rules. Of the rest,
// equal rules were moved, similar rules in the same gap were edited, and the others were added or removed.
func (a *Alignment) alignRules(old, new []*model.Rule, anchors []anchor) []Item {
	key := a.key
	var come []*model.Rule
	left, next := map[ruleKey][]*model.Rule{}, anchor{}
	for _, at := range append(anchors, anchor{len(old), len(new)}) {
		for _, r := range old[next.old:at.old] {
			left[key(r)] = append(left[key(r)], r)
		}
		come, next = append(come, new[next.new:at.new]...), anchor{at.old + 1, at.new + 1}
	}
	moves := map[*model.Rule]*model.Rule{} // both ways
	for _, r := range come {
		if same := left[key(r)]; len(same) > 0 {
			moves[r], moves[same[0]], left[key(r)] = same[0], r, same[1:]
		}
	}

	return interleave(old, new, anchors, Kept, func(old, new []*model.Rule) []Item {
		similarity := func(x, y *model.Rule) int {
			switch {
			case moves[x] != nil || moves[y] != nil:
				return 0
			case x.Action == model.Traverse || y.Action == model.Traverse:
				if a.callAlike(x, y) {
					return 1
				}
				return 0
			}
			score := 4 * likeness(a.partsOf(x), a.partsOf(y), a.callAlike(x, y), len(old) == 1 && len(new) == 1)
			if score > 0 && sharePackets(x, y) {
				score++ // breaks a tie in favour of a rule that was widened or narrowed
			}
			return score
		}
		return interleave(old, new, similarRules(old, new, similarity), Edited, func(old, new []*model.Rule) []Item {
			// Added rules go first, so that they are named as the cause when a removed rule could be named too.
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

// An anchor pairs an index in the old rules with an index in the new rules.
type anchor struct {
	old, new int
}

// interleave makes an item of each anchor, and calls gap to make the items for the rules between anchors.
func interleave(old, new []*model.Rule, anchors []anchor, edit Edit, gap func(old, new []*model.Rule) []Item) []Item {
	items := make([]Item, 0, len(old)+len(new)-len(anchors))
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

// likeness is 0 for rules that differ in more than one part and more than a third of their parts, and otherwise grows with
// what they share. Where a single rule took the place of another (inPlace), sharing half the parts is enough.
func likeness(a, b []string, sameTarget, inPlace bool) int {
	shared := 0
	for i, part := range a {
		if isAction := i == len(a)-1; slices.Contains(b, part) && (sameTarget || !isAction) {
			shared++
		}
	}
	parts := max(len(a), len(b))
	if slices.Contains(a, unfragmented) && slices.Contains(b, unfragmented) {
		shared, parts = shared-1, parts-1
	}
	if differing := parts - shared; differing <= 1 || 3*differing <= parts || inPlace && 2*differing <= parts {
		return 1 + 100*shared/parts
	}
	return 0
}

// sharePackets reports whether two rules have a value in common in each field that both test against ranges.
func sharePackets(a, b *model.Rule) bool {
	for _, x := range a.Steps {
		for _, y := range b.Steps {
			if own, other := rangesOf(x), rangesOf(y); len(own.Ranges) > 0 && len(other.Ranges) > 0 && own.Field == other.Field &&
				!slices.ContainsFunc(own.Ranges, func(r model.Range) bool { return len(model.Clip(r, other.Ranges)) > 0 }) {
				return false
			}
		}
	}
	return true
}

func rangesOf(step model.Step) model.In {
	test, _ := step.(model.Test)
	in, _ := test.Expr.(model.In)
	return in
}

// unfragmented is the part that comes with every test of a port. Nobody wrote it, so it does not count towards the likeness of two rules.
var unfragmented = (&model.Rule{Steps: []model.Step{model.Test{Expr: model.Unfragmented}}}).Parts()[0]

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
