package generate

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func writeNFTables(g *generator, sections []section) []string {
	kind := "inet"
	if !slices.ContainsFunc(sections, func(s section) bool { return s.family != sections[0].family }) {
		kind = []string{"ip", "ip6"}[sections[0].family]
	}
	// nft adds to a table that is there already, and fails to delete one that is not.
	table := "table " + kind + " filter"
	lines := []string{table, "delete " + table, table + " {"}
	for len(sections) > 0 {
		own := sections[:1+min(len(sections)-1, 1)]
		if own[len(own)-1].Hook != own[0].Hook {
			own = own[:1]
		}
		sections = sections[len(own):]
		rules, policy := g.nftChain(own, kind == "inet")
		hook := own[0].HookName()
		lines = append(lines, "\tchain "+hook+" {", "\t\ttype filter hook "+hook+" priority filter; policy "+policy+";")
		lines = append(append(lines, each(rules, func(rule string) string { return "\t\t" + rule })...), "\t}")
		g.result.Rules += len(rules)
	}
	return append(lines, "}")
}

// nftChain returns the rules for the sections of one hook. Rules that both families start or end with are written once.
func (g *generator) nftChain(sections []section, isInet bool) (lines []string, policy string) {
	var written [][]string
	var policies []string
	for _, s := range sections {
		rules, policy := g.split(s.rules)
		var own []string
		for _, r := range rules {
			for _, tests := range g.simplify(r, linuxOrder, g.Approx == "", func(f model.Field, side fdd.Node, protocol uint64) []string {
				return g.nftTests(f, side, protocol, s.family)
			}) {
				// A test of a header implies its protocol, so the test of the protocol can go.
				at := slices.Index(linuxOrder, model.Proto)
				name := strings.TrimPrefix(tests[at], "meta l4proto ")
				if slices.ContainsFunc(tests, func(test string) bool { return strings.HasPrefix(test, name+" ") }) {
					tests[at] = ""
				}
				own = append(own, words(words(tests...), g.nftVerdict(g.verdicts[r.verdict], s.family)))
			}
		}
		written, policies = append(written, own), append(policies, policy)
	}
	if !isInet {
		return written[0], policies[0]
	}
	var ending []string
	policy = policies[0]
	if policies[len(policies)-1] != policy {
		policy = model.Drop.String()
		accepting := slices.Index(policies, model.Accept.String())
		written[accepting] = append(written[accepting], model.Accept.String())
	}
	for len(written) == 2 && len(written[0]) > 0 && len(written[1]) > 0 {
		if a, b := written[0], written[1]; a[0] == b[0] {
			lines, written[0], written[1] = append(lines, a[0]), a[1:], b[1:]
		} else if a[len(a)-1] == b[len(b)-1] {
			ending, written[0], written[1] = append(ending, a[len(a)-1]), a[:len(a)-1], b[:len(b)-1]
		} else {
			break
		}
	}
	for i, s := range sections {
		for _, rule := range written[i] {
			if header := []string{"ip", "ip6"}[s.family]; !strings.Contains(rule, header+" saddr") && !strings.Contains(rule, header+" daddr") {
				rule = onlyForFamily(s.family, rule)
			}
			lines = append(lines, rule)
		}
	}
	slices.Reverse(ending)
	return append(lines, ending...), policy
}

// onlyForFamily adds the test of the family to a rule. The test goes after any test for ICMP. If it stood before, nft
// would leave it out of its listing, and the listed rule would then apply to the other family too.
func onlyForFamily(family uint64, rule string) string {
	test := "meta nfproto " + packetexpr.Value(model.Family, model.Number(family)) + " "
	for _, protocol := range []uint64{model.ProtoICMP, model.ProtoICMPv6} {
		icmp := "meta l4proto " + protocolName(protocol) + " "
		if strings.Contains(rule, icmp) {
			return strings.Replace(rule, icmp, icmp+test, 1)
		}
	}
	return test + rule
}

func (g *generator) nftVerdict(v model.Verdict, family uint64) string {
	switch {
	case v.Kind != model.Reject, v.Detail == "port-unreachable":
		return v.Kind.String()
	case v.Detail == "tcp-reset":
		return "reject with tcp reset"
	}
	for _, name := range netfilter.RejectCodes[family] {
		if name == v.Detail {
			return "reject with " + []string{"icmp", "icmpv6"}[family] + " type " + strings.Replace(name, "proto-", "prot-", 1)
		}
	}
	g.refuse("a reject with "+v.Detail, adviceOnRefusals)
	return ""
}

func (g *generator) nftTests(f model.Field, side fdd.Node, protocol, family uint64) (tests []string) {
	among := func(key string, items []string) []string {
		if len(items) > 1 && g.Approx == "" {
			items = []string{"{ " + strings.Join(items, ", ") + " }"}
		}
		return each(items, func(item string) string { return key + " " + item })
	}
	switch f {
	case model.InInterface, model.OutInterface:
		return among(f.Name()+"name", each(g.plainInterfaces(side), func(device string) string { return `"` + device + `"` }))
	case model.Fragment:
		return g.fragments("ip frag-off & 0x1fff != 0", family)
	case model.Proto:
		return among("meta l4proto", each(g.singles(side), protocolName))
	case model.SrcPort, model.DstPort:
		header := "th"
		if protocol == model.ProtoTCP || protocol == model.ProtoUDP {
			header = protocolName(protocol)
		}
		ranges, _ := g.Ranges(side)
		return among(header+" "+f.Name(), each(ranges, func(r model.Range) string { return span(f, r, "-") }))
	case model.ICMP:
		header := []string{"icmp", "icmpv6"}[family]
		var types []string
		for _, message := range g.messages(side) {
			if len(message) == 1 {
				types = append(types, message[0])
			} else {
				tests = append(tests, header+" type "+message[0]+" "+header+" code "+message[1])
			}
		}
		return append(among(header+" type", types), tests...)
	case model.Flags:
		list := func(bits model.Value) string {
			return strings.Replace(cmp.Or(strings.Join(flagNames(bits), " | "), "0"), "ece", "ecn", 1)
		}
		return each(g.patterns(side), func(p model.Pattern) string { return "tcp flags & (" + list(p.Mask) + ") == " + list(p.Bits) })
	case model.State:
		return among("ct state", each(g.singles(side), func(v uint64) string { return model.StateNames[v] }))
	case model.MAC:
		return among("ether saddr", each(g.singles(side), func(v uint64) string { return packetexpr.Value(f, model.Number(v)) }))
	case model.Mark:
		return each(g.patterns(side), func(p model.Pattern) string { return fmt.Sprintf("meta mark & %#x == %#x", p.Mask.Lo, p.Bits.Lo) })
	}
	key := []string{"ip", "ip6"}[family] + " " + f.Name()[:1] + "addr"
	ranges, patterns := g.values(side)
	var items []string
	for _, r := range ranges {
		if own := blocks(f, r); len(own) == 1 || g.Approx != "" {
			items = append(items, each(own, func(p model.Pattern) string { return network(f, p) })...)
		} else {
			items = append(items, span(f, r, "-"))
		}
	}
	masked := each(patterns, func(p model.Pattern) string { return key + " & " + f.Spell(p.Mask) + " == " + f.Spell(p.Bits) })
	return append(among(key, items), masked...)
}
