package netfilter

import (
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// Warnings keeps the first warning on each topic and counts the other lines,
// so that a thousand blanked addresses make one warning. The zero Warnings is empty.
type Warnings struct {
	// Listen, if it is not nil, is told of each warning.
	Listen func(topic, message string)

	order  []string
	topics map[string]*topic
}

type topic struct {
	first model.Notice
	lines map[place]bool
}

type place struct {
	file string
	line int
}

// Add notes a warning about a line.
func (w *Warnings) Add(at model.Source, name, message string) {
	if w.topics == nil {
		w.topics = map[string]*topic{}
	}
	if w.topics[name] == nil {
		w.order = append(w.order, name)
		w.topics[name] = &topic{at.Notice(message), map[place]bool{}}
	}
	w.topics[name].lines[place{at.File, at.Line}] = true
	if w.Listen != nil {
		w.Listen(name, message)
	}
}

// List returns one warning for each topic.
func (w *Warnings) List() []model.Notice {
	var list []model.Notice
	for _, name := range w.order {
		t := w.topics[name]
		if len(t.lines) > 1 {
			t.first.Count = len(t.lines)
		}
		list = append(list, t.first)
	}
	return list
}

// NoValue warns that a word has no known value. what is "placeholder", "host name" or the like.
func (w *Warnings) NoValue(at model.Source, what, word string) {
	w.Add(at, what, "the "+what+" "+word+" has no known value, so it is compared by its name")
}

// Unresolved returns the condition that a property has a value which only the host knows, and warns of it.
func (w *Warnings) Unresolved(at model.Source, p Property, what, word string) *model.Condition {
	w.NoValue(at, what, word)
	c := &model.Condition{Name: p.Word(), Text: p.Word(), Sees: p.Sees}
	if m, ok := p.source.(measure); ok {
		c.Text, c.Reads, c.Sees, c.NeedsRoute = m.Text, m.Reads, c.Sees&^model.Fields(model.Stored), m.NeedsRoute
		c.Metered, c.Position = m.Metered, m.Position
	}
	c = Variant(c, template.Normal(word))
	c.Placeholder = &model.Placeholder{Property: p.Word(), Word: template.Normal(word)}
	return c
}
