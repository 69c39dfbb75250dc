package outline

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
)

// deepest bounds the nesting. What lies deeper is kept at this depth.
const deepest = 64

// Scan returns the documents of a file.
func Scan(data []byte) []*Node {
	s := scanner{lines: text.Lines(data)}
	for ; s.at < len(s.lines); s.at++ {
		s.scanLine()
	}
	resolveAliases(s.documents, data)
	return s.documents
}

type scanner struct {
	lines     []string
	at        int
	documents []*Node
	// open holds the nodes that the next line may belong to, starting with the document.
	open []level
}

type level struct {
	*Node
	indent int
}

// StartsDocument reports whether a line is the mark between two documents.
func StartsDocument(line string) bool { return line == "---" || strings.HasPrefix(line, "--- ") }

// Indent returns the number of blanks that a line starts with.
func Indent(line string) int { return len(line) - len(strings.TrimLeft(line, " \t")) }

func isIdle(line string) bool {
	line = strings.TrimSpace(line)
	return line == "" || line[0] == '#'
}

func isItem(rest string) bool {
	return rest == "-" || strings.HasPrefix(rest, "- ") || strings.HasPrefix(rest, "-\t")
}

func startsPlaceholder(rest string) bool {
	return strings.HasPrefix(rest, "{{") || strings.HasPrefix(rest, "{%") || strings.HasPrefix(rest, "{#")
}

func startsFlow(rest string) bool {
	return strings.HasPrefix(rest, "[") || strings.HasPrefix(rest, "{") && !startsPlaceholder(rest)
}

func (s *scanner) scanLine() {
	line := s.lines[s.at]
	if StartsDocument(line) || line == "..." {
		s.open = nil
		line = line[3:]
	}
	if isIdle(line) || strings.HasPrefix(line, "%YAML") {
		return
	}
	if s.open == nil {
		document := &Node{Line: s.at + 1}
		s.documents = append(s.documents, document)
		s.open = []level{{document, -1}}
	}
	indent, rest := Indent(line), strings.TrimSpace(line)
	_, _, hasKey := cutKey(rest)
	if startsPlaceholder(rest) && !hasKey {
		// The statements of a template stand at any indentation, so they close nothing.
		s.add(&Node{Value: rest})
		return
	}
	s.closeTo(indent, isItem(rest))
	isOwned := false
	for isItem(rest) {
		s.push(&Node{IsItem: true}, indent)
		after := strings.TrimLeft(rest[1:], " \t")
		indent += len(rest) - len(after)
		rest, isOwned = after, true
	}
	if key, value, found := cutKey(rest); found {
		s.push(&Node{Key: key}, indent)
		rest, isOwned = value, true
	}
	if top := s.top(); !isOwned && (top.Value != "" || len(top.Children) > 0 || len(s.open) == 1 && !startsFlow(rest)) {
		s.push(&Node{}, indent)
	}
	s.scanValue(s.top(), rest)
}

func (s *scanner) top() level { return s.open[len(s.open)-1] }

// closeTo closes the nodes that a line cannot belong to. A list may be indented as far as its key.
func (s *scanner) closeTo(indent int, isItem bool) {
	for {
		top := s.top()
		if top.indent < indent || top.indent == indent && isItem && top.Key != "" {
			return
		}
		s.open = s.open[:len(s.open)-1]
	}
}

func (s *scanner) add(n *Node) {
	n.Line = s.at + 1
	parent := s.open[min(len(s.open), deepest)-1]
	parent.Children = append(parent.Children, n)
}

func (s *scanner) push(n *Node, indent int) {
	s.add(n)
	s.open = append(s.open, level{n, indent})
}

// cutKey splits "key: value". A colon within quotes or a placeholder ends no key.
func cutKey(rest string) (key, value string, found bool) {
	if rest == "" || startsFlow(rest) || strings.ContainsRune("&!|>#", rune(rest[0])) || strings.HasPrefix(rest, "{%") {
		return "", "", false
	}
	for i := quotedLength(rest); i < len(rest); i++ {
		switch {
		case strings.HasPrefix(rest[i:], "{{"):
			length := strings.Index(rest[i:], "}}")
			if length < 0 {
				return "", "", false
			}
			i += length
		case strings.HasPrefix(rest[i:], " #"):
			return "", "", false
		case rest[i] == ':' && (i+1 == len(rest) || rest[i+1] == ' ' || rest[i+1] == '\t'):
			return keyOf(rest[:i]), strings.TrimSpace(rest[i+1:]), true
		}
	}
	return "", "", false
}

// scanValue takes the value that starts on this line, with the lines that it goes on in.
func (s *scanner) scanValue(owner level, rest string) {
	rest = owner.takeProperties(rest)
	switch {
	case isIdle(rest):
	case startsFlow(rest):
		s.scanFlow(owner.Node, rest)
	case rest[0] == '|':
		owner.Value, owner.IsBlock = strings.Join(s.takeDeeper(owner.indent), "\n"), true
	case rest[0] == '>':
		owner.Value = strings.Join(strings.Fields(strings.Join(s.takeDeeper(owner.indent), " ")), " ")
	case rest[0] == '*' && !strings.Contains(withoutComment(rest), " "):
		owner.Value = withoutComment(rest)
		owner.alias = owner.Value[1:]
	default:
		owner.Value = scalar(append([]string{rest}, s.takeDeeper(owner.indent)...))
		owner.isQuoted = quotedLength(rest) > 0
	}
}

// takeProperties takes the anchor and the tag from before a value.
func (n *Node) takeProperties(rest string) string {
	for strings.HasPrefix(rest, "&") || strings.HasPrefix(rest, "!") && n.Tag == "" {
		word, after, _ := strings.Cut(rest, " ")
		if word[0] == '&' {
			n.anchor = word[1:]
		} else {
			n.Tag = word
		}
		rest = strings.TrimSpace(after)
	}
	return rest
}

// takeDeeper takes the next lines as long as they are blank or indented further.
func (s *scanner) takeDeeper(indent int) []string {
	first := s.at + 1
	for s.at+1 < len(s.lines) {
		next := s.lines[s.at+1]
		if StartsDocument(next) || Indent(next) <= indent && strings.TrimSpace(next) != "" {
			break
		}
		s.at++
	}
	return s.lines[first : s.at+1]
}
