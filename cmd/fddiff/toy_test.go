package main

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// buildWithToy builds fddiff as if testdata/toy were a folder of internal/format, with its line in the list.
func buildWithToy(t *testing.T) (program string) {
	top, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	list, dir := filepath.Join(top, "internal/format/load/formats.go"), t.TempDir()
	withToy := strings.NewReplacer(
		"import (\n", "import (\n\t\""+module+"internal/format/toy\"\n",
		"[]format.Format{\n", "[]format.Format{\n\ttoy.Format{},\n",
	).Replace(contentOf(t, list))
	overlay, _ := json.Marshal(map[string]map[string]string{"Replace": {
		list: filepath.Join(dir, "formats.go"),
		filepath.Join(top, "internal/format/toy/toy.go"): filepath.Join(top, "testdata/toy/toy.go"),
	}})
	write(t, dir, "formats.go", withToy, "overlay.json", string(overlay))
	program = filepath.Join(dir, "fddiff.exe")
	if output, err := exec.Command("go", "build", "-overlay", filepath.Join(dir, "overlay.json"), "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%s%v", output, err)
	}
	return program
}

func TestAFormatIsOneFolderAndOneLine(t *testing.T) {
	t.Parallel()
	program := buildWithToy(t)
	repo := folderWith(t, "web.toy", "open 22\nuse ports\n", "ports", "open 80\n", ".fddiff.yaml", "fail-on: [opened]\n",
		"same.v4", "*filter\n:INPUT DROP\n-A INPUT -p tcp -m multiport --dports 22,80,443 -j ACCEPT\nCOMMIT\n")
	git(t, repo, "init")
	git(t, repo, "add", ".")
	git(t, repo, "commit", "--message=Start")
	write(t, repo, "ports", "open 80\nopen 443\n")

	for command, want := range map[string]string{
		"check":                 "web.toy: 1 opened\n\nopened  inbound tcp/443\n  + ports:2  open 443\n",
		"diff same.v4 web.toy":  "equivalent, no packet is treated differently",
		"log -- web.toy":        "web.toy (new, compared with no rules): what it allows",
		"lint --from toy ports": "ports: ",
		"--help":                "toy",
	} {
		cmd := exec.Command(program, strings.Fields(command)...)
		cmd.Dir = repo
		output, _ := cmd.Output() // a finding gives the exit status 1
		if !strings.Contains(string(output), want) || cmd.ProcessState.ExitCode() == trouble {
			t.Errorf("fddiff %s: exit status %d, and\n%s", command, cmd.ProcessState.ExitCode(), output)
		}
	}
	if output, _ := runIn(repo, "check"); strings.Contains(output, "opened") {
		t.Errorf("the format is known without its folder:\n%s", output)
	}
}
