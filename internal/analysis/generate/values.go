package generate

import (
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// values returns the values of a side on a packet field as ranges or, if that takes far fewer items, as masks.
func (g *generator) values(side fdd.Node) ([]model.Range, []model.Pattern) {
	f, _ := g.FieldOf(side)
	ranges, ok := g.Ranges(side)
	if !ok {
		return nil, g.Patterns(f, side)
	} else if few := g.FewerPatterns(f, side, len(ranges)); few != nil {
		return nil, few
	}
	return ranges, nil
}

// patterns returns the values of a side as masks.
func (g *generator) patterns(side fdd.Node) []model.Pattern {
	f, _ := g.FieldOf(side)
	if f == model.Flags {
		return g.Patterns(f, side)
	}
	ranges, patterns := g.values(side)
	return append(patterns, blocks(f, ranges...)...)
}

func blocks(f model.Field, ranges ...model.Range) (patterns []model.Pattern) {
	for _, r := range ranges {
		for block, free := range r.Blocks() {
			patterns = append(patterns, model.Pattern{Bits: block.Lo, Mask: model.Ones(f.Width()).AndNot(model.Ones(free))})
		}
	}
	return patterns
}

// singles returns each value of a side on a field of up to 64 bits.
func (g *generator) singles(side fdd.Node) (values []uint64) {
	const most = 1 << 12
	ranges, _ := g.Ranges(side)
	for _, r := range ranges {
		for v := r.Lo.Lo; v <= r.Hi.Lo; v++ {
			values = append(values, v)
			if len(values) > most {
				g.refuse(g.SpellSide(side), adviceOnApprox)
			}
		}
	}
	return values
}

var plainName = lazy.Regexp(`^[\w.@:-]*$`)

// interfaces returns the names of a side, each prefix with "*" after it.
func (g *generator) interfaces(side fdd.Node) (all []string) {
	ranges, _ := g.Ranges(side)
	for _, prefix := range packetexpr.InterfacePrefixes(ranges) {
		name, isWhole := strings.CutSuffix(prefix, "\x00")
		if !isWhole {
			name += "*"
		}
		all = append(all, name)
	}
	return all
}

// plainInterfaces is like interfaces, for a language in which some characters have a meaning.
func (g *generator) plainInterfaces(side fdd.Node) []string {
	all := g.interfaces(side)
	for _, name := range all {
		if !plainName().MatchString(strings.TrimSuffix(name, "*")) || name == "" {
			g.refuse("the interface "+strconv.Quote(name), "give it a name of letters, digits and . _ - @ :")
		}
	}
	return all
}

// messages returns the ICMP messages of a side, each as a type with or without a code.
func (g *generator) messages(side fdd.Node) (all [][]string) {
	ranges, _ := g.Ranges(side)
	for _, r := range ranges {
		for v := r.Lo.Lo; v <= r.Hi.Lo; v++ {
			if kind := strconv.FormatUint(v>>8, 10); v&0xff == 0 && v+0xff <= r.Hi.Lo {
				all, v = append(all, []string{kind}), v+0xff
			} else {
				all = append(all, []string{kind, strconv.FormatUint(v&0xff, 10)})
			}
		}
	}
	return all
}

// flagNames returns the names of the TCP flags that are set in a value.
func flagNames(bits model.Value) (all []string) {
	for bit, name := range names.TCPFlags {
		if bits.Bit(bit) {
			all = append(all, name)
		}
	}
	return all
}

// flagsWithoutECN returns the masks of a side on the flags, for a language that has neither ECE nor CWR.
func (g *generator) flagsWithoutECN(side fdd.Node) []model.Pattern {
	patterns := g.patterns(side)
	for _, p := range patterns {
		if p.Mask.Lo >= model.ECE {
			g.refuse("a test of the flags ECE and CWR", adviceOnApprox)
		}
	}
	return patterns
}

// protocolName returns a name that every target knows, or the number.
func protocolName(number uint64) string {
	if name, known := map[uint64]string{model.ProtoICMP: "icmp", model.ProtoTCP: "tcp", model.ProtoUDP: "udp"}[number]; known {
		return name
	}
	return strconv.FormatUint(number, 10)
}

// span writes a range of a field's values with a sign between its ends.
func span(f model.Field, r model.Range, between string) string {
	if r.Lo == r.Hi {
		return packetexpr.Value(f, r.Lo)
	}
	return packetexpr.Value(f, r.Lo) + between + packetexpr.Value(f, r.Hi)
}

func network(f model.Field, p model.Pattern) string {
	return packetexpr.Addresses(f, nil, []model.Pattern{p})[0]
}

func each[T any](items []T, write func(T) string) (all []string) {
	for _, item := range items {
		all = append(all, write(item))
	}
	return all
}

// split separates the last rule as the chain's policy, if it can be a policy. Otherwise it returns all the rules and the policy drop.
func (g *generator) split(rules []rule) ([]rule, string) {
	last := rules[len(rules)-1]
	if kind := g.verdicts[last.verdict].Kind; len(last.tests) == 0 && kind != model.Reject {
		return rules[:len(rules)-1], kind.String()
	}
	return rules, model.Drop.String()
}
