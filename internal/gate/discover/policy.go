package discover

import (
	"bytes"
	"cmp"
	"errors"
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
}

// Gate finds what to check, and settles the policy. A change that starts from a revision is
// judged by that revision's policy, so that it cannot loosen its own gate. Any other is judged by its own.
func (r *Resolver) Gate(request Request) (Gate, error) {
	g := Gate{Others: func() ([]Input, error) { return nil, nil }}
	if r.isDirect(request) {
		var err error
		g.Changes, err = r.Changes(request)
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
		g.FromBase = true
		if err != nil {
			return g, err
		}
	}
	// A policy that cannot be read must not land, for it would stop every later change.
	if _, err := policy.Parse(after.Name, after.Data); err != nil && g.Changed {
		return g, err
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
	g.Whole = len(s.selection) == 0 && s.base == "" && (g.Changed || !request.Staged)
	g.Others = func() ([]Input, error) {
		paired := map[string]bool{}
		for _, pair := range g.Pairs {
			for _, file := range pair.New.Files {
				paired[file] = true
			}
		}
		all, err := r.everything(s.new)
		return slices.DeleteFunc(all, func(input Input) bool { return len(input.Files) > 0 && paired[input.Files[0]] }), err
	}
	return g, nil
}
