package main

import (
	"debug/elf"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
)

// Each way to get fddiff is taken from a clone of a tagged copy of this checkout, and used outside both.
func TestEachPackageDoesTheMainJob(t *testing.T) {
	for _, tool := range []string{"dpkg-deb", "sha256sum", "tar"} {
		if _, err := exec.LookPath(tool); err != nil || runtime.GOOS != "linux" {
			t.Skip("this needs Linux with " + tool)
		}
	}
	dir := t.TempDir()
	run := func(in string, args ...string) string {
		t.Helper()
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir, cmd.Env = filepath.Join(dir, in), append(os.Environ(), "GOBIN="+filepath.Join(dir, "bin"), "GIT_CONFIG_GLOBAL="+os.DevNull, "GOFLAGS=-trimpath", "CGO_ENABLED=0")
		output, err := cmd.CombinedOutput()
		if failure, ok := errors.AsType[*exec.ExitError](err); err != nil && (!ok || failure.ExitCode() != 1 || !slices.Contains(args, "diff")) {
			t.Fatalf("%s: %v\n%s", args, err, output)
		}
		return string(output)
	}
	top, _ := filepath.Abs("../../..")
	run(".", "mkdir", "origin", "deb")
	for _, name := range []string{"cmd", "diff", "docs", "examples", "fdd", "gitint", "internal", "ruleset", "shaping", "go.mod", "go.sum", "LICENSE", "README.md", ".gitignore"} {
		run(".", "cp", "-R", filepath.Join(top, name), "origin")
	}
	run("origin", "git", "init", "--quiet")
	run("origin", "git", "add", ".")
	run("origin", "git", "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "--quiet", "--message=All")
	run("origin", "git", "tag", "v1.2.3-rc.1")
	run(".", "git", "clone", "--quiet", "file://"+filepath.Join(dir, "origin"), "clone")
	run("clone", "go", "install", "./cmd/fddiff")
	run("clone", "go", "run", "./internal/dev/release", "-platforms", "linux/"+runtime.GOARCH, "-toolchain", "local")
	run("clone/dist", "sha256sum", "--check", "--strict", "SHA256SUMS")

	archive, deb := "fddiff_1.2.3-rc.1_linux_"+runtime.GOARCH, "clone/dist/fddiff_1.2.3-rc.1_"+runtime.GOARCH+".deb"
	run(".", "tar", "-xzf", "clone/dist/"+archive+".tar.gz")
	run(".", "dpkg-deb", "--extract", deb, "deb")
	if got := run(".", "dpkg-deb", "--field", deb, "Version"); got != "1.2.3~rc.1\n" {
		t.Errorf("the package has the version %s", got)
	}
	run(".", "ls", archive+"/man/fddiff-diff.1", archive+"/completions/_fddiff", "deb/usr/share/man/man1/fddiff.1.gz", "deb/usr/share/bash-completion/completions/fddiff")
	run(".", "ls", archive+"/licences/go/LICENSE", archive+"/licences/go.yaml.in/yaml/v3/NOTICE", "deb/usr/share/doc/fddiff/licences/github.com/spf13/cobra/LICENSE.txt")
	for _, program := range []string{"bin/fddiff", archive + "/fddiff", "deb/usr/bin/fddiff"} {
		program = filepath.Join(dir, program)
		if got := run(".", program, "--version"); got != "fddiff v1.2.3-rc.1\n" {
			t.Errorf("%s is %s", program, got)
		}
		if got := run(archive+"/examples", program, "diff", "before.v4", "after.v4"); !strings.HasPrefix(got, "before.v4 → after.v4: 1 opened, 1 closed\n") {
			t.Errorf("%s prints %s", program, got)
		}
		binary, err := elf.Open(program)
		if err != nil || binary.Section(".interp") != nil {
			t.Fatalf("%s is not static: %v", program, err)
		}
		binary.Close()
	}
}
