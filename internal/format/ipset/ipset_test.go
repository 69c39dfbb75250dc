package ipset_test

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func withSets(t *testing.T, rules, sets string) *ruleset.Ruleset {
	t.Helper()
	files := fstest.MapFS{"rules.v4": {Data: []byte(ruletest.Filter(rules))}, "sets": {Data: []byte(strings.ReplaceAll(sets, "; ", "\n"))}}
	r, err := ruleset.Load(files, "rules.v4", ruleset.Options{Sets: []string{"sets"}})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestASetIsTheRulesThatItStandsFor(t *testing.T) {
	for _, c := range [][3]string{
		{"create s hash:ip; add s 192.0.2.1-192.0.2.3; add s 192.0.2.0", "src", "-s 192.0.2.0/30 -j ACCEPT"},
		{"create s hash:ip netmask 24; add s 192.0.2.9", "dst,src", "-d 192.0.2.0/24 -j ACCEPT"},
		{"create s hash:ip family inet6; add s 2001:db8::1", "src", ""},
		{"-N s nethash --hashsize 64; -A s 192.0.2.0/24; COMMIT", "src", "-s 192.0.2.0/24 -j ACCEPT"},
		{"create s hash:net comment; add s 192.0.2.4 comment \"a b\"; add s 192.0.2.0/28 nomatch; add s 192.0.2.0/24", "src",
			"-s 192.0.2.4 -j ACCEPT; -s 192.0.2.0/28 -j DROP; -s 192.0.2.0/24 -j ACCEPT"},
		{"create s hash:net; add s 192.0.2.0/28 nomatch; add s 192.0.2.0/24", "src --return-nomatch", "-s 192.0.2.0/28 -j ACCEPT"},
		{"create s bitmap:port range 0-99; add s 22; add s http", "dst", "-p tcp -m multiport --dports 22,80 -j ACCEPT; -p udp -m multiport --dports 22,80 -j ACCEPT"},
		{"create s hash:ip,port; add s 192.0.2.1,22; add s 192.0.2.1,udp:5-6; add s 192.0.2.1,icmp:ping; add s 192.0.2.2,gre:0", "src,dst",
			"-s 192.0.2.1 -p tcp --dport 22 -j ACCEPT; -s 192.0.2.1 -p udp --dport 5:6 -j ACCEPT; -s 192.0.2.1 -p icmp --icmp-type 8/0 -j ACCEPT; -s 192.0.2.2 -p gre -j ACCEPT"},
		{"create s hash:ip,port; add s 192.0.2.1,22", "src", ""}, // too few directions
		{"create s hash:net,net; add s 192.0.2.0/24,198.51.100.1; add s 192.0.2.0/25,198.51.100.0/24 nomatch", "src,dst", "-s 192.0.2.128/25 -d 198.51.100.1 -j ACCEPT"},
		{"create s hash:net,iface; add s 192.0.2.0/24,eth wildcard; add s 192.0.2.0/25,wg0", "src,src", "-s 192.0.2.128/25 -i eth+ -j ACCEPT; -s 192.0.2.0/25 -i wg0 -j ACCEPT"},
		{"create s hash:ip,mark markmask 0xf; add s 192.0.2.1,0x13", "src,src", "-s 192.0.2.1 -m mark --mark 3/0xf -j ACCEPT"},
		{"create s hash:mac; add s 00:00:5E:00:53:01", "src", "-m mac --mac-source 00:00:5e:00:53:01 -j ACCEPT"},
		{"create a hash:ip; add a 192.0.2.1; create b bitmap:port range 1-9; add b 7; create s list:set; add s a; add s b", "dst",
			"-d 192.0.2.1 -j ACCEPT; -p tcp --dport 7 -j ACCEPT; -p udp --dport 7 -j ACCEPT"},
		{"create n hash:ip; add n 192.0.2.1; rename n s", "src", "-s 192.0.2.1 -j ACCEPT"},
		{"create s hash:ip; create n hash:ip -exist; add n 192.0.2.1; add n 192.0.2.2; del n 192.0.2.2; swap n s; destroy n", "src", "-s 192.0.2.1 -j ACCEPT"},
	} {
		r, err := diff.Compare(withSets(t, "-m set --match-set s "+c[1]+" -j ACCEPT", c[0]), withSets(t, c[2], ""), diff.Options{})
		if err != nil || !r.Equivalent() {
			t.Errorf("%s: %v, %+v", c[0], err, r)
		}
	}
}

func TestAChangedElementIsACause(t *testing.T) {
	const rules, sets = "-m set --match-set l src -j ACCEPT", "create s hash:net; add s 192.0.2.0/24; add s 198.51.100.1; create l list:set; add l s"
	for edited, want := range map[string]diff.Cause{
		sets + "; add s 203.0.113.1":                       {Edit: diff.Added, Line: diff.Line{File: "sets", Number: 6, Text: "add s 203.0.113.1"}},
		sets + "; add s 192.0.2.1 nomatch":                 {Edit: diff.Added, Line: diff.Line{File: "sets", Number: 6, Text: "add s 192.0.2.1 nomatch"}},
		strings.Replace(sets, "add s 198.51.100.1", "", 1): {Edit: diff.Removed, Line: diff.Line{File: "sets", Number: 3, Text: "add s 198.51.100.1"}},
	} {
		r, err := diff.Compare(withSets(t, rules, sets), withSets(t, rules, edited), diff.Options{})
		if err != nil || len(r.Findings) != 1 || r.Findings[0].Cause != want {
			t.Errorf("%s: %v, %+v", edited, err, r)
		}
	}
}

func TestSetFaultsPointAtTheirPlace(t *testing.T) {
	for content, message := range map[string]string{
		"create s ‸hash:nets":                             "unknown set type",
		"create s hash:ip ‸hashsze 9":                     "unknown option",
		"create s hash:ip\nswap s ‸t":                     "no set t",
		"create s hash:ip\ncreate t hash:ip\nrename s ‸t": "a set t already",
		"add ‸s 192.0.2.1":                                "no set s",
		"create s hash:ip\nadd s ‸192.0.2.256":            "bad address",
		"create s hash:ip\nadd s ‸::1":                    "bad address",
		"create s hash:ip,port\nadd s ‸192.0.2.1":         "bad element",
		"create s hash:ip\nadd s 192.0.2.1 ‸nomatch":      "no nomatch",
		"‸Name: s": "not a line",
	} {
		ruletest.WantFault(t, "sets", content, message, func(content string) error {
			_, err := ruleset.Load(fstest.MapFS{"r": {Data: []byte("*filter\nCOMMIT")}, "sets": {Data: []byte(content)}}, "r", ruleset.Options{Sets: []string{"sets"}})
			return err
		})
	}
}
