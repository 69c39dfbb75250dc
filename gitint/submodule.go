package gitint

import (
	"bytes"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/go-git/go-git/v5/plumbing/format/config"
)

// FollowSubmodules makes the snapshots made from now on show each submodule whose objects are at hand as a directory.
//
// A submodule is at hand if its commit is in a repository checked out at its path, or in the one that git keeps for it
// under .git/modules. Nothing is fetched. [Repo.WorkTree] shows a submodule's own work tree if it is checked out,
// and otherwise the staged commit. Only [Differences] shows a submodule that is not at hand.
func (r *Repo) FollowSubmodules() {
	if r.submoduleSite != nil {
		return
	}
	r.submoduleRepos = submoduleRepos{}
	r.submoduleSite = &site{repos: r.submoduleRepos, workTree: r.root, gitDirs: sync.OnceValue(r.gitDirs)}
}

// A site tells where to look for the submodules of one repository, which may be a submodule itself.
type site struct {
	repos submoduleRepos
	// workTree is where the repository is, or would be, checked out. It is empty in and below a bare repository.
	workTree string
	// gitDirs returns the directories that may have a "modules" directory.
	gitDirs func() []string
}

// submodules holds what one snapshot has found out about its submodules.
type submodules struct {
	*site
	// names maps each path in .gitmodules to the submodule's name. It is nil until that file is read.
	names map[string]string
	// shown maps the path of each submodule asked for so far to its files, or to nil if it is not at hand.
	shown map[string]*Snapshot
}

// newSubmodules returns nil if there is no site, which means that submodules are left out.
func newSubmodules(at *site) *submodules {
	if at == nil {
		return nil
	}
	return &submodules{site: at, shown: map[string]*Snapshot{}}
}

// submodule returns the files of the submodule at a path, or nil if it is not at hand.
func (s *Snapshot) submodule(name string, e entry) (*Snapshot, error) {
	files, known := s.submodules.shown[name]
	if known {
		return files, nil
	}
	files, err := s.loadSubmodule(name, e)
	if err != nil {
		return nil, fmt.Errorf("submodule %s: %w", name, err)
	}
	s.submodules.shown[name] = files
	return files, nil
}

func (s *Snapshot) loadSubmodule(name string, e entry) (*Snapshot, error) {
	inner := &site{repos: s.submodules.repos}
	if s.submodules.workTree != "" {
		inner.workTree = filepath.Join(s.submodules.workTree, name)
	}
	checkout, err := inner.repos.checkedOutAt(inner.workTree)
	if err != nil && e.onDisk {
		return nil, err // Showing the staged commit instead would hide the edits in the submodule.
	}
	inner.gitDirs = sync.OnceValue(func() []string {
		if checkout == nil {
			return s.moduleDirs(name)
		}
		return slices.Concat(checkout.gitDirs(), s.moduleDirs(name))
	})
	if checkout != nil && e.onDisk {
		files, err := checkout.submoduleWorkTree(inner)
		if files != nil || err != nil {
			return files, err
		}
	}
	files := checkout.submoduleCommit(e.id, inner)
	if files != nil {
		return files, nil
	}
	for _, dir := range s.moduleDirs(name) {
		files = inner.repos.storedIn(dir).submoduleCommit(e.id, inner)
		if files != nil {
			break
		}
	}
	return files, nil
}

// submoduleWorkTree returns the work tree of a submodule, or nil if no commit is checked out in it.
func (r *Repo) submoduleWorkTree(at *site) (*Snapshot, error) {
	tree, err := ask(r, func(b backend) (string, error) { return b.tree("HEAD") })
	if tree == "" {
		return nil, err
	}
	head, err := ask(r, func(b backend) (string, error) { return b.commitID("HEAD") })
	if err != nil {
		return nil, err
	}
	files, err := r.fromIndex(true, at)
	if err != nil {
		return nil, err
	}
	files.commit = head
	return files, nil
}

// submoduleCommit returns the files of a submodule's commit, or nil if r is nil or lacks the commit.
func (r *Repo) submoduleCommit(id string, at *site) *Snapshot {
	if r == nil || id == "" {
		return nil
	}
	commit, err := r.commit(id)
	if err != nil {
		return nil
	}
	files := r.snapshot(commit.tree, at)
	files.commit = id
	return files
}

// moduleDirs returns the directories in which git may keep the submodule that has a path.
func (s *Snapshot) moduleDirs(submodulePath string) []string {
	if s.submodules.names == nil {
		s.submodules.names = s.readSubmoduleNames()
	}
	var dirs []string
	for _, name := range []string{s.submodules.names[submodulePath], submodulePath} {
		if !isSafeModuleName(name) {
			continue
		}
		for _, gitDir := range s.submodules.gitDirs() {
			dir := filepath.Join(gitDir, "modules", name)
			if !slices.Contains(dirs, dir) {
				dirs = append(dirs, dir)
			}
		}
	}
	return dirs
}

// isSafeModuleName reports whether a name stays inside the modules directory. Like git, it takes a backslash for a slash everywhere.
func isSafeModuleName(name string) bool {
	elements := strings.Split(strings.ReplaceAll(name, `\`, "/"), "/")
	return filepath.IsLocal(name) && path.Clean(name) != "." && !slices.Contains(elements, "..")
}

// readSubmoduleNames maps each path in .gitmodules to the submodule's name.
// It returns no error, since a submodule without a name is still looked for by its path.
func (s *Snapshot) readSubmoduleNames() map[string]string {
	const maxSize = 1 << 20
	names := map[string]string{}
	// Like git, this takes only a regular file.
	entries, _ := s.top().list()
	e, found := entryNamed(entries, ".gitmodules")
	if !found || e.mode != modeFile {
		return names
	}
	content, _ := node{e, s, e.name}.readWithin(maxSize)
	settings := config.New()
	_ = config.NewDecoder(bytes.NewReader(content)).Decode(settings) // The sections before a mistake still count.
	for _, section := range settings.Section("submodule").Subsections {
		names[path.Clean(section.Option("path"))] = section.Name
	}
	return names
}
