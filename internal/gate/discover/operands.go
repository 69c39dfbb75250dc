package discover

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// isOperand reports whether an argument names one ruleset rather than a revision.
func (r *Resolver) isOperand(arg string) bool {
	_, _, inGit := splitRevision(arg)
	first, _, _ := strings.Cut(arg, ",")
	return first == "-" || arg == nothing.Name || r.exists(arg) || r.exists(first) || inGit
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

// A place is where a file is: in a version in git, or else on disk or in standard input.
type place struct {
	version
	name, path string
	read       func() ([]byte, error)
	// folder is the one on disk that was named in place of the file, or empty.
	folder string
}

// Operand resolves a file, "-" for standard input, REV:PATH, :PATH for a staged file, or an IPv4 and an IPv6 file with a comma between.
func (r *Resolver) Operand(arg string) (Input, error) {
	places, err := r.places(arg)
	if err = cmp.Or(err, r.UsePolicy()); err != nil {
		return Input{}, err
	}
	return r.direct(places, nil, nil), nil
}

// File reads a file that is named as an operand is.
func (r *Resolver) File(arg string) (*format.File, error) {
	p, err := r.place(arg)
	if err != nil {
		return nil, err
	}
	return p.file()
}

func (r *Resolver) places(arg string) ([]place, error) {
	names := []string{arg}
	if arg == nothing.Name {
		return nil, nil
	} else if first, second, isPair := r.splitPair(arg); isPair {
		names = []string{first, second}
	}
	var places []place
	for _, name := range names {
		p, err := r.place(name)
		if err != nil {
			return nil, err
		}
		places = append(places, p)
	}
	return places, nil
}

// direct returns a side that the command line names. A file that the policy does not list is read as those of the other side are.
func (r *Resolver) direct(own, others []place, sets []string) Input {
	side := nothing
	for i, p := range own {
		var settings policy.Ruleset
		listed := false
		for _, example := range slices.Concat([]place{p}, others) {
			settings, listed = r.Policy.Ruleset(r.fromTop(example))
			if example.name != p.name {
				settings.Format, settings.With = "", nil
			}
			if listed {
				break
			}
		}
		if i == 0 {
			side = r.input(p, settings, sets)
		} else {
			side = join(side, r.input(p, settings, sets))
		}
	}
	return side
}

// splitPair splits A,B unless a file has that name. B is in the revision of A unless it names its own.
func (r *Resolver) splitPair(arg string) (first, second string, ok bool) {
	first, second, ok = strings.Cut(arg, ",")
	if !ok || r.exists(arg) {
		return "", "", false
	}
	revision, _, inGit := splitRevision(first)
	if !inGit || r.exists(first) {
		return first, second, r.isOperand(first)
	}
	if whole, err := r.place(arg); err == nil {
		if _, err := whole.read(); err == nil {
			return "", "", false
		}
	}
	if _, _, own := splitRevision(second); !own {
		second = revision + ":" + second
	}
	return first, second, true
}

func join(a, b Input) Input {
	joined := Input{Name: a.Name + "," + b.Name, Path: a.Path + "," + b.Path, Host: cmp.Or(a.Host, b.Host), Files: slices.Concat(a.Files, b.Files), Interfaces: a.Interfaces, Routes: a.Routes}
	if a.Files == nil {
		joined.Name, joined.Path, joined.Interfaces, joined.Routes = b.Name, b.Path, b.Interfaces, b.Routes
	} else if b.Files == nil {
		joined.Name, joined.Path = a.Name, a.Path
	}
	joined.Read = func() Content {
		a, b := a.Read(), b.Read()
		both := Content{standalone: a.standalone && b.standalone, files: slices.Concat(a.files, b.files)}
		both.settings = fmt.Sprintln(len(a.files), a.settings, b.settings)
		both.Parse = func() (*model.Ruleset, error) {
			first, errFirst := a.Parse()
			second, errSecond := b.Parse()
			if err := cmp.Or(errFirst, errSecond); err != nil {
				return nil, err
			}
			return load.Join(first, second)
		}
		return both
	}
	return joined
}

func (r *Resolver) place(arg string) (place, error) {
	revision, file, inGit := splitRevision(arg)
	switch {
	case arg == "-" && r.stdinUsed:
		return place{}, errors.New("only one file can come from standard input")
	case arg == "-":
		r.stdinUsed = true
		return place{name: "stdin", path: "stdin", read: sync.OnceValues(func() ([]byte, error) { return text.ReadAll(r.Stdin) })}, nil
	case !inGit || r.exists(arg):
		p := place{name: arg, path: arg}
		p.read = func() ([]byte, error) { return r.readFile(arg) }
		if inside := load.MainFile(os.DirFS(r.onDisk(arg)), "."); inside != "" {
			p = r.inFolder(arg, inside)
		}
		return p, r.checkLink(arg)
	}
	if err := r.openRepo(); err != nil {
		return place{}, fmt.Errorf("%s: no such file, and %w", arg, err)
	}
	var v version
	var err error
	if revision == "" {
		v.files, err = r.repo.Index()
	} else {
		v, err = r.revision(revision)
	}
	if err != nil {
		return place{}, err
	}
	if strings.HasPrefix(file, "./") || strings.HasPrefix(file, "../") {
		file = path.Join(r.repo.Prefix(), file)
	}
	p := r.inVersion(v, path.Clean(file))
	p.name = arg
	if inside := load.MainFile(v.files, p.path); inside != "" {
		p = r.inVersion(v, path.Join(p.path, inside))
	}
	return p, nil
}

// checkLink fails if a path leads out of the repository by a link that git tracks, since anyone may have committed that.
func (r *Resolver) checkLink(name string) error {
	r.findTop()
	file, _ := filepath.Abs(r.onDisk(name)) // if this fails, so does reading it
	real, errFile := filepath.EvalSymlinks(r.onDisk(name))
	realTop, errTop := filepath.EvalSymlinks(r.top)
	if real, _ = filepath.Abs(real); errFile != nil || errTop != nil || !isUnder(r.top, file) || isUnder(realTop, real) || r.openRepo() != nil {
		return nil
	}
	if index, err := r.repo.Index(); err == nil {
		if _, err := fs.Stat(index, under(r.top, file)); errors.Is(err, gitint.ErrBadLink) {
			return fmt.Errorf("%s: a tracked symbolic link leads out of the repository; to read that file, name it by its own path", name)
		}
	}
	return nil
}

// readFile reads a file once, for it may be a pipe that both sides need.
func (r *Resolver) readFile(name string) ([]byte, error) {
	if data, ok := r.read[name]; ok {
		return data, nil
	}
	data, err := text.ReadNamed(r.onDisk(name))
	if err == nil && r.read == nil {
		r.read = map[string][]byte{name: data}
	} else if err == nil {
		r.read[name] = data
	}
	return data, err
}

func (r *Resolver) inVersion(v version, file string) place {
	if v.files != nil && !slices.Contains(r.opened, v) {
		r.opened = append(r.opened[max(len(r.opened)-1, 0):], v)
	}
	held := r.lastSearch.held(v, file)
	return place{version: v, name: v.name(file), path: file, read: func() ([]byte, error) {
		if held != nil {
			return held, nil
		}
		data, err := text.ReadFile(v.files, file)
		if errors.Is(err, fs.ErrNotExist) && r.repo.Prefix() != "." {
			err = &fs.PathError{Err: fmt.Errorf("%w; the path is from the top of the repository unless it starts with ./ as in HEAD:./rules.v4", fs.ErrNotExist)}
		}
		return data, err
	}}
}

func (p place) file() (*format.File, error) {
	data, err := p.read()
	return &format.File{Name: p.name, Path: filepath.ToSlash(p.path), Data: data}, named(p.name, err)
}

// named puts the name that the user knows into an error from reading a file.
func named(name string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("%s: %w", name, failure.Err)
	} else if errors.Is(err, text.ErrExceeded) {
		return fmt.Errorf("%s: %w", name, err)
	}
	return err
}
