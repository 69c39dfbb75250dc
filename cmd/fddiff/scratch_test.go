package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/base/memory"
)

// write writes some files, given as names and contents in turn.
func write(t testing.TB, dir string, files ...string) {
	for file := range slices.Chunk(files, 2) {
		path := filepath.Join(dir, file[0])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(file[1]), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
}

func folderWith(t testing.TB, files ...string) string {
	dir := t.TempDir()
	write(t, dir, files...)
	return dir
}

func contentOf(t testing.TB, path string) string {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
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
