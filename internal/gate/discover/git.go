package discover

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Request holds the operands of "fddiff diff".
type Request struct {
	Args   []string // before any "--"
	Paths  []string // after it
	Staged bool
	// Merge asks for what merging B into A would change, where Args is A...B.
	Merge bool
	// OwnPolicy has a check go by the policy of the new version, even though Args names the old one.
	OwnPolicy bool
	Driver    *DriverCall // if it is not nil, it takes the place of the rest
}

// Changes finds what to compare.
func (r *Resolver) Changes(request Request) (Changes, error) {
	if err := r.UsePolicy(); err != nil {
		return Changes{}, err
	}
	switch {
	case request.Driver != nil:
		return r.driven(*request.Driver)
	case r.isDirect(request) && r.areFolders(request.Args):
		return r.betweenFolders(request.Args[0], request.Args[1])
	case r.isDirect(request):
		pair, err := r.directPair(request.Args)
		return Changes{Pairs: []Pair{pair}, Direct: true}, err
	}
	s, err := r.span(request)
	if err != nil {
		return Changes{}, err
	}
	return r.between(s.old, s.new, s.selection)
}

func (r *Resolver) isDirect(request Request) bool {
	args := request.Args
	return len(args) == 2 && !request.Staged && !request.Merge && len(request.Paths) == 0 && (r.isOperand(args[0]) || !slices.ContainsFunc(args, r.IsRevision))
}

func (r *Resolver) directPair(args []string) (Pair, error) {
	old, errOld := r.places(args[0])
	new, errNew := r.places(args[1])
	return Pair{Old: r.direct(old, new, r.OldSets), New: r.direct(new, old, r.NewSets)}, cmp.Or(errOld, errNew)
}

// A span is two versions of a repository, and the files to look at.
type span struct {
	old, new version
	selection
	// base is the first revision that the request names, if it names one.
	base string
}

func (r *Resolver) span(request Request) (s span, err error) {
	if err := r.openRepo(); err != nil {
		return s, fmt.Errorf("%w; outside a repository, name two files: fddiff diff OLD NEW", err)
	}
	if request, err = r.withPaths(request); err != nil {
		return s, err
	}
	request.Args = r.withoutNull(request.Args)
	if request.Merge {
		s.old, s.new, err = r.merged(request.Args)
	} else {
		s.old, s.new, err = r.versions(request.Args, request.Staged)
	}
	if err != nil {
		return s, err
	}
	if len(request.Args) > 0 && !request.OwnPolicy {
		base, _, _ := strings.Cut(request.Args[0], "..")
		s.base = cmp.Or(base, "HEAD")
	}
	s.selection, err = r.parsePaths(request.Paths, s.old.files, s.new.files)
	return s, err
}

// withPaths finds the paths of a request that, as with git, leaves out the "--" before paths that exist.
func (r *Resolver) withPaths(request Request) (Request, error) {
	if i := slices.IndexFunc(request.Args, r.exists); i >= 0 && len(request.Paths) == 0 {
		if r.IsRevision(request.Args[i]) {
			return request, fmt.Errorf("%s is both a revision and a file; put -- after revisions and before paths", request.Args[i])
		}
		request.Args, request.Paths = request.Args[:i], request.Args[i:]
	}
	return request, nil
}

// IsRevision reports whether an argument names a revision or a range that the repository has.
func (r *Resolver) IsRevision(arg string) bool {
	if r.openRepo() != nil {
		return false
	}
	if strings.Contains(arg, "..") && !r.exists(arg) {
		_, _, err := r.versions([]string{arg}, false)
		return err == nil
	}
	_, err := r.repo.Revision(arg)
	return err == nil || isNull(arg)
}

func (r *Resolver) revision(name string) (version, error) {
	files, err := r.repo.Revision(name)
	return version{files: files, label: name, revision: name}, err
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
