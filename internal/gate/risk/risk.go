// Package risk picks out the findings that are worth a warning under any policy.
package risk

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// A Risk is a sentence about some findings of one comparison.
type Risk struct {
	Kind policy.Risk
	// Message holds none of the user's text.
	Message string
	// Findings has their indices.
	Findings []int
}

// A Change is a comparison that was made with [Sought].
type Change struct {
	Findings []diff.Finding
	Old, New invariant.Subject
	// Allowed tells what the new ruleset accepts, if there is no old one.
	Allowed []diff.Finding
	// ForIPv6, unless it is nil, returns the ruleset that the host has beside New. It returns nil if that cannot be read.
	ForIPv6 func() *model.Ruleset
}

// These index what is sought in each finding. After them comes one expression for each of the guarded services.
const (
	sshFirst = iota // the first packet of a connection to the host's SSH
	sshRest         // what such a connection needs after that
	anyPort         // a port that no one would name
	ofIPv4
	ofIPv6
	// A finding with both of these is not about particular addresses.
	lowPeer
	highPeer
	fromOutside
	firstService
)

// Sought returns the expressions for [diff.Options.Sought].
func Sought(h host.Host) []string {
	const opening = "state=new iif!=lo oif!=lo "
	sought := []string{
		sshFirst: opening + "hook=input proto=tcp dport=22 flags=syn",
		sshRest: "hook=input iif!=lo proto=tcp dport=22 state=established or hook=output oif!=lo proto=tcp sport=22 state=established or " +
			"hook=input,output icmp=neighbour-solicitation,neighbour-advertisement or family=arp",
		anyPort:  "proto=tcp dport=1,47101",
		ofIPv4:   opening + "family=ipv4 dst!=224.0.0.0/3 flags=syn or " + opening + "family=ipv4 dst!=224.0.0.0/3 proto!=tcp",
		ofIPv6:   "family=ipv6",
		lowPeer:  peersIn("64.0.0.0/8,2400::/12"),
		highPeer: peersIn("209.0.0.0/8,2c00::/12"),
	}
	outside := opening + "hook=input,forward src=internet iif!=" + strings.Join(innerInterfaces(h), ",")
	sought = append(sought, outside)
	for _, s := range services {
		first := map[string]string{"tcp": "proto=tcp flags=syn", "udp": "proto=udp"}[s.protocol]
		sought = append(sought, fmt.Sprintf("%s %s dport=%d", outside, first, s.port))
	}
	return sought
}

// peersIn returns the packets whose ends lie in some networks, but for the end that is the host itself.
func peersIn(networks string) string {
	return fmt.Sprintf("hook=input src=%[1]s or hook=output dst=%[1]s or src=%[1]s dst=%[1]s", networks)
}

func has(f diff.Finding, sought int) bool { return slices.Contains(f.Found, sought) }

func isForAnyone(f diff.Finding) bool { return has(f, lowPeer) && has(f, highPeer) }

func (c Change) where(want func(diff.Finding) bool) (indices []int) {
	for i, f := range c.Findings {
		if want(f) {
			indices = append(indices, i)
		}
	}
	return indices
}

// Of returns the risks of a change, the gravest first.
func Of(ctx context.Context, c Change) ([]Risk, error) {
	shut, errShut := c.sshShut(ctx)
	forgotten, errForgotten := c.ipv6Forgotten(ctx)
	risks := slices.Concat(c.exposed(), shut, c.defaultAccept(), forgotten)
	return slices.DeleteFunc(risks, func(r Risk) bool { return r.Findings == nil }), cmp.Or(errShut, errForgotten)
}

func (c Change) defaultAccept() []Risk {
	// A removed rule that dropped all the rest was a default too.
	findings := c.where(func(f diff.Finding) bool {
		isByDefault := f.Example.New.Policy != "" || f.Example.New.Line.Number == 0
		wasForAll := f.Cause.Edit == diff.Removed && has(f, anyPort) && isForAnyone(f)
		return f.Kind == diff.Opened && isByDefault && (f.Cause.Edit == diff.Policy || wasForAll)
	})
	var hooks []string
	for _, i := range findings {
		if f := c.Findings[i]; f.Hook != "" && !slices.Contains(hooks, summary.HookWord(f.Hook)) {
			hooks = append(hooks, summary.HookWord(f.Hook))
		}
	}
	return []Risk{{policy.DefaultAccept, strings.TrimSpace(text.Listed(hooks) + " traffic that no rule decides is now accepted"), findings}}
}

func (c Change) sshShut(ctx context.Context) ([]Risk, error) {
	isClosed := func(f diff.Finding) bool { return f.Kind == diff.Closed }
	findings := c.where(func(f diff.Finding) bool {
		return (isClosed(f) || f.Kind == diff.Rewritten) && (has(f, sshFirst) || has(f, sshRest))
	})
	if findings == nil {
		return nil, nil
	}
	const service = "proto=tcp dport=22"
	// A ruleset that is new takes the place of none, which lets everyone in.
	old, new := c.Old, c.New
	old.NamesMayFit, new.NamesMayFit = true, true
	if len(old.Ruleset.Families) == 0 {
		old.Ruleset = &model.Ruleset{Families: c.New.Ruleset.Families}
	}
	before, errBefore := invariant.WaysTo(ctx, old, service)
	after, errAfter := invariant.WaysTo(ctx, new, service)
	if err := cmp.Or(errBefore, errAfter); err != nil {
		return nil, err
	}
	lost := slices.DeleteFunc(before, func(way invariant.Way) bool {
		return slices.ContainsFunc(after, func(other invariant.Way) bool { return other.Family == way.Family })
	})
	switch {
	case len(lost) > 0 && len(after) == 0 && len(c.Old.Ruleset.Tables) == 0:
		return []Risk{{policy.SSHShut, "under these rules no connection to SSH (tcp/22) works", findings}}, nil
	case len(lost) > 0 && len(after) == 0:
		return []Risk{{policy.SSHShut, "no connection to SSH (tcp/22) works any more", findings}}, nil
	case len(lost) > 0:
		return []Risk{{policy.SSHShut, "no connection to SSH (tcp/22) works over " + model.FamilyNames[lost[0].Family] + " any more", findings}}, nil
	}
	findings = c.where(func(f diff.Finding) bool {
		return isClosed(f) && has(f, sshFirst) && len(c.Old.Ruleset.Tables) > 0 && !isBan(f)
	})
	return []Risk{{policy.SSHShut, "SSH (tcp/22) is shut to some who could connect", findings}}, nil
}

var namesSSH = lazy.Regexp(`(?i)\b(22|ssh)\b`)

// isBan reports whether some packets are closed by a rule that is not about SSH, and not by the loss of what had let them in.
func isBan(f diff.Finding) bool {
	hasLostItsRule := f.Cause.Edit == diff.Removed || f.Example.Old.Line == f.Cause.Before && f.Cause.Before.Number != 0 || f.Example.New.Policy != ""
	return !hasLostItsRule && !namesSSH().MatchString(f.Example.New.Line.Text)
}
