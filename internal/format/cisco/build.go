package cisco

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// spoken holds the fields that an entry can test.
var spoken = model.Headers | model.Fields(model.ACL, model.Family, model.Fragment, model.Proto, model.ICMP, model.Flags, model.TTL)

// What the file does not tell of the device.
var (
	discovery  = device("implicit-nd", "has no implicit permit for neighbour discovery", "permits neighbour discovery implicitly")
	emptyLists = device("empty-permits", "denies by an empty list", "permits by an empty list")
	levels     = device("security-levels", "keeps the packet out by its security levels", "lets the packet in by its security levels")
)

func device(name, no, yes string) *model.Condition {
	return &model.Condition{Name: "cisco:" + name, Text: "the device", Phrases: [2]string{no, yes}}
}

// ruleset makes one base chain for each family, which hands a packet to the list that the field ACL names.
func (c *config) ruleset(name string) *model.Ruleset {
	r := &model.Ruleset{Name: name, Kind: model.AccessLists, Families: []uint64{model.IPv4, model.IPv6}, Fields: spoken}
	built := map[int]bool{} // the lines of the entries that are a rule in some family
	for _, family := range r.Families {
		b, chains := newBuilder(c, family, &c.warnings), map[string]*model.Chain{}
		dispatch := &model.Chain{Name: "access lists", Table: model.ListTableName}
		add := func(l model.List, target *model.Chain) {
			rule := &model.Rule{Action: model.Goto, Target: target, Source: l.Source, Implicit: true}
			if rule.Require(model.IsList(l.Name)); target == nil {
				rule.Action = model.Decide
			}
			if dispatch.Rules, r.Lists = append(dispatch.Rules, rule), append(r.Lists, l); dispatch.Source.Line == 0 {
				dispatch.Source = l.Source
			}
		}
		for _, own := range c.lists {
			if slices.Contains(c.familiesOf(own), family) {
				chains[own.name] = b.chain(own, built)
				add(model.List{Name: own.name, Family: family, Chain: chains[own.name], Source: own.source}, chains[own.name])
			}
		}
		var global *model.Chain
		for _, g := range c.guards {
			if g.listKey == (listKey{globalGuard, family}) {
				global = chains[g.uses]
			}
		}
		for _, g := range c.guards {
			if g.family != family {
				continue
			}
			listed, chain := model.List{Name: g.name, Family: family, Uses: g.uses, Parts: g.parts, Source: g.source}, chains[g.uses]
			if own := c.byName[listKey{g.uses, family}]; g.isOutboundTerminal && own != nil && own.syntax == standard {
				listed.Uses += " by destination"
				chain = b.chainByDestination(own, g.name, built)
			}
			add(listed, c.guardChain(g, chain, global))
		}
		if dispatch.Source.Line == 0 {
			continue
		} else if c.asa {
			dispatch.Rules = append(dispatch.Rules, unguarded(dispatch.Source, global))
		}
		r.Tables = append(r.Tables, model.ListTable(family, dispatch))
	}
	for _, own := range c.lists {
		for _, e := range own.entries {
			if own.syntax.isASA() && !built[e.Line] && !e.peek(0).is("remark") && !slices.ContainsFunc(e.words, func(w word) bool { return w.is("inactive") }) {
				c.asides = append(c.asides, aside{line: e.line, topic: "entries that mix the IP families"})
			}
		}
	}
	r.Asides, r.Sets, r.Warnings = c.describe(), c.declarations(), c.warnings.List()
	return r
}

// implicit returns a rule that the device adds by itself. It has the line of the list, and a text of its own.
func implicit(at model.Source, what string, verdict model.VerdictKind, tests ...model.Expr) *model.Rule {
	at.Text = "(" + what + ")"
	rule := &model.Rule{Action: model.Decide, Verdict: model.Verdict{Kind: verdict}, Source: at, Implicit: true}
	rule.Require(model.And(tests...))
	return rule
}

func (b *builder) chain(own *list, built map[int]bool) *model.Chain {
	chain := &model.Chain{Name: own.name, Table: model.ListTableName, Source: own.source}
	if l := own.fragments; !l.atEnd() {
		rule := &model.Rule{Steps: []model.Step{model.Test{Expr: model.Is(model.Fragment, 1)}}, Action: model.Decide, Source: l.Source}
		if w := l.next(""); w.is("deny-all") {
			rule.Verdict.Kind = model.Drop
		} else if !w.is("permit-all") {
			l.fail(w, "write permit-all or deny-all", "bad treatment of fragments")
		}
		chain.Rules = append(chain.Rules, rule)
	}
	empty := true
	for _, e := range own.entries {
		if e.peek(0).is("remark") {
			continue
		}
		empty = false
		if rule := b.rule(own.syntax, e.line); rule != nil {
			// The option may be an action, which a comparison of verdicts would not see.
			if b.hasUnknownOption && !built[e.Line] {
				b.asides = append(b.asides, aside{line: e.line, topic: "entries with unknown options"})
			}
			chain.Rules, built[e.Line] = append(chain.Rules, rule), true
		}
	}
	add := func(what string, verdict model.VerdictKind, tests ...model.Expr) {
		chain.Rules = append(chain.Rules, implicit(own.source, what, verdict, tests...))
	}
	switch {
	case own.syntax.isASA():
	case empty && !b.nxos:
		add(own.name+" is empty, and so permits everything", model.Accept)
		return chain
	case empty:
		add(own.name+" is empty", model.Accept, emptyLists)
	case b.family == model.IPv6:
		// IOS lets neighbours be found, NX-OS routers too, and IOS XE neither.
		types := model.Range{Lo: names.ICMPType(135).Lo, Hi: names.ICMPType(136).Hi}
		if b.nxos {
			types.Lo = names.ICMPType(133).Lo
		}
		add("the implicit permit of neighbour discovery in "+own.name, model.Accept,
			model.Is(model.Proto, model.ProtoICMPv6), model.Unfragmented, model.Within(model.ICMP, types), discovery)
	}
	add("the implicit deny of "+own.name, model.Drop)
	return chain
}

// chainByDestination returns a standard list as "access-class out" applies it: to the address that the user connects to.
func (b *builder) chainByDestination(own *list, name string, built map[int]bool) *model.Chain {
	turned := *own
	turned.syntax = outboundStandard
	chain := b.chain(&turned, built)
	chain.Name = name
	return chain
}

// guardChain returns what filters the packets of a guard whose list is own, or nil if nothing does.
func (c *config) guardChain(g guard, own, global *model.Chain) *model.Chain {
	chain := &model.Chain{Name: g.name, Table: model.ListTableName, Source: g.source}
	switch {
	case own == nil && c.whole && !c.asa:
		c.warnings.Add(g.source, "undefined", "the list "+g.uses+" is not defined, so this guard permits everything")
		return nil
	case own == nil:
		c.warnings.Add(g.source, "elsewhere", "the list "+g.uses+" is not in this file, so whether it permits a packet is a condition")
		chain.Rules = []*model.Rule{implicit(g.source, "the list "+g.uses, model.Drop, model.Not{Expr: unmodelled("access-list " + g.uses)})}
	case global == nil || global == own || !strings.HasPrefix(g.name, model.InboundGuard):
		return own
	default:
		// An ASA's global list comes between an interface's entries and the implicit deny.
		for _, rule := range own.Rules[:len(own.Rules)-1] {
			chain.Rules = append(chain.Rules, new(*rule))
		}
		chain.Rules = append(chain.Rules, &model.Rule{Action: model.Goto, Target: global, Source: global.Source, Implicit: true})
	}
	return chain
}

// unguarded returns the rule for the packets that come into an ASA by an interface without a list.
func unguarded(at model.Source, global *model.Chain) *model.Rule {
	rule := implicit(at, "an interface without a list", model.Drop, model.InboundGuards)
	if global != nil {
		rule.Action, rule.Verdict, rule.Target = model.Goto, model.Verdict{}, global
	} else {
		rule.Require(model.Not{Expr: levels})
	}
	return rule
}
