package nftables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// An objectUse applies a named object, which a map may pick.
type objectUse struct {
	kind string
	name *expr
}

func (p *parser) objectUse(kind string) statement {
	u := &objectUse{kind, p.expression(selectors)}
	if p.table != nil {
		p.table.uses[[2]string{kind, u.name.String()}]++
	}
	return u
}

func (u *objectUse) lower(b *builder) {
	if u.kind == "limit" || u.kind == "quota" {
		b.rule.Require(u.test(b))
		return
	}
	b.withValue(u.name, func(b *builder, name *expr) {
		object, isDeclared := b.table.objects[[2]string{u.kind, name.at.text}].(*described)
		if !isDeclared {
			u.refuseIfNamed(b, name)
			object = &described{u.kind, [][]token{{name.at}}}
		}
		b.table.isApplied[[2]string{u.kind, name.at.text}] = u.kind != "counter"
		object.lower(b)
	})
}

// test returns that of a limit or a quota. The rule goes on only if a map has one for the packet, and the packet passes it.
func (u *objectUse) test(b *builder) model.Expr {
	if u.name.kind != mapExpr {
		return u.testOf(b, u.name)
	}
	var tests []model.Expr
	for _, e := range b.entries(u.name.operands[0], u.name.operands[1]) {
		tests = append(tests, model.And(e.test, u.testOf(b, e.value())))
	}
	return model.Or(tests...)
}

func (u *objectUse) testOf(b *builder, name *expr) model.Expr {
	key := [2]string{u.kind, name.at.text}
	object, isDeclared := b.table.objects[key].(meter)
	if !isDeclared {
		u.refuseIfNamed(b, name)
		state := b.meter(words(u.kind, "name", name.String()))
		state.Name = name.String()
		return state.Quota(0)
	}
	b.table.isApplied[key] = true
	var state netfilter.Meter
	if b.table.uses[key] != 1 {
		state.Name = name.at.text
	}
	return object.test(b, state)
}

// refuseIfNamed fails for an object that is not declared, unless only the host knows its name.
func (u *objectUse) refuseIfNamed(b *builder, name *expr) {
	if !name.at.hasNoValue() {
		fail(name.at, "check the spelling, or declare it in this table", "there is no "+u.kind+" "+name.at.text+" in the table "+b.table.family+" "+b.table.name)
	}
}

// described is an object that is known by its words.
type described struct {
	kind  string
	lines [][]token
}

// settingOf reads a line of an object that is known by its words.
func (p *parser) settingOf(kind, family string) []token {
	line := p.keep(p.restOfLine())
	switch {
	case len(line) == 0:
	case line[0].is("counter"):
		p.discard(ledger.Counter, line...)
	case line[0].is("l3proto") && (len(line) < 2 || familiesOf[line[1].text] == nil):
		fail(line[0], "write ip, ip6 or inet", "bad family after l3proto")
	case line[0].is("l3proto") && (line[1].text == family || kind == "ct timeout"):
		p.discard("it is the table's family, or the kernel does not look at it", line[:2]...)
	case line[0].is("l3proto") && kind != "ct helper":
		p.ledger.Unread(line[0].span())
	case line[0].is("hook"):
		p.discard("a flowtable's hook only orders it among the chains of its devices, which see no offloaded packet", line...)
	}
	return line
}

// settings returns what the lines say, in a fixed order and without what nft adds when it lists them.
func (d *described) settings() []string {
	var settings []string
	for _, line := range d.lines {
		for len(line) > 0 {
			length := len(line)
			if line[0].is("mss", "wscale", "type", "protocol", "l3proto", "dport", "timeout", "size") {
				length = min(2, length)
			} else if line[0].is("timestamp", "sack-perm") {
				length = 1
			}
			setting := slices.Clone(line[:length])
			for i, t := range setting {
				if d, ok := parseDuration(t.text); ok && line[0].is("timeout", "policy") {
					setting[i].text = d.String()
				}
			}
			if !line[0].is("l3proto", "counter") {
				settings = append(settings, joined(setting, " "))
			}
			line = line[length:]
		}
	}
	slices.Sort(settings)
	return settings
}

// serves reports whether the object is for the packets of a family. The kernel gives the others no helper.
func (d *described) serves(family uint64) bool {
	words := slices.Concat(d.lines...)
	at := slices.IndexFunc(words, func(t token) bool { return t.is("l3proto") })
	if at < 0 || at+1 == len(words) || familiesOf[words[at+1].text] == nil {
		return true
	}
	return slices.Contains(familiesOf[words[at+1].text], family)
}

func (d *described) lower(b *builder) {
	settings := d.settings()
	text, needs := words(d.kind, strings.Join(settings, " ")), model.Expr(model.Tracked)
	switch d.kind {
	case "counter":
		return
	case "synproxy":
		b.rule.Require(b.isIP())
		b.handOver(func(b *builder) { netfilter.Synproxy(b.rule, settings) })
		return
	case "secmark":
		needs = nil
	case "ct helper":
		if !d.serves(b.family) {
			return
		}
		// As iptables has it: the helper's type, for the protocol of the rule.
		protocol, _ := names.ProtocolName(b.protocol)
		settings = slices.DeleteFunc(settings, func(s string) bool { return s == "protocol "+protocol })
		for i, setting := range settings {
			settings[i] = strings.TrimPrefix(setting, "type ")
		}
	case "flowtable":
		// Offloaded packets pass no chain, which makes this more than bookkeeping.
		settings = slices.DeleteFunc(settings, func(s string) bool { return strings.HasPrefix(s, "hook ") })
		b.rule.Require(model.Tracked)
	}
	what := strings.ReplaceAll(d.kind, " ", "-")
	effect := netfilter.Assignment(what, strings.Join(settings, ","), text)
	for i, setting := range settings {
		settings[i] = withSortedList(setting)
	}
	effect.Meaning, effect.Needs = netfilter.Assignment(what, strings.Join(settings, ","), text).Name, needs
	b.add(effect)
}

// withSortedList returns a setting such as "devices = { b , a }" with its items in order.
func withSortedList(setting string) string {
	name, list, isList := strings.Cut(setting, " = ")
	if !isList {
		return setting
	}
	var items []string
	for item := range strings.SplitSeq(strings.Trim(list, "{ }"), ",") {
		items = append(items, strings.TrimSpace(item))
	}
	slices.Sort(items)
	return name + " = { " + strings.TrimLeft(strings.Join(slices.Compact(items), " , "), " ,") + " }"
}
