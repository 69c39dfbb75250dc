package gitint_test

import (
	"crypto/sha1"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/gitint"
)

// The scripts of cmd/fddiff try the unusual repositories. These tests are for what only a library user sees.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type scratch struct {
	testing.TB
	dir string
}

func newScratch(t testing.TB, initFlags ...string) scratch {
	// A hook that runs the tests would pass its own repository down.
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "GIT_") {
			t.Setenv(name, "")
			os.Unsetenv(name)
		}
	}
	t.Setenv("GIT_CONFIG_GLOBAL", os.DevNull)
	s := scratch{t, t.TempDir()}
	s.git(append([]string{"init"}, initFlags...)...)
	return s
}

func (s scratch) git(args ...string) {
	cmd := exec.Command("git", append([]string{"-C", s.dir, "-c", "user.name=Test", "-c", "user.email=test@example.org"}, args...)...)
	if output, err := cmd.CombinedOutput(); err != nil {
		s.Fatalf("git %v: %v: %s", args, err, output)
	}
}

// commit makes the given files the only ones.
func (s scratch) commit(files map[string]string) {
	s.git("rm", "-rf", "--ignore-unmatch", ".")
	for name, content := range files {
		path := filepath.Join(s.dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			s.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
			s.Fatal(err)
		}
	}
	s.git("add", ".")
	s.git("commit", "-m", "files")
}

func (s scratch) open() *gitint.Repo {
	repo := must(gitint.Open(s.dir))
	s.Cleanup(func() { repo.Close() })
	return repo
}

func TestSnapshotsAreFileSystems(t *testing.T) {
	for _, format := range []string{"sha1", "sha256"} { // go-git reads one, the git executable the other
		s := newScratch(t, "--object-format="+format)
		s.commit(map[string]string{"a": "1", "a.b/c d": "2", "e/f/g": "3"})
		repo := s.open()
		for _, snapshot := range []*gitint.Snapshot{must(repo.Revision("HEAD")), must(repo.Index()), must(repo.WorkTree())} {
			if err := fstest.TestFS(snapshot, "a", "a.b/c d", "e/f/g"); err != nil {
				t.Errorf("%s: %v", format, err)
			}
		}
	}
}

func TestChangesAndRenames(t *testing.T) {
	s := newScratch(t)
	const twin = "the same in two places\n"
	s.commit(map[string]string{"kept": "k", "edited": "1", "now-dir": "file", "x/one": twin, "x/two": twin, "old": "aaaa\nbbbb\ncccc\n", "gone": "unlike\n"})
	s.commit(map[string]string{"kept": "k", "edited": "2", "now-dir/in": "other", "y/two": twin, "z/one": twin, "new": "aaaa\nbbbb\ndddd\n"})
	repo := s.open()
	old, new := must(repo.Revision("HEAD~")), must(repo.Revision("HEAD"))
	got := must(gitint.PairRenames(old, new, must(gitint.Changes(old, new))))
	want := []gitint.Change{
		{Old: "edited", New: "edited"}, {Old: "gone"}, {Old: "old", New: "new"}, {Old: "now-dir"}, {New: "now-dir/in"},
		{Old: "x/two", New: "y/two"}, {Old: "x/one", New: "z/one"},
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// stagedChanges stages an edit to a file and returns what gitint makes of it, once prepare has run.
func (s scratch) stagedChanges(prepare func()) []gitint.Change {
	s.commit(map[string]string{"a": "1", "b": "1"})
	s.commit(map[string]string{"a": "2", "b": "1"})
	s.git("reset", "--soft", "HEAD~")
	prepare()
	repo := s.open()
	return must(gitint.Changes(must(repo.Revision("HEAD")), must(repo.Index())))
}

func TestIndexWithoutChecksum(t *testing.T) {
	s := newScratch(t)
	got := s.stagedChanges(func() {
		// This is what index.skipHash writes. Older versions of git read it, but lack the setting.
		path := filepath.Join(s.dir, ".git", "index")
		index := must(os.ReadFile(path))
		clear(index[len(index)-sha1.Size:])
		if err := os.WriteFile(path, index, 0o666); err != nil {
			t.Fatal(err)
		}
	})
	if !slices.Equal(got, []gitint.Change{{Old: "a", New: "a"}}) {
		t.Errorf("got %v", got)
	}
}

func TestReftable(t *testing.T) {
	if usage, _ := exec.Command("git", "init", "-h").CombinedOutput(); strings.Contains(string(usage), "ref-format") {
		if got := newScratch(t, "--ref-format=reftable").stagedChanges(func() {}); !slices.Equal(got, []gitint.Change{{Old: "a", New: "a"}}) {
			t.Errorf("got %v", got)
		}
		return
	}
	// This git cannot read one either. It must then be an error, and not a repository without commits.
	s := newScratch(t)
	s.git("config", "core.repositoryFormatVersion", "1")
	s.git("config", "extensions.refStorage", "reftable")
	if _, err := gitint.Open(s.dir); err == nil {
		t.Error("no error")
	}
}
