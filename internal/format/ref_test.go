package format

import "testing"

func TestAWildcardForANameNeedsItsFolder(t *testing.T) {
	for _, pattern := range []string{"/etc/rules.d/*.sh", "/etc/rules.d/?*.sh"} {
		ref := Ref{Pattern: pattern}
		if !ref.MayFit("host/rules.d/web.sh") || ref.MayFit("tools/build.sh") {
			t.Errorf("%s is to fit the scripts in rules.d, and no others", pattern)
		}
	}
}
