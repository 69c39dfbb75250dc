package discover

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
)

// A cache remembers, from one run to the next, the files of a large repository that have no rules, and which files they run.
// Without it a hook would have to read every script to learn that none uses the changed file. It only saves time: it is
// keyed by the ids of the contents and by the program that wrote it, and any failure to read or write it is passed over.
type cache struct {
	file  string
	stamp string
	known map[gitint.Entry]summary
}

// A summary is as much of a node as it takes to tell that it has nothing to do with the firewall.
type summary struct {
	Entry gitint.Entry
	Runs  []format.Ref
	// ReadsData says that the file has further references. They may be any word of it, a password too, and so are not stored.
	ReadsData bool
}

// Below these numbers of files, reading them again is quicker than keeping or renewing a cache.
const (
	worthCaching  = 500
	worthRenewing = 32
)

// openCache returns the cache of one format in the repository, or nil if there is to be none.
func (r *Resolver) openCache(x *index, files int) *cache {
	if r.CacheDir == "" || files < worthCaching || !x.reads() || r.graph.at.folder != "" {
		return nil
	}
	program, err := os.Executable()
	if err != nil {
		return nil
	}
	info, err := os.Stat(program)
	if err != nil {
		return nil
	}
	c := &cache{
		file:  filepath.Join(r.CacheDir, fmt.Sprintf("%.8x-%s", sha256.Sum256([]byte(r.top)), x.Name())),
		stamp: fmt.Sprintln(program, info.Size(), info.ModTime().UnixNano()),
		known: map[gitint.Entry]summary{},
	}
	for _, s := range c.read() {
		c.known[s.Entry] = s
	}
	return c
}

// The file has a checksum, and then the stamp and the summaries.
func (c *cache) read() (summaries []summary) {
	data, err := os.ReadFile(c.file)
	if err != nil || len(data) < sha256.Size || [sha256.Size]byte(data) != sha256.Sum256(data[sha256.Size:]) {
		return nil
	}
	encoded, isOurs := bytes.CutPrefix(data[sha256.Size:], []byte(c.stamp))
	if !isOurs || gob.NewDecoder(bytes.NewReader(encoded)).Decode(&summaries) != nil {
		return nil
	}
	return summaries
}

// find returns the node of a file as far as the cache, which may be nil, has it.
func (c *cache) find(entry gitint.Entry) (node, bool) {
	if c == nil {
		return node{}, false
	}
	s, isKnown := c.known[entry]
	n := node{Refs: s.Runs}
	if s.ReadsData {
		n.partOf = entry
	}
	return n, isKnown
}

// renew stores the nodes of some files in place of all that the cache has, if it lacks many of them.
func (c *cache) renew(x *index, entries []gitint.Entry) {
	if c == nil {
		return
	}
	var summaries []summary
	lacking := 0
	for _, entry := range entries {
		n := x.nodes[entry.Path]
		s, isKnown := c.known[entry]
		if n.HasRules || n.unreadable || entry.ID == "" {
			continue
		} else if !isKnown {
			runs := slices.DeleteFunc(slices.Clone(n.Refs), func(ref format.Ref) bool { return !ref.Runs })
			s = summary{Entry: entry, Runs: runs, ReadsData: len(runs) < len(n.Refs)}
			lacking++
		}
		summaries = append(summaries, s)
	}
	if lacking >= worthRenewing {
		_ = c.write(summaries) // the next run then reads the files again
	}
}

// write replaces the file at one stroke, since another run may be reading it.
func (c *cache) write(summaries []summary) error {
	content := bytes.NewBufferString(c.stamp)
	if err := errors.Join(gob.NewEncoder(content).Encode(summaries), os.MkdirAll(filepath.Dir(c.file), 0o700)); err != nil {
		return err
	}
	temporary, err := os.CreateTemp(filepath.Dir(c.file), "new-")
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	checksum := sha256.Sum256(content.Bytes())
	_, err = temporary.Write(append(checksum[:], content.Bytes()...))
	if err = errors.Join(err, temporary.Close()); err != nil {
		return err
	}
	return os.Rename(temporary.Name(), c.file)
}
