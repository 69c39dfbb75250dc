package gitint_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"
)

// Random histories with merges, several roots and commits of the same second.
func TestHistoryHasTheOrderOfGitLog(t *testing.T) {
	const commits = 40
	for seed := range uint64(6) {
		random, s := rand.New(rand.NewPCG(seed, 0)), newScratch(t, "--object-format="+[]string{"sha1", "sha256"}[seed%2])
		var stream strings.Builder
		for i, clock := 1, 1_000_000; i <= commits; i, clock = i+1, clock+random.IntN(2) {
			fmt.Fprintf(&stream, "commit refs/heads/c%d\nmark :%[1]d\ncommitter Test <test@example.org> %d +0200\ndata <<END\nc%[1]d\nEND\n", i, clock)
			if first := i - 1 - random.IntN(4); first > 0 {
				fmt.Fprintf(&stream, "from :%d\n", first)
				if second := 1 + random.IntN(i-1); second != first && random.IntN(3) == 0 {
					fmt.Fprintf(&stream, "merge :%d\n", second)
				}
			}
		}
		load := exec.Command("git", "-C", s.dir, "fast-import", "--quiet")
		load.Stdin = strings.NewReader(stream.String())
		must(load.Output())
		repo := s.open()
		for range 25 {
			pick := func(n int) (names []string) {
				for range n {
					names = append(names, fmt.Sprint("c", 1+random.IntN(commits)))
				}
				return names
			}
			tips, hidden, firstParent := pick(1+random.IntN(2)), pick(random.IntN(3)), random.IntN(3) == 0
			args := []string{"-C", s.dir, "log", "--format=%H %s %an <%ae> %ad", "--date=format:%T %z"}
			if firstParent {
				args = append(args, "--first-parent")
			}
			args = append(append(append(args, tips...), "--not"), hidden...)
			got := ""
			for c, err := range repo.History(tips, hidden, firstParent) {
				got += fmt.Sprintln(must(c, err).ID, c.Subject, c.Author, c.Authored.Format("15:04:05 -0700"))
			}
			if want := string(must(exec.Command("git", args...).Output())); got != want {
				t.Fatalf("seed %d, %v: got\n%swant\n%s", seed, args[5:], got, want)
			}
		}
	}
}
