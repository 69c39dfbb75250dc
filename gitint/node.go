package gitint

import (
	"errors"
	"path"
	"path/filepath"
	"slices"
)

// A node is an entry together with the snapshot that holds it. Inside a submodule, that is the submodule's own snapshot.
type node struct {
	entry
	owner *Snapshot
	path  string // from the top of owner
}

var errConflict = errors.New("it has a merge conflict; resolve that and stage the result")

// top returns the snapshot's top directory.
func (s *Snapshot) top() node { return node{s.root, s, "."} }

// joinPath is like path.Join for a directory and a name that are known to be clean.
func joinPath(dir, name string) string {
	if dir == "." {
		return name
	}
	return dir + "/" + name
}

// child returns the node for an entry of a directory. A submodule that is at hand becomes its top directory.
func (n node) child(e entry) (node, error) {
	child := node{e, n.owner, joinPath(n.path, e.name)}
	if !e.isSubmodule() {
		return child, nil
	}
	files, err := n.owner.submodule(child.path, e)
	if files == nil {
		return child, err
	}
	top := files.top()
	top.name = e.name
	return top, nil
}

// list returns the entries of a directory, sorted by name. Any other node has no entries.
func (n node) list() ([]entry, error) {
	if n.mode != modeTree {
		return nil, nil
	}
	entries, known := n.owner.listed[n.path]
	if known || n.id == "" {
		return entries, nil
	}
	entries, err := n.owner.repo.tree(n.id)
	if err != nil {
		return nil, err
	}
	return n.remember(entries), nil
}

// remember stores the entries of a directory in its snapshot, and returns the entries that the snapshot shows.
func (n node) remember(entries []entry) []entry {
	if n.owner.submodules == nil && slices.ContainsFunc(entries, entry.isSubmodule) {
		entries = slices.DeleteFunc(slices.Clone(entries), entry.isSubmodule)
	}
	n.owner.listed[n.path] = entries
	return entries
}

// lookUp returns the child of a directory that has the given name. A submodule that is not at hand is not found.
func (n node) lookUp(name string) (child node, found bool, err error) {
	entries, err := n.list()
	e, found := entryNamed(entries, name)
	if !found {
		return node{}, false, err
	}
	child, err = n.child(e)
	return child, err == nil && !child.isSubmodule(), err
}

// read returns the content of a file, or the target of a link.
func (n node) read() ([]byte, error) {
	repo := n.owner.repo
	switch {
	case n.onDisk && n.mode == modeLink:
		target, err := repo.workTree.Readlink(n.path)
		return []byte(filepath.ToSlash(target)), err
	case n.onDisk:
		return repo.workTree.ReadFile(n.path)
	case n.id == "":
		return nil, errConflict
	}
	return repo.object(n.id)
}

// size returns the length of what read returns.
func (n node) size() (int64, error) {
	if n.onDisk {
		info, err := n.owner.repo.workTree.Lstat(n.path)
		if err != nil {
			return 0, err
		}
		if !isFileOrLink(info) {
			return 0, errNoBlob // Reading a pipe that has taken the file's place could block.
		}
		return info.Size(), nil
	}
	if n.id == "" {
		return 0, errConflict
	}
	if size, err := n.owner.repo.store.size(n.id); err == nil {
		return size, nil
	}
	return ask(n.owner.repo, func(b backend) (int64, error) { return b.size(n.id) })
}

// readWithin is like read, but does not load more than limit bytes.
func (n node) readWithin(limit int64) ([]byte, error) {
	size, err := n.size()
	if err != nil {
		return nil, err
	}
	if size > limit {
		return nil, ErrTooLarge
	}
	return n.read()
}

// These limits are those of Linux.
const (
	maxLinks      = 40
	maxLinkLength = 4096
)

// target returns the relative path that a link leads to.
func (n node) target() (string, error) {
	target, err := n.readWithin(maxLinkLength)
	if errors.Is(err, ErrTooLarge) || path.IsAbs(string(target)) {
		return "", ErrBadLink
	}
	return string(target), err
}
