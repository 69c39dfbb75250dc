package netfilter

import (
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

func cutKind(name string) (kind, arguments string, found bool) { return strings.Cut(name, ":") }

func quantity(name, text string, width int, reads model.Store, sees model.FieldSet) Property {
	return Measure(&model.Condition{Name: name, Text: text, Reads: reads, Sees: sees}, width)
}

func fact(name, subject, no, yes string) *model.Condition {
	return &model.Condition{Name: name, Text: subject, Phrases: [2]string{no, yes}}
}

func ordinarily(answers []model.Range, c *model.Condition) *model.Condition {
	c.Ordinary = answers
	return c
}

func afterRouting(c *model.Condition) *model.Condition {
	c.NeedsRoute = true
	return c
}

// Properties that both languages test.
var (
	Length     = quantity("length", "the packet's length", 32, model.Store{}, 0)
	DSCP       = quantity("dscp", "the DSCP", 6, DSCPStore, 0)
	ECN        = quantity("ecn", "the ECN code", 2, ECNStore, 0)
	PacketType = Measure(&model.Condition{Name: "pkttype", Text: "the frame's type", Reads: StoreOf("pkttype"), Ordinary: []model.Range{model.Span(0, 0)}}, 8)
	CPU        = quantity("cpu", "the CPU", 32, model.Store{}, 0)
	Realm      = Measure(&model.Condition{Name: "realm", Text: "the routing realm", Sees: model.Destinations, NeedsRoute: true}, 32)
	CGroup     = quantity("cgroup", "the socket's class id", 32, model.Store{}, 0).
			When(afterRouting(fact("has-socket", "the packet", "has no socket", "has a socket")))
	User      = quantity("skuid", "the socket's user", 32, model.Store{}, 0).When(HasOwner)
	Group     = quantity("skgid", "the socket's group", 32, model.Store{}, 0).When(HasOwner)
	InGroup   = quantity("iifgroup", "the input interface's group", 32, model.Store{}, 0).When(HasInterface(model.InInterface))
	OutGroup  = quantity("oifgroup", "the output interface's group", 32, model.Store{}, 0).When(HasInterface(model.OutInterface))
	MSS       = quantity("mss", "the TCP MSS", 16, DSCPStore, 0).When(TCPOption(2))
	SourceMAC = Property{Name: "mac", Width: 48, Present: OverEthernet, Sees: model.Fields(model.MAC), source: field(model.MAC)}

	HasOwner     = ordinarily(model.Yes, afterRouting(fact("has-owner", "the packet", "belongs to no process", "belongs to a process")))
	OverEthernet = model.Not{Expr: model.Is(model.MAC, model.NoMAC)}
)

// DestinationMAC returns the address that a frame was sent to.
func DestinationMAC() Property {
	c := &model.Condition{Name: "ether:daddr", Text: "the destination MAC", Spell: names.SpellMAC, Reads: HeaderStore("ether", "daddr")}
	return Measure(c, 48).When(OverEthernet)
}

// HasInterface holds where the packet has an interface of the given kind.
func HasInterface(f model.Field) model.Expr {
	return model.Not{Expr: model.Within(f, model.InterfaceNamed(""))}
}

// Transport holds for the packets that begin with the header of a protocol.
func Transport(protocol uint64) model.Expr {
	return model.All{model.Is(model.Proto, protocol), model.Unfragmented}
}

// TCPOption holds for the TCP packets that have an option.
func TCPOption(kind uint64) model.Expr {
	number := strconv.FormatUint(kind, 10)
	c := fact("tcp-option:"+number, "the TCP option "+number, "is missing", "is present")
	c.Reads = TransportStore
	return model.And(Transport(model.ProtoTCP), c)
}

// Extension holds for the IPv6 packets that have an extension header, named as in nftables.
func Extension(name string) model.Expr {
	return model.All{model.Is(model.Extended, 1), fact("exthdr:"+name, "the IPv6 "+name+" header", "is missing", "is present")}
}

// Header returns a part of a header that the model has no field for. The header and the part are named as in nftables.
func Header(header, part string, width int) Property {
	var sees model.FieldSet
	if part == "checksum" {
		sees = model.Headers
	}
	return quantity(model.Name(header, model.Argument{Key: part}), header+" "+part, width, HeaderStore(header, part), sees)
}

// IPsec holds for the packets that came in, or will go out, through IPsec. The direction is "in" or "out".
func IPsec(direction string) *model.Condition {
	if direction == "in" {
		return ordinarily(model.No, fact("ipsec:in", "the packet", "did not come through IPsec", "came through IPsec"))
	}
	c := fact("ipsec:out", "the packet", "will not go through IPsec", "will go through IPsec")
	c.Sees = model.Headers | model.Fields(model.Mark)
	return ordinarily(model.No, afterRouting(c))
}

// lookup returns a question to the routing table. The selectors are named and ordered as in nftables' fib expression.
func lookup(kind, text string, selectors []string) *model.Condition {
	c := &model.Condition{Name: kind + ":" + strings.Join(selectors, "."), Text: text + " (" + strings.Join(selectors, " . ") + ")"}
	for _, selector := range selectors {
		c.Sees |= map[string]model.FieldSet{"saddr": model.Sources, "daddr": model.Destinations, "mark": model.Fields(model.Mark)}[selector]
	}
	return c
}

// AddressType returns the type that the routing table gives an address, such as local or broadcast.
func AddressType(selectors ...string) Property {
	const unicast, local = 1, 2
	return Measure(ordinarily([]model.Range{model.Span(unicast, local)}, lookup("addrtype", "the address type", selectors)), 32)
}

// AddressTypeSelectors returns what [AddressType] was given, if a condition is one that it has made.
func AddressTypeSelectors(c *model.Condition) (selectors []string, found bool) {
	list, found := strings.CutPrefix(c.Name, "addrtype:")
	return strings.Split(list, "."), found
}

// Route holds if the routing table has a route for the packet.
func Route(selectors ...string) *model.Condition {
	c := lookup("route", "a route", selectors)
	c.Sees, c.Phrases = c.Sees|model.Sources|model.Destinations, [2]string{"is missing", "exists"}
	return ordinarily(model.Yes, c)
}

// IsReversePath reports whether a condition asks for a route back to the source by the interface that the packet came in by.
func IsReversePath(c *model.Condition) bool {
	return c.Name == Route("saddr", "iif").Name || c.Name == Route("saddr", "mark", "iif").Name
}

var confirmed = model.Is(model.State, model.Established, model.Related)

// Properties of the connection. Only tracked packets have them.
var (
	ConnMark = Field(model.ConnMark).When(model.Tracked)
	// A new packet goes in the original direction.
	Direction = Either(confirmed, quantity("ctdir", "the direction", 8, model.Store{}, 0), Constant(0, 8)).When(model.Tracked)
	// Only a related packet, such as an ICMP error, can have a different protocol from its connection.
	ConnProtocol = Either(model.Is(model.State, model.Related),
		quantity("ctproto", "the connection's protocol", 8, model.Store{}, 0), Field(model.Proto)).When(model.Tracked)
	Expiration = quantity("ctexpire", "the time left to the connection, in ms,", 32, statusStore, 0).When(model.Tracked)
	Status     = status()
	HasHelper  = model.All{model.Tracked, fact("has-helper", "the connection", "was expected by no helper", "was expected by a helper")}
)

// IsJustListed reports whether a question looks a packet up in a list that it has just been added to, without counting its hits.
func IsJustListed(q model.Question) bool {
	return strings.HasPrefix(q.Name, "recent:") && q.Limit == nil && len(q.After) > 0 && !strings.Contains(q.After[len(q.After)-1].Name, "remove")
}

// IsStatus reports whether a condition is a bit of Status.
func IsStatus(c *model.Condition) bool { return strings.HasPrefix(c.Name, "ctstatus:") }

// StatusNames names the bits of Status, lowest first.
var StatusNames = []string{"expected", "seen-reply", "assured", "confirmed", "snat", "dnat", "seq-adjust", "snat-done", "dnat-done",
	"dying", "fixed-timeout", "template", "nat-clash", "helper", "offload", "hw-offload"}

func status() Property {
	var all flags
	for _, name := range StatusNames {
		bit := fact("ctstatus:"+name, "the connection", "is not "+name, "is "+name)
		bit.Reads = statusStore
		if strings.HasSuffix(name, "nat-done") {
			bit.Sees = model.Fields(model.Bound)
		}
		all = append(all, bit)
	}
	all[4], all[5] = model.Is(model.SNATed, 1), model.Is(model.DNATed, 1)
	return Property{Name: "ctstatus", Width: len(all), Present: model.Tracked, Sees: model.Fields(model.SNATed, model.DNATed), source: all}
}

// Tuple returns an address or a port of the connection, given the packet's own field for it.
func Tuple(reply bool, f model.Field) Property {
	if !reply {
		return Field(map[model.Field]model.Field{
			model.Src4: model.OrigSrc4, model.Src6: model.OrigSrc6, model.Dst4: model.OrigDst4, model.Dst6: model.OrigDst6,
			model.SrcPort: model.OrigSrcPort, model.DstPort: model.OrigDstPort,
		}[f]).When(model.Tracked)
	}
	c := &model.Condition{Name: "ctreply:" + f.Word(), Text: "the reply's " + f.Name(), Sees: model.Headers}
	if f.IsAddress() {
		c.Spell = f.Spell
	}
	return Measure(c, f.Width()).When(model.Tracked)
}

// Traffic returns the packets, bytes or avgpkt of the connection, in the direction original, reply or both.
func Traffic(direction, unit string) Property {
	return quantity("cttraffic:"+direction+"-"+unit, "the connection's count of "+unit+" ("+direction+")", 64, model.Store{}, 0).When(model.Tracked)
}

// A test for a particular helper or label is a [Variant] of these conditions.
var (
	Helper = &model.Condition{Name: "helper", Text: "the helper"}
	Label  = &model.Condition{
		Name: "ctlabel", Text: "the connection label", Reads: LabelStore, Phrases: [2]string{"is not set", "is set"},
	}
)
