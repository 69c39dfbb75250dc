package iptables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A Script is input for iptables-restore that has been put together from something else. Each line knows where it comes from.
type Script struct {
	// Frame stands in reports for the lines that come from no file.
	Frame   string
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
	// Leads says that its rules were put before those that the host had.
	Leads bool
}

// Load returns the tables that some commands make.
func Load(family uint64, commands []Command, options Options, warnings *netfilter.Warnings) ([]*model.Table, *model.Error) {
	var s Script
	var tables []string
	ofLine := map[int]*Command{}
	for _, first := range commands {
		if slices.Contains(tables, first.Table) {
			continue
		}
		tables = append(tables, first.Table)
		ofLine[len(s.lines)] = &first
		s.Add(first.Source, "*"+first.Table)
		for i, c := range commands {
			if c.Table == first.Table {
				ofLine[len(s.lines)] = &commands[i]
				s.Add(c.Source, c.Text)
			}
		}
		ofLine[len(s.lines)] = &first
		s.Add(first.Source, "COMMIT")
	}
	f := s.file("", options)
	f.commands = ofLine
	return s.load(f, family, warnings)
}

// LoadWithoutFlush returns the tables that "iptables-restore --noflush" makes of the script.
func (s *Script) LoadWithoutFlush(name string, family uint64, options Options, warnings *netfilter.Warnings) ([]*model.Table, *model.Error) {
	f := s.file(name, options)
	f.noFlush = true
	return s.load(f, family, warnings)
}

func (s *Script) load(f file, family uint64, warnings *netfilter.Warnings) ([]*model.Table, *model.Error) {
	f.changed = changedSets(f.lines)
	reader := f.read(family, true, warnings)
	if reader.fault != nil {
		return nil, s.restoreFault(reader.fault)
	}
	s.restore(reader.tables)
	return reader.tables, nil
}

// Add appends lines that stand for one of the user's. Without a source, they stand for themselves.
func (s *Script) Add(source model.Source, lines ...string) {
	for _, text := range lines {
		own := source
		if own.Line == 0 {
			own = model.Source{File: s.Frame, Line: len(s.lines) + 1, Text: text}
		}
		s.lines, s.sources = append(s.lines, text), append(s.sources, own)
	}
}

// Include appends a file, which must leave no table open for the next.
func (s *Script) Include(f model.File) *model.Error {
	var open *table
	for _, source := range f.Sources() {
		s.Add(source, source.Text)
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

func (s *Script) file(name string, options Options) file {
	options.Earlier = nil
	return file{name: name, lines: s.lines, sources: s.sources, Options: options}
}

// originals returns the user's text for each line, by the source that reading gives it.
func (s *Script) originals() map[model.Source]string {
	texts := make(map[model.Source]string, len(s.sources))
	for i, source := range s.sources {
		texts[model.Source{File: source.File, Line: source.Line, Text: s.lines[i]}] = source.Text
	}
	return texts
}

// restore gives what has been read the lines as the user has them.
func (s *Script) restore(tables []*model.Table) { model.Retell(tables, s.originals()) }

func (s *Script) restoreFault(fault *model.Error) *model.Error { return fault.Retold(s.originals()) }
