package discover

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// merged returns the versions before and after a branch is merged into a base. If the two conflict, it warns, and returns
// the merge base and the branch: the branch has to change before it can be merged, and is checked again then.
func (r *Resolver) merged(revisions []string) (old, new version, err error) {
	base, branch, isRange := strings.Cut(strings.Join(revisions, " "), "...")
	if !isRange || len(revisions) != 1 {
		return old, new, errors.New("--merge needs the base and the branch, as in origin/main...HEAD")
	}
	base, branch = cmp.Or(base, "HEAD"), cmp.Or(branch, "HEAD")
	old, new, err = r.versions(revisions, false)
	if err != nil || r.contains(branch, base) {
		return old, new, err
	}
	baseID, errBase := r.repo.CommitID(base)
	branchID, errBranch := r.repo.CommitID(branch)
	if err := cmp.Or(errBase, errBranch); err != nil {
		return old, new, err
	}
	// This leaves a few objects in the repository that nothing refers to, and which git removes in time.
	cmd := exec.CommandContext(r.Context, "git", "merge-tree", "--write-tree", "--no-messages", baseID, branchID)
	cmd.Dir = r.Dir
	output, err := cmd.Output()
	if failure, failed := errors.AsType[*exec.ExitError](err); failed && failure.ExitCode() == 1 && len(output) > 0 {
		r.Warn(model.Notice{Message: branch + " conflicts with " + base + ", so it is judged by itself, and not as merged"})
		return old, new, nil
	} else if err != nil {
		return old, new, fmt.Errorf("git merge-tree: %w; to judge a merge takes git 2.38 or later, and a repository that it may write to", err)
	}
	tree := strings.TrimSpace(string(output))
	old, errOld := r.revision(base)
	new, errNew := r.revision(tree)
	new.label, new.revision, new.mergedTree = tree[:12], branch, tree
	return old, new, cmp.Or(errOld, errNew)
}

// contains reports whether the history of a branch has a commit.
func (r *Resolver) contains(branch, commit string) bool {
	id, err := r.repo.CommitID(commit)
	if err != nil {
		return false
	}
	base, _ := r.repo.MergeBase(branch, id)
	return base == id
}

// trunks are the names that the branch which all others go into may have.
var trunks = []string{"origin/HEAD", "origin/main", "origin/master", "main", "master"}

// Trunks returns those of the usual names for the main branch that the repository has.
func (r *Resolver) Trunks() []string {
	return slices.DeleteFunc(slices.Clone(trunks), func(name string) bool { return !r.IsRevision(name) })
}

// MergingFromTrunk returns the commit that git is merging in at the moment, if the main branch or the upstream has it already.
func (r *Resolver) MergingFromTrunk() (commit string, found bool) {
	if r.openRepo() != nil {
		return "", false
	}
	// A merge without conflicts runs its hook before it writes MERGE_HEAD, and has the commit in the name of a variable.
	var heads []string
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if id, isHead := strings.CutPrefix(name, "GITHEAD_"); isHead {
			heads = append(heads, id)
		}
	}
	if heads == nil {
		heads = r.repo.Merging()
	}
	if len(heads) != 1 {
		return "", false
	}
	return heads[0], slices.ContainsFunc(append(r.Trunks(), "@{upstream}"), func(trunk string) bool { return r.contains(trunk, heads[0]) })
}

// isNull reports whether a revision is the id of zeros, which git gives to hooks for a branch that is new or deleted.
func isNull(revision string) bool {
	return (len(revision) == 40 || len(revision) == 64) && strings.Trim(revision, "0") == ""
}

// withoutNull puts revisions that exist in place of an id of zeros. A new branch is compared with HEAD, and a deleted one changes nothing.
func (r *Resolver) withoutNull(revisions []string) []string {
	ends := strings.FieldsFunc(strings.Join(revisions, "."), func(c rune) bool { return c == '.' })
	if len(ends) == 0 || len(revisions) > 2 {
		return revisions
	}
	whole := strings.Join(revisions, "..")
	switch first, last := ends[0], ends[len(ends)-1]; {
	case len(ends) > 1 && isNull(last):
		return []string{"HEAD..HEAD"}
	case len(ends) > 1 && isNull(first):
		branch := strings.TrimLeft(whole[len(first):], ".")
		if _, err := r.repo.MergeBase("HEAD", branch); err == nil {
			return []string{"HEAD..." + branch}
		}
		return []string{"HEAD.." + branch}
	}
	return revisions
}
