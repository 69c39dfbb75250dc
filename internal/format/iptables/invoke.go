package iptables

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", " ")

// join returns the line that iptables-restore would split into these arguments, and where each starts in it.
func join(args []string) (string, []int) {
	var b strings.Builder
	starts := make([]int, len(args))
	for i, arg := range args {
		if i > 0 {
			b.WriteByte(' ')
		}
		if starts[i] = b.Len(); arg == "" || strings.ContainsAny(arg, " \t\n\"") {
			arg = `"` + escaper.Replace(arg) + `"`
		}
		b.WriteString(arg)
	}
	return b.String(), starts
}

// An invocation is one run of iptables.
type invocation struct {
	*Host
	Origin
	line
	*command
	args   []string
	starts []int
	when   fdd.Node
	// lenient lets a command that names a missing chain fail. Otherwise that is an error, for the script would go on without the rule.
	lenient bool
}

var (
	// shows fits the options that only print something.
	shows = lazy.Regexp(`^(-[nvx]*[LS][nvx]*|--list(-rules)?|-V|--version|-h|--help)$`)
	// idle fits those that change nothing but how the program runs.
	idle = lazy.Regexp(`^(-[wW]\d*|--wait(-interval)?(=\d+)?|--modprobe=.*|-n|--numeric|--line(-n\w*)?|-x|--exact)$`)
)

// Run does what iptables does with some arguments, in some worlds. It returns
// those in which that succeeds, and whether the command is one that prints rules.
func (h *Host) Run(args []string, origin Origin, when fdd.Node, lenient bool) (ok fdd.Node, prints bool, fault *model.Error) {
	var kept []string
	for i := 0; i < len(args); i++ {
		isText := i > 0 && slices.Contains([]string{"--comment", "--log-prefix", "--nflog-prefix", "--string"}, args[i-1])
		switch {
		case isText || !strings.HasPrefix(args[i], "-"):
			kept = append(kept, args[i])
		case shows().MatchString(args[i]):
			kept, prints = append(kept, "-Z"), true // which takes the same operands, and changes no rule
		case !idle().MatchString(args[i]):
			kept = append(kept, args[i])
		case strings.ContainsAny(args[i], "wW") && i+1 < len(args) && strings.Trim(args[i+1], "0123456789") == "":
			i++
		}
	}
	ok, fault = h.invoke("", slices.CompactFunc(kept, func(a, b string) bool { return a == "-Z" && b == a }), origin, when, lenient)
	return ok, prints, fault
}

// invoke is for a table that iptables-restore has opened, if table is not empty.
func (h *Host) invoke(table string, args []string, origin Origin, when fdd.Node, lenient bool) (fdd.Node, *model.Error) {
	in := &invocation{Host: h, Origin: origin, args: args, when: when, lenient: lenient}
	in.line.Source = origin.Source
	in.line.Text, in.starts = join(args)
	ok := in.run(table)
	if in.fault != nil {
		return fdd.Empty, in.fault.Retold(map[model.Source]string{in.line.Source: origin.Source.Text})
	}
	return ok, nil
}

func (in *invocation) run(table string) fdd.Node {
	if words := in.words(nil); len(words) == 0 {
		in.fail(word{}, "give it -A and a chain, or another command", "iptables is run without arguments")
	} else if in.fault == nil {
		in.command = new(scanner).scanCommand(&in.line, words)
	}
	if in.fault != nil {
		return fdd.Empty
	}
	verb, name := in.verb(&in.line), word{text: cmp.Or(table, "filter")}
	if o := in.core.find("table"); o != nil && table != "" {
		in.fail(o.at, "put the rule between *"+o.args[0].text+" and its COMMIT", "-t cannot be used in a file")
	} else if o != nil {
		name = o.args[0]
	}
	t := in.table(name.text, in.Origin)
	if t == nil {
		in.fail(name, "the tables are filter, nat, mangle, raw and security", "unknown table %q", name.text)
	}
	if family, only := in.onlyFamily(); in.fault != nil || only && family != in.family {
		return in.when
	} else if isChainVerb(verb.name) {
		for i, o := range in.core.options {
			if o.name == "table" {
				in.core.options[i].name = "verbose" // it has done its part
			}
		}
		in.refuseRule(&in.line, verb)
		return in.changeChains(t, verb)
	}
	return in.changeRules(t, verb)
}

// chainOnHost returns a chain. One that a program such as Docker makes is there before the script, unless the script makes it.
func (in *invocation) chainOnHost(t *hostTable, name string) *hostChain {
	c := t.chain(name)
	if c.exists == fdd.Empty && c.origin.Source.Line == 0 && names.IsRunTimeChain(name) {
		c.exists, c.origin, c.isOnHost = fdd.Full, in.Origin, true
	}
	return c
}

// needs narrows the invocation to the worlds that have a chain.
func (in *invocation) needs(t *hostTable, name word, mustHave bool) *hostChain {
	c := in.chainOnHost(t, name.text)
	if in.when = in.worlds.And(in.when, c.exists); name.isPlaceholder() {
		in.fail(name, "give it a value with --var", "the chain %s has no known name", name.text)
	} else if in.when == fdd.Empty && mustHave && !in.lenient {
		in.fail(name, "check the spelling, or make it with -N before this line", "there is no chain %s in the %s table", name.text, t.name)
	}
	return c
}

func (in *invocation) changeChains(t *hostTable, verb *option) fdd.Node {
	named := func(c *hostChain) bool { return len(verb.args) == 0 || c.name == verb.args[0].text }
	if verb.name == "new-chain" {
		c := t.chain(verb.args[0].text)
		c.isOnHost = names.IsRunTimeChain(c.name) // the script makes it in case the program has not
		if in.when = in.worlds.Minus(in.when, c.exists); in.when != fdd.Empty {
			c.exists, c.origin, in.Changes = in.worlds.Or(c.exists, in.when), in.Origin, in.Changes+1
		}
		return in.when
	} else if len(verb.args) > 0 {
		in.needs(t, verb.args[0], verb.name == "policy" || verb.name == "rename-chain")
	}
	switch verb.name {
	case "flush":
		for _, c := range t.chains {
			if named(c) {
				in.flush(c, in.when, in.Origin.Source)
			}
		}
	case "delete-chain":
		return in.removeChains(t, func(c *hostChain) bool { return named(c) && !c.builtIn }, in.when)
	case "policy":
		c, policy := t.chain(verb.args[0].text), verb.args[1]
		if _, known := plainVerdicts[policy.text]; !known || !c.builtIn {
			in.fail(policy, "a built-in chain has the policy ACCEPT or DROP, and no other chain has one", "bad policy %q for %s", policy.text, c.name)
		}
		c.policies = append(in.without(c.policies, in.when), &hostRule{Origin: in.Origin, args: []string{policy.text}, when: in.when, targetAt: -1})
	case "rename-chain":
		c, taken := t.chain(verb.args[0].text), t.chain(verb.args[1].text)
		if c.builtIn || taken.exists != fdd.Empty || c.exists != in.when {
			in.fail(verb.at, "rename a chain of your own to a free name, whatever branches the script takes", "the chain %s cannot be renamed here", c.name)
		}
		c.name, taken.name, t.byName[c.name], t.byName[taken.name] = taken.name, c.name, taken, c
	}
	return in.when
}

// indexOf returns that of the argument which a word lies in.
func (in *invocation) indexOf(w word) int {
	i, isStart := slices.BinarySearch(in.starts, w.offset)
	if !isStart {
		i--
	}
	return i
}

// rules returns the rules that the arguments stand for: one for each pair of listed source and destination.
func (in *invocation) rules(t *hostTable, verb *option) (rules []*hostRule) {
	target := in.destination()
	sources, destinations := addressList(&in.line, []*option{in.core.find("source")}), addressList(&in.line, []*option{in.core.find("destination")})
	if len(sources)*len(destinations) > maxExpansion {
		in.fail(verb.at, "put the addresses in a set, or split the line", "these address lists make more than 65536 rules")
		return nil
	}
	for _, source := range sources {
		for _, destination := range destinations {
			replaced := map[int][]string{}
			replace := func(o *option, args ...string) {
				if o != nil {
					for _, w := range o.args {
						replaced[in.indexOf(w)] = []string{}
					}
					replaced[in.indexOf(o.at)] = args
				}
			}
			replace(verb)
			replace(in.core.find("table"))
			if len(sources)*len(destinations) > 1 {
				for name, one := range map[string]*option{"source": source, "destination": destination} {
					if whole := in.core.find(name); whole != one {
						replace(whole, "--"+name, one.args[0].text)
					}
				}
			}
			r := &hostRule{Origin: in.Origin, targetAt: -1}
			if target != nil {
				replace(target, "--"+target.name, target.args[0].text)
			}
			for i, arg := range in.args {
				if target != nil && i == in.indexOf(target.at) {
					r.targetAt = len(r.args) + 1
				}
				if args, isReplaced := replaced[i]; isReplaced {
					r.args = append(r.args, args...)
				} else {
					r.args = append(r.args, arg)
				}
			}
			if target != nil {
				if names.IsRunTimeChain(target.args[0].text) {
					in.chainOnHost(t, target.args[0].text)
				}
				if c := t.byName[target.args[0].text]; c != nil && in.worlds.Overlaps(c.exists, in.when) {
					r.chain, in.when = c, in.worlds.And(in.when, c.exists)
				} else if mayFail := in.lenient || verb.name == "delete" || verb.name == "check"; mayFail && (in.target == nil || !in.isTarget()) {
					in.when = fdd.Empty // it jumps to a chain that is missing
					return nil
				}
			}
			rules = append(rules, r)
		}
	}
	return rules
}

func (in *invocation) changeRules(t *hostTable, verb *option) (ok fdd.Node) {
	c, number := in.needs(t, verb.args[0], verb.name != "delete" && verb.name != "check"), 1
	if len(verb.args) > 1 {
		number = int(in.number(verb.args[1], "rule number", math.MaxInt32))
	}
	if in.fault != nil || in.when == fdd.Empty {
		return fdd.Empty
	} else if verb.name == "delete" && len(verb.args) > 1 {
		return in.atNumber(c, number, true, nil, in.when)
	}
	for _, r := range in.rules(t, verb) {
		r.leads = verb.name == "insert"
		switch r.when, ok = in.when, in.when; {
		case verb.name == "append":
			c.rules, in.Changes = append(c.rules, r), in.Changes+1
		case verb.name == "insert" && number == 1:
			c.rules, in.Changes, in.Visits = slices.Insert(c.rules, 0, r), in.Changes+1, in.Visits+len(c.rules)/16
		case verb.name == "insert" || verb.name == "replace":
			if ok = in.atNumber(c, number, verb.name == "replace", r, in.when); ok == fdd.Empty && !in.lenient {
				in.fail(verb.args[1], "the script is read as on a host without rules", "the chain %s has no place for rule number %s", c.name, verb.args[1].text)
			}
		default:
			ok = in.find(t, c, r, verb.name == "delete", in.when)
			if verb.name == "delete" && ok == fdd.Empty && c.flushed == fdd.Empty && (c.builtIn || c.isOnHost) {
				c.missed = append(c.missed, r)
			}
		}
	}
	return ok
}

// meaning returns a text that is equal for the rules that -D takes for the same.
func (h *Host) meaning(t *hostTable, r *hostRule) string {
	if r.meaning != "" {
		return r.meaning
	}
	const holder = "fddiff holder"
	var commands []Command
	add := func(args string, start ...string) {
		text, _ := join(start)
		commands = append(commands, Command{Table: t.name, Text: text + " " + args, Source: model.Source{Line: 1, Text: text + " " + args}})
	}
	if add("", "-N", holder); r.chain != nil {
		add("", "-N", r.chain.name)
	}
	add(r.text(), "-A", holder)
	// A rule with a fault is like no other but itself, and is reported if it stays.
	r.meaning = "faulty " + r.text()
	if tables, fault := Load(h.family, commands, Options{Sets: &ipset.Sets{}}, &netfilter.Warnings{}); fault == nil {
		for rule := range model.Rules(slices.Values(tables[0].Chains)) {
			r.meaning = identity(rule)
		}
	}
	return r.meaning
}

// A Line is one of the input of iptables-restore, which exists in some worlds.
type Line struct {
	Origin
	Text string
	When fdd.Node
}

// Restore does what iptables-restore does. If only is not empty, it passes over the other tables.
func (h *Host) Restore(lines []Line, noFlush bool, only string) *model.Error {
	var open *Line
	table := ""
	for i, input := range lines {
		if isBlankOrComment(input.Text) {
			continue
		}
		l := &line{Source: input.Source}
		l.Text = input.Text
		words := l.words(nil)
		if l.fault == nil && counters().MatchString(words[0].text) {
			words = withoutCounters(l, words)
		}
		var commands [][]string
		switch l.fault = cmp.Or(l.ConflictFault(), l.fault); {
		case l.fault != nil:
		case strings.HasPrefix(words[0].text, "*") && open == nil:
			open, table = &lines[i], words[0].text[1:]
			if t := h.table(table, input.Origin); t == nil {
				l.fail(words[0], "the tables are filter, nat, mangle, raw and security", "unknown table %q", table)
			} else if !noFlush && (only == "" || only == table) {
				h.clear(t, input.When, input.Source)
			}
		case !words[0].isOption() && !words[0].is("COMMIT") && (len(words) < 2 || !strings.HasPrefix(words[0].text, ":")):
			l.fail(words[0], adviceForForeignLine(words[0]), "this is not a line of iptables-restore input")
		case open == nil:
			l.fail(words[0], "put *filter before the rules and COMMIT after them", "this line is outside any table")
		case words[0].is("COMMIT"):
			open = nil
		case only != "" && only != table:
		case words[0].isOption():
			commands = [][]string{make([]string, len(words))}
			for k, w := range words {
				commands[0][k] = w.text
			}
		case !slices.Contains(builtInChains[table], words[0].text[1:]):
			commands = [][]string{{"-N", words[0].text[1:]}, {"-F", words[0].text[1:]}}
		case !words[1].is("-"):
			commands = [][]string{{"-P", words[0].text[1:], words[1].text}}
		}
		if l.fault != nil {
			return l.fault.Retold(map[model.Source]string{l.Source: input.Source.Text})
		}
		for _, args := range commands {
			if _, fault := h.invoke(table, args, input.Origin, input.When, false); fault != nil {
				return fault
			}
		}
	}
	if open != nil {
		return open.Source.Fault(0, fmt.Sprintf("the input of iptables-restore ends inside the %s table", table), "end the table with COMMIT")
	}
	return nil
}
