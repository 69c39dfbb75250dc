// Package ledger accounts for every word that a reader is given. The reader marks each span of its files as modelled, as
// set aside, or as inert for a reason. What it leaves unmarked becomes an aside, so that to forget an option gives
// "not checked" and not "equivalent".
package ledger

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A Span is a part of a line, in bytes.
type Span struct {
	model.Source
	From, To int
}

// Line returns the span of a whole line.
func Line(at model.Source) Span { return Span{at, 0, wholeLine} }

// From returns the span from a byte of a line to its end.
func From(at model.Source, from int) Span { return Span{at, from, len(at.Text)} }

const wholeLine = -1

// A Mark tells what has become of a span.
type Mark uint8

const (
	Unmarked Mark = iota
	Modelled
	// SetAside is for a span that one of the ruleset's asides stands for.
	SetAside
	// Inert is for a span that changes nothing for any packet. The marks from here up stand for its reasons.
	Inert
)

// Reasons that several formats have.
const (
	Comment  = "it is a comment"
	Counter  = "it only counts, or is a count"
	Optional = "it means the same as leaving it out"
	Unused   = "nothing uses it"
	Replaced = "a later line removes or replaces it"
	Tuning   = "it only tunes speed or memory"
)

// A Ledger holds the marks of some files. A later mark replaces an earlier one. A nil Ledger takes marks and keeps none.
type Ledger struct {
	files   []*file
	byName  map[string]*file
	last    *file
	reasons []string
	asides  []model.Aside
	isNoted map[model.Aside]bool
}

type file struct {
	model.File
	// lines has the mark of each line, and bytes those of the lines that are marked in parts.
	lines []Mark
	bytes [][]Mark
	// spare is memory for the next of those.
	spare []Mark
}

// New returns a ledger without files.
func New() *Ledger { return &Ledger{byName: map[string]*file{}, isNoted: map[model.Aside]bool{}} }

// Open enters a file. To open it again, as after its placeholders are filled in, replaces its lines and keeps its marks.
func (l *Ledger) Open(f model.File) {
	if known := l.byName[f.Name]; known != nil && len(known.Lines) == len(f.Lines) {
		known.Lines = f.Lines
		return
	}
	l.files = slices.DeleteFunc(l.files, func(other *file) bool { return other.Name == f.Name })
	l.last = &file{File: f, lines: make([]Mark, len(f.Lines))}
	l.files, l.byName[f.Name] = append(l.files, l.last), l.last
}

// Modelled marks a span that has gone into the model.
func (l *Ledger) Modelled(s Span) { l.mark(s, Modelled) }

// SetAside marks a span for which the reader has made an aside.
func (l *Ledger) SetAside(s Span) { l.mark(s, SetAside) }

// Inert marks a span that changes nothing for any packet. The reasons must be few, and so hold no text of the file.
func (l *Ledger) Inert(s Span, reason string) {
	if l == nil {
		return
	}
	i := slices.Index(l.reasons, reason)
	if i < 0 {
		i, l.reasons = len(l.reasons), append(l.reasons, reason)
	}
	l.mark(s, Inert+Mark(i))
}

// Unchecked makes an aside of a span, where the reader has no ruleset at hand to add it to.
func (l *Ledger) Unchecked(s Span, aside model.Aside) {
	if l == nil {
		return
	}
	// A file may be read several times, as for each family.
	if l.mark(s, SetAside); !l.isNoted[aside] {
		l.asides, l.isNoted[aside] = append(l.asides, aside), true
	}
}

// Unread makes an aside of a span that the reader has passed over, in a line that is marked as a whole.
func (l *Ledger) Unread(s Span) { l.Unchecked(s, unread(s.Source)) }

func unread(at model.Source) model.Aside {
	return model.Aside{
		Topic: "words that are not read", Key: strings.Join(strings.Fields(at.Text), " "), Source: at, Minor: true,
		Reason: "this line has words that are not modelled, and it changed",
	}
}

func (l *Ledger) fileOf(at model.Source) *file {
	if l == nil {
		return nil
	}
	if l.last == nil || l.last.Name != at.File {
		l.last = l.byName[at.File]
	}
	if l.last == nil || at.Line < 1 || at.Line > len(l.last.Lines) {
		return nil
	}
	return l.last
}

func (l *Ledger) mark(s Span, m Mark) {
	switch f := l.fileOf(s.Source); {
	case f == nil:
	case s.To == wholeLine:
		if f.lines[s.Line-1] = m; f.bytes != nil {
			f.bytes[s.Line-1] = nil
		}
	case f.Lines[s.Line-1] == s.Text:
		f.fill(s.Line-1, s.From, s.To, m)
	case m != Modelled:
		f.markStandIn(s, m)
	}
}

// markStandIn marks the words of a line that was made from one of the file, wherever the file's own line has them.
func (f *file) markStandIn(s Span, m Mark) {
	for word := range strings.FieldsSeq(s.Text[min(s.From, len(s.Text)):min(s.To, len(s.Text))]) {
		word = strings.Trim(word, `"`)
		for i := s.Line - 1; i < len(f.Lines) && word != ""; i++ {
			if at := strings.LastIndex(f.Lines[i], word); at >= 0 {
				f.fill(i, at, at+len(word), m)
			}
			if !strings.HasSuffix(f.Lines[i], `\`) {
				break
			}
		}
	}
}

func (f *file) fill(line, from, to int, m Mark) {
	length := len(f.Lines[line])
	if f.bytes == nil {
		f.bytes = make([][]Mark, len(f.Lines))
	}
	if len(f.bytes[line]) != length {
		if len(f.spare) < length {
			f.spare = make([]Mark, max(length, 1<<12))
		}
		f.bytes[line], f.spare = f.spare[:length:length], f.spare[length:]
	}
	marks := f.bytes[line][min(from, length):min(max(from, to), length)]
	for i := range marks {
		marks[i] = m
	}
}

func (f *file) markAt(line, offset int) Mark {
	if f.bytes != nil && offset < len(f.bytes[line]) && f.bytes[line][offset] != Unmarked {
		return f.bytes[line][offset]
	}
	return f.lines[line]
}

// At returns the mark of a byte of a line, with the reason if it is inert.
func (l *Ledger) At(at model.Source, offset int) (m Mark, reason string) {
	if f := l.fileOf(at); f != nil {
		m = f.markAt(at.Line-1, offset)
	}
	if m >= Inert {
		return Inert, l.reasons[m-Inert]
	}
	return m, ""
}

// Close returns the asides that the ledger was given, and one for each line that has more than spaces unmarked.
func (l *Ledger) Close() []model.Aside {
	asides := l.asides
	for _, f := range l.files {
		for i, text := range f.Lines {
			if f.lines[i] == Unmarked && f.hasUnmarked(i) {
				asides = append(asides, unread(model.Source{File: f.Name, Line: i + 1, Text: text}))
			}
		}
	}
	return asides
}

func (f *file) hasUnmarked(line int) bool {
	for offset, c := range []byte(f.Lines[line]) {
		if c > ' ' && f.markAt(line, offset) == Unmarked {
			return true
		}
	}
	return false
}
