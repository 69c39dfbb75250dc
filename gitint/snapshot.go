package gitint

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// A Snapshot holds the tracked files of a revision, the index or the work tree, by their
// paths from the top of the repository. It is an [fs.FS] that follows symbolic links as long
// as they stay inside it. Submodules are left out.
type Snapshot struct {
	repo   *Repo
	root   entry
	listed map[string][]entry // by directory
}

// ErrBadLink is the error for a symbolic link that leads to no tracked file.
var ErrBadLink = errors.New("symbolic link to no tracked file")

type entry struct {
	name string
	mode mode
	// id is empty for a file with a conflict, and for a directory that is no git object.
	id     string
	onDisk bool // read it from the work tree
}

type mode uint8

const (
	modeFile mode = iota
	modeTree
	modeLink
	modeSubmodule
)

func modeOf(gitMode uint64) mode {
	switch gitMode & 0o170000 {
	case 0o040000:
		return modeTree
	case 0o120000:
		return modeLink
	case 0o160000:
		return modeSubmodule
	}
	return modeFile
}

// isNoName reports whether git would refuse the name of an entry, which could lead out of its directory.
func isNoName(name string) bool {
	return name == "" || name == "." || name == ".." || strings.Contains(name, "/")
}

// add puts a file, and the directories above it, into a snapshot of the index.
func (s *Snapshot) add(name string, e entry) {
	if e.mode == modeSubmodule {
		return
	}
	dir := path.Dir(name)
	if _, known := s.listed[dir]; !known {
		s.add(dir, entry{mode: modeTree})
	}
	e.name = path.Base(name)
	s.listed[dir] = append(s.listed[dir], e)
}

// list returns the entries of a directory.
func (s *Snapshot) list(dir string, e entry) ([]entry, error) {
	if entries, ok := s.listed[dir]; ok || e.id == "" {
		return entries, nil
	}
	data, err := s.read(dir, e)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for idSize := len(e.id) / 2; len(data) > 0; data = data[idSize:] {
		var header []byte
		header, data, _ = bytes.Cut(data, []byte{0})
		octal, name, _ := strings.Cut(string(header), " ")
		gitMode, err := strconv.ParseUint(octal, 8, 32)
		if err != nil || len(data) < idSize || isNoName(name) {
			return nil, fmt.Errorf("tree %s is damaged", e.id)
		}
		if m := modeOf(gitMode); m != modeSubmodule {
			entries = append(entries, entry{name: name, mode: m, id: hex.EncodeToString(data[:idSize])})
		}
	}
	s.listed[dir] = entries
	return entries, nil
}

func (s *Snapshot) read(name string, e entry) ([]byte, error) {
	switch {
	case e.onDisk && e.mode == modeLink:
		target, err := s.repo.workTree.Readlink(name)
		return []byte(filepath.ToSlash(target)), err
	case e.onDisk:
		return s.repo.workTree.ReadFile(name)
	case e.id == "":
		return nil, errConflict
	}
	return ask(s.repo, func(b backend) ([]byte, error) { return b.object(e.id) })
}

var errConflict = errors.New("it has a merge conflict; resolve that and stage the result")

func (s *Snapshot) size(name string, e entry) (int64, error) {
	if e.onDisk {
		info, err := s.repo.workTree.Lstat(name)
		if err != nil {
			return 0, err
		}
		return info.Size(), nil
	} else if e.id == "" {
		return 0, errConflict
	}
	return ask(s.repo, func(b backend) (int64, error) { return b.size(e.id) })
}

// These are as in Linux.
const (
	maxLinks      = 40
	maxLinkLength = 4096
)

// find returns the entry that a path leads to, and its path without links.
func (s *Snapshot) find(name string) (string, entry, error) {
	at, current, links := ".", s.root, 0
	for rest := name; rest != "" && rest != "."; {
		var element string
		element, rest, _ = strings.Cut(rest, "/")
		var entries []entry
		if current.mode == modeTree {
			var err error
			if entries, err = s.list(at, current); err != nil {
				return "", entry{}, err
			}
		}
		i := slices.IndexFunc(entries, func(e entry) bool { return e.name == element })
		if i < 0 && links > 0 {
			return "", entry{}, ErrBadLink
		} else if i < 0 {
			return "", entry{}, fs.ErrNotExist
		}
		if entries[i].mode != modeLink {
			at, current = path.Join(at, element), entries[i]
			continue
		}
		if size, _ := s.size(path.Join(at, element), entries[i]); size > maxLinkLength {
			return "", entry{}, ErrBadLink
		}
		target, err := s.read(path.Join(at, element), entries[i])
		if err != nil {
			return "", entry{}, err
		}
		if links++; links > maxLinks || path.IsAbs(string(target)) {
			return "", entry{}, ErrBadLink
		}
		at, current, rest = ".", s.root, path.Join(at, string(target), rest)
	}
	return at, current, nil
}

// Open implements [fs.FS]. Unlike most file systems, it takes names that are not UTF-8, as git does.
func (s *Snapshot) Open(name string) (fs.File, error) {
	f, err := s.open(name)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return f, nil
}

func (s *Snapshot) open(name string) (fs.File, error) {
	if !fs.ValidPath(strings.ToValidUTF8(name, "_")) {
		return nil, fs.ErrInvalid
	}
	real, e, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if e.mode != modeTree {
		size, err := s.size(real, e)
		return &file{fileInfo: fileInfo{path.Base(name), size, 0}, load: func() ([]byte, error) { return s.read(real, e) }}, err
	}
	entries, err := s.list(real, e)
	return &directory{fileInfo{path.Base(name), 0, fs.ModeDir}, s, real, entries}, err
}
