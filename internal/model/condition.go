package model

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Condition is a property of a packet that is not modelled. It is one more field, and
// conditions of one name are the same field, in both versions of a ruleset. Most are
// answered with yes or no. One with Values is a quantity, such as the packet's length.
type Condition struct {
	Name string // one word, from [Name]
	Text string // for people
	// Meaning, unless it is empty, identifies the condition better than its name does; see meaning.go.
	Meaning string
	// Fact, unless it is nil, is what holds of its answer for every real packet on arrival.
	Fact Expr
	// Values is the domain of a quantity, and zero for a yes/no condition.
	Values Range
	// Spell writes one of the Values. If it is nil, they are plain numbers.
	Spell func(Value) string
	// Sees holds the fields that the answer may depend on. Once any of them is rewritten, the condition asks a different question.
	Sees FieldSet
	// Reads is the store that the condition looks at, if an [Effect] can write it.
	Reads Store
	// NeedsRoute marks a question about a route or a socket, which a packet lacks before routing.
	NeedsRoute bool
	// Metered marks a match with state of its own, such as a rate limit.
	// Each occurrence is then a separate field; see [Setting].
	Metered bool
	// State is the name of a metered condition's state, if other rules can use that up too. Anonymous is its meaning without that name.
	State, Anonymous string
	// Position tells people which occurrence a metered condition is.
	Position Source
	// Dormant marks a condition that never holds, unless a condition of the same name is not dormant. A set that lists its
	// elements has a dormant condition, because the other version may fill the same set at run time.
	Dormant bool
	// Declared marks a quantity that is a field of a design, and is shown as one.
	Declared bool
	// Phrases, if set, are what follows Text for no and for yes.
	Phrases [2]string
	// Ordinary holds the answers that ordinary packets give: the route exists, the sender is not banned. It is nil if any answer is ordinary.
	Ordinary []Range
	// Placeholder is set if the condition stands for a value that only the host knows.
	Placeholder *Placeholder
	// Limit is set if the condition is that a packet is within a limit.
	Limit *Limit
}

// No and Yes are the answers to a condition that is no quantity.
var No, Yes = []Range{Span(0, 0)}, []Range{Span(1, 1)}

// A Placeholder is a word, such as a host name, that stands for the value of a property, such as "src" or "skuid".
type Placeholder struct {
	Property, Word string
}

// A Limit bounds a rate, or a number of bytes or of connections.
type Limit struct {
	// Kind is the same for limits that count the same thing in the same buckets.
	Kind string
	// Most is the bound, for a rate by the second. Burst is the depth of a rate's bucket.
	Most, Burst float64
	// Amount and Unit spell the bound, such as "100" and "a minute for each src".
	Amount, Unit string
	// IsInverse says that the condition holds for the packets over the limit, not for those within it.
	IsInverse bool
}

func (l *Limit) String() string { return "the limit of " + l.Amount + " " + l.Unit }

// Within returns the answer of the packets that are within the limit.
func (l *Limit) Within() []Range {
	if l.IsInverse {
		return No
	}
	return Yes
}

// IsWithin reports whether a limit lets no more pass than another.
func (l *Limit) IsWithin(other *Limit) bool {
	return l.Kind == other.Kind && l.Most <= other.Most && l.Burst <= other.Burst
}

// Declare returns the condition for a field that a design declares by name. Its values are not limited here, because two
// designs may give the field different domains.
func Declare(name string) *Condition {
	return &Condition{Name: name, Text: name, Values: Range{Hi: Ones(64)}, Declared: true}
}

// IsQuantity reports whether c has other answers than yes and no.
func (c *Condition) IsQuantity() bool { return c.Values != Range{} }

// Meters returns the rule's metered conditions, in order.
func (r *Rule) Meters() []*Condition {
	var meters []*Condition
	for _, step := range r.stepsUnlessPlain() {
		if test, ok := step.(Test); ok {
			meters = append(meters, test.Meters()...)
		}
	}
	return meters
}

// HasEffect reports whether making the test can leave a trace: an effect if it fails, or a meter that is used up.
func (t Test) HasEffect() bool {
	if _, isRange := t.Expr.(In); isRange && t.OnMiss == nil {
		return false
	}
	return t.OnMiss != nil || t.Meters() != nil
}

// Meters returns the test's metered conditions, in order.
func (t Test) Meters() []*Condition {
	var meters []*Condition
	Walk(t.Expr, func(e Expr) {
		if c := ConditionOf(e); c != nil && c.Metered && !slices.Contains(meters, c) {
			meters = append(meters, c)
		}
	})
	return meters
}

// A Question is a condition as one packet meets it. Writes to the condition's store, or to the fields that the condition
// sees, make it a different question.
type Question struct {
	*Condition
	Occurrence int
	After      Firings
	Given      Rewrite
	// Width, unless it is 0, limits the question to that number of bits of a quantity, from bit Shift up.
	Shift, Width int
}

// Behind returns the question as it is put to a packet that has first been rewritten and has written to stores.
func (q Question) Behind(rewrite Rewrite, written Firings) Question {
	q.After = written.To(q.Reads).Then(q.After.Behind(rewrite)).ByStore()
	if q.Sees != 0 && rewrite.Written()&(q.Sees|q.Given.Sees()) != 0 {
		q.Given = rewrite.Then(q.Given).Only(q.Sees)
	}
	return q
}

// Whole returns the question for all the bits of its quantity.
func (q Question) Whole() Question {
	q.Shift, q.Width = 0, 0
	return q
}

// Domain returns the possible answers. If the question is about only some bits of a quantity, it may hold impossible answers too.
func (q Question) Domain() Range {
	if !q.IsQuantity() {
		return Span(0, 1)
	} else if q.Width == 0 {
		return q.Values
	}
	lo, hi := q.Values.Lo.Right(q.Shift), q.Values.Hi.Right(q.Shift)
	if lo.Right(q.Width) != hi.Right(q.Width) {
		return Range{Hi: Ones(q.Width)}
	}
	return Range{lo.And(Ones(q.Width)), hi.And(Ones(q.Width))}
}

// Word identifies the question in packet expressions.
func (q Question) Word() string {
	word := q.Name
	if q.Occurrence > 1 {
		word += "#" + strconv.Itoa(q.Occurrence)
	}
	if len(q.After) > 0 {
		word += "~after~" + q.After.Word()
	}
	if !q.Given.IsZero() {
		word += "~with~" + q.Given.Word() + "~"
	}
	if q.Width > 0 {
		word += fmt.Sprintf("~bits~%d-%d", q.Shift, q.Shift+q.Width-1)
	}
	return word
}

// Phrase describes the question to people.
func (q Question) Phrase() string {
	phrase := q.Text
	if q.Width > 0 {
		phrase += fmt.Sprintf(" (bits %d to %d)", q.Shift, q.Shift+q.Width-1)
	}
	if q.Position.Line != 0 {
		phrase += " (" + q.Position.Position() + ")"
	}
	if len(q.After) > 0 {
		phrase += " (after " + q.After.Phrase() + ")"
	}
	if !q.Given.IsZero() {
		phrase += " (with " + q.Given.Phrase() + ")"
	}
	return phrase
}

// Matter names what a question is about, where no answer goes with it.
func (q Question) Matter() string {
	if q.Phrases[1] == "" {
		return q.Phrase()
	}
	return "whether " + q.Phrase() + " " + q.Phrases[1]
}

// Usual returns the answer that an ordinary packet gets: within a limit, on no list.
func (q Question) Usual() Value {
	if q.Ordinary != nil && q.Width == 0 {
		return q.Ordinary[0].Lo
	} else if q.Metered && !q.IsQuantity() {
		return Number(1)
	}
	return q.Domain().Lo
}

// An Answer is a question with some, but not all, of its possible answers.
type Answer struct {
	Question
	Among []Range // ascending
}

// Yes reports whether a yes/no question is answered with yes.
func (a Answer) Yes() bool { return !a.Among[0].Lo.IsZero() }

// Opposite returns the other answers to the question.
func (a Answer) Opposite() Answer { return Answer{a.Question, Gaps(a.Domain(), a.Among)} }

// List spells the answer's values of a quantity. If the remaining values are shorter to list, it spells those and sets opposite.
func (a Answer) List() (list string, opposite bool) {
	if other := a.Opposite(); len(other.Among) > 0 && len(other.Among) < len(a.Among) ||
		len(other.Among) == 1 && other.Among[0].Lo == other.Among[0].Hi && a.Among[0].Lo != a.Among[0].Hi {
		a, opposite = other, true
	}
	spell := a.Spell
	if a.Width > 0 {
		spell = func(v Value) string { return fmt.Sprintf("%#x", v.Lo) }
	} else if spell == nil {
		spell = func(v Value) string { return strconv.FormatUint(v.Lo, 10) }
	}
	var items []string
	for _, r := range a.Among {
		if r.Lo == r.Hi {
			items = append(items, spell(r.Lo))
		} else if a.Spell != nil && r.Lo.Next() == r.Hi {
			items = append(items, spell(r.Lo), spell(r.Hi)) // two names with a dash between would read as a single name
		} else {
			items = append(items, spell(r.Lo)+"-"+spell(r.Hi))
		}
	}
	return strings.Join(items, ","), opposite
}

// Phrase states the answer to people.
func (a Answer) Phrase() string {
	if a.IsQuantity() {
		list, opposite := a.List()
		if opposite {
			list = "not " + list
		}
		return a.Question.Phrase() + " is " + list
	}
	phrases := a.Phrases
	if phrases[0] == "" {
		phrases = [2]string{"does not match", "matches"}
	}
	return a.Question.Phrase() + " " + phrases[a.Among[0].Lo.Lo]
}

// Distinct returns the first answer to each question.
func Distinct(answers []Answer) []Answer {
	var distinct []Answer
	seen := map[string]bool{}
	for _, a := range answers {
		if word := a.Word(); !seen[word] {
			seen[word], distinct = true, append(distinct, a)
		}
	}
	return distinct
}
