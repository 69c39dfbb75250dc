package gitint

import "strings"

// An Entry is a file, a symbolic link or a submodule in a snapshot. The zero Entry stands for one that is absent.
type Entry struct {
	Path string
	// ID is the object id in hexadecimal. It is empty for a file with a merge conflict.
	ID   string
	Kind Kind
}

// A Kind tells what an [Entry] is.
type Kind uint8

const (
	// File is a regular file.
	File Kind = iota
	// Link is a symbolic link.
	Link
	// Submodule is a submodule whose objects are not at hand. The entry's ID is its commit.
	Submodule
)

// filePath returns the path of a file or link, and "" for a submodule.
func (e Entry) filePath() string {
	if e.Kind == Submodule {
		return ""
	}
	return e.Path
}

// at returns the public form of an entry that is not a directory.
func (e entry) at(path string) Entry {
	kind := File
	switch e.mode {
	case modeLink:
		kind = Link
	case modeSubmodule:
		kind = Submodule
	}
	// The id is part of a string with all the ids of its directory, which a caller should not keep alive.
	return Entry{Path: path, ID: strings.Clone(e.id), Kind: kind}
}

// Entries lists the regular files whose paths are wanted, and all symbolic links, in a fixed order.
// It does not follow links. The string given to want is valid only during the call.
func (s *Snapshot) Entries(want func(path string) bool) ([]Entry, error) {
	var found []Entry
	var walk func(name string, n node) error
	walk = func(name string, n node) error {
		if n.mode == modeLink || n.mode == modeFile && want(name) {
			found = append(found, n.at(name))
		}
		entries, err := n.list()
		for _, e := range entries {
			child, err := n.child(e)
			if err == nil {
				err = walk(joinPath(name, e.name), child)
			}
			if err != nil {
				return err
			}
		}
		return err
	}
	err := walk(".", s.top())
	return found, err
}
