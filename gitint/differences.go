package gitint

import (
	"maps"
	"path"
	"slices"
)

// A Difference is an entry that differs between two snapshots. Old is zero if the entry was added, and New if it was deleted.
// Where both exist, they have the same path.
type Difference struct {
	Old, New Entry
}

// Differences lists the entries that differ, in the order of their paths, compared name by name. It does not follow links.
func Differences(old, new *Snapshot) ([]Difference, error) {
	var found []Difference
	snapshots := [2]*Snapshot{old, new}
	var compare func(name string, pair [2]*entry) error
	compare = func(name string, pair [2]*entry) error {
		before, after := pair[0], pair[1]
		if before != nil && after != nil && before.id == after.id && before.mode == after.mode && before.id != "" {
			return nil
		}
		var leaves [2]Entry
		children := map[string][2]*entry{}
		for side, e := range pair {
			if e == nil {
				continue
			}
			if e.mode != modeTree {
				leaves[side] = e.at(name)
				continue
			}
			entries, err := snapshots[side].list(name, *e)
			if err != nil {
				return err
			}
			for i, child := range entries {
				pair := children[child.name]
				pair[side] = &entries[i]
				children[child.name] = pair
			}
		}
		if leaves != [2]Entry{} {
			found = append(found, Difference{leaves[0], leaves[1]})
		}
		for _, child := range slices.Sorted(maps.Keys(children)) {
			if err := compare(path.Join(name, child), children[child]); err != nil {
				return err
			}
		}
		return nil
	}
	err := compare(".", [2]*entry{&old.root, &new.root})
	return found, err
}
