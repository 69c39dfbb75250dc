package outline

import "strings"

// A flow is a value in brackets that is being scanned, such as a whole file of JSON.
type flow struct {
	open []bracket
	// current is the item or entry that the next text belongs to, or the owner before the first bracket.
	current *Node
	// words is the text since the last punctuation.
	words []string
}

type bracket struct {
	*Node
	isList bool
}

// scanFlow takes a value in brackets, and the rest of the line on which they close.
func (s *scanner) scanFlow(owner *Node, rest string) {
	f := flow{current: owner}
	for {
		f.scanLine(rest, s.at+1)
		if len(f.open) == 0 || s.at+1 == len(s.lines) || StartsDocument(s.lines[s.at+1]) {
			f.endValue()
			return
		}
		s.at++
		rest = s.lines[s.at]
	}
}

func (f *flow) scanLine(rest string, line int) {
	for {
		rest = strings.TrimSpace(rest)
		if isIdle(rest) {
			return
		}
		length := 1
		switch {
		case startsFlow(rest):
			f.begin(line)
			f.endValue()
			f.open = append(f.open, bracket{f.current, rest[0] == '['})
			f.current = nil
		case len(f.open) == 0:
			f.current.Value += " " + withoutComment(rest)
			return
		case rest[0] == ']' || rest[0] == '}':
			f.endValue()
			f.current = f.open[len(f.open)-1].Node
			f.open = f.open[:len(f.open)-1]
		case rest[0] == ',':
			f.endValue()
			f.current = nil
		case rest[0] == ':' && len(f.words) == 1 && f.current.Key == "":
			f.endKey(line)
		default:
			f.begin(line)
			length = wordLength(rest)
			f.words = append(f.words, rest[:length])
		}
		rest = rest[length:]
	}
}

// begin starts an item or an entry, unless one has been started.
func (f *flow) begin(line int) {
	if f.current != nil {
		return
	}
	parent := f.open[min(len(f.open), deepest)-1]
	f.current = &Node{Line: line, IsItem: parent.isList}
	parent.Children = append(parent.Children, f.current)
}

func (f *flow) endKey(line int) {
	// An item such as [a: b] is a mapping with one entry.
	if f.current.IsItem {
		entry := &Node{Line: line}
		f.current.Children = append(f.current.Children, entry)
		f.current = entry
	}
	f.current.Key = keyOf(f.words[0])
	f.words = nil
}

func (f *flow) endValue() {
	if len(f.words) == 0 {
		return
	}
	value := f.current.takeProperties(strings.Join(strings.Fields(strings.Join(f.words, " ")), " "))
	f.words = nil
	if f.current.Value != "" {
		f.current.Children = append(f.current.Children, &Node{Line: f.current.Line, Value: value})
		return
	}
	f.current.Value = Unquote(value)
	f.current.isQuoted = f.current.Value != value
	if strings.HasPrefix(value, "*") {
		f.current.alias = value[1:]
	}
}

// wordLength returns the length of the text before the next punctuation. It is at least 1.
func wordLength(rest string) int {
	if rest[0] == '"' || rest[0] == '\'' {
		if length := quotedLength(rest); length > 0 {
			return length
		}
		return len(rest)
	}
	for i := 0; i < len(rest); i++ {
		switch {
		case startsPlaceholder(rest[i:]):
			length := strings.IndexByte(rest[i:], '}')
			if length < 0 {
				return len(rest)
			}
			i += length
			if strings.HasPrefix(rest[i:], "}}") {
				i++
			}
		case i == 0:
		case strings.IndexByte("[]{},", rest[i]) >= 0, strings.HasPrefix(rest[i:], " #"):
			return i
		case rest[i] == ':' && (i+1 == len(rest) || rest[i+1] == ' '):
			return i
		case rest[0] == '!' && rest[i] == ' ':
			return i
		}
	}
	return len(rest)
}
