package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/shell"
)

// These tests hold fddiff to what each release did. docs/architecture.md describes the folders that they read.

var (
	recordFor  = flag.String("record", "", "store the answers of the program that -released names in this `folder` of testdata/released")
	releasedAt = flag.String("released", "", "the `path` of a released fddiff")
)

// A recording is what a release answered.
type recording struct {
	// Flags maps each command to its flags, each as "-s, --long VALUE" with its default.
	Flags   map[string][]string
	Answers []answer
}

type answer struct {
	Command string
	Status  int
	JSON    any `json:",omitempty"`
}

func releases(t *testing.T) []string {
	folders, err := filepath.Glob("../../testdata/released/*")
	if len(folders) == 0 {
		t.Fatal("no release is stored", err)
	}
	return folders
}

func TestThePublicPackagesKeepTheirAPI(t *testing.T) {
	for _, release := range releases(t) {
		for _, name := range []string{"diff", "fdd", "gitint", "ruleset", "shaping"} {
			if changes := incompatibilities(t, filepath.Join(release, "api", name), name); changes != "" {
				t.Errorf("package %s breaks the API of %s:\n%s", name, filepath.Base(release), changes)
			}
		}
	}
	if incompatibilities(t, filepath.Join(releases(t)[0], "api", "fdd"), "shaping") == "" {
		t.Error("apidiff takes one package for another")
	}
}

func incompatibilities(t *testing.T, storedAPI, publicPackage string) string {
	cmd := exec.Command("go", "tool", "apidiff", "-incompatible", storedAPI, "github.com/fddiff/fddiff/"+publicPackage)
	var messages bytes.Buffer
	cmd.Stderr = &messages
	changes, err := cmd.Output()
	if err != nil {
		t.Fatalf("apidiff: %v\n%s", err, &messages)
	}
	return string(changes)
}

func TestTheCommandsAnswerAsEachReleaseDid(t *testing.T) {
	for _, release := range releases(t) {
		file := filepath.Join(release, "recording.json")
		if filepath.Base(release) == *recordFor {
			encoded, _ := json.MarshalIndent(record(t, *releasedAt, release), "", " ")
			write(t, ".", file, string(encoded)+"\n")
		}
		var stored recording
		if err := json.Unmarshal([]byte(contentOf(t, file)), &stored); err != nil {
			t.Fatal(err)
		}
		current := record(t, "fddiff", release)
		for command, flags := range stored.Flags {
			for _, flag := range flags {
				if !slices.Contains(current.Flags[command], flag) {
					t.Errorf("fddiff %s has lost %s", command, flag)
				}
			}
		}
		for i, want := range stored.Answers {
			got := current.Answers[i]
			if got.Status != want.Status {
				t.Errorf("fddiff %s: exit status %d, was %d", want.Command, got.Status, want.Status)
			}
			for _, loss := range losses("", want.JSON, got.JSON) {
				t.Errorf("fddiff %s: %s", want.Command, loss)
			}
		}
	}
}

var flagInHelp = regexp.MustCompile(`(?m)^ +((?:-\w, )?--[\w-]+)( [A-Za-z]\S*)?  .*?( \(default [^)]*\))?$`)

// record runs a release's commands in a repository whose two commits are its folders old and new.
func record(t *testing.T, program, release string) recording {
	repo := t.TempDir()
	git(t, repo, "init")
	if err := os.CopyFS(repo, os.DirFS(filepath.Join(release, "old"))); err != nil {
		t.Fatal(err)
	}
	git(t, repo, "add", "--all")
	git(t, repo, "commit", "--message=Start", "--date=2026-01-01T12:00:00Z")
	edited, _ := filepath.Abs(filepath.Join(release, "new"))
	git(t, repo, "--work-tree", edited, "add", "--ignore-removal", ".")
	git(t, repo, "commit", "--message=Edit", "--date=2026-01-02T12:00:00Z")
	git(t, repo, "checkout", ".")

	run := func(args ...string) ([]byte, int) {
		cmd := exec.Command(program, args...)
		cmd.Dir = repo
		output, err := cmd.Output()
		if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
			t.Fatal(err)
		}
		return output, cmd.ProcessState.ExitCode()
	}
	r := recording{Flags: map[string][]string{}}
	for command := range strings.FieldsSeq("diff check log explain comment hook compare lint query matrix generate simulate") {
		help, _ := run(command, "--help")
		for _, parts := range flagInHelp.FindAllStringSubmatch(string(help), -1) {
			flag := parts[1]
			if parts[2] != "" {
				flag += " VALUE"
			}
			if flag != "--max-memory VALUE" { // its default depends on the machine
				flag += parts[3]
			}
			r.Flags[command] = append(r.Flags[command], flag)
		}
	}
	for line := range strings.Lines(contentOf(t, filepath.Join(release, "commands"))) {
		args, err := shell.Fields(line, nil)
		if err != nil {
			t.Fatal(err)
		}
		output, status := run(args...)
		a := answer{Command: strings.TrimSpace(line), Status: status}
		// Code scanning made alerts of approved findings, so SARIF has them only on request.
		if slices.Contains(args, "sarif") {
			output, _ = run(append(args, "--all")...)
		}
		if slices.Contains(args, "--format") {
			if err := json.Unmarshal(commitID.ReplaceAll(output, []byte("${1}COMMIT$2")), &a.JSON); err != nil {
				t.Fatalf("%s: %v", line, err)
			}
		}
		r.Answers = append(r.Answers, a)
	}
	return r
}

// commitID fits the ids of commits, which differ from run to run, where reports name a version by one.
var commitID = regexp.MustCompile(`("revision": "|"commit": "|"(?:old|new)": "|,)[0-9a-f]{12,40}([:"])`)

// prose has the keys whose values are for people. They keep their type, and may be reworded.
var prose = strings.Fields("warnings assumptions errors error when depends message description shortDescription rules")

// losses lists what a program that reads the stored JSON would miss in the current one. Keys may be added.
func losses(path string, stored, current any) (all []string) {
	if reflect.TypeOf(stored) != reflect.TypeOf(current) {
		return []string{fmt.Sprintf("%s is %T, was %T", path, current, stored)}
	}
	if slices.Contains(prose, path[strings.LastIndex(path, ".")+1:]) {
		return nil
	}
	switch stored := stored.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(stored)) {
			all = append(all, losses(path+"."+key, stored[key], current.(map[string]any)[key])...)
		}
	case []any:
		items := current.([]any)
		if len(items) != len(stored) {
			return []string{fmt.Sprintf("%s has %d items, had %d", path, len(items), len(stored))}
		}
		for i := range stored {
			all = append(all, losses(fmt.Sprint(path, ".", i), stored[i], items[i])...)
		}
	default:
		if stored != current {
			return []string{fmt.Sprintf("%s is %v, was %v", path, current, stored)}
		}
	}
	return all
}

func TestALossInAReportIsSeen(t *testing.T) {
	const stored = `{"findings": [{"id": "a", "when": ["x"]}]}`
	for current, want := range map[string]int{
		`{"findings": [{"id": "a", "when": [], "summary": "s"}], "complete": true}`: 0,
		`{"findings": [{"id": "b", "when": ["x"]}]}`:                                1,
		`{"findings": [{"when": "x"}]}`:                                             2,
		`{"findings": []}`:                                                          1,
	} {
		var before, after any
		if err := errors.Join(json.Unmarshal([]byte(stored), &before), json.Unmarshal([]byte(current), &after)); err != nil {
			t.Fatal(err)
		}
		if got := losses("", before, after); len(got) != want {
			t.Errorf("%s: %q", current, got)
		}
	}
}
