package nftables

import (
	"strconv"
	"strings"
	"sync"
)

// vocabulary lists the selectors by their first words. Each has its last words, joined
// by "_", and its datatype or its number of bits.
var vocabulary = map[string]string{
	"meta": `length:32 protocol:ethertype nfproto:nfproto l4proto:protocol priority:class mark:mark iif:ifindex oif:ifindex
		iifname:ifname oifname:ifname iiftype:iftype oiftype:iftype iifkind:text oifkind:text iifgroup:group oifgroup:group
		sdif:text sdifname:text ibrname:text obrname:text ibriport:text obriport:text ibrpvid:16 ibrvproto:ethertype ibrhwaddr:mac
		skuid:uid skgid:gid nftrace:1 rtclassid:group pkttype:pkttype cpu:32 cgroup:32 random:32 ipsec:bool secpath:bool
		time:date day:day hour:hour secmark:32 broute:1`,
	"ether":   "saddr:mac daddr:mac type:ethertype",
	"vlan":    "id:12 cfi:1 dei:1 pcp:3 type:ethertype",
	"arp":     "htype:16 ptype:ethertype hlen:8 plen:8 operation:arpop saddr_ether:mac daddr_ether:mac saddr_ip:ip daddr_ip:ip",
	"ip":      "version:4 hdrlength:4 dscp:dscp ecn:ecn length:16 id:16 frag-off:16 ttl:8 protocol:protocol checksum:16 saddr:ip daddr:ip",
	"ip6":     "version:4 dscp:dscp ecn:ecn flowlabel:20 length:16 nexthdr:protocol hoplimit:8 saddr:ip6 daddr:ip6",
	"icmp":    "type:icmptype code:icmpcode checksum:16 id:16 sequence:16 gateway:32 mtu:16",
	"icmpv6":  "type:icmpv6type code:icmpv6code checksum:16 parameter-problem:32 mtu:32 id:16 sequence:16 max-delay:16 taddr:ip6 daddr:ip6",
	"igmp":    "type:igmptype mrt:8 checksum:16 group:ip",
	"th":      "sport:port dport:port",
	"tcp":     "sport:port dport:port sequence:32 ackseq:32 doff:4 reserved:4 flags:tcpflags window:16 checksum:16 urgptr:16",
	"udp":     "sport:port dport:port length:16 checksum:16",
	"udplite": "sport:port dport:port csumcov:16 checksum:16",
	"sctp":    "sport:port dport:port vtag:32 checksum:32",
	"dccp":    "sport:port dport:port type:dccptype",
	"ah":      "nexthdr:protocol hdrlength:8 reserved:16 spi:32 sequence:32",
	"esp":     "spi:32 sequence:32",
	"comp":    "nexthdr:protocol flags:8 cpi:16",
	"gre":     "flags:5 version:3 protocol:ethertype",
	"vxlan":   "vni:24 flags:8",
	"geneve":  "vni:24 type:ethertype",
	"hbh":     "nexthdr:protocol hdrlength:8",
	"dst":     "nexthdr:protocol hdrlength:8",
	"frag":    "nexthdr:protocol reserved:8 frag-off:13 reserved2:2 more-fragments:1 id:32",
	"mh":      "nexthdr:protocol hdrlength:8 type:mhtype reserved:8 checksum:16",
	"srh":     "last-entry:8 flags:8 tag:16",
	"exthdr":  "hbh:bool frag:bool rt:bool dst:bool mh:bool srh:bool ah:bool esp:bool",
	// The first four are of the IPv6 routing header, and the others of the route.
	"rt":     "nexthdr:protocol hdrlength:8 type:8 seg-left:8 classid:group mtu:16 ipsec:bool nexthop:address ip_nexthop:ip ip6_nexthop:ip6",
	"socket": "transparent:1 mark:mark wildcard:1 cgroupv2_level:text",
	"ct": `state:ctstate direction:direction status:ctstatus mark:mark secmark:32 expiration:duration helper:text label:text id:32
		event:ctevent ` + connectionKeys,
	"ct original": tupleKeys + connectionKeys,
	"ct reply":    tupleKeys + connectionKeys,
	"ipsec in":    ipsecKeys,
	"ipsec out":   ipsecKeys,
	"osf":         "name:text version:text ttl_loose_name:text ttl_loose_version:text ttl_skip_name:text ttl_skip_version:text",
	"tcp option": `eol:bool nop:bool noop:bool maxseg:bool mss:bool window:bool sack-perm:bool sack-permitted:bool sack:bool sack0:bool
		timestamp:bool md5sig:bool mptcp:bool fastopen:bool maxseg_size:16 mss_size:16 maxseg_length:8 window_count:8 window_length:8
		sack-perm_length:8 sack_length:8 sack_left:32 sack_right:32 sack0_left:32 sack0_right:32 sack1_left:32 sack1_right:32
		sack2_left:32 sack2_right:32 sack3_left:32 sack3_right:32 timestamp_length:8 timestamp_tsval:32 timestamp_tsecr:32 mptcp_subtype:mptcp`,
	"ip option": eachWith("lsrr ssrr rr ra", "type:8 length:8 ptr:8 addr:ip value:16"),
	"sctp chunk": eachWith(`data init init-ack sack heartbeat heartbeat-ack abort shutdown shutdown-ack error cookie-echo cookie-ack ecne cwr
		shutdown-complete asconf-ack forward-tsn asconf i-data re-config pad i-forward-tsn`,
		`type:8 flags:8 length:16 tsn:32 stream:16 ssn:16 ppid:32 init-tag:32 a-rwnd:32 num-outbound-streams:16 num-inbound-streams:16
		initial-tsn:32 cum-tsn-ack:32 num-gap-ack-blocks:16 num-dup-tsns:16 lowest-tsn:32 seqno:32 new-cum-tsn:32`),
}

const (
	connectionKeys = "l3proto:nfproto protocol:protocol bytes:64 packets:64 avgpkt:64 zone:16"
	tupleKeys      = "saddr:address daddr:address ip_saddr:ip ip_daddr:ip ip6_saddr:ip6 ip6_daddr:ip6 proto-src:port proto-dst:port "
	ipsecKeys      = "reqid:32 spi:32 ip_saddr:ip ip_daddr:ip ip6_saddr:ip6 ip6_daddr:ip6"
)

// eachWith lists some optional parts of a header, each alone and with each of the fields.
func eachWith(parts, fields string) string {
	var list []string
	for part := range strings.FieldsSeq(parts) {
		list = append(list, part+":bool")
		for field := range strings.FieldsSeq(fields) {
			list = append(list, part+"_"+field)
		}
	}
	return strings.Join(list, " ")
}

// qualifiedMeta holds the selectors before which "meta" cannot be left out.
var qualifiedMeta = []string{"length", "protocol", "priority", "random", "secmark"}

var fibSelectors = []string{"saddr", "daddr", "mark", "iif", "oif"}

type phraseKind uint8

const (
	unknownPhrase phraseKind = iota
	partPhrase               // more words must follow
	wholePhrase
)

type phraseInfo struct {
	kind     phraseKind
	typeName string
}

// phrases knows each selector and its beginnings. It is made when it is needed, which keeps the program's start short.
var phrases = sync.OnceValue(func() map[string]phraseInfo {
	phrases := map[string]phraseInfo{}
	for start, entries := range vocabulary {
		for entry := range strings.FieldsSeq(entries) {
			rest, typeName, _ := strings.Cut(entry, ":")
			words := strings.Fields(start + " " + strings.ReplaceAll(rest, "_", " "))
			for i := range words {
				if phrase := strings.Join(words[:i+1], " "); phrases[phrase].kind == unknownPhrase {
					phrases[phrase] = phraseInfo{kind: partPhrase}
				}
			}
			phrases[strings.Join(words, " ")] = phraseInfo{wholePhrase, typeName}
		}
	}
	return phrases
})

func kindOfPhrase(phrase string) phraseKind { return phrases()[phrase].kind }

// typeOf returns the datatype of a selector, for the packets of one family.
func typeOf(phrase string, family string) *datatype {
	name := phrases()[phrase].typeName
	if width, err := strconv.Atoi(name); err == nil {
		return integer(width)
	} else if name == "address" {
		return datatypes[family]
	}
	return datatypes[name]
}
