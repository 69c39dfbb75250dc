package discover

import (
	"errors"
	"os"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
)

// areFolders reports whether two operands are folders whose rulesets can be paired by path.
// Two folders that each stand for one ruleset, but keep it in different places, are compared as those two.
func (r *Resolver) areFolders(operands []string) bool {
	var mainFiles []string
	for _, operand := range operands {
		if info, err := os.Stat(r.onDisk(operand)); err != nil || !info.IsDir() {
			return false
		}
		mainFiles = append(mainFiles, load.MainFile(os.DirFS(r.onDisk(operand)), "."))
	}
	return mainFiles[0] == mainFiles[1] || mainFiles[0] == "" || mainFiles[1] == ""
}

// betweenFolders finds the changes from one folder to another.
func (r *Resolver) betweenFolders(oldName, newName string) (Changes, error) {
	if err := errors.Join(r.checkLink(oldName), r.checkLink(newName)); err != nil {
		return Changes{}, err
	}
	var folders []*folder
	for _, name := range []string{oldName, newName} {
		opened, err := openFolder(r.onDisk(name))
		if err != nil {
			return Changes{}, err
		}
		folders = append(folders, opened)
		r.closers = append(r.closers, opened.root)
	}
	old := version{files: folders[0], folder: oldName, otherFolder: newName}
	new := version{files: folders[1], folder: newName, otherFolder: oldName}
	all := folders[0].differences(folders[1])
	// The ruleset that a folder stands for gets an answer even if it is the same in both.
	if main := load.MainFile(old.files, "."); main != "" && folders[0].entries[main] == folders[1].entries[main] {
		entry := gitint.Entry{Path: main, ID: folders[0].entries[main].ID}
		all = append(all, gitint.Difference{Old: entry, New: entry})
	}
	return r.newSearch(old, new, nil).run(all)
}

// inFolder returns the place of a file in a folder that is an operand.
func (r *Resolver) inFolder(folder, file string) place {
	name := version{folder: folder}.path(file)
	return place{name: name, path: name, folder: folder, read: func() ([]byte, error) { return text.ReadUnder(r.onDisk(folder), file) }}
}
