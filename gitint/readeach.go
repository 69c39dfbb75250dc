package gitint

import (
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
)

// ErrTooLarge is the error for a blob that is larger than the limit given to [Snapshot.ReadEach].
var ErrTooLarge = errors.New("the file is too large")

var errNoBlob = errors.New("it is not a file or a link")

// ReadEach reads entries of the snapshot and calls visit once for each, with its place in entries.
// The content of a link is its target. A blob of more than limit bytes is not loaded, and its error wraps [ErrTooLarge].
//
// Several goroutines may call visit at once, so it must not use the repository or its snapshots. It may keep the content,
// but not change it: entries with the same id share theirs.
// A panic in visit is raised again in the goroutine that called ReadEach.
func (s *Snapshot) ReadEach(entries []Entry, limit int64, visit func(i int, content []byte, err error)) {
	reader := &blobReader{snapshot: s, limit: limit}
	shared := reader.sharedBlobs(entries)
	inParallel(len(entries), func(i int) {
		read, isShared := shared[entries[i].ID]
		if !isShared || entries[i].Kind != File {
			read = func() ([]byte, error) { return reader.read(entries[i]) }
		}
		content, err := read()
		if err != nil {
			content = nil
			err = &fs.PathError{Op: "read", Path: entries[i].Path, Err: err}
		}
		visit(i, content, err)
	})
}

// A blobReader reads the blobs of one snapshot for several goroutines.
type blobReader struct {
	snapshot *Snapshot
	limit    int64
	// mutex guards the snapshot and the backends, which are not safe for concurrent use.
	mutex sync.Mutex
	// realDirs maps the path of each directory checked so far to the answer of isRealDir.
	realDirs sync.Map
}

// sharedBlobs returns, for each id that several files have, a function that reads the blob only once.
func (r *blobReader) sharedBlobs(entries []Entry) map[string]func() ([]byte, error) {
	seen := make(map[string]bool, len(entries))
	shared := map[string]func() ([]byte, error){}
	for _, e := range entries {
		if e.Kind != File || e.ID == "" || e.Path == "" {
			continue
		}
		if seen[e.ID] && shared[e.ID] == nil {
			shared[e.ID] = sync.OnceValues(func() ([]byte, error) { return r.read(e) })
		}
		seen[e.ID] = true
	}
	return shared
}

// read tries the sources of a blob, from the quickest to the slowest.
func (r *blobReader) read(e Entry) ([]byte, error) {
	switch {
	case e.Kind == Submodule || e.Path == "":
		return nil, errNoBlob
	case e.ID == "":
		return nil, errConflict
	}
	if content, found := r.fromWorkTree(e); found {
		return content, nil
	}
	repo := r.snapshot.repo
	blob, err := repo.store.read(e.ID, r.limit)
	if isFinal(err) {
		return blob.content, err
	}
	n, err := r.find(e)
	if err != nil {
		return nil, err
	}
	if n.owner.repo != repo {
		blob, err := n.owner.repo.store.read(n.id, r.limit)
		if isFinal(err) {
			return blob.content, err
		}
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return n.readWithin(r.limit)
}

// isFinal reports whether the outcome of reading from an objectStore makes asking a backend needless.
func isFinal(err error) bool { return err == nil || errors.Is(err, ErrTooLarge) }

// find returns the node for an entry, which tells whether the blob is in a submodule or only on disk.
func (r *blobReader) find(e Entry) (node, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	n, err := r.snapshot.findExactly(e.Path)
	if err == nil && n.id == e.ID {
		return n, nil
	}
	if !fullID.MatchString(e.ID) {
		return node{}, errNoBlob
	}
	// The entry is from another snapshot, but the repository may well have its blob.
	return node{entry{id: e.ID}, r.snapshot, e.Path}, nil
}

// fromWorkTree returns the file at an entry's path if it has the entry's id. That saves decompressing the blob.
func (r *blobReader) fromWorkTree(e Entry) (content []byte, found bool) {
	const worthTrying = 1 << 20 // A larger file would cost too much if it turned out to differ.
	root := r.snapshot.repo.root
	if root == "" || e.Kind != File || !isSafePath(e.Path) || !filepath.IsLocal(e.Path) || !r.isRealDir(path.Dir(e.Path)) {
		return nil, false
	}
	content, found = readRegularFile(filepath.Join(root, e.Path), min(r.limit, worthTrying))
	return content, found && rawObject{"blob", content}.hasID(e.ID)
}

// isRealDir reports whether a directory of the work tree is reached without a link, which could lead out of the repository.
// An os.Root would ensure the same, but opens each directory on the way again for each file.
func (r *blobReader) isRealDir(dir string) bool {
	if dir == "." {
		return true
	}
	if answer, known := r.realDirs.Load(dir); known {
		return answer.(bool)
	}
	answer := false
	if r.isRealDir(path.Dir(dir)) {
		info, err := os.Lstat(filepath.Join(r.snapshot.repo.root, dir))
		answer = err == nil && info.IsDir()
	}
	r.realDirs.Store(dir, answer)
	return answer
}
