// Package yamlfile reads YAML node by node, so that each fault has its line.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/model"
)

// A Document is a file being read. It keeps the first fault.
type Document struct {
	name  string
	lines []string
	Fault *model.Error
	// foreign says what the file should be, if it does not look like such a file. Otherwise it is empty.
	foreign string
}

// New returns the document for a file. what names the expected kind of file, and keys are keys that such a file has. If
// the file has none of the keys it may be something else, so a fault does not quote its line.
func New(name string, data []byte, what string, keys ...string) *Document {
	lines, err := text.Read(data)
	d := &Document{name: name, lines: append(lines, "")}
	if err != nil {
		d.Fail(&yaml.Node{Line: 1, Column: 1}, "", err.Error())
	} else if !slices.ContainsFunc(d.lines, func(line string) bool {
		key, _, _ := strings.Cut(strings.TrimLeft(line, " \t{\"'"), ":")
		// A key that is slightly misspelt counts too.
		key = strings.ToLower(strings.NewReplacer("_", "-", " ", "", `"`, "", "'", "").Replace(key))
		return slices.Contains(keys, key) || slices.Contains(keys, key+"s")
	}) {
		d.foreign = what
	}
	return d
}

// maxValues bounds the number of values in a file once its aliases are expanded.
const maxValues = 1_000_000

// count returns how many values a node stands for, up to just beyond maxValues. An alias inside its own anchor counts as one.
func count(n *yaml.Node, known map[*yaml.Node]int) int {
	n = resolved(n)
	if known[n] == 0 {
		known[n] = 1
		sum := 1
		for _, child := range n.Content {
			sum = min(sum+count(child, known), maxValues+1)
		}
		known[n] = sum + strings.Count(n.Value, ",") + strings.Count(n.Value, " ")
	}
	return known[n]
}

var syntaxError = lazy.Regexp(`^yaml: (?:line (\d+): )?(.*)`)

// Root returns the file's one value, or nil if it has none.
func (d *Document) Root() *yaml.Node {
	decoder := yaml.NewDecoder(strings.NewReader(text.Valid(strings.Join(d.lines, "\n")) + "\n"))
	var root *yaml.Node
	for {
		var next yaml.Node
		err := decoder.Decode(&next)
		switch {
		case errors.Is(err, io.EOF):
			return root
		case err != nil:
			at, message := &yaml.Node{Line: 1, Column: 1}, err.Error()
			if parts := syntaxError().FindStringSubmatch(message); parts != nil {
				at.Line, _ = strconv.Atoi(parts[1])
				message = parts[2]
			}
			d.Fail(at, "indent with spaces, and put a value that starts with * or holds \": \" in quotes", "this is not YAML: "+message)
			return nil
		case isEmpty(next.Content[0]):
		case root != nil:
			d.Fail(next.Content[0], "remove the --- before it", "the file has a second document")
			return nil
		case count(&next, map[*yaml.Node]int{}) > maxValues:
			d.Fail(next.Content[0], "use fewer aliases", "the file expands to more than a million values")
			return nil
		default:
			root = next.Content[0]
		}
	}
}

// isEmpty reports whether a value is missing or null.
func isEmpty(n *yaml.Node) bool { return n == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

// resolved returns what an alias stands for.
func resolved(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

// Source returns the line of a value.
func (d *Document) Source(n *yaml.Node) model.Source {
	line := max(min(n.Line, len(d.lines)), 1)
	return model.Source{File: d.name, Line: line, Text: d.lines[line-1]}
}

// Fail notes a fault at a value.
func (d *Document) Fail(at *yaml.Node, advice, message string) {
	if d.Fault == nil {
		d.Fault = &model.Error{Source: d.Source(at), Column: max(at.Column, 1), Message: message, Advice: advice}
		if d.foreign != "" {
			d.Fault.Withhold(d.foreign)
		}
	}
}

// Entries calls visit for each key of a mapping, in order.
func (d *Document) Entries(n *yaml.Node, visit func(key, value *yaml.Node)) {
	n = resolved(n)
	if isEmpty(n) {
		return
	} else if n.Kind != yaml.MappingNode {
		d.Fail(n, "write one key: value on each line", "expected keys with values")
		return
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		if key := d.Scalar(pair[0]); seen[key] {
			d.Fail(pair[0], "merge the two", fmt.Sprintf("the key %q is given twice", key))
		}
		seen[pair[0].Value] = true
		visit(pair[0], pair[1])
	}
}

// Fields returns the values of a mapping that may have only the given keys.
func (d *Document) Fields(n *yaml.Node, keys ...string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	d.Entries(n, func(key, value *yaml.Node) {
		fields[key.Value] = value
		if !slices.Contains(keys, key.Value) {
			d.Fail(key, "the keys here are "+strings.Join(keys, ", "), fmt.Sprintf("unknown key %q", key.Value))
		}
	})
	return fields
}

// Items returns the members of a list. An empty value has no members, and any other value is its own only member.
func Items(n *yaml.Node) []*yaml.Node {
	n = resolved(n)
	if isEmpty(n) {
		return nil
	} else if n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

// Scalar returns a value as it is written, whatever type YAML would give it.
func (d *Document) Scalar(n *yaml.Node) string {
	n = resolved(n)
	if isEmpty(n) {
		return ""
	} else if n.Kind != yaml.ScalarNode {
		d.Fail(n, "write one value; if it starts with a bracket, put it in quotes", "expected a single value")
	}
	return strings.TrimSpace(n.Value)
}

// EachWord calls visit for each value of a list, which may also be written with commas.
func (d *Document) EachWord(n *yaml.Node, visit func(at *yaml.Node, word string)) {
	for _, item := range Items(n) {
		for word := range strings.FieldsSeq(strings.ReplaceAll(d.Scalar(item), ",", " ")) {
			visit(item, word)
		}
	}
}
