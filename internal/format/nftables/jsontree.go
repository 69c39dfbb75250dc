package nftables

import (
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

var jsonStart = lazy.Regexp(`^\s*\{\s*"nftables"\s*:`)

// IsJSON reports whether the lines are nft's JSON.
func IsJSON(lines []string) bool {
	const enough = 100
	var start string
	for i := 0; i < len(lines) && len(start) < enough; i++ {
		line := strings.TrimSpace(lines[i])
		start += line[:min(len(line), enough)]
	}
	return jsonStart().MatchString(start)
}

// A node is a JSON value, with its place in the file. A nil node is one that is absent.
type node struct {
	at      token // its text is that of a string, a number, true or false
	isText  bool
	isList  bool
	items   []*node
	members map[string]*node
	// from and to are where it lies, with its key, in the text of the reader.
	from, to int
	reader   *jsonReader
}

// discard marks the node as inert.
func (n *node) discard(reason string) {
	if n == nil || n.reader == nil {
		return
	}
	r := n.reader
	first, _ := slices.BinarySearch(r.starts, n.from+1)
	for i := first - 1; i < len(r.lines) && r.starts[i] < n.to; i++ {
		r.ledger.Inert(ledger.Span{Source: r.lines[i], From: max(n.from-r.starts[i], 0), To: n.to - r.starts[i]}, reason)
	}
}

// skip takes members that change nothing for any packet.
func (n *node) skip(keys ...string) {
	for _, key := range keys {
		n.take(key).discard("it only names, counts, tunes or repeats something")
	}
}

// take removes a member from an object and returns it.
func (n *node) take(key string) *node {
	member := n.members[key]
	delete(n.members, key)
	return member
}

// done fails if an object has members that were not taken, other than the given ones.
func (n *node) done(harmless ...string) {
	n.skip(harmless...)
	for _, key := range slices.Sorted(maps.Keys(n.members)) {
		fail(n.members[key].at, "compare the output of nft list ruleset without -j", "the key \""+key+"\" is not known here")
	}
}

// only returns the one member of an object.
func (n *node) only() (string, *node) {
	if len(n.members) != 1 {
		fail(n.at, "see libnftables-json(5)", "expected an object with one key")
	}
	key := slices.Collect(maps.Keys(n.members))[0]
	return key, n.members[key]
}

// list returns the items of an array, or the one value that stands for it.
func (n *node) list() []*node {
	if n == nil {
		return nil
	} else if n.isList {
		return n.items
	}
	return []*node{n}
}

type jsonReader struct {
	*json.Decoder
	lines []model.Source
	// line is the index of the line that the decoder has got to, and start its offset.
	line, start int
	// starts has the offset of each line.
	starts []int
	ledger *ledger.Ledger
}

func decodeJSON(file model.File, marks *ledger.Ledger) *node {
	r := &jsonReader{Decoder: json.NewDecoder(strings.NewReader(strings.Join(file.Lines, "\n"))), lines: file.Sources()}
	r.UseNumber()
	r.ledger, r.starts = marks, []int{0}
	for i, line := range file.Lines {
		r.starts = append(r.starts, r.starts[i]+len(line)+1)
	}
	root := r.value(0)
	if _, err := r.Token(); err != io.EOF {
		fail(r.place(), "remove it", "there is more after the end of the JSON")
	}
	return root
}

func (r *jsonReader) place() token {
	for int(r.InputOffset()) > r.start+len(r.lines[r.line].Text) && r.line+1 < len(r.lines) {
		r.line, r.start = r.line+1, r.start+len(r.lines[r.line].Text)+1
	}
	return token{line: &r.lines[r.line], offset: max(int(r.InputOffset())-r.start-1, 0)}
}

func (r *jsonReader) token() json.Token {
	t, err := r.Token()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		fail(r.place(), "if the file was cut short, restore the rest", "the JSON ends too soon")
	} else if err != nil {
		fail(r.place(), "mend the JSON here", err.Error())
	}
	return t
}

func (r *jsonReader) value(depth int) *node {
	const deepest = 200
	from := int(r.InputOffset())
	first := r.token()
	n := &node{at: r.place(), from: from, reader: r}
	defer func() { n.to = int(r.InputOffset()) }()
	if depth > deepest {
		fail(n.at, "write it with fewer levels", "the JSON is nested more than 200 deep")
	}
	switch t := first.(type) {
	case json.Delim:
		for n.isList, n.members = t == '[', map[string]*node{}; r.More(); {
			if n.isList {
				n.items = append(n.items, r.value(depth+1))
			} else if key, _ := r.token().(string); n.members[key] != nil {
				fail(r.place(), "keep one of them", "the key \""+key+"\" is given twice")
			} else {
				n.members[key] = r.value(depth + 1)
				n.members[key].from -= len(key) + len(`""`)
			}
		}
		r.token()
	case string:
		n.at.text, n.isText = t, true
	case json.Number:
		n.at.text = t.String()
	case bool:
		n.at.text = map[bool]string{true: "exists", false: "missing"}[t]
	}
	return n
}
