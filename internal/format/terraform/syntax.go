package terraform

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// An item is an attribute or a block.
type item struct {
	line   int
	name   string
	labels []string
	// value is a single pair of braces for a block, as it is for an attribute that is an object.
	value []scan.Token
}

func parse(file *format.File) []item {
	syntax := scan.Syntax{
		Comments: []string{"#", "//", "/*"}, Punctuation: "{}[](),=:?!", Quotes: `"`, Interpolates: true, LongString: heredocLength,
	}
	tokens := syntax.Tokens(scan.Text(file))
	if !strings.HasSuffix(scan.PlainName(file.Path), ".json") {
		return items(scan.Nest(tokens))
	}
	tokens = slices.DeleteFunc(tokens, func(t scan.Token) bool { return t.Text == scan.Newline })
	top := item{value: scan.Nest(tokens)}.members()
	if kindOf(file.Path) != configuration {
		return top
	}
	var blocks []item
	for _, it := range top {
		blocks = append(blocks, labelled(it)...)
	}
	return blocks
}

var heredoc = lazy.Regexp(`^<<-?([\w-]+)\n`)

func heredocLength(rest string) int {
	if !strings.HasPrefix(rest, "<<") {
		return 0
	}
	match := heredoc().FindStringSubmatch(rest)
	if match == nil {
		return 0
	}
	length := len(match[0])
	for line := range strings.Lines(rest[length:]) {
		if strings.TrimSpace(line) == match[1] {
			return length + len(strings.TrimSuffix(line, "\n"))
		}
		length += len(line)
	}
	return length
}

// items returns those of a body or of an object. What is neither an attribute nor a block, as in a "for", has no name.
func items(tokens []scan.Token) (all []item) {
	for _, statement := range scan.Split(tokens, scan.Newline, ",") {
		it := item{line: statement[0].Line, value: statement}
		last := len(statement) - 1
		isOperator := func(t scan.Token) bool { return t.Inner != nil || strings.Contains("=:?", t.Text) }
		switch {
		case last >= 2 && statement[0].Inner == nil && (statement[1].Text == "=" || statement[1].Text == ":"):
			it.name, it.value = scan.Unquote(statement[0].Text), statement[2:]
		case last >= 1 && statement[last].IsBlock() && !slices.ContainsFunc(statement[:last], isOperator):
			it.name, it.labels, it.value = statement[0].Text, scan.Words(statement[1:last]), statement[last:]
		}
		all = append(all, it)
	}
	return all
}

// isObject reports whether an item is a block, or an object all of whose keys are plain.
func (it item) isObject() bool {
	if len(it.value) != 1 || !it.value[0].IsBlock() {
		return false
	}
	return !slices.ContainsFunc(it.members(), func(member item) bool { return member.name == "" || strings.Contains(member.name, "${") })
}

// members returns the items of a block or an object. JSON may also have an array of objects in their place.
func (it item) members() (all []item) {
	for _, t := range it.value {
		switch t.Text {
		case "{":
			all = append(all, items(t.Inner)...)
		case "[":
			all = append(all, item{value: t.Inner}.members()...)
		}
	}
	return all
}

// labelled returns the blocks that a member of a JSON configuration stands for, in which each label is a level of objects.
func labelled(it item) (blocks []item) {
	wanted := 0
	switch it.name {
	case "resource", "data":
		wanted = 2
	case "variable", "output", "module":
		wanted = 1
	}
	if len(it.labels) >= wanted {
		return []item{it}
	}
	for _, member := range it.members() {
		labels := append(slices.Clone(it.labels), member.name)
		blocks = append(blocks, labelled(item{member.line, it.name, labels, member.value})...)
	}
	return blocks
}

// withoutRemarks returns a value without the descriptions and the labels of the rules in it.
func withoutRemarks(tokens []scan.Token) []scan.Token {
	kept := slices.Clone(tokens)
	for i, t := range kept {
		if t.Inner == nil {
			continue
		}
		inner := t.Inner
		if t.IsBlock() {
			inner = withoutDescriptions(inner)
		}
		kept[i].Inner = append([]scan.Token{}, withoutRemarks(inner)...)
	}
	return kept
}

func withoutDescriptions(body []scan.Token) (kept []scan.Token) {
	statements := scan.Split(body, scan.Newline, ",")
	// A rule that has a priority is found by that, and its name is only a label.
	hasPriority := slices.ContainsFunc(statements, func(statement []scan.Token) bool { return statement[0].Text == "priority" })
	for _, statement := range statements {
		name := scan.Unquote(statement[0].Text)
		isRemark := name == "description" || name == "comment" || name == "//" || name == "name" && hasPriority
		if !isRemark || len(statement) < 3 || !strings.Contains("=:", statement[1].Text) {
			kept = append(kept, statement...)
		}
	}
	return kept
}
