package mikrotik

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const export = `# 2024-01-01 10:00:00 by RouterOS 7.12
/interface list member
add interface=ether1 list=WAN
add interface=ether2 list=discover
/ip dhcp-server lease
add address=192.0.2.7 mac-address=00:00:5E:00:53:01
/ip firewall filter
add action=drop chain=input comment="from outside" in-interface-list=\
    WAN
/system script
add name=close source=":log info closing\r\
    \n/ip firewall filter disable 3"
`

const script = `:local admins 192.0.2.0/28
:local clock 192.0.2.123
:foreach port in={22;443} do={
  :log info "opening"
  /ip/firewall/filter/add chain=input dst-port=$port src-address=$admins
}
/system ntp client set servers=$clock
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "router.rsc", export, []formattest.Edit{
		{Name: "member of a rule's list", Old: "ether1", New: "ether3", Line: 3},
		{Name: "action", Old: "drop", New: "accept", Line: 8},
		{Name: "menu", Old: "/ip firewall filter", New: "/ipv6 firewall filter", Line: 8},
		{Name: "command in a stored script", Old: "disable", New: "enable", Line: 11},
		{Name: "log in a stored script", Old: "closing", New: "done", Line: formattest.Silent},
		{Name: "member of another list", Old: "ether2", New: "ether3", Line: formattest.Silent},
		{Name: "date", Old: "2024", New: "2025", Line: formattest.Silent},
		{Name: "lease", Old: "192.0.2.7", New: "192.0.2.8", Line: formattest.Silent},
		{Name: "comment", Old: "outside", New: "afar", Line: formattest.Silent},
		{Name: "wrapping", Old: "=\\\n    WAN", New: "=WAN", Line: formattest.Silent},
		{Name: "terse export", Old: "filter\nadd", New: "filter add", Line: formattest.Silent},
	})
	formattest.CheckEdits(t, Format{}, "setup.rsc", script, []formattest.Edit{
		{Name: "variable", Old: "/28", New: "/24", Line: 1},
		{Name: "loop", Old: "443", New: "80", Line: 3},
		{Name: "other variable", Old: "123", New: "124", Line: formattest.Silent},
		{Name: "log", Old: "opening", New: "adding", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "backups/router", Content: export, Evidence: format.ByStart},
		{Path: "fw.sh", Content: "# an ip firewall\niptables -P INPUT DROP\n"},
		{Path: "README.md", Content: export},
	})
}
