package nftables

import (
	"slices"
	"strings"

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
	b.withValue(u.name, func(b *builder, name *expr) {
		switch object := b.table.objects[[2]string{u.kind, name.at.text}].(type) {
		case meter:
			var state netfilter.Meter
			if b.table.uses[[2]string{u.kind, name.at.text}] != 1 {
				state.Name = name.at.text
			}
			b.rule.Require(object.test(b, state))
		case *described:
			object.lower(b)
		default:
			u.lowerUnknown(b, name)
		}
	})
}

func (u *objectUse) lowerUnknown(b *builder, name *expr) {
	if !name.at.hasNoValue() {
		fail(name.at, "check the spelling, or declare it in this table", "there is no "+u.kind+" "+name.at.text+" in the table "+b.table.family+" "+b.table.name)
	}
	if u.kind == "limit" || u.kind == "quota" {
		state := b.meter(words(u.kind, "name", name.String()))
		state.Name = name.String()
		b.rule.Require(state.Quota(0))
	} else {
		(&described{u.kind, [][]token{{name.at}}}).lower(b)
	}
}

// described is an object that is known by its words.
type described struct {
	kind  string
	lines [][]token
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

func (d *described) lower(b *builder) {
	settings := d.settings()
	text, store := words(d.kind, strings.Join(settings, " ")), netfilter.ConnectionStore
	switch d.kind {
	case "counter":
		return
	case "synproxy":
		b.rule.Require(b.isIP())
		b.handOver(func(b *builder) { netfilter.Synproxy(b.rule, settings) })
		return
	case "secmark":
		store = netfilter.MetaStore
	case "ct helper":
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
	b.add(netfilter.Assignment(strings.ReplaceAll(d.kind, " ", "-"), strings.Join(settings, ","), store, text))
}
