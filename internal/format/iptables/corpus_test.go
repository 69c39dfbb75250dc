package iptables_test

import (
	"os"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestEveryRealFileIsReadOrReallyBroken(t *testing.T) {
	// iptables-restore refuses these at the same lines.
	broken := map[string]string{"openwrtipt__iptables.txt": ":20:1: ", "blog_a-unikernel-firewall-for-qubesos__iptables-save": ":1:1: "}
	dir := ruletest.CorpusPath(t, "iptables")
	entries, err := os.ReadDir(dir)
	if err != nil || len(entries) == 0 {
		t.Fatal("no files: ", err)
	}
	for _, entry := range entries {
		loaded, err := ruleset.Load(os.DirFS(dir), entry.Name(), ruleset.Options{})
		if place, ok := broken[entry.Name()]; ok {
			if err == nil || !strings.HasPrefix(err.Error(), entry.Name()+place) {
				t.Errorf("got %v, want an error at %s%s", err, entry.Name(), place)
			}
			continue
		}
		if err != nil {
			t.Error(err)
			continue
		}
		if r, err := diff.Compare(loaded, loaded, diff.Options{}); err != nil || !r.Equivalent() {
			t.Errorf("%s differs from itself: %v", entry.Name(), err)
		}
		// Compare runs each example through the interpreter, and fails if that disagrees.
		if _, err := diff.Compare(ruleset.Empty(), loaded, diff.Options{}); err != nil {
			t.Errorf("%s: %v", entry.Name(), err)
		}
	}
}

func TestTheCampusListingIsItsFilterTable(t *testing.T) {
	files := os.DirFS(ruletest.CorpusPath(t, "tum"))
	listed, errListed := ruleset.Load(files, "8.Lnv", ruleset.Options{})
	saved, errSaved := ruleset.Load(files, "8.v4", ruleset.Options{})
	if errListed != nil || errSaved != nil {
		t.Fatal(errListed, errSaved)
	}
	if r, err := diff.Compare(listed, saved, diff.Options{Table: "filter"}); err != nil || !r.Equivalent() {
		t.Errorf("%v, %+v", err, r)
	}
}
