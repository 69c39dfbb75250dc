// Command release builds the archives and the Debian packages of a release, with their checksums. It needs dpkg-deb.
package main

import (
	"cmp"
	"crypto/sha256"
	"flag"
	"fmt"
	"go/version"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"time"
)

var (
	out       = flag.String("out", "dist", "the new `folder` to write to")
	named     = flag.String("version", "", "the `version`, such as v1.2.3 (default: that of the commit)")
	toolchain = flag.String("toolchain", "", "the `Go` to build with, as GOTOOLCHAIN takes it (default: the current patch release of this Go)")
	platforms = flag.String("platforms", "linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64", "the `list` to build for")
)

// A file is one to pack, by its path in the package.
type file struct {
	path       string
	content    []byte
	executable bool
}

type release struct {
	version string
	// date is that of the commit, so that a release can be built again with the same checksums.
	date               time.Time
	scratch, toolchain string
	// documents are the files that every package has beside the program.
	documents []file
}

func main() {
	log.SetFlags(0)
	log.SetPrefix("release: ")
	flag.Parse()
	if err := build(); err != nil {
		log.Fatal(err)
	}
}

func build() error {
	r := &release{version: *named}
	var err error
	if r.scratch, err = os.MkdirTemp("", "fddiff-release"); err != nil {
		return err
	}
	defer os.RemoveAll(r.scratch)
	if err := r.prepare(); err != nil {
		return err
	} else if err := os.Mkdir(*out, 0o777); err != nil {
		return err
	}
	var sums strings.Builder
	for platform := range strings.FieldsSeq(*platforms) {
		system, architecture, _ := strings.Cut(platform, "/")
		packages, err := r.packages(system, architecture)
		if err != nil {
			return err
		}
		for _, p := range packages {
			fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(p.content), p.path)
			if err := os.WriteFile(filepath.Join(*out, p.path), p.content, 0o666); err != nil {
				return err
			}
		}
	}
	fmt.Print(sums.String())
	return os.WriteFile(filepath.Join(*out, "SHA256SUMS"), []byte(sums.String()), 0o666)
}

// run returns the output of a command.
func (r *release) run(environment []string, args ...string) ([]byte, error) {
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stderr = append(append(os.Environ(), "CGO_ENABLED=0", "GOTOOLCHAIN="+cmp.Or(r.toolchain, "local"), fmt.Sprint("SOURCE_DATE_EPOCH=", r.date.Unix())), environment...), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w", strings.Join(args, " "), err)
	}
	return output, err
}

func (r *release) compile(program string, environment []string, flags ...string) error {
	args := append([]string{"go", "build", "-trimpath", "-ldflags=-s -w -X main.stamped=" + r.version, "-o", program}, flags...)
	_, err := r.run(environment, append(args, "./cmd/fddiff")...)
	return err
}

var versionPattern = regexp.MustCompile(`^v\d+\.\d+\.\d+(-[0-9A-Za-z.-]+)?(\+dirty)?$`)

// prepare settles the toolchain, the version and the date, and gathers the documents.
func (r *release) prepare() error {
	if r.toolchain = *toolchain; r.toolchain == "" {
		current, err := r.run(nil, "go", "list", "-m", "-f", "{{.Version}}", "toolchain@"+version.Lang(runtime.Version()))
		if r.toolchain = strings.TrimSpace(string(current)); err != nil {
			return fmt.Errorf("%w; without a network, pass -toolchain local", err)
		}
	}
	stamp, err := r.run(nil, "git", "log", "-1", "--format=%ct")
	if err != nil {
		return err
	}
	seconds, err := strconv.ParseInt(strings.TrimSpace(string(stamp)), 10, 64)
	if r.date = time.Unix(seconds, 0).UTC(); err != nil {
		return err
	}
	helper := filepath.Join(r.scratch, "helper")
	if err := r.compile(helper, nil, "-tags=man"); err != nil {
		return err
	}
	own, err := r.run(nil, helper, "--version")
	if r.version = strings.TrimSpace(strings.TrimPrefix(string(own), "fddiff ")); err != nil || !versionPattern.MatchString(r.version) {
		return fmt.Errorf("%q is no version such as v1.2.3; give one with -version", r.version)
	}
	for shell, name := range map[string]string{"bash": "fddiff.bash", "zsh": "_fddiff", "fish": "fddiff.fish", "powershell": "fddiff.ps1"} {
		script, err := r.run(nil, helper, "completion", shell)
		if r.documents = append(r.documents, file{path: "completions/" + name, content: script}); err != nil {
			return err
		}
	}
	if err := os.Mkdir(filepath.Join(r.scratch, "man"), 0o777); err != nil {
		return err
	} else if _, err := r.run(nil, helper, "man", filepath.Join(r.scratch, "man")); err != nil {
		return err
	} else if err := r.gather(r.scratch, "man"); err != nil {
		return err
	}
	if err := r.gatherLicences(); err != nil {
		return err
	}
	return r.gather(".", "README.md", "LICENSE", "docs", "examples")
}

// gather adds some files and folders to the documents.
func (r *release) gather(dir string, names ...string) error {
	tree := os.DirFS(dir)
	for _, name := range names {
		if err := fs.WalkDir(tree, name, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := fs.ReadFile(tree, path)
			r.documents = append(r.documents, file{path: path, content: content})
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

// packages returns the archive of a platform, and for Linux its Debian package too.
func (r *release) packages(system, architecture string) ([]file, error) {
	program := file{path: "fddiff", executable: true}
	if system == "windows" {
		program.path += ".exe"
	}
	built := filepath.Join(r.scratch, program.path)
	err := r.compile(built, []string{"GOOS=" + system, "GOARCH=" + architecture})
	if err != nil {
		return nil, err
	} else if program.content, err = os.ReadFile(built); err != nil {
		return nil, err
	}
	archive, err := r.archive(fmt.Sprintf("fddiff_%s_%s_%s", r.version[1:], system, architecture), system == "windows", program)
	if system != "linux" || err != nil {
		return []file{archive}, err
	}
	deb, err := r.deb(architecture, program)
	return []file{archive, deb}, err
}
