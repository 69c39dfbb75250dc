package cilium

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
)

var repository = formattest.Repository{
	"a.yaml": `apiVersion: cilium.io/v2
kind: CiliumNetworkPolicy
spec:
  description: Office
  egress:
    - toCIDR: [192.0.2.0/24]
      toPorts:
        - ports:
            - port: 53
        - ports: [{port: 853, protocol: TCP}]
`,
}

func TestEdits(t *testing.T) {
	// A line of 0 is for an edit that does not count.
	for _, c := range []struct {
		path, from, to string
		line           int
	}{
		{"a.yaml", "/24", "/25", 6},
		{"a.yaml", "Office", "Work", 0},
		{"a.yaml", "port: 53", "port: '53'", 9},
		{"a.yaml", "853", `"853"`, 10},
		{"a.yaml", "TCP", `"TCP"`, 0},
	} {
		repository.CheckEdit(t, Format{}, c.path, c.from, c.to, c.line)
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	formattest.Repository{
		"pool.yaml": "apiVersion: cilium.io/v2\nkind: CiliumLoadBalancerIPPool\nspec: {}",
	}.CheckUnclaimed(t, Format{})
}

func FuzzPassages(f *testing.F) { repository.Fuzz(f, Format{}) }
