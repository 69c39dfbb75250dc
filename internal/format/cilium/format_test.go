package cilium

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/format"
)

var repository = map[string]string{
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
	var files []*format.File
	for path, content := range repository {
		files = append(files, format.NewFile(path, []byte(content)))
	}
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
		old := repository[c.path]
		if !strings.Contains(old, c.from) {
			t.Fatalf("%s lacks %q", c.path, c.from)
		}
		line, counts := formattest.Counts(Format{}, c.path, old, strings.Replace(old, c.from, c.to, 1), files...)
		if line != c.line || counts != (c.line > 0) {
			t.Errorf("%s, %q to %q: got line %d and %t, want line %d", c.path, c.from, c.to, line, counts, c.line)
		}
	}
}

func TestLookAlikesAreNotClaimed(t *testing.T) {
	for path, content := range map[string]string{
		"pool.yaml": "apiVersion: cilium.io/v2\nkind: CiliumLoadBalancerIPPool\nspec: {}",
	} {
		claim := Format{}.Sniff(format.NewFile(path, []byte(content)))
		if claim.Likelihood != format.Unlikely || claim.Evidence != format.NoEvidence {
			t.Errorf("%s is claimed", path)
		}
	}
}

func FuzzPassages(f *testing.F) {
	for path, content := range repository {
		f.Add(path, content)
	}
	f.Fuzz(func(t *testing.T, path, content string) {
		formattest.Counts(Format{}, path, "", content)
	})
}
