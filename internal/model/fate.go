package model

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// A Verdict is the end of a packet's way through the rules. The zero Verdict accepts.
type Verdict struct {
	Kind   VerdictKind
	Detail string // the reject type, the queue, or the unknown target with its options
}

// A VerdictKind is a verdict without its detail.
type VerdictKind uint8

const (
	Accept VerdictKind = iota
	Drop
	Reject
	Queue
	Unknown // a target that is not modelled
)

func (k VerdictKind) String() string {
	return [...]string{"accept", "drop", "reject", "queue", "unknown"}[k]
}

// Refuses reports whether the packet certainly goes no further.
func (v Verdict) Refuses() bool { return v.Kind == Drop || v.Kind == Reject }

// A Rewrite changes a packet: its mark becomes mark&^ClearMark ^ FlipMark. The zero Rewrite changes nothing.
type Rewrite struct {
	ClearMark, FlipMark uint32
}

// Then returns the rewrite that does r and then next.
func (r Rewrite) Then(next Rewrite) Rewrite {
	return Rewrite{r.ClearMark | next.ClearMark, r.FlipMark&^next.ClearMark ^ next.FlipMark}
}

// Apply rewrites a packet's fields.
func (r Rewrite) Apply(values *[FieldCount]Value) {
	values[Mark].Lo = uint64(uint32(values[Mark].Lo)&^r.ClearMark ^ r.FlipMark)
}

// Agrees tells for which packets two rewrites have the same result.
func (r Rewrite) Agrees(other Rewrite) Expr {
	// A bit that only one of them clears comes out alike for one incoming value.
	// Any other bit comes out alike always or never.
	return Fits(Mark, Number(uint64(r.FlipMark^other.FlipMark)), Number(uint64(r.ClearMark^other.ClearMark)))
}

// Changes returns what r writes, by the field's name in packet expressions.
func (r Rewrite) Changes() map[string]string {
	switch {
	case r == Rewrite{}:
		return nil
	case r.ClearMark == math.MaxUint32:
		return map[string]string{"mark": fmt.Sprintf("%#x", r.FlipMark)}
	}
	return map[string]string{"mark": fmt.Sprintf("%#x/%#x", r.FlipMark, r.ClearMark)}
}

// An Effect is something that a packet triggers on its way. Effects of one name are the same effect.
type Effect struct {
	Name string // one word, from [Name]
	Text string // for people
	// Writes names the store, such as a recent list, that the effect changes, if any.
	Writes string
}

// Channel groups the effects whose order matters: those that write to one store.
func (e *Effect) Channel() string {
	if e.Writes != "" {
		return "store " + e.Writes
	}
	return "effect " + e.Name
}

// Firings are effects in the order in which they fired, with repeats counted.
type Firings []Firing

// A Firing is an effect that fired once or several times in a row.
type Firing struct {
	*Effect
	Times uint32
}

// Once returns one firing of e.
func Once(e *Effect) Firings { return Firings{{e, 1}} }

// Then returns f followed by next. It modifies neither.
func (f Firings) Then(next Firings) Firings {
	if len(next) == 0 {
		return f
	}
	if last := len(f) - 1; last >= 0 && f[last].Name == next[0].Name {
		times := min(uint64(f[last].Times)+uint64(next[0].Times), math.MaxUint32)
		return slices.Concat(f[:last], Firings{{f[last].Effect, uint32(times)}}, next[1:])
	}
	return slices.Concat(f, next)
}

// To returns the firings that write to a store.
func (f Firings) To(store string) Firings {
	var writes Firings
	for i, firing := range f {
		if store != "" && firing.Writes == store {
			writes = writes.Then(f[i : i+1])
		}
	}
	return writes
}

// ByChannel returns the word for the firings of each channel. Firings with equal results have the same effect.
func (f Firings) ByChannel() map[string]string {
	firings, words := map[string]Firings{}, map[string]string{}
	for i, firing := range f {
		firings[firing.Channel()] = firings[firing.Channel()].Then(f[i : i+1])
	}
	for channel, own := range firings {
		words[channel] = own.Word()
	}
	return words
}

// Word spells f as one word, equal for equal firings.
func (f Firings) Word() string {
	return strings.Join(f.spell("%s#%d", func(e *Effect) string { return e.Name }), "~")
}

// Phrases describes each firing to people.
func (f Firings) Phrases() []string {
	return f.spell("%s (%d times)", func(e *Effect) string { return e.Text })
}

// Phrase describes all of f to people.
func (f Firings) Phrase() string { return strings.Join(f.Phrases(), ", then ") }

func (f Firings) spell(repeated string, spell func(*Effect) string) []string {
	var parts []string
	for _, firing := range f {
		part := spell(firing.Effect)
		if firing.Times > 1 {
			part = fmt.Sprintf(repeated, part, firing.Times)
		}
		parts = append(parts, part)
	}
	return parts
}
