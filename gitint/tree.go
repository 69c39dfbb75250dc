package gitint

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// An entry is one name in a directory.
type entry struct {
	name string
	// id is empty for a file with a conflict, and for a directory that is no git object.
	id   string
	mode mode
	// onDisk marks a file that must be read from the work tree, and a submodule that is checked out there.
	onDisk bool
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

func (e entry) isSubmodule() bool { return e.mode == modeSubmodule }

// isInvalidName reports whether git would refuse the name of an entry, which could lead out of its directory.
func isInvalidName(name string) bool {
	return name == "" || name == "." || name == ".." || strings.Contains(name, "/")
}

// sortByName is needed because git sorts a directory as if its name ended in a slash.
func sortByName(entries []entry) {
	byName := func(a, b entry) int { return strings.Compare(a.name, b.name) }
	if !slices.IsSortedFunc(entries, byName) {
		slices.SortStableFunc(entries, byName)
	}
}

// entryNamed searches entries that are sorted by name.
func entryNamed(entries []entry, name string) (entry, bool) {
	i, found := slices.BinarySearchFunc(entries, name, func(e entry, name string) int { return strings.Compare(e.name, name) })
	if !found {
		return entry{}, false
	}
	return entries[i], true
}

// tree returns the entries of a tree object, sorted by name. The caller must not change them.
func (r *Repo) tree(id string) ([]entry, error) {
	if entries, cached := r.trees.get(id); cached {
		return entries, nil
	}
	data, err := r.object(id)
	if err != nil {
		return nil, err
	}
	entries, err := parseTree(id, data)
	if err != nil {
		return nil, err
	}
	const bytesPerEntry = 96 // An entry and its id in hexadecimal take about this much.
	// The id is cloned since it is part of a string with all the ids of the parent directory.
	r.trees.put(strings.Clone(id), entries, len(data)+bytesPerEntry*len(entries))
	return entries, nil
}

// parseTree returns the entries of a tree object, sorted by name.
func parseTree(id string, data []byte) ([]entry, error) {
	idSize := len(id) / 2
	entries := make([]entry, 0, len(data)/(idSize+16))
	// All names share one string and all ids another, which saves two allocations for each entry.
	digits := make([]byte, 0, cap(entries)*len(id))
	for rest := string(data); rest != ""; rest = rest[idSize:] {
		var header string
		header, rest, _ = strings.Cut(rest, "\x00")
		octal, name, _ := strings.Cut(header, " ")
		gitMode, err := strconv.ParseUint(octal, 8, 32)
		if err != nil || len(rest) < idSize || isInvalidName(name) {
			return nil, fmt.Errorf("tree %s is damaged", id)
		}
		entries = append(entries, entry{name: name, mode: modeOf(gitMode)})
		digits = hex.AppendEncode(digits, data[len(data)-len(rest):][:idSize])
	}
	ids := string(digits)
	for i := range entries {
		entries[i].id = ids[i*2*idSize:][:2*idSize]
	}
	sortByName(entries)
	return entries, nil
}
