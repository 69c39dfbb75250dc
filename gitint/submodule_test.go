package gitint_test

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/gitint"
)

// forBothBackends runs a test in repositories that gitint reads itself, and in repositories that only git reads.
func forBothBackends(t *testing.T, test func(t *testing.T, create func() scratch)) {
	for _, format := range []string{"sha1", "sha256"} {
		t.Run(format, func(t *testing.T) {
			test(t, func() scratch {
				s := newScratch(t, "--object-format="+format)
				t.Setenv("GIT_DEFAULT_HASH", format)
				return s
			})
		})
	}
}

func (s scratch) in(dir string) scratch { return scratch{s.TB, filepath.Join(s.dir, dir)} }

func (s scratch) output(args ...string) string {
	return strings.TrimSpace(string(must(exec.Command("git", append([]string{"-C", s.dir}, args...)...).Output())))
}

func (s scratch) write(name, content string) {
	file := filepath.Join(s.dir, name)
	must(0, os.MkdirAll(filepath.Dir(file), 0o777))
	must(0, os.WriteFile(file, []byte(content), 0o666))
}

func (s scratch) remove(name string) { must(0, os.RemoveAll(filepath.Join(s.dir, name))) }

// embed commits a clone of another repository as a submodule, laid out as by "git submodule add", which is slow.
func (s scratch) embed(other scratch, name, path string) {
	s.git("clone", other.dir, path)
	s.git("config", "--file", ".gitmodules", "submodule."+name+".path", path)
	s.git("config", "--file", ".gitmodules", "submodule."+name+".url", other.dir)
	s.git("add", ".")
	s.git("commit", "-m", "submodule")
	s.git("submodule", "absorbgitdirs")
}

// stageCommit stages a submodule's commit, whether that exists or not.
func (s scratch) stageCommit(path, id string) {
	s.git("update-index", "--add", "--cacheinfo", "160000,"+id+","+path)
}

func (s scratch) openFollowing() *gitint.Repo {
	repo := s.open()
	repo.FollowSubmodules()
	return repo
}

// withSubmodule returns a repository with a submodule at vendor/lib, in which the last commit changes the file "rules".
func withSubmodule(create func() scratch) scratch {
	lib := create()
	lib.commit(map[string]string{"rules": "1", "dir/kept": "k"})
	s := create()
	s.write("top", "t")
	s.embed(lib, "named/otherwise", "vendor/lib")
	s.in("vendor/lib").write("rules", "2")
	s.in("vendor/lib").git("commit", "-am", "two")
	s.git("commit", "-am", "update")
	return s
}

// expectDifferences takes each difference as "PATH OLD NEW", where a side is its content, "submodule" or "-".
func expectDifferences(t *testing.T, old, new *gitint.Snapshot, want ...string) {
	t.Helper()
	show := func(files *gitint.Snapshot, e gitint.Entry) string {
		switch {
		case e == gitint.Entry{}:
			return "-"
		case e.Kind == gitint.Submodule:
			return "submodule"
		}
		return readAll(files, []gitint.Entry{e}, 1000)[e.Path]
	}
	var got []string
	for _, d := range must(gitint.Differences(old, new)) {
		if name := max(d.Old.Path, d.New.Path); !strings.HasSuffix(name, ".gitmodules") {
			got = append(got, fmt.Sprint(name, " ", show(old, d.Old), " ", show(new, d.New)))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func expectLastCommit(t *testing.T, s scratch, want ...string) {
	t.Helper()
	repo := s.openFollowing()
	expectDifferences(t, must(repo.Revision("HEAD~")), must(repo.Revision("HEAD")), want...)
}

func TestSubmodulesAreLeftOutByDefault(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		repo := withSubmodule(create).open()
		old := must(repo.Revision("HEAD~"))
		snapshots := allSnapshots(repo)
		repo.FollowSubmodules() // This comes too late for those snapshots.
		for _, files := range snapshots {
			expectDifferences(t, old, files)
			if _, err := fs.Stat(files, "vendor/lib"); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("got %v", err)
			}
		}
	})
}

func TestSubmoduleAtHandIsADirectory(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		s := withSubmodule(create)
		check := func(s scratch) {
			t.Helper()
			repo := s.openFollowing()
			for _, files := range allSnapshots(repo) {
				expectDifferences(t, must(repo.Revision("HEAD~")), files, "vendor/lib/rules 1 2")
				if err := fstest.TestFS(files, "top", "vendor/lib/rules", "vendor/lib/dir/kept"); err != nil {
					t.Error(err)
				}
				kept := must(files.Entries(func(path string) bool { return path == "vendor/lib/dir/kept" }))
				if got := readAll(files, kept, 10); len(got) != 1 || got["vendor/lib/dir/kept"] != "k" {
					t.Errorf("got %q", got)
				}
			}
		}
		check(s)
		linked := scratch{t, t.TempDir()}
		s.git("worktree", "add", "--detach", linked.dir)
		check(linked)
		s.remove("vendor/lib") // The submodule's core.worktree now leads nowhere.
		check(s)
		check(s.in("vendor"))
		must(0, os.Rename(filepath.Join(s.dir, ".git/modules/named/otherwise"), filepath.Join(s.dir, ".git/stored")))
		expectLastCommit(t, s, "vendor/lib submodule submodule")
		s.write(".git/modules/vendor/unrelated", "")
		must(0, os.Rename(filepath.Join(s.dir, ".git/stored"), filepath.Join(s.dir, ".git/modules/vendor/lib")))
		check(s)
	})
}

func TestSubmoduleNotAtHand(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		s := withSubmodule(create)
		known := s.output("rev-parse", "HEAD:vendor/lib")
		unknown := strings.Repeat("1", len(known))
		s.stageCommit("vendor/lib", unknown)
		repo := s.openFollowing()
		head, index := must(repo.Revision("HEAD")), must(repo.Index())
		atHand := gitint.Entry{Path: "vendor/lib", ID: known, Kind: gitint.Submodule}
		missing := gitint.Entry{Path: "vendor/lib", ID: unknown, Kind: gitint.Submodule}
		if got := must(gitint.Differences(head, index)); !slices.Equal(got, []gitint.Difference{{Old: atHand, New: missing}}) {
			t.Errorf("got %v", got)
		}
		onDisk := must(repo.WorkTree())
		if got := must(gitint.Differences(index, onDisk)); !slices.Equal(got, []gitint.Difference{{Old: missing, New: atHand}}) {
			t.Errorf("got %v", got)
		}
		if got := must(gitint.Changes(head, index)); len(got) > 0 {
			t.Errorf("got %v", got)
		}

		s.git("rm", "--cached", "-f", "vendor/lib")
		s.stageCommit("other", unknown)
		expectDifferences(t, head, must(repo.Index()), "other - submodule", "vendor/lib/dir/kept k -", "vendor/lib/rules 2 -")
		expectDifferences(t, must(repo.Index()), head, "other submodule -", "vendor/lib/dir/kept - k", "vendor/lib/rules - 2")

		s.git("commit", "-m", "other")
		s.write("other/.git/not-a-repository", "")
		repo = s.openFollowing()
		for _, files := range allSnapshots(repo) {
			expectDifferences(t, must(repo.Revision("HEAD")), files)
			_, err := fs.Stat(files, "other")
			if listed := must(fs.ReadDir(files, ".")); len(listed) != 2 || !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("got %v and %v", listed, err)
			}
		}
	})
}

func TestNestedAndDirtySubmodulesInAHook(t *testing.T) {
	forBothBackends(t, func(t *testing.T, create func() scratch) {
		middle := withSubmodule(create)
		s := create()
		s.git("clone", middle.dir, "mid")
		s.in("mid").git("clone", middle.in("vendor/lib").dir, "vendor/lib")
		s.git("config", "--file", ".gitmodules", "submodule.middle.path", "mid")
		s.git("add", ".")
		s.stageCommit("mid", middle.output("rev-parse", "HEAD~"))
		s.git("commit", "-m", "one")
		s.git("commit", "-am", "two")
		s.write("mid/vendor/lib/rules", "dirty")
		s.write("mid/untracked", "u")
		s.remove("mid/top")
		check := func(t *testing.T) {
			repo := s.openFollowing()
			expectDifferences(t, must(repo.Revision("HEAD~")), must(repo.Index()), "mid/vendor/lib/rules 1 2")
			expectDifferences(t, must(repo.Revision("HEAD")), must(repo.WorkTree()), "mid/top t -", "mid/vendor/lib/rules 2 dirty")
		}
		check(t)
		t.Run("hook", func(t *testing.T) {
			t.Setenv("GIT_INDEX_FILE", filepath.Join(s.dir, ".git", "index"))
			check(t)
			t.Setenv("GIT_DIR", filepath.Join(s.dir, ".git"))
			check(t)
			t.Setenv("GIT_WORK_TREE", s.dir)
			t.Setenv("GIT_OBJECT_DIRECTORY", filepath.Join(s.dir, ".git", "objects"))
			check(t)
		})
		s.git("submodule", "absorbgitdirs")
		check(t)
		s.remove("mid")
		expectLastCommit(t, s, "mid/vendor/lib/rules 1 2")
	})
}

func TestSubmodulesAreReadWithoutGit(t *testing.T) {
	s := withSubmodule(func() scratch { return newScratch(t) })
	t.Setenv("PATH", "")
	s.write("vendor/lib/rules", "dirty")
	repo := s.openFollowing()
	expectDifferences(t, must(repo.Revision("HEAD~")), must(repo.WorkTree()), "vendor/lib/rules 1 dirty")
	s.write("vendor/lib/.git", "gitdir: gone\n")
	repo = s.openFollowing()
	if _, err := gitint.Differences(must(repo.Index()), must(repo.WorkTree())); err == nil {
		t.Error("no error for a work tree that cannot be read")
	}
	s.remove("vendor")
	expectLastCommit(t, s, "vendor/lib/rules 1 2")
}

func TestSubmoduleIsNotLookedForOutside(t *testing.T) {
	s := newScratch(t)
	outside := s.in("outside")
	s.git("init", outside.dir)
	outside.commit(map[string]string{"rules": "1"})
	s.write(".git/modules/unrelated", "")
	s.stageCommit("lib", outside.output("rev-parse", "HEAD"))
	must(0, os.Symlink("outside", filepath.Join(s.dir, "lib")))
	for _, name := range []string{"../../outside/.git", "a/../../../outside/.git", filepath.Join(outside.dir, ".git"), ".", "\x00\\"} {
		s.write(".gitmodules", "[submodule \""+name+"\"]\npath = lib\n")
		s.git("add", ".gitmodules")
		repo := s.openFollowing()
		expectDifferences(t, must(repo.Revision("HEAD")), must(repo.Index()), "lib - submodule")
	}
}

func TestSubmoduleCommitIsNotFetched(t *testing.T) {
	lib := newScratch(t)
	lib.commit(map[string]string{"rules": "1"})
	lib.git("config", "uploadpack.allowFilter", "true")
	s := newScratch(t)
	s.git("clone", "--filter=blob:none", "file://"+filepath.ToSlash(lib.dir), "lib")
	s.git("add", ".")
	s.git("commit", "-m", "one")
	lib.commit(map[string]string{"rules": "2"})
	s.stageCommit("lib", lib.output("rev-parse", "HEAD"))
	s.git("commit", "-m", "two")
	expectLastCommit(t, s, "lib submodule submodule")
}
