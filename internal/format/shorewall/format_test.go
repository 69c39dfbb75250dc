package shorewall

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const rules = `?SECTION NEW
?COMMENT the admins
ACCEPT	net:192.0.2.0/24	$FW	tcp	22 # ssh
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "shorewall6/rules", rules, []formattest.Edit{
		{Name: "port", Old: "22", New: "23", Line: 3},
		{Name: "comment", Old: "# ssh", New: "", Line: formattest.Silent},
		{Name: "comment of a rule", Old: "the admins", New: "staff", Line: formattest.Silent},
		{Name: "layout", Old: "\t", New: "   ", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "hosts/gateway/rules.j2", Content: rules, Evidence: format.ByStart},
		{Path: "shorewall/params.vpn", Content: "PEER=192.0.2.1\n", Evidence: format.ByStart},
		{Path: "shorewall.conf", Content: "IP_FORWARDING=On\n", Evidence: format.ByStart},
		{Path: "shorewall/debian/rules", Content: "#!/usr/bin/make -f\n"},
		{Path: "shorewall/rules.v4", Content: "*filter\nCOMMIT\n"},
		{Path: "shorewall/rules.md", Content: rules},
		{Path: "network/interfaces", Content: "auto eth0\n"},
	})
}
