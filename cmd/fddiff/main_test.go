package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

var update = flag.Bool("update", false, "rewrite the expected output in the scripts and the manual")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"fddiff": main}) }

func TestScripts(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	var caches map[string]string
	if settings, err := exec.Command("go", "env", "-json", "GOCACHE", "GOMODCACHE", "GOFLAGS", "CGO_ENABLED").Output(); err != nil || json.Unmarshal(settings, &caches) != nil {
		t.Fatalf("go env: %v", err)
	}
	testscript.Run(t, testscript.Params{
		Dir: "../../testdata/commands", UpdateScripts: *update, RequireExplicitExec: true, Condition: condition,
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"status": readSchema(t).status, "json": jsonValue, "unquoted": unquoted, "nogit": withoutGit, "commit": commit,
			"forge": forgeServer, "action": action, "job": job, "source": source, "inert": inert,
		},
		Setup: func(env *testscript.Env) error {
			env.Values[stage{}] = &stage{t: t}
			env.Setenv("ROOT", root)
			env.Setenv("CORPUS", os.Getenv("FDDIFF_CORPUS"))
			// What the scripts build needs no module that these tests do not.
			for name, value := range caches {
				env.Setenv(name, value)
			}
			env.Setenv("GOPROXY", "off")
			env.Setenv("GIT_CONFIG_NOSYSTEM", "1")
			env.Setenv("HOME", filepath.Join(env.WorkDir, ".home"))
			if err := os.Mkdir(env.Getenv("HOME"), 0o777); err != nil {
				return err
			}
			config := "[user]\nname = Test\nemail = test@example.org\n[init]\ndefaultBranch = main\n[protocol \"file\"]\nallow = always\n"
			return os.WriteFile(filepath.Join(env.Getenv("HOME"), ".gitconfig"), []byte(config), 0o666)
		},
	})
}

// [git2.N] holds if git has that version or a later one, and [corpus] if there is a corpus.
func condition(name string) (bool, error) {
	var want, major, minor int
	if name == "corpus" {
		return os.Getenv("FDDIFF_CORPUS") != "", nil
	} else if _, err := fmt.Sscanf(name, "git2.%d", &want); err != nil {
		return false, fmt.Errorf("unknown condition %q", name)
	}
	version, err := exec.Command("git", "version").Output()
	if err == nil {
		_, err = fmt.Sscanf(string(version), "git version %d.%d", &major, &minor)
	}
	return major > 2 || minor >= want, err
}

// status N ARGS... runs fddiff and checks its exit status, and its output if that is JSON.
func (s schema) status(ts *testscript.TestScript, _ bool, args []string) {
	got := 0
	if err := ts.Exec("fddiff", args[1:]...); err != nil {
		failure, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			ts.Fatalf("%v", err)
		}
		got = failure.ExitCode()
	}
	if strconv.Itoa(got) != args[0] || strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("exit status %d, want %s and no panic", got, args[0])
	}
	ts.Check(s.check(args, ts.ReadFile("stdout")))
}

// json PATH VALUE checks a value in the JSON on standard output. A path is keys and indices with dots between, or "length".
func jsonValue(ts *testscript.TestScript, _ bool, args []string) {
	output := ts.ReadFile("stdout")
	var value any
	ts.Check(json.Unmarshal([]byte(output), &value))
	for step := range strings.SplitSeq(args[0], ".") {
		switch v := value.(type) {
		case map[string]any:
			value = v[step]
		case []any:
			if i, err := strconv.Atoi(step); err == nil && i < len(v) {
				value = v[i]
			} else if value = nil; step == "length" {
				value = len(v)
			}
		default:
			value = nil
		}
	}
	if got := fmt.Sprint(value); got != args[1] {
		ts.Fatalf("%s is %s, want %s", args[0], got, args[1])
	}
	fmt.Fprint(ts.Stdout(), output) // for the next check
}

// unquoted FILE TEXT writes a file, reading escapes in the text as Go does.
func unquoted(ts *testscript.TestScript, _ bool, args []string) {
	content, err := strconv.Unquote(`"` + args[1] + `"`)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(content), 0o666))
}

// commit DATE SUBJECT commits all files. With the date given, its id is always the same.
func commit(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv("GIT_AUTHOR_DATE", args[0]+"T12:00:00Z")
	ts.Setenv("GIT_COMMITTER_DATE", args[0]+"T12:00:00Z")
	ts.Check(ts.Exec("git", "add", "--all"))
	ts.Check(ts.Exec("git", "commit", "--quiet", "--message", args[1]))
}

// nogit leaves only fddiff on the PATH.
func withoutGit(ts *testscript.TestScript, _ bool, _ []string) {
	program, err := exec.LookPath("fddiff")
	ts.Check(err)
	ts.Setenv("PATH", filepath.Dir(program))
}
