package model

import "net/netip"

// A Field is one property of a packet. The constants are in diagram order, which
// decides the size of diagrams and the number of regions, but not their meaning.
type Field int

const (
	Hook Field = iota
	Family
	Fragment // 1 for a fragment other than the first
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
	FieldCount
)

// Values of the field Hook.
const (
	Input uint64 = iota
	Forward
	Output
)

// Values of the field Family.
const (
	IPv4 uint64 = iota
	IPv6
)

// Values of the field State.
const (
	New uint64 = iota
	Established
	Related
	Invalid
	Untracked
)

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
)

// NoMAC is the MAC of a packet that did not arrive over Ethernet.
const NoMAC uint64 = 1 << 48

// PortProtocols are the protocols that have ports.
var PortProtocols = []uint64{ProtoTCP, ProtoUDP, ProtoDCCP, ProtoSCTP, ProtoUDPLite}

// A FamilyInfo holds all that differs between IPv4 and IPv6.
type FamilyInfo struct {
	Name     string
	Src, Dst Field
	ICMP     uint64 // the protocol number
}

// Families is indexed by the values of the field Family.
var Families = [...]FamilyInfo{
	IPv4: {"IPv4", Src4, Dst4, ProtoICMP},
	IPv6: {"IPv6", Src6, Dst6, ProtoICMPv6},
}

// FamilyOf returns an address's value of the field Family.
func FamilyOf(addr netip.Addr) uint64 {
	if addr.Is4() {
		return IPv4
	}
	return IPv6
}

var fieldMax = [FieldCount]Value{
	Hook: Number(Output), Family: Number(IPv6), Fragment: Ones(1), State: Number(Untracked),
	InInterface: Ones(128), OutInterface: Ones(128),
	Dst4: Ones(32), Dst6: Ones(128), Src4: Ones(32), Src6: Ones(128),
	Proto: Ones(8), DstPort: Ones(16), SrcPort: Ones(16), ICMP: Ones(16), Flags: Ones(6),
	MAC: Number(NoMAC), Mark: Ones(32), TTL: Ones(8),
}

// Domain returns the values of the field.
func (f Field) Domain() Range { return Range{Hi: fieldMax[f]} }

// Width returns the number of bits in the field.
func (f Field) Width() int { return fieldMax[f].Len() }

// Present tells which packets have the field. A reader must put every test of an
// address or a transport header under this condition; the interfaces and the MAC
// may be tested anywhere, and have their [Field.Absent] value where they are missing.
func (f Field) Present() Expr { return fieldPresent[f] }

// Absent returns the value that rules see on a hook that lacks the field.
func (f Field) Absent() Value {
	if f == MAC {
		return Number(NoMAC)
	}
	return Value{}
}

// HookFields are the fields that only some hooks have.
var HookFields = []Field{InInterface, OutInterface, MAC}

var fieldPresent = func() (present [FieldCount]Expr) {
	for f := range present {
		present[f] = Always
	}
	present[InInterface] = Is(Hook, Input, Forward)
	present[MAC] = present[InInterface]
	present[OutInterface] = Is(Hook, Forward, Output)
	present[DstPort] = All{Unfragmented, Is(Proto, PortProtocols...)}
	present[SrcPort] = present[DstPort]
	present[Flags] = All{Unfragmented, Is(Proto, ProtoTCP)}
	var icmp Any
	for number, family := range Families {
		present[family.Src] = Is(Family, uint64(number))
		present[family.Dst] = present[family.Src]
		icmp = append(icmp, All{present[family.Src], Is(Proto, family.ICMP)})
	}
	present[ICMP] = All{Unfragmented, icmp}
	return present
}()

// Unfragmented holds for the packets that carry a transport header: whole ones and first fragments.
var Unfragmented = Is(Fragment, 0)
