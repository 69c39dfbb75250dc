package model

import (
	"encoding/binary"
	"slices"
)

// Parts returns one key for each thing that the rule tests or does. Rules with equal parts, the same
// chain as their target and the same content in their sets behave alike however they were written.
func (r *Rule) Parts() []string {
	var parts []string
	free := 0 // where the last run of tests begins whose order does not matter
	for _, step := range r.Steps {
		var key []byte
		commutes := false
		switch step := step.(type) {
		case Test:
			key, commutes = step.appendKey(nil), step.OnMiss == nil && step.Meters() == nil
			if step.OnMiss != nil {
				key = appendString(key, step.OnMiss.Name)
			}
		case *Effect:
			key = appendString([]byte{'e'}, step.Name)
		case Change:
			key = appendString(step.If.appendKey([]byte{'w'}), step.Rewrite.Word())
		}
		if parts = append(parts, string(key)); commutes {
			slices.Sort(parts[free:])
		} else {
			free = len(parts)
		}
	}
	action := binary.AppendUvarint([]byte{'a', byte(r.Action), byte(r.Verdict.Kind)}, uint64(r.Fields))
	return append(parts, string(appendString(action, r.Verdict.Detail)))
}

// Key returns a string that is equal for two expressions only if they ask the same.
func Key(e Expr) string { return string(e.appendKey(nil)) }

func (e In) appendKey(key []byte) []byte {
	return appendRanges(append(key, 'i', byte(e.Field)), e.Ranges)
}

func (e Reading) appendKey(key []byte) []byte {
	return appendRanges(e.Of.appendKey(append(key, 'r')), e.Ranges)
}

func (m *Member) appendKey(key []byte) []byte { return appendString(append(key, 's'), m.name) }

func appendRanges(key []byte, ranges []Range) []byte {
	key = binary.AppendUvarint(key, uint64(len(ranges)))
	for _, r := range ranges {
		key = appendValue(appendValue(key, r.Lo), r.Hi)
	}
	return key
}

func (e Masked) appendKey(key []byte) []byte {
	return appendValue(appendValue(append(key, 'm', byte(e.Field)), e.Bits), e.Mask)
}

func (e All) appendKey(key []byte) []byte        { return appendKeys(append(key, '&'), e) }
func (e Any) appendKey(key []byte) []byte        { return appendKeys(append(key, '|'), e) }
func (e Not) appendKey(key []byte) []byte        { return e.Expr.appendKey(append(key, '!')) }
func (c *Condition) appendKey(key []byte) []byte { return appendString(append(key, 'c'), c.Name) }

func appendKeys(key []byte, operands []Expr) []byte {
	for _, e := range operands {
		key = e.appendKey(key)
	}
	return append(key, ')')
}

func appendValue(key []byte, v Value) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(key, v.Hi), v.Lo)
}

func appendString(key []byte, s string) []byte {
	return append(binary.AppendUvarint(key, uint64(len(s))), s...)
}
