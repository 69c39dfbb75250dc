// Package invariant checks that a ruleset lets some packets through always, or never, and that connections work.
package invariant

import (
	"cmp"
	"context"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Status says whether an invariant holds.
type Status string

const (
	Holds Status = "holds"
	// Conditional is for an always-invariant that fails only because of a limit, a list or a similar condition.
	Conditional Status = "conditional"
	Broken      Status = "broken"
)

// A Result is how one invariant fares under one ruleset.
type Result struct {
	policy.Invariant
	Status Status
	// Stage names the packets of a connection that do not pass, such as "the replies". It is empty but for a connects-invariant.
	Stage string
	// The remaining fields are about the packets that violate the invariant, if there are any.
	describe.Description
	// Packet is an example of such a packet, and Summary shows the same packet to people.
	Packet, Summary string
	Run             *model.Run
	Changes         map[string]string
}

// A Subject is a ruleset, with what the policy says of its host.
type Subject struct {
	Ruleset *model.Ruleset
	Host    host.Host
	// Assume is as in [policy.Policy].
	Assume string
	// NamesMayFit lets a connection come from an address that only a host name or a placeholder stands for.
	NamesMayFit bool
}

// Check returns a result for each invariant that is about some packet that the ruleset can see. A family or an access list
// that only the earlier version has counts as accepting everything now.
func Check(ctx context.Context, subject Subject, before *model.Ruleset, invariants []policy.Invariant) (_ []Result, err error) {
	defer session.CatchCancellation(&err)
	if len(invariants) == 0 {
		return nil, nil
	}
	subject.Ruleset = withPlacesOf(before, subject.Ruleset)
	expressions := make([]model.Expr, len(invariants))
	for i, invariant := range invariants {
		expressions[i], err = packetexpr.Parse(invariant.Packets)
		if err != nil {
			return nil, err
		}
	}
	j, err := newJudge(ctx, subject, expressions...)
	if err != nil {
		return nil, err
	}
	var results []Result
	for i, invariant := range invariants {
		result, check := Result{Invariant: invariant, Status: Holds}, j.checkPackets
		if invariant.Connects {
			check = j.checkConnections
		}
		if applies, err := check(&result, expressions[i]); err != nil {
			return nil, err
		} else if applies {
			results = append(results, result)
		}
	}
	return results, nil
}

// checkPackets fills in the result of an always-invariant or a never-invariant. It reports whether the host can see any of its packets.
func (j *judge) checkPackets(result *Result, e model.Expr) (applies bool, err error) {
	meant := j.meant(e)
	seen := j.And(meant, j.possible)
	// A queue or an unknown target may accept or refuse, so it satisfies neither kind of invariant.
	complying := j.refused
	if result.Always {
		complying = j.accepted
	}
	real := j.Minus(seen, complying)
	if real == fdd.Empty {
		return seen != fdd.Empty, nil
	}
	result.Status = Broken
	// The example must show the worst case, so a packet that no condition excuses is preferred.
	if usual := j.unexcused(real, seen); usual != fdd.Empty {
		real = usual
	} else if result.Always && !result.Strict {
		result.Status = Conditional
	}
	return true, j.describe(result, j.Minus(meant, complying), real)
}

// unexcused returns the packets against an invariant that give the usual answers, of all that the host can see.
func (j *judge) unexcused(against, seen fdd.Node) fdd.Node {
	questions := j.Questions(against)
	// What only some users get, they get under a condition. So the packet is taken to have no owner, if the policy allows.
	for _, q := range questions {
		if q.Name == netfilter.HasOwner.Name {
			seen = cmp.Or(j.And(seen, j.Answering(q, model.No)), seen)
		}
	}
	return j.And(against, seen, j.usually(seen, questions))
}

// withPlacesOf returns a ruleset that also speaks for what it has dropped since the version before.
func withPlacesOf(before, r *model.Ruleset) *model.Ruleset {
	own := *r
	if len(r.Families) == 0 {
		own.Kind, own.Families, own.Domain = before.Kind, before.Families, before.Domain
		own.Fields, own.Declared = before.Fields, before.Declared
	} else if r.Kind == model.Script && before.Kind == model.Script {
		own.Families = slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.Families, before.Families))))
	}
	if own.Kind == model.AccessLists {
		own.Lists = slices.Concat(r.Lists, before.Lists)
	}
	return &own
}
