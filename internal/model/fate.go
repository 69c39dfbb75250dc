package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A Verdict is the end of a packet's way through the rules. The zero Verdict accepts.
type Verdict struct {
	Kind   VerdictKind
	Detail string // the reject type, the queue, or the unknown target with its options
	// After lists the queues and unknown targets that the packet went through in earlier base chains.
	After string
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

// Then returns the verdict of a packet that got v from one base chain and next from the following base chain. A queue, or
// an unknown target, may hand the packet back, so later chains still have their say.
func (v Verdict) Then(next Verdict) Verdict {
	switch {
	case v.Kind == Accept:
		return next
	case next.Kind == Accept:
		return v
	}
	next.After = strings.Trim(strings.Join([]string{v.After, strings.TrimSpace(v.Kind.String() + " " + v.Detail), next.After}, ", "), ", ")
	return next
}

// An Effect is something that a packet triggers on its way. Effects of one name are the same effect.
type Effect struct {
	Name string // one word, from [Name]
	Text string // for people
	// Meaning, unless it is empty, identifies the effect better than its name does; see meaning.go.
	Meaning string
	// Writes is the store that the effect changes, if any.
	Writes Store
	// Needs, unless it is nil, holds for the packets that the effect can apply to. It is taken for granted on most hooks.
	Needs Expr
	// Expects marks an effect after which the kernel may expect further connections, as for the data of FTP.
	Expects bool
	// Sees holds the fields that the effect puts into the store.
	Sees FieldSet

	// An effect on a rewritten packet is derived from the effect plain, and given is the part of the rewrite that it sees.
	plain *Effect
	given Rewrite
}

// Behind returns the effect as it applies to a packet that has first been rewritten.
func (e *Effect) Behind(rewrite Rewrite) *Effect {
	if e.Sees == 0 || rewrite.Written()&(e.Sees|e.given.Sees()) == 0 {
		return e
	}
	plain, given := cmp.Or(e.plain, e), rewrite.Then(e.given).Only(e.Sees)
	if given.IsZero() {
		return plain
	}
	return &Effect{
		Name:   plain.Name + "~with~" + given.Word() + "~",
		Text:   plain.Text + " (with " + given.Phrase() + ")",
		Writes: e.Writes, Sees: e.Sees, plain: plain, given: given,
	}
}

// Channel names the group of effects whose order matters to e. All effects that write to the same store share a channel.
func (e *Effect) Channel() string {
	if !e.Writes.IsNone() {
		return "store " + e.Writes.Name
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

// Behind returns the firings as they apply to a packet that has first been rewritten.
func (f Firings) Behind(rewrite Rewrite) Firings {
	if rewrite.IsZero() || !slices.ContainsFunc(f, func(firing Firing) bool { return firing.Sees != 0 }) {
		return f
	}
	var behind Firings
	for _, firing := range f {
		behind = behind.Then(Firings{{firing.Behind(rewrite), firing.Times}})
	}
	return behind
}

// ByChannel maps each channel to the word for its firings. Two Firings with equal maps have the same effect.
func (f Firings) ByChannel() map[string]string {
	firings, words := map[string]Firings{}, map[string]string{}
	for i, firing := range f {
		firings[firing.Channel()] = firings[firing.Channel()].Then(f[i : i+1])
	}
	for channel, own := range firings {
		words[channel] = own.ByStore().Word()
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
