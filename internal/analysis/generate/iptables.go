package generate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// linuxOrder has the fields that iptables and nftables are written with.
var linuxOrder = []model.Field{
	model.InInterface, model.OutInterface, model.Src4, model.Src6, model.Dst4, model.Dst6, model.Fragment,
	model.Proto, model.SrcPort, model.DstPort, model.ICMP, model.Flags, model.State, model.MAC, model.Mark,
}

func writeIPTables(g *generator, sections []section) []string {
	var policies, lines []string
	for _, s := range sections {
		chain := strings.ToUpper(s.HookName())
		rules, policy := g.split(s.rules)
		policies = append(policies, ":"+chain+" "+strings.ToUpper(policy)+" [0:0]")
		for _, r := range rules {
			v := g.verdicts[r.verdict]
			jump := "-j " + strings.ToUpper(v.Kind.String())
			if kind, known := iptables.RejectType(s.family, v.Detail); known {
				jump += " --reject-with " + kind
			} else if v.Kind == model.Reject {
				g.refuse("a reject with "+v.Detail, adviceOnRefusals)
			}
			for _, tests := range g.simplify(r, linuxOrder, false, func(f model.Field, side fdd.Node, protocol uint64) []string {
				return g.iptablesTests(f, side, protocol, s.family)
			}) {
				lines = append(lines, words("-A "+chain, words(tests...), jump))
			}
		}
	}
	g.result.Rules = len(lines)
	return slices.Concat([]string{"*filter"}, policies, lines, []string{"COMMIT"})
}

const adviceOnRefusals = "--ignore refusal drops in its place"

// fragments returns the test for fragments after the first. Linux has it for IPv4 alone; the IPv6 match tests a header instead.
func (g *generator) fragments(test string, family uint64) []string {
	if family == model.IPv6 {
		g.refuse("a test for IPv6 fragments", adviceOnApprox)
	}
	return []string{test}
}

func (g *generator) iptablesTests(f model.Field, side fdd.Node, protocol, family uint64) (tests []string) {
	name := f.Name()
	switch f {
	case model.InInterface, model.OutInterface:
		return each(g.plainInterfaces(side), func(device string) string {
			return "-" + name[:1] + " " + strings.Replace(device, "*", "+", 1)
		})
	case model.Fragment:
		return g.fragments("-f", family)
	case model.Proto:
		if protocol == model.ProtoICMPv6 {
			return []string{"-p icmpv6"}
		}
		return []string{"-p " + protocolName(protocol)}
	case model.SrcPort, model.DstPort:
		ranges, _ := g.Ranges(side)
		if (protocol == model.ProtoTCP || protocol == model.ProtoUDP) && (len(ranges) == 1 || g.Approx != "") {
			return each(ranges, func(r model.Range) string {
				return "-m " + protocolName(protocol) + " --" + name + " " + span(f, r, ":")
			})
		}
		// multiport takes 15 ports, and a range counts as two.
		for room := 0; len(ranges) > 0; ranges = ranges[1:] {
			item := span(f, ranges[0], ":")
			room -= 1 + strings.Count(item, ":")
			if room < 0 {
				tests, room = append(tests, "-m multiport --"+name+"s "+item), 14-strings.Count(item, ":")
			} else {
				tests[len(tests)-1] += "," + item
			}
		}
		return tests
	case model.ICMP:
		option := []string{"-m icmp --icmp-type ", "-m icmp6 --icmpv6-type "}[family]
		return each(g.messages(side), func(message []string) string { return option + strings.Join(message, "/") })
	case model.Flags:
		list := func(bits model.Value) string {
			return strings.ToUpper(cmp.Or(strings.Join(flagNames(bits), ","), "none"))
		}
		return each(g.flagsWithoutECN(side), func(p model.Pattern) string { return "-m tcp --tcp-flags " + list(p.Mask) + " " + list(p.Bits) })
	case model.State:
		states := each(g.singles(side), func(v uint64) string { return strings.ToUpper(model.StateNames[v]) })
		return []string{"-m conntrack --ctstate " + strings.Join(states, ",")}
	case model.MAC:
		return each(g.singles(side), func(v uint64) string { return "-m mac --mac-source " + packetexpr.Value(f, model.Number(v)) })
	case model.Mark:
		return each(g.patterns(side), func(p model.Pattern) string { return fmt.Sprintf("-m mark --mark %#x/%#x", p.Bits.Lo, p.Mask.Lo) })
	}
	ranges, patterns := g.values(side)
	for _, r := range ranges {
		if own := blocks(f, r); len(own) == 1 || g.Approx != "" {
			patterns = append(patterns, own...)
		} else {
			tests = append(tests, "-m iprange --"+name+"-range "+span(f, r, "-"))
		}
	}
	return append(each(patterns, func(p model.Pattern) string { return "-" + name[:1] + " " + network(f, p) }), tests...)
}
