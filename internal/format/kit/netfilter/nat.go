package netfilter

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A NATKind is a kind of address translation.
type NATKind uint8

const (
	DNAT NATKind = iota
	SNAT
	Redirect
	Masquerade
)

// A Choice is what a translation does to an address or a port. The zero Choice leaves it unchanged.
type Choice struct {
	Given bool
	model.Range
	// Unknown, if it is not empty, spells a value that only the running system knows, and which depends on Sees.
	Unknown string
	Sees    model.FieldSet
}

// Among returns the choice of a value from a range.
func Among(r model.Range) Choice { return Choice{Given: true, Range: r} }

// A NAT translates the first packet of a connection.
type NAT struct {
	Kind          NATKind
	Address, Port Choice
	// Netmap keeps the bits of the address that vary within the range.
	Netmap bool
	// Flags are spelled as in nftables: random, fully-random and persistent.
	Flags []string
}

// End ends a rule with the translation, which also accepts the packet.
func (n NAT) End(rule *model.Rule, family uint64) {
	info := model.Families[family]
	address, port, translated := info.Dst, model.DstPort, model.DNATed
	if n.Kind == SNAT || n.Kind == Masquerade {
		address, port, translated = info.Src, model.SrcPort, model.SNATed
	}
	// As in the kernel, a connection counts as translated only if something changes.
	change := func(when model.Expr, writes ...model.Write) {
		writes = append(writes, model.Set(translated, model.Number(1)))
		rule.Steps = append(rule.Steps, model.Change{If: when, Rewrite: model.NewRewrite(writes...)})
	}
	fix := func(when model.Expr, f model.Field, v, mask model.Value) {
		change(model.And(when, model.NegatedIf(true, model.Fits(f, v, mask))))
		rule.Steps = append(rule.Steps, model.Change{If: when, Rewrite: model.NewRewrite(model.SetBits(f, v, mask))})
	}
	whole := model.Ones(address.Width())
	switch block, free := n.Address.Enclosing(); {
	case n.Kind == Masquerade:
		change(model.Always, Computed(address, "masquerade", model.OutputAddress, 0))
	case n.Kind == Redirect:
		fix(model.Is(model.Hook, model.Output), address, info.Loopback, whole)
		change(model.Is(model.Hook, model.Input, model.Forward),
			Computed(address, "redirect", model.InputAddress, 0), model.Set(model.Hook, model.Number(model.Input)))
	case !n.Address.Given:
	case n.Address.Unknown == "" && (free == 0 || n.Netmap && block == n.Address.Range):
		fix(model.Always, address, block.Lo, whole.AndNot(model.Ones(free)))
	default:
		picked, kept := n.pick(address, n.Address, "persistent"), model.Never
		if n.Address.Unknown == "" {
			kept = model.All{model.Within(address, n.Address.Range), &model.Condition{
				Name: "keeps:" + picked.Unknown.Name, Text: "the pick of " + picked.Unknown.Text,
				Phrases: [2]string{"changes " + address.Name(), "leaves " + address.Name() + " as it is"},
			}}
		}
		change(model.NegatedIf(true, kept), picked)
	}

	random := slices.Contains(n.Flags, "random") || slices.Contains(n.Flags, "fully-random")
	hasPorts, icmp := model.Is(model.Proto, model.PortProtocols...), model.Is(model.Proto, info.ICMP)
	switch p := n.Port; {
	case !p.Given && random && port == model.SrcPort:
		change(hasPorts, n.pick(port, Among(port.Domain()), "random", "fully-random"))
	case !p.Given:
	case p.Unknown == "" && p.Lo == p.Hi:
		// The kernel takes the id of an ICMP message for its port.
		fix(model.Or(hasPorts, icmp), port, p.Lo, model.Ones(port.Width()))
	case p.Unknown == "" && !random:
		// A port within the range stays, unless another connection has it.
		change(model.And(model.Or(hasPorts, icmp), model.Not{Expr: model.Within(port, p.Range)}), n.pick(port, p))
	default:
		change(model.Or(hasPorts, icmp), n.pick(port, p, "random", "fully-random"))
	}
	rule.Steps = append(rule.Steps, model.Assign(model.Set(model.Bound, model.Number(1))))
	rule.Action, rule.Verdict = model.Decide, model.Verdict{}
}

// Heeds reports whether a flag changes what the translation does. One about a choice does not where there is none.
func (n NAT) Heeds(flag string) bool {
	isOpen := func(c Choice) bool { return c.Given && (c.Unknown != "" || c.Lo != c.Hi) }
	if flag == "persistent" {
		return isOpen(n.Address)
	}
	return isOpen(n.Port) || !n.Port.Given && (n.Kind == SNAT || n.Kind == Masquerade)
}

// pick returns the write of a value that the kernel picks. flags lists the NAT flags that would influence the pick.
func (n NAT) pick(f model.Field, c Choice, flags ...string) model.Write {
	word, text := c.Unknown, c.Unknown
	if word == "" {
		word = f.Spell(c.Lo) + "-" + f.Spell(c.Hi)
		text = "one of " + word
	}
	flags = slices.DeleteFunc(flags, func(flag string) bool { return !slices.Contains(n.Flags, flag) })
	if n.Netmap && f.IsAddress() {
		flags, c.Sees = append(flags, "netmap"), c.Sees|model.Fields(f)
	}
	if len(flags) > 0 {
		word, text = word+"+"+strings.Join(flags, "+"), text+" ("+strings.Join(flags, ", ")+")"
	}
	w := Computed(f, word, text, c.Sees)
	if c.Unknown == "" {
		w.Unknown.Values = c.Range
	}
	return w
}

// MisplacedNAT returns a rule whose translation is not allowed in a base chain that leads to it, and that base chain. The
// kernel refuses such rules.
func MisplacedNAT(chains []*model.Chain) (*model.Rule, *model.Chain) {
	for _, c := range chains {
		if c.Base == nil {
			continue
		}
		forbidden := model.Fields(model.DNATed, model.SNATed)
		if c.Base.Kind == model.NATChain && c.Base.RunsAt() == model.DNATPriority {
			forbidden = model.Fields(model.SNATed)
		} else if c.Base.Kind == model.NATChain {
			forbidden = model.Fields(model.DNATed)
		}
		for rule := range c.Reachable() {
			if rule.Written()&forbidden != 0 {
				return rule, c
			}
		}
	}
	return nil, nil
}

// NATAdvice says where translations belong.
const NATAdvice = "destinations are translated in NAT chains on prerouting and output, and sources in those on postrouting and input"
