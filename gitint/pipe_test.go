//go:build linux || darwin

package gitint_test

import (
	"path/filepath"
	"syscall"
	"testing"
)

func TestReadEachDoesNotWaitForAPipe(t *testing.T) {
	s := newScratch(t)
	s.commit(map[string]string{"a": "staged"})
	s.write("a", "edited")
	snapshots := allSnapshots(s.open())
	s.remove("a")
	must(0, syscall.Mkfifo(filepath.Join(s.dir, "a"), 0o666))
	expectContents(t, snapshots[1], 10, map[string]string{"a": "staged"})
	expectContents(t, snapshots[2], 10, map[string]string{"a": "error"})
}
