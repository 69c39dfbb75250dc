package gitint

import (
	"errors"
	"os"
	"path/filepath"
)

// submoduleRepos maps a work tree or git directory to the outcome of opening it, so that each is opened once.
// Submodules at all depths share one map, which belongs to the outermost repository.
type submoduleRepos map[string]opened

type opened struct {
	repo *Repo // nil if the directory has no repository
	err  error
}

// A role tells why a repository is opened.
type role uint8

const (
	// asOutermost is for the repository that the caller named. Only this one heeds GIT_DIR and its kin.
	asOutermost role = iota
	// asCheckout is for the work tree of a submodule.
	asCheckout
	// asObjects is for the git directory of a submodule, whose work tree may be gone.
	asObjects
)

// checkedOutAt returns the repository whose work tree starts at dir, or nil if there is none.
func (repos submoduleRepos) checkedOutAt(dir string) (*Repo, error) {
	outcome, known := repos[dir]
	if !known {
		outcome.repo, outcome.err = openCheckout(dir)
		repos[dir] = outcome
	}
	return outcome.repo, outcome.err
}

func openCheckout(dir string) (*Repo, error) {
	if dir == "" || !exists(dir, ".git") {
		return nil, nil
	}
	// A link on the way could lead to any repository on this machine.
	resolved, err := filepath.EvalSymlinks(dir)
	if err != nil || resolved != dir {
		return nil, err
	}
	repo, err := open(dir, asCheckout)
	if err != nil {
		return nil, err
	}
	// Git passes over a .git directory that is no repository, and finds the outer repository instead.
	if filepath.Clean(repo.root) != dir {
		return nil, repo.Close()
	}
	return repo, nil
}

// storedIn returns the repository in a git directory, or nil if there is none that can be read.
func (repos submoduleRepos) storedIn(gitDir string) *Repo {
	outcome, known := repos[gitDir]
	if known {
		return outcome.repo
	}
	if isGitDir(gitDir) {
		outcome.repo, outcome.err = open(gitDir, asObjects)
	}
	repos[gitDir] = outcome
	return outcome.repo
}

func (repos submoduleRepos) close() error {
	var err error
	for _, outcome := range repos {
		if outcome.repo != nil {
			err = errors.Join(err, outcome.repo.Close())
		}
	}
	return err
}

func exists(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

func isGitDir(dir string) bool {
	return exists(dir, "HEAD") && exists(dir, "objects") && exists(dir, "refs")
}
