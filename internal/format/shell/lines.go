package shell

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// structure fits a line that decides which other lines run, in the shell or in a template.
var structure = lazy.Regexp(`(^|[;&|]\s*)(if|then|elif|else|fi|for|while|until|do|done|case|esac|function|return|break|continue)\b|` +
	`^[\w:.-]+\s*\(\)|^[^\s(=]+\)|^[{}()]|[{(|]$|&&$|;;|\{%|<%[^=#]|%\{|\{\{-?\s*(if|else|end|range)\b`)

// byLines makes a passage of each logical line, for a script that cannot be parsed.
// Without the tree it is not known what a condition encloses or where a function ends, so all of them count.
func (s *slicer) byLines(code string) {
	top := scope{function: &functionScope{}, conditional: true}
	for name := range s.finder.functions {
		top.uses = append(top.uses, callsOf+name, argumentsOf+name)
	}
	s.add(1, &effects{defines: []string{wholeScript}, uses: sortedSet(top.uses)}, scope{function: top.function})
	top.uses = nil
	number, start, function := 1, 0, ""
	for _, end := range logicalLineEnds(code) {
		line := strings.TrimSpace(code[start:end])
		if line != "" && (line[0] != '#' || hasTemplateTags(line)) {
			e := s.effectsOf(strings.TrimLeft(line, "#"), top)
			if structure().MatchString(line) {
				e.defines, e.uses = append(e.defines, wholeScript), append(e.uses, prefixed(statusOf, e.programs)...)
			}
			// A function is taken to last until the next starts.
			if e.function != "" {
				function = e.function
			}
			e.defines = append(e.defines, outputOf+function, statusOf+function)
			s.add(number, e, top)
		}
		number += strings.Count(code[start:end], "\n")
		start = end
	}
}

// logicalLineEnds returns the offsets at which commands end with a line, after their quotes, arrays and here-documents.
func logicalLineEnds(code string) (ends []int) {
	l := lexer{code: code, visit: func(rawCommand) {}, endsLine: func(at int) { ends = append(ends, at) }}
	l.commands(0)
	return append(ends, len(code))
}
