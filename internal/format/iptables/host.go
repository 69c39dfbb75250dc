package iptables

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// A Host has the tables of one family while a script's commands change them. It starts without rules.
//
// A script may take branches that cannot be decided. So each command runs in some worlds, which are
// sets in a space of conditions, and each chain, rule and policy exists in some. Rules stay words
// until the end, for the sets that they look up may still change.
type Host struct {
	worlds *fdd.Space
	family uint64
	tables []*hostTable
	// Changes counts the commands that have changed something.
	Changes int
	// Visits counts the rules that commands have looked at or moved, for whoever bounds the work.
	Visits int
}

type hostTable struct {
	name   string
	chains []*hostChain
	byName map[string]*hostChain
}

type hostChain struct {
	name            string
	builtIn         bool
	exists, flushed fdd.Node
	origin          Origin
	rules, policies []*hostRule
	// isOnHost marks a chain that another program has made.
	isOnHost  bool
	flushedAt model.Source
	// missed has the rules that the script deletes without having added them or flushed the chain.
	missed []*hostRule
}

// A hostRule is a rule without its command, or a policy.
type hostRule struct {
	Origin
	args []string
	when fdd.Node
	// targetAt is the index of the target among args, or -1. chain is that target, if it is a chain.
	targetAt int
	chain    *hostChain
	meaning  string // once it is needed
	// leads says that it was inserted, and so stands before the rules that the host had.
	leads bool
}

// An Origin is where a command stands in a script, with the other lines that it depends on.
type Origin struct {
	Source model.Source
	Uses   []model.Source
}

// NewHost returns a host whose worlds are sets in a space.
func NewHost(worlds *fdd.Space, family uint64) *Host { return &Host{worlds: worlds, family: family} }

// Family returns the one that the host's tables are for.
func (h *Host) Family() uint64 { return h.family }

// table returns nil for a name that no table has.
func (h *Host) table(name string, origin Origin) *hostTable {
	if i := slices.IndexFunc(h.tables, func(t *hostTable) bool { return t.name == name }); i >= 0 {
		return h.tables[i]
	} else if builtInChains[name] == nil {
		return nil
	}
	t := &hostTable{name: name, byName: map[string]*hostChain{}}
	for _, chain := range builtInChains[name] {
		c := t.chain(chain)
		c.builtIn, c.exists, c.origin = true, fdd.Full, origin
	}
	h.tables = append(h.tables, t)
	return t
}

// chain returns a chain, which may exist in no world.
func (t *hostTable) chain(name string) *hostChain {
	if t.byName[name] == nil {
		t.byName[name] = &hostChain{name: name}
		t.chains = append(t.chains, t.byName[name])
	}
	return t.byName[name]
}

// without returns the rules that are left once they are taken out of some worlds.
func (h *Host) without(rules []*hostRule, when fdd.Node) []*hostRule {
	h.Visits += len(rules)
	return slices.DeleteFunc(rules, func(r *hostRule) bool {
		if h.worlds.Overlaps(r.when, when) {
			r.when, h.Changes = h.worlds.Minus(r.when, when), h.Changes+1
		}
		return r.when == fdd.Empty
	})
}

func (h *Host) flush(c *hostChain, when fdd.Node, at model.Source) {
	c.flushedAt = cmp.Or(c.flushedAt, at)
	c.rules, c.flushed = h.without(c.rules, when), h.worlds.Or(c.flushed, when)
}

// Clear empties all tables in some worlds, as "nft flush ruleset" does.
func (h *Host) Clear(when fdd.Node, at model.Source) {
	for _, t := range h.tables {
		h.clear(t, when, at)
	}
}

func (h *Host) clear(t *hostTable, when fdd.Node, at model.Source) {
	for _, c := range t.chains {
		h.flush(c, when, at)
		if c.policies = h.without(c.policies, when); !c.builtIn {
			c.exists = h.worlds.Minus(c.exists, when)
		}
	}
}

// removeChains deletes all of some chains, in the worlds in which none has a rule and none is jumped to. It returns those.
func (h *Host) removeChains(t *hostTable, doomed func(*hostChain) bool, when fdd.Node) fdd.Node {
	for _, c := range t.chains {
		h.Visits += 1 + len(c.rules)
		for _, r := range c.rules {
			if doomed(c) || r.chain != nil && doomed(r.chain) {
				when = h.worlds.Minus(when, r.when)
			}
		}
	}
	for _, c := range t.chains {
		if doomed(c) && h.worlds.Overlaps(c.exists, when) {
			c.exists, h.Changes = h.worlds.Minus(c.exists, when), h.Changes+1
		}
	}
	return when
}

// nth returns, by index, the worlds in which a rule is the nth of its chain. At the index past the last are those that have one too few.
func (h *Host) nth(c *hostChain, n int, when fdd.Node) map[int]fdd.Node {
	found, byCount := map[int]fdd.Node{}, map[int]fdd.Node{0: when}
	for i := 0; i < len(c.rules) && len(byCount) > 0; i++ {
		next := map[int]fdd.Node{}
		for _, count := range slices.Sorted(maps.Keys(byCount)) {
			if absent := h.worlds.Minus(byCount[count], c.rules[i].when); absent != fdd.Empty {
				next[count] = h.worlds.Or(next[count], absent)
			}
			if present := h.worlds.And(byCount[count], c.rules[i].when); present != fdd.Empty && count+1 == n {
				found[i] = present
			} else if present != fdd.Empty {
				next[count+1] = present
			}
		}
		byCount = next
	}
	if short := byCount[n-1]; short != fdd.Empty {
		found[len(c.rules)] = short
	}
	return found
}

// atNumber inserts a rule, or replaces or deletes one, and returns the worlds in which the chain has that place. added may be nil.
func (h *Host) atNumber(c *hostChain, n int, removes bool, added *hostRule, when fdd.Node) (done fdd.Node) {
	places, length := h.nth(c, n, when), len(c.rules)
	for _, i := range slices.Backward(slices.Sorted(maps.Keys(places))) {
		if removes && i == length {
			continue
		} else if removes {
			c.rules[i].when = h.worlds.Minus(c.rules[i].when, places[i])
		}
		if done, h.Changes = h.worlds.Or(done, places[i]), h.Changes+1; added != nil {
			own := *added
			own.when = places[i]
			c.rules = slices.Insert(c.rules, i, &own)
		}
	}
	c.rules = h.without(c.rules, fdd.Empty)
	return done
}

// find returns the worlds in which a chain has a rule like the one given, and deletes the first such if asked to.
func (h *Host) find(t *hostTable, c *hostChain, like *hostRule, removes bool, when fdd.Node) (found fdd.Node) {
	for _, r := range c.rules {
		if here := h.worlds.And(h.worlds.Minus(when, found), r.when); here != fdd.Empty && r.chain == like.chain && h.meaning(t, r) == h.meaning(t, like) {
			if found = h.worlds.Or(found, here); removes {
				r.when, h.Changes = h.worlds.Minus(r.when, here), h.Changes+1
			}
		}
	}
	c.rules = h.without(c.rules, fdd.Empty)
	return found
}

func (r *hostRule) text() string {
	args := r.args
	if r.chain != nil {
		args = slices.Clone(args)
		args[r.targetAt] = r.chain.name // it may have been renamed
	}
	text, _ := join(args)
	return text
}

// Commands returns those that make what the host has in some worlds. test turns worlds into the test of a rule.
func (h *Host) Commands(within fdd.Node, test func(fdd.Node) model.Expr) (all []Command, fault *model.Error) {
	for _, t := range h.tables {
		leads := false
		add := func(origin Origin, when fdd.Node, args string, start ...string) {
			text, _ := join(start)
			command := Command{Table: t.name, Text: text + " " + args, Source: origin.Source, Uses: origin.Uses, Leads: leads}
			if h.worlds.Minus(within, when) != fdd.Empty {
				command.When = test(when)
			}
			if h.worlds.Overlaps(when, within) {
				all = append(all, command)
			}
		}
		for _, c := range t.chains {
			if !c.builtIn {
				add(c.origin, c.exists, "", "-N", c.name)
			}
		}
		for _, c := range t.chains {
			// A policy that only some worlds have becomes a last rule, which a return must not pass by.
			home, always := c.name, len(c.policies) == 1 && h.worlds.Minus(within, c.policies[0].when) == fdd.Empty
			if len(c.policies) > 0 && !always && slices.ContainsFunc(c.rules, (*hostRule).mayReturn) {
				home += " rules"
				add(c.policies[0].Origin, fdd.Full, "", "-N", home)
				add(c.policies[0].Origin, fdd.Full, "", "-A", c.name, "-j", home)
			}
			for _, r := range c.rules {
				if r.targetAt >= 0 && r.chain == nil {
					if later := t.byName[r.args[r.targetAt]]; later != nil && later.exists != fdd.Empty {
						fault = cmp.Or(fault, r.Source.Fault(0, "the chain "+later.name+" does not exist yet, so iptables refuses this rule",
							"move the -N of line "+strconv.Itoa(later.origin.Source.Line)+" before it"))
					}
				}
				leads = r.leads
				add(r.Origin, r.when, r.text(), "-A", home)
				leads = false
			}
			for _, policy := range c.policies {
				if always {
					add(policy.Origin, policy.when, policy.text(), "-P", c.name)
				} else {
					add(policy.Origin, policy.when, policy.text(), "-A", c.name, "-j")
				}
			}
		}
	}
	return all, fault
}

func (r *hostRule) mayReturn() bool {
	return r.targetAt >= 0 && (r.args[r.targetAt] == "RETURN" || r.args[r.targetAt-1] == "--goto")
}
