package gitint

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// These tests ask the store directly, since the backends would cover up for its failures.

// A testStore is a bare repository that has versions of one file, which are alike enough to become deltas.
type testStore struct {
	*testing.T
	dir string
}

func (s testStore) git(input string, args ...string) []byte {
	cmd := exec.Command("git", append([]string{"-C", s.dir}, args...)...)
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool { return strings.HasPrefix(variable, "GIT_") })
	cmd.Env = append(cmd.Env, "GIT_CONFIG_GLOBAL="+os.DevNull)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.Output()
	if err != nil {
		s.Fatalf("git %v: %v", args, err)
	}
	return output
}

func newTestStore(t *testing.T, versions int) testStore {
	s := testStore{t, t.TempDir()}
	s.git("", "init", "--bare", "--object-format=sha1")
	var stream strings.Builder
	content := strings.Repeat("a line\n", 20)
	for i := range versions {
		content += fmt.Sprintln("version", i)
		stream.WriteString("commit refs/heads/main\ncommitter Test <test@example.org> 0 +0000\ndata 0\n")
		fmt.Fprintf(&stream, "M 644 inline file\ndata %d\n%s\nM 644 inline empty\ndata 0\n", len(content), content)
	}
	s.git(stream.String(), "-c", "fastimport.unpackLimit=1000", "fast-import", "--quiet")
	return s
}

// objects returns each object as git reads it.
func (s testStore) objects() map[string]rawObject {
	objects := map[string]rawObject{}
	for rest := s.git("", "cat-file", "--batch", "--batch-all-objects"); len(rest) > 0; {
		var id, kind string
		var size int
		header, after, _ := bytes.Cut(rest, []byte("\n"))
		fmt.Sscan(string(header), &id, &kind, &size)
		objects[id] = rawObject{kind, after[:size]}
		rest = after[size+1:]
	}
	return objects
}

func (s testStore) open() *objectStore { return &objectStore{dir: filepath.Join(s.dir, "objects")} }

func (s testStore) packFile(extension string) string {
	names, _ := filepath.Glob(filepath.Join(s.dir, "objects", "pack", "*"+extension))
	if len(names) != 1 {
		s.Fatalf("the packs are %v", names)
	}
	return names[0]
}

func TestStoreReadsWhatGitReads(t *testing.T) {
	s := newTestStore(t, 40)
	objects := s.objects()
	check := func(layout string) {
		store := s.open()
		defer store.close()
		for id, want := range objects {
			size := int64(len(want.content))
			if got, err := store.size(id); got != size || err != nil {
				t.Fatalf("%s: %s has size %d, %v", layout, id, got, err)
			}
			if _, err := store.read(id, size-1); !errors.Is(err, ErrTooLarge) {
				t.Fatalf("%s: %s is not too large: %v", layout, id, err)
			}
			got, err := store.read(id, size)
			if err != nil || got.kind != want.kind || !bytes.Equal(got.content, want.content) {
				t.Fatalf("%s: %s is %q, %v", layout, id, got, err)
			}
			clear(got.content) // This must not spoil a cached base.
		}
	}
	check("loose")
	s.git("", "repack", "-adf")
	check("deltas by offset")
	s.git("", "-c", "repack.useDeltaBaseOffset=false", "repack", "-adf")
	check("deltas by id")
	os.Remove(s.packFile(".idx"))
	s.git("", "index-pack", "--index-version=2,100", s.packFile(".pack"))
	check("large offsets")
}

func TestADamagedPackNeverGivesWrongContent(t *testing.T) {
	s := newTestStore(t, 3)
	objects := s.objects()
	s.git("", "repack", "-adf")
	for _, name := range []string{s.packFile(".idx"), s.packFile(".pack")} {
		whole, _ := os.ReadFile(name)
		os.Chmod(name, 0o666)
		file, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			t.Fatal(err)
		}
		for at, b := range whole {
			file.WriteAt([]byte{b ^ byte(1+at%255)}, int64(at))
			store := s.open()
			for id, want := range objects {
				if got, err := store.read(id, math.MaxInt64); err == nil && !bytes.Equal(got.content, want.content) {
					t.Fatalf("damage at byte %d of %s gives %q", at, name, got.content)
				}
			}
			store.close()
			file.WriteAt([]byte{b}, int64(at))
		}
		file.Close()
	}
}

// Git would need a very large pack to have more ids with one first byte than find reads at once.
func TestFindInACrowdedPackIndex(t *testing.T) {
	const count = 1000
	id := func(n int) []byte { return fmt.Appendf([]byte{0, 0x80}, "%0*d", sha1.Size-2, n) }
	index := make([]byte, packIDsAt)
	var offsets []byte
	for i := range count {
		index = append(index, id(2*i+1)...)
		offsets = append(offsets, 0, 1, byte(i>>8), byte(i))
	}
	name := filepath.Join(t.TempDir(), "index")
	os.WriteFile(name, slices.Concat(index, make([]byte, 4*count), offsets), 0o666)
	file, err := os.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	p := &pack{index: file}
	for b := range 256 {
		p.fanOut[b+1] = count
	}
	for n := range 2*count + 1 {
		if offset, found := p.find(id(n)); found != (n%2 == 1) || found && offset != int64(1<<16+n/2) {
			t.Fatalf("id %d: got %d, %v", n, offset, found)
		}
	}
}

func TestCacheIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	var cache boundedCache[int, bool]
	for i := range 1000 {
		cache.put(i, true, generationSize/10)
		if _, found := cache.get(0); !found || len(cache.recent)+len(cache.older) > 20 {
			t.Fatalf("after %d values: %v", i, cache)
		}
	}
}
