package uci

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const export = `package firewall
config zone
	option name 'wan'
	option input 'DROP'
config rule
	option name 'Allow SSH'
	option dest_port '22'
package dhcp
config host
	option ip '192.0.2.7'
`

const script = `#!/bin/sh
port=22
uci set system.@system[0].hostname=gateway
uci add firewall rule
uci set firewall.@rule[-1].dest_port="$port"
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "backup.uci", export, []formattest.Edit{
		{Name: "name of a zone", Old: "wan", New: "lan", Line: 3},
		{Name: "port", Old: "22", New: "23", Line: 7},
		{Name: "name of a rule", Old: "Allow SSH", New: "Admins", Line: formattest.Silent},
		{Name: "quotes", Old: "'DROP'", New: "DROP", Line: formattest.Silent},
		{Name: "lease", Old: "192.0.2.7", New: "192.0.2.8", Line: formattest.Silent},
	})
	formattest.CheckEdits(t, Format{}, "uci-defaults/99-ssh", script, []formattest.Edit{
		{Name: "variable", Old: "22", New: "23", Line: 2},
		{Name: "host name", Old: "gateway", New: "router", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "firewall.j2", Content: "config rule\n option src {{ zone }}\n", Evidence: format.ByStart},
		{Path: "fw.sh", Content: script + "iptables -A INPUT -j DROP\n", Evidence: format.BySomeLine},
		{Path: "config/network", Content: "config rule\n option src 192.0.2.0/24\n option lookup 100\n"},
		{Path: "README.md", Content: export},
	})
}
