// Package template knows the placeholders that configuration templates leave in a ruleset.
// It fills in values and never evaluates anything.
package template

import (
	"slices"
	"strings"
	"unicode"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

var (
	placeholder = lazy.Regexp(`\{\{.*\}\}|<.+>|\$[\w{(]|%\{.+\}|@\w+@|^([[:xdigit:]]{2}:)*[xX]{2}(:[[:xdigit:]xX]{2})*$`)
	// fillable has the placeholder's name in one of its groups.
	fillable = lazy.Regexp(`\{\{-?\s*(.+?)\s*-?\}\}|<%=\s*(.+?)\s*-?%>|\$\{([^{}]+)\}|%\{([^{}]+)\}|\$(\w+)|@(\w+)@`)
	control  = lazy.Regexp(`\{%[-+]?\s*[a-z]|<%-?(\s|$)|<%-?(if|end|unless)\b|%\{\s*~?\s*(if|for|else|endif|endfor)\b|\{\{-?\s*(if|else|end|range|with|template|block|define)\b|\{\{[#^/]`)
	comment  = lazy.Regexp(`^\s*(\{#|<%#)`)
	tight    = strings.NewReplacer("{{ ", "{{", " }}", "}}", "<%= ", "<%=", " %>", "%>")
)

const blankedMAC = "XX:XX:XX:XX:XX:XX" // common enough to spare the pattern

// IsPlaceholder reports whether a template, or whoever blanked the file, left a word without a value.
func IsPlaceholder(word string) bool {
	for i := range len(word) {
		switch word[i] {
		case '{', '<', '$', '@', 'x', 'X':
			return word == blankedMAC || placeholder().MatchString(word)
		}
	}
	return false
}

// Normal returns a placeholder without the spaces that do not matter.
func Normal(word string) string {
	if !strings.ContainsFunc(word, unicode.IsSpace) {
		return word
	}
	return tight.Replace(strings.Join(strings.Fields(word), " "))
}

// controlFlow returns the offset of a line's first conditional or loop, or -1. Within quotes it could only change a text.
func controlFlow(line string) int {
	if !strings.ContainsAny(line, "%{") {
		return -1
	}
	for _, at := range control().FindAllStringIndex(line, -1) {
		if strings.Count(line[:at[0]], `"`)%2 == 0 {
			return at[0]
		}
	}
	return -1
}

// Fill replaces the placeholders that vars has values for. $NAME is left
// alone if dollars is false, for languages in which it is a variable of their own.
func Fill(line string, vars map[string]string, dollars bool) string {
	if len(vars) == 0 {
		return line
	}
	return fillable().ReplaceAllStringFunc(line, func(found string) string {
		groups := fillable().FindStringSubmatch(found)
		// Ruby's templates write @name and Go's write .name.
		name := strings.TrimLeft(strings.Join(groups[1:], ""), "@.")
		if value, ok := vars[name]; ok && (dollars || groups[5] == "") {
			return value
		}
		return found
	})
}

// Prepare fills in a file's placeholders and blanks the comments of its template language.
// It refuses a file with conditionals or loops, even behind a #, where the template's engine still sees them.
func Prepare(name string, lines []string, vars map[string]string, dollars bool) ([]string, *model.Error) {
	isPlain := func(line string) bool {
		return len(vars) == 0 && !strings.Contains(line, "{") && !strings.Contains(line, "%")
	}
	if !slices.ContainsFunc(lines, func(line string) bool { return !isPlain(line) }) {
		return lines, nil
	}
	prepared, closing := slices.Clone(lines), ""
	for i, line := range lines {
		if closing == "" && isPlain(line) {
			continue
		}
		if opening := comment().FindStringSubmatch(line); closing == "" && opening != nil {
			end := map[string]string{"{#": "#}", "<%#": "%>"}[opening[1]]
			if slices.ContainsFunc(lines[i:], func(l string) bool { return strings.Contains(l, end) }) {
				closing = end
			}
		}
		if closing != "" {
			var closed bool
			if _, line, closed = strings.Cut(line, closing); closed {
				closing = ""
			}
		}
		if at := controlFlow(line); at >= 0 {
			source := model.Source{File: name, Line: i + 1, Text: line}
			return nil, source.Fault(at, "this template has control flow, which can make any rules of it",
				"render the template first, and compare the results; only placeholders for values can stay").Blaming(model.Unsupported)
		}
		prepared[i] = Fill(line, vars, dollars)
	}
	return prepared, nil
}

// AsWildcards turns each placeholder in a path into a wildcard.
func AsWildcards(path string) string {
	if !strings.ContainsAny(path, "{<$@") {
		return path
	}
	return fillable().ReplaceAllLiteralString(path, "*")
}
