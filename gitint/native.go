package gitint

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/cache"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"
)

// native reads a repository through go-git. It fails wherever go-git's answer cannot be trusted.
type native struct {
	place
	repo      *git.Repository
	storage   *filesystem.Storage
	store     *objectStore
	indexFile string
}

// goGitCacheSize bounds go-git's cache of the objects that deltas are applied to.
const goGitCacheSize = 24 * cache.MiByte

// relocatingVariables change which repository git reads. go-git ignores them.
var relocatingVariables = []string{
	"GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR", "GIT_OBJECT_DIRECTORY", "GIT_CEILING_DIRECTORIES",
	"GIT_REPLACE_REF_BASE", "GIT_GRAFT_FILE",
}

func openNative(dir string, role role) (*native, error) {
	for _, name := range relocatingVariables {
		if role == asOutermost && os.Getenv(name) != "" && name != "GIT_DIR" {
			return nil, fmt.Errorf("%s is set", name)
		}
	}
	top, bare := discover(dir)
	if top == "" {
		return nil, errors.New("not a git repository: " + dir)
	}
	repo, err := git.PlainOpenWithOptions(top, &git.PlainOpenOptions{EnableDotGitCommonDir: true})
	if err != nil {
		return nil, err
	}
	// The storage is opened again, to get a smaller cache and packs that stay open.
	files := repo.Storer.(*filesystem.Storage).Filesystem()
	storage := filesystem.NewStorageWithOptions(files, cache.NewObjectLRU(goGitCacheSize), filesystem.Options{KeepDescriptors: true})
	n := &native{place: place{prefix: "."}, repo: repo, storage: storage}
	gitDirs, err := n.gitDirs()
	if err != nil {
		return nil, err
	}
	n.store = &objectStore{dir: filepath.Join(gitDirs[len(gitDirs)-1], "objects")}
	repo.Storer = storeFirst{storage, n.store}
	if !bare {
		prefix, err := filepath.Rel(top, dir)
		if err != nil {
			return nil, err
		}
		n.place = place{top, filepath.ToSlash(prefix)}
	}
	if named := os.Getenv("GIT_DIR"); named != "" && role == asOutermost && !n.isSameAsGitDir(dir, named) {
		return nil, errors.New("GIT_DIR is set")
	}
	n.indexFile = filepath.Join(n.gitDir(), "index")
	// A hook under "git commit -a" or "git commit PATH" gets a temporary index this way.
	if named := os.Getenv("GIT_INDEX_FILE"); named != "" && role == asOutermost {
		n.indexFile = absoluteFrom(top, named)
	}
	return n, n.checkSupported(role)
}

// isSameAsGitDir reports whether git, run in dir with the given GIT_DIR, would use the repository and work tree that were found.
// That holds in the hooks of a linked work tree or a submodule, for which git sets the variable.
func (n *native) isSameAsGitDir(dir, gitDir string) bool {
	named, errNamed := os.Stat(absoluteFrom(dir, gitDir))
	found, errFound := os.Stat(n.gitDir())
	config, errConfig := n.repo.Config()
	if errNamed != nil || errFound != nil || errConfig != nil {
		return false
	}
	// With GIT_DIR set, git takes the current directory for the top of the work tree.
	return os.SameFile(named, found) && n.root == dir && !config.Core.IsBare
}

func (n *native) close() error { return errors.Join(n.store.close(), n.storage.Close()) }

// storeFirst makes go-git take commits and tags from an objectStore, so that it need not decode the indexes of the packs.
type storeFirst struct {
	*filesystem.Storage
	store *objectStore
}

func (s storeFirst) EncodedObject(wanted plumbing.ObjectType, id plumbing.Hash) (plumbing.EncodedObject, error) {
	found, err := s.store.read(id.String(), math.MaxInt64)
	kind, errKind := plumbing.ParseObjectType(found.kind)
	if err != nil || errKind != nil {
		return s.Storage.EncodedObject(wanted, id)
	}
	if wanted != plumbing.AnyObject && wanted != kind {
		return nil, plumbing.ErrObjectNotFound
	}
	encoded := &plumbing.MemoryObject{}
	encoded.SetType(kind)
	_, err = encoded.Write(found.content)
	return encoded, err
}

// absoluteFrom returns a path that may be relative to dir as an absolute path.
func absoluteFrom(dir, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func (n *native) gitDir() string { return n.storage.Filesystem().Root() }

func (n *native) gitDirs() ([]string, error) {
	own := n.gitDir()
	shared, err := os.ReadFile(filepath.Join(own, "commondir"))
	if errors.Is(err, fs.ErrNotExist) {
		return []string{own}, nil
	}
	return []string{own, absoluteFrom(own, strings.TrimSpace(string(shared)))}, err
}

// discover returns the nearest directory, from dir upwards, that has a .git or is a git directory itself.
func discover(dir string) (top string, bare bool) {
	for !exists(dir, ".git") {
		if isGitDir(dir) {
			return dir, true
		}
		if filepath.Dir(dir) == dir {
			return "", false
		}
		dir = filepath.Dir(dir)
	}
	return dir, false
}

// checkSupported returns an error if the repository uses a feature that go-git silently ignores.
func (n *native) checkSupported(role role) error {
	config, err := n.repo.Config()
	if err != nil {
		return err
	}
	if config.Core.Worktree != "" && role != asObjects {
		// Each submodule has this setting. It is harmless if it names the work tree that was found.
		tree, err := filepath.EvalSymlinks(filepath.Join(n.gitDir(), config.Core.Worktree))
		if err != nil || tree != n.root {
			return errors.New("core.worktree is set")
		}
	}
	if _, err := n.storage.Filesystem().Stat("info/grafts"); err == nil {
		return errors.New("the repository has grafts")
	}
	refs, err := n.repo.References()
	if err != nil {
		return err
	}
	return refs.ForEach(func(ref *plumbing.Reference) error {
		if strings.HasPrefix(ref.Name().String(), "refs/replace/") {
			return errors.New("the repository has replaced objects")
		}
		return nil
	})
}

var (
	// plainRevision is the syntax resolved here. go-git's own resolver accepts
	// more, but takes HEAD@{1} for HEAD and prefers an object to a branch of the same name.
	plainRevision = regexp.MustCompile(`^(\w[\w./-]*)((?:[~^]\d*)*)$`)
	ancestorStep  = regexp.MustCompile(`[~^]\d*`)
	abbreviation  = regexp.MustCompile(`^[0-9a-f]{4,40}$`)
)

func (n *native) commit(revision string) (*object.Commit, error) {
	unknown := fmt.Errorf("unknown revision %q", revision)
	parts := plainRevision.FindStringSubmatch(revision)
	if parts == nil || strings.Contains(revision, "..") {
		return nil, unknown
	}
	id, ok := n.lookUp(parts[1])
	if !ok {
		return nil, unknown
	}
	for tag, err := n.repo.TagObject(id); err == nil; tag, err = n.repo.TagObject(id) {
		id = tag.Target
	}
	commit, err := n.repo.CommitObject(id)
	for _, step := range ancestorStep.FindAllString(parts[2], -1) {
		count := 1
		if len(step) > 1 && err == nil {
			count, err = strconv.Atoi(step[1:])
		}
		if step[0] == '^' && count > 0 && err == nil {
			commit, err = commit.Parent(count - 1)
		}
		for ; step[0] == '~' && count > 0 && err == nil; count-- {
			commit, err = commit.Parent(0)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", unknown, err)
	}
	return commit, nil
}

// lookUp finds a name in git's order: a full id, a reference, an abbreviated id.
func (n *native) lookUp(name string) (plumbing.Hash, bool) {
	if plumbing.IsHash(name) {
		return plumbing.NewHash(name), true
	}
	if _, err := n.storage.Filesystem().Stat(name); err == nil && name != "HEAD" && name == strings.ToUpper(name) {
		return plumbing.ZeroHash, false // Files such as FETCH_HEAD have formats that only git reads.
	}
	for i, rule := range plumbing.RefRevParseRules {
		if i == 0 && name != "HEAD" && !strings.HasPrefix(name, "refs/") {
			continue
		}
		if ref, err := n.repo.Reference(plumbing.ReferenceName(fmt.Sprintf(rule, name)), true); err == nil {
			return ref.Hash(), true
		}
	}
	if !abbreviation.MatchString(name) {
		return plumbing.ZeroHash, false
	}
	start := plumbing.NewHash(name[:len(name)/2*2])
	candidates, _ := n.storage.HashesWithPrefix(start[:len(name)/2])
	found := map[plumbing.Hash]bool{}
	for _, id := range candidates {
		if strings.HasPrefix(id.String(), name) {
			found[id], start = true, id
		}
	}
	return start, len(found) == 1
}

func (n *native) tree(revision string) (string, error) {
	if revision == "HEAD" {
		if _, err := n.repo.Head(); errors.Is(err, plumbing.ErrReferenceNotFound) {
			return "", nil
		}
	}
	commit, err := n.commit(revision)
	if err != nil {
		return "", err
	}
	return commit.TreeHash.String(), nil
}

func (n *native) commitID(revision string) (string, error) {
	commit, err := n.commit(revision)
	if err != nil {
		return "", err
	}
	return commit.Hash.String(), nil
}

func (n *native) shallow() (bool, error) {
	ends, err := n.storage.Shallow()
	return len(ends) > 0, err
}

func (n *native) mergeBase(a, b string) (string, error) {
	first, errA := n.commit(a)
	second, errB := n.commit(b)
	if errA != nil || errB != nil {
		return "", errors.Join(errA, errB)
	}
	bases, err := first.MergeBase(second)
	if err != nil {
		return "", fmt.Errorf("merge base of %s and %s: %w", a, b, err)
	}
	if len(bases) != 1 {
		return "", fmt.Errorf("%s and %s have %d merge bases", a, b, len(bases))
	}
	return bases[0].Hash.String(), nil
}

func (n *native) object(id string) ([]byte, error) {
	found, err := n.storage.EncodedObject(plumbing.AnyObject, plumbing.NewHash(id))
	if err != nil {
		return nil, fmt.Errorf("object %s: %v", id, err)
	}
	content, err := found.Reader()
	if err != nil {
		return nil, err
	}
	defer content.Close()
	data := make([]byte, found.Size())
	_, err = io.ReadFull(content, data)
	return data, err
}

func (n *native) size(id string) (int64, error) {
	size, err := n.storage.EncodedObjectSize(plumbing.NewHash(id))
	if err != nil {
		return 0, fmt.Errorf("object %s: %v", id, err)
	}
	return size, nil
}
