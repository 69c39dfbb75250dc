package packets

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A preference lists the values that a field has in an ordinary packet, best first.
type preference struct {
	field  model.Field
	ranges []model.Range
}

func exactly(values ...uint64) []model.Range { return model.Is(0, values...).Ranges }

// spans reads pairs of first and last addresses.
func spans(ends ...string) []model.Range {
	var ranges []model.Range
	for pair := range slices.Chunk(ends, 2) {
		first, last := netip.MustParseAddr(pair[0]), netip.MustParseAddr(pair[1])
		ranges = append(ranges, model.Range{Lo: model.FromAddr(first), Hi: model.FromAddr(last)})
	}
	return ranges
}

var (
	unicast4  = spans("1.0.0.0", "126.255.255.255", "128.0.0.0", "223.255.255.255")
	unicast6  = spans("2000::", "3fff:ffff::", "fc00::", "feff::")
	ephemeral = model.Span(49152, 65535)
	anyPort   = model.Span(1, 65535)
)

// preferences is in order of importance: an earlier choice may rule out a later choice.
var preferences = []preference{
	{model.Hook, exactly(model.Input, model.Forward)},
	{model.ACL, nil},
	{model.Family, exactly(model.IPv4)},
	{model.Fragment, exactly(0)},
	{model.Extended, exactly(0)},
	{model.State, exactly(model.New, model.Established, model.Related, model.Untracked)},
	{model.Proto, exactly(model.ProtoTCP, model.ProtoUDP)},
	{model.Flags, exactly(model.SYN, model.ACK, model.SYN|model.ACK, model.PSH|model.ACK, model.FIN|model.ACK, model.RST)},
	{model.Mark, exactly(0)},
	{model.SrcPort, []model.Range{ephemeral, model.Span(1024, 65535), anyPort}},
	{model.Src4, append(spans("198.51.100.1", "198.51.100.254"), unicast4...)},
	{model.Dst4, append(spans("192.0.2.1", "192.0.2.254"), unicast4...)},
	{model.Src6, append(spans("2001:db8:1::1", "2001:db8:1::ffff"), unicast6...)},
	{model.Dst6, append(spans("2001:db8::1", "2001:db8::ffff"), unicast6...)},
	{model.InInterface, []model.Range{model.InterfaceNamed("eth0")}},
	{model.OutInterface, []model.Range{model.InterfaceNamed("eth1")}},
	{model.DstPort, append(exactly(80, 443, 22, 53, 8080), model.Span(1024, 65535), anyPort)},
	{model.ICMP, []model.Range{names.ICMPType(8), names.ICMPType(128)}},
	{model.TTL, append(exactly(64), model.Span(1, 255))},
	{model.MAC, []model.Range{model.Span(0x00005e005301, 0x00005e0053ff), model.Span(1, model.NoMAC-1)}},
	{model.ConnMark, nil}, {model.DNATed, nil}, {model.SNATed, nil},
	{model.OrigDst4, nil}, {model.OrigDst6, nil}, {model.OrigSrc4, nil}, {model.OrigSrc6, nil},
	{model.OrigDstPort, nil}, {model.OrigSrcPort, nil},
}

// ownICMP holds unless a packet has the ICMP of the other family.
var ownICMP = model.Not{Expr: model.Any{
	model.All{model.Is(model.Family, model.IPv4), model.Is(model.Proto, model.ProtoICMPv6)},
	model.All{model.Is(model.Family, model.IPv6), model.Is(model.Proto, model.ProtoICMP)},
}}

// plausible lists what is true of real traffic, the most important first.
var plausible = []model.Expr{
	model.Not{Expr: model.All{model.InInterface.Present(), model.OverLoopback}},
	model.Any{
		model.All{model.Src4.Present(), model.Within(model.Src4, unicast4...)},
		model.All{model.Src6.Present(), model.Within(model.Src6, unicast6...)},
	},
	model.Not{Expr: model.All{model.DstPort.Present(), model.Any{model.Is(model.SrcPort, 0), model.Is(model.DstPort, 0)}}},
	model.Not{Expr: model.All{model.Flags.Present(), model.Is(model.State, model.New), model.Not{Expr: model.Is(model.Flags, model.SYN)}}},
	model.Any{
		model.All{model.Dst4.Present(), model.Within(model.Dst4, unicast4...)},
		model.All{model.Dst6.Present(), model.Within(model.Dst6, unicast6...)},
	},
}

// Example returns a packet of a set that is not empty, as ordinary as the set allows.
func (s *Space) Example(set fdd.Node) model.Packet {
	p := model.Packet{Answers: map[string]model.Value{}}
	// The choices are kept apart from the set as long as possible, because applying each choice would copy the whole set.
	chosen := fdd.Full
	prefer := func(these fdd.Node) bool {
		narrower := s.And(chosen, these)
		if !s.Overlaps(set, narrower) {
			return false
		}
		chosen = narrower
		return true
	}
	left := func() fdd.Node {
		set, chosen = s.And(set, chosen), fdd.Full
		return set
	}
	prefer(s.Set(ownICMP))
	for _, want := range preferences {
		f, ranges := want.field, want.ranges
		family := model.Families[min(p.Values[model.Family].Lo, model.IPv6)]
		switch f {
		case model.Proto:
			// Usual answers and plausible traffic matter less than a new connection, but more than the remaining fields.
			prefer(s.Usually(left()))
			for _, e := range plausible {
				prefer(s.Set(e))
			}
			ranges = append(slices.Clone(ranges), model.Span(family.ICMP, family.ICMP), model.Span(1, 255))
		case model.ICMP:
			ranges = []model.Range{ranges[p.Values[model.Family].Lo&model.IPv6]}
		case model.Flags:
			if p.Values[model.State].Lo == model.Established {
				ranges = append(exactly(model.ACK), ranges...)
			}
		case family.Dst:
			prefer(s.Not(s.equal(f, p.Values[family.Src])))
		}
		if f.Like() != f && f != model.ConnMark {
			// The connection of an ordinary packet began with the addresses that the packet has.
			ranges = []model.Range{{Lo: p.Values[f.Like()], Hi: p.Values[f.Like()]}}
		}
		if len(ranges) > 0 && (!f.IsAddress() || ranges[0].Lo.Lo%4 != 0) && prefer(s.equal(f, ranges[0].Lo)) {
			p.Values[f] = ranges[0].Lo
			continue
		}
		p.Values[f] = s.choose(f, s.Project(left(), s.slices[f][0].index), ranges)
		chosen = s.equal(f, p.Values[f])
	}
	p.List = s.Setting.ListName(p.Values[model.ACL])
	for set = s.Exists(left(), func(field int) bool { return field < s.Probe }); !set.IsLeaf(); {
		a := s.AnswerOf(set)
		value := a.Among[0].Lo
		if s.Child(set, a.Usual().Lo) != fdd.Empty {
			value = a.Usual()
		}
		set = s.Child(set, value.Lo)
		answer(&p, a.Question, value)
	}
	return p
}

// Usually returns the packets that give the usual answer to each yes/no question that the set depends on.
func (s *Space) Usually(set fdd.Node) fdd.Node {
	var answers []fdd.Node
	for _, q := range s.Questions(set) {
		if !q.IsQuantity() {
			answers = append(answers, s.Between(s.ask(q), q.Usual().Lo, q.Usual().Lo))
		}
	}
	return s.And(answers...)
}

// choose picks one of a field's candidates, from the first of the preferred ranges that has any.
func (s *Space) choose(f model.Field, candidates fdd.Node, preferred []model.Range) model.Value {
	if f.IsInterface() && candidates != fdd.Full {
		ranges, _ := s.Ranges(candidates)
		preferred = slices.Clone(preferred)
		for _, name := range packetexpr.InterfaceExamples(ranges) {
			preferred = append(preferred, model.InterfaceNamed(name))
		}
	}
	for _, r := range preferred {
		if within := s.And(candidates, s.inRanges(f, r)); within != fdd.Empty {
			candidates = within
			break
		}
	}
	v := s.lowest(f, candidates)
	if f.IsAddress() && v.Lo%4 == 0 {
		// Prefer the address of a host to an address that looks like the name of a network.
		if hosts := s.And(candidates, s.inRanges(f, model.Range{Lo: v.Next(), Hi: v.Next().Next()})); hosts != fdd.Empty {
			return s.lowest(f, hosts)
		}
	}
	return v
}

// SpellExample writes a packet of a set in two ways: as an expression with everything that mattered to its runs, and as a
// short summary for people.
func (s *Space) SpellExample(p model.Packet, set fdd.Node, runs ...*model.Run) (packet, summary string) {
	var declared []model.Answer
	for _, q := range s.questions[:s.conditions-s.Probe-1] {
		declared = append(declared, model.Answer{Question: q, Among: []model.Range{{Lo: p.Answer(q), Hi: p.Answer(q)}}})
	}
	answers := slices.Clone(declared)
	for _, run := range runs {
		answers = append(answers, run.Asked...)
	}
	packet = packetexpr.Packet(p, s.isShown, model.Distinct(answers))
	if !s.Setting.Speaks(model.Src4) {
		return packet, packetexpr.Packet(p, s.isShown, declared)
	}
	noFields := func(model.Field) bool { return false }
	summary = packetexpr.Summary(p, s.constrained(set), runs...) + " " + packetexpr.Packet(p, noFields, declared)
	return packet, strings.TrimSpace(summary)
}

// isShown reports whether a field belongs in an example packet. The rarer fields are shown only if a rule tests them.
func (s *Space) isShown(f model.Field) bool {
	switch {
	case !s.Setting.Speaks(f):
		return false
	case f == model.Family:
		return slices.Max(s.Setting.Families) > model.IPv6 || !s.Setting.Speaks(model.Src4) // otherwise the addresses tell
	case f == model.Fragment:
		return s.fragments
	case f == model.Extended:
		return s.tested.Has(f)
	}
	return f < model.MAC || s.tested.Has(f)
}
