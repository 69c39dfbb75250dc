package design_test

import (
	"testing"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

// FuzzDesign gives designs to ruletest.CheckText.
func FuzzDesign(f *testing.F) {
	f.Add(twoFields + "let few 1-3;node a F2;few,9 -> b;else -> drop;node b F1;1-4 -> accept;5-10 -> reject")
	f.Add("field hook input;field family;field proto tcp,icmp;field src;field icmp;src=::1,192.0.2.0/24 or icmp=3 except proto!=tcp -> drop;any -> accept")
	f.Add("field A 0-3;field src;field dst;stateful;A=1 src=dst' A'=2 tag'=0 -> tag=1;stateless;tag=1 -> accept remove;A=2 -> accept insert=5;any -> drop")
	f.Fuzz(func(t *testing.T, lines string) { ruletest.CheckText(t, ruletest.Design(lines), "") })
}
