package scope

import (
	"slices"

	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/model"
)

// Alike tells whether two lists of rules that call no chain do the same to every packet.
type Alike func(old, new []*model.Rule) bool

// OfEdits returns a scope that holds every packet that satisfies where and that the two versions treat differently. The
// rules that an alignment keeps must have the same meters.
func OfEdits(families []uint64, alignments map[uint64]*align.Alignment, where model.Expr, alike Alike) *Scope {
	s := newScope()
	for _, family := range families {
		pairs := alignments[family].Pairs
		var places [][]*model.Rule
		for _, item := range pairs[0].Items {
			places = append(places, rulesOf(item))
		}
		f := &finder{entries: map[*align.Pair]*hull{pairs[0]: {}}, alike: alike, changes: map[*align.Pair][]align.Item{}, shared: map[*model.Rule]bool{}}
		for _, p := range pairs {
			f.sort(p)
		}
		f.course = courseOf(places, func(r *model.Rule) bool { return f.shared[r] }, pairs[0].Old, pairs[0].New)
		f.entries[pairs[0]].add(around(where))
		for _, p := range pairs {
			if f.entries[p] != nil {
				f.search(p, f.entries[p].finish())
			}
		}
		if f.whole.count > maxBoxes {
			f.boxes = []*box{f.whole.finish()}
		}
		s.include(family, f.course, f.boxes)
	}
	return s
}

func rulesOf(item align.Item) []*model.Rule {
	return slices.DeleteFunc([]*model.Rule{item.Old, item.New}, func(r *model.Rule) bool { return r == nil })
}

// A finder collects the boxes around one family's edits.
type finder struct {
	course course
	// changes has the items of each pair that may treat packets differently. shared has the rewriting rules that act without being an edit.
	changes map[*align.Pair][]align.Item
	shared  map[*model.Rule]bool
	// entries holds the packets, as they arrived, that both versions may send to a chain.
	entries map[*align.Pair]*hull
	alike   Alike
	boxes   []*box
	whole   hull
}

func (f *finder) add(b *box) {
	f.whole.add(b)
	if !b.isEmpty() && f.whole.count <= maxBoxes {
		f.boxes = append(f.boxes, b)
	}
}

func (f *finder) search(p *align.Pair, entry *box) {
	// Each box describes packets at a different moment of their way, so each is traced back to the arrival separately.
	within := func(boxes ...*box) *box {
		all := *entry
		for _, b := range boxes {
			all.narrow(f.course.of[p.Old].onArrival(f.course.of[p.New].onArrival(b)))
		}
		return &all
	}
	if p.Old.Policy != p.New.Policy {
		f.add(within())
	}
	for _, item := range f.changes[p] {
		if isOtherRule(item) {
			f.addRules(item, within)
			continue
		}
		if item.Callee != nil && item.Callee.Changed {
			if f.entries[item.Callee] == nil {
				f.entries[item.Callee] = &hull{}
			}
			f.entries[item.Callee].add(within(aroundRule(item.New)))
		}
		olds, news := item.Old.Members(), item.New.Members()
		for i, old := range olds {
			if len(news) != len(olds) {
				f.addRules(item, within)
			} else if !old.Same(news[i]) {
				f.add(within(aroundRule(item.New), aroundDifference(old.Expr, news[i].Expr)))
			}
		}
	}
}

// sort divides the items of a pair into changes and shared rules. A rule whose set or callee was edited is both.
func (f *finder) sort(p *align.Pair) {
	for items := p.Items; len(items) > 0; {
		hunk := items[:hunkLength(items)]
		items = items[len(hunk):]
		matters := hunk[0].Changed() && !f.isHarmless(hunk)
		if matters {
			f.changes[p] = append(f.changes[p], hunk...)
		}
		for _, item := range hunk {
			for _, rule := range [...]*model.Rule{item.Old, item.New} {
				if rule != nil && rule.Written() != 0 && !(matters && isOtherRule(item)) {
					f.shared[rule] = true
				}
			}
		}
	}
}

// isOtherRule reports whether an edit has changed more than the content of a rule's sets or of the chain that it calls.
func isOtherRule(item align.Item) bool {
	isSame := item.InOld && item.InNew && item.Old.Key() == item.New.Key() && (item.Callee != nil || item.Old.Target == nil)
	return item.Edit != align.Kept && !isSame
}

func (f *finder) addRules(item align.Item, within func(...*box) *box) {
	if item.InOld {
		f.add(within(aroundRule(item.Old)))
	}
	if item.InNew {
		f.add(within(aroundRule(item.New)))
	}
}

// hunkLength counts the items at the start that belong to the same edit. A moved rule extends the hunk up to the rule's
// other place, unless the kept rules in between far outnumber the edits. In that case a box around the moved rule is
// cheaper than a diagram of the kept rules.
func hunkLength(items []align.Item) int {
	const slack, keptPerEdit = 16, 4
	if items[0].Edit == align.Kept {
		return 1
	}
	open := map[*model.Rule]bool{}
	length, edits := 1, 0
	for i, item := range items {
		if item.Edit == align.Kept && (len(open) == 0 || i-edits > slack+keptPerEdit*edits) {
			break
		} else if item.Edit != align.Kept {
			edits++
		}
		if item.Edit == align.Moved && open[item.New] {
			delete(open, item.New)
		} else if item.Edit == align.Moved {
			open[item.New] = true
		}
		if len(open) == 0 {
			length = i + 1
		}
	}
	return length
}

// isHarmless reports whether both versions of a hunk do the same, as after sorting, merging or splitting rules.
func (f *finder) isHarmless(hunk []align.Item) bool {
	var old, new []*model.Rule
	for _, item := range hunk {
		if item.InOld {
			old = append(old, item.Old)
		}
		if item.InNew {
			new = append(new, item.New)
		}
	}
	// Chains and sets may be large, and the point of the scope is to avoid compiling most of them.
	// A comparison does not watch who consults a meter, so that alike would not see it.
	isCostly := func(r *model.Rule) bool {
		return r.Target != nil || r.Meters() != nil || r.Source.Line == 0 || slices.ContainsFunc(r.Members(), isLarge)
	}
	return old != nil && new != nil && !slices.ContainsFunc(old, isCostly) && !slices.ContainsFunc(new, isCostly) && f.alike(old, new)
}
