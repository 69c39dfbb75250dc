package gitint_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/fddiff/fddiff/gitint"
)

// allSnapshots returns HEAD, the index and the work tree.
func allSnapshots(repo *gitint.Repo) []*gitint.Snapshot {
	return []*gitint.Snapshot{must(repo.Revision("HEAD")), must(repo.Index()), must(repo.WorkTree())}
}

func everything(string) bool { return true }

// readAll maps the path of each entry to its content, or to "too large" or "error".
func readAll(files *gitint.Snapshot, entries []gitint.Entry, limit int64) map[string]string {
	var mutex sync.Mutex
	got := map[string]string{}
	files.ReadEach(entries, limit, func(i int, content []byte, err error) {
		text := string(content)
		clear(content) // The content belongs to visit, so this must not spoil any other.
		if errors.Is(err, gitint.ErrTooLarge) {
			text = "too large"
		} else if err != nil {
			text = "error"
		}
		mutex.Lock()
		defer mutex.Unlock()
		got[entries[i].Path] += text
	})
	return got
}

func expectContents(t *testing.T, files *gitint.Snapshot, limit int64, want map[string]string) {
	t.Helper()
	if got := readAll(files, must(files.Entries(everything)), limit); !maps.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestEntriesAreWantedFilesAndAllLinks(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		s := create()
		s.commit(map[string]string{"a.sh": "1", "a/b.sh": "2", "a/c": "3", "d/e/f.sh": "4"})
		must(0, os.Symlink("../a", filepath.Join(s.dir, "d", "link")))
		s.git("add", ".")
		s.git("commit", "-m", "link")
		entry := func(path string, kind gitint.Kind) gitint.Entry {
			return gitint.Entry{Path: path, ID: s.output("rev-parse", "HEAD:"+path), Kind: kind}
		}
		link := entry("d/link", gitint.Link)
		want := []gitint.Entry{entry("a.sh", gitint.File), entry("a/b.sh", gitint.File), entry("d/e/f.sh", gitint.File), link}
		repo := s.open()
		for _, files := range allSnapshots(repo) {
			got := must(files.Entries(func(path string) bool { return strings.HasSuffix(path, ".sh") }))
			slices.SortFunc(got, func(a, b gitint.Entry) int { return strings.Compare(a.Path, b.Path) })
			if !slices.Equal(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
			expectContents(t, files, 4, map[string]string{"a.sh": "1", "a/b.sh": "2", "a/c": "3", "d/e/f.sh": "4", "d/link": "../a"})
			if got := must(gitint.Differences(must(repo.Revision("HEAD~")), files)); !slices.Equal(got, []gitint.Difference{{New: link}}) {
				t.Errorf("got %v", got)
			}
		}
	})
}

func TestReadEachIsNotMisledByTheWorkTree(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		s := create()
		s.commit(map[string]string{"edited": "old", "grown": "g", "shrunk": "long", "gone": "x", "dir": "d", "empty": ""})
		s.write("edited", "new")
		s.write("grown", "long")
		s.write("shrunk", "s")
		s.remove("gone")
		s.remove("dir")
		s.write("dir/file", "d")
		snapshots := allSnapshots(s.open())
		staged := map[string]string{"edited": "old", "grown": "g", "shrunk": "too large", "gone": "x", "dir": "d", "empty": ""}
		expectContents(t, snapshots[0], 3, staged)
		expectContents(t, snapshots[1], 3, staged)
		expectContents(t, snapshots[2], 3, map[string]string{"edited": "new", "grown": "too large", "shrunk": "s", "empty": ""})
	})
}

func TestAConflictHasNoID(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		s := create()
		for _, content := range []string{"1", "2", "3"} {
			s.commit(map[string]string{"d/a": content, "d/b": "b"})
		}
		s.git("read-tree", "-m", "HEAD~2", "HEAD", "HEAD~")
		repo := s.open()
		index := must(repo.Index())
		if got := must(index.Entries(everything)); len(got) != 2 || !slices.Contains(got, gitint.Entry{Path: "d/a"}) {
			t.Errorf("got %v", got)
		}
		expectDifferences(t, must(repo.Revision("HEAD")), index, "d/a 3 error")
		expectContents(t, must(repo.WorkTree()), 1, map[string]string{"d/a": "3", "d/b": "b"})
	})
}

func TestAPanicInVisitReachesTheCaller(t *testing.T) {
	s := newScratch(t)
	s.commit(map[string]string{"a": "1"})
	files := must(s.open().Index())
	entries := slices.Repeat(must(files.Entries(everything)), 200)
	defer func() {
		if got := recover(); got != "in visit" {
			t.Errorf("got %v", got)
		}
	}()
	files.ReadEach(entries, 1, func(int, []byte, error) { panic("in visit") })
}

func TestManyFilesOfABareRepository(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		want := map[string]string{}
		for i := range 300 {
			want[fmt.Sprintf("d%d/e%d/file", i%7, i)] = fmt.Sprint(strings.Repeat("much alike\n", 20), i)
		}
		s := create()
		s.commit(want)
		s.git("clone", "--bare", "--no-local", ".", "bare")
		expectContents(t, must(s.in("bare").open().Revision("HEAD")), 1000, want)
		s.git("clone", "--bare", "--shared", ".", "borrowing")
		expectContents(t, must(s.in("borrowing").open().Revision("HEAD")), 1000, want)
	})
}
