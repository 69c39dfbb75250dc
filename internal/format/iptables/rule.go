package iptables

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// A builder turns one command into one rule.
type builder struct {
	*line
	*reader
	*command
	rule model.Rule
	// protocol is the one that -p requires, or 0.
	protocol uint64
}

// maxExpansion bounds the rules that one line's address lists may stand for.
const maxExpansion = 1 << 16

// buildRules returns a rule for each pair of listed source and destination, as iptables makes them.
func (r *reader) buildRules(l *line, c *command, chain *model.Chain) []*model.Rule {
	sources, destinations := addressList(l, []*option{c.core.find("source")}), addressList(l, []*option{c.core.find("destination")})
	if len(sources)*len(destinations) > maxExpansion {
		l.fail(c.core.find("source").at, "put the addresses in a set, or split the line", "these address lists make more than 65536 rules")
	}
	family := model.Families[r.family]
	var rules []*model.Rule
	for _, source := range sources {
		for _, destination := range destinations {
			if l.fault != nil {
				return nil
			}
			b := &builder{line: l, reader: r, command: c, rule: model.Rule{Source: l.Source, Steps: r.steps[:0]}}
			if r.origin != nil {
				if b.rule.Uses, b.rule.Leads = r.origin.Uses, r.origin.Leads; r.origin.When != nil {
					b.rule.Require(r.origin.When)
				}
			}
			b.testAddress(family.Src, source)
			b.testAddress(family.Dst, destination)
			b.testInterface(model.InInterface, c.core.find("in-interface"), chain, model.AtOutput, model.Postrouting)
			b.testInterface(model.OutInterface, c.core.find("out-interface"), chain, model.AtInput, model.Prerouting)
			b.testProtocol()
			b.testFragment()
			for _, m := range c.matches {
				b.match(m)
			}
			b.act()
			rule := r.newRule()
			*rule, r.steps = b.rule, b.rule.Steps
			rule.Steps = slices.Clone(rule.Steps)
			rules = append(rules, rule)
		}
	}
	return rules
}

func (r *reader) newRule() *model.Rule {
	if len(r.spare) == 0 {
		r.spare = make([]model.Rule, 32)
	}
	rule := &r.spare[0]
	r.spare = r.spare[1:]
	return rule
}

// addressList returns an option, or nil, once for each of its addresses.
func addressList(l *line, single []*option) []*option {
	o := single[0]
	if o == nil || !strings.Contains(o.args[0].text, ",") || strings.Contains(o.args[0].text, "{{") {
		return single
	}
	if o.negated {
		l.fail(o.at, "send these addresses to RETURN in a chain of their own", "a list of addresses cannot be negated")
	}
	var list []*option
	for _, address := range o.args[0].split(",") {
		list = append(list, &option{args: []word{address}})
	}
	return list
}

func (b *builder) warn(topic, message string) { b.warnings.Add(b.line.Source, topic, message) }

// test adds a step that the packet must pass.
func (b *builder) test(negated bool, e model.Expr) {
	b.rule.Require(model.NegatedIf(negated, e))
}

func (b *builder) add(step model.Step) { b.rule.Steps = append(b.rule.Steps, step) }

func (b *builder) testAddress(field model.Field, o *option) {
	if o != nil {
		b.test(o.negated, b.valueOf(field, o.args[0], func() model.Expr { return b.network(netfilter.Field(field), o.args[0]) }))
	}
}

func (b *builder) testInterface(field model.Field, o *option, chain *model.Chain, hooksWithout ...model.Point) {
	if o == nil {
		return
	}
	name := o.args[0]
	prefix, wildcard := strings.CutSuffix(name.text, "+")
	switch {
	case chain.Base != nil && slices.Contains(hooksWithout, chain.Base.Point):
		b.fail(o.at, "packets in this chain have no such interface; did you mix up -i and -o?", "%s cannot be used in %s", o.at.text, chain.Name)
	case name.isPlaceholder():
		b.test(o.negated, b.unresolved(netfilter.Field(field), name, "placeholder"))
	case name.text == "" || len(name.text) > model.MaxInterfaceName || strings.Contains(name.text, "\x00"):
		b.fail(name, "a name has 1 to 15 characters", "bad interface name %q", name.text)
	case wildcard && prefix == "":
		b.test(o.negated, model.Always)
	case wildcard:
		b.test(o.negated, model.Within(field, model.InterfacePrefix(prefix)))
	default:
		if strings.HasSuffix(name.text, "*") {
			b.warn("star", "iptables takes the * in "+name.text+" literally; its wildcard is +")
		}
		b.test(o.negated, model.Within(field, model.InterfaceNamed(name.text)))
	}
}

func (b *builder) testProtocol() {
	o := b.core.find("protocol")
	if o == nil {
		return
	}
	w := o.args[0]
	switch number, ok := protocolNumber(w.text); {
	case w.isPlaceholder():
		b.test(o.negated, b.unresolved(netfilter.Field(model.Proto), w, "placeholder"))
	case !ok && names.IsName(w.text):
		b.test(o.negated, b.unresolved(netfilter.Field(model.Proto), word{text: strings.ToLower(w.text)}, "protocol name"))
	case !ok:
		b.fail(w, "write a name such as tcp, or a number from 0 to 255", "bad protocol %q", w.text)
	case number == 0 && o.negated:
		b.fail(o.at, "remove the rule or the !", "this rule excludes every protocol")
	case number != 0:
		b.test(o.negated, b.valueOf(model.Proto, w, func() model.Expr { return model.Is(model.Proto, number) }))
		if !o.negated {
			b.protocol = number
		}
	}
}

func (b *builder) testFragment() {
	if o := b.core.find("fragment"); o != nil {
		if b.family != model.IPv4 {
			b.failFamily(o.at, o.at.text, model.IPv4)
		}
		b.test(o.negated, model.Is(model.Fragment, 1))
	}
}
