package gitint

import (
	"math"
	"unsafe"
)

// Entries lists the regular files whose paths are wanted, and all symbolic links, in a fixed order.
// It does not follow links. The string given to want is valid only during the call.
func (s *Snapshot) Entries(want func(path string) bool) ([]Entry, error) {
	l := &lister{want: want}
	err := l.addSnapshot("", s)
	return l.found, err
}

// A lister collects the result of Entries. In its methods, a prefix is a directory's path with a slash at its end, or "" for the top.
type lister struct {
	want  func(path string) bool
	found []Entry
	// path is the buffer in which each path is put together, so that an unwanted path costs no allocation.
	path []byte
}

// wanted reports whether the entry whose path is in l.path belongs in the result.
func (l *lister) wanted(m mode) bool {
	return m == modeLink || m == modeFile && l.want(unsafe.String(unsafe.SliceData(l.path), len(l.path)))
}

func (l *lister) addSnapshot(prefix string, s *Snapshot) error {
	if s.staged == nil {
		return l.addTrees(prefix, s.top())
	}
	for _, e := range s.staged {
		var err error
		if e.records != nil {
			err = l.addRecords(prefix, s, e.records)
		} else {
			err = l.add(prefix, s, e.path, e.entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// add adds one entry of a snapshot, with all that lies below it.
func (l *lister) add(prefix string, s *Snapshot, name string, e entry) error {
	switch e.mode {
	case modeTree:
		return l.addTrees(prefix, node{e, s, name})
	case modeSubmodule:
		files, err := s.submodule(name, e)
		if files == nil {
			return err
		}
		return l.addSnapshot(prefix+name+"/", files)
	}
	l.path = append(append(l.path[:0], prefix...), name...)
	if l.wanted(e.mode) {
		l.found = append(l.found, e.at(string(l.path)))
	}
	return nil
}

// addRecords adds the files below a directory of the index, which is much quicker than reading its trees.
func (l *lister) addRecords(prefix string, s *Snapshot, records []record) error {
	for _, r := range records {
		mode := r.mode()
		if mode == modeSubmodule && s.submodules != nil {
			if err := l.add(prefix, s, string(r.path), r.entry()); err != nil {
				return err
			}
			continue
		}
		l.path = append(append(l.path[:0], prefix...), r.path...)
		if !l.wanted(mode) {
			continue
		}
		if !isSafePath(string(r.path)) {
			return errIndexDamaged
		}
		l.found = append(l.found, r.entry().at(string(l.path)))
	}
	return nil
}

// addTrees adds the files below a directory. It takes the directories in batches, whose trees are read in parallel.
func (l *lister) addTrees(prefix string, top node) error {
	const batchSize = 256
	for queue := []node{top}; len(queue) > 0; {
		batch := queue[:min(len(queue), batchSize)]
		queue = queue[len(batch):]
		listings, err := listAll(batch)
		if err != nil {
			return err
		}
		for i, dir := range batch {
			below, err := l.addListing(prefix, dir, listings[i])
			if err != nil {
				return err
			}
			queue = append(queue, below...)
		}
	}
	return nil
}

// addListing adds the files and submodules of one directory, and returns its subdirectories.
func (l *lister) addListing(prefix string, dir node, entries []entry) (below []node, err error) {
	dirPrefix := prefix + joinPath(dir.path, "")
	for _, e := range entries {
		switch {
		case e.mode == modeTree:
			below = append(below, node{e, dir.owner, joinPath(dir.path, e.name)})
		case !e.isSubmodule():
			err = l.add(dirPrefix, dir.owner, e.name, e)
		case dir.owner.submodules != nil:
			err = l.add(prefix, dir.owner, joinPath(dir.path, e.name), e)
		}
		if err != nil {
			return nil, err
		}
	}
	return below, nil
}

// listAll returns the entries of each directory. It keeps them in no cache, since one pass over all trees would flush that.
func listAll(dirs []node) ([][]entry, error) {
	listings := make([][]entry, len(dirs))
	inParallel(len(dirs), func(i int) {
		if tree, err := dirs[i].owner.repo.store.read(dirs[i].id, math.MaxInt64); err == nil {
			listings[i], _ = parseTree(dirs[i].id, tree.content)
		}
	})
	// The backends read what the store could not, or give the error.
	var err error
	for i := 0; i < len(dirs) && err == nil; i++ {
		if listings[i] == nil {
			listings[i], err = dirs[i].list()
		}
	}
	return listings, err
}
