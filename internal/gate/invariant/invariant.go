// Package invariant checks that a ruleset lets some packets through always, or never.
package invariant

import (
	"context"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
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
	// The remaining fields are about the packets that violate the invariant, if there are any.
	describe.Description
	// Packet is an example of such a packet, and Summary shows the same packet to people.
	Packet, Summary string
	Run             *model.Run
	Changes         map[string]string
}

// Check returns a result for each invariant that is about some packet that the ruleset can see. A family or an access list
// that only the earlier version has counts as accepting everything now.
func Check(
	ctx context.Context, r, before *model.Ruleset, interfaces policy.Interfaces, invariants []policy.Invariant,
) (_ []Result, err error) {
	defer session.CatchCancellation(&err)
	if len(invariants) == 0 {
		return nil, nil
	}
	r, families, err := common.Subject(common.Choice{}, withPlacesOf(before, r))
	if err != nil {
		return nil, err
	}
	setting := model.NewSetting(families, r)
	expressions := make([]model.Expr, len(invariants))
	for i, invariant := range invariants {
		expressions[i], err = packetexpr.Parse(invariant.Packets)
		if err != nil {
			return nil, err
		}
		setting.IncludeGuards(expressions[i])
	}
	space := packets.New(setting, expressions...)
	session.StopWith(ctx, space.Space)
	compiler := compile.New(space)
	compiler.Restrict(scope.Of(space.Setting, r, expressions...))
	fates := compiler.WithoutEffects(compiler.Ruleset(r))
	where := func(want func(model.Verdict) bool) fdd.Node {
		return space.Where(fates, func(l fdd.Label) bool { return want(compiler.Outcome(l).Verdict) })
	}
	// A queue or an unknown target may accept or refuse, so it satisfies neither kind of invariant.
	refused, accepted := where(model.Verdict.Refuses), where(func(v model.Verdict) bool { return v.Kind == model.Accept })
	possible := compiler.Possible(r, interfaces)

	var results []Result
	for i, invariant := range invariants {
		// Each invariant is judged as if it were alone, even if another invariant has brought fragments into the universe.
		meant := space.And(space.Universe, space.Set(expressions[i]))
		alone := packets.New(space.Setting, expressions[i])
		if !alone.Overlaps(alone.Universe, alone.Set(model.Is(model.Fragment, 1))) {
			meant = space.And(meant, space.Set(model.Unfragmented))
		}
		if !space.Overlaps(meant, possible) {
			continue
		}
		result := Result{Invariant: invariant, Status: Holds}
		complying := refused
		if invariant.Always {
			complying = accepted
		}
		against := space.Minus(meant, complying)
		if real := space.And(against, possible); real != fdd.Empty {
			result.Status = Broken
			if invariant.Always && !invariant.Strict && !space.Overlaps(real, space.Usually(real)) {
				result.Status = Conditional
			}
			if err := result.describe(space, r, against, real); err != nil {
				return nil, err
			}
		}
		results = append(results, result)
	}
	return results, nil
}

func (result *Result) describe(space *packets.Space, r *model.Ruleset, against, real fdd.Node) (err error) {
	// The example must show the worst case, so prefer a packet that no condition excuses.
	if usual := space.And(real, space.Usually(real)); usual != fdd.Empty {
		real = usual
	}
	packet := space.Example(real)
	result.Run, err = space.Setting.Run(r, packet)
	if err != nil {
		return err
	}
	result.Description = describe.Set(space, against, nil)
	result.Packet, result.Summary = space.SpellExample(packet, against, result.Run)
	result.Changes = result.Run.Rewrite.For(&packet.Values, model.Headers).Changes()
	return nil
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
