package firewalld

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const zone = `<?xml version="1.0" encoding="utf-8"?>
<zone>
  <short>Public</short>
  <description>Don't trust anyone.</description>
  <!-- for the admins -->
  <port protocol="tcp" port="22"/>
</zone>
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "zones/public.xml", zone, []formattest.Edit{
		{Name: "port", Old: "22", New: "23", Line: 6},
		{Name: "target", Old: "<zone>", New: `<zone target="ACCEPT">`, Line: 2},
		{Name: "description", Old: "anyone", New: "any\none", Line: formattest.Silent},
		{Name: "comment", Old: "admins", New: "staff", Line: formattest.Silent},
		{Name: "layout", Old: `"22"/>`, New: `'22' />`, Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "public.xml.j2", Content: zone, Evidence: format.ByStart},
		{Path: "firewalld.conf", Content: "DefaultZone=public\n", Evidence: format.ByStart},
		{Path: "web.xml", Content: `<service><port protocol="tcp" port="80"/></service>`, Evidence: format.ByStart},
		{Path: "direct.xml", Content: `<direct><rule ipv="ipv4" chain="INPUT">-j DROP</rule></direct>`, Evidence: format.ByStart},
		{Path: "agent.xml", Content: "<service><id>agent</id></service>"},
		{Path: "policy.xml", Content: `<policymap><policy domain="coder"/></policymap>`},
		{Path: "action.d/firewalld.conf", Content: "[Definition]\n"},
		{Path: "README.md", Content: zone},
	})
}
