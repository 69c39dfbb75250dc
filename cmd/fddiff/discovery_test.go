package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/base/memory"
)

// A fileKind is a path with the contents that it may have. A content that starts with "->" is a link, and "" is no file.
type fileKind struct {
	path     string
	contents []string
}

const inputChain = "table ip t {\n chain c {\n  type filter hook input priority 0; policy drop;\n  %s\n }\n}\n"

var filesThatReferToEachOther = []fileKind{
	{"up.sh", []string{"", "#!/bin/sh\n. ./vars.inc\n. ./fw.sh\n", "#!/bin/sh\nPORT=21\n. ./fw.sh\n", "#!/bin/sh\necho up\n"}},
	{"fw.sh", []string{"", "#!/bin/sh\niptables -A INPUT -p tcp --dport ${PORT:-22} -j DROP\n", "#!/bin/sh\nfor h in $(cat hosts.txt); do iptables -A INPUT -s $h -j DROP; done\n"}},
	{"vars.inc", []string{"PORT=23\n", "PORT=$(cat port)\n"}},
	{"port", []string{"25\n", "26\n"}},
	{"hosts.txt", []string{"192.0.2.1\n", "192.0.2.2\n", "->spare.txt"}},
	{"spare.txt", []string{"192.0.2.3\n", "192.0.2.4\n"}},
	{"main.nft", []string{"", fmt.Sprintf(inputChain, `include "on/*.rules"`), fmt.Sprintf(inputChain, `include "a/x.rules"`)}},
	{"on", []string{"->a", "->b"}},
	{"a/x.rules", []string{"tcp dport 80 accept\n", "tcp dport 81 accept\n"}},
	{"b/x.rules", []string{"udp dport 53 accept\n", "udp dport 54 accept\n"}},
	{"roles/fw/tasks/main.yml", []string{"", "- ufw:\n    rule: allow\n    port: '{{ app_port }}'\n", "- ufw:\n    rule: allow\n    port: '{{ db_port }}'\n"}},
	{"group_vars/all.yml", []string{"app_port: 1\ndb_port: 2\n", "app_port: 3\ndb_port: 2\n", "app_port: 3\ndb_port: 4\n"}},
}

func put(t *testing.T, repo, file, content string) {
	if err := os.RemoveAll(filepath.Join(repo, file)); err != nil {
		t.Fatal(err)
	}
	if target, isLink := strings.CutPrefix(content, "->"); isLink {
		if err := os.Symlink(target, filepath.Join(repo, file)); err != nil {
			t.Skip(err)
		}
	} else if content != "" {
		write(t, repo, file, content)
	}
}

// A gist is what a report says, without the names of its revisions.
type gist struct {
	Unchecked []struct {
		File string
		Line int
	}
	Rulesets []struct {
		Findings []struct{ ID string }
	}
}

func (g gist) String() string { return fmt.Sprint(g.Unchecked, g.Rulesets) }

func reportOf[T any](t *testing.T, repo string, args ...string) (report T) {
	t.Helper()
	var stdout, stderr strings.Builder
	(&app{stdout: &stdout, stderr: &stderr, limit: func(memory.Size) {}}).run(append([]string{"-C", repo, "--format", "json"}, args...))
	if err := json.Unmarshal([]byte(stdout.String()), &report); err != nil {
		t.Fatalf("%s: %v\n%s", args, err, &stderr)
	}
	return report
}

// In a log the graph of references is carried from commit to commit. For a single commit it is made afresh.
func TestALogFindsWhatEachCommitAloneDoes(t *testing.T) {
	t.Parallel()
	const commits = 80
	random, repo := rand.New(rand.NewPCG(1, 13)), t.TempDir()
	git(t, repo, "init")
	for i := range commits + 1 {
		for _, kind := range filesThatReferToEachOther {
			if i == 0 || random.IntN(8) == 0 {
				put(t, repo, kind.path, kind.contents[random.IntN(len(kind.contents))])
			}
		}
		git(t, repo, "add", "--all")
		git(t, repo, "commit", "--allow-empty", "--message=Edit")
	}
	var inLog, alone []string
	for _, g := range reportOf[struct{ Commits []gist }](t, repo, "log", fmt.Sprintf("HEAD~%d..", commits)).Commits {
		inLog = append(inLog, g.String())
	}
	for i := range commits {
		if g := reportOf[gist](t, repo, "diff", fmt.Sprintf("HEAD~%d..HEAD~%d", i+1, i)); len(g.Unchecked)+len(g.Rulesets) > 0 {
			alone = append(alone, g.String())
		}
	}
	if !slices.Equal(inLog, alone) || len(alone) < commits/3 {
		t.Errorf("the log has\n%s\nand the commits alone have\n%s", strings.Join(inLog, "\n"), strings.Join(alone, "\n"))
	}
}

func TestTheCacheChangesNoAnswer(t *testing.T) {
	cache, repo := t.TempDir(), t.TempDir()
	for i := range 600 {
		write(t, repo, fmt.Sprintf("bin/%d.sh", i), fmt.Sprintf("#!/bin/sh\nlogin --password secret%d\n", i))
	}
	write(t, repo, "up.sh", "#!/bin/sh\n. ./vars.sh\n. ./fw.sh\n", "vars.sh", "PORT=$(cat port)\n", "port", "22\n", "fw.sh", "#!/bin/sh\n")
	git(t, repo, "init")
	git(t, repo, "add", ".")
	git(t, repo, "commit", "--message=Start")
	try := func(when string, wantRulesets int) {
		t.Helper()
		write(t, repo, "port", "23\n")
		t.Setenv("FDDIFF_CACHE", "off")
		want := reportOf[gist](t, repo, "diff")
		t.Setenv("FDDIFF_CACHE", cache)
		if got := reportOf[gist](t, repo, "diff"); got.String() != want.String() || len(got.Rulesets) != wantRulesets {
			t.Errorf("%s: got %s, want %s", when, got, want)
		}
	}
	try("at first", 0)
	files, _ := filepath.Glob(filepath.Join(cache, "*-shell"))
	if len(files) != 1 || strings.Contains(contentOf(t, files[0]), "secret") {
		t.Fatalf("the cache has %s, or a secret", files)
	}
	// The cache knows up.sh and vars.sh as scripts without rules, and does not know that one reads the port.
	write(t, repo, "fw.sh", "#!/bin/sh\niptables -A INPUT -p tcp --dport $PORT -j DROP\n")
	git(t, repo, "commit", "--message=Rules", "fw.sh")
	try("once a script has rules", 1)
	write(t, cache, filepath.Base(files[0]), strings.ReplaceAll(contentOf(t, files[0]), "fw.sh", "fx.sh"))
	try("with a damaged cache", 1)
}
