package invariant

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// A flow holds the values that some first packets have once their destination is translated, and what they leave in their
// connection: its mark, and the state untracked. A field without a key has any value.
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
		if value, isFixed := w.WholeValue(); isFixed {
			f[w.To] = []model.Range{value}
		}
	}
	f[model.ConnMark], f[model.State] = []model.Range{{}}, nil
	for _, w := range rewrite.Only(model.Fields(model.ConnMark, model.State)).Writes() {
		if f[w.To] = nil; w.IsConstant() {
			f[w.To] = []model.Range{{Lo: w.Flip, Hi: w.Flip}}
		}
	}
	return f
}

func (f flow) is(field model.Field, value uint64) bool {
	return slices.Equal(f[field], []model.Range{model.Span(value, value)})
}

func (f flow) hook() uint64 { return f[model.Hook][0].Lo.Lo }

// packets returns those of a connection that is under way, in one direction. isSeen says that tracking has seen the other direction.
func (f flow) packets(isReply, isSeen bool) model.Expr {
	state := model.Established
	if !isSeen && f.is(model.Proto, model.ProtoTCP) {
		state = model.Invalid
	} else if !isSeen {
		state = model.New
	}
	hook, direction := f.hook(), uint64(0)
	flags := model.Is(model.Flags, model.ACK, model.PSH|model.ACK)
	if isReply {
		hook, direction = map[uint64]uint64{model.Input: model.Output, model.Output: model.Input, model.Forward: model.Forward}[hook], 1
		flags = model.Is(model.Flags, model.SYN|model.ACK, model.ACK, model.PSH|model.ACK)
	}
	tests := model.All{
		model.Is(model.Hook, hook), model.Is(model.State, state), model.Is(model.Mark, 0),
		model.IfPresent(model.Flags, flags),
		model.IfPresent(model.Extended, model.Is(model.Extended, 0)),
		model.IfPresent(model.ICMP, echo(isReply)),
	}
	if isSeen {
		tests = append(tests, netfilter.Direction.Is(direction))
	}
	if isSeen && f[model.ConnMark] != nil {
		tests = append(tests, model.Within(model.ConnMark, f[model.ConnMark]...))
	}
	// Of the users that services run as, only that of SSH is known.
	if hook == model.Output && isReply && f.is(model.DstPort, 22) {
		tests = append(tests, model.Any{model.Not{Expr: netfilter.HasOwner}, model.All{netfilter.User.Is(0), netfilter.Group.Is(0)}})
	}
	for _, field := range slices.Sorted(maps.Keys(flowFields)) {
		own := field
		if isReply {
			own = flowFields[field]
		}
		if f[field] != nil {
			tests = append(tests, model.IfPresent(own, model.Within(own, f[field]...)))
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
	return model.ByFamily(func(family uint64) model.Expr { return model.Is(model.ICMP, types[family]<<8) })
}

// onItsLinks holds for the packets to and from the host on the interfaces of a flow. A tunnel has no neighbours to find.
func (f flow) onItsLinks() model.Expr {
	var links []model.Range
	for _, field := range []model.Field{model.InInterface, model.OutInterface} {
		if hasIt := f.hook() == model.Forward || (f.hook() == model.Input) == (field == model.InInterface); hasIt && f[field] == nil {
			links = append(links, field.Domain())
		} else if hasIt {
			links = append(links, f[field]...)
		}
	}
	on := func(hook uint64, field model.Field) model.Expr {
		return model.All{
			model.Is(model.Hook, hook), model.Within(field, model.Merge(links)...),
			model.Not{Expr: model.Within(field, host.Tunnels()...)}, model.Not{Expr: onLoopback(field)},
		}
	}
	return model.All{model.Is(model.Mark, 0), model.Any{on(model.Input, model.InInterface), on(model.Output, model.OutInterface)}}
}

// neighbourDiscovery holds for the messages by which hosts find each other in IPv6.
func neighbourDiscovery() model.Expr {
	const solicitation, advertisement = 135 << 8, 136 << 8
	network := func(prefix string) []model.Range { return host.Networks(model.IPv6, netip.MustParsePrefix(prefix)) }
	linkLocal := network("fe80::/64")
	return model.All{
		model.Is(model.Family, model.IPv6), model.Is(model.Proto, model.ProtoICMPv6), model.Is(model.State, model.Untracked),
		model.Is(model.TTL, 255), model.Is(model.Extended, 0), model.Within(model.Src6, linkLocal...),
		model.Any{
			model.All{model.Is(model.ICMP, solicitation), model.Within(model.Dst6, network("ff02::1:ff00:0/104")...)},
			model.All{model.Is(model.ICMP, advertisement), model.Within(model.Dst6, linkLocal...)},
		},
	}
}

// A sequel holds what has to pass once some first packets have.
type sequel struct {
	replies, later, discovery, arp model.Any
	// unanswered holds the later packets as they are if the replies are not tracked.
	unanswered model.Any
}

// laterStages returns the sequel of some flows. Without hooks, as in an access list, the replies go through other rules.
func laterStages(flows []flow, hasHooks bool) (s sequel) {
	for _, f := range flows {
		s.later, s.unanswered = append(s.later, f.packets(false, true)), append(s.unanswered, f.packets(false, false))
		if f.hook() == model.Listed || !hasHooks {
			continue
		}
		s.replies = append(s.replies, f.packets(true, !f.is(model.State, model.Untracked)))
		if f.is(model.Family, model.IPv6) {
			s.discovery = append(s.discovery, model.All{f.onItsLinks(), neighbourDiscovery()})
		} else {
			s.arp = append(s.arp, model.All{f.onItsLinks(), model.Is(model.Family, model.ARP)})
		}
	}
	return s
}
