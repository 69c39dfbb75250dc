package model

import "slices"

// An Expr is a yes/no question about a packet: an [In], [Masked], [Reading],
// [All], [Any], [Not], *[Member] or *[Condition].
type Expr interface {
	// appendKey appends bytes that are equal for two expressions only if they ask the same question, or test the same set.
	appendKey(key []byte) []byte
}

// In holds when the field lies in one of the ranges. A range whose Lo exceeds its Hi is empty.
type In struct {
	Field  Field
	Ranges []Range
}

// Masked holds when the field fits the pattern.
type Masked struct {
	Field Field
	Pattern
}

// A Reading holds when a quantity of up to 64 bits lies in one of the ranges.
type Reading struct {
	Of     *Condition
	Ranges []Range
}

// All holds when each of its elements does.
type All []Expr

// Any holds when one of its elements does.
type Any []Expr

// Not holds when its operand does not.
type Not struct {
	Expr
}

var (
	Always Expr = All{}
	Never  Expr = Any{}
)

// IsAlways reports whether e is plainly [Always].
func IsAlways(e Expr) bool {
	all, ok := e.(All)
	return ok && len(all) == 0
}

// IsNever reports whether e is plainly [Never].
func IsNever(e Expr) bool {
	options, ok := e.(Any)
	return ok && len(options) == 0
}

// Is returns the test that a field has one of the given values.
func Is(f Field, values ...uint64) In {
	in := In{Field: f, Ranges: make([]Range, len(values))}
	for i, v := range values {
		in.Ranges[i] = Span(v, v)
	}
	return in
}

// Within returns the test that a field lies in one of the ranges.
func Within(f Field, ranges ...Range) In { return In{f, ranges} }

// Fits returns the test field&mask == bits, as a range if the mask has no holes.
func Fits(f Field, bits, mask Value) Expr {
	if !bits.AndNot(mask).IsZero() {
		return Never
	}
	if free := Ones(f.Width()).AndNot(mask); free == Ones(free.Len()) {
		return Within(f, Block(bits, free.Len()))
	}
	return Masked{f, Pattern{bits, mask}}
}

// And returns the test that all the operands hold, in its plainest form.
func And(operands ...Expr) Expr {
	all := make(All, 0, 8)
	for _, e := range operands {
		if nested, ok := e.(All); ok {
			all = append(all, nested...)
		} else if IsNever(e) {
			return Never
		} else {
			all = append(all, e)
		}
	}
	if len(all) == 1 {
		return all[0]
	}
	return append(All(nil), all...) // a copy, so that the list above can stay on the stack
}

// Or returns the test that one of the operands holds. Ranges of one field become one test, in order.
func Or(operands ...Expr) Expr {
	var options Any
	var ranges [FieldCount][]Range
	for i, e := range operands {
		switch e := e.(type) {
		case In:
			if ranges[e.Field] == nil {
				ranges[e.Field] = make([]Range, 0, len(operands)-i)
			}
			ranges[e.Field] = append(ranges[e.Field], e.Ranges...)
		case Any:
			options = append(options, e...)
		default:
			if IsAlways(e) {
				return Always
			}
			options = append(options, e)
		}
	}
	for f, list := range ranges {
		list = Merge(list)
		if len(list) > 0 {
			options = append(options, In{Field(f), list})
		}
	}
	if len(options) == 1 {
		return options[0]
	}
	return options
}

// NegatedIf returns e, or its opposite if negate is set.
func NegatedIf(negate bool, e Expr) Expr {
	switch not, isNot := e.(Not); {
	case !negate:
		return e
	case isNot:
		return not.Expr
	case IsAlways(e):
		return Never
	case IsNever(e):
		return Always
	}
	return Not{e}
}

// Walk calls visit for each [In], [Masked], [Reading] and *[Condition] in e, from left to right.
func Walk(e Expr, visit func(Expr)) {
	var operands []Expr
	switch inner := e.(type) {
	case All:
		operands = inner
	case Any:
		operands = inner
	case Not:
		Walk(inner.Expr, visit)
	case *Member:
		Walk(inner.Expr, visit)
	case In, Masked, Reading, *Condition:
		visit(e)
	}
	for _, operand := range operands {
		Walk(operand, visit)
	}
}

// Holds evaluates e for a packet. It calls field and answer for only the fields and conditions that it needs.
func Holds(e Expr, field func(Field) Value, answer func(*Condition) Value) bool {
	return evaluator{field: field, answer: answer}.holds(e)
}

type evaluator struct {
	field  func(Field) Value
	answer func(*Condition) Value
	// isAscending is that of the set which the expression is in.
	isAscending bool
}

func (v evaluator) holds(e Expr) bool {
	among := func(ranges []Range, value Value) bool {
		return slices.ContainsFunc(ranges, func(r Range) bool { return r.Contains(value) })
	}
	switch e := e.(type) {
	case In:
		value := v.field(e.Field)
		if v.isAscending {
			return Overlaps(e.Ranges, Range{value, value})
		}
		return among(e.Ranges, value)
	case Masked:
		return v.field(e.Field).And(e.Mask) == e.Bits
	case Reading:
		return among(e.Ranges, v.answer(e.Of))
	case All:
		return !slices.ContainsFunc(e, func(e Expr) bool { return !v.holds(e) })
	case Any:
		return slices.ContainsFunc(e, v.holds)
	case Not:
		return !v.holds(e.Expr)
	case *Member:
		v.isAscending = e.isAscending
		return v.holds(e.Expr)
	}
	return !v.answer(e.(*Condition)).IsZero()
}

// FieldOf returns the field that an [In] or a [Masked] tests.
func FieldOf(e Expr) (Field, bool) {
	switch e := e.(type) {
	case In:
		return e.Field, true
	case Masked:
		return e.Field, true
	}
	return 0, false
}

// ConditionOf returns the condition that a [Reading] or a *[Condition] asks about, or nil.
func ConditionOf(e Expr) *Condition {
	if reading, ok := e.(Reading); ok {
		return reading.Of
	}
	c, _ := e.(*Condition)
	return c
}

// Sees returns the fields that e depends on.
func Sees(e Expr) (seen FieldSet) {
	Walk(e, func(e Expr) {
		if f, ok := FieldOf(e); ok {
			seen |= Fields(f)
		} else {
			seen |= ConditionOf(e).Sees
		}
	})
	return seen
}

// ByFamily holds for the IP packets that pass the test of their own family.
func ByFamily(test func(family uint64) Expr) Expr {
	return Any{All{Is(Family, IPv4), test(IPv4)}, All{Is(Family, IPv6), test(IPv6)}}
}

// IfPresent holds for the packets that pass a test of a field, and for those that lack the field.
func IfPresent(f Field, test Expr) Expr { return Any{Not{f.Present()}, test} }
