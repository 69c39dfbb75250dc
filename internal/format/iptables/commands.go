package iptables

import (
	"math"
	"slices"
	"strconv"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

func isChainVerb(option string) bool {
	switch option {
	case "policy", "new-chain", "flush", "delete-chain", "rename-chain", "zero":
		return true
	}
	return false
}

func isVerb(option string) bool {
	switch option {
	case "append", "insert", "delete", "replace", "check":
		return true
	}
	return isChainVerb(option)
}

// execute does to the open table what the command would do to the kernel's.
func (r *reader) execute(l *line, c *command) {
	if family, only := c.onlyFamily(); only && family != r.family {
		if r.alone {
			r.warnings.Add(l.Source, "other family", "this line is for "+model.Families[family].Name+", and is left out")
			r.ledger.Inert(r.wholeLine(l), "it is for the other family")
		}
		return
	}
	verb := c.verb(l)
	if o := c.core.find("table"); o != nil {
		l.fail(o.at, "put the rule between *"+o.args[0].text+" and its COMMIT", "-t cannot be used in a file")
	}
	if l.fault != nil {
		return
	}
	t := r.open
	if isChainVerb(verb.name) {
		c.refuseRule(l, verb)
		r.account(l, c)
		t.changeChains(l, verb)
		return
	}
	chain := t.chain(l, verb.args[0])
	if verb.name == "delete" && len(verb.args) == 2 {
		c.refuseRule(l, verb)
		if i := position(l, verb, len(chain.Rules)); l.fault == nil {
			t.forget(chain.Rules[i])
			chain.Rules = slices.Delete(chain.Rules, i, i+1)
		}
		r.account(l, c)
		return
	}
	rules := r.buildRules(l, c, chain)
	isComplete := l.fault == nil && r.account(l, c)
	for _, rule := range rules {
		if l.fault == nil {
			t.changeRules(l, verb, chain, rule)
		}
	}
	if verb.name == "append" && len(rules) == 1 && l.fault == nil && isComplete {
		r.remember(c, chain, rules[0])
	} else if verb.name == "replace" && len(rules) > 1 {
		l.fail(verb.at, "give one source and one destination", "-R cannot take a list of addresses")
	}
}

func (c *command) verb(l *line) *option {
	var verb *option
	for i, o := range c.core.options {
		if !isVerb(o.name) {
			continue
		}
		if verb != nil {
			l.fail(o.at, "put each command on a line of its own", "%s cannot follow %s", o.at.text, verb.at.text)
		}
		verb = c.core.options[i].take()
	}
	if verb == nil {
		l.fail(word{}, "start the line with -A and a chain; a rule cannot continue on a second line", "this line has no command")
	}
	return verb
}

// refuseRule fails if a command that takes no rule was given one.
func (c *command) refuseRule(l *line, verb *option) {
	for _, o := range c.core.options {
		if o.name != verb.name && !slices.Contains([]string{"ipv4", "ipv6", "verbose", "set-counters"}, o.name) {
			l.fail(o.at, "remove it", "%s makes no sense with %s", o.at.text, verb.at.text)
		}
	}
	for _, m := range c.matches {
		l.fail(m.name, "remove it", "a match makes no sense with %s", verb.at.text)
	}
}

func (t *table) changeChains(l *line, verb *option) {
	switch verb.name {
	case "policy":
		t.setPolicy(l, verb.args[0], verb.args[1])
		return
	case "new-chain":
		t.create(l, verb.args[0])
		return
	case "rename-chain":
		t.rename(l, verb.args[0], verb.args[1])
		return
	}
	chains := slices.Clone(t.Chains)
	if verb.name == "zero" {
		t.ledger.Inert(ledger.Line(l.Source), ledger.Counter)
	} else if verb.name == "flush" && !slices.ContainsFunc(chains, func(c *model.Chain) bool { return len(c.Rules) > 0 }) {
		t.ledger.Inert(ledger.Line(l.Source), "there is nothing to flush")
	}
	if len(verb.args) > 0 {
		chains = []*model.Chain{t.chain(l, verb.args[0])}
	}
	for _, c := range chains {
		if verb.name == "flush" {
			t.forget(c.Rules...)
			c.Rules = nil
		} else if verb.name == "delete-chain" && (c.Base == nil || len(verb.args) > 0) {
			t.remove(l, verb.at, c)
		}
	}
}

func (t *table) changeRules(l *line, verb *option, chain *model.Chain, rule *model.Rule) {
	switch verb.name {
	case "append":
		chain.Rules = append(chain.Rules, rule)
	case "insert":
		if i := position(l, verb, len(chain.Rules)+1); l.fault == nil {
			chain.Rules = slices.Insert(chain.Rules, i, rule)
		}
	case "replace":
		if i := position(l, verb, len(chain.Rules)); l.fault == nil {
			t.forget(chain.Rules[i])
			chain.Rules[i] = rule
		}
	default:
		i := slices.IndexFunc(chain.Rules, func(other *model.Rule) bool { return sameRule(rule, other) })
		if i < 0 {
			l.fail(verb.at, "write the rule exactly as it was added, or give its number", "the chain %s has no such rule", chain.Name)
		} else if verb.name == "delete" {
			t.forget(chain.Rules[i])
			chain.Rules = slices.Delete(chain.Rules, i, i+1)
		}
	}
}

// identity returns what -D tells rules apart by, beside their target: what they mean, the matches used, and comments.
func identity(rule *model.Rule) string {
	id := rule.Key()
	for _, m := range commandOf(rule).matches {
		if id += " " + m.name.text; m.name.text == "comment" {
			id += strconv.Quote(m.options[0].args[0].text)
		}
	}
	return id
}

func sameRule(a, b *model.Rule) bool {
	return a.Target == b.Target && a.Key() == b.Key() && identity(a) == identity(b)
}

// position returns the index that a command's rule number, from 1 to last, stands for.
func position(l *line, verb *option, last int) int {
	if len(verb.args) < 2 {
		return 0
	}
	number := l.number(verb.args[1], "rule number", math.MaxInt32)
	if number < 1 || number > uint64(last) {
		l.fail(verb.args[1], "rules are numbered from 1, and the highest number here is "+strconv.Itoa(last),
			"the chain %s has no place for rule number %s", verb.args[0].text, verb.args[1].text)
	}
	return int(number) - 1
}
