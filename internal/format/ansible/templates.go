package ansible

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

var (
	jinjaComment = lazy.Regexp(`(?s)\{#\s.*?#\}`)
	// assignment fits a variable of the template, or of the script that it yields.
	assignment    = lazy.Regexp(`^(?:\{%[-+]? ?set |export |local |readonly |define )?(\w+) ?=`)
	shellVariable = lazy.Regexp(`\$\{?(\w+)`)
)

// addTemplate adds a template or a file that is copied. All of it counts if a firewall task installs it, and otherwise its rules do.
func (c *collector) addTemplate(file *format.File, kind kind) {
	keepLineEnds := func(comment []byte) []byte { return []byte(strings.Repeat("\n", strings.Count(string(comment), "\n"))) }
	lines := text.Lines(jinjaComment().ReplaceAllFunc(file.Data, keepLineEnds))
	statements := rulelines.Statements(lines)
	hasRules := slices.ContainsFunc(statements, func(s rulelines.Statement) bool { return s.IsRule })
	hasFrame := slices.ContainsFunc(statements, rulelines.Statement.IsFrame)
	isAllRules := (hasRules || hasFrame) && rulelines.NamesFirewall(path.Base(c.path)) || rulelines.AreMostlyRules(statements)
	rulelines.MarkConditions(lines, statements)
	content := []string{fileName(c.role, c.path)}
	unfinished := ""
	for _, s := range statements {
		model := format.Passage{Defines: content, Firewall: kind == template && (s.IsRule || isAllRules)}
		if kind == template {
			var expressions string
			expressions, unfinished = closeExpression(unfinished + s.Text)
			model.Uses = c.usesOfText(expressions)
		}
		if hasRules {
			c.linkLocals(&model, s.Text)
		}
		c.passages = append(c.passages, s.Passages(lines, model)...)
	}
}

// closeExpression closes an expression that goes on in the next line, and returns the mark that opens it there.
func closeExpression(line string) (closed, reopening string) {
	opens := max(strings.LastIndex(line, "{{"), strings.LastIndex(line, "{%"))
	if opens > max(strings.LastIndex(line, "}}"), strings.LastIndex(line, "%}")) {
		line, reopening = line+" }}", "{{ "
	}
	return strings.ReplaceAll(strings.ReplaceAll(line, "{%", "{{"), "%}", "}}"), reopening
}

// linkLocals lets a rule depend on the assignments in its own file.
func (c *collector) linkLocals(model *format.Passage, statement string) {
	local := func(name string) string { return c.path + "$" + name }
	for _, name := range model.Uses {
		variable, _, _ := strings.Cut(name, ".")
		model.Uses = append(model.Uses, local(variable))
	}
	for _, m := range shellVariable().FindAllStringSubmatch(statement, -1) {
		model.Uses = append(model.Uses, local(m[1]))
	}
	if m := assignment().FindStringSubmatch(statement); m != nil {
		model.Defines = append([]string{local(m[1])}, model.Defines...)
	}
}
