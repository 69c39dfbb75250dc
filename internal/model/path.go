package model

import (
	"cmp"
	"slices"
)

// A Base tells where a base chain is attached.
type Base struct {
	Point    Point
	Priority int
	Kind     ChainKind
	// Devices, unless it is nil, picks the packets that meet the chain, as on ingress and egress.
	Devices Expr
	// Packets, unless it is nil, holds for the packets that a NAT chain sees, in place of [FirstPacket].
	Packets Expr
	// Order tells when the chain was attached. Of two chains with the same priority, the kernel runs the later chain first.
	Order int
	// Source is the line that attaches the chain.
	Source Source
}

// A Point is one of netfilter's hooks. The field Hook selects a whole path through several.
type Point string

const (
	atList            Point = "list" // not a hook of netfilter: access lists and designs see packets as they arrive
	Ingress           Point = "ingress"
	InetIngress       Point = "inet ingress"
	Prerouting        Point = "prerouting"
	AtInput           Point = "input"
	AtForward         Point = "forward"
	AtOutput          Point = "output"
	Postrouting       Point = "postrouting"
	Egress            Point = "egress"
	BridgePrerouting  Point = "bridge prerouting"
	AtBridgeInput     Point = "bridge input"
	AtBridgeForward   Point = "bridge forward"
	AtBridgeOutput    Point = "bridge output"
	BridgePostrouting Point = "bridge postrouting"
)

// A ChainKind is the type of a base chain.
type ChainKind uint8

const (
	FilterChain ChainKind = iota
	NATChain              // sees only the first packet of a connection
	RouteChain            // has a local packet routed anew if it changes the mark
)

// The priorities at which the kernel does its own work.
const (
	TrackingPriority = -200
	DNATPriority     = -100
	SNATPriority     = 100
)

// hooksAt tells which paths lead through each point.
var hooksAt = map[Point]In{
	atList: Within(Hook, Hook.Domain()), Ingress: arriving, InetIngress: arriving, Egress: leaving,
	Prerouting: Is(Hook, Input, Forward), Postrouting: Is(Hook, Forward, Output),
	AtInput: Is(Hook, Input), AtForward: Is(Hook, Forward), AtOutput: Is(Hook, Output),
	BridgePrerouting: Is(Hook, BridgeInput, BridgeForward), BridgePostrouting: Is(Hook, BridgeForward, BridgeOutput),
	AtBridgeInput: Is(Hook, BridgeInput), AtBridgeForward: Is(Hook, BridgeForward), AtBridgeOutput: Is(Hook, BridgeOutput),
}

// IsBridge reports whether only bridged frames pass the point.
func (p Point) IsBridge() bool { return hooksAt[p].Ranges[0].Lo.Lo >= BridgeInput }

// isGate reports whether a value of the field Hook is named after the point, as "input" is after AtInput.
func (p Point) isGate() bool { return len(hooksAt[p].Ranges) == 1 }

var (
	// Looped packets were tracked and translated when they were sent.
	Looped = All{Is(Hook, Input), OverLoopback}
	// FirstPacket holds for the packets that NAT rules see.
	FirstPacket = All{Is(State, New), Not{Looped}}
)

// A pathBuilder writes down, as rules, what the kernel does around the base chains.
type pathBuilder struct {
	Chain
	// chains maps each point to its base chains, in the order in which they run.
	chains map[Point][]*Chain
}

// newPath returns the way of a family's packets through a ruleset. Apart from the base chains, the way is the same for all
// rulesets. ownNAT says that only the rulesets' own rules translate packets.
func newPath(r *Ruleset, family uint64, ownNAT bool) *Chain {
	b := pathBuilder{chains: baseChains(r, family)}
	const lowest, highest = -1 << 31, 1<<31 - 1

	b.traverse(atList, lowest, highest)
	b.change(Not{arriving}, Set(InInterface, Value{}))
	b.change(Is(Hook, Output), Set(MAC, Number(NoMAC)))
	// Until routing there is no output interface, and until tracking no connection.
	b.change(arriving, Set(OutInterface, Value{}))
	b.change(Not{Looped}, Set(State, Number(Invalid)))
	b.change(Always, Set(Bound, Value{}))
	b.traverse(Ingress, lowest, highest)
	b.traverse(InetIngress, lowest, highest)
	b.traverse(Prerouting, lowest, TrackingPriority-1)
	b.traverse(AtOutput, lowest, TrackingPriority-1)
	b.traverse(BridgePrerouting, lowest, TrackingPriority-1)
	if family <= IPv6 {
		b.restore(Is(State, Invalid), State)
	}
	if family <= IPv6 && ownNAT {
		f := Families[family]
		b.change(FirstPacket, Set(DNATed, Value{}), Set(SNATed, Value{}),
			copyField(f.OrigSrc, f.Src), copyField(f.OrigDst, f.Dst), copyField(OrigSrcPort, SrcPort), copyField(OrigDstPort, DstPort))
	}
	b.traverse(Prerouting, TrackingPriority, highest)
	b.traverse(AtOutput, TrackingPriority, highest)
	b.traverse(BridgePrerouting, TrackingPriority, highest)
	b.restore(Is(Hook, Forward, BridgeForward), OutInterface)
	b.change(Is(Hook, Forward), Write{To: TTL, Mask: Ones(8), From: TTL, Decrement: true})
	for _, p := range []Point{AtInput, AtForward, Postrouting, AtBridgeInput, AtBridgeForward, AtBridgeOutput} {
		b.traverse(p, lowest, highest)
	}
	// Neither a bridge nor a device tells its last hook where the packet came in.
	b.change(Always, Set(InInterface, Value{}))
	b.traverse(BridgePostrouting, lowest, highest)
	b.change(Is(Hook, Forward, Output), SetUnknown(MAC, ownMAC))
	b.traverse(Egress, lowest, highest)
	return &b.Chain
}

var ownMAC = &Condition{Name: "own-mac", Text: "the MAC of the output interface", Values: MAC.Domain(), Spell: MAC.Spell}

// RunsAt returns the priority at which the chain runs. The kernel runs
// all NAT chains in one place, and their own priorities only order them there.
func (b *Base) RunsAt() int {
	switch {
	case b.Kind != NATChain:
		return b.Priority
	case b.Point == Prerouting || b.Point == AtOutput:
		return DNATPriority
	}
	return SNATPriority
}

func (b *Base) natPackets() Expr {
	if b.Packets != nil {
		return b.Packets
	}
	return FirstPacket
}

// PrecedesTracking reports whether packets come to the chain before they have a connection.
func (b *Base) PrecedesTracking() bool {
	return b.Point == Ingress || b.Point == InetIngress || b.Point.Tracks() && b.RunsAt() < TrackingPriority
}

// PrecedesRouting reports whether packets come to the chain before they have a route.
func (b *Base) PrecedesRouting() bool {
	return b.Point == Ingress || b.Point == InetIngress || b.Point == Prerouting || b.Point == BridgePrerouting
}

// IsOnTheWayOut reports whether packets have been handed to their output interface by this hook.
func (p Point) IsOnTheWayOut() bool {
	return p == Postrouting || p == Egress || p == AtBridgeForward || p == AtBridgeOutput || p == BridgePostrouting
}

// Tracks reports whether packets get their connection on this hook.
func (p Point) Tracks() bool { return p == Prerouting || p == AtOutput || p == BridgePrerouting }

func baseChains(r *Ruleset, family uint64) map[Point][]*Chain {
	chains := map[Point][]*Chain{}
	natOrder := -1 // the Order of the first NAT chain, which attaches the kernel's NAT to all points
	for c := range r.Chains(family) {
		if c.Base == nil {
			continue
		}
		chains[c.Base.Point] = append(chains[c.Base.Point], c)
		if c.Base.Kind == NATChain && (natOrder < 0 || c.Base.Order < natOrder) {
			natOrder = c.Base.Order
		}
	}
	attachedAt := func(b *Base) int {
		if b.Kind == NATChain {
			return natOrder
		}
		return b.Order
	}
	for _, list := range chains {
		slices.SortStableFunc(list, func(x, y *Chain) int {
			a, b := x.Base, y.Base
			return cmp.Or(cmp.Compare(a.RunsAt(), b.RunsAt()), attachedAt(b)-attachedAt(a),
				cmp.Compare(a.Priority, b.Priority), b.Order-a.Order)
		})
	}
	return chains
}

func (b *pathBuilder) change(when Expr, writes ...Write) {
	b.Rules = append(b.Rules, &Rule{Steps: []Step{Change{when, NewRewrite(writes...)}}})
}

func (b *pathBuilder) restore(when Expr, f Field) {
	b.Rules = append(b.Rules, &Rule{Steps: []Step{Test{Expr: when}}, Action: Restore, Fields: Fields(f)})
}

// traverse adds the chains on a point that run at the given priorities.
func (b *pathBuilder) traverse(p Point, lowest, highest int) {
	if p == Prerouting && lowest == TrackingPriority || p == AtInput {
		b.change(Always, Set(Bound, Value{})) // once for destinations, once for sources
	}
	afterNAT := false
	for _, c := range b.chains[p] {
		if at := c.Base.RunsAt(); at < lowest || at > highest {
			continue
		}
		rule := &Rule{Action: Traverse, Target: c, Source: c.Base.Source}
		rule.Require(hooksAt[p])
		if c.Base.Devices != nil {
			rule.Require(c.Base.Devices)
		}
		if c.Base.Kind == NATChain {
			rule.Require(c.Base.natPackets())
			if afterNAT {
				rule.Require(Is(Bound, 0))
			}
			afterNAT = true
		}
		b.Rules = append(b.Rules, rule)
		if c.Base.Kind == RouteChain && writes(c).Has(Mark) {
			b.change(hooksAt[p], RoutingByMark())
			b.Rules[len(b.Rules)-1].Source = c.Base.Source
		}
	}
}

func writes(c *Chain) (written FieldSet) {
	for rule := range c.Reachable() {
		written |= rule.Written()
	}
	return written
}

// OverLoopback holds for the packets that come in from the host itself.
var OverLoopback = Within(InInterface, InterfaceNamed("lo"))
