package discover

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/gitint"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/gate/policy"
)

// A change is a file that differs between two versions, with its content in each.
type change struct {
	gitint.Change
	before, after []byte
	// tooLarge tells why a version has not been read.
	tooLarge error
}

func (c change) name() string { return cmp.Or(c.New, c.Old) }

func (c change) likelihood() (likelihood load.Likelihood) {
	if c.Old != "" {
		likelihood = load.Detect(c.Old, c.before)
	}
	if c.New != "" {
		likelihood = max(likelihood, load.Detect(c.New, c.after))
	}
	return likelihood
}

// isListed reports whether the policy names one of the files as a ruleset.
func (r *Resolver) isListed(files ...string) bool {
	return slices.ContainsFunc(files, func(file string) bool {
		_, listed := r.Policy.Ruleset(file)
		return listed
	})
}

// isRuleset goes by the policy's list if there is one, and otherwise by what a file looks like.
func (r *Resolver) isRuleset(c change) bool {
	if len(r.Policy.Rulesets) > 0 {
		return r.isListed(c.Old, c.New)
	}
	return c.likelihood() == load.Likely && !r.isIgnored(c)
}

func (r *Resolver) isIgnored(c change) bool {
	return (c.Old == "" || r.Policy.Ignore.Match(c.Old)) && (c.New == "" || r.Policy.Ignore.Match(c.New))
}

func (r *Resolver) changedRulesets(old, new version, selection selection) ([]Pair, error) {
	all, err := gitint.Changes(old.files, new.files)
	if err != nil {
		return nil, err
	}
	selected := func(c gitint.Change) bool { return selection.has(c.Old) || selection.has(c.New) }
	comesOrGoes := func(c gitint.Change) bool { return c.Old == "" || c.New == "" }
	mayBeRenamed := slices.ContainsFunc(all, func(c gitint.Change) bool { return selected(c) && comesOrGoes(c) })

	var changes []change
	r.held = map[heldFile][]byte{}
	for _, c := range all {
		// The other name of a renamed file may lie outside the selection, and so may a file that a ruleset needs.
		if selected(c) || mayBeRenamed && comesOrGoes(c) || load.MayHoldRules(cmp.Or(c.New, c.Old)) || r.mayBeCompanion(cmp.Or(c.New, c.Old)) {
			before, errBefore := old.content(c.Old)
			after, errAfter := new.content(c.New)
			// A file that is too large is an error only for a ruleset that needs it.
			for _, err := range []error{errBefore, errAfter} {
				if err != nil && !errors.Is(err, text.ErrExceeded) {
					return nil, err
				}
			}
			changes = append(changes, change{c, before, after, cmp.Or(errAfter, errBefore)})
			r.held[heldFile{old.files, c.Old}], r.held[heldFile{new.files, c.New}] = before, after
		}
	}
	needs := r.needs(changes, old, new)
	// touched holds the rulesets that a selected change in another file bears on.
	var rulesets []gitint.Change
	touched := map[string]bool{}
	for _, c := range changes {
		users := slices.Concat(needs[c.Old], needs[c.New])
		for _, user := range users {
			if selected(c.Change) || selection.has(user) {
				touched[user] = true
			}
		}
		switch likelihood := c.likelihood(); {
		case len(users) > 0:
		case r.isRuleset(c), selection.names(c.name()) && (r.Format != "" || likelihood == load.Likely):
			rulesets = append(rulesets, c.Change)
		case !selected(c.Change) || r.isIgnored(c):
		case c.tooLarge != nil:
			r.Warn(c.tooLarge.Error() + ", so it is not known whether it is a ruleset")
		case likelihood == load.Likely:
			r.Warn(c.name() + " changed and looks like a ruleset, but was not compared: " + policy.FileName + " has it under neither rulesets nor ignore")
		case likelihood == load.Possible || selection.names(c.name()):
			r.Warn(c.name() + " changed, but was not compared: it is no ruleset by itself, no ruleset includes it, and --sets does not name it")
		}
	}
	for user := range touched {
		if !slices.ContainsFunc(rulesets, func(c gitint.Change) bool { return c.Old == user || c.New == user }) {
			rulesets = append(rulesets, gitint.Change{Old: old.ifPresent(user), New: new.ifPresent(user)})
		}
	}
	slices.SortFunc(rulesets, func(a, b gitint.Change) int { return strings.Compare(cmp.Or(a.New, a.Old), cmp.Or(b.New, b.Old)) })
	if !slices.ContainsFunc(changes, func(c change) bool { return c.tooLarge != nil && slices.Contains(rulesets, c.Change) }) {
		if rulesets, err = gitint.PairRenames(old.files, new.files, rulesets); err != nil {
			return nil, err
		}
	}
	wanted := func(c gitint.Change) bool { return selected(c) || touched[c.Old] || touched[c.New] }
	return r.pairUp(old, new, rulesets, wanted), nil
}

// pairUp makes the wanted changes into pairs. If one nftables file takes the place of one or two iptables files, they are one pair.
func (r *Resolver) pairUp(old, new version, changes []gitint.Change, wanted func(gitint.Change) bool) []Pair {
	var gone, come []gitint.Change
	for _, c := range changes {
		if c.New == "" && slices.Contains([]string{load.IPTables, load.Shell, load.Mignis}, old.format(c.Old)) {
			gone = append(gone, c)
		} else if c.Old == "" && new.format(c.New) == load.NFTables {
			come = append(come, c)
		}
	}
	var pairs []Pair
	if migration := slices.Concat(gone, come); len(come) == 1 && len(gone) >= 1 && len(gone) <= 2 && slices.ContainsFunc(migration, wanted) {
		before := r.whole(old, gone[0].Old, r.OldSets)
		if len(gone) == 2 {
			before = join(before, r.whole(old, gone[1].Old, r.OldSets))
		}
		// Two files of one family are no pair.
		if _, err := before.Load(); err == nil {
			pairs = []Pair{{Old: before, New: r.whole(new, come[0].New, r.NewSets)}}
			changes = slices.DeleteFunc(changes, func(c gitint.Change) bool { return slices.Contains(migration, c) })
		}
	}
	for _, c := range changes {
		// A file that goes with others may come and go while they stay.
		if settings, _ := r.Policy.Ruleset(cmp.Or(c.New, c.Old)); slices.ContainsFunc(settings.With, func(file string) bool { return old.ifPresent(file) != "" && new.ifPresent(file) != "" }) {
			c.Old, c.New = cmp.Or(c.Old, c.New), cmp.Or(c.New, c.Old)
		}
		if wanted(c) {
			pairs = append(pairs, Pair{Old: r.whole(old, c.Old, r.OldSets), New: r.whole(new, c.New, r.NewSets)})
		}
	}
	return pairs
}

// content returns what a file holds. A link that leads to no file holds nothing.
func (v version) content(file string) ([]byte, error) {
	if file == "" {
		return nil, nil
	}
	opened, err := v.files.Open(file)
	if errors.Is(err, gitint.ErrBadLink) {
		return nil, nil
	} else if err != nil {
		return nil, named(v.name(file), err)
	}
	defer opened.Close()
	if _, isDirectory := opened.(fs.ReadDirFile); isDirectory {
		return nil, nil
	}
	content, err := text.ReadAll(opened)
	return content, named(v.name(file), err)
}

func (v version) format(file string) string {
	content, _ := v.content(file)
	return load.FormatOf(file, content)
}

func (v version) ifPresent(file string) string {
	if _, err := fs.Stat(v.files, file); err != nil {
		return ""
	}
	return file
}
