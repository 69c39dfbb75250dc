package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/text"
	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/internal/dev/forgetest"
)

// The commands with which the scripts stand in for GitHub and GitLab.

// A stage holds the server of one script.
type stage struct {
	t      *testing.T
	server *forgetest.Server
}

// forge github|gitlab starts a server, and sets $API and $TOKEN.
// forge refuse STATUS has it refuse the next new comment. forge comments prints what it holds.
func forgeServer(ts *testscript.TestScript, _ bool, args []string) {
	s := ts.Value(stage{}).(*stage)
	switch args[0] {
	case "comments":
		for _, c := range s.server.Comments {
			fmt.Fprintln(ts.Stdout(), c.Body)
		}
		fmt.Fprintln(ts.Stderr(), len(s.server.Comments), "comments after", len(s.server.Methods), "requests")
	case "refuse":
		fault := forgetest.Fault{Method: "POST"}
		fmt.Sscan(args[1], &fault.Status)
		s.server.Faults = append(s.server.Faults, fault)
	default:
		s.server = forgetest.New(s.t, args[0])
		ts.Setenv("API", s.server.API)
		ts.Setenv("TOKEN", forgetest.Token)
	}
}

func readYAML[T any](ts *testscript.TestScript, file string) (value T) {
	ts.Check(yaml.Unmarshal([]byte(ts.ReadFile(filepath.Join(ts.Getenv("ROOT"), file))), &value))
	return value
}

// runShell runs a script as the runners do, and prints its exit status.
func runShell(ts *testscript.TestScript, script string, env ...string) (failed bool) {
	err := ts.Exec("env", append(env, "bash", "--noprofile", "--norc", "-eo", "pipefail", "-c", script)...)
	stdout, stderr := ts.ReadFile("stdout"), ts.ReadFile("stderr")
	fmt.Fprint(ts.Stdout(), stdout)
	fmt.Fprint(ts.Stderr(), stderr)
	if err != nil {
		fmt.Fprintln(ts.Stdout(), err)
	}
	return err != nil
}

var expression = regexp.MustCompile(`\$\{\{ (.*?) \}\}`)

// action CONTEXT=VALUE... runs the shell steps of action.yml.
func action(ts *testscript.TestScript, _ bool, args []string) {
	metadata := readYAML[struct {
		Inputs map[string]struct{ Default string }
		Runs   struct {
			Steps []struct {
				Run string
				Env map[string]string
			}
		}
	}](ts, "action.yml")
	context := map[string]string{"github.token": forgetest.Token}
	evaluate := func(value string) string {
		return expression.ReplaceAllStringFunc(value, func(found string) string {
			for name := range strings.SplitSeq(expression.FindStringSubmatch(found)[1], " || ") {
				if context[name] != "" {
					return context[name]
				}
			}
			return ""
		})
	}
	for name, input := range metadata.Inputs {
		context["inputs."+name] = evaluate(input.Default)
	}
	for _, arg := range args {
		name, value, _ := strings.Cut(arg, "=")
		context[name] = value
	}
	for _, step := range metadata.Runs.Steps {
		env := []string{"GITHUB_ACTION_PATH=" + ts.Getenv("ROOT")}
		for name, value := range step.Env {
			env = append(env, name+"="+evaluate(value))
		}
		if strings.Contains(step.Run, "${{") {
			ts.Fatalf("a step has an expression in its script")
		} else if step.Run != "" && runShell(ts, step.Run, env...) {
			return
		}
	}
}

// job runs the script of the recipe for GitLab.
func job(ts *testscript.TestScript, _ bool, _ []string) {
	runShell(ts, strings.Join(readYAML[map[string]struct{ Script []string }](ts, "examples/gitlab.yml")["fddiff"].Script, "\n"))
}

// source DIR copies what it takes to build the program.
func source(ts *testscript.TestScript, _ bool, args []string) {
	root := ts.Getenv("ROOT")
	ts.Check(fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == ".git" && !entry.IsDir() {
			return err
		} else if name == ".git" || entry.Name() == "testdata" {
			return fs.SkipDir
		} else if target := filepath.Join(ts.MkAbs(args[0]), name); entry.IsDir() {
			return os.MkdirAll(target, 0o777)
		} else {
			return os.WriteFile(target, []byte(ts.ReadFile(filepath.Join(root, name))), 0o666)
		}
	}))
}

var ownMarkup = regexp.MustCompile(`^(<(br|/?ins|/?del|/details|!-- fddiff --)>|<details><summary>[A-Za-z ]+</summary>)\n?$`)

// inert WORD checks that the Markdown on standard output has the word in code alone, and no markup but ours.
func inert(ts *testscript.TestScript, _ bool, args []string) {
	output := []byte(ts.ReadFile("stdout"))
	inCode := 0
	document := goldmark.New(goldmark.WithExtensions(extension.GFM)).Parser().Parse(text.NewReader(output))
	ts.Check(ast.Walk(document, func(n ast.Node, entering bool) (ast.WalkStatus, error) {
		var plain, markup []byte
		switch n := n.(type) {
		case *ast.FencedCodeBlock:
			inCode += strings.Count(string(n.Lines().Value(output)), args[0])
		case *ast.Text:
			if plain = n.Value(output); n.Parent().Kind() == ast.KindCodeSpan {
				inCode, plain = inCode+strings.Count(string(plain), args[0]), nil
			}
		case *ast.RawHTML:
			markup = n.Segments.Value(output)
		case *ast.HTMLBlock:
			markup = n.Lines().Value(output)
		case *ast.Link, *ast.AutoLink, *ast.Image:
			markup = []byte(n.Kind().String())
		}
		if strings.Contains(string(plain), args[0]) || strings.ContainsAny(string(plain), "@`") || markup != nil && !ownMarkup.Match(markup) {
			return ast.WalkStop, fmt.Errorf("%s%s gets through", plain, markup)
		}
		return ast.WalkContinue, nil
	}))
	// The walk sees each node twice. A cell that a bar has split would be dropped.
	if all := strings.Count(string(output), args[0]); all == 0 || inCode != 2*all {
		ts.Fatalf("%d of %d are in code", inCode/2, all)
	}
	ts.Stdout().Write(output)
}
