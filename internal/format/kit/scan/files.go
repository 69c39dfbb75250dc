package scan

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
)

// PlainName returns the last element of a path, without the extension that marks a template. It does not allocate.
func PlainName(file string) string {
	name := path.Base(file)
	switch extension := path.Ext(name); extension {
	case ".j2", ".jinja", ".jinja2", ".erb", ".epp", ".tmpl", ".tpl", ".tftpl", ".template", ".in":
		return strings.TrimSuffix(name, extension)
	}
	return name
}

// MayBeConfiguration reports whether a file's name leaves open that it is a plain configuration, or a template of one.
func MayBeConfiguration(file *format.File) bool { return format.MayHoldRules(PlainName(file.Path)) }

// HasLine reports whether a line near the start of a file fits a pattern, once its indentation is removed.
func HasLine(file *format.File, pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(file.Start(), func(line string) bool { return pattern.MatchString(strings.TrimSpace(line)) })
}

// Shebang returns the first line of a file if it names an interpreter, and otherwise "".
func Shebang(file *format.File) string {
	first := At(file.Head(), 0)
	if strings.HasPrefix(first, "#!") {
		return first
	}
	return ""
}

// ContainsAny reports whether a text has one of the words.
func ContainsAny(text string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(text, word) })
}
