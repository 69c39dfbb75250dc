package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/memory"
)

// folderWith returns a new folder with some files, given as names and contents in turn.
func folderWith(t testing.TB, files ...string) string {
	dir := t.TempDir()
	for file := range slices.Chunk(files, 2) {
		if err := os.WriteFile(filepath.Join(dir, file[0]), []byte(file[1]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func git(t testing.TB, dir string, args ...string) {
	t.Helper()
	cmd := exec.Command("git", append([]string{"-C", dir, "-c", "user.name=Test", "-c", "user.email=test@example.org", "-c", "core.compression=1"}, args...)...)
	cmd.Env = append(os.Environ(), "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL="+os.DevNull)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s%v", output, err)
	}
}

// runIn runs fddiff in this process, and returns both its outputs as one.
func runIn(dir string, args ...string) (string, int) {
	var output strings.Builder
	status := (&app{stdout: &output, stderr: &output, limit: func(memory.Size) {}}).run(append([]string{"-C", dir}, args...))
	return output.String(), status
}
