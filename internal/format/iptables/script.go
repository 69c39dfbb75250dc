package iptables

import (
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A script is input for iptables-restore that has been put together from something else. Each line knows where it comes from.
type script struct {
	lines   []string
	sources []model.Source
}

// add appends lines that stand for one of the user's. Without a source, they stand for themselves.
func (s *script) add(source model.Source, lines ...string) {
	for _, text := range lines {
		own := source
		if own.Line == 0 {
			own = model.Source{File: frameName, Line: len(s.lines) + 1, Text: text}
		}
		s.lines, s.sources = append(s.lines, text), append(s.sources, own)
	}
}

// include appends a file, which must leave no table open for the next.
func (s *script) include(f model.File) *model.Error {
	var open *table
	for _, source := range f.Sources() {
		s.add(source, source.Text)
		if text := strings.TrimSpace(source.Text); strings.HasPrefix(text, "*") {
			open = &table{Table: &model.Table{Name: text[1:], Source: source}}
		} else if text == "COMMIT" {
			open = nil
		}
	}
	if open != nil {
		return cutShort(open, f.Name, f.Lines)
	}
	return nil
}

func (s *script) file(name string, options Options) file {
	options.Earlier = nil
	return file{name: name, lines: s.lines, sources: s.sources, Options: options}
}

// originals returns the text of each of the user's lines, by its source without text.
func (s *script) originals() map[model.Source]string {
	texts := map[model.Source]string{}
	for _, source := range s.sources {
		texts[model.Source{File: source.File, Line: source.Line}] = source.Text
	}
	return texts
}

// restore gives what has been read the lines as the user has them.
func (s *script) restore(tables []*model.Table) {
	texts := s.originals()
	restore := func(at *model.Source) { at.Text = texts[model.Source{File: at.File, Line: at.Line}] }
	for _, t := range tables {
		restore(&t.Source)
		for _, c := range t.Chains {
			if restore(&c.Source); c.Base != nil {
				restore(&c.Base.Source)
			}
			for _, rule := range c.Rules {
				restore(&rule.Source)
			}
		}
	}
}

func (s *script) restoreFault(fault *model.Error) *model.Error {
	if text := s.originals()[model.Source{File: fault.File, Line: fault.Line}]; text != fault.Text {
		fault.Text, fault.Column, fault.Advice = text, 1, "the line stands for "+fault.Text+"; "+fault.Advice
	}
	return fault
}
