package model

import "encoding/binary"

// Parts returns one key for each thing that the rule tests or does. Rules with equal
// parts, and the same chain as their target, behave alike however they were written.
func (r *Rule) Parts() []string {
	var parts []string
	for _, step := range r.Steps {
		var key []byte
		switch step := step.(type) {
		case Test:
			key = step.appendKey(nil)
			if step.OnMiss != nil {
				key = appendString(key, step.OnMiss.Name)
			}
		case *Effect:
			key = appendString([]byte{'e'}, step.Name)
		case Rewrite:
			key = appendValue([]byte{'w'}, Value{uint64(step.ClearMark), uint64(step.FlipMark)})
		}
		parts = append(parts, string(key))
	}
	action := []byte{'a', byte(r.Action), byte(r.Verdict.Kind)}
	return append(parts, string(appendString(action, r.Verdict.Detail)))
}

func (e In) appendKey(key []byte) []byte {
	key = binary.AppendUvarint(append(key, 'i', byte(e.Field)), uint64(len(e.Ranges)))
	for _, r := range e.Ranges {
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
