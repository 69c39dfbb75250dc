package generate

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// writeCisco writes lists for IOS. Each ends with an entry for all packets, so that nothing implicit matters.
func writeCisco(g *generator, sections []section) (lines []string) {
	for i, s := range sections {
		name := cmp.Or(s.List, s.HookName())
		// IOS does not let lists of two families share a name.
		if i > 0 && s.family == model.IPv6 && sections[i-1].List == name {
			name += "_v6"
		}
		sections[i].Place = packets.Place{Hook: model.Listed, List: name}
		lines = append(lines, []string{"ip access-list extended ", "ipv6 access-list "}[s.family]+name)
		ends := model.Families[s.family]
		order := []model.Field{model.Proto, ends.Src, model.SrcPort, ends.Dst, model.DstPort, model.ICMP, model.Flags, model.Fragment}
		for _, r := range s.rules {
			action, known := map[model.VerdictKind]string{model.Accept: "permit", model.Drop: "deny"}[g.verdicts[r.verdict].Kind]
			if !known {
				g.refuse("a reject", adviceOnRefusals)
			}
			for _, tests := range g.simplify(r, order, false, func(f model.Field, side fdd.Node, protocol uint64) []string {
				return g.ciscoTests(f, side, protocol, s.family)
			}) {
				tests[0] = cmp.Or(tests[0], []string{"ip", "ipv6"}[s.family])
				for _, address := range []model.Field{ends.Src, ends.Dst} {
					tests[slices.Index(order, address)] = cmp.Or(tests[slices.Index(order, address)], "any")
				}
				lines, g.result.Rules = append(lines, " "+action+" "+words(tests...)), g.result.Rules+1
			}
		}
	}
	return lines
}

func (g *generator) ciscoTests(f model.Field, side fdd.Node, protocol, family uint64) []string {
	switch f {
	case model.Proto:
		if protocol == model.Families[family].ICMP {
			return []string{"icmp"}
		} else if protocol == model.ProtoICMP {
			return []string{"1"}
		}
		return []string{protocolName(protocol)}
	case model.SrcPort, model.DstPort:
		if protocol != model.ProtoTCP && protocol != model.ProtoUDP {
			g.refuse("a port of the protocol "+strconv.FormatUint(protocol, 10), "keep the ports to tcp and udp")
		}
		ranges, _ := g.Ranges(side)
		return each(ranges, func(r model.Range) string {
			if r.Lo == r.Hi {
				return "eq " + span(f, r, " ")
			}
			return "range " + span(f, r, " ")
		})
	case model.ICMP:
		return each(g.messages(side), func(message []string) string { return strings.Join(message, " ") })
	case model.Flags:
		return each(g.flagsWithoutECN(side), func(p model.Pattern) string {
			set := each(flagNames(p.Bits), func(flag string) string { return "+" + flag })
			unset := each(flagNames(p.Mask.AndNot(p.Bits)), func(flag string) string { return "-" + flag })
			return "match-all " + strings.Join(append(set, unset...), " ")
		})
	case model.Fragment:
		return []string{"fragments"}
	}
	return each(g.patterns(side), func(p model.Pattern) string {
		switch free := model.Ones(f.Width()).AndNot(p.Mask); {
		case free.IsZero():
			return "host " + f.Spell(p.Bits)
		case family == model.IPv4:
			return f.Spell(p.Bits) + " " + f.Spell(free)
		case free != model.Ones(free.Len()):
			g.refuse("the mask "+network(f, p), "IOS takes prefixes alone for IPv6")
		}
		return network(f, p)
	})
}
