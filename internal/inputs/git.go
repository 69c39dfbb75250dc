package inputs

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/gitint"
)

// A Request holds the operands of "fddiff diff".
type Request struct {
	Args   []string // before any "--"
	Paths  []string // after it
	Staged bool
}

// A version is a snapshot, with the revision that its files are named by in reports.
type version struct {
	files *gitint.Snapshot
	label string
}

// Pairs finds what to compare. direct tells that the request named the two rulesets itself.
func (r *Resolver) Pairs(request Request) (pairs []Pair, direct bool, err error) {
	args := request.Args
	if len(args) == 2 && !request.Staged && len(request.Paths) == 0 && (r.isOperand(args[0]) || !slices.ContainsFunc(args, r.isRevision)) {
		old, errOld := r.Operand(args[0], r.OldSets)
		new, errNew := r.Operand(args[1], r.NewSets)
		return []Pair{{old, new}}, true, cmp.Or(errOld, errNew)
	}
	if err := r.openRepo(); err != nil {
		return nil, false, fmt.Errorf("%w; outside a repository, name two files: fddiff diff OLD NEW", err)
	}
	// As with git, the "--" may be left out before paths that exist.
	if i := slices.IndexFunc(args, r.exists); i >= 0 && len(request.Paths) == 0 {
		if r.isRevision(args[i]) {
			return nil, false, fmt.Errorf("%s is both a revision and a file; put -- after revisions and before paths", args[i])
		}
		args, request.Paths = args[:i], args[i:]
	}
	old, new, err := r.versions(args, request.Staged)
	if err != nil {
		return nil, false, err
	}
	pairs, err = r.changedRulesets(old, new, request.Paths)
	return pairs, false, err
}

func (r *Resolver) isRevision(arg string) bool {
	if r.openRepo() != nil {
		return false
	}
	if strings.Contains(arg, "..") && !r.exists(arg) {
		_, _, err := r.versions([]string{arg}, false)
		return err == nil
	}
	_, err := r.repo.Revision(arg)
	return err == nil
}

func (r *Resolver) revision(name string) (version, error) {
	files, err := r.repo.Revision(name)
	return version{files, name}, err
}

// versions reads revisions as "git diff" does.
func (r *Resolver) versions(revisions []string, staged bool) (old, new version, err error) {
	if len(revisions) == 1 {
		if a, b, symmetric := strings.Cut(revisions[0], "..."); symmetric {
			a, b = cmp.Or(a, "HEAD"), cmp.Or(b, "HEAD")
			base, err := r.repo.MergeBase(a, b)
			if err != nil {
				return old, new, err
			}
			old, new, err = r.versions([]string{base, b}, staged)
			old.label = base[:12]
			return old, new, err
		}
		if a, b, isRange := strings.Cut(revisions[0], ".."); isRange {
			revisions = []string{cmp.Or(a, "HEAD"), cmp.Or(b, "HEAD")}
		}
	}
	switch {
	case len(revisions) > 2:
		return old, new, errors.New("too many revisions; put -- before paths")
	case len(revisions) == 2 && staged:
		return old, new, errors.New("--staged compares the index with one revision, not with a range")
	case len(revisions) == 0:
		revisions = []string{"HEAD"}
	}
	if old, err = r.revision(revisions[0]); err != nil {
		return old, new, err
	}
	switch {
	case len(revisions) == 2:
		new, err = r.revision(revisions[1])
	case staged:
		new.files, err = r.repo.Index()
	default:
		new.files, err = r.repo.WorkTree()
	}
	return old, new, err
}

func (v version) name(file string) string {
	if v.label == "" {
		return file
	}
	return v.label + ":" + file
}
