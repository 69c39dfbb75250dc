package model

import (
	"fmt"
	"iter"
	"math/bits"
	"net/netip"
	"strconv"
)

// A Field is one property of a packet. The constants are in diagram order, which
// decides the size of diagrams and the number of regions, but not their meaning.
type Field int

const (
	Hook Field = iota
	ACL        // the access list that the packet is shown to; see [ListValue]
	Family
	Fragment // 1 for a fragment other than the first
	Extended // 1 for an IPv6 packet with extension headers
	State
	InInterface
	OutInterface
	Dst4
	Dst6
	Src4
	Src6
	Proto
	DstPort
	SrcPort
	ICMP // type<<8 | code
	Flags
	MAC
	Mark
	TTL

	// The following fields belong to the packet's connection.
	ConnMark
	DNATed
	SNATed
	OrigDst4
	OrigDst6
	OrigSrc4
	OrigSrc6
	OrigDstPort
	OrigSrcPort

	// The following fields are written on the packet's way, and mean nothing on arrival.
	RouteMark // the mark by which a local packet was routed anew
	Bound     // 1 once a rule has settled how to track the packet or, on this hook, how to translate it
	Stored    // stands for the stores that values are computed from, and changes with each write to them
	FieldCount

	NoField Field = -1
)

// Values of the field Hook.
const (
	Input uint64 = iota
	Forward
	Output
	BridgeInput
	BridgeForward
	BridgeOutput
	Listed // on no hook, but shown to an access list
)

// HookNames is indexed by the values of the field Hook.
var HookNames = []string{"input", "forward", "output", "bridge-input", "bridge-forward", "bridge-output", "acl"}

// Values of the field Family.
const (
	IPv4 uint64 = iota
	IPv6
	ARP
	OtherFamily // any other frame
)

// FamilyNames is indexed by the values of the field Family.
var FamilyNames = []string{"IPv4", "IPv6", "ARP", "other"}

// Values of the field State.
const (
	New uint64 = iota
	Established
	Related
	Invalid
	Untracked
)

// StateNames is indexed by the values of the field State.
var StateNames = []string{"new", "established", "related", "invalid", "untracked"}

// Values of the field Proto that other fields depend on.
const (
	ProtoICMP    uint64 = 1
	ProtoTCP     uint64 = 6
	ProtoUDP     uint64 = 17
	ProtoDCCP    uint64 = 33
	ProtoICMPv6  uint64 = 58
	ProtoSCTP    uint64 = 132
	ProtoUDPLite uint64 = 136
)

// Bits of the field Flags.
const (
	FIN uint64 = 1 << iota
	SYN
	RST
	PSH
	ACK
	URG
	ECE
	CWR
)

// NoMAC is the MAC of a packet that did not arrive over Ethernet.
const NoMAC uint64 = 1 << 48

// PortProtocols are the protocols that have ports.
var PortProtocols = []uint64{ProtoTCP, ProtoUDP, ProtoDCCP, ProtoSCTP, ProtoUDPLite}

// A FamilyInfo holds all that differs between IPv4 and IPv6.
type FamilyInfo struct {
	Name                       string
	Src, Dst, OrigSrc, OrigDst Field
	ICMP                       uint64 // the protocol number
	Loopback                   Value
}

// Families is indexed by IPv4 and IPv6.
var Families = [...]FamilyInfo{
	IPv4: {"IPv4", Src4, Dst4, OrigSrc4, OrigDst4, ProtoICMP, Number(0x7f000001)},
	IPv6: {"IPv6", Src6, Dst6, OrigSrc6, OrigDst6, ProtoICMPv6, Number(1)},
}

// FamilyOf returns an address's value of the field Family.
func FamilyOf(addr netip.Addr) uint64 {
	if addr.Is4() {
		return IPv4
	}
	return IPv6
}

// Tests that readers and fields share.
var (
	isIP    = Is(Family, IPv4, IPv6)
	Tracked = Is(State, New, Established, Related)
	// Unfragmented holds for the packets that carry a transport header: whole packets and first fragments.
	Unfragmented = Is(Fragment, 0)
	HasPorts     = All{isIP, Unfragmented, Is(Proto, PortProtocols...)}
)

var (
	is4, is6 = Is(Family, IPv4), Is(Family, IPv6)
	arriving = Is(Hook, Input, Forward, BridgeInput, BridgeForward)
	leaving  = Is(Hook, Forward, Output, BridgeForward, BridgeOutput)
	isICMP   = Any{All{is4, Is(Proto, ProtoICMP)}, All{is6, Is(Proto, ProtoICMPv6)}}
)

// The names go into finding ids, so they must not change.
var fields = [FieldCount]struct {
	name    string
	max     Value
	present Expr
	like    Field
}{
	Hook:         {"hook", Number(Listed), Always, Hook},
	ACL:          {"acl", Ones(128), Is(Hook, Listed), ACL},
	Family:       {"family", Number(OtherFamily), Always, Family},
	Fragment:     {"frag", Ones(1), Always, Fragment},
	Extended:     {"exthdr", Ones(1), is6, Extended},
	State:        {"state", Number(Untracked), Always, State},
	InInterface:  {"iif", Ones(128), arriving, InInterface},
	OutInterface: {"oif", Ones(128), leaving, OutInterface},
	Dst4:         {"dst", Ones(32), is4, Dst4},
	Dst6:         {"dst", Ones(128), is6, Dst6},
	Src4:         {"src", Ones(32), is4, Src4},
	Src6:         {"src", Ones(128), is6, Src6},
	Proto:        {"proto", Ones(8), isIP, Proto},
	DstPort:      {"dport", Ones(16), HasPorts, DstPort},
	SrcPort:      {"sport", Ones(16), HasPorts, SrcPort},
	ICMP:         {"icmp", Ones(16), All{Unfragmented, isICMP}, ICMP},
	Flags:        {"flags", Ones(8), All{isIP, Unfragmented, Is(Proto, ProtoTCP)}, Flags},
	MAC:          {"mac", Number(NoMAC), Not{Is(Hook, Output)}, MAC},
	Mark:         {"mark", Ones(32), Always, Mark},
	TTL:          {"ttl", Ones(8), isIP, TTL},
	ConnMark:     {"ctmark", Ones(32), Tracked, Mark},
	DNATed:       {"dnat", Ones(1), Tracked, DNATed},
	SNATed:       {"snat", Ones(1), Tracked, SNATed},
	OrigDst4:     {"origdst", Ones(32), All{is4, Tracked}, Dst4},
	OrigDst6:     {"origdst", Ones(128), All{is6, Tracked}, Dst6},
	OrigSrc4:     {"origsrc", Ones(32), All{is4, Tracked}, Src4},
	OrigSrc6:     {"origsrc", Ones(128), All{is6, Tracked}, Src6},
	OrigDstPort:  {"origdport", Ones(16), Tracked, DstPort},
	OrigSrcPort:  {"origsport", Ones(16), Tracked, SrcPort},
	RouteMark:    {"route-mark", Ones(32), Never, Mark},
	Bound:        {"bound", Ones(1), Never, Bound},
	Stored:       {"stored", Ones(1), Never, Stored},
}

// Name returns the field's name in packet expressions. The two families share the names of addresses.
func (f Field) Name() string { return fields[f].name }

// Word returns a name that only this field has.
func (f Field) Word() string {
	if !f.IsAddress() {
		return f.Name()
	} else if f.Width() == 32 {
		return f.Name() + "4"
	}
	return f.Name() + "6"
}

// Domain returns the values of the field.
func (f Field) Domain() Range { return Range{Hi: fields[f].max} }

// Width returns the number of bits in the field.
func (f Field) Width() int { return fields[f].max.Len() }

// Present tells which packets have the field. A reader must put every test of a header or of the
// connection under this condition. The interfaces and the MAC may be tested anywhere: where they
// are missing, rules see the empty name and NoMAC.
func (f Field) Present() Expr { return fields[f].present }

// Like returns the representative of the fields between which bits can be copied. For example, ConnMark is like Mark.
func (f Field) Like() Field { return fields[f].like }

// IsAddress reports whether the field holds an IP address.
func (f Field) IsAddress() bool { return Dst4 <= f.Like() && f.Like() <= Src6 }

// IsInterface reports whether the field holds an interface name.
func (f Field) IsInterface() bool { return f == InInterface || f == OutInterface }

// Spell writes a value that a rule can put into the field.
func (f Field) Spell(v Value) string {
	switch {
	case f.IsAddress():
		return v.Addr(f.Width()).String()
	case f == Hook:
		return HookNames[v.Lo]
	case f == State:
		return StateNames[v.Lo]
	case f.IsInterface() && v.IsZero(), f == MAC && v.Lo == NoMAC:
		return "none"
	case f.Like() == Mark, f == MAC:
		return fmt.Sprintf("%#x", v.Lo)
	}
	return strconv.FormatUint(v.Lo, 10)
}

// A FieldSet has one bit for each field.
type FieldSet uint64

// Fields returns the set of the given fields.
func Fields(all ...Field) FieldSet {
	var set FieldSet
	for _, f := range all {
		set |= 1 << f
	}
	return set
}

// Has reports whether f is in the set.
func (s FieldSet) Has(f Field) bool { return s&(1<<f) != 0 }

// All yields the fields of the set in order.
func (s FieldSet) All() iter.Seq[Field] {
	return func(yield func(Field) bool) {
		for rest := s & (1<<FieldCount - 1); rest != 0 && yield(Field(bits.TrailingZeros64(uint64(rest)))); {
			rest &= rest - 1
		}
	}
}

// Groups of fields that conditions look at.
var (
	Sources      = Fields(Src4, Src6)
	Destinations = Fields(Dst4, Dst6)
	// Headers holds what NAT can change.
	Headers = Sources | Destinations | Fields(SrcPort, DstPort)
)
