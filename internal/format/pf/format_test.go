package pf

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const rules = `ext_if = "em0"
table <admins> persist file "/etc/admins.txt"
set skip on lo
block all # by default
pass in on $ext_if proto tcp from <admins> \
    to port { 22, 443 }
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "etc/pf.conf", rules, []formattest.Edit{
		{Name: "macro", Old: "em0", New: "em1", Line: 1},
		{Name: "port on a continued line", Old: "443", New: "8443", Line: 6},
		{Name: "comment that swallows the next line", Old: "by default", New: `by default \`, Line: 5},
		{Name: "comment", Old: "by default", New: "always", Line: formattest.Silent},
		{Name: "layout", Old: "{ 22, 443 }", New: "{22\n443}", Line: formattest.Silent},
	})
}

func TestTablesCountIfRulesLoadThem(t *testing.T) {
	main := formattest.File("etc/pf.conf", rules)
	formattest.CheckEdits(t, Format{}, "etc/admins.txt", "192.0.2.1\n", []formattest.Edit{{Old: ".1", New: ".2"}}, main)
	silent := []formattest.Edit{{Old: ".1", New: ".2", Line: formattest.Silent}}
	formattest.CheckEdits(t, Format{}, "etc/peers.txt", "192.0.2.1\n", silent, main)
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "templates/pf.conf.j2", Content: "{{ rules }}\n", Evidence: format.ByStart},
		{Path: "gateway.conf", Content: rules, Evidence: format.ByStart},
		{Path: "README.md", Content: rules},
		{Path: "notes", Content: "pass in the name\nblock all of them\nmatch on names\n"},
		{Path: "smtpd.conf", Content: "table aliases file:/etc/aliases\nmatch from any for domain example.org action local\n"},
		{Path: "relayd.conf", Content: "table <web> { 192.0.2.1 }\nrelay www {\n  forward to <web>\n}\n"},
		{Path: "nftables.conf", Content: "table ip nat {\n}\n"},
	})
}
