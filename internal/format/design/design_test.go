package design_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

const twoFields = "field F1 1-10;field F2 1-10;"

func TestDesignsThatMeanTheSame(t *testing.T) {
	for _, c := range [][2]string{
		// The second path tests the fields in the other order.
		{twoFields + "node a F1;1-5 -> b;6-10 -> c;node b F2;1-3, 9 -> accept;else -> discard;node c F2;4 → d;else -> drop;node d F1;1-7->drop;8-10 -> accept",
			"field F2 1-10;field F1 1-10;let few 1-3;let some few,9;F1=1-5 F2=some or F1=8-10 F2=4 -> accept;any -> drop"},
		{"field Big 0-0xffffffffffffffff;Big=18446744073709551615 -> accept;Big=0-18446744073709551614 -> drop", "field Big 0-18446744073709551615;Big!=0xffffffffffffffff -> drop;any -> accept"},
		{"field proto;field dport;node p proto;tcp,udp -> d;else -> drop;node d dport;ssh -> accept;0-21,23-65535 -> drop", "field proto;field dport;dport=22 except proto!=tcp,udp -> accept;any -> drop"},
		{"field hook;field family;field src;field state;hook=input src=192.0.2.1,2001:db8::1 state=new -> reject;any -> accept",
			ruletest.Inet("table inet t { chain c { type filter hook input priority 0; ct state new ip saddr 192.0.2.1 reject; ct state new ip6 saddr 2001:db8::1 reject; }\n}")},
	} {
		if !strings.HasPrefix(c[1], "table") {
			c[1] = ruletest.Design(c[1])
		}
		if r := ruletest.CompareTexts(t, ruletest.Design(c[0]), c[1], diff.Options{}); !r.Equivalent() || r.LeftOut != "" {
			t.Errorf("%s\n%s\nwant them equivalent, got %s %q", c[0], c[1], ruletest.Kinds(r), r.LeftOut)
		}
	}
}

func TestADesignsOwnFieldsAreShownAsFields(t *testing.T) {
	old, new := ruletest.Design(twoFields+"let low 1-3;F1=low F2!=5 -> accept;any -> drop"), ruletest.Design(twoFields+"let low 1-4;F1=low F2!=5 -> accept;any -> drop")
	f := ruletest.CompareTexts(t, old, new, diff.Options{}).Findings[0]
	if f.Match[0] != "F1=4 F2=1-4,6-10" || f.Fit != diff.Exact || f.When != nil || f.Packets.Int64() != 9 || f.Example.Packet != "F1=4 F2=1" || f.Cause.Line.Text != "let low 1-4" {
		t.Errorf("%+v", f)
	}
	if r := ruletest.CompareTexts(t, old, new, diff.Options{Where: "F2=5"}); !r.Equivalent() {
		t.Error("want no finding for F2=5")
	}
	if f := ruletest.CompareTexts(t, ruletest.Design(twoFields+"any -> drop"), ruletest.Design(twoFields+"any -> accept"), diff.Options{}).Findings[0]; f.Match[0] != "F1=1-10 F2=1-10" {
		t.Errorf("all packets are %q", f.Match)
	}
	if r := ruletest.CompareTexts(t, old, strings.Replace(old, "F1 1-10", "F1 1-20", 1), diff.Options{}); r.LeftOut != "values outside the declared domains" {
		t.Errorf("left out %q", r.LeftOut)
	}
}

func TestDesignFaults(t *testing.T) {
	for lines, want := range map[string]string{
		twoFields + "node a F1;1-5 -> accept;4-10 -> drop":                       "6:1: the node a is inconsistent: F1=4-5 is on this edge and on that of line 5",
		twoFields + "node a F1;1-10 -> b;node b F2;1-2 -> accept;5,7-10 -> drop": "6:6: the node b is incomplete: no edge has F2=3-4,6",
		"field src;node n src;192.0.2.0/24 -> accept":                            "3:6: the node n is incomplete: no edge has src!=192.0.2.0/24",
		"field dport;node x dport;0-65535 -> accept":                             "3:6: the node x is incomplete: packets without the field dport reach it",
		twoFields + "F1=1-9 -> accept;F2=2-10 -> drop":                           "5:1: the rules are incomplete: none decides F1=10 F2=1",
		twoFields + "node a F1;else -> b;node b F2;else -> a":                    "7:9: the diagram has a cycle: a → b → a",
		twoFields + "node a F1;else -> accept;node b F2;else -> drop":            "6:6: no path leads to the node b",
		twoFields + "node a F1;else -> nowhere":                                  "5:9: there is no node nowhere",
		twoFields + "node a F1;else -> drop;1 -> accept":                         "6:1: the node a has an edge after its else",
		twoFields + "F1=5-11 -> accept;any -> drop":                              "4:1: F1=5-11 lies outside the domain F1=1-10",
		twoFields + "F3=1 -> accept":                                             "4:1: the field F3 is not declared",
		twoFields + "any -> allow":                                               `4:8: unknown decision "allow"`,
		twoFields + "any -> drop;node a F1":                                      "5:1: a design has rules or nodes, but not both",
		"field src;src=2001:db8::1 -> drop;any -> accept":                        "3:1: src=2001:db8::1 has an address of a family that the design is not for",
		"field colour 1-3":                                                       `2:7: "colour" cannot be a field`,
		"field F":                                                                "2:7: the field F needs a domain",
		"field F 1-3":                                                            "2:1: the design has neither rules nor nodes",
	} {
		if _, err := ruleset.Parse([]byte(ruletest.Design(lines)), ruleset.Options{Name: "f"}); err == nil || !strings.HasPrefix(err.Error(), "f:"+want) {
			t.Errorf("%s: got %v, want %s", lines, err, want)
		}
	}
	if _, err := ruleset.Parse([]byte("fddiff design 2\n"), ruleset.Options{Name: "f"}); err == nil || !strings.Contains(err.Error(), "only version 1 is known") {
		t.Error(err)
	}
}
