package model

import "strconv"

// A Condition is a match that is not modelled. It is a yes/no field of the packet,
// and conditions of one name are the same field, in both versions of a ruleset.
type Condition struct {
	Name string // one word, from [Name]
	Text string // for people
	// Reads names the store that the condition looks at, if an [Effect] can write it.
	Reads string
	// Metered marks a match with state of its own, such as a rate limit. Each
	// occurrence is then a separate field; see [Occurrences].
	Metered bool
	// Position tells people which occurrence a metered condition is.
	Position string
	// OfTarget marks the question whether an unknown target ends the packet's way.
	OfTarget bool
}

// Meters returns the rule's metered conditions, in order.
func (r *Rule) Meters() []*Condition {
	var meters []*Condition
	for _, step := range r.Steps {
		if test, ok := step.(Test); ok {
			meters = append(meters, test.Meters()...)
		}
	}
	return meters
}

// Meters returns the test's metered conditions, in order.
func (t Test) Meters() []*Condition {
	var meters []*Condition
	Walk(t.Expr, func(e Expr) {
		if c, ok := e.(*Condition); ok && c.Metered {
			meters = append(meters, c)
		}
	})
	return meters
}

// Occurrences numbers the metered conditions, from 1 for each name.
// Two of them are one field if they have the same name and number.
type Occurrences map[*Condition]int

// NumberMeters numbers the metered conditions in the order of the rules, counting on from one
// ruleset to the next. A line that both families load has the same number in both.
func NumberMeters(rulesets ...*Ruleset) Occurrences {
	type place struct {
		name         string
		line, repeat int
	}
	numbers, count := Occurrences{}, map[string]int{}
	for _, r := range rulesets {
		numbered := map[place]int{}
		for _, t := range r.Tables {
			repeats := map[place]int{} // a line with a list of addresses is several rules
			for rule := range t.Rules() {
				for _, c := range rule.Meters() {
					first := place{c.Name, rule.Source.Line, 0}
					at := place{c.Name, rule.Source.Line, repeats[first]}
					if repeats[first]++; numbered[at] == 0 {
						count[c.Name]++
						numbered[at] = count[c.Name]
					}
					numbers[c] = numbered[at]
				}
			}
		}
	}
	return numbers
}

// A Question is a condition as one packet meets it. What the packet has written to the
// condition's store can change the answer, so it makes for another question.
type Question struct {
	*Condition
	Occurrence int
	After      Firings
}

// Ask returns the question that c puts to a packet that has fired the given effects.
func (o Occurrences) Ask(c *Condition, fired Firings) Question {
	return Question{c, o[c], fired.To(c.Reads)}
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
	return word
}

// Phrase describes the question to people.
func (q Question) Phrase() string {
	phrase := q.Text
	if q.Position != "" {
		phrase += " (" + q.Position + ")"
	}
	if len(q.After) > 0 {
		phrase += " (after " + q.After.Phrase() + ")"
	}
	return phrase
}

// Usual returns the answer that an ordinary packet gets: within a limit, on no list.
func (q Question) Usual() bool { return q.Metered }

// An Answer is a question with its answer.
type Answer struct {
	Question
	Yes bool
}

// Phrase states the answer to people.
func (a Answer) Phrase() string {
	yes, no := " matches", " does not match"
	if a.OfTarget {
		yes, no = " keeps the packet", " lets the packet go on"
	}
	if a.Yes {
		return a.Question.Phrase() + yes
	}
	return a.Question.Phrase() + no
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
