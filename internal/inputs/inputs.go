// Package inputs turns the operands of a command line into rulesets: files, standard input and git.
package inputs

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// A Resolver finds inputs. Close it when done.
type Resolver struct {
	Dir    string // what paths are relative to
	Stdin  io.Reader
	Format ruleset.Format
	// Warn is told of files that were passed over although they may matter.
	Warn func(message string)

	repo      *gitint.Repo
	stdinUsed bool
}

// An Input is a ruleset that has not been read yet.
type Input struct {
	Name string // for reports; it has the revision, if there is one
	Path string // without the revision
	Load func() (*ruleset.Ruleset, error)
}

// A Pair is two versions to compare.
type Pair struct {
	Old, New Input
}

// nothing is the other version of an added or deleted file.
var nothing = Input{model.NoFile, model.NoFile, func() (*ruleset.Ruleset, error) { return ruleset.Empty(), nil }}

// Close releases the repository, if one was opened.
func (r *Resolver) Close() error {
	if r.repo == nil {
		return nil
	}
	return r.repo.Close()
}

func (r *Resolver) openRepo() (err error) {
	if r.repo == nil {
		r.repo, err = gitint.Open(r.Dir)
	}
	return err
}

func (r *Resolver) onDisk(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return r.Dir + string(filepath.Separator) + name // not Join, which would resolve ".." without regard to links
}

func (r *Resolver) exists(name string) bool {
	_, err := os.Lstat(r.onDisk(name))
	return err == nil
}

// isOperand reports whether an argument names one ruleset rather than a revision.
func (r *Resolver) isOperand(arg string) bool {
	_, _, inGit := splitRevision(arg)
	return arg == "-" || arg == nothing.Name || r.exists(arg) || inGit
}

// splitRevision splits REV:PATH at its first colon outside braces, as git does.
func splitRevision(arg string) (revision, file string, ok bool) {
	depth := 0
	for i, c := range arg {
		switch {
		case c == '{':
			depth++
		case c == '}' && depth > 0:
			depth--
		case c == ':' && depth == 0:
			return arg[:i], arg[i+1:], !strings.HasPrefix(arg, ":/")
		}
	}
	return "", "", false
}

// Operand resolves a file, "-" for standard input, REV:PATH, or :PATH for a staged file.
func (r *Resolver) Operand(arg string) (Input, error) {
	parse := func(name string, read func() ([]byte, error)) Input {
		return Input{name, name, func() (*ruleset.Ruleset, error) {
			data, err := read()
			if err != nil {
				return nil, named(name, err)
			}
			return ruleset.Parse(data, ruleset.Options{Name: name, Format: r.Format})
		}}
	}
	revision, file, inGit := splitRevision(arg)
	switch {
	case arg == nothing.Name:
		return nothing, nil
	case arg == "-" && r.stdinUsed:
		return Input{}, errors.New("only one side can come from standard input")
	case arg == "-":
		r.stdinUsed = true
		return parse("stdin", func() ([]byte, error) { return io.ReadAll(r.Stdin) }), nil
	case !inGit || r.exists(arg):
		return parse(arg, func() ([]byte, error) { return os.ReadFile(r.onDisk(arg)) }), nil
	}
	if err := r.openRepo(); err != nil {
		return Input{}, fmt.Errorf("%s: no such file, and %w", arg, err)
	}
	var v version
	var err error
	if revision == "" {
		v.files, err = r.repo.Index()
	} else {
		v, err = r.revision(revision)
	}
	if err != nil {
		return Input{}, err
	}
	if strings.HasPrefix(file, "./") || strings.HasPrefix(file, "../") {
		file = path.Join(r.repo.Prefix(), file)
	}
	return r.inSnapshot(v.files, path.Clean(file), arg), nil
}

func (r *Resolver) inSnapshot(files fs.FS, file, name string) Input {
	return Input{name, file, func() (*ruleset.Ruleset, error) {
		loaded, err := ruleset.Load(files, file, ruleset.Options{Name: name, Format: r.Format})
		if errors.Is(err, fs.ErrNotExist) && r.repo.Prefix() != "." {
			return nil, fmt.Errorf("%w; the path is from the top of the repository unless it starts with ./ as in HEAD:./rules.v4", named(name, err))
		}
		return loaded, named(name, err)
	}}
}

// named puts the name that the user knows into an error from reading a file.
func named(name string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", name, failure.Err)
	}
	return err
}
