package discover

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
)

// A source is one version of a file, with what the formats make of it. A nil source is a file that is absent.
type source struct {
	*format.File
	// best is the format that gets the file.
	best load.Match
	// err tells why the file has no data.
	err error
}

func newSource(path string, data []byte, err error, formatName string) *source {
	if errors.Is(err, gitint.ErrTooLarge) {
		err = text.ErrTooLarge
	}
	file := format.NewFile(path, data)
	return &source{File: file, best: load.Identify(file, formatName), err: err}
}

// matches returns the claim of each format.
func (s *source) matches() []load.Match {
	if s == nil {
		return nil
	}
	return slices.Collect(load.Matches(s.File))
}

// claimOf returns the claim of one format, or the zero Claim for a file that is absent.
func (s *source) claimOf(f format.Format) format.Claim {
	if s == nil {
		return format.Claim{}
	}
	return s.ClaimOf(f)
}

// isLikely reports whether the file is meant to be a ruleset, in a format that can be read.
func (s *source) isLikely() bool {
	return s != nil && s.best.Reads() && s.best.Likelihood == format.Likely
}

// isInterpreted reports whether the file is a script, or in another format whose files must be read to know what they use.
func (s *source) isInterpreted() bool { return s != nil && s.best.Interpreted }

// A shelf keeps the sources of the last two steps by their entries, since neighbouring commits share a version.
type shelf struct {
	current, previous map[gitint.Entry]*source
}

func (s *shelf) advance() { s.current, s.previous = map[gitint.Entry]*source{}, s.current }

func (s *shelf) find(entry gitint.Entry) *source {
	if found := s.current[entry]; found != nil {
		return found
	}
	return s.previous[entry]
}

// readSources returns the source of each entry, which must be a regular file.
func (r *Resolver) readSources(v version, entries []gitint.Entry) (map[string]*source, error) {
	sources := map[string]*source{}
	if len(entries) == 0 {
		return sources, nil
	}
	var unread []gitint.Entry
	for _, entry := range entries {
		if known := r.shelf.find(entry); known != nil {
			sources[entry.Path], r.shelf.current[entry] = known, known
		} else {
			unread = append(unread, entry)
		}
	}
	fresh := make([]*source, len(unread))
	err := readEach(v.files, unread, func(i int, data []byte, err error) {
		fresh[i] = newSource(unread[i].Path, data, err, r.listedFormat(v, unread[i].Path))
	})
	for i, entry := range unread {
		sources[entry.Path] = fresh[i]
		if err == nil && fresh[i].err == nil {
			r.shelf.current[entry] = fresh[i]
		}
	}
	return sources, err
}

// sourceOf returns the source of a file that has been read by its path. A log looks at the same unchanged scripts commit after commit.
func (r *Resolver) sourceOf(v version, file string, data []byte, err error) *source {
	key := gitint.Entry{Path: file, ID: fmt.Sprintf("%x", sha256.Sum256(data))}
	known := r.shelf.find(key)
	if known == nil || err != nil {
		known = newSource(file, data, err, r.listedFormat(v, file))
	}
	if err == nil {
		r.shelf.current[key] = known
	}
	return known
}

// readEach calls visit for each entry, from several goroutines at once. A panic in it is returned as an error.
func readEach(files tree, entries []gitint.Entry, visit func(i int, data []byte, err error)) error {
	panics := make([]error, len(entries))
	files.ReadEach(entries, text.MaxSize, func(i int, data []byte, err error) {
		panics[i] = rescue.Do(func() error {
			visit(i, data, err)
			return nil
		})
	})
	return errors.Join(panics...)
}
