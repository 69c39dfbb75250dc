package format

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
)

// A Passage is a piece of a file that is not read: a rule, a task, a resource, or the value of a variable.
// A change counts if it is to a passage that does a firewall's work, or that defines a name which such a passage
// uses, directly or through other passages. A file's other pieces need no passage.
type Passage struct {
	Line int
	// Key is equal for two passages that say the same. It is never shown.
	Key string
	// Firewall says that the passage does a firewall's work.
	Firewall bool
	// Defines and Uses hold names, which all files of a format share. A name that is local has its file or folder in it.
	Defines, Uses []string
	// Refs holds the files that the passage reads or runs.
	Refs []Ref
}

// EachLine makes a passage of each line, for a file that is all firewall. Blank lines,
// spacing and the lines that start with one of the marks of a comment do not count.
func (f *File) EachLine(commentMarks ...string) (passages []Passage) {
	for i, line := range text.Lines(f.Data) {
		key := strings.Join(strings.Fields(line), " ")
		// A template's engine still sees its statements behind the mark of a comment.
		isComment := slices.ContainsFunc(commentMarks, func(mark string) bool { return strings.HasPrefix(key, mark) }) &&
			!strings.Contains(key, "{%") && !strings.Contains(key, "<% ") && !strings.Contains(key, "<%-")
		if key != "" && !isComment {
			passages = append(passages, Passage{Line: i + 1, Key: key, Firewall: true})
		}
	}
	return passages
}

// Names is a set of the names that passages define and use.
type Names map[string]bool

// NamesNeeded returns the names on which the firewall's work in some passages depends.
func NamesNeeded(passages []Passage) Names {
	definers := map[string][]int{}
	var pending []string
	for i, p := range passages {
		for _, name := range p.Defines {
			definers[name] = append(definers[name], i)
		}
		if p.Firewall {
			pending = append(pending, p.Uses...)
		}
	}
	needed := Names{}
	for len(pending) > 0 {
		name := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if needed[name] {
			continue
		}
		needed[name] = true
		for _, i := range definers[name] {
			pending = append(pending, passages[i].Uses...)
		}
	}
	return needed
}

// Relevant returns the passages that do a firewall's work, or define one of the names.
func (needed Names) Relevant(passages []Passage) (relevant []Passage) {
	for _, p := range passages {
		if p.Firewall || slices.ContainsFunc(p.Defines, func(name string) bool { return needed[name] }) {
			relevant = append(relevant, p)
		}
	}
	return relevant
}
