package compile

import (
	"net/netip"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// Possible returns the packets that a host with the given interfaces and addresses can see under a ruleset. These are the
// packets on its interfaces whose hook fits their destination after NAT. Sources are not restricted, since anyone can
// forge them.
func (c *Compiler) Possible(r *model.Ruleset, interfaces map[string][]netip.Prefix) fdd.Node {
	return c.arriving(interfaces, func(test func(family uint64) model.Expr) fdd.Node { return c.AtRouting(r, test) })
}

// Untranslated returns the packets that such a host can see if nothing changes their destination.
func (c *Compiler) Untranslated(interfaces map[string][]netip.Prefix) fdd.Node {
	return c.arriving(interfaces, func(test func(family uint64) model.Expr) fdd.Node {
		return c.space.Set(model.ByFamily(test))
	})
}

func (c *Compiler) arriving(interfaces map[string][]netip.Prefix, passing func(test func(family uint64) model.Expr) fdd.Node) fdd.Node {
	facts := c.space.Set(c.space.Setting.Facts())
	if len(interfaces) == 0 {
		return facts
	}
	space, names := c.space, []model.Range{host.Named(host.Loopback)}
	var addresses []netip.Prefix
	for name, own := range interfaces {
		addresses, names = append(addresses, own...), append(names, host.Named(name))
	}
	onOwn := func(f model.Field) fdd.Node {
		return space.Set(model.IfPresent(f, model.Within(f, names...)))
	}
	routed := passing(func(family uint64) model.Expr { return routing(family, addresses) })
	return space.And(facts, routed, onOwn(model.InInterface), onOwn(model.OutInterface))
}

// AtRouting returns the packets that pass a test of their family with the destination that they are routed by.
func (c *Compiler) AtRouting(r *model.Ruleset, test func(family uint64) model.Expr) fdd.Node {
	var passing []fdd.Node
	for _, family := range c.space.Setting.Families {
		path, routed := c.space.Setting.Path(r, family), fdd.Full
		if family <= model.IPv6 {
			routed = c.space.Set(test(family))
		}
		at := slices.IndexFunc(path.Rules, func(rule *model.Rule) bool { return rule.Fields.Has(model.OutInterface) })
		for _, part := range c.space.Split(c.space.Set(model.Is(model.Family, family)), c.Ways(path)[at]) {
			seen := routed
			if o := c.outcomes[part.Label]; o.Flow == Next && !o.Rewrite.Written().Has(model.Hook) {
				seen = c.space.After(routed, o.Rewrite.Only(model.Destinations), nil)
			}
			passing = append(passing, c.space.And(part.Set, seen))
		}
	}
	return c.space.Or(passing...)
}

// Every host takes the loopback networks for its own, and listens to the groups.
var (
	loopbacks = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}
	groups    = []netip.Prefix{
		netip.MustParsePrefix("224.0.0.0/4"), netip.MustParsePrefix("255.255.255.255/32"), netip.MustParsePrefix("0.0.0.0/32"),
		netip.MustParsePrefix("ff00::/8"), netip.MustParsePrefix("fe80::/10"),
	}
)

// routing holds for the packets whose hook fits their destination. If the host has no address of the family, it holds for all packets.
func routing(family uint64, addresses []netip.Prefix) model.Expr {
	addresses = slices.DeleteFunc(slices.Clone(addresses), func(p netip.Prefix) bool { return model.FamilyOf(p.Addr()) != family })
	if len(addresses) == 0 {
		return model.Always
	}
	own, shared := host.Networks(family, loopbacks...), host.Networks(family, groups...)
	for _, p := range addresses {
		own = append(own, model.Block(model.FromAddr(p.Addr()), 0))
		if family == model.IPv4 {
			shared = append(shared, model.Block(host.Networks(family, p)[0].Hi, 0)) // the network's broadcast address
		}
	}
	dst := model.Families[family].Dst
	return model.Any{
		model.Not{Expr: model.Is(model.Hook, model.Input, model.Forward)},
		model.All{model.Is(model.Hook, model.Input), model.Within(dst, slices.Concat(own, shared)...)},
		model.All{model.Is(model.Hook, model.Forward), model.Not{Expr: model.Within(dst, own...)}},
	}
}
