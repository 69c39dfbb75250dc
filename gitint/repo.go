// Package gitint shows the revisions, the index and the work tree of a git repository as file systems.
//
// It reads ordinary repositories itself, through go-git. What go-git cannot read, or
// would silently misread, it asks the git executable for. It never writes to a
// repository and never uses the network. Nothing in it is safe for concurrent use.
package gitint

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A Repo is an open repository.
type Repo struct {
	place
	// backends are tried in order. The last is the git executable.
	backends []backend
	git      *gitProgram
	workTree *os.Root
	packs    io.Closer

	followsSubmodules bool
}

// A place tells where a repository was opened.
type place struct {
	root   string // of the work tree; empty in a bare repository
	prefix string // from there to the directory given, with slashes
}

// A backend reads a repository. Object ids are in hexadecimal.
type backend interface {
	// tree resolves a revision. It returns "" for the HEAD of a branch without commits.
	tree(revision string) (string, error)
	commitID(revision string) (string, error)
	mergeBase(a, b string) (string, error)
	shallow() (bool, error)
	object(id string) ([]byte, error)
	size(id string) (int64, error)
	// index lists the staged files, or a directory for those that make a known tree. With stale set, it also finds out which may differ in the work tree.
	index(stale bool) ([]indexEntry, error)
}

type indexEntry struct {
	path string
	entry
	conflicted bool
	stale      bool
	sparse     bool // left out of the work tree on purpose
}

// Open opens the repository that dir lies in. Like git, it honours GIT_DIR, GIT_INDEX_FILE and their kin.
func Open(dir string) (*Repo, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil {
		return nil, err
	}
	r := &Repo{git: &gitProgram{dir: dir}}
	native, errNative := openNative(dir)
	if errNative == nil {
		r.place, r.backends, r.packs = native.place, []backend{native, r.git}, native.storage
		return r, nil
	}
	if r.place, err = r.git.locate(); err != nil {
		return nil, explain(errNative, err)
	}
	r.backends = []backend{r.git}
	return r, nil
}

// Close releases the repository and its snapshots.
func (r *Repo) Close() error {
	err := r.git.close()
	if r.workTree != nil {
		err = errors.Join(err, r.workTree.Close())
	}
	if r.packs != nil {
		err = errors.Join(err, r.packs.Close())
	}
	return err
}

// ask returns the answer of the first backend that has one.
func ask[T any](r *Repo, question func(backend) (T, error)) (answer T, err error) {
	for _, b := range r.backends {
		earlier := err
		if answer, err = question(b); err == nil {
			break
		}
		err = explain(earlier, err)
	}
	return answer, err
}

// explain prefers git's own error, unless git is missing.
func explain(native, git error) error {
	if native != nil && errors.Is(git, errNoGit) {
		return fmt.Errorf("%w (and %w)", native, git)
	}
	return git
}

// Prefix returns the path from the top of the work tree to the directory that was opened, or ".".
func (r *Repo) Prefix() string { return r.prefix }

// Revision returns the files of a commit or tree, named in any way that git understands.
// The HEAD of a branch without commits has no files.
func (r *Repo) Revision(name string) (*Snapshot, error) {
	tree, err := ask(r, func(b backend) (string, error) { return b.tree(name) })
	if err != nil {
		return nil, r.withFetchAdvice(err, name)
	}
	return r.snapshot(tree), nil
}

func (r *Repo) snapshot(tree string) *Snapshot {
	return &Snapshot{repo: r, root: entry{mode: modeTree, id: tree}, listed: map[string][]entry{}}
}

// MergeBase returns the id of the best common ancestor of two commits.
func (r *Repo) MergeBase(a, b string) (string, error) {
	id, err := ask(r, func(backend backend) (string, error) { return backend.mergeBase(a, b) })
	return id, r.withFetchAdvice(err, a, b)
}

// Index returns the staged files.
func (r *Repo) Index() (*Snapshot, error) { return r.fromIndex(false) }

// WorkTree returns the tracked files as they are on disk.
func (r *Repo) WorkTree() (*Snapshot, error) { return r.fromIndex(true) }

func (r *Repo) fromIndex(onDisk bool) (*Snapshot, error) {
	if r.root == "" {
		return nil, errors.New("this repository has no work tree; name two revisions")
	}
	entries, err := ask(r, func(b backend) ([]indexEntry, error) { return b.index(onDisk) })
	if err == nil && onDisk && r.workTree == nil {
		r.workTree, err = os.OpenRoot(r.root)
	}
	if err != nil {
		return nil, err
	}
	s := &Snapshot{repo: r, root: entry{mode: modeTree}, listed: map[string][]entry{".": nil}}
	for i, e := range entries {
		switch {
		case slices.ContainsFunc(strings.Split(e.path, "/"), isNoName):
			return nil, errDamaged
		case i > 0 && entries[i-1].path == e.path: // another stage of the same conflict
			continue
		case onDisk && (e.stale || e.conflicted):
			found, err := readEntry(r.workTree, e)
			if err != nil {
				return nil, err
			}
			if found == nil {
				continue
			}
			e.entry = *found
		case e.conflicted:
			e.id = ""
		}
		s.add(e.path, e.entry)
	}
	return s, nil
}
