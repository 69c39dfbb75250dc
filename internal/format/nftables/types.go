package nftables

import (
	"maps"
	"math/big"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// A datatype says how the constants that a selector is compared with are written.
type datatype struct {
	what  string // for errors
	width int
	// symbols and parse read the constants that are not plain numbers.
	symbols map[string]uint64
	parse   func(string) (model.Range, bool)
	// hostKnows is what an unknown word is, if the host could look it up.
	hostKnows string
	// bitmask makes a comparison without an operator ask for any of the bits.
	bitmask bool
	// nameless types have no numbers: digits are a name, or something that only the host knows.
	nameless bool
	spell    func(model.Value) string
}

// symbols reads names, each with =number or else one more than the one before.
func symbols(list string) map[string]uint64 {
	all, next := map[string]uint64{}, uint64(0)
	for entry := range strings.FieldsSeq(list) {
		name, number, numbered := strings.Cut(entry, "=")
		if numbered {
			next, _ = strconv.ParseUint(number, 0, 64)
		}
		all[name], next = next, next+1
	}
	return all
}

func enumeration(what string, width int, list string) *datatype {
	return &datatype{what: what, width: width, symbols: symbols(list)}
}

func bitmask(what string, width int, bits []string, more string) *datatype {
	t := enumeration(what, width, more)
	for i, name := range bits {
		t.symbols[name] = 1 << i
	}
	t.bitmask = true
	return t
}

func one(parse func(string) (uint64, bool)) func(string) (model.Range, bool) {
	return func(s string) (model.Range, bool) {
		n, ok := parse(s)
		return model.Span(n, n), ok
	}
}

func address(family uint64) *datatype {
	field := model.Families[family].Src
	return &datatype{
		what: model.Families[family].Name + " address", width: field.Width(), hostKnows: "host name", spell: field.Spell,
		parse: func(s string) (model.Range, bool) {
			addr, ok := parseAddress(s)
			return model.Block(model.FromAddr(addr), 0), ok && model.FamilyOf(addr) == family
		},
	}
}

func id(what string) *datatype {
	return &datatype{what: what, width: 32, symbols: symbols("root"), hostKnows: "user or group name"}
}

var datatypes = map[string]*datatype{
	"ip":        address(model.IPv4),
	"ip6":       address(model.IPv6),
	"mac":       {what: "MAC address", width: 48, parse: one(names.ParseMAC), spell: names.SpellMAC},
	"port":      {what: "port", width: 16, parse: one(names.Service), hostKnows: "service name"},
	"protocol":  {what: "protocol", width: 8, symbols: symbols("ip hopopt=0 comp=108"), parse: one(names.Protocol), hostKnows: "protocol name"},
	"ifname":    {what: "interface name", width: 128, parse: parseInterface, nameless: true},
	"ifindex":   {what: "interface", width: 128, parse: parseInterfaceIndex, nameless: true, hostKnows: "interface index"},
	"text":      {what: "name", nameless: true},
	"mark":      {what: "mark", width: 32, hostKnows: "mark name"},
	"group":     {what: "group", width: 32, symbols: symbols("default"), hostKnows: "group name"},
	"uid":       id("user"),
	"gid":       id("group"),
	"bool":      enumeration("answer", 1, "missing exists"),
	"dscp":      {what: "DSCP", width: 6, parse: one(names.DSCP)},
	"ecn":       enumeration("ECN code", 2, strings.Join(names.Quantities["ecn"], " ")),
	"pkttype":   enumeration("packet type", 8, strings.Join(names.Quantities["pkttype"], " ")+" unicast=0"),
	"addrtype":  enumeration("address type", 32, strings.Join(names.Quantities["addrtype"], " ")),
	"direction": enumeration("direction", 8, "original reply"),
	"nfproto":   enumeration("family", 8, "ipv4=2 ipv6=10"),
	"ethertype": enumeration("Ethernet type", 16, "ip=0x800 arp=0x806 8021q=0x8100 vlan=0x8100 ip6=0x86dd 8021ad=0x88a8"),
	"iftype":    enumeration("interface type", 16, "ether=1 ppp=512 ipip=768 ipip6 loopback=772 sit=776 ipgre=778"),
	"arpop":     enumeration("ARP operation", 16, "request=1 reply rrequest rreply inrequest=8 inreply nak"),
	"dccptype":  enumeration("DCCP type", 4, "request response data ack dataack closereq close reset sync syncack"),
	"mptcp":     enumeration("MPTCP subtype", 4, "mp-capable mp-join dss add-addr remove-addr mp-prio mp-fail mp-fastclose mp-tcprst"),
	"igmptype":  enumeration("IGMP type", 8, "membership-query=17 membership-report-v1 membership-report-v2=22 leave-group membership-report-v3=34"),
	"mhtype": enumeration("mobility type", 8, `binding-refresh-request home-test-init careof-test-init home-test careof-test binding-update
		binding-acknowledgement binding-error fast-binding-update fast-binding-acknowledgement fast-binding-advertisement
		experimental-mobility-header home-agent-switch-message`),
	"icmptype": enumeration("ICMP type", 8, `echo-reply destination-unreachable=3 source-quench redirect echo-request=8 router-advertisement
		router-solicitation time-exceeded parameter-problem timestamp-request timestamp-reply info-request info-reply
		address-mask-request address-mask-reply`),
	"icmpv6type": enumeration("ICMPv6 type", 8, `destination-unreachable=1 packet-too-big time-exceeded parameter-problem echo-request=128
		echo-reply mld-listener-query mld-listener-report mld-listener-done mld-listener-reduction=132 nd-router-solicit nd-router-advert
		nd-neighbor-solicit nd-neighbor-advert nd-redirect router-renumbering ind-neighbor-solicit=141 ind-neighbor-advert mld2-listener-report`),
	"icmpcode": enumeration("ICMP code", 8, `net-unreachable host-unreachable prot-unreachable port-unreachable frag-needed
		net-prohibited=9 host-prohibited admin-prohibited=13`),
	"icmpv6code": enumeration("ICMPv6 code", 8, "no-route admin-prohibited addr-unreachable=3 port-unreachable policy-fail reject-route"),
	"icmpxcode":  enumeration("ICMP code for both families", 2, "no-route port-unreachable host-unreachable admin-prohibited"),
	"tcpflags":   bitmask("TCP flag", 8, names.TCPFlags, "ecn=0x40"),
	"ctstate":    bitmask("state", 32, []string{"invalid", "established", "related", "new"}, "untracked=64"),
	"ctstatus":   bitmask("status", 32, netfilter.StatusNames, ""),
	"ctevent":    bitmask("event", 32, strings.Fields("new related destroy reply assured protoinfo helper mark seqadj secmark label"), ""),
	"class":      {what: "class", width: 32, symbols: symbols("none root=0xffffffff"), parse: one(parseClass)},
	"day":        {what: "day", width: 8, parse: one(parseDay)},
	"hour":       {what: "time of day", width: 17, parse: one(names.Moment(time.TimeOnly, "15:04")), spell: names.SpellMoment(time.TimeOnly)},
	"date":       {what: "date", width: 64, parse: one(names.Moment(time.DateTime, "2006-01-02 15:04", time.DateOnly)), spell: names.SpellMoment(names.DateAndTime)},
	"duration": {what: "time", width: 32, parse: one(func(s string) (uint64, bool) {
		d, ok := parseDuration(s)
		return uint64(d.Milliseconds()), ok
	})},
}

func integer(width int) *datatype { return &datatype{what: "number", width: width} }

// read returns the values that a word stands for. Only the name of an interface stands for more than one.
func (t *datatype) read(s string) (model.Range, bool) {
	if n, ok := t.symbols[s]; ok {
		return model.Span(n, n), true
	}
	if t.parse != nil {
		if r, ok := t.parse(s); ok {
			return r, true
		}
	}
	n, ok := parseNumber(s)
	return model.Block(n, 0), ok && !t.nameless && n.Len() <= t.width
}

// parseNumber reads a number of up to 128 bits as C does: 0x10 is 16 and 010 is 8.
func parseNumber(s string) (model.Value, bool) {
	if s == "" || !isDigit(s[0]) || strings.ContainsAny(s, "_.oO") || strings.HasPrefix(strings.ToLower(s), "0b") {
		return model.Value{}, false
	}
	n, ok := new(big.Int).SetString(s, 0)
	if !ok || n.BitLen() > 128 {
		return model.Value{}, false
	}
	return model.FromBytes(n.Bytes()), true
}

// parseAddress takes no short form of IPv4, which would be a number.
func parseAddress(s string) (netip.Addr, bool) {
	addr, ok := names.ParseAddress(s)
	return addr, ok && (addr.Is6() || strings.Count(s, ".") == 3)
}

func parseInterface(s string) (model.Range, bool) {
	prefix, wildcard := strings.CutSuffix(s, "*")
	if wildcard = wildcard && !strings.HasSuffix(prefix, `\`); !wildcard {
		prefix = strings.ReplaceAll(s, `\*`, "*")
	}
	if len(prefix) > model.MaxInterfaceName || strings.Contains(s, "\x00") {
		return model.Range{}, false
	} else if wildcard {
		return model.InterfacePrefix(prefix), true
	}
	return model.InterfaceNamed(prefix), true
}

// parseInterfaceIndex takes an index for the name that it had when the rules were loaded. Two indices never change.
func parseInterfaceIndex(s string) (model.Range, bool) {
	if name, fixed := map[string]string{"0": "", "1": "lo"}[s]; fixed {
		return model.InterfaceNamed(name), true
	} else if _, isNumber := parseNumber(s); isNumber || strings.HasSuffix(s, "*") {
		return model.Range{}, false
	}
	return parseInterface(s)
}

func parseDay(s string) (uint64, bool) {
	i := slices.IndexFunc(names.Quantities["day"], func(day string) bool { return len(s) >= 3 && strings.HasPrefix(day, strings.ToLower(s)) })
	return uint64(i), i >= 0
}

func parseClass(s string) (uint64, bool) {
	major, minor, _ := strings.Cut(s, ":")
	high, errHigh := strconv.ParseUint(major, 16, 16)
	low, errLow := strconv.ParseUint(minor, 16, 16)
	return high<<16 | low, errHigh == nil && errLow == nil
}

var durationPattern = lazy.Regexp(`^(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)??(?:(\d+)s?)??(?:(\d+)ms)?$`)

func parseDuration(s string) (time.Duration, bool) {
	parts := durationPattern().FindStringSubmatch(s)
	if parts == nil || s == "" {
		return 0, false
	}
	var d time.Duration
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second, time.Millisecond} {
		const longest = 50 * 365 * 24 * time.Hour
		count, err := strconv.Atoi("0" + parts[i+1])
		if err != nil || time.Duration(count) > longest/unit {
			return 0, false
		}
		d += time.Duration(count) * unit
	}
	return d, true
}

func (t *datatype) advice() string {
	switch {
	case t.nameless:
		return "a name has at most 15 characters"
	case t.parse == nil && len(t.symbols) > 0:
		return "write a number, or one of " + strings.Join(slices.Sorted(maps.Keys(t.symbols)), ", ")
	case t.width <= 32 && t.spell == nil:
		return "write a number from 0 to " + strconv.FormatUint(model.Ones(t.width).Lo, 10) + ", or see nft(8) for other forms"
	}
	return "see nft(8) for how to write it"
}
