package calico

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
)

var repository = formattest.Repository{
	"a.yaml": `apiVersion: projectcalico.org/v3
kind: NetworkPolicy
metadata: {labels: {team: red}}
spec: {ingress: [{action: Allow}]}
---
apiVersion: projectcalico.org/v3
kind: GlobalNetworkSet
metadata: {labels: {role: office}}
spec: {nets: [192.0.2.0/24]}
`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"a.yaml", "Allow", "Deny", 4},
		{"a.yaml", "office", "guest", 8},
		{"a.yaml", "/24", "/25", 9},
		{"a.yaml", "red", "blue", 0},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"pool.yaml": "apiVersion: projectcalico.org/v3\nkind: IPPool\nspec: {}",
		"own.yaml":  "# For calico.\napiVersion: networking.k8s.io/v1\nkind: NetworkPolicy\nspec: {}",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }
