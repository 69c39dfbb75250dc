// Package outline finds the structure of YAML and JSON by indentation and brackets. It never fails, since many such files
// are templates, and it loses no text but comments. It serves to tell edits apart, and is too lax to read rules with.
package outline

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
)

// A Node is a document, an entry of a mapping, an item of a list, or a line that is none of these.
type Node struct {
	Line int
	// Key and Value are without their quotes. Tag is one such as !Ref.
	Key, Value, Tag string
	IsItem          bool
	// IsBlock says that the value is a literal block, which starts on the next line.
	IsBlock bool
	// Children may be shared with other nodes, since an alias has those of its anchor.
	Children []*Node

	anchor, alias string
	isQuoted      bool
}

// Child returns the entry with a key, or nil. The node may be nil.
func (n *Node) Child(key string) *Node {
	for _, child := range n.Entries() {
		if child.Key == key {
			return child
		}
	}
	return nil
}

// Entries returns the children of a node, which may be nil.
func (n *Node) Entries() []*Node {
	if n == nil {
		return nil
	}
	return n.Children
}

// Text returns the value of the entry with a key, or "".
func (n *Node) Text(key string) string {
	if child := n.Child(key); child != nil {
		return child.Value
	}
	return ""
}

// Walk visits a node and those below it. It leaves out the children of a node for which visit returns false.
func (n *Node) Walk(visit func(*Node) bool) {
	if n == nil || !visit(n) {
		return
	}
	for _, child := range n.Children {
		child.Walk(visit)
	}
}

// Values returns the values of a node and of those below it.
func (n *Node) Values() (values []string) {
	n.Walk(func(below *Node) bool {
		if below.Value != "" {
			values = append(values, below.Value)
		}
		return true
	})
	return values
}

// Without returns a copy of a node that lacks some of its entries.
func (n *Node) Without(keys ...string) *Node {
	rest := *n
	rest.Children = slices.DeleteFunc(slices.Clone(n.Children), func(child *Node) bool { return slices.Contains(keys, child.Key) })
	return &rest
}

// Sorted returns the children in the order of their keys, which means nothing in a mapping. Items keep their order.
func (n *Node) Sorted() []*Node {
	return slices.SortedStableFunc(slices.Values(n.Children), func(a, b *Node) int { return cmp.Compare(a.Key, b.Key) })
}

// Passages makes a copy of a model for a node and for each one below it, and for each line of a literal block.
// Their keys do not depend on layout, the order of entries or needless quotes. Unless it is nil, uses finds the names in a node.
func (n *Node) Passages(model format.Passage, uses func(*Node) []string) []format.Passage {
	return n.appendPassages(nil, 0, model, uses)
}

func (n *Node) appendPassages(passages []format.Passage, depth int, model format.Passage, uses func(*Node) []string) []format.Passage {
	if n == nil {
		return passages
	}
	own := model
	own.Line = n.Line
	own.Key = model.Key + strconv.Itoa(depth) + " " + n.Key + ":" + n.Tag + " "
	if !n.IsBlock {
		own.Key += plainValue(n.Value)
	}
	// To Kubernetes, 80 is the number of a port and "80" is a name.
	if n.isQuoted && n.Key == "port" && strings.Trim(n.Value, "0123456789") == "" {
		own.Key += " as text"
	}
	if uses != nil {
		own.Uses = slices.Concat(model.Uses, uses(n))
	}
	passages = append(passages, own)

	// What the model uses and refers to needs to be said only once.
	model.Uses, model.Refs = nil, nil
	if n.IsBlock {
		for _, line := range format.NewFile("", []byte(n.Value)).EachLine("#") {
			own = model
			own.Line, own.Key = n.Line+line.Line, "|"+line.Key
			passages = append(passages, own)
		}
	}
	for _, child := range n.Sorted() {
		passages = child.appendPassages(passages, depth+1, model, uses)
	}
	return passages
}

// plainValue gives one spelling to a truth value and to the placeholders of a template.
func plainValue(value string) string {
	switch value {
	case "yes", "Yes", "True":
		return "true"
	case "no", "No", "False":
		return "false"
	}
	if !strings.Contains(value, "{{") && !strings.Contains(value, "|") {
		return value
	}
	for _, mark := range []string{"{{", "}}", "|"} {
		value = strings.ReplaceAll(value, mark, " "+mark+" ")
	}
	return strings.Join(strings.Fields(value), " ")
}

// IsYAML reports whether a path has the extension of YAML. It allocates nothing.
func IsYAML(path string) bool {
	return strings.HasSuffix(path, ".yml") || strings.HasSuffix(path, ".yaml")
}

// InFolder reports whether a path leads through a folder, whose name is given as "/name/". It allocates nothing.
func InFolder(path, folder string) bool {
	return strings.HasPrefix(path, folder[1:]) || strings.Contains(path, folder)
}
