// Package model is the chain model that every input format is parsed into, with a
// plain packet-at-a-time interpreter that defines its meaning.
package model

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// A Ruleset is one version of a firewall. Its chains form no loop.
type Ruleset struct {
	Name   string
	Kind   Kind
	Tables []*Table
	// Families are the values of the field Family that the ruleset speaks for. A ruleset that speaks for ARP speaks for
	// bridges too. The empty ruleset, which stands for a missing file, has no families.
	Families []uint64
	// Guessed means that nothing settles Families: the ruleset fits either IP family, and has tables for both.
	Guessed bool
	// Lists has the access lists and guards of a device.
	Lists []List
	// Fields holds the fields by which access lists, or a design, can tell packets apart. Declared holds a design's own fields.
	Fields   FieldSet
	Declared []*Condition
	// Domain, unless it is nil, holds the only packets that the ruleset speaks for.
	Domain Expr
	Asides []Aside
	// KeepsOtherTables says that loading the file leaves a table alone if the file does not name it, as iptables-restore does.
	KeepsOtherTables bool
	// Texts holds the files that the ruleset was read from, the main file first.
	Texts []Text
	// Code holds all the lines of a script, including lines that made no rule.
	Code []Source
	// Unresolved has a pattern for each file that a script may use, and whose name only the host knows.
	Unresolved []string
	// Sets has the sets and groups that the files declare.
	Sets []Declaration
	// Intents, unless it is nil, returns the rules of a language without order.
	Intents func() []Intent
	// AsIPTables, unless it is nil, returns the input for iptables-restore that the file stands for.
	AsIPTables func() ([]string, *Error)
	// Machine is set for a design that has a state.
	Machine  *Machine
	Warnings []Notice
	// InFull turns off all shortcuts in a comparison with this ruleset. Tests use it to check the shortcuts.
	InFull bool
	// IsShut marks a ruleset that was made to refuse all that another accepts, in order to list what that one accepts.
	IsShut bool
}

// A Kind is a kind of ruleset, as far as that decides what it speaks for.
type Kind uint8

const (
	Netfilter   Kind = iota
	Script           // speaks for the families that it has commands for
	AccessLists      // of one device
	Design           // one decision for each packet
)

// Speaks reports whether the ruleset's language has a field.
func (r *Ruleset) Speaks(f Field) bool { return r.Kind < AccessLists || r.Fields.Has(f) }

// Narrow limits the packets that the ruleset speaks for to the packets for which e holds.
func (r *Ruleset) Narrow(e Expr) {
	if r.Domain != nil {
		e = And(r.Domain, e)
	}
	r.Domain = e
}

// An Aside is a part of a file that may affect traffic, but is not modelled. A change to it is named as not checked.
type Aside struct {
	Topic  string // such as "NAT"
	Key    string // equal for two asides that say the same
	Source Source
	// Subject, unless it is empty, names what the aside is an option of. It is compared only with an aside of the same subject,
	// since the findings tell of a thing that only one version has.
	Subject string
	// Reason, unless it is empty, says better than the topic why a change here is not checked.
	Reason string
	// Minor marks an aside that does not do a firewall's work, as far as is known.
	Minor bool
	// Hidden marks an aside whose content the file does not show, so that it may differ from any other.
	Hidden bool
	// Dormant marks a line that is modelled whenever it is reached, and is set aside only because it was not.
	Dormant bool
}

// ListTable wraps a chain in a table. The table's first chain is a base chain with c's rules, which sees packets as they arrive.
func ListTable(family uint64, c *Chain) *Table {
	base := *c
	base.Base, base.Source = &Base{Point: atList, Source: c.Source}, Source{} // no line sets a policy
	t, listed := &Table{Name: ListTableName, Family: family, Chains: []*Chain{&base}, Source: c.Source}, map[*Chain]bool{}
	for rule := range c.Reachable() {
		if rule.Target != nil && !listed[rule.Target] {
			t.Chains, listed[rule.Target] = append(t.Chains, rule.Target), true
		}
	}
	return t
}

// ListTableName is the table of access lists and designs. It is "filter" so that they are kept when --table picks the
// filter table of the other side.
const ListTableName = "filter"

// A Handle lets a public package hold a Ruleset without showing it.
type Handle struct {
	ruleset *Ruleset
}

// Wrap returns a handle for r.
func Wrap(r *Ruleset) *Handle { return &Handle{r} }

// Unwrap returns the ruleset that h was made from.
func (h *Handle) Unwrap() *Ruleset { return h.ruleset }

// standardTables are the tables of iptables, which exist whether or not a file has them.
var standardTables = []string{"filter", "mangle", "nat", "raw", "security"}

// OnlyTable returns copies of the rulesets that have only the tables of the given name. The empty name keeps all tables.
func OnlyTable(name string, rulesets ...*Ruleset) ([]*Ruleset, error) {
	if name == "" {
		return rulesets, nil
	}
	known := slices.Clone(standardTables)
	var narrowed []*Ruleset
	for _, r := range rulesets {
		own := *r
		own.Tables = nil
		for _, t := range r.Tables {
			known = append(known, t.Name)
			if t.Name == name {
				own.Tables = append(own.Tables, t)
			}
		}
		narrowed = append(narrowed, &own)
	}
	slices.Sort(known)
	if !slices.Contains(known, name) {
		return nil, fmt.Errorf("unknown table %q; the tables are %s", name, strings.Join(slices.Compact(known), ", "))
	}
	// A typo would be caught above, but a standard name that an nftables file does not use must not pass for "no rules".
	hasTables := func(r *Ruleset) bool { return len(r.Tables) > 0 }
	for i, r := range rulesets {
		if (slices.Contains(r.Families, ARP) || r.Kind >= AccessLists) && hasTables(r) && !slices.ContainsFunc(narrowed, hasTables) {
			return nil, fmt.Errorf("%s has no table %q", narrowed[i].Name, name)
		}
	}
	return narrowed, nil
}

// A Table is a group of chains that may call each other, as the packets of one family see it.
type Table struct {
	Name   string
	Family uint64
	Chains []*Chain
	Source Source
	// CallsAtRunTime says that an element which is added to a verdict map may call any of the chains.
	CallsAtRunTime bool
}

// A Chain is a list of rules.
type Chain struct {
	Name  string
	Table string // the name of its table
	Rules []*Rule
	// Base is set for a chain that packets enter by themselves.
	Base *Base
	// Policy is what a base chain does with the packets that its rules leave undecided.
	Policy Verdict
	// Source is the line that set the policy or declared the chain, if there is one.
	Source Source
	// Anonymous marks a chain that is part of the rules that call it. Its Name only tells what kind of part.
	Anonymous bool
	// Inline marks an anonymous chain in which a return leaves the calling chain too, as in a verdict map.
	Inline bool
	// IsShared marks a chain that keeps whatever rules the host had in it, as when a script does not flush it.
	IsShared bool
}

// LacksPolicy reports whether a chain filters packets that enter it by themselves, and no line sets its policy.
func (c *Chain) LacksPolicy() bool { return c.Base != nil && c.Table == "filter" && c.Source.Line == 0 }

// HasChain reports whether one of the ruleset's chains, in any family, passes a test.
func (r *Ruleset) HasChain(passes func(*Chain) bool) bool {
	return slices.ContainsFunc(r.Tables, func(t *Table) bool { return slices.ContainsFunc(t.Chains, passes) })
}

// WithPolicy returns a copy of the ruleset in which the chosen base chains have another policy.
func (r *Ruleset) WithPolicy(policy Verdict, isChosen func(*Chain) bool) *Ruleset {
	own := new(*r)
	own.Tables = nil
	for _, t := range r.Tables {
		table := new(*t)
		table.Chains = slices.Clone(t.Chains)
		for i, c := range t.Chains {
			if c.Base != nil && isChosen(c) {
				table.Chains[i] = new(*c)
				table.Chains[i].Policy = policy
			}
		}
		own.Tables = append(own.Tables, table)
	}
	return own
}

// Uncalled yields, with its table, each chain that is no base chain and that no rule calls, in any family that has the chain.
func (r *Ruleset) Uncalled() iter.Seq2[*Table, *Chain] {
	type declaration struct {
		name string
		at   Source
	}
	return func(yield func(*Table, *Chain) bool) {
		isCalled := map[declaration]bool{}
		for _, t := range r.Tables {
			for rule := range Rules(slices.Values(t.Chains)) {
				if rule.Target != nil {
					isCalled[declaration{rule.Target.Name, rule.Target.Source}] = true
				}
			}
		}
		for _, t := range r.Tables {
			for _, c := range t.Chains {
				if c.Base == nil && !c.Anonymous && !isCalled[declaration{c.Name, c.Source}] && !yield(t, c) {
					return
				}
			}
		}
	}
}

// Has reports whether the ruleset has a table for a family.
func (r *Ruleset) Has(family uint64) bool {
	return slices.ContainsFunc(r.Tables, func(t *Table) bool { return t.Family == family })
}

// Chains yields the chains for a family, table by table.
func (r *Ruleset) Chains(family uint64) iter.Seq[*Chain] {
	return func(yield func(*Chain) bool) {
		for _, t := range r.Tables {
			for _, c := range t.Chains {
				if t.Family == family && !yield(c) {
					return
				}
			}
		}
	}
}

// Rules yields the rules of some chains.
func Rules(chains iter.Seq[*Chain]) iter.Seq[*Rule] {
	return func(yield func(*Rule) bool) {
		for c := range chains {
			for _, rule := range c.Rules {
				if !yield(rule) {
					return
				}
			}
		}
	}
}

// MaxSteps bounds the matches and statements that readers accept in a rule, because the cost of a rule is quadratic in its steps.
const MaxSteps = 1000

// Reached yields, once each, a chain and the chains that it leads to, the nearest first.
func (c *Chain) Reached() iter.Seq[*Chain] {
	return func(yield func(*Chain) bool) {
		seen := map[*Chain]bool{c: true}
		for queue := []*Chain{c}; len(queue) > 0 && yield(queue[0]); queue = queue[1:] {
			for _, rule := range queue[0].Rules {
				if rule.Target != nil && !seen[rule.Target] {
					seen[rule.Target], queue = true, append(queue, rule.Target)
				}
			}
		}
	}
}

// Reachable yields the rules of those chains.
func (c *Chain) Reachable() iter.Seq[*Rule] { return Rules(c.Reached()) }

// AddReach adds the chain, and the chains that it leads to, to a set.
func (c *Chain) AddReach(chains map[*Chain]bool) {
	if chains[c] {
		return
	}
	chains[c] = true
	for _, rule := range c.Rules {
		if rule.Target != nil {
			rule.Target.AddReach(chains)
		}
	}
}

// A Rule takes its steps in order. If no test fails, it takes its action.
type Rule struct {
	Steps   []Step
	Action  Action
	Verdict Verdict  // for Decide
	Target  *Chain   // for Jump, Goto and Traverse
	Fields  FieldSet // for Restore
	Source  Source
	// Uses holds the other lines that the rule takes values from.
	Uses []Source
	// Implicit marks a rule that cannot be removed by deleting its line: the rule would remain, or the ruleset would not be valid.
	Implicit bool
	// Leads marks a rule that is put before the rules which the host may have in its chain.
	Leads bool
	summary
}

// An Action is where a packet goes from a rule that it matches.
type Action uint8

const (
	Continue Action = iota // on to the next rule
	Decide
	Return
	Jump
	Goto // like Jump, but when the target returns, so does this chain

	// The following actions occur in a [Setting.Path] only.
	Traverse // through a base chain and its policy, and on unless that refuses the packet
	Restore  // give some fields the values that they had on arrival
)

// A Step is a [Test], an *[Effect] or a [Change].
type Step interface {
	isStep()
}

// A Test ends the rule for the packets that fail it.
type Test struct {
	Expr
	OnMiss *Effect // if set, fires for the packets that fail
}

// A Change rewrites the packets for which If holds. All packets go on to the next step.
type Change struct {
	If      Expr
	Rewrite Rewrite
}

// Assign returns the step that makes some writes, to every packet.
func Assign(writes ...Write) Change { return Change{Always, NewRewrite(writes...)} }

func (Test) isStep()    {}
func (*Effect) isStep() {}
func (Change) isStep()  {}

// Require adds a test to the rule. The parts of a conjunction become steps of their own. A range test is skipped if the
// tests at the end of the rule include it already.
func (r *Rule) Require(e Expr) {
	if all, ok := e.(All); ok {
		for _, part := range all {
			r.Require(part)
		}
		return
	}
	if in, ok := e.(In); ok {
		for _, step := range slices.Backward(r.Steps) {
			test, ok := step.(Test)
			if !ok {
				break
			}
			if earlier, ok := test.Expr.(In); ok && earlier.Field == in.Field && slices.Equal(earlier.Ranges, in.Ranges) {
				return
			}
		}
	}
	r.Steps = append(r.Steps, Test{Expr: e})
}

// With returns a copy of the rule that makes a test, and then takes the given steps in place of its own.
func (r *Rule) With(first Expr, steps []Step) *Rule {
	return r.WithSteps(append([]Step{Test{Expr: first}}, steps...))
}

// WithSteps returns a copy of the rule that takes other steps.
func (r *Rule) WithSteps(steps []Step) *Rule {
	own := new(*r)
	own.Steps, own.summary = steps, summary{}
	return own
}

// stepsUnlessPlain returns the rule's steps, or nil if the rule is plain and so has no condition, set or change to look for.
func (r *Rule) stepsUnlessPlain() []Step {
	if r.plain {
		return nil
	}
	return r.Steps
}

// EachCondition walks the conditions of the rule's steps.
func (r *Rule) EachCondition(visit func(*Condition)) {
	if !r.plain {
		r.EachTest(func(e Expr) {
			if c := ConditionOf(e); c != nil {
				visit(c)
			}
		})
	}
}

// EachTest walks the expressions of the rule's steps.
func (r *Rule) EachTest(visit func(Expr)) {
	for _, step := range r.Steps {
		switch step := step.(type) {
		case Test:
			Walk(step.Expr, visit)
		case Change:
			Walk(step.If, visit)
		}
	}
}

// Tested returns the fields that the rule's own tests depend on.
func (r *Rule) Tested() (tested FieldSet) {
	if r.plain {
		return r.tested
	}
	r.EachTest(func(e Expr) { tested |= Sees(e) })
	return tested
}

// Effects yields those that the rule's own steps may trigger, whether it matches or not.
func (r *Rule) Effects() iter.Seq[*Effect] {
	return func(yield func(*Effect) bool) {
		for _, step := range r.stepsUnlessPlain() {
			e, _ := step.(*Effect)
			if test, isTest := step.(Test); isTest {
				e = test.OnMiss
			}
			if e != nil && !yield(e) {
				return
			}
		}
	}
}

// Written returns the fields that the rule's own steps may change.
func (r *Rule) Written() (written FieldSet) {
	for _, step := range r.stepsUnlessPlain() {
		if change, ok := step.(Change); ok {
			written |= change.Rewrite.Written()
		}
	}
	return written
}

// CopyChains returns a copy of the ruleset with tables and chains of its own, and the copy of each chain.
// The rules are still the original's, and so call the original's chains.
func (r *Ruleset) CopyChains() (own *Ruleset, copies map[*Chain]*Chain) {
	own, copies = new(*r), map[*Chain]*Chain{}
	own.Tables = nil
	for _, t := range r.Tables {
		table := new(*t)
		table.Chains = nil
		for _, c := range t.Chains {
			copies[c] = new(*c)
			table.Chains = append(table.Chains, copies[c])
		}
		own.Tables = append(own.Tables, table)
	}
	own.Lists = slices.Clone(r.Lists)
	for i, list := range own.Lists {
		own.Lists[i].Chain = cmp.Or(copies[list.Chain], list.Chain)
	}
	return own, copies
}

// Clone returns a copy of the ruleset whose chains and rules may be changed.
func (r *Ruleset) Clone() *Ruleset {
	own, copies := r.CopyChains()
	for _, c := range copies {
		c.Rules = slices.Clone(c.Rules)
		for i, rule := range c.Rules {
			c.Rules[i] = rule.WithSteps(rule.Steps)
			c.Rules[i].Target = cmp.Or(copies[rule.Target], rule.Target)
		}
	}
	return own
}
