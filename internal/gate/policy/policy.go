// Package policy reads .fddiff.yaml: which files are rulesets, what things are called, and what a change must not do.
package policy

import (
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// FileName is the name of the policy at the top of a repository.
const FileName = ".fddiff.yaml"

// LookAlikes are the names that a policy gets by mistake, under which it is not read.
var LookAlikes = []string{".fddiff.yml", "fddiff.yaml", "fddiff.yml", ".fddiff", ".fddiff.json", ".fddiff.toml"}

// A Policy is the content of a policy file. The zero Policy is that of a repository without one.
// Its packet expressions have values in place of names.
type Policy struct {
	Rulesets   []Ruleset
	Ignore     Globs
	Names      packetexpr.Names
	Interfaces Interfaces
	Routes     Routes
	FailOn     []diff.Kind
	Approved   []Approval
	Invariants []Invariant
	// Strict makes a report that is not complete fail.
	Strict bool
}

// Interfaces has the addresses of each of a host's interfaces.
type Interfaces = map[string][]netip.Prefix

// Routes has the further networks behind each interface.
type Routes = map[string][]netip.Prefix

// Globs are patterns for paths from the top of the repository.
type Globs []string

// Match reports whether one of the patterns fits one of the paths, or a folder above it.
func (g Globs) Match(paths ...string) bool {
	return slices.ContainsFunc(g, func(pattern string) bool {
		return slices.ContainsFunc(paths, func(p string) bool {
			return p != "" && (doublestar.MatchUnvalidated(pattern, p) || strings.HasPrefix(p, pattern+"/"))
		})
	})
}

// Cover is like Match, but no patterns at all stand for every path.
func (g Globs) Cover(paths ...string) bool { return len(g) == 0 || g.Match(paths...) }

// A Ruleset says how some files are read.
type Ruleset struct {
	Files  Globs
	Format string
	// With holds the other files of the same ruleset.
	With, Sets []string
	Root       string
	Vars       map[string]string
	Interfaces Interfaces
	Routes     Routes
	Source     model.Source
}

// Ruleset returns how a file is read, with all paths from the top, and whether the policy lists it.
func (p *Policy) Ruleset(file string) (Ruleset, bool) { return p.RulesetAt(file, file) }

// Lists reports whether a file is one of the policy's rulesets.
func (p *Policy) Lists(file string) bool { return p.entryFor(file) >= 0 }

// entryFor returns the index of the first ruleset that has a file, or -1.
func (p *Policy) entryFor(file string) int {
	i := slices.IndexFunc(p.Rulesets, func(r Ruleset) bool { return r.Files.Match(file) })
	if i >= 0 && p.Ignore.Match(file) {
		return -1
	}
	return i
}

// RulesetAt is like [Policy.Ruleset] for a file that is at another path than the one that the policy knows it by.
func (p *Policy) RulesetAt(knownAs, file string) (Ruleset, bool) {
	i := p.entryFor(knownAs)
	if i < 0 {
		return Ruleset{Interfaces: p.Interfaces, Routes: p.Routes}, false
	}
	r := p.Rulesets[i]
	fromTop := func(paths ...string) (all []string) {
		for _, own := range paths {
			if strings.HasPrefix(own+"/", "./") || strings.HasPrefix(own+"/", "../") {
				own = path.Join(path.Dir(file), own)
			}
			all = append(all, own)
		}
		return all
	}
	r.With, r.Sets, r.Root = fromTop(r.With...), fromTop(r.Sets...), fromTop(r.Root)[0]
	if r.Interfaces == nil && r.Routes == nil {
		r.Routes = p.Routes
	}
	if r.Interfaces == nil {
		r.Interfaces = p.Interfaces
	}
	return r, true
}

// An Approval lets one finding pass, or the findings whose packets it holds.
type Approval struct {
	ID string
	diff.Expectation
	Files  Globs
	Reason string
	Source model.Source
}

// An Invariant says that some packets must always, or never, get through.
type Invariant struct {
	Name string
	// Always tells which of the two it is. Text is the expression as it was written.
	Always        bool
	Text, Packets string
	// Strict makes an always-invariant fail even if only a limit, a list or another condition stops a packet.
	Strict bool
	Files  Globs
	Source model.Source
}

// Statement returns the invariant as the file has it.
func (i Invariant) Statement() string {
	if i.Always {
		return "always: " + i.Text
	}
	return "never: " + i.Text
}
