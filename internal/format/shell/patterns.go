package shell

import (
	"slices"
	"strings"
)

// anyText stands in a pattern for a part of a word that is not known. Unlike a wildcard that the script has, it lists no folder.
const anyText = "\x00"

// These bound the patterns of one word. Beyond them a variable stands for any text.
const (
	maxPatterns     = 64
	maxPatternDepth = 6
	maxPatternWork  = 500
	maxPatternSize  = 1 << 12
)

// A patternMaker expands a word with the values that its variables may have.
type patternMaker struct {
	values map[string][]string
	// open holds the variables that are being expanded, and work counts the words that have been.
	open []string
	work int
}

// patternsOf returns what a word may stand for, without its quotes.
func patternsOf(word string, values map[string][]string) []string {
	m := patternMaker{values: values}
	return m.word(word)
}

func (m *patternMaker) word(word string) []string {
	if !expands.occursIn(word) {
		return []string{word}
	}
	m.work++
	if m.work > maxPatternWork {
		return []string{anyText}
	}
	patterns := []string{""}
	for word != "" {
		if word[0] == '"' {
			word = word[1:]
			continue
		}
		plain := expands.index(word)
		choices, size := []string{word[:plain]}, plain
		if plain == 0 {
			choices, size = m.part(word)
		}
		patterns, word = joined(patterns, choices), word[size:]
		if len(patterns[0]) > maxPatternSize {
			return []string{anyText}
		}
	}
	return patterns
}

// joined returns each start with each end.
func joined(starts, ends []string) []string {
	if len(starts) > 1 && len(starts)*len(ends) > maxPatterns {
		starts = []string{anyText} // the end of a path says more than its start
	}
	if len(ends) == 1 {
		for i := range starts {
			starts[i] = concatenated(starts[i], ends[0])
		}
		return starts
	}
	all := make([]string, 0, len(starts)*len(ends))
	for _, start := range starts {
		for _, end := range ends {
			all = append(all, concatenated(start, end))
		}
	}
	return all
}

func concatenated(start, end string) string {
	if strings.HasSuffix(start, anyText) {
		end = strings.TrimPrefix(end, anyText)
	}
	return start + end
}

var (
	nothing  = []string{""}
	anything = []string{anyText}
)

// part returns what the quote, the expansion or the placeholder at the start of a word may stand for, and its size.
func (m *patternMaker) part(word string) (choices []string, size int) {
	switch {
	case word[0] == '\'' || len(word) == 1:
		return nothing, 1
	case strings.HasPrefix(word, "\\\n"):
		return nothing, 2
	case word[0] == '\\':
		return []string{word[1:2]}, 2
	case word[0] == '`':
		return anything, strings.IndexByte(word[1:], '`') + 2
	case word[0] == '<':
		return anything, max(strings.IndexByte(word, '>')+1, 1)
	case strings.HasPrefix(word, "$("):
		return anything, closingAt(word, '(', ')')
	case strings.HasPrefix(word, "{{"):
		return anything, closingAt(word, '{', '}')
	case word[0] == '{':
		size = closingAt(word, '{', '}')
		return m.braces(strings.TrimSuffix(word[1:size], "}")), size
	case word[1] == '{':
		size = closingAt(word, '{', '}')
		return m.parameter(strings.TrimSuffix(word[2:size], "}")), size
	}
	size = 1 + max(nameLength(word[1:]), 1)
	return m.parameter(word[1:size]), size
}

// closingAt returns the length of a word up to the bracket that closes its first one.
func closingAt(word string, opening, closing byte) int {
	depth := 0
	for i := range len(word) {
		switch word[i] {
		case opening:
			depth++
		case closing:
			depth--
			if depth == 0 {
				return i + 1
			}
		}
	}
	return len(word)
}

func (m *patternMaker) braces(inside string) (choices []string) {
	if !strings.Contains(inside, ",") || strings.Contains(inside, "{") {
		return anything
	}
	for choice := range strings.SplitSeq(inside, ",") {
		choices = append(choices, m.word(choice)...)
	}
	return choices
}

// parameter returns what ${inside} may stand for.
func (m *patternMaker) parameter(inside string) []string {
	if inside == "" {
		return anything
	}
	size := max(nameLength(inside), 1)
	name, rest := inside[:size], inside[size:]
	if name == "*" || name != "0" && isDigit(name[0]) {
		name = "@"
	}
	if strings.HasPrefix(rest, "[") {
		_, rest, _ = strings.Cut(rest, "]")
	}
	switch rest = strings.TrimPrefix(rest, ":"); {
	case rest == "" || rest[0] == '?':
		return m.variable(name)
	case rest[0] == '-' || rest[0] == '=' || rest[0] == '+':
		return slices.Concat(m.variable(name), m.word(rest[1:]))
	}
	return anything
}

func (m *patternMaker) variable(name string) (choices []string) {
	values := m.values[name]
	if len(values) == 0 || len(m.open) == maxPatternDepth || slices.Contains(m.open, name) {
		return anything
	}
	m.open = append(m.open, name)
	for _, value := range values {
		if len(choices) >= maxPatterns {
			break
		}
		for _, choice := range m.word(value) {
			if !slices.Contains(choices, choice) {
				choices = append(choices, choice)
			}
		}
	}
	m.open = m.open[:len(m.open)-1]
	// The script itself may be given arguments too.
	if name == "@" || len(choices) >= maxPatterns {
		choices = append(choices, anyText)
	}
	return choices
}
