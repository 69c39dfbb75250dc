package policy

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/yamlfile"
)

// An approvalEntry is an approval as it is written.
type approvalEntry struct {
	ID      string     `yaml:"id"`
	Files   []string   `yaml:"files,flow"`
	Reason  string     `yaml:"reason"`
	Expires *yaml.Node `yaml:"expires,omitempty"`
}

// WithApprovals returns a policy file with more approvals by id. All its other lines stay as they are, unless it is laid out
// in a way that leaves no place for a new line. Then it is written anew, still with its comments.
func WithApprovals(name string, data []byte, more []Approval) ([]byte, error) {
	before, err := Parse(name, data)
	if err != nil {
		return nil, err
	}
	var entries []approvalEntry
	for _, a := range more {
		entry := approvalEntry{ID: a.ID, Files: a.Files, Reason: a.Reason}
		if !a.Expires.IsZero() {
			entry.Expires = &yaml.Node{Kind: yaml.ScalarNode, Value: a.Expires.Format(time.DateOnly)}
		}
		entries = append(entries, entry)
	}
	var items, document yaml.Node
	err = cmp.Or(items.Encode(entries), yaml.Unmarshal([]byte(strings.Join(text.Lines(data), "\n")+"\n"), &document))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	for _, edit := range []func(data []byte, document, items *yaml.Node) []byte{withLines, rewritten} {
		edited := edit(data, &document, &items)
		if after, err := Parse(name, edited); err == nil && hasGained(before, after, more) {
			return edited, nil
		}
	}
	return nil, fmt.Errorf("%s is laid out in a way that fddiff cannot edit; add the approval under approved: yourself", name)
}

// hasGained reports whether a policy is another one with some more approvals.
func hasGained(before, after *Policy, more []Approval) bool {
	isMissing := func(a Approval) bool { return !slices.ContainsFunc(after.Approved, a.IsLike) }
	return len(after.Approved) == len(before.Approved)+len(more) && len(after.Invariants) == len(before.Invariants) &&
		!slices.ContainsFunc(slices.Concat(before.Approved, more), isMissing)
}

// approvedIn returns the key "approved" and its value, or nil twice.
func approvedIn(document *yaml.Node) (key, value *yaml.Node) {
	for _, root := range document.Content {
		for i := 0; i+1 < len(root.Content); i += 2 {
			if root.Content[i].Value == "approved" {
				return root.Content[i], root.Content[i+1]
			}
		}
	}
	return nil, nil
}

func encoded(n *yaml.Node) string {
	var b strings.Builder
	encoder := yaml.NewEncoder(&b)
	encoder.SetIndent(2)
	_ = encoder.Encode(n) // what it has written is checked by reading it
	return b.String()
}

// emptyList fits the line of a key with an empty list, and holds what to keep of it.
var emptyList = lazy.Regexp(`^([^#]*:)\s*(?:\[\s*\]|~|null)`)

// withLines puts the new items first in the list, where no comment on another item can be in their way.
func withLines(data []byte, document, items *yaml.Node) []byte {
	lines, newline := slices.Collect(strings.Lines(string(data))), "\n"
	if bytes.Contains(data, []byte("\r\n")) {
		newline = "\r\n"
	}
	if last := len(lines) - 1; last >= 0 && !strings.HasSuffix(lines[last], "\n") {
		lines[last] += newline
	}
	key, list := approvedIn(document)
	at, indent := 0, 2
	switch {
	case key == nil:
		lines = append(lines, newline, "approved:"+newline)
		at = len(lines)
	case key.Line > len(lines):
		return nil
	case len(list.Content) == 0:
		at, indent = key.Line, key.Column+1
		lines[at-1] = emptyList().ReplaceAllString(lines[at-1], "$1")
	default:
		at, indent = key.Line, list.Column-1
	}
	var added []string
	for line := range strings.Lines(encoded(items)) {
		added = append(added, strings.Repeat(" ", indent)+strings.TrimSuffix(line, "\n")+newline)
	}
	return []byte(strings.Join(slices.Insert(lines, at, added...), ""))
}

func rewritten(_ []byte, document, items *yaml.Node) []byte {
	if len(document.Content) == 0 {
		return nil
	}
	if _, list := approvedIn(document); list == nil {
		root := document.Content[0]
		root.Content = append(root.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: "approved"}, items)
	} else {
		earlier := *list
		*list = yaml.Node{Kind: yaml.SequenceNode, Content: slices.Concat(items.Content, yamlfile.Items(&earlier))}
		if earlier.Kind == yaml.SequenceNode {
			list.Anchor, list.HeadComment, list.FootComment = earlier.Anchor, earlier.HeadComment+earlier.LineComment, earlier.FootComment
		}
	}
	return []byte(encoded(document))
}
