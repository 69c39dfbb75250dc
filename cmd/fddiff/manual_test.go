package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"mvdan.cc/sh/v3/shell"

	"github.com/fddiff/fddiff/internal/memory"
)

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// The commands of each page run in order, from the top of the checkout. -update writes their output into the page.
func TestTheManualShowsRealOutput(t *testing.T) {
	t.Chdir("../..")
	pages, _ := filepath.Glob("docs/*.md")
	commands := 0
	for _, page := range append(pages, "README.md") {
		content, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		dir := "."
		want := consoleBlock.ReplaceAllStringFunc(string(content), func(shown string) string {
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
		if *update && want != string(content) {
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
	var output strings.Builder
	a := &app{stdout: &output, stderr: &output, limit: func(memory.Size) {}}
	switch words[0] {
	case "cd":
		*dir = filepath.Join(*dir, words[1])
	case "cat":
		content, err := os.ReadFile(filepath.Join(*dir, words[1]))
		if output.Write(content); err != nil {
			t.Error(err)
		}
	case "fddiff":
		if a.run(append([]string{"-C", *dir}, words[1:]...)) > somethingFound {
			t.Errorf("%s: %s", words, &output)
		}
	case "go": // go run ./cmd/fddiff
		if a.run(words[3:]) == somethingFound {
			output.WriteString("exit status 1\n")
		}
	default:
		t.Errorf("unknown command %s", words)
	}
	return output.String()
}
