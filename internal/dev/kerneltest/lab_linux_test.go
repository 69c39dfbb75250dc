package kerneltest

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/fddiff/fddiff/internal/model"
)

// A link joins the router to a host. The router has the first address of each network, and the host all the others.
type link struct {
	name     string
	networks [2]netip.Prefix // by family
}

var links = []link{
	{"lan0", [2]netip.Prefix{netip.MustParsePrefix("192.0.2.0/27"), netip.MustParsePrefix("2001:db8:1::/123")}},
	{"wan0", [2]netip.Prefix{netip.MustParsePrefix("198.51.100.0/27"), netip.MustParsePrefix("2001:db8:2::/123")}},
}

// The last byte of the router's addresses, and the range of those that probes use for the hosts.
const routerByte, firstHost, lastHost = 1, 2, 15

func (l link) address(family uint64, n int) netip.Addr {
	bytes := l.networks[family].Addr().AsSlice()
	bytes[len(bytes)-1] = byte(n)
	addr, _ := netip.AddrFromSlice(bytes)
	return addr
}

func linkOf(addr netip.Addr) int {
	return slices.IndexFunc(links, func(l link) bool { return l.networks[model.FamilyOf(addr)].Contains(addr) })
}

func isRouter(addr netip.Addr) bool {
	return addr == links[linkOf(addr)].address(model.FamilyOf(addr), routerByte)
}

// Frames go to a MAC that the hosts do not have, so that they never answer.
const (
	routerMAC = "00:00:5e:00:53:01"
	hostMAC   = "00:00:5e:00:53:02"
	// Packets with these TTLs are no probes: one sets up a connection, and one shows that the kernel is done with those before.
	setupTTL, barrierTTL = 200, 222
)

// observer logs each packet at the points where its fate can be read, and takes marks from its DSCP.
// What the router sends by itself is logged as an answer and goes no further.
var observer = strings.NewReplacer("FIRST", "priority -2000;", "LAST", "priority 2000;", "LOG", "log group 1 prefix",
	"MARKS", "map { 0 : 0, 1 : 1, 2 : 2, 3 : 3, 4 : 4, 5 : 5, 6 : 6, 7 : 7 }").Replace(`table inet observer {
	chain arrival { type filter hook prerouting FIRST
		iif lo drop
		ip ttl 222 LOG "barrier" drop
		meta mark set ip dscp MARKS
		meta mark set ip6 dscp MARKS
	}
	chain sent { type filter hook output FIRST
		meta skuid >= 0 LOG "routed" accept
		meta l4proto { tcp, icmp, icmpv6 } LOG "answer"
		drop
	}
	chain translated { type filter hook output priority -99; LOG "seen"; }
	chain input { type filter hook input FIRST LOG "routed"; }
	chain forward { type filter hook forward FIRST LOG "routed"; }
	chain rerouted { type filter hook postrouting FIRST LOG "leaving"; }
	chain masqueraded { type filter hook postrouting priority 101; LOG "seen"; }
	chain accepted {
		ip ttl > 190 ct mark set meta mark
		ip6 hoplimit > 190 ct mark set meta mark
		LOG "accepted"
		meta mark set ct mark LOG "ctmark"
	}
	chain delivered { type filter hook input LAST jump accepted; }
	chain left { type filter hook postrouting LAST jump accepted; }
}
`)

// A lab is a router between two hosts.
type lab struct {
	*testing.T
	router *namespace
	// hosts has a packet socket on each host, and own a raw socket on the router for each family.
	hosts, devices, own [2]int
	log                 int
	interfaces          map[uint32]string
}

func newLab(t *testing.T, observer string) *lab {
	l := &lab{T: t, router: newNamespace(t), interfaces: map[uint32]string{}}
	l.router.sysctl(t, "ipv4/ip_forward=1", "ipv6/conf/all/forwarding=1", "ipv4/icmp_ratemask=0", "ipv6/icmp/ratemask=",
		"ipv4/conf/all/send_redirects=0", "ipv4/conf/default/send_redirects=0", "ipv6/conf/default/accept_dad=0")
	l.router.mustRun(t, "link set lo up\n", "ip", "-batch", "-")
	for i, link := range links {
		host := newNamespace(t)
		host.sysctl(t, "ipv6/conf/default/accept_dad=0", "ipv6/conf/default/router_solicitations=0")
		onRouter := fmt.Sprintf("link add %s address %s type veth peer name eth0 netns %d\nlink set %[1]s up\n", link.name, routerMAC, host.thread)
		onHost := "link set eth0 up\n"
		for family, network := range link.networks {
			onRouter += fmt.Sprintf("address add %s/%d dev %s\n", link.address(uint64(family), routerByte), network.Bits(), link.name)
			for n := firstHost; n <= lastHost; n++ {
				onRouter += fmt.Sprintf("neighbour add %s lladdr %s dev %s\n", link.address(uint64(family), n), hostMAC, link.name)
				onHost += fmt.Sprintf("address add %s/%d dev eth0\n", link.address(uint64(family), n), network.Bits())
			}
		}
		l.router.mustRun(t, onRouter, "ip", "-batch", "-")
		// The host's own kernel must stay silent.
		host.mustRun(t, "table inet quiet { chain c { type filter hook output priority 0; policy drop; }\n}\n", "nft", "-f", "-")
		host.mustRun(t, onHost, "ip", "-batch", "-")
		l.hosts[i], l.devices[i] = host.socket(t, unix.AF_PACKET, unix.SOCK_DGRAM, 0), l.index(host, "eth0")
		l.interfaces[uint32(l.index(l.router, link.name))] = link.name
	}
	l.own = [2]int{l.router.socket(t, unix.AF_INET, unix.SOCK_RAW, unix.IPPROTO_RAW), l.router.socket(t, unix.AF_INET6, unix.SOCK_RAW, unix.IPPROTO_RAW)}
	l.listen()
	if _, err := l.router.run(observer, "nft", "-f", "-"); err != nil {
		t.Skipf("this kernel lacks a part of nftables: %v", err)
	}
	l.router.sysctl(t, "netfilter/nf_conntrack_tcp_be_liberal=1")

	// On one CPU, packets are handled in the order in which they are sent. The test's thread ends with it.
	runtime.LockOSThread()
	var allowed, one unix.CPUSet
	l.check(unix.SchedGetaffinity(0, &allowed))
	for cpu := 0; one.Count() == 0; cpu++ {
		if allowed.IsSet(cpu) {
			one.Set(cpu)
		}
	}
	l.check(unix.SchedSetaffinity(0, &one))
	return l
}

func (l *lab) check(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *lab) index(n *namespace, name string) (index int) {
	l.check(n.do(func() error {
		device, err := net.InterfaceByName(name)
		if err == nil {
			index = device.Index
		}
		return err
	}))
	return index
}

// The numbers of linux/netfilter/nfnetlink_log.h.
const (
	logConfig                                   = 4<<8 | 1
	logCommand, logMode, logThreshold           = 1, 2, 5
	logMark, logOutput, logPayload, logPrefixed = 2, 5, 9, 10
)

// listen joins the log group 1, and asks for each whole packet at once.
func (l *lab) listen() {
	l.log = l.router.socket(l.T, unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_NETFILTER)
	l.check(unix.SetsockoptTimeval(l.log, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 30}))
	message := append(make([]byte, unix.NLMSG_HDRLEN), 0, 0, 0, 1)
	for kind, value := range map[uint16][]byte{logCommand: {1, 0, 0, 0}, logMode: {0, 0, 0xff, 0xff, 2, 0, 0, 0}, logThreshold: {0, 0, 0, 1}} {
		message = append(binary.NativeEndian.AppendUint16(binary.NativeEndian.AppendUint16(message, uint16(4+len(value))), kind), value...)
	}
	binary.NativeEndian.PutUint32(message, uint32(len(message)))
	binary.NativeEndian.PutUint16(message[4:], logConfig)
	binary.NativeEndian.PutUint16(message[6:], unix.NLM_F_REQUEST)
	l.check(unix.Sendto(l.log, message, 0, &unix.SockaddrNetlink{Family: unix.AF_NETLINK}))
}

// A sighting is a packet as the router logged it.
type sighting struct {
	prefix string
	packet
	mark uint64
	oif  string
	// raw has all its bytes from the network header on, and link those before, where they are known.
	raw, link []byte
}

func (l *lab) nextSighting() (s sighting) {
	buffer := make([]byte, 4096)
	size, _, err := unix.Recvfrom(l.log, buffer, 0)
	if errors.Is(err, unix.EINTR) {
		return l.nextSighting()
	}
	l.check(err)
	if binary.NativeEndian.Uint16(buffer[4:]) == unix.NLMSG_ERROR {
		l.Skip("this kernel cannot log packets to netlink")
	}
	for rest := buffer[unix.NLMSG_HDRLEN+4 : size]; len(rest) > 0; {
		length := int(binary.NativeEndian.Uint16(rest))
		switch value := rest[4:length]; binary.NativeEndian.Uint16(rest[2:]) {
		case logMark:
			s.mark = uint64(network.Uint32(value))
		case logOutput:
			s.oif = l.interfaces[network.Uint32(value)]
		case logPayload:
			s.raw = value
		case logPrefixed:
			s.prefix = strings.TrimRight(string(value), "\x00")
		}
		rest = rest[min((length+3)&^3, len(rest)):]
	}
	// On egress the payload starts with the Ethernet header.
	if prefix, isFrame := strings.CutSuffix(s.prefix, " frame"); isFrame {
		s.prefix, s.link, s.raw = prefix, s.raw[:14], s.raw[14:]
	}
	if isWhole(s.raw) {
		s.packet = parsePacket(s.raw)
	}
	return s
}

// send sends a packet from whoever has its source address, and returns what the router logged.
func (l *lab) send(p packet) []sighting {
	l.transmit(p, p.bytes())
	return l.collect()
}

// collect returns what the router has logged of the packets that were sent.
func (l *lab) collect() (seen []sighting) {
	barrier := packet{src: links[0].address(model.IPv4, firstHost), dst: links[0].address(model.IPv4, routerByte), protocol: model.ProtoUDP, ttl: barrierTTL}
	l.transmit(barrier, barrier.bytes())
	for s := l.nextSighting(); s.prefix != "barrier"; s = l.nextSighting() {
		seen = append(seen, s)
	}
	return seen
}

var etherTypes = []uint16{model.IPv4: 0x800, model.IPv6: 0x86dd, model.ARP: 0x806}

// transmitFrame sends from a host's packet socket.
func (l *lab) transmitFrame(socket, device int, destination string, etherType uint16, payload []byte) {
	mac, _ := net.ParseMAC(destination)
	protocol := binary.NativeEndian.Uint16(network.AppendUint16(nil, etherType))
	l.check(unix.Sendto(socket, payload, 0, &unix.SockaddrLinklayer{Protocol: protocol, Ifindex: device, Halen: 6, Addr: [8]byte(append(mac, 0, 0))}))
}

// transmit sends the bytes of a packet, or of one of its fragments.
func (l *lab) transmit(p packet, bytes []byte) {
	if !isRouter(p.src) {
		l.transmitFrame(l.hosts[linkOf(p.src)], l.devices[linkOf(p.src)], routerMAC, etherTypes[p.family()], bytes)
		return
	}
	var to unix.Sockaddr = &unix.SockaddrInet6{Addr: p.dst.As16()}
	if p.dst.Is4() {
		to = &unix.SockaddrInet4{Addr: p.dst.As4()}
	}
	l.check(unix.SetsockoptInt(l.own[p.family()], unix.SOL_SOCKET, unix.SO_MARK, int(p.dscp)))
	if err := unix.Sendto(l.own[p.family()], bytes, 0, to); !isRefusal(err) {
		l.check(err)
	}
}

// isRefusal reports whether a send failed because the rules dropped the packet, or left it without a route.
func isRefusal(err error) bool {
	return slices.ContainsFunc([]error{unix.EPERM, unix.ENOBUFS, unix.ENETUNREACH, unix.EINVAL}, func(known error) bool { return errors.Is(err, known) })
}
