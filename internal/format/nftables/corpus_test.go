package nftables_test

import (
	"os"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestEveryNFTablesFileIsRead(t *testing.T) {
	for _, dir := range []string{"nft", "suites/nft-dumps"} {
		files := os.DirFS(ruletest.CorpusPath(t, dir))
		entries, err := os.ReadDir(ruletest.CorpusPath(t, dir))
		if err != nil || len(entries) == 0 {
			t.Fatal("no files: ", err)
		}
		for _, entry := range entries {
			name := entry.Name()
			if entry.IsDir() {
				name += "/nftables.conf"
			}
			loaded, err := ruleset.Load(files, name, ruleset.Options{})
			if err != nil && strings.HasSuffix(name, ".j2") && strings.Contains(err.Error(), "control flow") {
				continue
			} else if err != nil {
				t.Error(err)
				continue
			}
			if r, err := diff.Compare(loaded, loaded, diff.Options{}); err != nil || !r.Equivalent() {
				t.Errorf("%s differs from itself: %v", name, err)
			}
			if _, err := diff.Compare(ruleset.Empty(), loaded, diff.Options{}); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}
