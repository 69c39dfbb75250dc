package juniper

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const braces = `interfaces {
    ge-0/0/0 {
        description "uplink";
        unit 0 { family inet { filter { input edge; } } }
    }
}
protocols { bgp { group peers { neighbor 192.0.2.9; } } }
policy-options {
    prefix-list admins { 198.51.100.0/28; }
    prefix-list announced { 203.0.113.0/24; }
}
firewall {
    filter edge {
        /* for the admins */
        term ssh {
            from { source-prefix-list { admins; } destination-port 22; }
            then accept;
        }
    }
}
`

const commands = `set security policies from-zone a to-zone b policy web then permit
set security policies from-zone a to-zone b policy web description "the site"
set security ike gateway office address 192.0.2.1
set applications application web destination-port 8080
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "edge.conf", braces, []formattest.Edit{
		{Name: "filter of an interface", Old: "input", New: "output", Line: 4},
		{Name: "list of a filter", Old: "/28", New: "/24", Line: 9},
		{Name: "port", Old: "22", New: "23", Line: 16},
		{Name: "inactive term", Old: "term ssh", New: "inactive: term ssh", Line: 16},
		{Name: "list for routing", Old: "113.0/24", New: "113.0/25", Line: formattest.Silent},
		{Name: "neighbour", Old: "192.0.2.9", New: "192.0.2.10", Line: formattest.Silent},
		{Name: "description", Old: "uplink", New: "filter", Line: formattest.Silent},
		{Name: "comment", Old: "for the", New: "our", Line: formattest.Silent},
	})
	applied := strings.Replace(braces, "198.51.100.0/28", `apply-path "protocols bgp group <*> neighbor <*>"`, 1)
	formattest.CheckEdits(t, Format{}, "edge.conf", applied, []formattest.Edit{
		{Name: "neighbour that a filter admits", Old: "192.0.2.9", New: "192.0.2.10", Line: 7},
	})
	formattest.CheckEdits(t, Format{}, "srx.set", commands, []formattest.Edit{
		{Name: "action", Old: "permit", New: "deny", Line: 1},
		{Name: "application", Old: "8080", New: "80", Line: 4},
		{Name: "description", Old: "the site", New: "ours", Line: formattest.Silent},
		{Name: "tunnel", Old: "192.0.2.1", New: "192.0.2.2", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "filter.j2", Content: "firewall {\n filter {{ name }} {\n term a {\n then accept;\n}}}\n", Evidence: format.ByStart},
		{Path: "config.boot", Content: "firewall {\n name WAN {\n rule 1 {\n action drop\n}}}\n"},
		{Path: "nftables.conf", Content: "table inet firewall {\n chain input {\n }\n}\n"},
		{Path: "README.md", Content: braces},
	})
}
