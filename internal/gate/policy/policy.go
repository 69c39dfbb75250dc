// Package policy reads .fddiff.yaml: which files are rulesets, what things are called, and what a change must not do.
package policy

import (
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"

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
	// FailOn and FailOnRisks are what needs an approval.
	FailOn      []diff.Kind
	FailOnRisks []Risk
	Approved    []Approval
	Invariants  []Invariant
	// Assume has the answers to conditions that all invariants take for granted, as terms of a packet expression.
	Assume string
	// Strict makes a report that is not complete fail.
	Strict bool
	// CountNewApprovals lets the approvals that a change adds count for that change.
	CountNewApprovals bool
}

// A Risk is a kind of change that is worth a warning under any policy.
type Risk string

const (
	Exposed       Risk = "exposed"        // a management or database port is newly open to the internet
	SSHShut       Risk = "ssh-shut"       // someone who could connect to SSH no longer can
	DefaultAccept Risk = "default-accept" // what no rule decides is now accepted
	IPv6Forgotten Risk = "ipv6-forgotten" // a change was made for IPv4 alone
)

// Risks has all of them, the gravest first.
var Risks = []Risk{Exposed, SSHShut, DefaultAccept, IPv6Forgotten}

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
	Files Globs
	// Host tells this entry from the others that list the same file. It is empty if there are none.
	Host   string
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
func (p *Policy) Ruleset(file string) (Ruleset, bool) { return p.RulesetAt(file, file, 0) }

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

// hostsOf returns the first entry that has a file, and each later one that lists it by the very same pattern.
// A later entry with another pattern is for the files that the first has left.
func (p *Policy) hostsOf(file string) (entries []Ruleset) {
	first := p.entryFor(file)
	if first < 0 {
		return nil
	}
	for _, r := range p.Rulesets[first:] {
		if slices.ContainsFunc(r.Files, func(pattern string) bool {
			return slices.Contains(p.Rulesets[first].Files, pattern) && Globs{pattern}.Match(file)
		}) {
			entries = append(entries, r)
		}
	}
	return entries
}

// Hosts returns the number of hosts that a file is listed for.
func (p *Policy) Hosts(file string) int { return len(p.hostsOf(file)) }

// MostHosts returns a number of hosts that no file exceeds. It is at least 1.
func (p *Policy) MostHosts() int {
	most, counts := 1, map[string]int{}
	for _, r := range p.Rulesets {
		for _, pattern := range r.Files {
			counts[pattern]++
		}
	}
	for _, r := range p.Rulesets {
		sum := 1
		for _, pattern := range r.Files {
			sum += counts[pattern] - 1
		}
		most = max(most, min(sum, len(p.Rulesets)))
	}
	return most
}

// RulesetAt is like [Policy.Ruleset] for a file that is at another path than the one that the policy knows it by,
// and for one of its hosts. If it has no host of that index, its first counts.
func (p *Policy) RulesetAt(knownAs, file string, host int) (Ruleset, bool) {
	entries := p.hostsOf(knownAs)
	if entries == nil {
		return Ruleset{Interfaces: p.Interfaces, Routes: p.Routes}, false
	}
	r := entries[0]
	if host < len(entries) {
		r = entries[host]
	}
	if len(entries) == 1 {
		r.Host = ""
	} else if r.Host == "" {
		r.Host = fmt.Sprint("the entry at line ", r.Source.Line)
	}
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
	// Expires is the last day on which it counts, or zero.
	Expires time.Time
	Source  model.Source
}

// HasExpired reports whether the last day of an approval has ended, in UTC.
func (a Approval) HasExpired(now time.Time) bool {
	return !a.Expires.IsZero() && !now.Before(a.Expires.AddDate(0, 0, 1))
}

// IsLike reports whether two approvals let the same pass, for as long.
func (a Approval) IsLike(other Approval) bool {
	return a.ID == other.ID && a.Expectation == other.Expectation && slices.Equal(a.Files, other.Files) && a.Expires.Equal(other.Expires)
}

// Literal returns the pattern that fits just one path.
func Literal(file string) string { return specialInPatterns.Replace(file) }

var specialInPatterns = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)

// An Invariant says that some packets must always, or never, get through, or that some connections must work.
type Invariant struct {
	Name string
	// Always is set for all but a never-invariant, and Connects if it is about whole connections.
	Always, Connects bool
	// Text is the expression as it was written.
	Text, Packets string
	// Strict makes an always-invariant fail even if only a limit, a list or another condition stops a packet.
	Strict bool
	Files  Globs
	// Host, unless it is empty, narrows it to one of the hosts that a file is listed for.
	Host   string
	Source model.Source
}

// Statement returns the invariant as the file has it.
func (i Invariant) Statement() string {
	if i.Connects {
		return "connects: " + i.Text
	} else if i.Always {
		return "always: " + i.Text
	}
	return "never: " + i.Text
}
