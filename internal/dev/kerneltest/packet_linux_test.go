package kerneltest

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A packet holds the headers of a probe.
type packet struct {
	src, dst netip.Addr
	protocol uint64
	// An ICMP message has its type and code in dport, and its id in sport.
	sport, dport uint16
	flags        uint64
	ttl, dscp    uint8
	// data follows the first eight bytes of a UDP or an ICMP header. Its length is even.
	data string
}

func (p packet) String() string {
	return fmt.Sprintf("protocol %d %s → %s flags %#x ttl %d", p.protocol, netip.AddrPortFrom(p.src, p.sport), netip.AddrPortFrom(p.dst, p.dport), p.flags, p.ttl)
}

func (p packet) family() uint64 { return model.FamilyOf(p.src) }
func (p packet) isICMP() bool   { return p.protocol == model.Families[p.family()].ICMP }

var network = binary.BigEndian

func checksum(b []byte) uint16 {
	var sum uint32
	for pair := range slices.Chunk(b, 2) {
		sum += uint32(network.Uint16(pair))
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum + sum>>16)
}

func (p packet) bytes() []byte {
	body, sumAt := make([]byte, 20), 2
	if p.data != "" {
		body = append(body[:8], p.data...)
	}
	network.PutUint16(body, p.sport)
	network.PutUint16(body[2:], p.dport)
	switch {
	case p.isICMP():
		copy(body, []byte{byte(p.dport >> 8), byte(p.dport), 0, 0, byte(p.sport >> 8), byte(p.sport)})
	case p.protocol == model.ProtoTCP:
		body[12], body[13], body[14], sumAt = 5<<4, byte(p.flags), 0xff, 16
		// The handshake takes the sequence number 0 in each direction.
		if p.flags&model.ACK != 0 {
			body[7], body[11] = 1-byte(p.flags&model.SYN>>1), 1
		}
	default:
		body[5], sumAt = byte(len(body)), 6
	}
	addresses := slices.Concat(p.src.AsSlice(), p.dst.AsSlice())
	pseudo := append(slices.Clone(addresses), 0, byte(p.protocol), 0, byte(len(body)))
	if p.protocol == model.ProtoICMP {
		pseudo = nil
	}
	sum := checksum(append(pseudo, body...))
	if sum == 0 {
		sum = 0xffff
	}
	network.PutUint16(body[sumAt:], sum)
	if p.src.Is6() {
		return slices.Concat([]byte{6<<4 | p.dscp>>2, p.dscp << 6, 0, 0, 0, byte(len(body)), byte(p.protocol), p.ttl}, addresses, body)
	}
	header := append([]byte{4<<4 | 5, p.dscp << 2, 0, byte(20 + len(body)), 0, 0, 0, 0, p.ttl, byte(p.protocol), 0, 0}, addresses...)
	network.PutUint16(header[10:], checksum(header))
	return append(header, body...)
}

// fragments returns the packet in two pieces.
func (p packet) fragments(id uint16) (first, second []byte) {
	const cut = 24
	whole, headerSize := p.bytes(), []int{model.IPv4: 20, model.IPv6: 40}[p.family()]
	piece := func(offset int, body []byte, more uint16) []byte {
		header := slices.Clone(whole[:headerSize])
		if p.src.Is6() {
			header[5], header[6] = byte(8+len(body)), 44
			return slices.Concat(header, []byte{byte(p.protocol), 0, 0, byte(offset) | byte(more), 0, 0, byte(id >> 8), byte(id)}, body)
		}
		header[3], header[10], header[11] = byte(headerSize+len(body)), 0, 0
		network.PutUint16(header[4:], id)
		network.PutUint16(header[6:], more<<13|uint16(offset/8))
		network.PutUint16(header[10:], checksum(header))
		return append(header, body...)
	}
	return piece(0, whole[headerSize:headerSize+cut], 1), piece(cut, whole[headerSize+cut:], 0)
}

// isWhole reports whether some bytes are a packet that [parsePacket] can read.
func isWhole(b []byte) bool {
	return len(b) >= 36 && b[0] == 4<<4|5 && network.Uint16(b[6:])&0x3fff == 0 || len(b) >= 56 && b[0]>>4 == 6 && b[6] != 44
}

func parsePacket(b []byte) (p packet) {
	var body []byte
	if b[0]>>4 == 6 {
		p.src, p.dst, p.protocol, p.ttl, body = netip.AddrFrom16([16]byte(b[8:])), netip.AddrFrom16([16]byte(b[24:])), uint64(b[6]), b[7], b[40:]
	} else {
		p.src, p.dst, p.protocol, p.ttl, body = netip.AddrFrom4([4]byte(b[12:])), netip.AddrFrom4([4]byte(b[16:])), uint64(b[9]), b[8], b[20:]
	}
	if p.sport, p.dport = network.Uint16(body), network.Uint16(body[2:]); p.isICMP() {
		p.sport, p.dport = network.Uint16(body[4:]), p.sport
	} else if p.protocol == model.ProtoTCP {
		p.flags = uint64(body[13])
	}
	return p
}

// reply returns the packet that answers the first one of a connection.
func (p packet) reply() packet {
	if p.src, p.dst = p.dst, p.src; p.isICMP() {
		p.dport = map[bool]uint16{true: 0, false: 129 << 8}[p.src.Is4()]
		return p
	}
	p.sport, p.dport, p.flags = p.dport, p.sport, p.flags|model.ACK
	return p
}

// put writes the packet's headers into the fields of the model.
func (p packet) put(values *[model.FieldCount]model.Value) {
	family := model.Families[p.family()]
	values[model.Family], values[family.Src], values[family.Dst] = model.Number(p.family()), model.FromAddr(p.src), model.FromAddr(p.dst)
	values[model.Proto], values[model.TTL] = model.Number(p.protocol), model.Number(uint64(p.ttl))
	if p.isICMP() {
		values[model.ICMP] = model.Number(uint64(p.dport))
		return
	}
	values[model.SrcPort], values[model.DstPort] = model.Number(uint64(p.sport)), model.Number(uint64(p.dport))
	if p.protocol == model.ProtoTCP {
		values[model.Flags] = model.Number(p.flags)
	}
}
