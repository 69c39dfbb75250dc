package gitint_test

import (
	"bytes"
	"compress/zlib"
	"crypto/sha1"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/fddiff/fddiff/gitint"
)

// fuzzSnapshot checks that a snapshot of anything ends, and has only files that lie inside it.
func fuzzSnapshot(f *testing.F, seeds func(scratch) [][]byte, snapshot func(scratch, *gitint.Repo, []byte) (*gitint.Snapshot, error)) {
	s := newScratch(f)
	s.commit(map[string]string{"a": "1", "b/c": "2", "b/d/e": "3"})
	for _, seed := range seeds(s) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		t.Setenv("PATH", "") // no help from git
		repo := must(gitint.Open(s.dir))
		defer repo.Close()
		files, err := snapshot(s, repo, data)
		if err != nil {
			return
		}
		changes, _ := gitint.Changes(must(repo.Revision("HEAD")), files)
		for _, c := range changes {
			if name := max(c.Old, c.New); !filepath.IsLocal(name) || filepath.ToSlash(filepath.Clean(name)) != name {
				t.Errorf("%q has changed", name)
			}
		}
		fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
			fs.ReadFile(files, name)
			return nil
		})
	})
}

func FuzzIndex(f *testing.F) {
	fuzzSnapshot(f, func(s scratch) (seeds [][]byte) {
		for _, version := range []string{"2", "4"} {
			s.git("update-index", "--index-version", version)
			index := must(os.ReadFile(filepath.Join(s.dir, ".git", "index")))
			index = index[:len(index)-sha1.Size]
			seeds = append(seeds, index, bytes.Replace(index, []byte("b/c"), []byte("/bc"), 1), bytes.Replace(index, []byte("b/d/e"), []byte("../de"), 1))
		}
		return seeds
	}, func(s scratch, repo *gitint.Repo, index []byte) (*gitint.Snapshot, error) {
		// A checksum of zero is not checked.
		must(0, os.WriteFile(filepath.Join(s.dir, ".git", "index"), append(bytes.Clone(index), make([]byte, sha1.Size)...), 0o666))
		if _, err := repo.Index(); err != nil {
			return nil, err
		}
		return repo.WorkTree()
	})
}

func FuzzTree(f *testing.F) {
	fuzzSnapshot(f, func(s scratch) [][]byte {
		tree := must(exec.Command("git", "-C", s.dir, "cat-file", "tree", "HEAD").Output())
		return [][]byte{tree, bytes.Replace(tree, []byte(" b\x00"), []byte(" ..\x00"), 1), bytes.Replace(tree, []byte(" b\x00"), []byte(" .\x00"), 1)}
	}, func(s scratch, repo *gitint.Repo, tree []byte) (*gitint.Snapshot, error) {
		store := func(kind string, content []byte) string {
			object := fmt.Appendf(nil, "%s %d\x00%s", kind, len(content), content)
			id, packed := fmt.Sprintf("%x", sha1.Sum(object)), new(bytes.Buffer)
			w := must(zlib.NewWriterLevel(packed, zlib.NoCompression))
			w.Write(object)
			w.Close()
			dir := filepath.Join(s.dir, ".git", "objects", id[:2])
			os.Mkdir(dir, 0o777)
			os.WriteFile(filepath.Join(dir, id[2:]), packed.Bytes(), 0o666) // fails for the trees that git has written
			return id
		}
		const by = " Test <test@example.org> 0 +0000\n"
		return repo.Revision(store("commit", []byte("tree "+store("tree", tree)+"\nauthor"+by+"committer"+by+"\nAnything\n")))
	})
}
