package policy

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/internal/lazy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/text"
)

// A document reads YAML node by node, so that each fault has its line. It keeps the first.
type document struct {
	name  string
	lines []string
	fault *model.Error
}

var syntaxError = lazy.Regexp(`^yaml: (?:line (\d+): )?(.*)`)

// root returns the file's one value, or nil if it has none.
func (d *document) root() *yaml.Node {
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
			d.fail(at, "indent with spaces, and put a value that starts with * or holds \": \" in quotes", "this is not YAML: "+message)
			return nil
		case isEmpty(next.Content[0]):
		case root != nil:
			d.fail(next.Content[0], "remove the --- before it", "the file has a second document")
			return nil
		default:
			root = next.Content[0]
		}
	}
}

func isEmpty(n *yaml.Node) bool { return n == nil || n.Kind == yaml.ScalarNode && n.Tag == "!!null" }

func resolved(n *yaml.Node) *yaml.Node {
	if n != nil && n.Kind == yaml.AliasNode {
		return n.Alias
	}
	return n
}

func (d *document) source(n *yaml.Node) model.Source {
	line := max(min(n.Line, len(d.lines)), 1)
	return model.Source{File: d.name, Line: line, Text: d.lines[line-1]}
}

func (d *document) fail(at *yaml.Node, advice, message string) {
	if d.fault == nil {
		d.fault = &model.Error{Source: d.source(at), Column: max(at.Column, 1), Message: message, Advice: advice}
	}
}

// entries calls visit for each key of a mapping, in order.
func (d *document) entries(n *yaml.Node, visit func(key, value *yaml.Node)) {
	if n = resolved(n); isEmpty(n) {
		return
	} else if n.Kind != yaml.MappingNode {
		d.fail(n, "write one key: value on each line", "expected keys with values")
		return
	}
	seen := map[string]bool{}
	for pair := range slices.Chunk(n.Content, 2) {
		if key := d.scalar(pair[0]); seen[key] {
			d.fail(pair[0], "merge the two", fmt.Sprintf("the key %q is given twice", key))
		}
		seen[pair[0].Value] = true
		visit(pair[0], pair[1])
	}
}

// fields returns the values of a mapping that may have only the given keys.
func (d *document) fields(n *yaml.Node, keys ...string) map[string]*yaml.Node {
	fields := map[string]*yaml.Node{}
	d.entries(n, func(key, value *yaml.Node) {
		if fields[key.Value] = value; !slices.Contains(keys, key.Value) {
			d.fail(key, "the keys here are "+strings.Join(keys, ", "), fmt.Sprintf("unknown key %q", key.Value))
		}
	})
	return fields
}

// items returns the members of a list. Anything else is a list of one.
func items(n *yaml.Node) []*yaml.Node {
	if n = resolved(n); isEmpty(n) {
		return nil
	} else if n.Kind == yaml.SequenceNode {
		return n.Content
	}
	return []*yaml.Node{n}
}

// scalar returns a value as it is written, whatever type YAML would give it.
func (d *document) scalar(n *yaml.Node) string {
	if n = resolved(n); isEmpty(n) {
		return ""
	} else if n.Kind != yaml.ScalarNode {
		d.fail(n, "write one value; if it starts with a bracket, put it in quotes", "expected a single value")
	}
	return strings.TrimSpace(n.Value)
}

// eachWord calls visit for each value of a list, which may also be written with commas.
func (d *document) eachWord(n *yaml.Node, visit func(at *yaml.Node, word string)) {
	for _, item := range items(n) {
		for word := range strings.FieldsSeq(strings.ReplaceAll(d.scalar(item), ",", " ")) {
			visit(item, word)
		}
	}
}
