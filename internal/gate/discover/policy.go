package discover

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

// A policyFile is one version of the policy. It has no data if there is no policy.
type policyFile struct {
	Name string
	Data []byte
}

// findTop finds the top of the work tree or, outside one, settles for the directory itself.
func (r *Resolver) findTop() {
	r.top, _ = filepath.Abs(r.Dir) // the directory is known to exist
	for dir := r.top; ; dir = filepath.Dir(dir) {
		if _, err := os.Lstat(filepath.Join(dir, ".git")); err == nil {
			r.top = dir
			return
		} else if dir == filepath.Dir(dir) {
			return
		}
	}
}

// UsePolicy reads the policy on disk or, in a bare repository, in HEAD.
func (r *Resolver) UsePolicy() error {
	if r.Policy != nil {
		return nil
	}
	file, err := r.policyOnDisk()
	if _, notBare := os.Stat(filepath.Join(r.top, "HEAD")); file.Data == nil && err == nil && notBare == nil && r.openRepo() == nil {
		var head version
		if head, err = r.revision("HEAD"); err == nil {
			file, err = head.policy()
		}
	}
	if err != nil {
		return err
	}
	if file.Data == nil {
		r.warnOfMisnamedPolicy(r.isOnTop)
	}
	r.Policy, err = policy.Parse(file.Name, file.Data)
	return err
}

func (r *Resolver) isOnTop(name string) bool {
	info, err := os.Stat(filepath.Join(r.top, name))
	return err == nil && !info.IsDir()
}

// warnOfMisnamedPolicy returns the name of a file that seems meant as the policy, or "". Without a word, the gate would just be off.
func (r *Resolver) warnOfMisnamedPolicy(exists func(name string) bool) string {
	i := slices.IndexFunc(policy.LookAlikes, exists)
	if i < 0 {
		return ""
	}
	r.Warn(model.Notice{File: policy.LookAlikes[i], Message: "this file is not read; the policy has to be named " + policy.FileName})
	return policy.LookAlikes[i]
}

// policyOnDisk returns a file without data if there is no policy.
func (r *Resolver) policyOnDisk() (policyFile, error) {
	r.findTop()
	if r.PolicyFile != "" {
		named, err := r.File(r.PolicyFile)
		if err != nil {
			return policyFile{}, err
		}
		return policyFile{named.Name, named.Data}, nil
	}
	file := policyFile{Name: policy.FileName}
	var err error
	if file.Data, err = text.ReadUnder(r.top, policy.FileName); errors.Is(err, fs.ErrNotExist) {
		return file, nil
	}
	return file, named(file.Name, err)
}

func (v version) policy() (policyFile, error) {
	data, err := text.ReadFile(v.files, policy.FileName)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return policyFile{Name: v.name(policy.FileName), Data: data}, named(v.name(policy.FileName), err)
}

// A Gate is what "fddiff check" looks at.
type Gate struct {
	Changes
	// Others returns the rulesets that no pair has. Whole says that their invariants are to be checked too.
	Others func() ([]Input, error)
	Whole  bool
	// Before and After are the policy file in both versions, if it changed. FromBase says that Before is the one in use.
	Before, After     []byte
	Changed, FromBase bool
	// Misnamed is the name of a file that seems meant as the policy, if there is no policy.
	Misnamed string
	// Added has the approvals that the change adds to the policy, whether they count or not.
	Added []policy.Approval
	// Next is the policy of the new version.
	Next *policy.Policy
	// IsUnstaged says that the policy in the work tree is not the staged one, which is in use.
	IsUnstaged bool
	Evidence   Evidence
}

// Evidence tells what a check has looked at. An id is empty if there is no such commit, as for the work tree.
type Evidence struct {
	// Old and New are the ids of the commits. If New was judged as merged into Old, Tree is the id of the result.
	Old, New, Tree string
	// Policy names the policy in use, and PolicyCommit is the commit that has it. Its digest is empty if there is no policy.
	Policy, PolicyCommit, PolicySHA256 string
}

func (r *Resolver) commitOf(revision string) string {
	if revision == "" {
		return ""
	}
	id, _ := r.repo.CommitID(revision) // a branch without commits has none
	return id
}

func (e *Evidence) notePolicy(file policyFile) {
	if file.Data != nil {
		e.Policy, e.PolicySHA256 = file.Name, fmt.Sprintf("%x", sha256.Sum256(file.Data))
	}
}

// PolicyPath returns where the policy of the work tree is, or is to be.
func (r *Resolver) PolicyPath() string {
	if r.PolicyFile != "" {
		return r.onDisk(r.PolicyFile)
	}
	return filepath.Join(r.Top(), policy.FileName)
}

// Top returns the top of the work tree or, outside one, the directory itself.
func (r *Resolver) Top() string {
	r.findTop()
	return r.top
}

// Gate finds what to check, and settles the policy. A change that starts from a revision is
// judged by that revision's policy, so that it cannot loosen its own gate. Any other is judged by its own.
func (r *Resolver) Gate(request Request) (Gate, error) {
	g := Gate{Others: func() ([]Input, error) { return nil, nil }}
	if r.isDirect(request) {
		var err error
		g.Changes, err = r.Changes(request)
		file, _ := r.policyOnDisk() // Changes has read it
		g.Evidence.notePolicy(file)
		return g, err
	}
	s, err := r.span(request)
	if err != nil {
		return g, err
	}
	onDisk, errDisk := r.policyOnDisk()
	before, errBefore := s.old.policy()
	after, errAfter := s.new.policy()
	if err := cmp.Or(errDisk, errBefore, errAfter); err != nil {
		return g, err
	}
	g.Before, g.After, g.Changed = before.Data, after.Data, !bytes.Equal(before.Data, after.Data)
	g.Evidence = Evidence{Old: r.commitOf(s.old.revision), New: r.commitOf(s.new.revision), Tree: s.new.mergedTree}
	binding := after
	switch {
	case r.PolicyFile != "", s.base == "" && before.Data == nil && after.Data == nil:
		binding = onDisk // it may not be tracked yet
	case s.base != "":
		// With A...B this is A, and not the merge base: an old branch gets no old policy.
		base, err := r.revision(s.base)
		if err == nil {
			binding, err = base.policy()
		}
		g.FromBase, g.Evidence.PolicyCommit = true, r.commitOf(s.base)
		if err != nil {
			return g, err
		}
	}
	g.Evidence.notePolicy(binding)
	g.IsUnstaged = request.Staged && !g.FromBase && !bytes.Equal(binding.Data, onDisk.Data)
	// A policy that cannot be read must not land, for it would stop every later change.
	if g.Next, err = policy.Parse(after.Name, after.Data); err != nil && g.Changed {
		return g, err
	}
	earlier, errEarlier := policy.Parse(before.Name, before.Data)
	if errEarlier != nil {
		earlier = &policy.Policy{} // this change mends it
	}
	if g.Changed {
		g.Added = slices.DeleteFunc(slices.Clone(g.Next.Approved), func(a policy.Approval) bool { return slices.ContainsFunc(earlier.Approved, a.IsLike) })
	}
	if r.Policy, err = policy.Parse(binding.Name, binding.Data); err != nil {
		return g, err
	}
	if binding.Data == nil && after.Data == nil {
		g.Misnamed = r.warnOfMisnamedPolicy(func(name string) bool { return s.new.has(name) || r.isOnTop(name) })
	}
	if g.Changes, err = r.between(s.old, s.new, s.selection); err != nil {
		return g, err
	}
	if g.Changed && r.PolicyFile == "" {
		if g.Pairs, err = r.withEditedVars(g.Pairs, s, earlier, g.Next); err != nil {
			return g, err
		}
	}
	g.Whole = len(s.selection) == 0 && s.base == "" && (g.Changed || !request.Staged)
	g.Others = func() ([]Input, error) {
		paired := map[string]bool{}
		for _, pair := range g.Pairs {
			for _, file := range pair.New.Files {
				paired[file+pair.New.Host] = true
			}
		}
		all, err := r.everything(s.new)
		return slices.DeleteFunc(all, func(input Input) bool { return len(input.Files) > 0 && paired[input.Files[0]+input.Host] }), err
	}
	return g, nil
}
