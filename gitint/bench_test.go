package gitint_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/gitint"
)

// The size of the repository that the benchmark reads.
const (
	smallFiles = 50_000
	scripts    = 2_000
	folders    = 2_000 // These lie in 100 more.
	edits      = 1_000
)

// feed runs git with the given standard input.
func (s scratch) feed(input []byte, args ...string) {
	cmd := exec.Command("git", append([]string{"-C", s.dir}, args...)...)
	cmd.Stdin = bytes.NewReader(input)
	if output, err := cmd.CombinedOutput(); err != nil {
		s.Fatalf("git %v: %v: %s", args, err, output)
	}
}

// randomScript returns a shell script of 1 to 3 KB.
func randomScript(random *rand.Rand) string {
	commands := []string{"echo", "cp -a", "mkdir -p", "test -f", "grep -q", "tar -czf", "chmod 644", "rm -f"}
	script := "#!/bin/sh\nset -eu\n"
	for size := 1000 + random.IntN(2000); len(script) < size; {
		script += fmt.Sprintf("%s \"$base/part%d\" /srv/app%d\n", commands[random.IntN(len(commands))], random.IntN(9999), random.IntN(99))
	}
	return script
}

// newLargeRepository returns a packed repository with a work tree and one staged edit.
func newLargeRepository(b *testing.B) scratch {
	const commit = "commit refs/heads/main\ncommitter Test <test@example.org> 1000000 +0000\ndata 0\n"
	random := rand.New(rand.NewPCG(1, 0))
	stream := bytes.NewBufferString(commit)
	write := func(i int, name, content string) {
		folder := i % folders
		fmt.Fprintf(stream, "M 644 inline area%d/part%d/"+name+"\ndata %d\n%s\n", folder%100, folder, i, len(content), content)
	}
	for i := range smallFiles {
		write(i, "file%d.txt", fmt.Sprintln("file", i))
	}
	for i := range scripts {
		write(i, "run%d.sh", randomScript(random))
	}
	for i := range edits {
		stream.WriteString(commit)
		write(random.IntN(smallFiles), "file%d.txt", fmt.Sprintln("edit", i))
	}
	s := newScratch(b, "--initial-branch=main")
	s.feed(stream.Bytes(), "fast-import", "--quiet")
	s.git("repack", "-adf")
	s.git("reset", "--hard")
	must(0, os.WriteFile(filepath.Join(s.dir, "area0/part0/file0.txt"), []byte("staged\n"), 0o666))
	s.git("add", "area0/part0/file0.txt")
	return s
}

// unpack turns the packed objects into loose ones.
func (s scratch) unpack() {
	dir := filepath.Join(s.dir, ".git", "objects", "pack")
	pack := must(os.ReadFile(must(filepath.Glob(filepath.Join(dir, "*.pack")))[0]))
	must(0, os.RemoveAll(dir))
	s.feed(pack, "unpack-objects", "-q")
}

// BenchmarkLargeRepository times what a check of the index, a check of a pull request and a log ask of this package.
func BenchmarkLargeRepository(b *testing.B) {
	s := newLargeRepository(b)
	bare := b.TempDir()
	s.git("clone", "--bare", ".", bare)
	run := func(name, dir string, work func(*gitint.Repo)) {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				repo := must(gitint.Open(dir))
				work(repo)
				repo.Close()
			}
		})
	}
	b.Run("git-diff-cached", func(b *testing.B) {
		for b.Loop() {
			s.git("diff", "--cached")
		}
	})
	run("staged/packed", s.dir, checkStaged)
	run("revision/packed", s.dir, checkLastCommit)
	run("revision/bare", bare, checkLastCommit)
	run("log/bare", bare, compareNeighbours)
	s.unpack()
	run("staged/loose", s.dir, checkStaged)
	run("revision/loose", s.dir, checkLastCommit)
}

func checkStaged(repo *gitint.Repo) {
	repo.FollowSubmodules()
	readScripts(must(repo.Revision("HEAD")), must(repo.Index()))
}

func checkLastCommit(repo *gitint.Repo) {
	repo.FollowSubmodules()
	readScripts(must(repo.Revision("HEAD~")), must(repo.Revision("HEAD")))
}

func readScripts(old, new *gitint.Snapshot) {
	differences := must(gitint.Differences(old, new))
	entries := must(new.Entries(func(path string) bool { return strings.HasSuffix(path, ".sh") }))
	if len(differences) != 1 || len(entries) != scripts {
		panic(fmt.Sprint(len(differences), " differences and ", len(entries), " scripts"))
	}
	new.ReadEach(entries, 1<<20, func(_ int, content []byte, err error) { must(content, err) })
}

// compareNeighbours compares each commit but the first with its parent, twice.
func compareNeighbours(repo *gitint.Repo) {
	for commit, err := range repo.History([]string{"HEAD"}, nil, true) {
		parent := must(must(commit, err).Parent())
		if parent.ID != "" {
			must(gitint.Differences(parent.Files(), commit.Files()))
			must(gitint.Differences(parent.Files(), commit.Files()))
		}
	}
}
