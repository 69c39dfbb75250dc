package gitint

import (
	"errors"
	"io/fs"
	"path"
	"strings"
)

// A Snapshot holds the tracked files of a revision, the index or the work tree, by their
// paths from the top of the repository. It is an [fs.FS] that follows symbolic links as long
// as they stay inside it. Submodules are left out, unless [Repo.FollowSubmodules] was called.
type Snapshot struct {
	repo *Repo
	root entry
	// listed maps the path of each directory read so far to its entries, sorted by name.
	listed map[string][]entry
	// staged lists what a snapshot of the index or work tree was made from. It is nil for a revision.
	staged []indexEntry
	// submodules is nil if the snapshot leaves submodules out.
	submodules *submodules
	// commit is set in the snapshot of a submodule, to the commit that is shown or checked out.
	commit string
}

// ErrBadLink is the error for a symbolic link that leads to no tracked file.
var ErrBadLink = errors.New("symbolic link to no tracked file")

// find returns the node that a path leads to, following links.
func (s *Snapshot) find(name string) (node, error) {
	current := s.top()
	walked := "." // the path of current, from the top of s
	links := 0
	for rest := name; rest != "" && rest != "."; {
		var element string
		element, rest, _ = strings.Cut(rest, "/")
		child, found, err := current.lookUp(element)
		switch {
		case err != nil:
			return node{}, err
		case !found && links > 0:
			return node{}, ErrBadLink
		case !found:
			return node{}, fs.ErrNotExist
		case child.mode != modeLink:
			current = child
			walked = joinPath(walked, element)
			continue
		}
		target, err := child.target()
		if err != nil {
			return node{}, err
		}
		links++
		if links > maxLinks {
			return node{}, ErrBadLink
		}
		rest = path.Join(walked, target, rest)
		current = s.top()
		walked = "."
	}
	return current, nil
}

// findExactly returns the node that has a path, without following links.
func (s *Snapshot) findExactly(name string) (node, error) {
	current := s.top()
	for element := range strings.SplitSeq(name, "/") {
		child, found, err := current.lookUp(element)
		if err != nil {
			return node{}, err
		}
		if !found {
			return node{}, fs.ErrNotExist
		}
		current = child
	}
	return current, nil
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
	n, err := s.find(name)
	if err != nil {
		return nil, err
	}
	if n.mode != modeTree {
		size, err := n.size()
		return &file{fileInfo: fileInfo{path.Base(name), size, 0}, load: n.read}, err
	}
	entries, err := n.list()
	return &directory{fileInfo{path.Base(name), 0, fs.ModeDir}, n, entries}, err
}
