package gitint

import (
	"cmp"
	"strings"
)

// A Difference is an entry that differs between two snapshots. Old is zero if the entry was added, and New if it was deleted.
// Where both exist, they have the same path.
type Difference struct {
	Old, New Entry
}

// Differences lists the entries that differ, in the order of their paths, compared name by name. It does not follow links.
//
// After [Repo.FollowSubmodules], it lists the files that differ in a submodule.
// A submodule that changed and is not at hand in a snapshot that has it is one difference of kind [Submodule].
func Differences(old, new *Snapshot) ([]Difference, error) {
	var c comparison
	err := c.compareNodes(".", old.top(), new.top())
	return c.found, err
}

// A comparison walks two snapshots side by side. The zero node and the zero entry stand for the side that lacks a path.
type comparison struct {
	found []Difference
}

// sameEntry reports whether two entries are known to have the same content, without opening either.
func sameEntry(a, b entry) bool {
	mayBeEdited := a.isSubmodule() && (a.onDisk || b.onDisk)
	return a.id == b.id && a.mode == b.mode && a.id != "" && !mayBeEdited
}

func (c *comparison) compareNodes(name string, old, new node) error {
	if sameEntry(old.entry, new.entry) {
		return nil
	}
	d := Difference{old.asLeaf(name), new.asLeaf(name)}
	if d != (Difference{}) {
		c.found = append(c.found, d)
	}
	oldEntries, errOld := old.list()
	newEntries, errNew := new.list()
	err := cmp.Or(errOld, errNew)
	for err == nil && len(oldEntries)+len(newEntries) > 0 {
		var before, after entry
		order := compareFirstNames(oldEntries, newEntries)
		if order <= 0 {
			before, oldEntries = oldEntries[0], oldEntries[1:]
		}
		if order >= 0 {
			after, newEntries = newEntries[0], newEntries[1:]
		}
		if !sameEntry(before, after) {
			err = c.compareChildren(name, old, new, before, after)
		}
	}
	return err
}

// compareFirstNames orders two lists by their first names. An empty list comes last.
func compareFirstNames(a, b []entry) int {
	switch {
	case len(a) == 0:
		return 1
	case len(b) == 0:
		return -1
	}
	return strings.Compare(a[0].name, b[0].name)
}

// compareChildren compares the entries that have one name in two versions of a directory.
func (c *comparison) compareChildren(dir string, oldDir, newDir node, before, after entry) error {
	name := joinPath(dir, cmp.Or(before.name, after.name))
	old, errOld := oldDir.childOrAbsent(before)
	new, errNew := newDir.childOrAbsent(after)
	if errOld != nil || errNew != nil {
		return cmp.Or(errOld, errNew)
	}
	onBothSides := before.isSubmodule() && after.isSubmodule()
	atHand := !old.isSubmodule() && !new.isSubmodule()
	if !onBothSides || atHand {
		return c.compareNodes(name, old, new)
	}
	// The files of the side that is at hand would all look added or deleted, so only the commits are compared.
	d := Difference{old.asSubmodule(name), new.asSubmodule(name)}
	if d.Old != d.New || d.Old.ID == "" {
		c.found = append(c.found, d)
	}
	return nil
}

func (n node) childOrAbsent(e entry) (node, error) {
	if e == (entry{}) {
		return node{}, nil
	}
	return n.child(e)
}

// asLeaf returns the zero Entry for a directory and for an absent node.
func (n node) asLeaf(name string) Entry {
	if n.owner == nil || n.mode == modeTree {
		return Entry{}
	}
	return n.at(name)
}

// asSubmodule returns the Entry for a submodule, whether it is at hand or not.
func (n node) asSubmodule(name string) Entry {
	if n.isSubmodule() {
		return n.at(name)
	}
	return Entry{Path: name, ID: strings.Clone(n.owner.commit), Kind: Submodule}
}
