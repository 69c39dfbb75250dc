package iptables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A script is input for iptables-restore that has been put together from something else. Each line knows where it comes from.
type script struct {
	lines   []string
	sources []model.Source
}

// A Command is a line for iptables-restore that stands for a line of another language.
type Command struct {
	Table, Text string
	Source      model.Source
	Uses        []model.Source
	// When, unless it is nil, is a test that the command's rules begin with.
	When model.Expr
}

// Load returns the tables that some commands make.
func Load(family uint64, commands []Command, sets *ipset.Sets, warnings *netfilter.Warnings) ([]*model.Table, *model.Error) {
	var s script
	var tables []string
	ofLine := map[int]*Command{}
	for _, first := range commands {
		if slices.Contains(tables, first.Table) {
			continue
		}
		tables = append(tables, first.Table)
		s.add(first.Source, "*"+first.Table)
		for i, c := range commands {
			if c.Table == first.Table {
				ofLine[len(s.lines)] = &commands[i]
				s.add(c.Source, c.Text)
			}
		}
		s.add(first.Source, "COMMIT")
	}
	f := s.file("", Options{Sets: sets})
	f.commands, f.changed = ofLine, changedSets(f.lines)
	reader := f.read(family, true, warnings)
	if reader.fault != nil {
		return nil, s.restoreFault(reader.fault)
	}
	s.restore(reader.tables)
	return reader.tables, nil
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

// originals returns the user's text for each line, by the source that reading gives it.
func (s *script) originals() map[model.Source]string {
	texts := make(map[model.Source]string, len(s.sources))
	for i, source := range s.sources {
		texts[model.Source{File: source.File, Line: source.Line, Text: s.lines[i]}] = source.Text
	}
	return texts
}

// restore gives what has been read the lines as the user has them.
func (s *script) restore(tables []*model.Table) { model.Retell(tables, s.originals()) }

func (s *script) restoreFault(fault *model.Error) *model.Error { return fault.Retold(s.originals()) }
