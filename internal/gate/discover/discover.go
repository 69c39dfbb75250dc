// Package discover turns the operands of a command line into rulesets: files, folders, standard input and git.
// Between two versions it finds the rulesets that a change bears on, and what else it has that may affect traffic.
package discover

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// A Resolver finds inputs. Close it when done.
type Resolver struct {
	// Context is that of the command. Reading stops when it is done.
	Context context.Context
	Dir     string // what paths are relative to
	Stdin   io.Reader
	Format  string
	// Root is the folder that stands for "/" in includes, or empty.
	Root string
	Vars map[string]string
	// Sets names ipset files for both versions; a version in git has its own copy. OldSets and NewSets are operands for one.
	Sets, OldSets, NewSets []string
	// PolicyFile names a policy to use in place of the repository's own, or is empty.
	PolicyFile string
	// CacheDir is where to remember the files of a large repository that have no rules, or empty.
	CacheDir string
	// Warn is told of what the user may not expect, and belongs to no ruleset.
	Warn func(model.Notice)

	// Policy is the one in use, once UsePolicy, Changes, Operand, Gate or History has been called.
	Policy *policy.Policy
	top    string // the folder that the policy's paths start from

	repo      *gitint.Repo
	stdinUsed bool
	opened    []version // the last two that a file was taken from
	read      map[string][]byte
	closers   []io.Closer

	// host is the index of the host that is being searched for, among those that the policy lists one file for.
	host int

	graph graph
	// formerNames, in a log, maps each earlier path of a ruleset that the policy lists to its listed path.
	formerNames map[string]string
	// These spare reading a file twice.
	lastSearch *search
	shelf      shelf
	readings   readings
	memory     format.Memory
}

// An Input is a ruleset that has not been read yet.
type Input struct {
	Name string // for reports; it has the revision, if there is one
	Path string // without the revision
	// Host is set if the policy lists the file for several hosts.
	Host string
	Read func() Content
	// Files has the path of each of its own files from the top of the repository.
	Files      []string
	Interfaces policy.Interfaces
	Routes     policy.Routes
	// ForIPv6, unless it is nil, reads the file beside this one that has the same host's rules for IPv6.
	ForIPv6 func() Content
}

// A Pair is two versions to compare.
type Pair struct {
	Old, New Input
	// Edits has a place, without a reason, in each changed file that the pair is about. It is nil if the request named the two.
	Edits []Unchecked
	// Earlier, if it is not nil, returns a version to compare with if Old has a fault.
	Earlier func() (Input, error)
}

// nothing is the other version of an added or deleted file.
var nothing = Input{Name: model.NoFile, Path: model.NoFile, Read: func() Content {
	empty := parsed(&model.Ruleset{Name: model.NoFile}, nil)
	empty.standalone = true
	return empty
}}

// Close releases the repository and the folders that were opened.
func (r *Resolver) Close() (err error) {
	for _, closer := range r.closers {
		err = errors.Join(err, closer.Close())
	}
	return err
}

func (r *Resolver) openRepo() (err error) {
	if r.repo != nil {
		return nil
	}
	if r.repo, err = gitint.Open(r.Dir); err == nil {
		r.repo.FollowSubmodules()
		r.closers = append(r.closers, r.repo)
	}
	return err
}

func (r *Resolver) onDisk(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return r.Dir + string(filepath.Separator) + name // not Join, which would resolve ".." without regard to links
}

func (r *Resolver) exists(name string) bool {
	_, err := os.Lstat(r.onDisk(name))
	return err == nil
}
