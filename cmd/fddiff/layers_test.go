package main

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// mayImport lists, for each group of packages, the other groups that it may import. docs/architecture.md draws them.
var mayImport = map[string]string{
	"fdd":      "",
	"gitint":   "",
	"shaping":  "fdd",
	"base":     "",
	"model":    "base",
	"engine":   "base model fdd shaping",
	"format":   "base model fdd engine",
	"ruleset":  "base model format",
	"diff":     "base model fdd shaping engine ruleset",
	"analysis": "base model fdd shaping engine ruleset format diff",
	"gate":     "base model fdd engine ruleset format diff analysis gitint",
	"output":   "base model engine diff analysis gate",
	"cmd":      "base model engine format diff analysis gate output",
}

const module = "github.com/fddiff/fddiff/"

func groupOf(importPath string) string {
	group, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(importPath, module), "internal/"), "/")
	return group
}

// imports maps each of our packages to those of ours that its code, without its tests, imports.
func imports(t *testing.T) map[string][]string {
	listing, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"...").Output()
	if err != nil {
		t.Fatal(err)
	}
	all := map[string][]string{}
	for line := range strings.Lines(string(listing)) {
		paths := strings.Fields(line)
		all[paths[0]] = slices.DeleteFunc(paths[1:], func(path string) bool { return !strings.HasPrefix(path, module) })
	}
	return all
}

func TestImportsRunOneWay(t *testing.T) {
	for importer, imported := range imports(t) {
		group := groupOf(importer)
		allowed, known := mayImport[group]
		if !known && group != "dev" {
			t.Errorf("%s is in no group", importer)
		}
		for _, path := range imported {
			if known && groupOf(path) != group && !slices.Contains(strings.Fields(allowed), groupOf(path)) {
				t.Errorf("%s imports %s", importer, path)
			}
		}
	}
}

// A format may build on another, as scripts do on iptables. Outside the formats, only their list names one.
func TestOnlyTheListNamesAFormat(t *testing.T) {
	const formats = module + "internal/format/"
	for importer, imported := range imports(t) {
		for _, path := range imported {
			name, isBelow := strings.CutPrefix(path, formats)
			isOne := isBelow && name != "load" && !strings.HasPrefix(name, "kit/")
			// generate writes these languages, and so needs their spellings.
			mayName := strings.HasPrefix(importer, formats) || groupOf(importer) == "dev" || importer == module+"internal/analysis/generate"
			if isOne && (!mayName || strings.HasPrefix(importer, formats+"kit/")) {
				t.Errorf("%s imports %s", importer, path)
			}
		}
	}
}
