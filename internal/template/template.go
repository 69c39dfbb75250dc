// Package template knows the placeholders that configuration templates leave in a ruleset.
// It fills in values and never evaluates anything.
package template

import (
	"regexp"
	"strings"
)

var (
	placeholder = regexp.MustCompile(`\{\{.*\}\}|<.+>|\$[\w{(]|%\{.+\}|@\w+@|^([[:xdigit:]]{2}:)*[xX]{2}(:[[:xdigit:]xX]{2})*$`)
	// fillable has the placeholder's name in one of its groups.
	fillable = regexp.MustCompile(`\{\{-?\s*(.+?)\s*-?\}\}|<%=\s*(.+?)\s*-?%>|\$\{([^{}]+)\}|%\{([^{}]+)\}|\$(\w+)|@(\w+)@`)
	control  = regexp.MustCompile(`\{%|<%($|[^=%])|%\{\s*~?\s*(if|for|else|endif|endfor)\b|\{\{-?\s*(if|else|end|range|with|template|block|define)\b|\{\{[#^/]`)
	tight    = strings.NewReplacer("{{ ", "{{", " }}", "}}", "<%= ", "<%=", " %>", "%>")
)

// IsPlaceholder reports whether a template, or whoever blanked the file, left a word without a value.
func IsPlaceholder(word string) bool {
	return strings.ContainsAny(word, "{<$@xX") && placeholder.MatchString(word)
}

// Normal returns a placeholder without the spaces that do not matter.
func Normal(word string) string { return tight.Replace(strings.Join(strings.Fields(word), " ")) }

// ControlFlow returns the offset of a line's first conditional or loop of a template language, or -1.
func ControlFlow(line string) int {
	if !strings.ContainsAny(line, "%{") {
		return -1
	}
	if at := control.FindStringIndex(line); at != nil {
		return at[0]
	}
	return -1
}

// Fill replaces the placeholders that vars has values for. $NAME is left
// alone if dollars is false, for languages in which it is a variable of their own.
func Fill(line string, vars map[string]string, dollars bool) string {
	if len(vars) == 0 {
		return line
	}
	return fillable.ReplaceAllStringFunc(line, func(found string) string {
		groups := fillable.FindStringSubmatch(found)
		// Ruby's templates write @name and Go's write .name.
		name := strings.TrimLeft(strings.Join(groups[1:], ""), "@.")
		if value, ok := vars[name]; ok && (dollars || groups[5] == "") {
			return value
		}
		return found
	})
}
