package gitint_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/gitint"
)

func changedPaths(old, new *gitint.Snapshot) (paths []string) {
	for _, c := range must(gitint.Changes(old, new)) {
		paths = append(paths, max(c.Old, c.New))
	}
	return slices.Sorted(slices.Values(paths))
}

// The index has trees for some directories, which stand for their files only as long as none has changed.
func TestChangesAreThoseOfGitDiff(t *testing.T) {
	for _, version := range []string{"2", "3", "4"} {
		s, r := newScratch(t), rand.New(rand.NewPCG(1, 0))
		name := func() string {
			dirs := []string{"", "a/", "a.b/", "a/a/", "a/b/", "a/b/" + strings.Repeat("long", 40) + "/", "a0/", "b/c/"}
			return fmt.Sprint(dirs[r.IntN(len(dirs))], "file", r.IntN(3))
		}
		files := map[string]string{}
		for range 20 {
			files[name()] = "first"
		}
		s.commit(files)
		s.git("update-index", "--index-version", version)
		for round := range 25 {
			file := filepath.Join(s.dir, name())
			os.MkdirAll(filepath.Dir(file), 0o777)
			os.WriteFile(file, fmt.Append(nil, "round ", round), 0o666)
			s.git([][]string{{"add", file}, {"add", file}, {"add", "--intent-to-add", file}, {"status"}, {"commit", "--allow-empty", "-m", "more"}}[r.IntN(5)]...)
			gitDiff := func(args ...string) []string {
				return strings.Fields(string(must(exec.Command("git", append([]string{"-C", s.dir, "diff", "--name-only", "--no-renames"}, args...)...).Output())))
			}
			staged, edited := gitDiff("--cached"), gitDiff("HEAD")
			t.Run(fmt.Sprint(version, "/", round), func(t *testing.T) {
				t.Setenv("PATH", "") // no help from git
				repo := s.open()
				head := must(repo.Revision("HEAD"))
				if got := changedPaths(head, must(repo.Index())); !slices.Equal(got, staged) {
					t.Errorf("staged: got %v, want %v", got, staged)
				}
				if got := changedPaths(head, must(repo.WorkTree())); !slices.Equal(got, edited) {
					t.Errorf("edited: got %v, want %v", got, edited)
				}
			})
		}
	}
}

func TestADamagedIndexIsAnError(t *testing.T) {
	for _, version := range []string{"2", "4"} {
		s := newScratch(t)
		s.commit(map[string]string{"a/b": "1", "a/c/d": "2", "e": "3"})
		s.git("update-index", "--index-version", version)
		file := filepath.Join(s.dir, ".git", "index")
		whole, repo := must(os.ReadFile(file)), s.open()
		t.Run(version, func(t *testing.T) {
			t.Setenv("PATH", "")
			for at := range whole {
				flipped := slices.Clone(whole)
				flipped[at] ^= 0x81
				for _, damaged := range [][]byte{whole[:at], flipped} {
					os.WriteFile(file, damaged, 0o666)
					if _, err := repo.Index(); err == nil {
						t.Fatalf("no error for damage at byte %d", at)
					}
				}
			}
		})
	}
}

func TestGitDirIsHeeded(t *testing.T) {
	s := newScratch(t)
	s.commit(map[string]string{"dir/a": "1"})
	linked := scratch{t, t.TempDir()}
	s.git("worktree", "add", "--detach", linked.dir)
	linked.write("dir/a", "2")
	linked.git("add", ".")
	ownGitDir := linked.output("rev-parse", "--absolute-git-dir")

	t.Setenv("GIT_DIR", filepath.Join(s.dir, ".git"))
	expectContents(t, must(linked.open().Index()), 1, map[string]string{"dir/a": "1"})
	t.Setenv("GIT_DIR", ownGitDir)
	if prefix := linked.in("dir").open().Prefix(); prefix != "." {
		t.Errorf("the prefix is %q", prefix)
	}
	t.Setenv("PATH", "") // This is as in a hook, which should be spared starting git.
	expectContents(t, must(linked.open().Index()), 1, map[string]string{"dir/a": "2"})
}
