package main

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/shell"

	"github.com/spf13/cobra"
)

func pages(t *testing.T) []string {
	found, err := filepath.Glob("../../docs/*.md")
	if found == nil {
		t.Fatal("there is no manual", err)
	}
	return append(found, "../../README.md")
}

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// The commands of each page run in order, from the top of the checkout. -update writes their output into the page.
func TestTheManualShowsRealOutput(t *testing.T) {
	commands := 0
	for _, page := range pages(t) {
		content, dir := contentOf(t, page), "../.."
		want := consoleBlock.ReplaceAllStringFunc(content, func(shown string) string {
			block := "```console\n"
			for line := range strings.Lines(shown) {
				if command, ok := strings.CutPrefix(line, "$ "); ok {
					words, err := shell.Fields(command, nil)
					if err != nil {
						t.Fatalf("%s: %v", page, err)
					}
					block += line + outputOf(t, words, &dir)
					commands++
				}
			}
			if block += "```"; block != shown && !*update {
				t.Errorf("%s should show\n%s", page, block)
			}
			return block
		})
		if *update && want != content {
			if err := os.WriteFile(page, []byte(want), 0o666); err != nil {
				t.Fatal(err)
			}
		}
	}
	if commands == 0 {
		t.Error("no command was found")
	}
}

func outputOf(t *testing.T, words []string, dir *string) string {
	switch words[0] {
	case "cd":
		*dir = filepath.Join(*dir, words[1])
	case "cat":
		return contentOf(t, filepath.Join(*dir, words[1]))
	case "fddiff":
		output, status := runIn(*dir, words[1:]...)
		if status == trouble {
			t.Errorf("%s: %s", words, output)
		}
		return output
	default:
		t.Errorf("unknown command %s", words)
	}
	return ""
}

var (
	shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```|\n\n((?:    (?:fddiff|git) [^\n]*\n)+)")
	// A synopsis has placeholders. What the go command does is tried by the tests of the release.
	notRun = regexp.MustCompile(`^go |\b(FILE|DESIGN|PATH|ID|A B)\b`)
)

// Each command that is shown without its output runs in a repository that has all the files that they name.
func TestTheCommandsOfTheManualAndTheHelpWork(t *testing.T) {
	var shown string
	for _, page := range pages(t) {
		for _, block := range shellBlock.FindAllStringSubmatch(contentOf(t, page), -1) {
			shown += block[1] + block[2]
		}
	}
	for commands := []*cobra.Command{new(app).rootCommand()}; len(commands) > 0; commands = append(commands[1:], commands[0].Commands()...) {
		if shown += commands[0].Example + "\n"; !commands[0].Hidden && !strings.Contains(commands[0].Example, commands[0].CommandPath()) {
			t.Errorf("%s --help has no example", commands[0].CommandPath())
		}
	}
	origin := t.TempDir()
	fillForTheManual(t, origin)
	for line := range strings.Lines(shown) {
		command, _, _ := strings.Cut(line, "  #")
		if command = strings.TrimSpace(command); command == "" || notRun.MatchString(command) {
			continue
		} else if strings.HasPrefix(command, "fddiff comment") {
			command += " --dry-run"
		}
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			if err := os.CopyFS(dir, os.DirFS(origin)); err != nil {
				t.Fatal(err)
			} else if strings.Contains(command, "--questions") {
				os.Remove(filepath.Join(dir, "answers.yaml"))
			}
			// The machine's own rules are not asked for, and it may have no Graphviz.
			cmd := exec.Command("sh", "-c", strings.NewReplacer("iptables-save |", "cat old.v4 |", "| dot -Tsvg", "").Replace(command))
			cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "GIT_CONFIG_NOSYSTEM=1", "GITLAB_CI=true", "CI_MERGE_REQUEST_IID=1", "CI_MERGE_REQUEST_TARGET_BRANCH_NAME=main", "CI_COMMIT_SHA=HEAD"}
			output, err := cmd.CombinedOutput()
			if err != nil && (cmd.ProcessState.ExitCode() != somethingFound || !strings.Contains(command, "fddiff ")) {
				t.Errorf("%v: %s", err, output)
			}
		})
	}
}

func fillForTheManual(t *testing.T, dir string) {
	for _, folder := range []string{"router", "stateful", "teams"} {
		if err := os.CopyFS(dir, os.DirFS("../../examples/"+folder)); err != nil {
			t.Fatal(err)
		}
	}
	list := func(name string) string {
		return "hostname edge\nip access-list extended " + name + "\n permit tcp any any eq 443\n"
	}
	before, after := contentOf(t, "../../examples/before.v4"), contentOf(t, "../../examples/after.v4")
	write(t, dir, "old.v4", before, "new.v4", after, "rules.v4", before, "hosts/web/rules.v4", before, "rules.v6", "*filter\n:INPUT DROP\nCOMMIT\n",
		"ipset.conf", "create admins hash:net\n", "router.cfg", list("outside_in"), "edge.cfg", list("outside"), "firewall.sh", "#!/bin/sh\niptables -P FORWARD DROP\n",
		"nftables.conf", contentOf(t, filepath.Join(dir, "c.nft")), "design.fdd", contentOf(t, filepath.Join(dir, "a.fdd")))
	for _, command := range []string{"init --initial-branch=main", "add .", "commit --message=Start", "update-ref refs/remotes/origin/main main", "checkout -b edit"} {
		git(t, dir, strings.Fields(command)...)
	}
	write(t, dir, "rules.v4", after)
	git(t, dir, "commit", "--all", "--message=Tidy")
	write(t, dir, "rules.v4", before)
}

var (
	link    = regexp.MustCompile(`\]\(([^)#]*)(?:#([^)]+))?\)`)
	heading = regexp.MustCompile(`(?m)^#+ (.*)$`)
)

func TestTheLinksOfTheManualLeadSomewhere(t *testing.T) {
	for _, page := range pages(t) {
		for _, parts := range link.FindAllStringSubmatch(contentOf(t, page), -1) {
			target := contentOf(t, filepath.Join(filepath.Dir(page), cmp.Or(parts[1], filepath.Base(page))))
			if parts[2] != "" && !slices.ContainsFunc(heading.FindAllStringSubmatch(target, -1), func(h []string) bool {
				return strings.NewReplacer(" ", "-", ",", "", "'", "", "`", "").Replace(strings.ToLower(h[1])) == parts[2]
			}) {
				t.Errorf("%s: %s", page, parts[0])
			}
		}
	}
}
