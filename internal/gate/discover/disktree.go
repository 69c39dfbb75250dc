package discover

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
)

// A folder is a tree on disk. It has every regular file and link but those under .git, and not even a link leads out of it.
type folder struct {
	root    *os.Root
	entries map[string]gitint.Entry
}

// openFolder lists a folder, and gives each file an id that depends on its content.
func openFolder(dir string) (*folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{root: root, entries: map[string]gitint.Entry{}}
	err = fs.WalkDir(root.FS(), ".", func(file string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == ".git" && entry.IsDir():
			return fs.SkipDir
		case entry.Type().IsRegular():
			return f.addFile(file)
		case entry.Type() == fs.ModeSymlink:
			target, err := root.Readlink(file)
			f.entries[file] = gitint.Entry{Path: file, ID: filepath.ToSlash(target), Kind: gitint.Link}
			return err
		}
		return nil
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), root.Close())
	}
	return f, nil
}

func (f *folder) addFile(file string) error {
	opened, err := f.root.Open(file)
	if err != nil {
		return err
	}
	defer opened.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, opened)
	f.entries[file] = gitint.Entry{Path: file, ID: hex.EncodeToString(hash.Sum(nil))}
	return err
}

// Open refuses a pipe or a device, which may never answer, and treats links as a snapshot does.
func (f *folder) Open(name string) (fs.File, error) {
	info, err := fs.Stat(f.root.FS(), name)
	if err != nil && f.entries[name].Kind == gitint.Link {
		return nil, &fs.PathError{Op: "open", Path: name, Err: gitint.ErrBadLink}
	} else if err != nil || !info.Mode().IsRegular() && !info.IsDir() {
		return nil, &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	return f.root.FS().Open(name)
}

func (f *folder) Entries(want func(path string) bool) (wanted []gitint.Entry, _ error) {
	for _, file := range slices.Sorted(maps.Keys(f.entries)) {
		if f.entries[file].Kind == gitint.Link || want(file) {
			wanted = append(wanted, f.entries[file])
		}
	}
	return wanted, nil
}

// ReadEach needs no limit of its own, since no caller's is below that of [text.ReadFile].
func (f *folder) ReadEach(entries []gitint.Entry, _ int64, visit func(i int, content []byte, err error)) {
	for i, entry := range entries {
		if entry.Kind == gitint.Link {
			visit(i, []byte(entry.ID), nil)
			continue
		}
		content, err := text.ReadFile(f, entry.Path)
		visit(i, content, err)
	}
}

func (f *folder) differences(other *folder) (all []gitint.Difference) {
	union := maps.Clone(f.entries)
	maps.Copy(union, other.entries)
	for _, file := range slices.Sorted(maps.Keys(union)) {
		if f.entries[file] != other.entries[file] {
			all = append(all, gitint.Difference{Old: f.entries[file], New: other.entries[file]})
		}
	}
	return all
}
