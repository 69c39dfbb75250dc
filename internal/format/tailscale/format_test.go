package tailscale

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

const policy = `// The tailnet.
{
  "hosts": {"db": "192.0.2.1"},
  "acls": [
    {"action": "accept", "src": ["group:admins"], "dst": ["db:5432"]},
  ],
  "tests": [{"src": "group:admins", "deny": ["db:22"]}],
}
`

func TestEdits(t *testing.T) {
	formattest.CheckEdits(t, Format{}, "policy.hujson", policy, []formattest.Edit{
		{Name: "host", Old: "192.0.2.1", New: "192.0.2.2", Line: 3},
		{Name: "port", Old: "5432", New: "*", Line: 5},
		{Name: "test", Old: "db:22", New: "db:23", Line: formattest.Silent},
		{Name: "comment", Old: "The tailnet", New: "Ours", Line: formattest.Silent},
		{Name: "layout", Old: "]},\n  ]", New: "]}]", Line: formattest.Silent},
	})
}

func TestEvidence(t *testing.T) {
	formattest.CheckEvidence(t, Format{}, []formattest.Sample{
		{Path: "acl.json.tftpl", Content: policy, Evidence: format.ByStart},
		{Path: "queue.json", Content: `{"acls": [{"topic": "orders"}]}`},
		{Path: "schema.json", Content: `{"properties": {"acls": {"dst": 1}}}`},
		{Path: "README.md", Content: policy},
	})
}
