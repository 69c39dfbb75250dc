package netfilter

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

type field model.Field

// Field returns a field of the model as a property that every packet has.
func Field(f model.Field) Property {
	return Property{Name: f.Name(), Width: f.Width(), Present: model.Always, Sees: model.Fields(f), source: field(f)}
}

func (f field) in(ranges []model.Range) model.Expr {
	if len(ranges) == 0 {
		return model.Never
	}
	return model.Within(model.Field(f), ranges...)
}

func (f field) fits(p model.Pattern) model.Expr {
	// A mask would cut the field in two, and reports could then no longer name ICMP messages.
	if model.Field(f) == model.ICMP {
		if ranges, few := enumerate(p, model.ICMP.Width(), 8); few {
			return f.in(ranges)
		}
	}
	// The values of this field end with NoMAC, so it cannot be cut into bits at all.
	if model.Field(f) == model.MAC {
		if ranges, few := enumerate(p, 48, 8); few {
			return f.in(ranges)
		}
		return Variant(&model.Condition{Name: "mac-bits", Text: "ether saddr", Sees: model.Fields(model.MAC)}, Hex(p.Bits)+"/"+Hex(p.Mask))
	}
	return model.Fits(model.Field(f), p.Bits, p.Mask)
}

// enumerate returns the values that fit a pattern, unless they are more than 2^most ranges.
func enumerate(p model.Pattern, width, most int) ([]model.Range, bool) {
	free := model.Ones(width).AndNot(p.Mask)
	if free == model.Ones(free.Len()) {
		return []model.Range{model.Block(p.Bits, free.Len())}, true
	}
	low := bits.TrailingZeros64(^free.Lo)
	holes := free.Lo &^ (1<<low - 1)
	if width > 64 || bits.OnesCount64(holes) > most {
		return nil, false
	}
	var ranges []model.Range
	for choice := uint64(0); ; {
		ranges = append(ranges, model.Block(model.Number(p.Bits.Lo|choice), low))
		choice = (choice - holes) & holes // the next subset of the holes
		if choice == 0 {
			return ranges, true
		}
	}
}

// A measure is a number that the model has no field for. If it has up to 64 bits it is a quantity. For a wider number, and
// for a mask with many holes, each comparison is a yes/no condition of its own.
type measure struct {
	*model.Condition
	width int
}

// Measure returns the property that a condition stands for. It fills in the condition's Values if they are zero.
func Measure(c *model.Condition, width int) Property {
	if c.Values == (model.Range{}) {
		c.Values.Hi = model.Ones(width)
	}
	kind, _, _ := cutKind(c.Name)
	if list := names.Quantities[kind]; list != nil {
		c.Values, c.Spell = model.Span(0, uint64(len(list)-1)), func(v model.Value) string { return list[v.Lo] }
	}
	p := Property{Name: c.Name, Width: width, Present: model.Always, Sees: c.Sees, Reads: c.Reads, source: measure{c, width}}
	if !c.Reads.IsNone() {
		p.Sees |= model.Fields(model.Stored)
	}
	return p
}

func (m measure) in(ranges []model.Range) model.Expr {
	ranges = model.Clip(m.Values, ranges)
	switch {
	case len(ranges) == 0:
		return model.Never
	case ranges[0] == m.Values:
		return model.Always
	case m.width <= 64:
		return model.Reading{Of: m.Condition, Ranges: ranges}
	}
	var options []model.Expr
	for _, r := range ranges {
		text := m.spell(r.Lo)
		if r.Lo != r.Hi {
			text += "-" + m.spell(r.Hi)
		}
		options = append(options, Variant(m.Condition, text))
	}
	return model.Or(options...)
}

func (m measure) spell(v model.Value) string {
	if m.Spell != nil {
		return m.Spell(v)
	}
	return Hex(v)
}

func (m measure) fits(p model.Pattern) model.Expr {
	if ranges, few := enumerate(p, m.width, 5); few {
		return m.in(model.Merge(ranges))
	}
	return Variant(m.Condition, Hex(p.Bits)+"/"+Hex(p.Mask))
}

// Variant returns the yes/no condition that c's property has a certain value. The value is known only by its spelling.
func Variant(c *model.Condition, value string) *model.Condition {
	variant := *c
	variant.Name, variant.Text = c.Name+",is="+model.Escape(value, ""), c.Text+" "+value
	if _, _, hasArguments := cutKind(c.Name); !hasArguments {
		variant.Name = c.Name + ":" + model.Escape(value, "")
	}
	if c.Meaning != "" {
		variant.Meaning = c.Meaning + " is " + value
	}
	variant.Values, variant.Spell, variant.Fact, variant.Anonymous = model.Range{}, nil, nil, ""
	variant.Ordinary, variant.Limit = nil, nil
	return &variant
}

// A Case is one value of a property, with the packets that have it.
type Case struct {
	Value uint64
	When  model.Expr
}

type cases []Case

// Cases returns a property with few values. The cases must not overlap.
func Cases(name string, width int, all ...Case) Property {
	p := Property{Name: name, Width: width, Present: model.Always, source: cases(all)}
	for _, c := range all {
		p.Sees |= model.Sees(c.When)
	}
	return p
}

// Constant returns the property that has one value for all packets.
func Constant(n uint64, width int) Property {
	return Cases(strconv.FormatUint(n, 10), width, Case{n, model.Always})
}

func (all cases) where(keep func(model.Value) bool) model.Expr {
	var options []model.Expr
	for _, c := range all {
		if keep(model.Number(c.Value)) {
			options = append(options, c.When)
		}
	}
	return model.Or(options...)
}

func (all cases) in(ranges []model.Range) model.Expr {
	return all.where(func(v model.Value) bool {
		return slices.ContainsFunc(ranges, func(r model.Range) bool { return r.Contains(v) })
	})
}

func (all cases) fits(p model.Pattern) model.Expr {
	return all.where(func(v model.Value) bool { return v.And(p.Mask) == p.Bits })
}

// flags has a test for each bit, lowest first.
type flags []model.Expr

func (all flags) in(ranges []model.Range) model.Expr { return byBlocks(ranges, len(all), all.fits) }

func (all flags) fits(p model.Pattern) model.Expr {
	var tests []model.Expr
	for i, test := range all {
		if p.Mask.Bit(i) {
			tests = append(tests, model.NegatedIf(!p.Bits.Bit(i), test))
		}
	}
	return model.And(tests...)
}

// either is one property for some packets, and another for the rest.
type either struct {
	when            model.Expr
	then, otherwise Property
}

// Either returns a property that equals then for the packets for which when holds, and equals otherwise for the rest.
func Either(when model.Expr, then, otherwise Property) Property {
	return Property{
		Name: then.Name, Width: then.Width, Present: model.Always,
		Sees: then.Sees | otherwise.Sees, Reads: cmp.Or(then.Reads, otherwise.Reads), source: either{when, then, otherwise},
	}
}

func (e either) choose(test func(Property) model.Expr) model.Expr {
	return model.Or(model.And(e.when, test(e.then)), model.And(model.NegatedIf(true, e.when), test(e.otherwise)))
}

func (e either) in(ranges []model.Range) model.Expr {
	return e.choose(func(p Property) model.Expr { return p.In(ranges...) })
}

func (e either) fits(want model.Pattern) model.Expr {
	return e.choose(func(p Property) model.Expr { return p.Fits(want) })
}

// joined is the concatenation of two properties' bits.
type joined struct {
	high, low Property
}

// Join returns the property whose upper bits are high, and whose lower bits are low.
func Join(high, low Property) Property {
	return Property{
		Name: low.Name, Width: high.Width + low.Width, Present: model.Always, Sees: high.Sees | low.Sees, Reads: cmp.Or(high.Reads, low.Reads),
		source: joined{high, low},
	}
}

func (j joined) in(ranges []model.Range) model.Expr {
	return byBlocks(ranges, j.high.Width+j.low.Width, j.fits)
}

func (j joined) fits(p model.Pattern) model.Expr {
	below := model.Ones(j.low.Width)
	return model.And(
		j.high.Fits(model.Pattern{Bits: p.Bits.Right(j.low.Width), Mask: p.Mask.Right(j.low.Width)}),
		j.low.Fits(model.Pattern{Bits: p.Bits.And(below), Mask: p.Mask.And(below)}))
}

// sparse is a property that never has some values.
type sparse struct {
	Property
	never []model.Range
}

// Without returns the property with the knowledge that it never has the given values. The values must ascend.
func (p Property) Without(values ...uint64) Property {
	without := p
	without.source = sparse{p, model.Is(0, values...).Ranges}
	return without
}

func (s sparse) in(ranges []model.Range) model.Expr {
	var possible []model.Range
	for _, gap := range model.Gaps(model.Range{Hi: model.Ones(s.Width)}, s.never) {
		possible = append(possible, model.Clip(gap, ranges)...)
	}
	return s.In(possible...)
}

func (s sparse) fits(p model.Pattern) model.Expr { return s.Fits(p) }
