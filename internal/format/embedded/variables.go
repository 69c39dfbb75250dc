package embedded

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

var (
	assignment = lazy.Regexp(`^(?:(?:export|const|let|var|my|our|local|readonly|final|set|define|ARG|ENV|\{%-? ?set|` +
		`[A-Z][\w:]*(?:\[.*\])?) )*` +
		`(?:Environment="?|self\.|this\.|- )?[$@]?(\w+)(?:: [\w\[\]]+)? ?[:?+]?=(?:[^=>~]|$)|^ENV (\w+) |^([A-Z][A-Z0-9_]+): `)
	parameter = lazy.Regexp(`\$(\w+) ?=`)
	// marked fits a variable that a sign or braces show to be one.
	marked     = lazy.Regexp(`(?:\$[{(]?|[{%@]\(?)(\w+)`)
	expression = lazy.Regexp(`(?:\{[{%]|<%).*?(?:[}%]\}|%>)`)
	quoted     = lazy.Regexp(`"[^"]*"|'[^']*'`)
	name       = lazy.Regexp(`[A-Za-z_]\w*`)
	// An argument's name, as in port=22 or port: 22, is no variable.
	argumentName = lazy.Regexp(`\w+(=|: )`)
)

// assigned returns the variable that a statement gives a value to, if any.
func assigned(statement string) []string {
	m := assignment().FindStringSubmatch(statement)
	if m == nil {
		return parameters(statement)
	}
	return []string{m[1] + m[2] + m[3]}
}

// parameters returns those to which the head of a class of Puppet gives defaults.
func parameters(statement string) (names []string) {
	if !strings.HasPrefix(statement, "class ") && !strings.HasPrefix(statement, "define ") {
		return nil
	}
	for _, m := range parameter().FindAllStringSubmatch(statement, 100) {
		names = append(names, m[1])
	}
	return names
}

// variables returns what may be the variables in a statement.
func variables(statement string, areBare bool) (names []string) {
	for _, m := range marked().FindAllStringSubmatch(statement, -1) {
		names = append(names, m[1])
	}
	for _, code := range expression().FindAllString(statement, -1) {
		names = append(names, name().FindAllString(code, -1)...)
	}
	if areBare {
		code := argumentName().ReplaceAllString(quoted().ReplaceAllString(statement, " "), " ")
		names = append(names, name().FindAllString(code, -1)...)
	}
	return names
}
