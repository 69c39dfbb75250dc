package ruletest

import (
	"os"
	"path/filepath"
	"testing"
)

// CorpusPath returns a path in the corpus, or skips the test if there is no corpus.
func CorpusPath(t testing.TB, elements ...string) string {
	t.Helper()
	root := os.Getenv("FDDIFF_CORPUS")
	if root == "" {
		t.Skip("FDDIFF_CORPUS is not set; the corpus is other people's work and not part of this repository")
	}
	return filepath.Join(append([]string{root}, elements...)...)
}
