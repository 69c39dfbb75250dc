package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// NoFile names the other version of an added or deleted file, as in diff(1) and git.
const NoFile = "/dev/null"

// A File is an input file's name in reports, and its lines. The zero File is missing.
type File struct {
	Name  string
	Lines []string
	// EndsOpen says that the last line has no line end.
	EndsOpen bool
}

// A Text is a file that a ruleset was read from.
type Text struct {
	File
	// HasRules tells whether it is certainly meant as a ruleset, or as a part of one.
	HasRules func() bool
}

// IsForeign reports whether the file may be something else, such as a script's settings with a password.
func (t Text) IsForeign() bool { return len(t.Lines) > 0 && !t.HasRules() }

// Sources returns each line with its place.
func (f File) Sources() []Source {
	sources := make([]Source, len(f.Lines))
	for i, line := range f.Lines {
		sources[i] = Source{File: f.Name, Line: i + 1, Text: line}
	}
	return sources
}

// A Source is a line of an input file. The zero Source is no line.
type Source struct {
	File string
	Line int
	Text string
}

// Position returns "file:line".
func (s Source) Position() string { return fmt.Sprintf("%s:%d", s.File, s.Line) }

// WithoutText returns the line's place alone, which is the same however the line is quoted.
func (s Source) WithoutText() Source { return Source{File: s.File, Line: s.Line} }

// Fault returns an error at a byte of the line, or at the nearer end if the line has no such byte.
func (s Source) Fault(offset int, message, advice string) *Error {
	column := utf8.RuneCountInString(s.Text[:max(min(offset, len(s.Text)), 0)]) + 1
	return &Error{Source: s, Column: column, Message: message, Advice: advice}
}

// ConflictFault returns an error if the line is a marker that git leaves in a failed merge, and otherwise nil.
func (s Source) ConflictFault() *Error {
	if !IsConflictMarker(s.Text) {
		return nil
	}
	return s.Fault(0, "merge-conflict marker", "finish the merge: keep the lines you want and delete the markers")
}

// IsConflictMarker reports whether a line is such a marker. A longer row of the same sign is a banner in a message.
func IsConflictMarker(line string) bool {
	marker, label, _ := strings.Cut(line, " ")
	switch marker {
	case "<<<<<<<", ">>>>>>>", "|||||||":
		return true
	}
	return marker == "=======" && strings.TrimSpace(label) == ""
}

// Retell gives the lines of some tables the texts that the user wrote, where they were read from others that stand for those.
func Retell(tables []*Table, originals map[Source]string) {
	retell := func(at *Source) {
		if text, ok := originals[*at]; ok {
			at.Text = text
		}
	}
	told := map[*Member]bool{}
	for _, t := range tables {
		retell(&t.Source)
		for _, c := range t.Chains {
			if retell(&c.Source); c.Base != nil {
				retell(&c.Base.Source)
			}
			for _, rule := range c.Rules {
				retell(&rule.Source)
				for _, m := range rule.Members() {
					for i := 0; !told[m] && i < len(m.Elements); i++ {
						retell(&m.Elements[i].Source)
					}
					told[m] = true
				}
			}
		}
	}
}

// Retold is like [Retell] for an error.
func (e *Error) Retold(originals map[Source]string) *Error {
	if text, ok := originals[e.Source]; ok && text != e.Text {
		e.Text, e.Column, e.Advice = text, 1, "the line stands for "+strings.TrimSpace(e.Text)+"; "+e.Advice
	}
	return e
}

// An Error tells why an input file cannot be read. Its Line is 0 if that is true of the file as a whole.
type Error struct {
	Source
	Column  int // in characters, from 1
	Message string
	Advice  string // what to do about it
	Blame   Blame
}

// A Blame tells whose shortcoming an error is.
type Blame uint8

const (
	// Broken is for a file that the firewall's own program would refuse too.
	Broken Blame = iota
	// Unsupported is for a file that may well be right, but has something that fddiff does not read.
	Unsupported
	// Unreachable is for a file that cannot be looked into: it is encrypted, or it takes more work than the budget allows.
	Unreachable
)

// BlameOf returns the blame of any error. Only an [Error] can have another than Broken.
func BlameOf(err error) Blame {
	if fault, isFault := errors.AsType[*Error](err); isFault {
		return fault.Blame
	}
	return Broken
}

// Blaming sets the error's blame, and returns the error.
func (e *Error) Blaming(blame Blame) *Error {
	e.Blame = blame
	return e
}

// FileError returns an error about a whole file.
func FileError(name string, blame Blame, message, advice string) *Error {
	return &Error{Source: Source{File: name}, Message: message, Advice: advice, Blame: blame}
}

// Withhold takes all of the line out of an error, for a file that is not what it should be and may hold secrets.
// A message that repeats none of it stays.
func (e *Error) Withhold(what string) *Error {
	line := strings.ToLower(e.Text)
	pieces := append(strings.Fields(line), strings.FieldsFunc(line, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })...)
	tells := func(s string) bool {
		s = strings.ToLower(s)
		return strings.Contains(s, `"`) || slices.ContainsFunc(pieces, func(piece string) bool { return len(piece) > 3 && strings.Contains(s, piece) })
	}
	if tells(e.Message) {
		e.Message = "this is not a line of " + what
	}
	if e.Text = ""; tells(e.Advice) {
		e.Advice = "the line is not shown, since the file seems to be something else"
	}
	return e
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.Position(), e.Column, e.Message)
}

// SourceFiles returns the names of the files that the ruleset's script, chains, rules and sets have lines from.
func (r *Ruleset) SourceFiles() map[string]bool {
	names := map[string]bool{}
	add := func(lines ...Source) {
		for _, line := range lines {
			names[line.File] = true
		}
	}
	add(r.Code...)
	for _, set := range r.Sets {
		add(set.Source)
	}
	seen := map[*Member]bool{}
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			add(c.Source)
		}
		for rule := range Rules(slices.Values(t.Chains)) {
			add(rule.Source)
			add(rule.Uses...)
			for _, m := range rule.Members() {
				for i := 0; !seen[m] && i < len(m.Elements); i++ {
					add(m.Elements[i].Source)
				}
				seen[m] = true
			}
		}
	}
	return names
}
