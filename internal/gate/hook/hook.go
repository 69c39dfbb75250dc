// Package hook installs and removes git's hooks.
package hook

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/fddiff/fddiff/internal/base/atomicfile"
	"github.com/fddiff/fddiff/internal/base/lazy"
)

const (
	header    = "#!/bin/sh\n# Written by \"fddiff hook install\". \"git commit --no-verify\" skips it.\nexec "
	arguments = " check --staged --quiet"
)

// ours matches the hook only exactly as Install wrote it. An edited hook is someone's work, and must be left alone.
var ours = lazy.Regexp(`^` + regexp.QuoteMeta(header) + `(fddiff|'([^']|'\\'')*')` + arguments + "\n$")

// A state says what a repository has under the name of a hook.
type state int

const (
	absent state = iota
	own
	// calling is for someone else's hook that mentions the check, and foreign is for any other hook.
	calling
	foreign
)

// find asks git where the hook is, because the place depends on core.hooksPath in any of git's config files, and on linked work trees.
func find(dir, name string) (file string, s state, err error) {
	cmd := exec.Command("git", "rev-parse", "--is-bare-repository", "--git-path", "hooks/"+name)
	cmd.Dir = dir
	output, err := cmd.Output()
	if failure, ok := errors.AsType[*exec.ExitError](err); ok {
		return "", absent, errors.New(strings.TrimPrefix(strings.TrimSpace(string(failure.Stderr)), "fatal: "))
	} else if err != nil {
		return "", absent, err
	}
	bare, file, _ := strings.Cut(strings.TrimSuffix(string(output), "\n"), "\n")
	if bare == "true" {
		return "", absent, errors.New("nobody commits in a bare repository; install the hook in a clone")
	}
	if !filepath.IsAbs(file) {
		real, err := filepath.EvalSymlinks(dir) // git's ".." refers to the parent of the real directory
		if err != nil {
			return "", absent, err
		}
		file = filepath.Join(real, file)
	}
	info, err := os.Lstat(file)
	if errors.Is(err, fs.ErrNotExist) {
		return file, absent, nil
	} else if err != nil {
		return "", absent, fmt.Errorf("%w; see git config core.hooksPath", err)
	}
	content, _ := os.ReadFile(file) // what cannot be read is not ours
	switch {
	case info.Mode().IsRegular() && info.Size() == 0:
		return file, absent, nil // it does nothing, and holds nobody's work
	case info.Mode().IsRegular() && ours().Match(content):
		return file, own, nil
	case calls().Match(content):
		return file, calling, nil
	}
	return file, foreign, nil
}

var calls = lazy.Regexp(`(?m)^[^#\n]*fddiff\S* check --staged`)

// program returns how a script calls this program: by name if it can, so that the hook outlives an upgrade.
func program() (string, error) {
	if _, err := exec.LookPath("fddiff"); err == nil {
		return "fddiff", nil
	}
	self, err := os.Executable()
	return "'" + strings.ReplaceAll(filepath.ToSlash(self), "'", `'\''`) + "'", err
}

// names are those of the hooks. Git runs the second in place of the first for a merge without conflicts.
var names = []string{"pre-commit", "pre-merge-commit"}

// Install writes the hooks of the repository that dir lies in, and says what it did.
func Install(dir string) (done []string, err error) { return forEach(dir, install) }

// Uninstall removes what Install wrote, and says what it did.
func Uninstall(dir string) (done []string, err error) { return forEach(dir, uninstall) }

func forEach(dir string, do func(file string, s state) (string, error)) (done []string, err error) {
	for _, name := range names {
		file, s, err := find(dir, name)
		if err != nil {
			return done, err
		}
		news, err := do(file, s)
		if err != nil && name != names[0] && s != absent && s != own {
			news = err.Error() // someone's hook for merges is no reason to fail
		} else if err != nil {
			return done, err
		}
		done = append(done, news)
	}
	return done, nil
}

func install(file string, s state) (string, error) {
	name, err := program()
	switch {
	case err != nil:
		return "", err
	case s == calling:
		return file + " calls fddiff already, and was left as it is", nil
	case s == foreign:
		return "", fmt.Errorf("%s exists, and was left as it is; add this line to it: %s || exit", file, name+arguments)
	}
	if err = os.MkdirAll(filepath.Dir(file), 0o777); err == nil {
		err = atomicfile.Replace(file, []byte(header+name+arguments+"\n"), 0o755)
	}
	if err == nil {
		err = os.Chmod(file, 0o755) // git passes over a hook that may not be run
	}
	return "installed " + file, err
}

func uninstall(file string, s state) (string, error) {
	if s == absent {
		return "there is no " + file, nil
	} else if s != own {
		return "", fmt.Errorf("%s is not as fddiff wrote it, and was left as it is", file)
	}
	return "removed " + file, os.Remove(file)
}
