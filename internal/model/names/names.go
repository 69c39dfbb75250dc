// Package names holds the built-in names of protocols, services and ICMP messages.
// The host's /etc/services and DNS are never consulted, so that results are the same everywhere.
package names

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// protocols lists the names of each protocol. The first name is the name to print.
var protocols = map[uint64][]string{
	1: {"icmp"}, 2: {"igmp"}, 3: {"ggp"}, 4: {"ipencap", "ipv4", "ip-encap"}, 5: {"st"}, 6: {"tcp"}, 8: {"egp"},
	9: {"igp"}, 12: {"pup"}, 17: {"udp"}, 20: {"hmp"}, 22: {"xns-idp"}, 27: {"rdp"}, 29: {"iso-tp4"}, 33: {"dccp"},
	36: {"xtp"}, 37: {"ddp"}, 38: {"idpr-cmtp"}, 41: {"ipv6"}, 43: {"ipv6-route"}, 44: {"ipv6-frag"}, 45: {"idrp"},
	46: {"rsvp"}, 47: {"gre"}, 50: {"esp", "ipsec-esp", "ipv6-crypt"}, 51: {"ah", "ipsec-ah", "ipv6-auth"},
	57: {"skip"}, 58: {"icmpv6", "ipv6-icmp"}, 59: {"ipv6-nonxt"}, 60: {"ipv6-opts"}, 73: {"rspf"}, 81: {"vmtp"},
	88: {"eigrp"}, 89: {"ospf", "ospfigp"}, 93: {"ax.25"}, 94: {"ipip"}, 97: {"etherip"}, 98: {"encap"},
	103: {"pim"}, 108: {"ipcomp"}, 112: {"vrrp"}, 115: {"l2tp"}, 124: {"isis"}, 132: {"sctp"}, 133: {"fc"},
	135: {"mh", "ipv6-mh", "mobility-header"}, 136: {"udplite"}, 137: {"mpls-in-ip"}, 138: {"manet"}, 139: {"hip"},
	140: {"shim6"}, 141: {"wesp"}, 142: {"rohc"}, 143: {"ethernet"},
}

var protocolNumbers = func() map[string]uint64 {
	numbers := map[string]uint64{}
	for number, all := range protocols {
		for _, name := range all {
			numbers[name] = number
		}
	}
	return numbers
}()

// Protocol returns the number of a protocol name, in any case.
func Protocol(name string) (uint64, bool) {
	number, ok := protocolNumbers[strings.ToLower(name)]
	return number, ok
}

// ProtocolName returns the usual name of a protocol number.
func ProtocolName(number uint64) (string, bool) {
	if all, ok := protocols[number]; ok {
		return all[0], true
	}
	return "", false
}

// A Message is a named ICMP type, or a type with one code.
type Message struct {
	Name  string
	Range model.Range // of the field ICMP
}

// ICMPType returns the values of the field ICMP that have the given type.
func ICMPType(icmpType uint64) model.Range { return model.Span(icmpType<<8, icmpType<<8|0xff) }

func typed(name string, icmpType uint64) Message { return Message{name, ICMPType(icmpType)} }

func coded(name string, icmpType, code uint64) Message {
	return Message{name, model.Span(icmpType<<8|code, icmpType<<8|code)}
}

// Messages lists the ICMP names of each family. Of two names for one message, the first is printed.
var Messages = [...][]Message{
	model.IPv4: {
		typed("echo-reply", 0), typed("pong", 0), typed("destination-unreachable", 3),
		coded("network-unreachable", 3, 0), coded("host-unreachable", 3, 1), coded("protocol-unreachable", 3, 2),
		coded("port-unreachable", 3, 3), coded("fragmentation-needed", 3, 4), coded("source-route-failed", 3, 5),
		coded("network-unknown", 3, 6), coded("host-unknown", 3, 7), coded("network-prohibited", 3, 9),
		coded("host-prohibited", 3, 10), coded("tos-network-unreachable", 3, 11), coded("tos-host-unreachable", 3, 12),
		coded("communication-prohibited", 3, 13), coded("host-precedence-violation", 3, 14), coded("precedence-cutoff", 3, 15),
		typed("source-quench", 4), typed("redirect", 5), coded("network-redirect", 5, 0), coded("host-redirect", 5, 1),
		coded("tos-network-redirect", 5, 2), coded("tos-host-redirect", 5, 3), typed("echo-request", 8), typed("ping", 8),
		typed("router-advertisement", 9), typed("router-solicitation", 10), typed("time-exceeded", 11), typed("ttl-exceeded", 11),
		coded("ttl-zero-during-transit", 11, 0), coded("ttl-zero-during-reassembly", 11, 1), typed("parameter-problem", 12),
		coded("ip-header-bad", 12, 0), coded("required-option-missing", 12, 1), typed("timestamp-request", 13),
		typed("timestamp-reply", 14), typed("info-request", 15), typed("info-reply", 16),
		typed("address-mask-request", 17), typed("address-mask-reply", 18),
	},
	model.IPv6: {
		typed("destination-unreachable", 1), coded("no-route", 1, 0), coded("communication-prohibited", 1, 1),
		coded("beyond-scope", 1, 2), coded("address-unreachable", 1, 3), coded("port-unreachable", 1, 4),
		coded("failed-policy", 1, 5), coded("reject-route", 1, 6), typed("packet-too-big", 2),
		typed("time-exceeded", 3), typed("ttl-exceeded", 3), coded("ttl-zero-during-transit", 3, 0),
		coded("ttl-zero-during-reassembly", 3, 1), typed("parameter-problem", 4), coded("bad-header", 4, 0),
		coded("unknown-header-type", 4, 1), coded("unknown-option", 4, 2), typed("echo-request", 128), typed("ping", 128),
		typed("echo-reply", 129), typed("pong", 129), typed("mld-listener-query", 130), typed("mld-listener-report", 131),
		typed("mld-listener-done", 132), typed("mld-listener-reduction", 132), typed("router-solicitation", 133),
		typed("router-advertisement", 134), typed("neighbour-solicitation", 135), typed("neighbor-solicitation", 135),
		typed("neighbour-advertisement", 136), typed("neighbor-advertisement", 136), typed("redirect", 137),
	},
}

// NFTMessages numbers the types of ICMPv6 that only nftables has such a name for. Packet expressions take them too.
var NFTMessages = map[string]uint64{
	"nd-router-solicit": 133, "nd-router-advert": 134, "nd-neighbor-solicit": 135, "nd-neighbor-advert": 136, "nd-redirect": 137,
	"router-renumbering": 138, "ind-neighbor-solicit": 141, "ind-neighbor-advert": 142, "mld2-listener-report": 143,
}

// TCPFlags names the bits of the field Flags, lowest first.
var TCPFlags = []string{"fin", "syn", "rst", "psh", "ack", "urg", "ece", "cwr"}

// Quantities names the values of some conditions, by the condition's kind.
var Quantities = map[string][]string{
	"addrtype": {
		"unspec", "unicast", "local", "broadcast", "anycast", "multicast",
		"blackhole", "unreachable", "prohibit", "throw", "nat", "xresolve",
	},
	"pkttype": {"host", "broadcast", "multicast", "other"},
	"ctdir":   {"original", "reply"},
	"ecn":     {"not-ect", "ect1", "ect0", "ce"},
	"nexthdr": {"hop-by-hop", "routing", "fragment", "destination"},
	"day":     {"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"},
}

// DSCP returns the value of a DSCP class such as af11.
func DSCP(name string) (uint64, bool) {
	name = strings.ToLower(name)
	switch {
	case len(name) == 3 && name[:2] == "cs" && '0' <= name[2] && name[2] <= '7':
		return uint64(name[2]-'0') << 3, true
	case len(name) == 4 && name[:2] == "af" && '1' <= name[2] && name[2] <= '4' && '1' <= name[3] && name[3] <= '3':
		return uint64(name[2]-'0')<<3 | uint64(name[3]-'0')<<1, true
	}
	value, ok := map[string]uint64{"be": 0, "df": 0, "lephb": 1, "va": 44, "ef": 46}[name]
	return value, ok
}

// Index returns the position of a name in a list of lower-case names, whatever its case.
func Index(list []string, name string) (uint64, bool) {
	i := slices.Index(list, strings.ToLower(name))
	return uint64(i), i >= 0
}
