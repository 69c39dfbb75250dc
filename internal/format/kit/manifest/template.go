package manifest

import (
	"bytes"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
)

var (
	statementLine = lazy.Regexp(`(?m)^[ \t]*(\{\{|\{%)`)
	comment       = lazy.Regexp(`(?s)(?:\{\{-?\s*/\*|\{#\s).*?(?:\*/\s*-?\}\}|#\})`)
	action        = lazy.Regexp(`\{[{%]-?\s*(if|range|with|for|block|define|else|elif|end|endif|endfor|endblock)\b(?:\s+"([^"]+)")?`)
	assignment    = lazy.Regexp(`^\{\{ (\$\w+) :?=`)
	reference     = lazy.Regexp(`\.Values((?:\.\w+){1,6})|(?:include|template) "([^"]+)"|(\$\w+)|\.Values((?: "[\w-]+"){1,6})`)
)

// isTemplate reports whether a file's structure depends on a template's engine, so that its lines have to be compared.
func isTemplate(file *format.File) bool {
	if isValues(file.Path) || !file.Mentions("{{", "{%") {
		return false
	}
	return outline.InFolder(file.Path, "/templates/") || !outline.IsYAML(file.Path) && statementLine().Match(file.Data)
}

// isHelper reports whether a file has named templates, which those of a policy may include.
func isHelper(file *format.File) bool {
	return outline.InFolder(file.Path, "/templates/") && file.Mentions(`define "`)
}

// hasPolicy reports whether the lines of a document name a policy's kind beside a version.
func (f Family) hasPolicy(lines []string) bool {
	var versions, kinds []string
	for _, line := range lines {
		key, value, _ := strings.Cut(strings.TrimLeft(line, " \t-"), ":")
		if key == "apiVersion" {
			versions = append(versions, value)
		} else if key == "kind" && len(kinds) < 100 {
			kinds = append(kinds, strings.FieldsFunc(value, func(r rune) bool { return strings.ContainsRune(` "'{}`, r) })...)
		}
	}
	version := strings.Join(versions, " ")
	return version != "" && slices.ContainsFunc(kinds, func(kind string) bool { return f.Has(version, kind) })
}

// A block is a condition, a loop or a named template that is open.
type block struct {
	// lines holds the indexes of its own statements.
	lines     []int
	name      string
	hasPolicy bool
}

// templatePassages makes passages of the lines of policies, of the statements around them, and of what they may use.
func (f Family) templatePassages(file *format.File) (passages []format.Passage) {
	keepLineEnds := func(found []byte) []byte { return bytes.Repeat([]byte("\n"), bytes.Count(found, []byte("\n"))) }
	lines := text.Lines(comment().ReplaceAllFunc(file.Data, keepLineEnds))
	inPolicy := f.policyLines(lines)
	helpers := followBlocks(lines, inPolicy)
	for i, line := range lines {
		plain := plainLine(line)
		if plain == "" || outline.StartsDocument(line) {
			continue
		}
		p := format.Passage{Line: i + 1, Key: plain, Firewall: inPolicy[i], Uses: usesOfLine(plain, file.Path)}
		if !strings.HasPrefix(plain, "{") {
			p.Key = nesting(line) + plain
		}
		// Trimming can join a line to a comment before it.
		if strings.Contains(line, "{{-") && !action().MatchString(line) {
			p.Key += "-"
		}
		if helpers[i] != "" {
			p.Defines = append(p.Defines, "template:"+helpers[i])
		}
		if m := assignment().FindStringSubmatch(plain); m != nil {
			p.Defines = append(p.Defines, file.Path+m[1])
		}
		if p.Firewall || p.Defines != nil {
			passages = append(passages, p)
		}
	}
	return passages
}

// nesting returns the indentation of a line, which in YAML tells what the line belongs to.
func nesting(line string) string { return line[:outline.Indent(line)] }

// plainLine returns a line without its comment, its spacing and the marks that trim spacing.
func plainLine(line string) string {
	code, remark, _ := strings.Cut(" "+line, " #")
	if !strings.Contains(remark, "}}") || strings.TrimSpace(code) == "" && !action().MatchString(remark) {
		line = code
	}
	line = strings.ReplaceAll(strings.ReplaceAll(line, "{{-", "{{"), "-}}", "}}")
	line = strings.ReplaceAll(strings.ReplaceAll(line, "{{", "{{ "), "}}", " }}")
	return strings.Join(strings.Fields(line), " ")
}

// policyLines marks the lines of the documents that are policies, but for their labels and annotations.
func (f Family) policyLines(lines []string) []bool {
	marks := make([]bool, len(lines))
	first := 0
	for end := 0; end <= len(lines); end++ {
		if end < len(lines) && !outline.StartsDocument(lines[end]) && !strings.Contains(lines[end], `define "`) {
			continue
		}
		if f.hasPolicy(lines[first:end]) {
			markPolicy(lines[first:end], marks[first:end])
		}
		first = end
	}
	return marks
}

func markPolicy(lines []string, marks []bool) {
	keepsLabels := slices.ContainsFunc(lines, func(line string) bool { return labelsMatter(strings.TrimPrefix(line, "kind: ")) })
	section, entry := "", ""
	for i, line := range lines {
		key, _, hasKey := strings.Cut(strings.TrimSpace(line), ":")
		isStatement := strings.HasPrefix(key, "{")
		switch {
		case !hasKey || isStatement || strings.HasPrefix(key, "#"):
		case outline.Indent(line) == 0:
			section, entry = key, ""
		case outline.Indent(line) <= 2:
			entry = key
		}
		isDescription := section == "metadata" && (entry == "annotations" || entry == "labels" && !keepsLabels)
		// The statements of a block count if the block holds a line that does, and an assignment if its variable is used.
		isControl := isStatement && (action().MatchString(line) || assignment().MatchString(plainLine(line))) && !hasOutput(line)
		marks[i] = !isDescription && !isControl && plainLine(line) != "" && !outline.StartsDocument(line)
	}
}

// hasOutput reports whether a line has more than one statement, and so may yield text of its own.
func hasOutput(line string) bool {
	line = strings.TrimSpace(line)
	return strings.Count(line, "{{")+strings.Count(line, "{%") > 1 || !strings.HasSuffix(line, "}")
}

// followBlocks marks the statements of the blocks around marked lines and assignments.
// It returns, for each line, the named template that it is in.
func followBlocks(lines []string, marks []bool) []string {
	helpers := make([]string, len(lines))
	hasPolicy := slices.Contains(marks, true)
	open := []block{{}}
	for i, line := range lines {
		top := &open[len(open)-1]
		reassigns := hasPolicy && strings.Contains(line, " = ") && assignment().MatchString(plainLine(line))
		top.hasPolicy = top.hasPolicy || marks[i] || reassigns
		helpers[i] = top.name
		for _, m := range action().FindAllStringSubmatch(line, -1) {
			switch {
			case m[1] == "define":
				open = append(open, block{name: m[2]})
				helpers[i] = m[2]
			case !strings.HasPrefix(m[1], "e"):
				open = append(open, block{name: top.name})
			}
			top = &open[len(open)-1]
			top.lines = append(top.lines, i)
			if strings.HasPrefix(m[1], "end") && len(open) > 1 {
				closeBlock(*top, &open[len(open)-2], marks)
				open = open[:len(open)-1]
				top = &open[len(open)-1]
			}
		}
	}
	for ; len(open) > 1; open = open[:len(open)-1] {
		closeBlock(open[len(open)-1], &open[len(open)-2], marks)
	}
	return helpers
}

func closeBlock(inner block, outer *block, marks []bool) {
	if !inner.hasPolicy {
		return
	}
	outer.hasPolicy = true
	for _, line := range inner.lines {
		marks[line] = true
	}
}

func usesOfLine(line, file string) (uses []string) {
	if !strings.ContainsAny(line, `.$"`) {
		return nil
	}
	chart, _, _ := strings.Cut("/"+file, "/templates/")
	chart = path.Clean("./" + chart)
	for _, m := range reference().FindAllStringSubmatch(line, -1) {
		place := m[1] + strings.ReplaceAll(strings.ReplaceAll(m[4], ` "`, "."), `"`, "")
		switch {
		case place != "":
			uses = append(uses, valueName(chart, place), valueName("", place))
		case m[2] != "":
			uses = append(uses, "template:"+m[2])
		default:
			uses = append(uses, file+m[3])
		}
	}
	return uses
}
