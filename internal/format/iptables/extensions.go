package iptables

import (
	"maps"
	"slices"
	"strings"
)

// A spec lists the options of a match, of a target or of iptables itself.
type spec struct {
	options []*optionSpec
	byName  map[string]*optionSpec
	names   []string // those in byName, in order
	traits  trait
}

type optionSpec struct {
	name       string // the one to use of its aliases
	arguments  int
	optional   int // further arguments, which may be left out
	invertible bool
	usual      string // the value that is the same as leaving the option out
}

type trait uint

const (
	// complement: with one invertible option, "!" gives exactly the other packets. That is
	// not so for a match that fails either way on a packet without its header or connection.
	complement   trait = 1 << iota
	metered            // has state of its own
	ordered            // the order of the options matters, and they may repeat
	needsOption        // means nothing without options
	onBytes            // looks at, or changes, parts of the packet that are no fields
	readsHeaders       // looks at addresses or ports
	notInFilter        // a target that the kernel refuses in the filter table
	terminal           // a target that always ends the packet's way through the table
	mayContinue        // a target that ends it for some packets only
)

// define builds a spec from words of the form [!]name[|alias...][=][=][?][usual value].
// "!" allows negation, each "=" stands for an argument and "?" for an optional one.
func define(traits trait, options string) *spec {
	s := &spec{byName: map[string]*optionSpec{}, traits: traits}
	for definition := range strings.FieldsSeq(options) {
		o := &optionSpec{arguments: strings.Count(definition, "="), optional: strings.Count(definition, "?")}
		definition, o.invertible = strings.CutPrefix(definition, "!")
		if i := strings.IndexAny(definition, "=?"); i >= 0 {
			definition, o.usual = definition[:i], strings.TrimLeft(definition[i:], "=?")
		}
		aliases := strings.Split(definition, "|")
		o.name = aliases[0]
		s.options = append(s.options, o)
		for _, alias := range aliases {
			s.byName[alias] = o
		}
	}
	s.names = slices.Sorted(maps.Keys(s.byName))
	return s
}

func (s *spec) has(t trait) bool { return s != nil && s.traits&t != 0 }

var coreSpec = define(0, `
	append= insert=? delete=? replace== check= policy== new-chain= flush? delete-chain? rename-chain== zero??
	!source|src= !destination|dst= !in-interface= !out-interface= !protocol= !fragment|fragments
	match= jump= goto= set-counters=? ipv4 ipv6 table= verbose`)

var shortOptions = [256]string{
	'A': "append", 'I': "insert", 'D': "delete", 'R': "replace", 'C': "check", 'P': "policy", 'N': "new-chain",
	'F': "flush", 'X': "delete-chain", 'E': "rename-chain", 'Z': "zero",
	's': "source", 'd': "destination", 'i': "in-interface", 'o': "out-interface", 'p': "protocol", 'f': "fragment",
	'm': "match", 'j': "jump", 'g': "goto", 'c': "set-counters", '4': "ipv4", '6': "ipv6", 't': "table", 'v': "verbose",
}

const portOptions = "!sport|source-port= !dport|destination-port= "

// matchSpecs follows iptables-extensions(8). A match that is not here is still read, as a
// condition, but its options cannot be abbreviated and its defaults are not known.
var matchSpecs = map[string]*spec{
	"addrtype":  define(complement|needsOption|readsHeaders, "!src-type= !dst-type= limit-iface-in limit-iface-out"),
	"ah":        define(0, "!ahspi= !ahlen= ahres"),
	"bpf":       define(needsOption|onBytes, "bytecode= object-pinned="),
	"cgroup":    define(needsOption, "!path= !cgroup="),
	"cluster":   define(needsOption|readsHeaders, "cluster-total-nodes= !cluster-local-node= !cluster-local-nodemask= cluster-hash-seed="),
	"comment":   define(needsOption, "comment="),
	"connbytes": define(needsOption, "!connbytes= connbytes-dir= connbytes-mode="),
	"connlabel": define(needsOption, "!label= set"),
	"connlimit": define(complement|metered|needsOption|readsHeaders, "!connlimit-upto= !connlimit-above= connlimit-mask= connlimit-saddr connlimit-daddr"),
	"connmark":  define(needsOption, "!mark="),
	"conntrack": define(needsOption, `!ctstate= !ctproto= !ctorigsrc= !ctorigdst= !ctreplsrc= !ctrepldst=
		!ctorigsrcport= !ctorigdstport= !ctreplsrcport= !ctrepldstport= !ctstatus= !ctexpire= ctdir=`),
	"cpu":      define(complement|needsOption, "!cpu="),
	"dccp":     define(0, portOptions+"!dccp-types= !dccp-option="),
	"devgroup": define(needsOption, "!src-group= !dst-group="),
	"dscp":     define(complement|needsOption|onBytes, "!dscp= !dscp-class="),
	"dst":      define(0, "!dst-len= dst-opts= dst-not-strict"),
	"ecn":      define(needsOption|onBytes, "!ecn-tcp-cwr !ecn-tcp-ece !ecn-ip-ect="),
	"esp":      define(0, "!espspi="),
	"eui64":    define(readsHeaders, ""),
	"frag":     define(0, "!fragid= !fraglen= fragres fragfirst fragmore fraglast"),
	"hashlimit": define(complement|metered|needsOption|readsHeaders, `!hashlimit-upto|hashlimit= !hashlimit-above= hashlimit-burst=
		hashlimit-mode= hashlimit-srcmask= hashlimit-dstmask= hashlimit-name= hashlimit-htable-size= hashlimit-htable-max=
		hashlimit-htable-expire= hashlimit-htable-gcinterval=1000 hashlimit-rate-match hashlimit-rate-interval=`),
	"hbh":        define(0, "!hbh-len= hbh-opts= hbh-not-strict"),
	"helper":     define(complement|needsOption, "!helper="),
	"hl":         define(needsOption, "!hl-eq|hl= hl-lt= hl-gt="),
	"icmp":       define(needsOption, "!icmp-type="),
	"icmp6":      define(needsOption, "!icmpv6-type="),
	"ipcomp":     define(0, "!ipcompspi= compres"),
	"iprange":    define(needsOption|readsHeaders, "!src-range= !dst-range="),
	"ipv6header": define(0, "!header= soft"),
	"ipvs":       define(needsOption|readsHeaders, "!ipvs !vproto= !vaddr= !vport= vdir= !vmethod= !vportctl="),
	"length":     define(complement|needsOption|onBytes, "!length="),
	"limit":      define(metered, "limit= limit-burst=5"),
	"mac":        define(needsOption, "!mac-source="),
	"mark":       define(complement|needsOption, "!mark="),
	"mh":         define(0, "!mh-type="),
	"multiport":  define(needsOption, "!sports|source-ports= !dports|destination-ports= !ports="),
	"nfacct":     define(metered|needsOption, "nfacct-name="),
	"osf":        define(needsOption|onBytes, "!genre= ttl= log="),
	"owner":      define(needsOption, "!uid-owner= !gid-owner= !socket-exists suppl-groups"),
	"physdev":    define(needsOption, "!physdev-in= !physdev-out= !physdev-is-in !physdev-is-out !physdev-is-bridged"),
	"pkttype":    define(complement|needsOption, "!pkt-type="),
	"policy":     define(ordered|needsOption|readsHeaders, "dir= pol= strict !reqid= !spi= !proto= !mode= !tunnel-src= !tunnel-dst= next"),
	"quota":      define(complement|metered|needsOption, "!quota="),
	"rateest": define(ordered|needsOption, `rateest1|rateest= rateest2= rateest-delta !rateest-lt !rateest-gt !rateest-eq
		rateest-bps? rateest-pps? rateest-bps1? rateest-pps1? rateest-bps2? rateest-pps2?`),
	"realm":     define(needsOption|readsHeaders, "!realm="),
	"recent":    define(needsOption, "!set !rcheck !update !remove name= seconds= hitcount=0 reap rttl rsource rdest mask="),
	"rpfilter":  define(0, "loose validmark accept-local invert"),
	"rt":        define(0, "!rt-type= !rt-segsleft= !rt-len= rt-0-res rt-0-addrs= rt-0-not-strict"),
	"sctp":      define(0, portOptions+"!chunk-types=="),
	"set":       define(complement|needsOption, "!match-set|set== return-nomatch !update-counters !update-subcounters !packets-eq= packets-lt= packets-gt= !bytes-eq= bytes-lt= bytes-gt="),
	"socket":    define(readsHeaders, "transparent nowildcard restore-skmark"),
	"state":     define(needsOption, "!state="),
	"statistic": define(complement|metered|needsOption, "mode= !probability= !every= packet=0"),
	"string":    define(complement|needsOption|onBytes|readsHeaders, "!string= !hex-string= algo= from=0 to=65535 icase"),
	"tcp":       define(onBytes, portOptions+"!syn !tcp-flags== !tcp-option="),
	"tcpmss":    define(complement|needsOption|onBytes, "!mss="),
	"time":      define(0, "datestart= datestop= timestart= timestop= !monthdays= !weekdays= contiguous kerneltz|localtz utc"),
	"tos":       define(complement|needsOption|onBytes, "!tos="),
	"ttl":       define(needsOption, "!ttl-eq|ttl= ttl-lt= ttl-gt="),
	"u32":       define(needsOption|onBytes, "!u32="),
	"udp":       define(0, portOptions),
	anyPorts:    define(0, portOptions),
}

// meteredAddons are the matches from outside iptables that keep state of their own.
var meteredAddons = strings.Fields("fuzzy nth psd quota2 random pknock lscan")

const natOptions = " random random-fully persistent"

// targetSpecs follows iptables-extensions(8). A target without the trait
// terminal or mayContinue lets every packet go on to the next rule.
var targetSpecs = map[string]*spec{
	"AUDIT":     define(0, "type="),
	"CHECKSUM":  define(notInFilter, "checksum-fill"),
	"CLASSIFY":  define(0, "set-class="),
	"CLUSTERIP": define(mayContinue, "new hashmode= clustermac= total-nodes= local-node= hash-init="),
	"CONNMARK": define(needsOption, `set-xmark= set-mark= and-mark= or-mark= xor-mark= save-mark restore-mark
		left-shift-mark= right-shift-mark= mask=0xffffffff nfmask=0xffffffff ctmask=0xffffffff`),
	"CONNSECMARK": define(notInFilter, "save restore"),
	"CT":          define(notInFilter, "notrack helper= ctevents= expevents= zone= zone-orig= zone-reply= timeout="),
	"DNAT":        define(notInFilter|needsOption, "to-destination="+natOptions),
	"DNPT":        define(notInFilter, "src-pfx= dst-pfx="),
	"DSCP":        define(notInFilter|needsOption|onBytes, "set-dscp= set-dscp-class="),
	"ECN":         define(notInFilter|onBytes, "ecn-tcp-remove ecn-tcp-cwr= ecn-tcp-ece= ecn-ip-ect="),
	"HL":          define(notInFilter|needsOption, "hl-set= hl-dec= hl-inc="),
	"HMARK": define(0, `hmark-tuple= hmark-mod= hmark-offset= hmark-rnd= hmark-src-prefix= hmark-dst-prefix=
		hmark-sport-mask= hmark-dport-mask= hmark-spi-mask= hmark-proto-mask= hmark-sport= hmark-dport= hmark-spi=`),
	"IDLETIMER":   define(0, "timeout= label= alarm"),
	"LED":         define(0, "led-trigger-id= led-delay= led-always-blink"),
	"LOG":         define(0, "log-level=4 log-prefix= log-tcp-sequence log-tcp-options log-ip-options log-uid log-macdecode"),
	"MARK":        define(needsOption, "set-xmark= set-mark= and-mark= or-mark= xor-mark="),
	"MASQUERADE":  define(notInFilter, "to-ports="+natOptions),
	"NETMAP":      define(notInFilter|needsOption, "to="),
	"NFLOG":       define(0, "nflog-group=0 nflog-prefix= nflog-range= nflog-size= nflog-threshold="),
	"NFQUEUE":     define(terminal, "queue-num=0 queue-balance= queue-bypass queue-cpu-fanout"),
	"NOTRACK":     define(notInFilter, ""),
	"RATEEST":     define(0, "rateest-name= rateest-interval= rateest-ewmalog="),
	"REDIRECT":    define(notInFilter, "to-ports="+natOptions),
	"REJECT":      define(terminal, "reject-with="),
	"SECMARK":     define(notInFilter, "selctx="),
	"SET":         define(needsOption, "add-set== del-set== map-set== map-mark map-prio map-queue timeout= exist"),
	"SNAT":        define(notInFilter|needsOption, "to-source="+natOptions),
	"SNPT":        define(notInFilter, "src-pfx= dst-pfx="),
	"SYNPROXY":    define(mayContinue, "mss= wscale= sack-perm timestamps ecn"),
	"TCPMSS":      define(needsOption|onBytes, "set-mss= clamp-mss-to-pmtu"),
	"TCPOPTSTRIP": define(notInFilter|onBytes, "strip-options="),
	"TEE":         define(0, "gateway= oif="),
	"TOS":         define(notInFilter|needsOption|onBytes, "set-tos= and-tos= or-tos= xor-tos="),
	"TPROXY":      define(notInFilter|terminal, "on-port= on-ip= tproxy-mark="),
	"TRACE":       define(0, ""),
	"TTL":         define(notInFilter|needsOption, "ttl-set= ttl-dec= ttl-inc="),
	"ULOG":        define(0, "ulog-nlgroup=1 ulog-prefix= ulog-cprange=0 ulog-qthreshold=1"),
}

// Targets from outside iptables. Knowing their names tells them from a jump to a missing chain.
var (
	terminalAddons = strings.Fields("TARPIT DELUDE CHAOS ECHO MIRROR STEAL SYSRQ")
	otherAddons    = strings.Fields(`ACCOUNT DHCPMAC DNETMAP FLOWOFFLOAD FULLCONENAT IMQ IPMARK LOGMARK NETFLOW
		NDPI PROTO RATELIMIT RAWDNAT RAWSNAT ROUTE RTPENGINE SAME TRIGGER XOR`)
)
