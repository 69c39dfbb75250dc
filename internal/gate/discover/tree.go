package discover

import (
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
)

// A tree holds the files of one version. It is a [*gitint.Snapshot] or a [*folder], and its methods are those of a snapshot.
type tree interface {
	fs.FS
	Entries(want func(path string) bool) ([]gitint.Entry, error)
	ReadEach(entries []gitint.Entry, limit int64, visit func(i int, content []byte, err error))
}

// differences lists the entries that differ between two trees of the same kind.
func differences(old, new tree) ([]gitint.Difference, error) {
	if old == new {
		return nil, nil
	}
	if old, isFolder := old.(*folder); isFolder {
		return old.differences(new.(*folder)), nil
	}
	return gitint.Differences(old.(*gitint.Snapshot), new.(*gitint.Snapshot))
}

// A version is a tree, with what reports name its files by.
type version struct {
	files tree
	// label is the revision, or empty for the index and the work tree.
	label string
	// revision names the commit, if there is one. If the files are those of a merge, it is the branch, and mergedTree is their id.
	revision, mergedTree string
	// folder is the operand that names the tree, if it is a folder on disk, and otherFolder is the other operand.
	folder, otherFolder string
}

// name returns what reports call a file.
func (v version) name(file string) string {
	if v.label == "" {
		return v.path(file)
	}
	return v.label + ":" + file
}

// path returns the name of a file without its revision.
func (v version) path(file string) string {
	if v.folder == "" {
		return file
	}
	return filepath.Join(v.folder, file)
}

// content returns what a file holds, and whether it exists. A link that leads to no file exists, and holds nothing.
func (v version) content(file string) (data []byte, exists bool, err error) {
	opened, err := v.files.Open(file)
	switch {
	case errors.Is(err, gitint.ErrBadLink):
		return nil, true, nil
	case errors.Is(err, fs.ErrNotExist):
		return nil, false, nil
	case err != nil:
		return nil, true, named(v.name(file), err)
	}
	defer opened.Close()
	if info, err := opened.Stat(); err == nil && info.IsDir() {
		return nil, false, nil
	}
	data, err = text.ReadAll(opened)
	return data, true, named(v.name(file), err)
}

// has reports whether a path leads to something.
func (v version) has(file string) bool {
	_, err := fs.Stat(v.files, file)
	return err == nil
}
