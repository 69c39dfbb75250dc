// Package netfilter holds what iptables and nftables have in common: the properties of a
// packet that they test, and the limits, logs, sets and translations that they apply. Both
// readers build their rules from it, so that the same thing has the same name in either.
package netfilter

import (
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A Property is a number that rules read from a packet, perhaps shifted and masked.
type Property struct {
	Name  string // the same in all formats
	Width int
	// Present holds for the packets that have the property.
	Present model.Expr
	Sees    model.FieldSet
	// Reads is the store that the property is in, if any. Sees then has the field Stored.
	Reads model.Store

	source source
	// If derived is set, the value is (source >> shift) & mask ^ flip. A negative shift is to the left.
	derived    bool
	shift      int
	mask, flip model.Value
}

// A source says for which packets a number has certain values.
type source interface {
	in(ranges []model.Range) model.Expr // the ranges ascend, and lie within the width
	fits(p model.Pattern) model.Expr
}

// In returns the test that the property lies in one of the ranges. It says nothing of Present.
func (p Property) In(ranges ...model.Range) model.Expr {
	own := slices.Clone(ranges)
	if len(own) != 1 || own[0].Lo.Compare(own[0].Hi) > 0 || own[0].Hi.Len() > p.Width {
		own = model.Clip(model.Range{Hi: model.Ones(p.Width)}, model.Merge(own))
	}
	if !p.derived {
		return p.source.in(own)
	}
	return byBlocks(own, p.Width, p.Fits)
}

// Is returns the test that the property has one value.
func (p Property) Is(n uint64) model.Expr { return p.In(model.Span(n, n)) }

// Fits returns the test property&mask == bits.
func (p Property) Fits(want model.Pattern) model.Expr {
	want.Mask = want.Mask.And(model.Ones(p.Width))
	if !want.Bits.AndNot(want.Mask).IsZero() {
		return model.Never
	}
	if p.derived {
		bits := want.Bits.Xor(p.flip).And(want.Mask)
		if !bits.AndNot(p.mask).IsZero() {
			return model.Never
		}
		want = model.Pattern{Bits: right(bits, -p.shift), Mask: right(want.Mask.And(p.mask), -p.shift)}
	}
	if want.Mask.IsZero() {
		return model.Always
	}
	return p.source.fits(want)
}

func byBlocks(ranges []model.Range, width int, fits func(model.Pattern) model.Expr) model.Expr {
	var options []model.Expr
	for _, r := range ranges {
		for block, free := range r.Blocks() {
			options = append(options, fits(model.Pattern{Bits: block.Lo, Mask: model.Ones(width).AndNot(model.Ones(free))}))
		}
	}
	return model.Or(options...)
}

func right(v model.Value, n int) model.Value {
	if n < 0 {
		return v.Left(-n)
	}
	return v.Right(n)
}

func (p Property) asDerived() Property {
	if !p.derived {
		p.derived, p.mask = true, model.Ones(p.Width)
	}
	return p
}

// Bitwise returns the property p&mask ^ flip.
func (p Property) Bitwise(mask, flip model.Value) Property {
	all := model.Ones(p.Width)
	mask, flip = mask.And(all), flip.And(all)
	if mask == all && flip.IsZero() {
		return p
	}
	p = p.asDerived()
	p.mask, p.flip = p.mask.And(mask), p.flip.And(mask).Xor(flip)
	return p
}

// Shifted returns the property shifted right by n bits, or left if n is negative, and cut to a width.
func (p Property) Shifted(n, width int) Property {
	p = p.asDerived()
	p.Width, p.shift = width, p.shift+n
	p.mask, p.flip = right(p.mask, n).And(model.Ones(width)), right(p.flip, n).And(model.Ones(width))
	return p
}

// Word spells the property with what was done to it.
func (p Property) Word() string {
	word := p.Name
	if p.derived && p.shift != 0 {
		word += fmt.Sprintf("-shift%+d", p.shift)
	}
	if p.derived && p.mask != model.Ones(p.Width) {
		word += "/" + Hex(p.mask)
	}
	if !p.flip.IsZero() {
		word += "+xor+" + Hex(p.flip)
	}
	return word
}

// Hex spells a value in hexadecimal.
func Hex(v model.Value) string {
	if v.Hi == 0 {
		return fmt.Sprintf("%#x", v.Lo)
	}
	return fmt.Sprintf("%#x%016x", v.Hi, v.Lo)
}

// Field returns the model's field behind the property, and whether the property is that field without a shift or mask.
func (p Property) Field() (model.Field, bool) {
	f, ok := p.source.(field)
	return model.Field(f), ok && !p.derived
}

// CopyTo returns the writes that put the property into a field. It fails unless the property comes, unshifted, from a
// field of the same kind; see [model.Field.Like].
func (p Property) CopyTo(to model.Field) ([]model.Write, bool) {
	from, ok := p.source.(field)
	p = p.asDerived()
	if !ok || p.shift != 0 || model.Field(from).Like() != to.Like() {
		return nil, false
	}
	return []model.Write{
		{To: to, From: model.Field(from), Mask: p.mask, Flip: p.flip},
		model.SetBits(to, p.flip, model.Ones(to.Width()).AndNot(p.mask)),
	}, true
}

// When returns the property for the packets that also pass a test.
func (p Property) When(present model.Expr) Property {
	p.Present = model.And(present, p.Present)
	return p
}
