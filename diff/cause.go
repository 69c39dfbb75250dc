package diff

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

func (b *blame) record(cause Cause, packets fdd.Node) {
	if packets != fdd.Empty {
		b.found[cause] = append(b.found[cause], packets)
	}
}

// accuse names the line behind the packets that part at an item: an element of one of its sets if possible, or else its own.
func (b *blame) accuse(item align.Item, h herd) {
	if item.Edit == align.Kept || h.packets == fdd.Empty {
		b.unexplained = append(b.unexplained, h.packets)
		return
	}
	if item.Edit == align.Edited {
		old, new := item.Old.Members(), item.New.Members()
		for i := 0; len(old) == len(new) && i < len(new); i++ {
			if !old[i].Same(new[i]) {
				h.packets = b.accuseElements(old[i], new[i], h)
			}
		}
	}
	b.record(b.causeOf(item), h.packets)
}

// accuseElements blames the elements that came or went for the packets whose membership changed. It returns the other packets.
func (b *blame) accuseElements(old, new *model.Member, h herd) fdd.Node {
	space := b.space
	was, is := b.compiler.Seen(h.old, space.Set(old)), b.compiler.Seen(h.new, space.Set(new))
	left := space.And(h.packets, space.Or(space.Minus(was, is), space.Minus(is, was)))
	// All the edits make one diagram. To take the packets of each from the rest in turn would take quadratic time.
	edits := align.Elements(old, new)
	claims := make([]fdd.Rule, len(edits))
	for i, edit := range edits {
		pending, elements := h.new, edit.Added
		if len(elements) == 0 {
			pending, elements = h.old, edit.Removed
		}
		claims[i] = fdd.Rule{Match: b.compiler.Seen(pending, space.Set(model.Or(elements...))), Then: fdd.Leaf(fdd.Label(i))}
	}
	byEdit := space.Only(left, space.FirstMatch(packets.Nobody, claims...), packets.Nobody)
	for _, part := range space.Parts(byEdit) {
		b.record(causeBetween(edits[part.Label].Old, edits[part.Label].New), part.Set)
	}
	return space.Minus(h.packets, space.Where(byEdit, func(l fdd.Label) bool { return l != packets.Nobody.Label() }))
}

func (c *comparison) causeOf(item align.Item) Cause {
	old, new := item.Lines()
	if item.Edit == align.Moved {
		return Cause{Moved, lineOf(new), lineOf(old)}
	}
	if slices.ContainsFunc([]*model.Rule{item.Old, item.New}, func(r *model.Rule) bool { return r != nil && len(r.Uses) > 0 }) {
		if c.usedLines == nil {
			c.usedLines = align.NewLines(c.alignments, c.old.Code, c.new.Code)
		}
		if before, after := c.usedLines.Behind(item); before.Line+after.Line > 0 {
			old, new = before, after
		}
	}
	return causeBetween(old, new)
}

// causeBetween returns the edit that turns one line into another. Either may be no line.
func causeBetween(old, new model.Source) Cause {
	switch {
	case old.Line == 0:
		return Cause{Edit: Added, Line: lineOf(new)}
	case new.Line == 0:
		return Cause{Edit: Removed, Line: lineOf(old)}
	}
	return Cause{Edited, lineOf(new), lineOf(old)}
}

func policyCause(p *align.Pair) Cause {
	cause := Cause{Edit: Policy, Line: lineOf(p.PolicyLine())}
	if p.New.Source.Line != 0 {
		cause.Before = lineOf(p.Old.Source)
	}
	return cause
}

func lineOf(s model.Source) Line { return Line{s.File, s.Line, s.Text} }
