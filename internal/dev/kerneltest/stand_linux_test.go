package kerneltest

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/fddiff/fddiff/internal/model"
)

// A stand is a lab whose rules can be replaced. Its router also has a bridge between two more links. It only looks at how
// things end, since two equivalent rulesets may well differ in what happens on the way.
type stand struct {
	*lab
	observer string
	// ports has a packet socket behind each port of the bridge, and portDevices their interfaces.
	ports, portDevices [2]int
	fragmentID         uint16
}

// finalObserver logs what leaves the router, what it delivers to itself, and what it answers.
var finalObserver = strings.NewReplacer("FIRST", "priority -2000;", "LAST", "priority 2000;", "LOG", "log group 1 prefix",
	"DEVICES", "devices = { lan0, wan0, port0, port1 }", "MARKS", "map { 0 : 0, 1 : 1, 2 : 2, 3 : 3, 6 : 6 }").Replace(`
table netdev observer {
	chain arrival { type filter hook ingress DEVICES FIRST
		ip ttl 222 LOG "barrier" drop
		meta mark set ip dscp MARKS
		meta mark set ip6 dscp MARKS
	}
	chain left { type filter hook egress DEVICES LAST LOG "accepted frame"; }
}
table inet observer {
	chain looped { type filter hook prerouting FIRST iif lo LOG "looped" drop; }
	chain sent { type filter hook output FIRST
		meta skuid >= 0 accept
		meta l4proto { tcp, icmp, icmpv6 } LOG "answer"
		drop
	}
	chain delivered { type filter hook input LAST LOG "accepted"; CONNECTION }
}
table bridge observer {
	chain delivered { type filter hook input LAST LOG "accepted" drop; }
	chain sent { type filter hook output FIRST drop; }
}
`)

// connectionMarks logs each bit of the connection's mark that rules set.
const connectionMarks = `ct mark & 1 != 0 log group 1 prefix "ctmark1"; ct mark & 2 != 0 log group 1 prefix "ctmark2";`

// newStand returns one on which tracking is on in any case, or only if the rules turn it on.
func newStand(t *testing.T, tracks bool) *stand {
	s := &stand{lab: newLab(t, ""), observer: finalObserver}
	if tracks {
		s.observer = strings.ReplaceAll(s.observer, "CONNECTION", connectionMarks)
	}
	s.observer = strings.ReplaceAll(s.observer, "CONNECTION", "")
	host := newNamespace(t)
	host.sysctl(t, "ipv6/conf/default/disable_ipv6=1")
	s.router.sysctl(t, "ipv6/conf/default/disable_ipv6=1")
	commands := "link add br0 address " + routerMAC + " type bridge mcast_snooping 0\nlink set br0 up\n"
	for i := range s.ports {
		commands += fmt.Sprintf("link add port%d type veth peer name eth%[1]d netns %d\nlink set port%[1]d master br0 up\n", i, host.thread)
	}
	if _, err := s.router.run(commands, "ip", "-batch", "-"); err != nil {
		t.Skipf("this kernel has no bridges: %v", err)
	}
	host.mustRun(t, "link set eth0 up\nlink set eth1 up\n", "ip", "-batch", "-")
	for i := range s.ports {
		s.ports[i], s.portDevices[i] = host.socket(t, unix.AF_PACKET, unix.SOCK_DGRAM, 0), s.index(host, fmt.Sprint("eth", i))
		s.interfaces[uint32(s.index(s.router, fmt.Sprint("port", i)))] = fmt.Sprint("port", i)
	}
	if _, err := s.router.run(s.observer, "nft", "-f", "-"); err != nil {
		t.Skipf("this kernel lacks a part of nftables: %v", err)
	}
	return s
}

// load replaces the rules, and forgets all connections.
func (s *stand) load(f firewall) error {
	rules := "flush ruleset\n" + s.observer
	if !f.isIPTables {
		rules += f.String()
	}
	if _, err := s.router.run(rules, "nft", "-f", "-"); err != nil {
		return err
	}
	for i := 0; f.isIPTables && i < len(model.Families); i++ {
		if _, err := s.router.run(f.String(), []string{"iptables-nft-restore", "ip6tables-nft-restore"}[i]); err != nil {
			return err
		}
	}
	s.forgetConnections()
	return nil
}

func (s *stand) forgetConnections() {
	const deleteConnections = 1<<8 | 2 // of linux/netfilter/nfnetlink_conntrack.h
	message := make([]byte, unix.NLMSG_HDRLEN+4)
	binary.NativeEndian.PutUint32(message, uint32(len(message)))
	binary.NativeEndian.PutUint16(message[4:], deleteConnections)
	binary.NativeEndian.PutUint16(message[6:], unix.NLM_F_REQUEST)
	s.check(unix.Sendto(s.log, message, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}))
	s.collect()
}

// An exchangeKind is a kind of traffic.
type exchangeKind string

const (
	connection exchangeKind = "connection" // a first packet, its repeat, the reply, a later packet, and an ICMP error about it
	invalid    exchangeKind = "invalid"
	fragmented exchangeKind = "fragmented"
	helped     exchangeKind = "helped" // a request of TFTP, and the connection that it makes the helper expect
	bridged    exchangeKind = "bridged"
)

// An exchange is a few packets that belong together.
type exchange struct {
	kind  exchangeKind
	first packet
	// For a bridged frame, port is where it comes in, and tags has the types and ids of its VLAN tags.
	port    int
	tags    [][2]uint16
	isLocal bool
}

func drawExchange(r *rand.Rand, number int) exchange {
	p := drawProbe(r, number)
	e := exchange{kind: pick(r, connection, connection, connection, connection, fragmented, helped, bridged, bridged), first: p.original}
	switch e.first.ttl = pick[uint8](r, 9, 10, 64); {
	case e.kind == bridged:
		e.port, e.isLocal = r.IntN(2), r.IntN(4) == 0
		for range pick(r, 0, 0, 1, 1, 2) {
			e.tags = append(e.tags, [2]uint16{pick[uint16](r, 0x8100, 0x8100, 0x88a8), uint16(1 + r.IntN(2))})
		}
	case p.state == model.Invalid:
		e.kind = invalid
	case e.kind == helped:
		e.first.protocol, e.first.dport, e.first.data = model.ProtoUDP, 69, "\x00\x01a\x00octet\x00"
	case e.kind == fragmented && isRouter(e.first.src):
		e.kind = connection
	case e.kind == fragmented:
		e.first.protocol, e.first.dport, e.first.data = model.ProtoUDP, uint16(pick(r, ports...)), strings.Repeat("data", 12)
	}
	return e
}

// A record is how each packet of an exchange has ended.
type record []string

// play sends the packets of an exchange. Those that answer an earlier one are sent only if that has come through.
func (s *stand) play(e exchange) (r record) {
	// note returns the packet as it was accepted, if it was.
	note := func() (packet, bool) {
		seen := s.collect()
		r = append(r, endOf(seen))
		i := slices.IndexFunc(seen, func(one sighting) bool { return one.prefix == "accepted" && one.protocol == e.first.protocol })
		if i < 0 || !isOfTheLab(seen[i].packet) {
			return packet{}, false
		}
		return seen[i].packet, true
	}
	send := func(p packet) (packet, bool) {
		s.transmit(p, p.bytes())
		return note()
	}
	switch e.kind {
	case bridged:
		s.transmitBridged(e)
		note()
	case fragmented:
		s.fragmentID++
		first, second := e.first.fragments(s.fragmentID)
		s.transmit(e.first, first)
		s.transmit(e.first, second)
		r = append(r, endOfFragments(s.collect(), len(e.first.bytes())))
	case invalid:
		send(e.first)
	default:
		arrived, isAccepted := send(e.first)
		if send(e.first); !isAccepted {
			break
		}
		arrived.ttl, arrived.dscp = e.first.ttl, e.first.dscp
		reply, later := arrived.reply(), e.first
		if later.flags = model.ACK; e.kind == helped {
			reply.sport += 3000
		}
		// Where a packet is dropped decides whether its connection has seen it, which fddiff leaves open.
		for _, p := range []packet{reply, later, errorAbout(arrived)} {
			if send(p); !strings.Contains(r[len(r)-1], "accepted") {
				break
			}
		}
	}
	return r
}

// isOfTheLab reports whether a packet is between two addresses that the lab's links have, so that it can be answered.
func isOfTheLab(p packet) bool {
	isHost := func(addr netip.Addr) bool {
		last := addr.AsSlice()[addr.BitLen()/8-1]
		return linkOf(addr) >= 0 && routerByte <= last && last <= lastHost
	}
	return isHost(p.src) && isHost(p.dst) && !(isRouter(p.src) && isRouter(p.dst))
}

// errorAbout returns the ICMP message by which a packet's destination refuses it.
func errorAbout(p packet) packet {
	unreachable := []uint16{model.IPv4: 3<<8 | 3, model.IPv6: 1<<8 | 4}[p.family()]
	return packet{src: p.dst, dst: p.src, protocol: model.Families[p.family()].ICMP, dport: unreachable, ttl: p.ttl, data: string(p.bytes())}
}

func (s *stand) transmitBridged(e exchange) {
	etherType, payload := etherTypes[e.first.family()], e.first.bytes()
	if e.first.isICMP() && e.first.src.Is4() {
		etherType = etherTypes[model.ARP]
		payload = slices.Concat([]byte{0, 1, 8, 0, 6, 4, 0, 1, 0, 0, 0x5e, 0, 0x53, 3}, e.first.src.AsSlice(), make([]byte, 6), e.first.dst.AsSlice())
	}
	for _, tag := range slices.Backward(e.tags) {
		payload = append(network.AppendUint16(network.AppendUint16(nil, tag[1]), etherType), payload...)
		etherType = tag[0]
	}
	destination := hostMAC
	if e.isLocal {
		destination = routerMAC
	}
	s.transmitFrame(s.ports[e.port], s.portDevices[e.port], destination, etherType, payload)
}

// endOf spells what was seen of a packet, in an order and a detail that two equivalent rulesets must agree in.
func endOf(seen []sighting) string {
	var parts []string
	for _, s := range seen {
		switch s.prefix {
		case "accepted", "looped":
			parts = append(parts, fmt.Sprintf("%s on %q with mark %d: %x %x", s.prefix, s.oif, s.mark, s.link, withoutID(s.raw)))
		case "answer":
			// A redirect of IPv6 has nothing to do with the rules, and is sent only now and then.
			if s.protocol == model.ProtoTCP || s.dport>>8 != redirect6 {
				parts = append(parts, answerOf(s.packet))
			}
		default:
			parts = append(parts, s.prefix)
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, "; ")
}

// endOfFragments is like endOf for a datagram of some size, which may come through whole or in pieces.
func endOfFragments(seen []sighting, size int) string {
	var parts []string
	for _, s := range seen {
		if s.prefix == "accepted" {
			size -= len(s.raw)
		}
		parts = append(parts, fmt.Sprintf("%s on %q with mark %d", s.prefix, s.oif, s.mark))
	}
	if size > 0 {
		return "incomplete"
	}
	return strings.Join(slices.Compact(slices.Sorted(slices.Values(parts))), "; ")
}

func answerOf(p packet) string {
	if p.protocol == model.ProtoTCP {
		return "answered with a reset"
	}
	return fmt.Sprintf("answered with ICMP %d/%d", p.dport>>8, p.dport&0xff)
}

// withoutID blanks the id of a datagram, which is another each time, and the checksum that goes with it.
func withoutID(raw []byte) []byte {
	raw = slices.Clone(raw)
	switch {
	case len(raw) >= 20 && raw[0]>>4 == 4:
		clear(raw[4:6])
		clear(raw[10:12])
	case len(raw) >= 48 && raw[0]>>4 == 6 && raw[6] == 44:
		clear(raw[44:48])
	}
	return raw
}
