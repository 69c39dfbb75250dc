package invariant

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A connection works if its first packet, the replies and the later packets all pass, and for IPv6 if neighbours find each other.

// A stage holds some packets of a connection.
type stage struct {
	name    string
	packets model.Expr
}

// checkConnections fills in the result of a connects-invariant. It reports whether the host can see any of its first packets.
func (j *judge) checkConnections(result *Result, e model.Expr) (applies bool, err error) {
	first := j.firstPackets(e)
	if first == fdd.Empty {
		return false, nil
	} else if err := j.checkStage(result, "the first packet", first, j.Questions(j.accepted)); err != nil || result.Status == Broken {
		return true, err
	}
	stages := j.laterStages(first)
	var expressions []model.Expr
	for _, s := range stages {
		expressions = append(expressions, s.packets)
	}
	// The answers that the invariant gives are those of the whole connection.
	subject := j.subject
	if terms := strings.Fields(result.Packets); !slices.Contains(terms, "or") && !slices.Contains(terms, "except") {
		subject.Assume += " " + strings.Join(slices.DeleteFunc(terms, func(term string) bool { return !packetexpr.IsAnswer(term) }), " ")
	}
	later, err := newJudge(j.ctx, subject, expressions...)
	if err != nil {
		return true, err
	}
	// What the first packet has settled may be answered otherwise by the rest.
	questions := slices.DeleteFunc(later.Questions(later.accepted), func(q model.Question) bool {
		return q.Placeholder != nil || netfilter.IsStatus(q.Condition)
	})
	for _, s := range stages {
		set := later.And(later.meant(s.packets), later.possible)
		if err := later.checkStage(result, s.name, set, questions); err != nil || result.Status == Broken {
			return true, err
		}
	}
	return true, nil
}

// firstPackets returns those of an expression that start an ordinary connection, as far as the expression leaves that open.
func (j *judge) firstPackets(e model.Expr) fdd.Node {
	first := j.And(j.meant(e), j.possible)
	prefer := func(tests ...model.Expr) {
		if narrower := j.And(first, j.Set(model.All(tests))); narrower != fdd.Empty {
			first = narrower
		}
	}
	ifPresent := func(f model.Field, test model.Expr) model.Expr { return model.Any{model.Not{Expr: f.Present()}, test} }
	prefer(model.Is(model.Hook, model.Input, model.Forward, model.Output, model.Listed), model.Is(model.Family, model.IPv4, model.IPv6))
	prefer(model.Is(model.State, model.New))
	prefer(ifPresent(model.Flags, model.Is(model.Flags, model.SYN)), ifPresent(model.Extended, model.Is(model.Extended, 0)))
	prefer(model.Is(model.Mark, 0))
	prefer(ifPresent(model.InInterface, model.Not{Expr: onLoopback(model.InInterface)}))
	prefer(ifPresent(model.OutInterface, model.Not{Expr: onLoopback(model.OutInterface)}))
	if !model.Sees(e).Has(model.InInterface) {
		prefer(model.Not{Expr: model.All{model.Is(model.Hook, model.Input), model.Within(model.InInterface, host.Guests()...)}})
	}
	if !model.Sees(e).Has(model.SrcPort) {
		prefer(ifPresent(model.SrcPort, model.Within(model.SrcPort, ephemeralPorts)))
	}
	for _, ends := range [][2]model.Field{{model.Src4, model.Src6}, {model.Dst4, model.Dst6}} {
		prefer(ifPresent(ends[0], model.Within(ends[0], host.Peers(model.IPv4)...)), ifPresent(ends[1], model.Within(ends[1], host.Peers(model.IPv6)...)))
	}
	if h := j.subject.Host; len(h.Addresses) > 0 && j.ruleset.Speaks(model.Hook) {
		prefer(byFamily(h.Unforged))
		prefer(byFamily(func(family uint64) model.Expr {
			return model.All{
				model.Not{Expr: model.Within(model.Families[family].Dst, h.Broadcasts(family)...)},
				model.Any{model.Not{Expr: model.Is(model.Hook, model.Output)}, h.Routed(family)},
			}
		}))
	}
	return first
}

// ephemeralPorts are the source ports that Linux picks.
var ephemeralPorts = model.Span(32768, 60999)

func byFamily(test func(family uint64) model.Expr) model.Expr {
	return model.Any{
		model.All{model.Is(model.Family, model.IPv4), test(model.IPv4)}, model.All{model.Is(model.Family, model.IPv6), test(model.IPv6)},
	}
}

// chosenByOthers holds the fields that neither an invariant nor the first packet decides. It is enough that some value of them passes.
var chosenByOthers = model.Fields(model.MAC, model.TTL, model.ConnMark, model.DNATed, model.SNATed,
	model.OrigSrc4, model.OrigSrc6, model.OrigDst4, model.OrigDst6, model.OrigSrcPort, model.OrigDstPort)

// checkStage breaks an invariant if some packets are not accepted under the usual answers to some questions.
func (j *judge) checkStage(result *Result, name string, set fdd.Node, questions []model.Question) error {
	failing := j.Minus(set, j.accepted)
	if !result.Strict {
		failing = j.usuallyFailing(set, questions)
	}
	if failing == fdd.Empty {
		return nil
	}
	result.Status, result.Stage = Broken, name
	// Without this, the example of a reply could go from an address to itself.
	own := model.Any{model.Not{Expr: model.All{model.Is(model.Hook, model.Output), model.Is(model.Family, model.IPv4)}}, model.Is(model.Src4, 0xc0000201)}
	return j.describe(result, failing, cmp.Or(j.And(failing, j.Set(own)), failing))
}

// usuallyFailing returns those of some packets that no choice of what is left open lets pass.
func (j *judge) usuallyFailing(set fdd.Node, questions []model.Question) fdd.Node {
	set = j.And(set, j.usually(set, questions))
	for _, q := range questions {
		if q.IsQuantity() && q.Ordinary != nil && q.Width == 0 && j.Overlaps(set, j.Answering(q, q.Ordinary)) {
			set = j.And(set, j.Answering(q, q.Ordinary))
		}
	}
	return j.Minus(set, j.Keep(j.And(set, j.accepted), ^chosenByOthers))
}

// A flow holds the values that some first packets have once their destination is translated. A field without a key has any.
type flow map[model.Field][]model.Range

// flowFields are those that all packets of a connection share, each with its counterpart in a reply.
var flowFields = map[model.Field]model.Field{
	model.Family: model.Family, model.Proto: model.Proto, model.ACL: model.ACL,
	model.InInterface: model.OutInterface, model.OutInterface: model.InInterface, model.SrcPort: model.DstPort, model.DstPort: model.SrcPort,
	model.Src4: model.Dst4, model.Dst4: model.Src4, model.Src6: model.Dst6, model.Dst6: model.Src6,
}

// flowsOf divides some first packets into boxes with one hook and one family each.
func (j *judge) flowsOf(first fdd.Node) (flows []flow) {
	const mostBoxes = 200
	kept := model.Fields(append(slices.Collect(maps.Keys(flowFields)), model.Hook)...)
	for _, part := range j.Split(j.And(first, j.accepted), j.fates) {
		for _, hook := range []uint64{model.Input, model.Forward, model.Output, model.Listed} {
			for _, family := range j.Setting.Families {
				set := j.And(j.Keep(part.Set, kept), j.Set(model.All{model.Is(model.Hook, hook), model.Is(model.Family, family)}))
				var boxes []packets.Box
				for box := range j.Regions(set) {
					if boxes = append(boxes, box); len(boxes) > mostBoxes {
						boxes = []packets.Box{j.Hull(set)} // more packets are judged, never fewer
						break
					}
				}
				for _, box := range boxes {
					flows = append(flows, j.flowOf(box, hook, j.compiler.Outcome(part.Label).Rewrite))
				}
			}
		}
	}
	return flows
}

func (j *judge) flowOf(box packets.Box, hook uint64, rewrite model.Rewrite) flow {
	f := flow{}
	for _, side := range box {
		if field, isField := j.FieldOf(side); isField {
			if ranges, ok := j.Ranges(side); ok {
				f[field] = ranges
			}
		}
	}
	f[model.Hook] = []model.Range{model.Span(hook, hook)}
	for _, w := range rewrite.Only(model.Destinations | model.Fields(model.DstPort, model.Hook)).Writes() {
		if w.IsConstant() && w.Mask == model.Ones(w.To.Width()) {
			f[w.To] = []model.Range{{Lo: w.Flip, Hi: w.Flip}}
		}
	}
	return f
}

func (f flow) hook() uint64 { return f[model.Hook][0].Lo.Lo }

// packets returns those of a connection that is under way, in one direction.
func (f flow) packets(isReply bool) model.Expr {
	hook, direction := f.hook(), uint64(0)
	flags := model.Is(model.Flags, model.ACK, model.PSH|model.ACK)
	if isReply {
		hook, direction = map[uint64]uint64{model.Input: model.Output, model.Output: model.Input, model.Forward: model.Forward}[hook], 1
		flags = model.Is(model.Flags, model.SYN|model.ACK, model.ACK, model.PSH|model.ACK)
	}
	tests := model.All{
		model.Is(model.Hook, hook), model.Is(model.State, model.Established), netfilter.Direction.Is(direction), model.Is(model.Mark, 0),
		model.Any{model.Not{Expr: model.Flags.Present()}, flags},
		model.Any{model.Not{Expr: model.Extended.Present()}, model.Is(model.Extended, 0)},
		model.Any{model.Not{Expr: model.ICMP.Present()}, echo(isReply)},
	}
	for _, field := range slices.Sorted(maps.Keys(flowFields)) {
		own := field
		if isReply {
			own = flowFields[field]
		}
		if f[field] != nil {
			tests = append(tests, model.Any{model.Not{Expr: own.Present()}, model.Within(own, f[field]...)})
		}
	}
	return tests
}

// echo holds for the packets of a ping, which is the only connection that ICMP has in practice.
func echo(isReply bool) model.Expr {
	types := [2]uint64{8, 128}
	if isReply {
		types = [2]uint64{0, 129}
	}
	return byFamily(func(family uint64) model.Expr { return model.Is(model.ICMP, types[family]<<8) })
}

// discovery returns the messages by which the host and its neighbours find each other on the interfaces of a flow.
func (f flow) discovery() model.Expr {
	const solicitation, advertisement = 135 << 8, 136 << 8
	network := func(prefix string) []model.Range { return host.Networks(model.IPv6, netip.MustParsePrefix(prefix)) }
	linkLocal := network("fe80::/64")
	var links []model.Range
	for _, field := range []model.Field{model.InInterface, model.OutInterface} {
		if hasIt := f.hook() == model.Forward || (f.hook() == model.Input) == (field == model.InInterface); hasIt && f[field] == nil {
			links = append(links, field.Domain())
		} else if hasIt {
			links = append(links, f[field]...)
		}
	}
	// A tunnel has no neighbours to find.
	on := func(field model.Field) model.Expr {
		return model.All{model.Within(field, model.Merge(links)...), model.Not{Expr: model.Within(field, host.Tunnels()...)}, model.Not{Expr: onLoopback(field)}}
	}
	return model.All{
		model.Is(model.Family, model.IPv6), model.Is(model.Proto, model.ProtoICMPv6), model.Is(model.State, model.Untracked),
		model.Is(model.TTL, 255), model.Is(model.Extended, 0), model.Is(model.Mark, 0), model.Within(model.Src6, linkLocal...),
		model.Any{
			model.All{model.Is(model.Hook, model.Input), on(model.InInterface)}, model.All{model.Is(model.Hook, model.Output), on(model.OutInterface)},
		},
		model.Any{
			model.All{model.Is(model.ICMP, solicitation), model.Within(model.Dst6, network("ff02::1:ff00:0/104")...)},
			model.All{model.Is(model.ICMP, advertisement), model.Within(model.Dst6, linkLocal...)},
		},
	}
}

// laterStages returns what has to pass once some first packets have. The replies to those of an access list go through another.
func (j *judge) laterStages(first fdd.Node) []stage {
	var replies, later, discovery model.Any
	for _, f := range j.flowsOf(first) {
		later = append(later, f.packets(false))
		if f.hook() == model.Listed || !j.ruleset.Speaks(model.Hook) {
			continue
		}
		replies = append(replies, f.packets(true))
		if slices.Contains(f[model.Family], model.Span(model.IPv6, model.IPv6)) {
			discovery = append(discovery, f.discovery())
		}
	}
	return []stage{{"the replies", replies}, {"the later packets", later}, {"neighbour discovery", discovery}}
}
