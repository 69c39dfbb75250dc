package iptables

import (
	"sync"

	"github.com/fddiff/fddiff/internal/model"
)

// A Memo remembers the rule that each line of a file made, so that another version
// of the file has to read only the lines that are new. It is safe for concurrent use.
type Memo struct {
	family  uint64
	records []record // one for each line that is neither blank nor a comment

	indexing sync.Once
	index    map[string]int
}

type record struct {
	text string
	// rule is nil unless the line appends one rule, which depends on nothing outside the line but the chain that it calls.
	rule *model.Rule
	// target is the name after -j or -g, whether or not it is that of a chain.
	table, chain, target string
	evidence             evidence
	warnings             [][2]string // the topic and the message
}

// A memoCursor expects the lines in their earlier order.
type memoCursor struct {
	*Memo
	next int
}

func (m *Memo) cursor(family uint64) *memoCursor {
	if m == nil || m.family != family {
		return nil
	}
	return &memoCursor{Memo: m}
}

func (c *memoCursor) find(text string) *record {
	if c == nil {
		return nil
	}
	if c.next == len(c.records) || c.records[c.next].text != text {
		c.indexing.Do(func() {
			c.index = make(map[string]int, len(c.records))
			for i := range c.records {
				c.index[c.records[i].text] = i
			}
		})
		at, found := c.index[text]
		if !found {
			return nil
		}
		c.next = at
	}
	c.next++
	return &c.records[c.next-1]
}

// remember notes the rule that a command has appended, if that can be repeated.
func (r *reader) remember(c *command, chain *model.Chain, rule *model.Rule) {
	_, isNetmap := r.netmaps[rule.Source.Line]
	for _, e := range c.loaded {
		if e.name.text == "set" || e.name.text == "SET" {
			return
		}
	}
	if !isNetmap && rule.Meters() == nil { // a meter knows its line
		r.current.rule, r.current.table, r.current.chain = rule, r.open.Name, chain.Name
		if o := c.destination(); o != nil {
			r.current.target = o.args[0].text
		}
	}
}

// repeat does what a line did in the earlier file, and reports whether it could.
func (r *reader) repeat(l *line, known *record) bool {
	if known.rule == nil || r.open == nil || r.open.Name != known.table {
		return false
	}
	chain, target := r.open.byName[known.chain], r.open.byName[known.target]
	if chain == nil || (target == nil) != (known.rule.Target == nil) {
		return false
	}
	for _, warning := range known.warnings {
		r.warnings.Add(l.Source, warning[0], warning[1])
	}
	rule := r.newRule()
	*rule, l.Text = *known.rule, known.text
	rule.Source, rule.Target = l.Source, target
	chain.Rules = append(chain.Rules, rule)
	r.current = *known
	r.current.rule = rule
	return true
}
