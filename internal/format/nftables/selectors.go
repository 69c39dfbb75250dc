package nftables

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// An operand is the left side of a comparison, or a part of it.
type operand struct {
	netfilter.Property
	*datatype
	// byName, if set, stands for a property that is compared with names. Each name is a condition of its own.
	byName *model.Condition
	// condition is the one that the property measures, for a selector that is known by its words alone.
	condition *model.Condition
	// constant, if set, is all there is to the operand.
	constant *expr
}

func (b *builder) isFamily(families ...uint64) model.Expr {
	return model.NegatedIf(!slices.Contains(families, b.family), model.Always)
}

func (b *builder) isIP() model.Expr { return b.isFamily(model.IPv4, model.IPv6) }

// ipFamily returns the packets' family if that is one of IP. For other packets, which lack all that depends on it, any will do.
func (b *builder) ipFamily() uint64 { return b.family & model.IPv6 }

var ipNames = [...]string{model.IPv4: "ip", model.IPv6: "ip6"}

var transports = map[string]uint64{
	"icmp": model.ProtoICMP, "igmp": 2, "tcp": model.ProtoTCP, "udp": model.ProtoUDP, "dccp": model.ProtoDCCP, "gre": 47, "gretap": 47, "esp": 50, "ah": 51,
	"icmpv6": model.ProtoICMPv6, "comp": 108, "sctp": model.ProtoSCTP, "mh": 135, "udplite": model.ProtoUDPLite, "vxlan": model.ProtoUDP, "geneve": model.ProtoUDP,
}

func fact(name, subject, no, yes string) *model.Condition {
	return &model.Condition{Name: name, Text: subject, Reads: netfilter.BytesStore, Phrases: [2]string{no, yes}}
}

// presence returns the property that is 1 for the packets that pass a test, and otherwise 0.
func presence(name string, test model.Expr) netfilter.Property {
	return netfilter.Cases(name, 1, netfilter.Case{Value: 0, When: model.NegatedIf(true, test)}, netfilter.Case{Value: 1, When: test})
}

// hasHeader holds for the packets that nft lets on to a test of a header.
func (b *builder) hasHeader(header string) model.Expr {
	present := model.Always
	if slices.Contains([]string{"exthdr", "hbh", "dst", "frag", "rt", "srh", "mh"}, header) {
		b.requireFirst(b.isFamily(model.IPv6))
	}
	switch header {
	case "ether":
		return netfilter.OverEthernet
	case "vlan":
		return model.And(netfilter.OverEthernet, hasTag())
	case "arp":
		return b.isFamily(model.ARP)
	case "ip":
		return b.isFamily(model.IPv4)
	case "ip6", "exthdr":
		return b.isFamily(model.IPv6)
	case "hbh", "dst", "frag", "rt", "srh":
		return model.And(b.isFamily(model.IPv6), netfilter.Extension(header))
	case "th":
		return model.And(b.isIP(), model.Unfragmented)
	case "icmp", "igmp":
		present = model.NegatedIf(b.family != model.IPv4 && b.table.family != "ip6", present)
	case "icmpv6":
		present = model.NegatedIf(b.family != model.IPv6 && b.table.family != "ip", present)
	}
	if protocol, ok := transports[header]; ok {
		b.protocol = protocol
		return model.And(present, b.isIP(), netfilter.Transport(protocol))
	}
	return present
}

// tagged holds for the frames whose type is that of a VLAN tag. Only bridges and devices are taken to see those.
func (b *builder) tagged() model.Expr {
	if len(familiesOf[b.table.family]) <= len(model.Families) {
		return model.Never
	}
	return hasTag()
}

func hasTag() *model.Condition { return fact("vlan", "the frame", "has no VLAN tag", "has a VLAN tag") }

// tagTypes are the Ethernet types of VLAN tags.
var tagTypes = []uint64{0x8100, 0x88a8}

// etherType returns the type of what follows the first VLAN tag, if there is one. A frame with a second tag is of no known family.
func (b *builder) etherType() netfilter.Property {
	known := []uint64{model.IPv4: 0x800, model.IPv6: 0x86dd, model.ARP: 0x806}
	p := netfilter.Header("ether", "type", 16).Without(0x800, 0x806, 0x86dd)
	if b.family < model.OtherFamily {
		p = netfilter.Constant(known[b.family], 16)
	}
	p.Name = "ethertype"
	return p
}

// shared holds the selectors that need nothing but their header.
var shared = map[string]netfilter.Property{
	"meta length": netfilter.Length, "meta mark": netfilter.Field(model.Mark), "meta pkttype": netfilter.PacketType, "meta cpu": netfilter.CPU,
	"meta iif": netfilter.Field(model.InInterface), "meta iifname": netfilter.Field(model.InInterface), "meta iifgroup": netfilter.InGroup,
	"meta oif": netfilter.Field(model.OutInterface), "meta oifname": netfilter.Field(model.OutInterface), "meta oifgroup": netfilter.OutGroup,
	"meta skuid": netfilter.User, "meta skgid": netfilter.Group, "meta cgroup": netfilter.CGroup, "meta rtclassid": netfilter.Realm,
	"rt classid": netfilter.Realm, "ether saddr": netfilter.SourceMAC, "ether daddr": netfilter.DestinationMAC(),
	"ip saddr": netfilter.Field(model.Src4), "ip daddr": netfilter.Field(model.Dst4), "ip protocol": netfilter.Field(model.Proto),
	"ip ttl": netfilter.Field(model.TTL), "ip dscp": netfilter.DSCP, "ip ecn": netfilter.ECN,
	"ip6 saddr": netfilter.Field(model.Src6), "ip6 daddr": netfilter.Field(model.Dst6),
	"ip6 hoplimit": netfilter.Field(model.TTL), "ip6 dscp": netfilter.DSCP, "ip6 ecn": netfilter.ECN,
	"tcp flags": netfilter.Field(model.Flags), "tcp option maxseg size": netfilter.MSS, "tcp option mss size": netfilter.MSS,
	"ct mark": netfilter.ConnMark, "ct direction": netfilter.Direction, "ct status": netfilter.Status, "ct expiration": netfilter.Expiration,
	"ct state": netfilter.Cases("state", 32,
		netfilter.Case{Value: 1, When: model.Is(model.State, model.Invalid)}, netfilter.Case{Value: 2, When: model.Is(model.State, model.Established)},
		netfilter.Case{Value: 4, When: model.Is(model.State, model.Related)}, netfilter.Case{Value: 8, When: model.Is(model.State, model.New)},
		netfilter.Case{Value: 64, When: model.Is(model.State, model.Untracked)}),
	"ip frag-off": netfilter.Join(netfilter.Header("ip", "flags", 3), netfilter.Either(model.Is(model.Fragment, 1),
		netfilter.Measure(&model.Condition{Name: "ip:frag-off", Text: "the fragment's offset", Values: model.Span(1, 1<<13-1)}, 13), netfilter.Constant(0, 13))),
	"ip6 nexthdr": netfilter.Either(model.Is(model.Extended, 0), netfilter.Field(model.Proto), firstExtension()),
}

func firstExtension() netfilter.Property {
	first := netfilter.Measure(&model.Condition{Name: "nexthdr", Text: "the first extension header"}, 2)
	var all []netfilter.Case
	for i, number := range []uint64{0, 43, 44, 60} {
		all = append(all, netfilter.Case{Value: number, When: first.Is(uint64(i))})
	}
	return netfilter.Cases("nexthdr", 8, all...)
}

// selector returns what a selector reads from the packets of the builder's family.
func (b *builder) selector(e *expr) operand {
	switch head := e.words[0]; {
	case head == "@":
		return b.rawBits(e)
	case head == "fib":
		return b.fib(e)
	case head == "numgen", head == "jhash", head == "symhash":
		return b.draw(e)
	case head == "tcp" && len(e.words) == 3:
		kind, _ := strconv.ParseUint(e.words[2], 10, 8)
		return operand{Property: presence(e.String(), model.And(b.isIP(), netfilter.TCPOption(kind))), datatype: datatypes["bool"]}
	case head == "tcp":
		kind, _ := strconv.ParseUint(e.words[2], 10, 8)
		width, _ := strconv.Atoi(e.words[4])
		return b.unmodelled(e, integer(min(max(width, 1), 128)), netfilter.BytesStore, 0, model.And(b.isIP(), netfilter.TCPOption(kind)))
	case head == "dccp":
		return b.unmodelled(e, datatypes["bool"], netfilter.BytesStore, 0, b.hasHeader(head))
	case len(e.operands) > 0:
		inner, _, _ := strings.Cut(e.operands[0].words[0], " ")
		t := b.selector(e.operands[0]).datatype
		return b.unmodelled(e, t, netfilter.BytesStore, 0, model.And(b.hasHeader(head), hasPart(head+" "+inner)))
	}
	phrase := e.words[0]
	header, rest, _ := strings.Cut(phrase, " ")
	t := typeOf(phrase, ipNames[b.ipFamily()])
	if header == "rt" && !slices.Contains([]string{"nexthdr", "hdrlength", "type", "seg-left"}, rest) {
		header = "route"
	}
	if b.tags > 0 && header != "meta" && header != "ether" && header != "ct" {
		return b.behindTags(e, t)
	}
	if p, ok := b.modelled(header, rest, t); ok {
		return operand{Property: p, datatype: t}
	}
	switch header {
	case "ct":
		return b.connection(e, t, strings.Fields(rest))
	case "meta":
		if rest == "iiftype" && b.point.IsOnTheWayOut() {
			// The kernel reads the type of the device that has the packet now, whatever the name says.
			c := &model.Condition{Name: "iftype:" + string(b.point), Text: "the type of the packet's device on " + string(b.point)}
			return measured(c, t, model.Always)
		}
		present := model.Always
		if f, ok := map[string]model.Field{"iif": model.InInterface, "oif": model.OutInterface}[rest[:3]]; ok {
			present = netfilter.HasInterface(f)
		}
		o := b.unmodelled(e, t, netfilter.MetaStore.In(rest), 0, present)
		if rest == "iiftype" {
			// Just the packets that came in by Ethernet have a MAC.
			isEthernet := model.And(present, o.Is(datatypes["iftype"].symbols["ether"]))
			// And a host has just one device of the type loopback.
			isLoopback := model.And(present, o.Is(datatypes["iftype"].symbols["loopback"]))
			fitsDevice := model.All{same(isEthernet, netfilter.OverEthernet), same(isLoopback, model.Within(model.InInterface, host.Named(host.Loopback)))}
			o.condition.Fact = model.Any{model.Is(model.Hook, model.Output, model.BridgeOutput), fitsDevice}
		}
		return o
	case "route", "socket", "ipsec", "osf":
		// Each of these gives up on a packet that has no such thing.
		present := model.And(b.isIP(), hasPart(strings.Join(strings.Fields(phrase)[:map[bool]int{false: 1, true: 2}[header == "ipsec"]], " ")))
		if header == "route" {
			present = b.isIP()
		}
		if family := slices.IndexFunc(ipNames[:], func(name string) bool { return t == datatypes[name] }); family >= 0 && header == "route" {
			present = b.isFamily(uint64(family))
		}
		if header == "route" {
			return b.ofRoute(e, t, rest, present)
		}
		return b.unmodelled(e, t, model.Store{}, model.Headers|model.Fields(model.Mark), present)
	}
	if words := strings.Fields(phrase); len(words) > 2 && (words[1] == "option" || words[1] == "chunk") {
		return b.optionalPart(e, t, words)
	}
	present := b.hasHeader(header)
	if types, ok := icmpParts[phrase]; ok && !b.icmpTyped && b.isOwnICMP(header) {
		present = model.And(present, netfilter.Field(model.ICMP).Shifted(8, 8).In(model.Is(0, types...).Ranges...))
	}
	var sees model.FieldSet
	if rest == "checksum" {
		sees = model.Headers
	}
	o := b.unmodelled(e, t, netfilter.HeaderStore(header, rest), sees, present)
	if version, isFixed := ipVersions[phrase]; isFixed {
		// A bridge passes on what a router would refuse.
		isRouted := model.All{model.Is(model.Family, model.IPv4+version/6), model.Is(model.Hook, model.Input, model.Forward, model.Output)}
		o.condition.Fact = model.Any{model.Not{Expr: isRouted}, o.Is(version)}
	}
	return o
}

var ipVersions = map[string]uint64{"ip version": 4, "ip6 version": 6}

// same holds where two tests agree.
func same(a, b model.Expr) model.Expr {
	return model.Any{model.All{a, b}, model.All{model.Not{Expr: a}, model.Not{Expr: b}}}
}

// ofRoute returns something of the packet's route. The family before "nexthop" may be left out.
func (b *builder) ofRoute(e *expr, t *datatype, rest string, present model.Expr) operand {
	c := conditionFor(e, t, model.Store{}, model.Headers|model.Fields(model.Mark))
	if c.NeedsRoute = true; strings.HasSuffix(rest, "nexthop") {
		c.Meaning = "rt nexthop " + t.what
	}
	return measured(c, t, present)
}

// behindTags returns a part of a frame that has several VLAN tags. The kernel looks past the first alone, so none is a field.
func (b *builder) behindTags(e *expr, t *datatype) operand {
	c := conditionFor(e, t, netfilter.BytesStore, 0)
	c.Name += ",tags=" + strconv.Itoa(b.tags+1)
	c.Text += " (behind " + strconv.Itoa(b.tags) + " more VLAN tags)"
	return measured(c, t, model.Always)
}

// icmpParts tells which messages have a part. nft tests for them, unless the rule has.
var icmpParts = map[string][]uint64{
	"icmp id": {0, 8}, "icmp sequence": {0, 8}, "icmp gateway": {5}, "icmp mtu": {3},
	"icmpv6 id": {128, 129}, "icmpv6 sequence": {128, 129}, "icmpv6 parameter-problem": {4}, "icmpv6 mtu": {2}, "icmpv6 max-delay": {130},
	"icmpv6 taddr": {130, 131, 132, 135, 136, 137}, "icmpv6 daddr": {137},
}

func (b *builder) isOwnICMP(header string) bool {
	return transports[header] == model.Families[b.ipFamily()].ICMP
}

// modelled returns the property for a selector that the model, or iptables, knows too.
func (b *builder) modelled(header, rest string, t *datatype) (netfilter.Property, bool) {
	port, isPort := map[string]model.Field{"sport": model.SrcPort, "dport": model.DstPort}[rest]
	var p netfilter.Property
	switch phrase := strings.Replace(header, "route", "rt", 1) + " " + rest; {
	case shared[phrase].Name != "":
		p = shared[phrase]
	case isPort && header == "th" && !slices.Contains(model.PortProtocols, b.protocol):
		// Without a protocol, these are the first bytes of whatever follows the IP header.
		p = netfilter.Either(model.Is(model.Proto, model.PortProtocols...), netfilter.Field(port), netfilter.Header("th", rest, 16))
	case isPort:
		p = netfilter.Field(port)
	case rest == "type" && b.isOwnICMP(header):
		p, b.icmpTyped = netfilter.Field(model.ICMP).Shifted(8, 8), true
	case rest == "code" && b.isOwnICMP(header):
		p = netfilter.Field(model.ICMP).Shifted(0, 8)
		p.Name += "-code"
	case phrase == "meta l4proto":
		p = netfilter.Field(model.Proto).When(b.isIP())
	case phrase == "meta nfproto", phrase == "ct l3proto", strings.HasSuffix(phrase, " l3proto"):
		// A bridge or a device gives its own family for that of the packet.
		number := map[string]uint64{"ip": 2, "ip6": 10, "inet": 2 + 8*b.family, "arp": 3, "netdev": 5, "bridge": 7}[b.table.family]
		if p = netfilter.Constant(number, 8); header == "ct" {
			p = netfilter.Constant(2+8*b.ipFamily(), 8).When(model.And(b.isIP(), model.Tracked))
		}
		p.Name = "family"
	case phrase == "meta protocol", phrase == "vlan type":
		p = b.etherType()
	case phrase == "ether type":
		tag := netfilter.Either(fact("vlan:8021ad", "the VLAN tag", "is 8021q", "is 8021ad"), netfilter.Constant(0x88a8, 16), netfilter.Constant(0x8100, 16))
		untagged := b.etherType()
		if b.family == model.OtherFamily {
			untagged = untagged.Without(tagTypes...)
		}
		p = netfilter.Either(model.NegatedIf(true, b.tagged()), untagged, tag)
	case phrase == "meta random":
		p = b.meter(phrase).Draw("random", 1<<32, 0)
	case header == "exthdr" && transports[rest] != 0:
		p = presence(phrase, model.Is(model.Proto, transports[rest]))
	case header == "exthdr":
		p = presence(phrase, netfilter.Extension(rest))
	case phrase == "meta ipsec", phrase == "meta secpath", phrase == "rt ipsec":
		p = presence("ipsec", netfilter.IPsec(map[string]string{"meta": "in", "route": "out"}[header]))
	case phrase == "meta day":
		p = netfilter.Measure(&model.Condition{Name: "day", Text: "the day"}, t.width)
	default:
		return p, false
	}
	return p.When(b.hasHeader(header)), true
}

func hasPart(name string) *model.Condition {
	return fact("has:"+strings.ReplaceAll(name, " ", "-"), "the "+name, "is missing", "is present")
}

var tcpOptions = symbols("eol nop noop=1 maxseg mss=2 window sack-perm sack-permitted=4 sack sack0=5 sack1=5 sack2=5 sack3=5 timestamp=8 md5sig=19 mptcp=30 fastopen=34")

// optionalPart returns an option or a chunk: whether it is there, or one of its fields.
func (b *builder) optionalPart(e *expr, t *datatype, words []string) operand {
	// nft tests for no protocol here, so a part is "missing" from the packets of all others.
	part := hasPart(strings.Join(words[:3], " "))
	there := map[string]model.Expr{
		"ip":   model.And(b.hasHeader("ip"), part),
		"sctp": model.And(b.isIP(), netfilter.Transport(model.ProtoSCTP), part),
		"tcp":  model.And(b.isIP(), netfilter.TCPOption(tcpOptions[words[2]])),
	}[words[0]]
	if len(words) > 3 {
		return b.unmodelled(e, t, netfilter.HeaderStore(words[0], words[1]), 0, there)
	}
	p := presence(e.String(), there)
	if words[0] == "ip" {
		p = p.When(b.hasHeader("ip"))
	}
	return operand{Property: p, datatype: t}
}

// unmodelled returns the operand for a selector that is known by its words alone.
func (b *builder) unmodelled(e *expr, t *datatype, reads model.Store, sees model.FieldSet, present model.Expr) operand {
	return measured(conditionFor(e, t, reads, sees), t, present)
}

func conditionFor(e *expr, t *datatype, reads model.Store, sees model.FieldSet) *model.Condition {
	words := strings.Fields(e.String())
	c := &model.Condition{
		Name: model.Name(words[0], model.Argument{Key: strings.Join(words[1:], "-")}), Text: e.String(),
		Reads: reads, Sees: sees, Spell: t.spell,
	}
	if t == datatypes["hour"] {
		c.Values = model.Span(0, 24*60*60-1)
	}
	return c
}

func measured(c *model.Condition, t *datatype, present model.Expr) operand {
	if t == datatypes["text"] {
		return named(c, present)
	}
	return operand{Property: netfilter.Measure(c, t.width).When(present), datatype: t, condition: c}
}

func named(c *model.Condition, present model.Expr) operand {
	return operand{Property: netfilter.Property{Name: c.Name, Present: present, Sees: c.Sees}, datatype: datatypes["text"], byName: c}
}

func (b *builder) connection(e *expr, t *datatype, words []string) operand {
	direction, key := "both", words[len(words)-1]
	if len(words) > 1 {
		direction = words[0]
	}
	var p netfilter.Property
	switch family := slices.IndexFunc(ipNames[:], func(name string) bool { return t == datatypes[name] }); key {
	case "saddr", "daddr":
		f := map[string]model.Field{"saddr": model.Families[family].Src, "daddr": model.Families[family].Dst}[key]
		p = netfilter.Tuple(direction == "reply", f).When(b.isFamily(uint64(family)))
	case "proto-src", "proto-dst":
		p = netfilter.Tuple(direction == "reply", map[string]model.Field{"proto-src": model.SrcPort, "proto-dst": model.DstPort}[key])
	case "protocol":
		p = netfilter.ConnProtocol.When(b.isIP())
	case "bytes", "packets", "avgpkt":
		p = netfilter.Traffic(direction, key)
	case "helper":
		return named(netfilter.Helper, netfilter.HasHelper)
	case "label":
		return named(netfilter.Label, model.Tracked)
	default:
		return b.unmodelled(e, t, netfilter.ConnectionStore, 0, model.Tracked)
	}
	return operand{Property: p, datatype: t}
}
