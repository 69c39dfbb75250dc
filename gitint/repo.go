// Package gitint shows the revisions, the index and the work tree of a git repository as file systems.
//
// It reads ordinary repositories itself, with the help of go-git. It asks the git executable for
// whatever go-git cannot read or would silently misread. It never writes to a
// repository and never uses the network. Nothing in it is safe for concurrent use.
package gitint

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
)

// A Repo is an open repository.
type Repo struct {
	place
	// backends are tried in order. The last is the git executable.
	backends []backend
	git      *gitProgram
	workTree *os.Root
	native   *native // nil if only git can read the repository
	// store is nil if native is.
	store *objectStore
	// trees maps the ids of recently used trees to their entries.
	trees boundedCache[string, []entry]

	// submoduleSite is nil until FollowSubmodules is called.
	submoduleSite  *site
	submoduleRepos submoduleRepos
}

// A place tells where a repository was opened.
type place struct {
	// root is the top of the work tree. It is empty in a bare repository.
	root string
	// prefix is the path from root to the directory that was opened, with slashes.
	prefix string
}

// A backend reads a repository. Object ids are in hexadecimal.
type backend interface {
	// tree returns the id of a revision's tree. It returns "" for the HEAD of a branch without commits.
	tree(revision string) (string, error)
	commitID(revision string) (string, error)
	mergeBase(a, b string) (string, error)
	shallow() (bool, error)
	// gitDirs returns the git directory and, for a linked work tree, also the directory that all work trees share.
	gitDirs() ([]string, error)
	object(id string) ([]byte, error)
	size(id string) (int64, error)
	// index lists the staged files. It may list a directory in place of its files, if git has a tree for them.
	// With findStale set, it also marks the files that may differ in the work tree.
	index(findStale bool) ([]indexEntry, error)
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
	return open(dir, asOutermost)
}

func open(dir string, role role) (*Repo, error) {
	r := &Repo{git: &gitProgram{dir: dir, role: role}}
	native, errNative := openNative(dir, role)
	if errNative == nil {
		r.place = native.place
		r.backends = []backend{native, r.git}
		r.native = native
		r.store = native.store
		return r, nil
	}
	place, err := r.git.locate()
	if err != nil {
		return nil, combineErrors(errNative, err)
	}
	r.place = place
	r.backends = []backend{r.git}
	return r, nil
}

// Close releases the repository, its submodules and its snapshots.
func (r *Repo) Close() error {
	err := errors.Join(r.git.close(), r.submoduleRepos.close())
	if r.workTree != nil {
		err = errors.Join(err, r.workTree.Close())
	}
	if r.native != nil {
		err = errors.Join(err, r.native.close())
	}
	return err
}

// ask returns the answer of the first backend that answers without an error.
func ask[T any](r *Repo, question func(backend) (T, error)) (answer T, err error) {
	for _, b := range r.backends {
		earlier := err
		answer, err = question(b)
		if err == nil {
			break
		}
		err = combineErrors(earlier, err)
	}
	return answer, err
}

// combineErrors returns the error of the git executable. If git is not installed, the native backend's error leads.
func combineErrors(native, git error) error {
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
	return r.snapshot(tree, r.submoduleSite), nil
}

// snapshot returns the files of a tree. It leaves submodules out if submodulesAt is nil.
func (r *Repo) snapshot(tree string, submodulesAt *site) *Snapshot {
	return &Snapshot{
		repo:       r,
		root:       entry{mode: modeTree, id: tree},
		listed:     map[string][]entry{},
		submodules: newSubmodules(submodulesAt),
	}
}

func (r *Repo) object(id string) ([]byte, error) {
	if object, err := r.store.read(id, math.MaxInt64); err == nil {
		return object.content, nil
	}
	return ask(r, func(b backend) ([]byte, error) { return b.object(id) })
}

// gitDirs returns no directories if they cannot be found, and then no submodule is found in them either.
func (r *Repo) gitDirs() []string {
	dirs, _ := ask(r, backend.gitDirs)
	return dirs
}

// MergeBase returns the id of the best common ancestor of two commits.
func (r *Repo) MergeBase(a, b string) (string, error) {
	id, err := ask(r, func(backend backend) (string, error) { return backend.mergeBase(a, b) })
	return id, r.withFetchAdvice(err, a, b)
}

// CommitID returns the full id of the commit that a revision names.
func (r *Repo) CommitID(revision string) (string, error) {
	return ask(r, func(b backend) (string, error) { return b.commitID(revision) })
}

// Merging returns the ids of the commits that an unfinished merge is bringing in.
func (r *Repo) Merging() []string {
	dirs := r.gitDirs()
	if len(dirs) == 0 {
		return nil
	}
	heads, _ := os.ReadFile(filepath.Join(dirs[0], "MERGE_HEAD")) // without the file there is no merge
	return strings.Fields(string(heads))
}
