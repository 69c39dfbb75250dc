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
