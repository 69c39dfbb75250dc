package setup

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/atomicfile"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
)

// A Grant is a request to approve some findings.
type Grant struct {
	IDs     []string
	Reason  string
	Expires time.Time
	// Change names the change that has the findings, as "fddiff diff" takes it. If it is empty, the likely ones are tried.
	Change string
	// Paths narrows the rulesets.
	Paths []string
}

// A Granted finding has an approval now.
type Granted struct {
	diff.Finding
	Files []string
	// WasThere says that the policy had the approval already.
	WasThere bool
}

// Approve adds approvals to the policy of the work tree. Each is for the files of the rulesets that have its finding.
func Approve(resolver *discover.Resolver, g Grant) ([]Granted, error) {
	file, err := filepath.EvalSymlinks(resolver.PolicyPath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no %s to put an approval in; fddiff init writes one", policy.FileName)
	} else if err = cmp.Or(err, resolver.UsePolicy()); err != nil {
		return nil, err
	}
	granted, err := g.find(resolver)
	if err != nil {
		return nil, err
	}
	var more []policy.Approval
	for i, f := range granted {
		a := policy.Approval{ID: f.ID, Reason: g.Reason, Expires: g.Expires}
		for _, path := range f.Files {
			a.Files = append(a.Files, policy.Literal(path))
		}
		if granted[i].WasThere = slices.ContainsFunc(resolver.Policy.Approved, a.IsLike); !granted[i].WasThere {
			more = append(more, a)
		}
	}
	if more == nil {
		return granted, nil
	}
	return granted, edit(file, func(data []byte) ([]byte, error) { return policy.WithApprovals(policy.FileName, data, more) })
}

func edit(file string, change func([]byte) ([]byte, error)) error {
	info, errInfo := os.Stat(file)
	data, err := os.ReadFile(file)
	if err = cmp.Or(errInfo, err); err != nil {
		return err
	} else if data, err = change(data); err != nil {
		return err
	}
	return atomicfile.Replace(file, data, info.Mode().Perm())
}

// find returns a finding for each id, from the first change that has it.
func (g Grant) find(resolver *discover.Resolver) ([]Granted, error) {
	found := map[string]*Granted{}
	var firstErr error
	for _, request := range g.changes(resolver) {
		request.Paths = g.Paths
		result, err := review.Diff(resolver, request, diff.Options{}, review.Extras{Brief: true})
		firstErr = cmp.Or(firstErr, err)
		here := map[string]*Granted{}
		for _, c := range result.Comparisons {
			for i := 0; c.Report != nil && i < len(c.Report.Findings); i++ {
				if f := c.Report.Findings[i]; slices.Contains(g.IDs, f.ID) && found[f.ID] == nil {
					here[f.ID] = cmp.Or(here[f.ID], &Granted{Finding: f})
					here[f.ID].Files = slices.Compact(slices.Sorted(slices.Values(slices.Concat(here[f.ID].Files, c.Files))))
				}
			}
		}
		if maps.Copy(found, here); len(found) == len(g.IDs) {
			break
		} else if len(request.Args) == 0 && err != nil {
			return nil, err
		} else if g.Change == "" {
			firstErr = nil // a guess may well name a commit that there is not
		}
	}
	var all []Granted
	for _, id := range g.IDs {
		if found[id] == nil {
			return nil, cmp.Or(firstErr, fmt.Errorf("no finding has the id %s, in %s; name the change as in --change origin/main...HEAD", id,
				cmp.Or(g.Change, "what is not committed, this branch or its last commits")))
		}
		all = append(all, *found[id])
	}
	return all, nil
}

// changes returns those that a gate may have judged: what is about to be committed, the branch, and the last commits.
func (g Grant) changes(resolver *discover.Resolver) (requests []discover.Request) {
	const mostCommits = 20
	add := func(change string) {
		requests = append(requests, discover.Request{Args: []string{change}})
		if strings.Contains(change, "...") {
			requests = append(requests, discover.Request{Args: []string{change}, Merge: true})
		}
	}
	if g.Change != "" {
		add(g.Change)
		return requests
	}
	requests = []discover.Request{{Staged: true}, {}}
	if commit, found := resolver.MergingFromTrunk(); found {
		requests = append(requests, discover.Request{Args: []string{commit}, Staged: true})
	}
	for _, trunk := range resolver.Trunks() {
		add(trunk + "...HEAD")
	}
	for back := range mostCommits {
		add(fmt.Sprintf("HEAD~%d..HEAD", back+1))
	}
	return requests
}
