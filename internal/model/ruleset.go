// Package model is the chain model that every input format is parsed into, with a
// plain packet-at-a-time interpreter that defines its meaning.
package model

import (
	"fmt"
	"iter"
	"slices"
	"strings"
)

// A Ruleset is one version of a firewall. Its chains form no loop.
type Ruleset struct {
	Name   string
	Tables []*Table
	// Families are the values of the field Family that the ruleset speaks for.
	Families []uint64
	// Guessed means that nothing settles Families: the ruleset fits either family, and has tables for both.
	Guessed  bool
	Warnings []string
}

// A Handle lets a public package hold a Ruleset without showing it.
type Handle struct {
	ruleset *Ruleset
}

// Wrap returns a handle for r.
func Wrap(r *Ruleset) *Handle { return &Handle{r} }

// Unwrap returns the ruleset that h was made from.
func (h *Handle) Unwrap() *Ruleset { return h.ruleset }

// FilterTable names the table whose chains decide a packet's fate.
const FilterTable = "filter"

// TableNames lists the tables that a ruleset can have.
var TableNames = []string{"raw", "mangle", "nat", FilterTable, "security"}

// CheckTable reports why the named table cannot be looked at alone. The empty name asks for all tables.
func CheckTable(name string) error {
	switch {
	case name == "" || name == FilterTable:
		return nil
	case slices.Contains(TableNames, name):
		return fmt.Errorf("the %s table is not analysed yet; only filter is", name)
	}
	return fmt.Errorf("unknown table %q; the tables are %s", name, strings.Join(TableNames, ", "))
}

// A Table is a group of chains that may call each other.
type Table struct {
	Name   string
	Family uint64
	Chains []*Chain
	Source Source
}

// A Chain is a list of rules.
type Chain struct {
	Name  string
	Rules []*Rule
	// Hook is the name of the hook that a base chain hangs on; other chains have none.
	Hook string
	// Policy is what a base chain does with the packets that its rules leave undecided.
	Policy Verdict
	// Source is the line that set the policy or declared the chain, if there is one.
	Source Source
}

// HookNames is indexed by the values of the field Hook.
var HookNames = []string{Input: "input", Forward: "forward", Output: "output"}

// Table returns the named table for a family, or nil.
func (r *Ruleset) Table(name string, family uint64) *Table {
	for _, t := range r.Tables {
		if t.Name == name && t.Family == family {
			return t
		}
	}
	return nil
}

// Entry returns the filter chain that packets of a family meet on a hook.
// Without one they are accepted, and the result is nil.
func (r *Ruleset) Entry(family, hook uint64) *Chain {
	if t := r.Table(FilterTable, family); t != nil {
		for _, c := range t.Chains {
			if c.Hook == HookNames[hook] {
				return c
			}
		}
	}
	return nil
}

// FilterRules yields the rules of the filter tables.
func (r *Ruleset) FilterRules() iter.Seq[*Rule] {
	return func(yield func(*Rule) bool) {
		for _, t := range r.Tables {
			if t.Name != FilterTable {
				continue
			}
			for rule := range t.Rules() {
				if !yield(rule) {
					return
				}
			}
		}
	}
}

// Rules yields the table's rules, chain by chain.
func (t *Table) Rules() iter.Seq[*Rule] {
	return func(yield func(*Rule) bool) {
		for _, c := range t.Chains {
			for _, rule := range c.Rules {
				if !yield(rule) {
					return
				}
			}
		}
	}
}

// A Rule takes its steps in order. If no test fails, it takes its action.
type Rule struct {
	Steps   []Step
	Action  Action
	Verdict Verdict // for Decide
	Target  *Chain  // for Jump and Goto
	Source  Source
}

// An Action is where a packet goes from a rule that it matches.
type Action uint8

const (
	Continue Action = iota // on to the next rule
	Decide
	Return
	Jump
	Goto // like Jump, but when the target returns, so does this chain
)

// A Step is a [Test], an *[Effect] or a [Rewrite].
type Step interface {
	isStep()
}

// A Test ends the rule for the packets that fail it.
type Test struct {
	Expr
	OnMiss *Effect // fires for those packets, if set
}

func (Test) isStep()    {}
func (*Effect) isStep() {}
func (Rewrite) isStep() {}

// EachTest walks the expressions of the rule's tests.
func (r *Rule) EachTest(visit func(Expr)) {
	for _, step := range r.Steps {
		if test, ok := step.(Test); ok {
			Walk(test.Expr, visit)
		}
	}
}
