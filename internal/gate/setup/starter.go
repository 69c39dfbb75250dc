// Package setup writes to the user's repository: a first policy, the job for a CI service, and approvals.
package setup

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

const start = `# What "fddiff check" lets pass. "fddiff ls" lists the rulesets that it finds.
version: 1

# A change that opens something fails until "fddiff approve" has put it under approved.
# Add exposed, to stop a port forward to a database too, and a new host that leaves one open.
fail-on: [opened]

# So does a change to a firewall that fddiff cannot read, unless its path is under ignore.
strict: true
%s
# A pull request is judged by the policy of its base, so an approval has to be merged first. With the next line,
# one pull request is enough; then have CODEOWNERS require a review of this file.
# count-new-approvals: true
`

// A Starter is a first policy.
type Starter struct {
	Text string
	// Rulesets counts those that were found, Guarded those with an invariant, and Unread the files that are not read.
	Rulesets, Guarded, Unread int
}

// Draft returns a policy for the work tree, with invariants that hold there.
func Draft(resolver *discover.Resolver) (Starter, error) {
	resolver.Policy = &policy.Policy{}
	found, err := review.List(resolver, "")
	if err != nil {
		return Starter{}, err
	}
	var unread []string
	for _, u := range found.Unread {
		unread = append(unread, u.File)
	}
	s := Starter{Rulesets: len(found.Rulesets)}
	var guards []guard
	for _, r := range found.Rulesets {
		if r.Err != nil {
			unread = append(unread, r.Path)
		} else if own := guardsOf(resolver.Context, r.Ruleset); own != nil {
			guards, s.Guarded = withFile(guards, own, r.Path), s.Guarded+1
		}
	}
	unread = slices.Compact(slices.Sorted(slices.Values(unread)))
	s.Text, s.Unread = fmt.Sprintf(start, ignoreHint(unread))+invariantsText(guards), len(unread)
	_, err = policy.Parse(policy.FileName, []byte(s.Text))
	return s, err
}

func ignoreHint(unread []string) (hint string) {
	const most = 5
	if unread == nil {
		return ""
	}
	for _, file := range unread[:min(len(unread), most)] {
		hint += "#   - " + scalar(policy.Literal(file)) + "\n"
	}
	if len(unread) > most {
		hint += fmt.Sprintf("#   # and %d more, which fddiff ls lists\n", len(unread)-most)
	}
	return "# ignore:\n" + hint
}

// A guard is an invariant on SSH.
type guard struct {
	packets    string
	isToAnyone bool
	files      []string
}

const ssh = "proto=tcp dport=22"

// guardsOf returns the invariants for a ruleset that filters what comes in, and lets SSH in.
func guardsOf(ctx context.Context, r *model.Ruleset) (guards []guard) {
	if !review.FiltersInput(r, model.IPv4) && !review.FiltersInput(r, model.IPv6) {
		return nil
	}
	var ways []invariant.Way
	// A ruleset that is too much for this gets no invariant. The gate says so once it changes.
	_ = rescue.Do(func() (err error) {
		ways, err = invariant.WaysTo(review.WithBudget(ctx, r), invariant.Subject{Ruleset: r}, ssh)
		return err
	})
	// Where only IPv4 is filtered, IPv6 is open by accident, and is not worth a promise.
	ways = slices.DeleteFunc(ways, func(way invariant.Way) bool { return !review.FiltersInput(r, way.Family) })
	for i, way := range ways {
		sources := strings.Join(way.Sources, ",")
		if i > 0 && way.Place == ways[0].Place {
			guards[0].packets, guards[0].isToAnyone = guards[0].packets+","+sources, guards[0].isToAnyone || way.IsToAnyone
		} else {
			guards = append(guards, guard{packets: strings.Join(strings.Fields("hook=input "+ssh+" "+way.Place+" src="+sources), " "), isToAnyone: way.IsToAnyone})
		}
	}
	return guards
}

// withFile adds a file to each of some guards, and those that are new to all.
func withFile(all, own []guard, file string) []guard {
	for _, g := range own {
		i := slices.IndexFunc(all, func(other guard) bool { return other.packets == g.packets })
		if i < 0 {
			i, all = len(all), append(all, g)
		}
		all[i].files = append(all[i].files, policy.Literal(file))
	}
	return all
}

func invariantsText(guards []guard) string {
	if guards == nil {
		return "\n# What must stay true, whatever is approved. No ruleset was seen to let SSH in from fixed addresses, so this is an example.\n# invariants:\n#   - name: admins keep SSH\n" +
			"#     connects: hook=input " + ssh + " src=192.0.2.7\n"
	}
	text := "\n# What must stay true, whatever is approved. These hold today.\ninvariants:\n"
	for i, g := range guards {
		name := "SSH stays reachable"
		if i > 0 {
			name += fmt.Sprintf(" (%d)", i+1)
		}
		text += "  - name: " + name + "\n"
		if g.isToAnyone {
			text += "    # SSH is open to anyone, and src stands for that. Better put in the addresses that you connect from.\n"
		}
		if strings.Contains(g.packets, " iif=") || strings.Contains(g.packets, " dst=") {
			text += "    # It does not hold on every interface or for every address. See that iif and dst are the host's own.\n"
		}
		text += "    connects: " + scalar(g.packets) + "\n    files:\n"
		for _, file := range g.files {
			text += "      - " + scalar(file) + "\n"
		}
	}
	return text
}

// scalar returns a text as one line of YAML.
func scalar(s string) string {
	encoded, err := yaml.Marshal(s)
	if line := strings.TrimSuffix(string(encoded), "\n"); err == nil && !strings.Contains(line, "\n") {
		return line
	}
	return strconv.Quote(s)
}
