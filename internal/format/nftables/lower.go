package nftables

import (
	"slices"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A lowering turns one table into chains for the packets of one family.
type lowering struct {
	table    *table
	tables   []*table
	family   uint64
	warnings *netfilter.Warnings
	ledger   *ledger.Ledger
	result   *model.Table
	chains   map[string]*model.Chain
	members  map[[2]string]model.Expr // by the set's name and the key
	// point is the hook of the chain that is being filled, if that is a base chain.
	point model.Point
	// written holds where each rule was written.
	written map[*model.Rule]token
	// alive tells which rules do something for some family.
	alive map[*rule]bool
}

func lowerTable(t *table, tables []*table, warnings *netfilter.Warnings, marks *ledger.Ledger) []*model.Table {
	var lowered []*model.Table
	alive := map[*rule]bool{}
	for _, family := range familiesOf[t.family] {
		l := &lowering{
			alive: alive, ledger: marks,
			table: t, tables: tables, family: family, warnings: warnings, result: &model.Table{Name: t.name, Family: family, Source: t.source},
			chains: map[string]*model.Chain{}, members: map[[2]string]model.Expr{}, written: map[*model.Rule]token{},
		}
		for _, c := range t.chains {
			l.declare(c)
		}
		for i, c := range t.chains {
			if l.point = ""; c.base != nil {
				l.point = c.base.Point
			}
			l.fill(l.result.Chains[i], c.rules)
		}
		if bad := model.FindBadJump(l.result.Chains); bad != nil {
			fail(l.written[bad.Rule], "remove one of these jumps", bad.Message())
		}
		if rule, base := netfilter.MisplacedNAT(l.result.Chains); rule != nil {
			fail(l.written[rule], netfilter.NATAdvice, "the kernel refuses this translation in the chain "+base.Name+" and those that it calls")
		}
		netfilter.FitToHooks(l.result)
		l.result.CallsAtRunTime = t.hasOpenVerdictMap && !t.dormant
		if t.dormant {
			for _, c := range l.result.Chains {
				if c.Base != nil {
					marks.Inert(ledger.Line(c.Base.Source), "the table is dormant")
				}
				c.Base = nil
			}
		}
		lowered = append(lowered, l.result)
	}
	for _, c := range t.chains {
		for _, r := range c.rules {
			if !alive[r] {
				warnings.Add(r.source, "dead", "no packet in a table of the family "+t.family+" has all that this rule asks for, and nft may refuse it")
			}
		}
	}
	return lowered
}

func (l *lowering) declare(c *chain) {
	lowered := &model.Chain{Name: c.name.text, Table: l.table.name, Source: *c.name.line}
	l.result.Chains, l.chains[c.name.text] = append(l.result.Chains, lowered), lowered
	for _, name := range c.formerNames {
		if l.table.chainNamed[name] != nil {
			fail(c.name, "give the chain its final name from the start", "another chain has taken the former name of "+c.name.text)
		}
		l.chains[name] = lowered
	}
	if c.base == nil {
		if c.policy.line != nil {
			fail(c.policy, "give the chain a type and a hook, or end it with a rule", "only a base chain has a policy")
		}
		return
	}
	base := *c.base
	if lowered.Base, lowered.Source = &base, base.Source; c.policy.line != nil {
		lowered.Policy.Kind, lowered.Source = map[string]model.VerdictKind{"drop": model.Drop}[c.policy.text], *c.policy.line
	}
	if f, ok := map[model.Point]model.Field{model.Ingress: model.InInterface, model.InetIngress: model.InInterface, model.Egress: model.OutInterface}[base.Point]; ok {
		b := l.builder(c.name, nil)
		// Some releases of nft leave the device out of their JSON.
		if len(c.devices) == 0 {
			name := model.Name("devices", model.Argument{Values: []string{l.table.name, c.name.text}})
			base.Devices = &model.Condition{Name: name, Text: "the devices of the chain " + c.name.text, Sees: model.Fields(f)}
			return
		}
		base.Devices = b.hasValue(operand{Property: netfilter.Field(f), datatype: datatypes["ifname"]}, &expr{kind: setExpr, elements: c.devices})
	}
}

func (l *lowering) fill(c *model.Chain, rules []*rule) {
	for _, r := range rules {
		b := l.builder(r.at, r.statements)
		b.rule.Source, b.rule.Uses = r.source, r.uses
		l.alive[r] = b.addTo(c) || l.alive[r]
	}
}

// anonymous returns a new chain that is a part of the rule which calls it.
func (l *lowering) anonymous(kind string, inline bool) *model.Chain {
	c := &model.Chain{Name: kind, Table: l.table.name, Anonymous: true, Inline: inline}
	l.result.Chains = append(l.result.Chains, c)
	return c
}

// A statement is a part of a rule.
type statement interface {
	lower(b *builder)
}

// A builder lowers one rule.
type builder struct {
	*lowering
	rule *model.Rule
	at   token
	// rest holds the statements that are still to be lowered.
	rest []statement
	// protocol is the one that the rule has asked for so far, or 0, and icmpTyped says that it has asked for an ICMP type.
	protocol  uint64
	icmpTyped bool
	// tags counts the VLAN tags that the rule has looked past.
	tags int
	// isFollowed says that the rule stands for one element of a map, and that statements follow the map.
	isFollowed bool
	// reads holds the stores that the rule's operands are in.
	reads []model.Store
}

func (l *lowering) builder(at token, statements []statement) *builder {
	b := &builder{lowering: l, rule: &model.Rule{Source: *at.line}, at: at, rest: statements}
	l.written[b.rule] = at
	return b
}

// branch returns a builder for a rule that goes on from where b's has got to.
func (b *builder) branch(at token, statements ...statement) *builder {
	branch := b.builder(at, statements)
	branch.protocol, branch.icmpTyped, branch.tags, branch.rule.Uses = b.protocol, b.icmpTyped, b.tags, b.rule.Uses
	branch.reads = slices.Clip(b.reads)
	if at.line == b.at.line {
		branch.rule.Source = b.rule.Source
	}
	return branch
}

// addTo lowers the remaining statements and adds the rule to a chain, unless it does nothing to the packets of this family.
func (b *builder) addTo(c *model.Chain) (added bool) {
	chains := len(b.result.Chains)
	for len(b.rest) > 0 {
		next := b.rest[0]
		b.rest = b.rest[1:]
		next.lower(b)
	}
	if len(b.reads) > 0 && netfilter.DependsOnStores(b.rule) {
		b.table.computesFrom = append(b.table.computesFrom, b.reads...)
	}
	steps := b.rule.Steps
	if never := slices.IndexFunc(steps, isNever); never >= 0 {
		b.result.Chains = b.result.Chains[:chains]
		*b.rule = model.Rule{Steps: steps[:never], Source: b.rule.Source, Uses: b.rule.Uses}
		if !slices.ContainsFunc(b.rule.Steps, func(s model.Step) bool { return !isTest(s) }) {
			return false
		}
	}
	c.Rules = append(c.Rules, b.rule)
	return true
}

func isTest(s model.Step) bool {
	_, ok := s.(model.Test)
	return ok
}

func isNever(s model.Step) bool { return isTest(s) && model.IsNever(s.(model.Test).Expr) }

// requireFirst puts a test before all else in the rule, as nft does with what a reject or
// an extension header needs. It does not if the rule has tested for the family by itself.
func (b *builder) requireFirst(e model.Expr) {
	if !model.IsAlways(e) && !slices.ContainsFunc(b.rule.Steps, isNever) {
		b.rule.Steps = slices.Insert(b.rule.Steps, 0, model.Step(model.Test{Expr: e}))
	}
}

func (b *builder) add(step model.Step) { b.rule.Steps = append(b.rule.Steps, step) }

func (b *builder) decide(v model.Verdict) { b.rule.Action, b.rule.Verdict = model.Decide, v }

func (b *builder) meter(text string) netfilter.Meter {
	return netfilter.Meter{Text: text, At: b.rule.Source}
}
