package scope

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A box holds the packets whose limited fields each lie in some ranges. The zero box holds all packets.
type box struct {
	limited model.FieldSet
	ranges  [model.FieldCount][]model.Range // ascending, and not touching
}

func (b *box) isEmpty() bool {
	for f := range b.limited.All() {
		if len(b.ranges[f]) == 0 {
			return true
		}
	}
	return false
}

// narrow leaves only the packets that are in another box too.
func (b *box) narrow(other *box) {
	for f := range other.limited.All() {
		if b.limited.Has(f) {
			b.ranges[f] = without(f, b.ranges[f], model.Gaps(f.Domain(), other.ranges[f]))
		} else {
			b.ranges[f] = other.ranges[f]
		}
	}
	b.limited |= other.limited
}

// without returns the values of a field that are in a but not in b.
func without(f model.Field, a, b []model.Range) []model.Range {
	return model.Gaps(f.Domain(), model.Merge(append(model.Gaps(f.Domain(), a), b...)))
}

// A hull grows to hold each box that is added. The zero hull is empty.
type hull struct {
	box
	count int
}

func (h *hull) add(b *box) {
	if b.isEmpty() {
		return
	}
	h.count++
	if h.count == 1 {
		h.limited = b.limited
	}
	h.limited &= b.limited
	for f := range h.limited.All() {
		h.ranges[f] = append(h.ranges[f], b.ranges[f]...)
	}
}

func (h *hull) finish() *box {
	b := &box{limited: h.limited}
	if h.count == 0 {
		b.limited = model.Fields(model.Hook)
	}
	for f := range h.limited.All() {
		b.ranges[f] = model.Merge(h.ranges[f])
	}
	return b
}

func (b *box) expr() model.Expr {
	var all model.All
	for f := range b.limited.All() {
		all = append(all, model.Within(f, b.ranges[f]...))
	}
	return all
}

// around returns a box that holds all packets for which one of the expressions can hold.
func around(options ...model.Expr) *box {
	if len(options) != 1 {
		var h hull
		for _, e := range options {
			h.add(around(e))
		}
		return h.finish()
	}
	b := &box{}
	switch e := options[0].(type) {
	case model.In:
		b.limited, b.ranges[e.Field] = model.Fields(e.Field), model.Clip(e.Field.Domain(), model.Merge(slices.Clone(e.Ranges)))
	case model.All:
		for _, part := range e {
			b.narrow(around(part))
		}
	case model.Any:
		return around(e...)
	}
	return b
}

// guards calls visit for each test that a packet must pass before a rule does anything to it. It stops, and returns false,
// as soon as visit returns false.
func guards(r *model.Rule, visit func(model.Expr) bool) bool {
	_, plain := r.Plain()
	for _, step := range r.Steps {
		test, ok := step.(model.Test)
		if !ok || !plain && test.HasEffect() {
			break
		} else if !visit(test.Expr) {
			return false
		}
	}
	return true
}

// aroundRule returns a box that holds all packets that a rule does anything to.
func aroundRule(r *model.Rule) *box {
	var all model.All
	guards(r, func(e model.Expr) bool {
		all = append(all, e)
		return true
	})
	return around(all)
}

// aroundDifference returns a box that holds all packets for which two versions of a set's test differ.
func aroundDifference(old, new model.Expr) *box {
	switch old := old.(type) {
	case model.In:
		if new, ok := new.(model.In); ok && new.Field == old.Field {
			f := old.Field
			b, other := around(old), around(new)
			gone, come := withoutCommon(b.ranges[f], other.ranges[f], func(x, y model.Range) bool { return x == y })
			b.ranges[f] = model.Merge(append(without(f, gone, come), without(f, come, gone)...))
			return b
		}
	case model.All:
		if new, ok := new.(model.All); ok {
			if gone, come := withoutCommon(old, new, model.Alike); len(gone) == 1 && len(come) == 1 {
				return aroundDifference(gone[0], come[0])
			}
		}
	case model.Any:
		if new, ok := new.(model.Any); ok {
			gone, come := withoutCommon(old, new, model.Alike)
			if len(gone) == 1 && len(come) == 1 {
				return aroundDifference(gone[0], come[0])
			}
			return around(slices.Concat(gone, come)...)
		}
	}
	return around(old, new)
}

// withoutCommon trims the common prefix and the common suffix of two lists.
func withoutCommon[T any](a, b []T, alike func(x, y T) bool) (restA, restB []T) {
	for len(a) > 0 && len(b) > 0 && alike(a[0], b[0]) {
		a, b = a[1:], b[1:]
	}
	for len(a) > 0 && len(b) > 0 && alike(a[len(a)-1], b[len(b)-1]) {
		a, b = a[:len(a)-1], b[:len(b)-1]
	}
	return a, b
}

// allows reports whether a test may give an answer for some packet in the box. If in doubt, it says yes.
func (b *box) allows(e model.Expr, answer bool) bool {
	allows := func(e model.Expr) bool { return b.allows(e, answer) }
	switch e := e.(type) {
	case model.In:
		if !b.limited.Has(e.Field) {
			return true
		}
		own := b.ranges[e.Field]
		for _, r := range e.Ranges {
			if answer && model.Overlaps(own, r) {
				return true
			} else if !answer && r.Contains(own[0].Lo) && r.Contains(own[len(own)-1].Hi) {
				return false
			}
		}
		return !answer
	case model.All:
		return each(answer, e, allows)
	case model.Any:
		return each(!answer, e, allows)
	case model.Not:
		return b.allows(e.Expr, !answer)
	case *model.Member:
		// A vast set takes longer to go through, for each box, than to compile trimmed.
		const mostElements = 1000
		return len(e.Elements) > mostElements || b.allows(e.Expr, answer)
	}
	return true
}

// trim leaves out of a test the ranges and options that no packet in the box fits.
func (b *box) trim(e model.Expr) model.Expr {
	var operands []model.Expr
	switch e := e.(type) {
	case model.In:
		if b.limited.Has(e.Field) {
			var ranges []model.Range
			for _, r := range e.Ranges {
				if model.Overlaps(b.ranges[e.Field], r) {
					ranges = append(ranges, r)
				}
			}
			return model.Within(e.Field, ranges...)
		}
	case model.All:
		for _, part := range e {
			operands = append(operands, b.trim(part))
		}
		return model.All(operands)
	case model.Any:
		for _, option := range e {
			if b.allows(option, true) {
				operands = append(operands, b.trim(option))
			}
		}
		return model.Any(operands)
	case model.Not:
		return model.Not{Expr: b.trim(e.Expr)}
	}
	return e
}

// each reports whether all operands pass or, if all is false, whether any operand passes.
func each(all bool, operands []model.Expr, passes func(model.Expr) bool) bool {
	for _, e := range operands {
		if passes(e) != all {
			return !all
		}
	}
	return all
}

func (b *box) meets(r *model.Rule) bool {
	return guards(r, func(e model.Expr) bool { return b.allows(e, true) })
}
