package model

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
)

// A Write sets the bits of the field To that are in Mask. It copies them from the same places in its source, and inverts
// the bits that are set in Flip. The source is the field From or an unknown value. Without either, the source is zero.
type Write struct {
	To         Field
	Mask, Flip Value
	From       Field // or NoField
	Unknown    *Question
	// Decrement subtracts 1 from the source, stopping at zero. It is for a whole TTL only.
	Decrement bool
}

// Set returns the write of a value to a whole field.
func Set(f Field, v Value) Write { return SetBits(f, v, Ones(f.Width())) }

// SetBits returns the write of a value to some bits of a field.
func SetBits(f Field, v, mask Value) Write {
	return Write{To: f, Mask: mask, Flip: v.And(mask), From: NoField}
}

// copyField returns the write that copies a whole field to another field of the same kind; see [Field.Like].
func copyField(to, from Field) Write { return Write{To: to, Mask: Ones(to.Width()), From: from} }

// RoutingByMark returns the write that records the mark by which a packet is routed.
func RoutingByMark() Write { return copyField(RouteMark, Mark) }

// SetUnknown returns the write of a value that only the running system knows, within c.Values.
func SetUnknown(f Field, c *Condition) Write {
	return Write{To: f, Mask: Ones(f.Width()), From: NoField, Unknown: &Question{Condition: c}}
}

// IsConstant reports whether the write has no source.
func (w Write) IsConstant() bool { return w.From == NoField && w.Unknown == nil }

// WholeValue returns the value that the write gives its whole field, if that is always the same.
func (w Write) WholeValue() (value Range, isFixed bool) {
	return Range{w.Flip, w.Flip}, w.IsConstant() && w.Mask == Ones(w.To.Width())
}

// source names the write's source. It is empty for a constant.
func (w Write) source(spell func(Question) string) string {
	switch {
	case w.Unknown != nil:
		return spell(*w.Unknown)
	case w.Decrement:
		return w.From.Name() + "-1"
	case w.From != NoField:
		return w.From.Name()
	}
	return ""
}

// A Rewrite makes its writes all at once. The zero Rewrite changes nothing.
type Rewrite struct {
	// writes are in order of field and source, do not overlap, and each changes something.
	writes []Write
	word   string
}

// NewRewrite returns the rewrite that makes the given writes, which must not overlap.
func NewRewrite(writes ...Write) Rewrite {
	var r Rewrite
	writes = slices.Clone(writes)
	order := func(a, b Write) int {
		return cmp.Or(cmp.Compare(a.To, b.To), cmp.Compare(a.source(Question.Word), b.source(Question.Word)))
	}
	slices.SortFunc(writes, order)
	for _, w := range writes {
		w.Flip = w.Flip.And(w.Mask)
		if w.From == w.To && !w.Decrement {
			w.Mask = w.Flip
		}
		if last := len(r.writes) - 1; last >= 0 && order(r.writes[last], w) == 0 {
			r.writes[last].Mask, r.writes[last].Flip = r.writes[last].Mask.Or(w.Mask), r.writes[last].Flip.Or(w.Flip)
		} else if !w.Mask.IsZero() {
			r.writes = append(r.writes, w)
		}
	}
	var words []string
	for _, w := range r.writes {
		words = append(words, w.To.Word()+"="+w.spell(Question.Word))
	}
	// Unknown values that depend on each other nest, and their words could double at each step.
	const longest = 200
	r.word = strings.Join(words, ",")
	if len(r.word) > longest {
		r.word = fmt.Sprintf("%x", sha256.Sum256([]byte(r.word)))
	}
	return r
}

// spell writes value/mask for a constant, and otherwise source/mask, with +flip if bits are flipped.
func (w Write) spell(unknown func(Question) string) string {
	text, free := w.source(unknown), Ones(w.To.Width()).AndNot(w.Mask)
	if w.IsConstant() {
		text = w.To.Spell(w.Flip)
	}
	if w.To.IsAddress() && !free.IsZero() && free == Ones(free.Len()) {
		text += fmt.Sprintf("/%d", w.To.Width()-free.Len())
	} else if !free.IsZero() {
		text += "/" + w.To.Spell(w.Mask)
	}
	if !w.IsConstant() && !w.Flip.IsZero() {
		text += "+xor+" + w.To.Spell(w.Flip)
	}
	return text
}

// Word spells r as one word, equal for equal rewrites. Finding ids depend on it.
func (r Rewrite) Word() string { return r.word }

// IsZero reports whether r changes nothing.
func (r Rewrite) IsZero() bool { return len(r.writes) == 0 }

// Writes returns r's writes. Do not modify the slice.
func (r Rewrite) Writes() []Write { return r.writes }

// Changes returns what r writes, for people, by the field's name.
func (r Rewrite) Changes() map[string]string {
	if r.IsZero() {
		return nil
	}
	changes := map[string]string{}
	for _, w := range r.writes {
		text := strings.ReplaceAll(w.spell(func(q Question) string { return q.Text }), "+xor+", " xor ")
		changes[w.To.Name()] = strings.TrimPrefix(changes[w.To.Name()]+", "+text, ", ")
	}
	return changes
}

// Phrase describes r to people.
func (r Rewrite) Phrase() string {
	var parts []string
	changes := r.Changes()
	for f := range r.Written().All() {
		parts = append(parts, f.Name()+"="+changes[f.Name()])
	}
	return strings.Join(parts, " ")
}

// Written returns the fields that r changes.
func (r Rewrite) Written() (written FieldSet) {
	for _, w := range r.writes {
		written |= Fields(w.To)
	}
	return written
}

// Sees returns the fields that r's new values depend on.
func (r Rewrite) Sees() (seen FieldSet) {
	for _, w := range r.writes {
		if w.Unknown != nil {
			seen |= w.Unknown.Sees | w.Unknown.Given.Sees()
		} else if w.From != NoField {
			seen |= Fields(w.From)
		}
	}
	return seen
}

// Only returns r's writes to the given fields.
func (r Rewrite) Only(kept FieldSet) Rewrite {
	if r.Written()&^kept == 0 {
		return r
	}
	return NewRewrite(slices.DeleteFunc(slices.Clone(r.writes), func(w Write) bool { return !kept.Has(w.To) })...)
}

// origins tells where the given bits of a field come from after r. The bits that r leaves alone come from the field home.
func (r Rewrite) origins(f Field, mask Value, home Field) []Write {
	var parts []Write
	for _, w := range r.writes {
		w.Mask = w.Mask.And(mask)
		if w.To == f && !w.Mask.IsZero() {
			parts, mask = append(parts, w), mask.AndNot(w.Mask)
		}
	}
	if !mask.IsZero() {
		parts = append(parts, Write{To: f, Mask: mask, From: home})
	}
	return parts
}

// Then returns the rewrite that does r and then next.
func (r Rewrite) Then(next Rewrite) Rewrite {
	if r.IsZero() {
		return next
	} else if next.IsZero() {
		return r
	}
	var writes []Write
	var covered [FieldCount]Value
	for _, w := range next.writes {
		covered[w.To] = covered[w.To].Or(w.Mask)
		if w.Unknown != nil {
			q := w.Unknown.Behind(r, nil)
			w.Unknown = &q
		}
		if w.From == NoField {
			writes = append(writes, w)
			continue
		}
		for _, origin := range r.origins(w.From, w.Mask, w.From) {
			origin.To, origin.Flip = w.To, origin.Flip.Xor(w.Flip)
			if w.Decrement && origin.IsConstant() {
				origin.Flip = decremented(origin.Flip)
			} else if w.Decrement && origin.Unknown == nil {
				origin.Decrement = true
			}
			writes = append(writes, origin)
		}
	}
	for _, w := range r.writes {
		w.Mask = w.Mask.AndNot(covered[w.To])
		writes = append(writes, w)
	}
	return NewRewrite(writes...)
}

func decremented(v Value) Value { return Number(max(v.Lo, 1) - 1) }

// Apply returns a packet's fields after the rewrite. answer gives the unknown values.
func (r Rewrite) Apply(before *[FieldCount]Value, answer func(Question) Value) [FieldCount]Value {
	after := *before
	for _, w := range r.writes {
		var source Value
		switch {
		case w.Unknown != nil:
			source = answer(*w.Unknown)
		case w.Decrement:
			source = decremented(before[w.From])
		case w.From != NoField:
			source = before[w.From]
		}
		after[w.To] = after[w.To].AndNot(w.Mask).Or(source.Xor(w.Flip).And(w.Mask))
	}
	return after
}

// For returns r with the values that it has for a packet, as far as they follow from the known fields.
func (r Rewrite) For(values *[FieldCount]Value, known FieldSet) Rewrite {
	var writes []Write
	for f := range r.Written().All() {
		for _, w := range r.origins(f, Ones(f.Width()), home(f)) {
			if w.From != NoField && known.Has(w.From) {
				w = SetBits(f, values[w.From].Xor(w.Flip), w.Mask)
			}
			writes = append(writes, w)
		}
	}
	return NewRewrite(writes...).Lasting()
}

// Lasting are the fields whose new values are part of a packet's fate.
var Lasting = Headers | Fields(Hook, State, Mark, TTL, ConnMark, RouteMark)

// home returns the field whose value on arrival ends up in f if no rule writes f.
func home(f Field) Field {
	if f == RouteMark {
		return Mark
	}
	return f
}

// Lasting returns the part of r that belongs to a packet's fate. It keeps what the rules did, and drops what every host does anyway.
func (r Rewrite) Lasting() Rewrite {
	var writes []Write
	for _, w := range r.writes {
		if w.From == home(w.To) {
			w.Mask = w.Flip.And(w.Mask)
		}
		if Lasting.Has(w.To) && (w.To != State || w.Flip.Lo == Untracked) && !w.Mask.IsZero() {
			writes = append(writes, w)
		}
	}
	return NewRewrite(writes...)
}

// Agrees tells for which packets two lasting rewrites have the same result. Bits from two
// different fields or unknown values count as different, though they may be equal by chance.
func (r Rewrite) Agrees(other Rewrite) Expr {
	var all All
	for f := range (r.Written() | other.Written()).All() {
		for _, own := range r.origins(f, Ones(f.Width()), home(f)) {
			for _, b := range other.origins(f, own.Mask, home(f)) {
				a, differing := own, own.Flip.Xor(b.Flip).And(b.Mask)
				switch {
				case a.source(Question.Word) == b.source(Question.Word) && differing.IsZero():
				case a.IsConstant() && b.From != NoField && f != TTL, b.IsConstant() && a.From != NoField && f != TTL:
					all = append(all, Fits(max(a.From, b.From), differing, b.Mask))
				default:
					return Never
				}
			}
		}
	}
	return all
}

// These are what people are told of the source that masquerading gives a packet, and of the destination that a redirect gives it.
const (
	OutputAddress = "the address of the output interface"
	InputAddress  = "the address of the input interface"
)
