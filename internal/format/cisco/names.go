package cisco

import (
	"maps"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// Cisco's names are not those of /etc/services: "kerberos" is 750, "radius" is 1645, and "echo" is a request.

func table(pairs string) map[string]uint64 {
	values := map[string]uint64{}
	for pair := range strings.FieldsSeq(pairs) {
		name, number, _ := strings.Cut(pair, "=")
		values[name], _ = strconv.ParseUint(number, 10, 64)
	}
	return values
}

var protocols = table(`ip=0 hbh=0 icmp=1 igmp=2 ipinip=4 tcp=6 igrp=9 udp=17 ipv6=41 rsvp=46 gre=47 pptp=47 esp=50 ipsec=50 ah=51 ahp=51
	icmp6=58 icmpv6=58 nd=77 eigrp=88 ospf=89 nos=94 pim=103 pcp=108 snp=109 vrrp=112 sctp=132`)

var ports = table(`aol=5190 bfd=3784 bfd-echo=3785 bgp=179 biff=512 bootpc=68 bootps=67 chargen=19 cifs=3020 citrix-ica=1494 cmd=514 ctiqbe=2748
	daytime=13 discard=9 dnsix=195 domain=53 drip=3949 echo=7 exec=512 finger=79 ftp=21 ftp-data=20 gopher=70 h323=1720 hostname=101 http=80 https=443
	ident=113 imap4=143 irc=194 isakmp=500 kerberos=750 klogin=543 kshell=544 ldap=389 ldaps=636 ldp=646 login=513 lotusnotes=1352 lpd=515
	microsoft-ds=445 mobile-ip=434 msrpc=135 nameserver=42 netbios-dgm=138 netbios-ns=137 netbios-ss=139 netbios-ssn=139 nfs=2049 nntp=119
	non500-isakmp=4500 ntp=123 onep-plain=15001 onep-tls=15002 pcanywhere-data=5631 pcanywhere-status=5632 pim-auto-rp=496 pop2=109 pop3=110 pptp=1723
	radius=1645 radius-acct=1646 rip=520 ripv6=521 rsh=514 rtsp=554 secureid-udp=5510 sip=5060 smtp=25 snmp=161 snmptrap=162 sqlnet=1521 ssh=22
	sunrpc=111 syslog=514 tacacs=49 tacacs-ds=65 talk=517 telnet=23 tftp=69 time=37 uucp=540 vxlan=4789 who=513 whois=43 www=80 xdmcp=177`)

// eosPorts has the names of Arista's EOS, which gives some the numbers that are usual today.
var eosPorts = func() map[string]uint64 {
	own := maps.Clone(ports)
	maps.Copy(own, table("kerberos=88 radius=1812 radius-acct=1813"))
	return own
}()

func (c *config) portNames() map[string]uint64 {
	if c.eos {
		return eosPorts
	}
	return ports
}

// messages has each family's ICMP types, and types with a code.
var messages = [...]map[string]model.Range{
	model.IPv4: messagesOf(`echo-reply=0 unreachable=3 net-unreachable=3/0 host-unreachable=3/1 protocol-unreachable=3/2 port-unreachable=3/3
		packet-too-big=3/4 source-route-failed=3/5 network-unknown=3/6 host-unknown=3/7 host-isolated=3/8 dod-net-prohibited=3/9 dod-host-prohibited=3/10
		net-tos-unreachable=3/11 host-tos-unreachable=3/12 administratively-prohibited=3/13 host-precedence-unreachable=3/14 precedence-unreachable=3/15
		source-quench=4 redirect=5 net-redirect=5/0 host-redirect=5/1 net-tos-redirect=5/2 host-tos-redirect=5/3 alternate-address=6 echo=8
		router-advertisement=9 router-solicitation=10 time-exceeded=11 ttl-exceeded=11/0 reassembly-timeout=11/1 parameter-problem=12
		general-parameter-problem=12/0 option-missing=12/1 no-room-for-option=12/2 timestamp-request=13 timestamp-reply=14 information-request=15
		information-reply=16 mask-request=17 mask-reply=18 traceroute=30 conversion-error=31 mobile-redirect=32`),
	model.IPv6: messagesOf(`unreachable=1 no-route=1/0 no-admin=1/1 beyond-scope=1/2 destination-unreachable=1/3 port-unreachable=1/4 source-policy=1/5
		reject-route=1/6 packet-too-big=2 time-exceeded=3 hop-limit=3/0 reassembly-timeout=3/1 parameter-problem=4 header=4/0 next-header=4/1
		parameter-option=4/2 echo-request=128 echo=128 echo-reply=129 mld-query=130 membership-query=130 mld-report=131 membership-report=131
		mld-reduction=132 membership-reduction=132 router-solicitation=133 router-advertisement=134 nd-ns=135 neighbor-solicitation=135 nd-na=136
		neighbor-advertisement=136 redirect=137 neighbor-redirect=137 router-renumbering=138 renum-command=138/0 renum-result=138/1
		renum-seq-number=138/255 mldv2=143 dhaad-request=144 dhaad-reply=145 mpd-solicitation=146 mpd-advertisement=147`),
}

func messagesOf(pairs string) map[string]model.Range {
	values := map[string]model.Range{}
	for pair := range strings.FieldsSeq(pairs) {
		name, numbers, _ := strings.Cut(pair, "=")
		first, second, hasCode := strings.Cut(numbers, "/")
		icmpType, _ := strconv.ParseUint(first, 10, 8)
		code, _ := strconv.ParseUint(second, 10, 8)
		if values[name] = names.ICMPType(icmpType); hasCode {
			values[name] = model.Span(icmpType<<8|code, icmpType<<8|code)
		}
	}
	return values
}

var (
	precedences    = []string{"routine", "priority", "immediate", "flash", "flash-override", "critical", "internet", "network"}
	servicesOfType = map[string]uint64{"normal": 0, "min-monetary-cost": 1, "max-reliability": 2, "max-throughput": 4, "min-delay": 8}
	logLevels      = []string{"emergencies", "alerts", "critical", "errors", "warnings", "notifications", "informational", "debugging"}
)
