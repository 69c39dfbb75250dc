package iptables

import (
	"fmt"

	"github.com/fddiff/fddiff/internal/model"
)

// warnings keeps the first warning on each topic and counts the other lines,
// so that a thousand blanked addresses make one warning.
type warnings struct {
	order  []string
	topics map[string]*topic
}

type topic struct {
	first string
	lines map[int]bool
}

func (w *warnings) add(at model.Source, name, message string) {
	if w.topics == nil {
		w.topics = map[string]*topic{}
	}
	if w.topics[name] == nil {
		w.order = append(w.order, name)
		w.topics[name] = &topic{at.Position() + ": " + message, map[int]bool{}}
	}
	w.topics[name].lines[at.Line] = true
}

func (w *warnings) list() []string {
	var list []string
	for _, name := range w.order {
		t := w.topics[name]
		if len(t.lines) > 1 {
			t.first += fmt.Sprintf(" (%d lines like this)", len(t.lines))
		}
		list = append(list, t.first)
	}
	return list
}
