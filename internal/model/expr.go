package model

import "slices"

// An Expr is a yes/no question about a packet: an [In], [Masked], [All], [Any], [Not] or *[Condition].
type Expr interface {
	// appendKey appends bytes that are equal for two expressions only if they ask the same.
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

// NegatedIf returns e, or its opposite if negate is set.
func NegatedIf(negate bool, e Expr) Expr {
	if negate {
		return Not{e}
	}
	return e
}

// Walk calls visit for each [In], [Masked] and *[Condition] in e, from left to right.
func Walk(e Expr, visit func(Expr)) {
	var operands []Expr
	switch e := e.(type) {
	case All:
		operands = e
	case Any:
		operands = e
	case Not:
		Walk(e.Expr, visit)
	case In, Masked, *Condition:
		visit(e)
	}
	for _, operand := range operands {
		Walk(operand, visit)
	}
}

// Holds evaluates e for the given field values. answer decides the conditions.
func Holds(e Expr, values *[FieldCount]Value, answer func(*Condition) bool) bool {
	switch e := e.(type) {
	case In:
		return slices.ContainsFunc(e.Ranges, func(r Range) bool { return r.Contains(values[e.Field]) })
	case Masked:
		return values[e.Field].And(e.Mask) == e.Bits
	case All:
		return !slices.ContainsFunc(e, func(e Expr) bool { return !Holds(e, values, answer) })
	case Any:
		return slices.ContainsFunc(e, func(e Expr) bool { return Holds(e, values, answer) })
	case Not:
		return !Holds(e.Expr, values, answer)
	}
	return answer(e.(*Condition))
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
