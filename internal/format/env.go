package format

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// Surroundings hold what a unit is read with.
type Surroundings struct {
	// Files is where includes are found, or nil. The main file is at Path in it, and Root, if not empty, stands for "/".
	Files      fs.FS
	Path, Root string
	// Sets holds output of "ipset save".
	Sets []*File
	Vars map[string]string
	// Memory, if it is not nil, makes it quicker to read a file that is like an earlier one.
	Memory *Memory
	// Ledger gets each file that is read, and the reader's marks. An environment has a new one unless it is given one.
	Ledger *ledger.Ledger
}

// An Env gives a reader the files of one unit, within limits, and remembers which it took.
type Env struct {
	Surroundings
	// name is that of the main file in reports.
	name string
	// paths maps each file's name in reports to its path in Files.
	paths map[string]string
	// opened maps the path of each file that was asked for, other than the main file, to its name.
	opened map[string]string
	// taken maps the name of each file that has been read to its content.
	taken map[string]Taken
	// reads counts how often a file was opened, and bytes how much was read.
	reads, bytes int
	listing      []string // the paths of all of Files, once they are needed
}

// A Taken is a file that a reader has read, with its lines.
type Taken struct {
	*File
	Lines []string
}

// NewEnv returns the environment of a unit whose main file has a name in reports.
func NewEnv(name string, s Surroundings) *Env {
	if s.Ledger == nil {
		s.Ledger = ledger.New()
	}
	return &Env{Surroundings: s, name: name, paths: map[string]string{name: s.Path}, opened: map[string]string{}, taken: map[string]Taken{}}
}

// Take returns the lines of a file that the reader was given.
func (e *Env) Take(f *File) (model.File, error) {
	if known, ok := e.taken[f.Name]; ok && known.File == f {
		return model.File{Name: f.Name, Lines: known.Lines, EndsOpen: f.endsOpen()}, nil
	}
	lines, err := f.Lines()
	if err != nil {
		return model.File{}, err
	}
	e.taken[f.Name] = Taken{f, lines}
	e.Ledger.Open(model.File{Name: f.Name, Lines: lines})
	return model.File{Name: f.Name, Lines: lines, EndsOpen: f.endsOpen()}, nil
}

// These bound the includes of one ruleset, which could otherwise double with each level.
const (
	maxReads = 20_000
	maxBytes = 4 * text.MaxSize
)

// Open returns the lines of the file at a path in Files.
func (e *Env) Open(file string) (model.File, error) {
	if e.Files == nil || !fs.ValidPath(file) || slices.Contains(strings.Split(file, "/"), ".git") {
		return model.File{}, &fs.PathError{Op: "read", Path: file, Err: fs.ErrNotExist}
	}
	name := nameBeside(e.name, e.Path, file)
	if file != e.Path {
		e.opened[file] = name
	}
	e.paths[name] = file
	data, err := text.ReadFile(e.Files, file)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("%s: %w", name, failure.Err)
	}
	var taken model.File
	if err == nil {
		taken, err = e.Take(&File{Name: name, Path: file, Data: data})
	}
	e.reads++
	for _, line := range taken.Lines {
		e.bytes += len(line) + 1
	}
	if e.reads > maxReads || e.bytes > maxBytes {
		return model.File{}, errors.New(e.name + " reads other files more than 20000 times, or more than 512 MiB of them, which is the limit")
	}
	return taken, err
}

// nameBeside names a file in reports as the main file is named, with the same revision or folder before it.
func nameBeside(name, main, file string) string {
	if before, ok := strings.CutSuffix(name, main); ok {
		return before + file
	}
	return strings.TrimSuffix(name, path.Base(main)) + relative(path.Dir(main), file)
}

// Fill gives the placeholders of a template their values. It passes on an error, so that it can wrap [Env.Take] and [Env.Open].
func (e *Env) Fill(file model.File, err error) (model.File, error) { return e.fill(file, err, true) }

// FillAllButVariables is like [Env.Fill] for a language in which $NAME is a variable of its own.
func (e *Env) FillAllButVariables(file model.File, err error) (model.File, error) {
	return e.fill(file, err, false)
}

func (e *Env) fill(file model.File, err error, dollars bool) (model.File, error) {
	if err != nil {
		return model.File{}, err
	}
	lines, fault := template.Prepare(file.Name, file.Lines, e.Vars, dollars)
	if fault != nil {
		return model.File{}, fault
	}
	file.Lines = lines
	e.Ledger.Open(file)
	return file, nil
}

// PathOf returns where a file is that has a name in reports. One that was not opened is taken to be beside the main file.
func (e *Env) PathOf(name string) string {
	if file, known := e.paths[name]; known {
		return file
	}
	return e.Path
}

// Opened maps the path of each file that the reader has asked for to its name in reports.
func (e *Env) Opened() map[string]string { return e.opened }

// Parts returns the files that have been read, other than the main file, in the order of their names.
func (e *Env) Parts() (parts []Taken) {
	for _, name := range slices.Sorted(maps.Keys(e.taken)) {
		if name != e.name {
			parts = append(parts, e.taken[name])
		}
	}
	return parts
}
