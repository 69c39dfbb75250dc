package mignis

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// intents returns the rules under FIREWALL as the paper on Mignis reads them: each end is a set of addresses.
func (c *config) intents(sets *ipset.Sets) (all []model.Intent) {
	rules, _ := c.readRules("FIREWALL") // they have been read before
	for i, r := range rules {
		intent := model.Intent{Kind: model.Admit, Source: r.source, Text: r.text, InSequence: r.inSequence, IsLocal: r.from.isLocal() && r.to.isLocal()}
		to := r.to
		switch r.kind {
		case drop, reject:
			intent.Kind = model.Refuse
		case dnat:
			intent.Kind, intent.Target, intent.Direct, to = model.TranslateDestination, r.to.address+":"+r.to.ports, c.between(r, r.from, r.to, sets), r.via
		case snat, masquerade:
			// A line that translates both ends is about the packets to the outer address.
			if intent.Kind, intent.Target = model.TranslateSource, r.via.address+":"+r.via.ports; i+1 < len(rules) && rules[i+1].text == r.text && rules[i+1].kind == dnat {
				to = rules[i+1].via
			}
		}
		if intent.Packets = c.between(r, r.from, to, sets); r.kind == bothWays {
			intent.Packets = model.Any{intent.Packets, c.between(r, to, r.from, sets)}
		}
		all = append(all, intent)
	}
	slices.SortStableFunc(all, func(a, b model.Intent) int { return a.Source.Line - b.Source.Line })
	return all
}

// between returns the test for the packets from one end to another that pass a rule's filter.
func (c *config) between(r rule, from, to end, sets *ipset.Sets) model.Expr {
	tests := model.All{c.outside(from, model.Src4), c.outside(to, model.Dst4)}
	options := func(s side, e end) string {
		if e.zone != nil && !e.zone.network.IsValid() {
			return s.of(e)
		}
		return s.byAddress(e)
	}
	text := strings.Join([]string{"-A FORWARD", r.protocolOption(), options(source, from), options(destination, to), r.filter}, " ")
	tables, fault := iptables.Load(model.IPv4, []iptables.Command{{Table: "filter", Text: text, Source: r.source}}, iptables.Options{Sets: sets}, &netfilter.Warnings{})
	if fault != nil {
		return model.Never // no packet of the forward hook can pass this filter
	}
	var alternatives model.Any
	for rule := range model.Rules(slices.Values(tables[0].Chains)) {
		var own model.All
		for _, step := range rule.Steps {
			if test, ok := step.(model.Test); ok {
				own = append(own, test.Expr)
			}
		}
		alternatives = append(alternatives, own)
	}
	return append(tests, alternatives)
}

// outside keeps the networks of the other interfaces out of one that has all addresses.
func (c *config) outside(e end, f model.Field) model.Expr {
	var others []model.Range
	for _, z := range c.zones {
		if e.address == "" && e.zone != nil && e.zone.network.Bits() == 0 && z.network.Bits() > 0 {
			others = append(others, model.Block(model.FromAddr(z.network.Addr()), 32-z.network.Bits()))
		}
	}
	return model.Not{Expr: model.Within(f, others...)}
}
