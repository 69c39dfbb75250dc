package cisco_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 500) }

// device makes a file of lines with ";" between. Entries that start it go into a list, and "ASA" stands for the header of one.
func device(lines string) string {
	if first, _, _ := strings.Cut(lines, " "); slices.Contains([]string{"permit", "deny", "10", "20"}, strings.ToLower(first)) {
		lines = "ip access-list extended a; " + lines
	}
	return strings.NewReplacer(";", "\n", "ASA", "ASA Version 9.12", "NX", "ip access-list a", "ACE", "access-list a extended").Replace(lines) + "\n"
}

func TestCiscoSpellingsThatMeanTheSame(t *testing.T) {
	for _, c := range [][2]string{
		{"permit tcp host 192.0.2.1 any eq www", "NX; 10 permit 6 192.0.2.1/32 0.0.0.0 255.255.255.255 range 80 80 ! the web"},
		{"permit udp any any neq 53", "permit udp any any lt domain; permit udp any any gt 53"},
		{"permit tcp any eq 1 2 any neq 3 4", "deny tcp any any range 3 4; permit tcp any range 1 2 any"},
		{"permit ip 192.0.2.77 0.0.0.255 any", "PERMIT IP 192.0.2.0 0.0.0.127 ANY; per ip 192.0.2.128 0.0.0.127 any"},
		{"permit ip 192.0.2.1 0.0.0.6 any", "permit ip host 192.0.2.1 any; permit ip host 192.0.2.3 any; permit ip host 192.0.2.5 any; permit ip host 192.0.2.7 any"},
		{"permit tcp any any established", "permit tcp any any ack rst"},
		{"permit tcp any any established", "deny tcp any any match-all -ack -rst; permit tcp any any match-any +rst +ack"},
		{"NX; permit tcp any any syn ack", "permit tcp any any match-all +syn +ack"},
		{"NX; permit tcp any any syn tcp-flags-mask 45", "permit tcp any any match-all +syn -ack"},
		{"permit icmp any any echo; permit icmp any any packet-too-big", "permit icmp any any 8; permit 1 any any 3 4"},
		{"permit ip any any precedence critical", "permit ip any any dscp cs5; permit ip any any dscp 41; permit ip any any dscp 42; permit ip any any dscp 43; " +
			"permit ip any any dscp 44; permit ip any any dscp 45; permit ip any any dscp ef; permit ip any any dscp 47"},
		{"permit ip any any ttl gt 253", "permit ip any any ttl range 254 255"},
		{"20 deny ip any any; 10 permit udp any any", "permit udp any any"},
		{"permit tcp any any; permit udp any any; deny ip any any; no 10; 5 permit gre any any; no deny ip 0.0.0.0 255.255.255.255 any; permit esp any any", "permit udp any any; permit 47 any any; permit 50 any any"},
		{"permit tcp any any; deny udp any any;ip access-list resequence a 100 1;ip access-list extended a; no 100; 50 permit udp any any", "permit udp any any"},
		{"permit ip any any;no ip access-list extended a;ip access-list extended a;permit udp any any;exit", "permit udp any any"},
		{"access-list 1 permit 192.0.2.1;access-list 1 remark x;access-list 1 deny any", "ip access-list standard 1; permit host 192.0.2.1"},
		{"access-list 101 permit tcp any any;access-list 101 permit udp any any;no access-list 101 permit udp any any;access-list 101 permit gre any any", "access-list 101 permit gre any any"},
		{"ip access-list extended a; remark nothing yet", "permit ip any any"},
		{"banner motd ^C;ip access-list extended a; permit ip any any;^C;banner exec #one line#;ip access-list extended a; deny ip any any", "deny ip any any"},
		{"R1(config)#ip access-list extended a;R1(config-ext-nacl)#permit udp any any", "permit udp any any"},
		{"ipv6 access-list a; permit icmp 2001:db8::/32 any echo-request sequence 20; sequence 10 deny ipv6 host 2001:db8::1 any; deny ipv6 any any",
			"ipv6 access-list a; deny ipv6 2001:db8::1/128 any; permit 58 2001:db8::/32 any 128; deny ipv6 any any"},
		{"object-group network n; host 192.0.2.1; group-object m;object-group network m; range 192.0.2.2 192.0.2.3; 198.51.100.0 255.255.255.0;" +
			"object-group service s; tcp 80; tcp-udp source gt 1023 eq domain; icmp echo; gre;ip access-list extended a; permit object-group s object-group n any",
			"object-group network o; range 192.0.2.1 192.0.2.3; 198.51.100.0/24;ip access-list extended a; permit tcp object-group o any eq 80; permit tcp object-group o gt 1023 any eq 53;" +
				" permit udp object-group o gt 1023 any eq 53; permit icmp object-group o any 8; permit 47 object-group o any"},
		{"object-group ip address n; 10 192.0.2.0 0.0.0.255; 20 host 198.51.100.1; no 20;object-group ip port p; 10 eq 22; 20 range 80 81;NX; permit tcp addrgroup n any portgroup p",
			"permit tcp 192.0.2.0 0.0.0.255 any eq 22 80 81"},
		{"ASA;name 192.0.2.9 web;object network o; subnet 198.51.100.0 255.255.255.0;object-group network n; network-object host web; network-object object o;" +
			"object-group service p tcp; port-object eq https;icmp permit any inside;ACE permit tcp any4 object-group p object-group n object-group p",
			"ASA;icmp permit any inside;ACE permit tcp any eq 443 host 192.0.2.9 eq 443;ACE permit tcp any eq 443 198.51.100.0 255.255.255.0 eq 443"},
		{"ASA;object service o; service udp destination eq radius;object-group service s; service-object object o; service-object icmp6 echo;ACE permit object-group s any any",
			"ASA;ACE permit udp any4 any4 eq 1645;ACE permit udp any6 ::/0 eq 1645;ACE permit 58 any6 any6 128"},
		{"ASA;object-group protocol p; protocol-object tcp; protocol-object udp;object-group icmp-type i; icmp-object echo;ACE permit object-group p any any eq 7;ACE permit icmp any any object-group i",
			"ASA;ACE permit tcp any any eq echo;ACE permit udp any any eq echo;ACE permit icmp any4 any4 echo"},
		{"ASA;access-list a remark x;ACE permit ip any any;access-list a line 2 extended deny tcp any any;ACE permit gre any any;no ACE permit ip any any;ACE permit esp any any;ACE permit esp any any inactive",
			"ASA;ACE permit 47 any any log default"},
		{"ASA;ACE deny ip any any log informational interval 300", "ASA;access-list b extended deny ip any any log;access-list b rename a"},
		{"ASA;object-group service s; service-object object icmp-echo; service-object object tcp-udp-domain; service-object object gre;ACE permit object-group s any4 any4",
			"ASA;ACE permit icmp any4 any4 8;ACE permit tcp any4 any4 eq 53;ACE permit udp any4 any4 eq 53;ACE permit 47 any4 any4"},
		{"access-list 101 permit ip 192.0.2.0 255.255.255.0 any;access-group 101 in interface a", "ASA;access-list 101 permit ip 192.0.2.0/24 any;access-group 101 in interface a"},
		{"! device: s (vEOS, EOS-4.28);NX; permit udp any any eq radius kerberos", "NX; permit udp any any eq 1812 88"},
		{"NX; 10 permit tcp any any; 20 deny ip any any;resequence 100;105 permit udp any any", "permit tcp any any; permit udp any any"},
		{"permit tcp any any eq ssh imap https", "permit tcp any any eq 22 443; permit tcp any any eq imap"},
		{"permit tcp any any counter log", "permit tcp any any"},
		{"object-group network ipv4 m; 192.0.2.0/24;object-group network ipv4 n; object-group m;object-group network ipv4 o; 198.51.100.0/24;ipv4 access-list a; permit ipv4 net-group n any",
			"permit ip 192.0.2.0 0.0.0.255 any"},
		{"access-list 1 permit 192.0.2.1;line vty 0 4; access-class 1 in;line vty 5 15; access-class 1 in", "access-list 1 permit 192.0.2.1;line vty 0 15; access-class 1 in"},
		{"ASA Version 8.2;ACE permit ip any any", "permit ip any any"},
		{"ASA;access-list a standard permit 192.0.2.0 255.255.255.0", "permit ip any 192.0.2.0 0.0.0.255"},
		{"permit udp any any;ip access-list extended b; permit udp any any;int gi 0/1;ip access-group a in", "permit udp any any;ip access-list extended b; permit udp any any;interface GigabitEthernet0/1; ip access-group b in"},
	} {
		if r := ruletest.CompareTexts(t, device(c[0]), device(c[1]), diff.Options{}); !r.Equivalent() || r.LeftOut != "" {
			t.Errorf("%s\n%s\nwant them equivalent, got %s %q", c[0], c[1], ruletest.Kinds(r), r.LeftOut)
		}
	}
}

func TestCiscoDifferencesThatAreEasyToMiss(t *testing.T) {
	const two = "hostname r;ip access-list extended a; permit tcp any any;ip access-list extended b; permit udp any any;"
	const asa = "ASA;ACE permit tcp any any;access-list g extended permit udp any any;"
	for _, c := range []struct{ old, new, kinds, match, cause string }{
		{"permit tcp any any", "permit tcp any any log", "effect", "acl=a proto=tcp", "log"},
		{"deny ip any any fragments; permit tcp any any eq 80", "permit tcp any any eq 80", "opened", "acl=a proto=tcp frag=yes", "fragments"},
		{"permit tcp any any;no 10", "permit tcp any any", "closed", "acl=a proto!=tcp", "permit tcp"},
		{"permit icmp any any time-exceeded", "permit icmp any any ttl-exceeded", "closed", "acl=a proto=icmp icmp=11/1-11/255", "ttl-exceeded"},
		{"ipv6 access-list a; permit tcp any any", "ipv6 access-list a; permit tcp any any; deny ipv6 any any", "closed", "icmp=neighbour-solicitation,neighbour-advertisement", "deny ipv6"},
		{"time-range t; periodic daily 8:00 to 9:00;ip access-list extended a; permit ip any any time-range t", "time-range t; periodic daily 8:00 to 19:00;ip access-list extended a; permit ip any any time-range t", "opened closed", "acl=a", "time-range"},
		{"permit tcp any any eq strange", "permit tcp any any eq odd", "opened closed", "acl=a proto=tcp", "odd"},
		{"permit ip any any novel 1", "permit ip any any novel 2", "opened closed", "acl=a", "novel 2"},
		{"object-group network m; host 192.0.2.1;object-group network n; group-object m;ip access-list extended a; permit ip object-group n any",
			"object-group network m; host 192.0.2.1; host 192.0.2.2;object-group network n; group-object m;ip access-list extended a; permit ip object-group n any", "opened", "acl=a src=192.0.2.2", " host 192.0.2.2"},
		{"object-group network m; host 192.0.2.1;object-group network n; host 192.0.2.9;ip access-list extended a; permit ip object-group n any",
			"object-group network m; host 192.0.2.1;object-group network n; host 192.0.2.9; group-object m;ip access-list extended a; permit ip object-group n any", "opened", "acl=a src=192.0.2.1", "group-object m"},
		{"ASA;name 192.0.2.1 web;ACE permit ip any host web", "ASA;name 192.0.2.2 web;ACE permit ip any host web", "opened closed", "acl=a dst=192.0.2.2", "name 192.0.2.2"},
		{"ASA;ACE permit ip any4 any4", "ASA;ACE permit ip any any", "opened", "acl=a family=ipv6", "any any"},
		{two + "interface Gi0/1; ip access-group a in", two + "interface Gi0/1; ip access-group b in", "opened closed", "acl=in:GigabitEthernet0/1 proto=udp", "access-group b"},
		{two + "interface Gi0/1; ip access-group a in", two + "interface Gi0/1; ip access-group a out", "opened closed", "acl=in:GigabitEthernet0/1 proto!=tcp", "access-group a"},
		{two + "interface Gi0/1; ip access-group a in", two + "interface Gi0/1; ip access-group A in", "opened", "acl=in:GigabitEthernet0/1 proto!=tcp", "access-group A"},
		{two + "line vty 0 4; access-class a in", two + "line vty 0 4; access-class a in; no access-class a in", "opened", "acl=in:vty0-4 proto!=tcp", "access-class a"},
		{"permit tcp any any set ttl 90", "deny tcp any any ttl lt 70; permit tcp any any set ttl 90", "closed", "acl=a proto=tcp ttl=0-69", "ttl lt 70"},
		{"permit tcp any any nexthop1 vrf a ipv4 192.0.2.1", "permit tcp any any nexthop1 vrf a ipv4 192.0.2.2", "effect", "acl=a proto=tcp", "192.0.2.2"},
		{"permit ip any any mark ttl 9", "deny ip any any ttl 8; permit ip any any mark ttl 9", "closed", "acl=a ttl=8", "ttl 8"},
		{"hostname r;access-list 1 permit 192.0.2.1;line vty 0 4", "hostname r;access-list 1 permit 192.0.2.1;line vty 0 4; access-class 1 out", "closed", "dst!=192.0.2.1", "access-class"},
		{two + "int Gi0/1; service instance 1 ethernet;  ip access-group a in; service instance 2 ethernet;  ip access-group a in",
			two + "int Gi0/1; service instance 1 ethernet;  ip access-group b in; service instance 2 ethernet;  ip access-group a in", "opened closed", "acl=in:GigabitEthernet0/1:instance1 ", "access-group b"},
		{two + "int Gi0/1; service instance 1 ethernet;  encapsulation default", two + "int Gi0/1; service instance 1 ethernet;  encapsulation default; ip access-group a in", "closed", "acl=in:GigabitEthernet0/1 ", "access-group a"},
		{two + "int Gi0/1;ip access-group a in;control-plane;ip access-group a in", two + "int Gi0/1;ip access-group b in;control-plane;ip access-group a in", "opened closed", "acl=in:GigabitEthernet0/1 ", "access-group b"},
		{asa + "access-group a in interface outside", asa, "opened closed", "acl=in:outside proto!=tcp", "access-group a"},
		{asa + "access-group g global", asa + "access-group g global;access-group a in interface outside", "opened", "acl=in:outside proto=tcp", "access-group a"},
	} {
		r := ruletest.CompareTexts(t, device(c.old), device(c.new), diff.Options{})
		if ruletest.Kinds(r) != c.kinds || !strings.Contains(r.Findings[0].Match[0], c.match) || !strings.Contains(r.Findings[0].Cause.Line.Text, c.cause) {
			t.Errorf("%s\n%s\ngot %s", c.old, c.new, ruletest.Kinds(r))
			for _, f := range r.Findings {
				t.Logf("%q because of %q", f.Match, f.Cause.Line.Text)
			}
		}
	}
}

func TestCiscoConfigurationThatIsNotModelledIsNamedWhenItChanges(t *testing.T) {
	const start = "ASA;ACE permit ip any any;"
	for _, c := range [][3]string{
		{"nat (inside,outside) source dynamic any interface", "", "NAT"},
		{"object network o; host 192.0.2.1;object network o; nat (inside,outside) static 198.51.100.1", "object network o; host 192.0.2.2;object network o; nat (inside,outside) static 198.51.100.1", "NAT"},
		{"interface Gi0/1; security-level 0", "interface Gi0/1; security-level 100", "zones and inspection"},
		{"interface Gi0/1; shutdown;interface Gi0/2", "interface Gi0/1;interface Gi0/2; shutdown", "interface settings"},
		{"mac access-list extended m; permit any any", "mac access-list extended m; deny any any", "other kinds of access list"},
		{"username u attributes; vpn-filter value a", "username u attributes; vpn-filter value b", "VPNs"},
		{"ntp access-group peer a", "ntp access-group peer b", "other uses of access lists"},
		{"ACE permit tcp any any novel 1", "ACE permit tcp any any novel 2", "entries with unknown options"},
		{"interface range Gi0/1 - 4; ip access-group a in", "interface range Gi0/1 - 4; ip access-group a in;interface Gi0/2; no ip access-group a in", "guards of overlapping ranges"},
		{"line vty 0 15; access-class a in;line vty 0 4; access-class b in", "line vty 0 4; access-class b in;line vty 0 15; access-class a in", "guards of overlapping ranges"},
		{"line vty 0 4; access-class a in", "line vty 0 4; access-class a in;line vty 5 15", "other configuration"},
		{"frobnicate 1", "frobnicate 2", "other configuration"},
		{"ACE deny ip host 192.0.2.1 host 2001:db8::1", "", "entries that mix the IP families"},
		{"ntp server 192.0.2.1;interface Gi0/1; description a;nat (a,b) x", "interface GigabitEthernet0/1; description b;nat  (a,b)  x;logging enable", ""},
	} {
		r := ruletest.CompareTexts(t, device(start+c[0]), device(start+c[1]), diff.Options{})
		if r.LeftOut != c[2] || (len(r.Warnings) > 0) != (c[2] != "") {
			t.Errorf("%s\n%s\nleft out %q, with %q", c[0], c[1], r.LeftOut, r.Warnings)
		}
	}
}

func TestConfigurationsWithoutListsAreCompared(t *testing.T) {
	const start = "hostname r;!;interface Gi0/1; ip nat "
	if r := ruletest.CompareTexts(t, device(start+"inside"), device(start+"outside"), diff.Options{}); r.LeftOut != "NAT" {
		t.Errorf("left out %q", r.LeftOut)
	}
}

func TestCiscoFaults(t *testing.T) {
	for lines, want := range map[string]string{
		"permit tcp any any eq 99999":                                                    `2:24: bad value "99999"`,
		"permit tcp any any range 9 1":                                                   "2:27: the range is reversed",
		"permit tcp any":                                                                 "2:16: the line ends where an address should follow",
		"permit tcp any eq any":                                                          `2:20: bad value "any"`,
		"permit ip any any eq 80":                                                        "2:20: this protocol has no ports",
		"permit udp any any established":                                                 "2:21: this protocol has no flags",
		"permit any any":                                                                 `2:9: bad protocol "any"`,
		"permit ip 192.0.2.256 0.0.0.0 any":                                              `2:12: bad address "192.0.2.256"`,
		"permit ip 2001:db8::/32 any":                                                    "2:12: 2001:db8::/32 is for IPv6",
		"permit ip any any 192.0.2.1":                                                    `2:20: unexpected word "192.0.2.1"`,
		"permit ip any any; allow ip any any":                                            `3:2: unknown command "allow"`,
		"permit ip any any;permitt ip any any":                                           `3:1: unknown command "permitt"`,
		"10 permit tcp any any; 10 permit udp any any":                                   "3:2: the sequence number 10 is that of line 2 already",
		"object-group service s tcp;port-object eq 1;port-objects eq 2":                  `3:1: unknown command "port-objects"`,
		"access-list 1 permit tcp any any":                                               `1:22: bad address "tcp"`,
		"access-list 1 permit any;banner motd #;x":                                       "2:1: this banner never ends",
		"access-list 1 permit any;<<<<<<< ours":                                          "2:1: merge-conflict marker",
		"Extended IP access list a;    10 permit ip any any":                             "2:5: this entry is outside any access list",
		"access-list 1 permit any;ip access-list extended 1":                             "2:25: the list 1 of line 1 is of another kind",
		"object-group network n; group-object n;ACE permit ip object-group n any":        "2:15: the group n holds itself",
		"object-group service s tcp; port-object eq 1;ACE permit object-group s any any": "2:2: a group with this element cannot stand for a protocol",
	} {
		if _, err := ruleset.Parse([]byte(device(lines)), ruleset.Options{Name: "f", Format: ruleset.Cisco}); err == nil || !strings.HasPrefix(err.Error(), "f:"+want) {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
}

// The reader of iptables has been held against the kernel, and shares nothing with that of Cisco but the model.
func TestAnAccessListIsTheIPTablesChainThatItStandsFor(t *testing.T) {
	pick := func(t *rapid.T, choices ...[2]string) [2]string { return rapid.SampledFrom(choices).Draw(t, "") }
	address := func(t *rapid.T, option string) [2]string {
		return pick(t, [2]string{"any", ""}, [2]string{"host 192.0.2.1", option + " 192.0.2.1"}, [2]string{"192.0.2.0 0.0.0.3", option + " 192.0.2.0/30"},
			[2]string{"192.0.0.1 0.0.255.2", option + " 192.0.0.1/255.255.0.253"})
	}
	port := func(t *rapid.T, option string) [2]string {
		return pick(t, [2]string{}, [2]string{"eq smtp", option + " 25"}, [2]string{"neq 25", "! " + option + " 25"}, [2]string{"lt 25", option + " :24"},
			[2]string{"gt 25", option + " 26:"}, [2]string{"range ftp 80", option + " 21:80"})
	}
	rapid.Check(t, func(t *rapid.T) {
		var list, chain []string
		for range rapid.IntRange(1, 6).Draw(t, "entries") {
			action, protocol := pick(t, [2]string{"permit", "ACCEPT"}, [2]string{"deny", "DROP"}), rapid.SampledFrom([]string{"ip", "tcp", "udp", "icmp"}).Draw(t, "protocol")
			src, dst := address(t, "-s"), address(t, "-d")
			var sport, last [2]string
			switch protocol {
			case "icmp":
				last = pick(t, [2]string{}, [2]string{"echo", "--icmp-type ping"}, [2]string{"port-unreachable", "--icmp-type 3/3"})
			case "tcp", "udp":
				if sport, last = port(t, "--sport"), port(t, "--dport"); protocol == "tcp" && rapid.Bool().Draw(t, "established") {
					last = [2]string{last[0] + " established", last[1] + " ! --tcp-flags ACK,RST NONE"}
				}
			}
			if rapid.IntRange(0, 9).Draw(t, "ttl") == 0 {
				last = [2]string{last[0] + " ttl eq 5", last[1] + " -m ttl --ttl-eq 4"} // forwarding has taken one off
			}
			list = append(list, strings.Join([]string{action[0], protocol, src[0], sport[0], dst[0], last[0]}, " "))
			chain = append(chain, strings.Join([]string{"-A FORWARD -p", protocol, src[1], dst[1], sport[1], last[1], "-j", action[1]}, " "))
		}
		linux := "*filter\n:FORWARD DROP\n" + strings.Join(chain, "\n") + "\nCOMMIT\n"
		if r := ruletest.CompareTexts(t, device(strings.Join(list, ";")), linux, diff.Options{ACL: []string{"a"}, Hook: "forward"}); !r.Equivalent() {
			t.Fatalf("%q\n%s\n%q", list, linux, r.Findings[0].Match)
		}
		if r := ruletest.CompareTexts(t, device(strings.Join(list, ";")), strings.Replace(linux, "DROP\n", "DROP\n-A FORWARD -p gre -j REJECT\n", 1), diff.Options{}); r.Equivalent() {
			t.Fatalf("%q: a rule more goes unnoticed", list)
		}
	})
}

func TestThePublishedAnswersOfBatfish(t *testing.T) {
	compare := func(old, new, where string) *diff.Report {
		r, err := diff.Compare(ruletest.InCorpus(t, "cisco", "pybatfish__"+old), ruletest.InCorpus(t, "cisco", "pybatfish__"+new), diff.Options{Where: where})
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	var pairs []string
	for _, f := range compare("refactor-original_acl.nxos", "refactor-compressed_acl.nxos", "").Findings {
		old, new := f.Example.Old, f.Example.New
		pairs = append(pairs, fmt.Sprint(strings.Fields(new.Line.Text)[0], ",", strings.Fields(old.Line.Text)[0], " ", old.Typical && new.Typical))
	}
	if slices.Sort(pairs); !slices.Equal(pairs, []string{"210,510 true", "510,220 true", "880,80 true"}) {
		t.Errorf("the deciding entries, and whether they decide all their packets: %q", pairs)
	}
	const current, extra = "current-rtr-with-acl.cfg", "dst=18.18.18.32/27"
	if r := compare(current, "candidate1-rtr-with-acl.cfg", extra); ruletest.Kinds(r) != "opened" || len(r.Findings) != 2 {
		t.Errorf("candidate1: %s", ruletest.Kinds(r))
	}
	if r := compare(current, "candidate2-rtr-with-acl.cfg", extra); !r.Equivalent() {
		t.Errorf("candidate2: %s", ruletest.Kinds(r))
	}

	// An entry is unreachable if another action there changes nothing.
	data, err := os.ReadFile(ruletest.CorpusPath(t, "cisco", "pybatfish__"+current))
	if err != nil {
		t.Fatal(err)
	}
	var unreachable []string
	for line := range strings.Lines(string(data)) {
		turned := strings.NewReplacer(" permit ", " deny ", " deny ", " permit ").Replace(line)
		if turned != line && ruletest.CompareTexts(t, string(data), strings.Replace(string(data), line, turned, 1), diff.Options{}).Equivalent() {
			unreachable = append(unreachable, strings.Fields(line)[0])
		}
	}
	if !slices.Equal(unreachable, []string{"670", "790"}) {
		t.Errorf("unreachable: %q", unreachable)
	}
}

func TestEveryCiscoFileIsReadOrReallyBroken(t *testing.T) {
	broken := map[string]string{
		"batfish__asa-nested-service-object-group": ":17:14: unknown kind of object group",
		"pybatfish__refactor-smaller_acls.nxos":    ":41:3: the sequence number 300",
	}
	files, _ := filepath.Glob(ruletest.CorpusPath(t, "cisco", "*"))
	if len(files) == 0 {
		t.Fatal("no files")
	}
	for _, file := range files {
		name := filepath.Base(file)
		r, err := ruleset.Load(os.DirFS(filepath.Dir(file)), name, ruleset.Options{})
		if broken[name] != "" {
			if err == nil || !strings.HasPrefix(err.Error(), name+broken[name]) {
				t.Errorf("got %v, want %s", err, broken[name])
			}
			continue
		} else if err != nil {
			t.Fatal(err)
		}
		if report, err := diff.Compare(ruleset.Empty(), r, diff.Options{}); err != nil || report.Equivalent() || report.Findings[0].ACL == "" {
			t.Errorf("%s: want it to close something in a list; %v", name, err)
		}
	}
}
