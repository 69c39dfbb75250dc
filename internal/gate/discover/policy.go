package discover

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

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
	if err == nil {
		r.Policy, err = policy.Parse(file.Name, file.Data)
	}
	return err
}

// policyOnDisk returns a file without data if there is no policy.
func (r *Resolver) policyOnDisk() (load.File, error) {
	if r.findTop(); r.PolicyFile != "" {
		return r.File(r.PolicyFile)
	}
	file := load.File{Name: policy.FileName}
	var err error
	if file.Data, err = text.ReadUnder(r.top, policy.FileName); errors.Is(err, fs.ErrNotExist) {
		return file, nil
	}
	return file, named(file.Name, err)
}

func (v version) policy() (load.File, error) {
	data, err := text.ReadFile(v.files, policy.FileName)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return load.File{Name: v.name(policy.FileName), Data: data}, named(v.name(policy.FileName), err)
}

// A Gate is what "fddiff check" looks at.
type Gate struct {
	Pairs []Pair
	// Others returns the rulesets that no pair has. Whole says that their invariants are to be checked too.
	Others func() []Input
	Whole  bool
	// Before and After are the policy file in both versions, if it changed. FromBase says that Before is the one in use.
	Before, After     load.File
	Changed, FromBase bool
}

// Gate finds what to check, and settles the policy. A change that starts from a revision is
// judged by that revision's policy, so that it cannot loosen its own gate. Any other is judged by its own.
func (r *Resolver) Gate(request Request) (Gate, error) {
	g := Gate{Others: func() []Input { return nil }}
	if r.isDirect(request) {
		var err error
		g.Pairs, _, err = r.Pairs(request)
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
	g.Before, g.After, g.Changed = before, after, !bytes.Equal(before.Data, after.Data)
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
		if g.FromBase = true; err != nil {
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
	if g.Pairs, err = r.changedRulesets(s.old, s.new, s.selection); err != nil {
		return g, err
	}
	g.Whole = len(s.selection) == 0 && s.base == "" && (g.Changed || !request.Staged)
	g.Others = func() (others []Input) {
		paired := map[string]bool{}
		for _, pair := range g.Pairs {
			for _, file := range pair.New.Files {
				paired[file] = true
			}
		}
		rulesets, _ := r.survey(s.new, true)
		for _, file := range rulesets {
			if !paired[file] {
				others = append(others, r.whole(s.new, file, r.NewSets))
			}
		}
		return others
	}
	return g, nil
}
