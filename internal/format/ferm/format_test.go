package ferm

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const rules = `@def $ADMINS = (192.0.2.1 192.0.2.2);
table filter {
    chain INPUT {
        policy DROP; # by default
        proto tcp dport 22 saddr $ADMINS mod comment comment "ssh" ACCEPT;
    }
}
@include 'ferm.d/';
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "ferm.conf", rules, []formattest.Edit{
		{Name: "variable", Old: "192.0.2.2", New: "192.0.2.3", Line: 1},
		{Name: "port", Old: "22", New: "23", Line: 5},
		{Name: "condition behind a comment", Old: "by default", New: "{% if open %}", Line: 4},
		{Name: "comment", Old: "by default", New: "always", Line: formattest.Silent},
		{Name: "comment of a rule", Old: `"ssh"`, New: `"the admins"`, Line: formattest.Silent},
		{Name: "layout", Old: " saddr", New: "\n saddr", Line: formattest.Silent},
	})
}

func TestRefs(t *testing.T) {
	refs := Format{}.Refs(formattest.File("ferm.conf", rules))
	if len(refs) != 1 || !refs[0].MayFit("etc/ferm.d/web") {
		t.Errorf("got %v, want the files of ferm.d", refs)
	}
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "firewall.conf", Content: rules, Evidence: format.ByStart},
		{Path: "ferm.conf.erb", Content: "<%= @rules %>\n", Evidence: format.ByStart},
		{Path: "ferm.d/web.j2", Content: "proto tcp dport {{ port }} {{ verdict }};\n", Evidence: format.ByStart},
		{Path: "ferm/new.nft", Content: "table filter {\n chain INPUT {\n type filter hook input priority 0; policy drop;\n }\n}\n"},
		{Path: "fw.sh", Content: "for p in 22 80; do iptables -A INPUT -p tcp --dport $p -j ACCEPT; done\n"},
		{Path: "README.md", Content: rules},
	})
}
