package ansible

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

var (
	placeholder = lazy.Regexp(`(?s)\{[{%].*?[}%]\}`)
	// term fits a string, or a name with what stands before it and with its first attribute.
	term       = lazy.Regexp(`'[^']*'|"[^"]*"|([.|]\s*)?([A-Za-z_]\w*)(?:\.(\w+)(\()?|\[['"]([\w.-]+)['"]\])?`)
	word       = lazy.Regexp(`[A-Za-z_][\w-]*`)
	loadedFile = lazy.Regexp(`(?:include|import|from|extends|['"](?:template|file)['"],)\s*['"]([^'"]+)['"]`)
)

func (c *collector) usesOfNode(n *outline.Node) []string {
	var uses []string
	// A condition is an expression without the braces.
	if n.Key == "when" {
		for _, condition := range n.Values() {
			uses = append(uses, c.usesOfExpression(condition)...)
		}
	}
	// Early versions of Ansible took a bare name to loop over.
	if n.Key == "loop" && !strings.Contains(n.Value, "{{") {
		uses = c.usesOfExpression(n.Value)
	}
	return append(append(uses, c.usesOfText(n.Key)...), c.usesOfText(n.Value)...)
}

func (c *collector) usesOfText(text string) (uses []string) {
	if !strings.Contains(text, "{") {
		return nil
	}
	for _, expression := range placeholder().FindAllString(text, -1) {
		uses = append(uses, c.usesOfExpression(expression)...)
	}
	return uses
}

// usesOfExpression returns the names in an expression. It uses "a" for all of a variable, and "a.b" with "a.*" for one entry.
func (c *collector) usesOfExpression(expression string) (uses []string) {
	for _, m := range term().FindAllStringSubmatch(expression, -1) {
		isFilterOrAttribute, name, entry, isMethod := m[1] != "", m[2], m[3]+m[5], m[4] != ""
		if name == "" || isFilterOrAttribute || isReserved(name) {
			continue
		}
		uses = append(uses, resultName(c.role, name))
		switch {
		case name == "groups":
			uses = append(uses, groupName(entry))
		case strings.HasPrefix(name, "vault_"):
			uses = append(uses, name, anySecret)
		case entry == "" || isMethod || entry[0] <= '9':
			uses = append(uses, name)
		default:
			uses = append(uses, name+"."+entry, name+".*")
		}
	}
	// These look up variables and groups by names that stand in strings and attributes.
	if strings.Contains(expression, "vars") {
		uses = append(uses, word().FindAllString(expression, -1)...)
	}
	if strings.Contains(expression, "group_names") || strings.Contains(expression, "groups.get") {
		for _, name := range word().FindAllString(expression, -1) {
			uses = append(uses, groupName(name))
		}
	}
	for _, m := range loadedFile().FindAllStringSubmatch(expression, -1) {
		uses = append(uses, fileName(c.role, m[1]), fileName("", m[1]))
	}
	return uses
}

func isReserved(name string) bool {
	switch name {
	case "item", "if", "else", "elif", "endif", "for", "endfor", "in", "is", "not", "and", "or", "set", "defined", "loop",
		"true", "false", "lookup", "ansible_managed":
		return true
	}
	return false
}
