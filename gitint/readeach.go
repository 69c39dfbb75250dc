package gitint

import (
	"errors"
	"io/fs"
)

// ErrTooLarge is the error for a blob that is larger than the limit given to [Snapshot.ReadEach].
var ErrTooLarge = errors.New("the file is too large")

// ReadEach reads entries of the snapshot and calls visit once for each, with its place in entries.
// The content of a link is its target. A blob of more than limit bytes is not loaded, and its error wraps [ErrTooLarge].
//
// Several goroutines may call visit at once, so it must not use the repository or its snapshots. It may keep the content.
// A panic in visit is raised again in the goroutine that called ReadEach.
func (s *Snapshot) ReadEach(entries []Entry, limit int64, visit func(i int, content []byte, err error)) {
	for i, e := range entries {
		content, err := s.readWithin(e, limit)
		if err != nil {
			err = &fs.PathError{Op: "read", Path: e.Path, Err: err}
		}
		visit(i, content, err)
	}
}

func (s *Snapshot) readWithin(wanted Entry, limit int64) ([]byte, error) {
	n, err := s.findExactly(wanted.Path)
	if err != nil {
		return nil, err
	}
	return n.readWithin(limit)
}
