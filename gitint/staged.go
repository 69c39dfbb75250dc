package gitint

import (
	"errors"
	"os"
	"path"
	"strings"
)

// An indexEntry is a staged file, or a directory whose staged files make a tree that git has.
type indexEntry struct {
	path string
	entry
	// records holds the files below a directory, so that they can be listed without reading trees.
	records    []record
	conflicted bool
	stale      bool // may differ in the work tree
	sparse     bool // left out of the work tree on purpose
	intended   bool // only announced by "git add -N", and so no part of the next commit
}

// Index returns the staged files.
func (r *Repo) Index() (*Snapshot, error) { return r.fromIndex(false, r.submoduleSite) }

// WorkTree returns the tracked files as they are on disk.
func (r *Repo) WorkTree() (*Snapshot, error) { return r.fromIndex(true, r.submoduleSite) }

// fromIndex returns the files that the index lists, as they are staged or as they are on disk.
func (r *Repo) fromIndex(onDisk bool, submodulesAt *site) (*Snapshot, error) {
	if r.root == "" {
		return nil, errors.New("this repository has no work tree; name two revisions")
	}
	entries, err := ask(r, func(b backend) ([]indexEntry, error) { return b.index(onDisk) })
	if err == nil && onDisk {
		err = r.openWorkTree()
	}
	if err != nil {
		return nil, err
	}
	s := r.snapshot("", submodulesAt)
	s.listed["."] = nil
	s.staged = entries[:0] // The loop below filters the entries in place.
	previous := ""
	for _, e := range entries {
		if !isSafePath(e.path) {
			return nil, errIndexDamaged
		}
		isLaterStage := e.path == previous
		previous = e.path
		if isLaterStage || e.intended && !onDisk || e.isSubmodule() && submodulesAt == nil {
			continue
		}
		switch {
		case e.isSubmodule():
			e.onDisk = onDisk && exists(r.root, e.path+"/.git")
		case onDisk && (e.stale || e.conflicted):
			found, err := entryOnDisk(r.workTree, e)
			if err != nil {
				return nil, err
			}
			if found == nil {
				continue
			}
			e.entry = *found
			e.conflicted = false
		}
		if e.conflicted {
			e.id = ""
		}
		s.add(e.path, e.entry)
		s.staged = append(s.staged, e)
	}
	for _, entries := range s.listed {
		sortByName(entries)
	}
	return s, nil
}

func (r *Repo) openWorkTree() (err error) {
	if r.workTree == nil {
		r.workTree, err = os.OpenRoot(r.root)
	}
	return err
}

// isSafePath reports whether git would accept each name in a path.
func isSafePath(name string) bool {
	for element := range strings.SplitSeq(name, "/") {
		if isInvalidName(element) {
			return false
		}
	}
	return true
}

// add puts an entry, and the directories above it, into a snapshot of the index.
func (s *Snapshot) add(name string, e entry) {
	dir := path.Dir(name)
	if _, known := s.listed[dir]; !known {
		s.add(dir, entry{mode: modeTree})
	}
	e.name = path.Base(name)
	s.listed[dir] = append(s.listed[dir], e)
}
