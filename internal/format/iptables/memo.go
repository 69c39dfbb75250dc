package iptables

import (
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A Memo remembers the rule that each line of a file made, so that another version
// of the file has to read only the lines that are new. It is safe for concurrent use.
type Memo struct {
	family uint64
	// records has the lines that append one rule, which depends on nothing outside the line but the chain that it calls.
	records []record
	// unused says that no ruleset has these rules, so they need not be copied.
	unused bool

	indexing sync.Once
	index    map[string]int
}

type record struct {
	rule *model.Rule
	*ruleContext
}

// A ruleContext is what else a line brings. Many lines share one.
type ruleContext struct {
	// target is the name after -j or -g, whether or not it is that of a chain.
	table, chain, target string
	evidence             evidence
	warnings             *[][2]string // the topic and the message of each, or nil
}

// A memoCursor expects the lines in their earlier order.
type memoCursor struct {
	*Memo
	next, misses int
}

// near is how many lines ahead a cursor looks, and how often it misses before it looks everywhere.
const near = 16

func (m *Memo) cursor(family uint64) *memoCursor {
	if m == nil || m.family != family {
		return nil
	}
	return &memoCursor{Memo: m}
}

func (c *memoCursor) find(text string) *record {
	if c == nil || text[0] == ':' {
		return nil
	}
	// After a small edit, the next line that both versions have is near.
	at := slices.IndexFunc(c.records[c.next:min(c.next+near, len(c.records))], func(r record) bool { return r.rule.Source.Text == text })
	if at >= 0 {
		c.next, c.misses = c.next+at+1, 0
		return &c.records[c.next-1]
	} else if c.misses++; c.misses < near || c.unused {
		return nil
	}
	c.indexing.Do(func() {
		c.index = make(map[string]int, len(c.records))
		for i, r := range c.records {
			c.index[r.rule.Source.Text] = i
		}
	})
	at, found := c.index[text]
	if !found {
		return nil
	}
	c.next = at + 1
	return &c.records[at]
}

// readInHalves has another processor read the rules in the second half of a long file, and takes them over like those of an earlier one.
func (f file) readInHalves(family uint64, warnings *netfilter.Warnings) *reader {
	const long = 2000
	if f.Earlier.cursor(family) != nil || f.sources != nil || len(f.lines) < long || runtime.GOMAXPROCS(0) == 1 {
		return f.read(family, true, warnings)
	}
	ahead, second := make(chan *Memo, 1), f
	f.ahead, f.half = ahead, len(f.lines)/2
	go func() {
		// Of the first half it needs the tables and chains. Rules with sets are never taken over.
		second.Ledger = nil
		second.Sets, second.lines = &ipset.Sets{}, slices.DeleteFunc(slices.Clone(f.lines[:f.half]), func(line string) bool {
			return !slices.ContainsFunc([]string{"*", ":", "COMMIT", "-N"}, func(start string) bool { return strings.HasPrefix(line, start) })
		})
		second.lines = append(second.lines, f.lines[f.half:]...)
		// If this fails, the first reader meets the same line, and reports it.
		memo := &Memo{}
		_ = rescue.Do(func() error {
			memo = second.read(family, true, &netfilter.Warnings{}).memo
			return nil
		})
		memo.unused = true
		ahead <- memo
	}()
	return f.read(family, true, warnings)
}

// remember notes the rule that a command has appended, if that can be repeated.
func (r *reader) remember(c *command, chain *model.Chain, rule *model.Rule) {
	_, isNetmap := r.netmaps[rule.Source]
	for _, e := range c.loaded {
		if e.name.text == "set" || e.name.text == "SET" {
			return
		}
	}
	if isNetmap || rule.Meters() != nil { // a meter knows its line
		return
	}
	own := ruleContext{table: r.open.Name, chain: chain.Name, evidence: r.lineEvidence}
	if o := c.destination(); o != nil {
		own.target = o.args[0].text
	}
	if len(r.lineWarnings) > 0 {
		own.warnings = new(slices.Clone(r.lineWarnings))
	}
	if r.contexts[own] == nil {
		r.contexts[own] = new(own)
	}
	r.sealer.Seal(rule)
	r.memo.records = append(r.memo.records, record{rule, r.contexts[own]})
}

// repeat does what a line did in the earlier file, and reports whether it could.
func (r *reader) repeat(l *line, earlier *memoCursor) bool {
	known := earlier.find(l.Text)
	if known == nil || r.open == nil || r.open.Name != known.table {
		return false
	}
	chain, target := r.open.byName[known.chain], r.open.byName[known.target]
	if chain == nil || (target == nil) != (known.rule.Target == nil) {
		return false
	}
	for i := 0; known.warnings != nil && i < len(*known.warnings); i++ {
		r.warnings.Add(l.Source, (*known.warnings)[i][0], (*known.warnings)[i][1])
	}
	rule := known.rule
	if !earlier.unused {
		rule = r.newRule()
		*rule = *known.rule
	}
	rule.Source.File, rule.Source.Line, rule.Target = l.File, l.Line, target
	chain.Rules = append(chain.Rules, rule)
	r.evidence.add(known.evidence)
	r.memo.records = append(r.memo.records, record{rule, known.ruleContext})
	return true
}
