package model

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// A summary caches what would otherwise take a walk through a rule's steps in each pass over all rules.
type summary struct {
	key string // empty until the rule is sealed
	// plain says that the rule only compares fields with ranges, and does not ask for later fragments. tested holds those fields.
	plain  bool
	tested FieldSet
}

// A Sealer computes the summaries of rules, which only save time. It reuses its buffers from rule to rule. The zero Sealer is ready.
type Sealer struct {
	w keyWriter
}

// Seal computes a rule's summary. The rule's steps and action must not change afterwards.
func (s *Sealer) Seal(r *Rule) {
	if r.key != "" {
		return
	}
	s.w.write(r)
	r.key, r.plain = string(s.w.key), true
	for _, step := range r.Steps {
		test, ok := step.(Test)
		r.plain = r.plain && ok && test.OnMiss == nil && isPlain(test.Expr, &r.tested)
	}
}

// Seal seals each rule.
func (r *Ruleset) Seal() {
	var s Sealer
	for _, t := range r.Tables {
		for rule := range Rules(slices.Values(t.Chains)) {
			s.Seal(rule)
		}
	}
}

func isPlain(e Expr, tested *FieldSet) bool {
	isOther := func(e Expr) bool { return !isPlain(e, tested) }
	switch e := e.(type) {
	case In:
		*tested |= Fields(e.Field)
		return !e.HasFragments()
	case All:
		return !slices.ContainsFunc(e, isOther)
	case Any:
		return !slices.ContainsFunc(e, isOther)
	case Not:
		return isPlain(e.Expr, tested)
	}
	return false
}

// HasFragments reports whether the test names the fragments after the first.
func (e In) HasFragments() bool {
	return e.Field == Fragment && len(e.Ranges) > 0 && e.Ranges[0].Hi.Lo == 1
}

// Plain returns the fields that a rule tests, and whether the rule is known to do nothing before its action but compare
// those fields with ranges: it has no condition, mask, set, effect or change.
func (r *Rule) Plain() (FieldSet, bool) { return r.tested, r.plain }

// Key returns all the rule's [Rule.Parts] joined into a single string.
func (r *Rule) Key() string {
	if r.key != "" {
		return r.key
	}
	var w keyWriter
	w.write(r)
	return string(w.key)
}

// Parts returns one key for each thing that the rule tests or does. Rules with equal parts, the same chain as
// their target, the same meters and the same content in their sets behave alike however they were written.
func (r *Rule) Parts() []string {
	var w keyWriter
	w.write(r)
	parts := make([]string, len(w.parts))
	for i, part := range w.parts {
		parts[i] = string(part)
	}
	return parts
}

// A keyWriter builds the key of a rule, and reuses its buffers for the next rule.
type keyWriter struct {
	key, unsorted []byte
	parts         [][]byte
}

func (w *keyWriter) write(r *Rule) {
	all, parts := w.unsorted[:0], w.parts[:0]
	free := 0 // the index in parts of the last run of tests whose order does not matter
	for _, step := range r.Steps {
		start, commutes := len(all), false
		switch step := step.(type) {
		case Test:
			all, commutes = step.appendKey(all), !step.HasEffect()
			if step.OnMiss != nil {
				all = step.OnMiss.appendKey(append(all, 'o'))
			}
		case *Effect:
			all = step.appendKey(all)
		case Change:
			all = appendString(step.If.appendKey(append(all, 'w')), step.Rewrite.Word())
		}
		parts = append(parts, all[start:])
		if !commutes {
			free = len(parts)
		}
		for i := len(parts) - 1; i > free && bytes.Compare(parts[i-1], parts[i]) > 0; i-- {
			parts[i-1], parts[i] = parts[i], parts[i-1]
		}
	}
	start := len(all)
	all = appendString(binary.AppendUvarint(append(all, 'a', byte(r.Action), byte(r.Verdict.Kind)), uint64(r.Fields)), r.Verdict.Detail)
	w.key, w.unsorted, w.parts = w.key[:0], all, append(parts, all[start:])
	for _, part := range w.parts {
		w.key = append(w.key, part...)
	}
}

func (e *Effect) appendKey(key []byte) []byte {
	return appendTerm(append(key, 'e'), term{e.Name, e.Meaning}, e.Writes, e.Sees)
}

// Key returns a string that is equal for two expressions only if they ask the same question.
func Key(e Expr) string { return string(e.appendKey(nil)) }

// Alike reports whether two expressions have the same key.
func Alike(a, b Expr) bool {
	switch a := a.(type) {
	case In:
		b, ok := b.(In)
		return ok && a.Field == b.Field && slices.Equal(a.Ranges, b.Ranges)
	case All:
		b, ok := b.(All)
		return ok && slices.EqualFunc(a, b, Alike)
	}
	return Key(a) == Key(b)
}

func (e In) appendKey(key []byte) []byte {
	return appendRanges(append(key, 'i', byte(e.Field)), e.Ranges)
}

func (e Reading) appendKey(key []byte) []byte {
	return appendRanges(e.Of.appendKey(append(key, 'r')), e.Ranges)
}

func (m *Member) appendKey(key []byte) []byte { return appendString(append(key, 's'), m.name) }

func appendRanges(key []byte, ranges []Range) []byte {
	key = binary.AppendUvarint(slices.Grow(key, 12*len(ranges)), uint64(len(ranges)))
	for _, r := range ranges {
		key = appendValue(appendValue(key, r.Lo), r.Hi)
	}
	return key
}

func (e Masked) appendKey(key []byte) []byte {
	return appendValue(appendValue(append(key, 'm', byte(e.Field)), e.Bits), e.Mask)
}

func (e All) appendKey(key []byte) []byte { return appendKeys(append(key, '&'), e) }
func (e Any) appendKey(key []byte) []byte { return appendKeys(append(key, '|'), e) }
func (e Not) appendKey(key []byte) []byte { return e.Expr.appendKey(append(key, '!')) }

func (c *Condition) appendKey(key []byte) []byte {
	return appendTerm(append(key, 'c'), term{c.Name, c.Meaning}, c.Reads, c.Sees)
}

func appendTerm(key []byte, t term, store Store, sees FieldSet) []byte {
	for _, s := range [...]string{t.name, t.sense(), store.Name, store.Part} {
		key = appendString(key, s)
	}
	return binary.AppendUvarint(key, uint64(sees))
}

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
