// Package explain tells what a ruleset does with a packet, and by which rules.
package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// An Explanation has one case if all the packets asked about share a fate, and otherwise several.
type Explanation struct {
	Cases    []Case
	Warnings []model.Notice
}

// A Case holds packets with one fate.
type Case struct {
	describe.Description
	// Packet is the packet that was traced, with ordinary values for what the question left open.
	Packet string
	*model.Run
	// Changes holds the new values of the packets' fields.
	Changes map[string]string
}

// Explain answers for the packets that fit all the terms.
func Explain(r *model.Ruleset, terms []string, choice common.Choice) (*Explanation, error) {
	r, families, err := common.Subject(choice, r)
	if err != nil {
		return nil, err
	} else if r.Guessed {
		families = []uint64{model.IPv4, model.IPv6}
	}
	parsed, err := packetexpr.ParseTerms(strings.Join(terms, " "))
	if err != nil {
		return nil, err
	}
	var tests model.All
	for _, term := range parsed {
		tests = append(tests, term.Expr)
	}
	if unseen.IsNamedIn(tests) {
		wider, _ := unseen.Add(unseen.HostAndKernel, r)
		r = wider[0]
	}
	e := &Explanation{Warnings: slices.Clone(r.Warnings)}
	setting := model.NewSetting(families, r)
	setting.IncludeGuards(tests)
	space := packets.New(setting, tests)
	compiler := compile.New(space)
	fates := compiler.WithoutEffects(compiler.Ruleset(r))

	for _, name := range space.Unknown(tests) {
		e.Warnings = append(e.Warnings, model.Notice{Message: "the ruleset has no condition " + name})
	}
	asked := e.choose(space, parsed)
	if asked == fdd.Empty {
		return nil, fmt.Errorf("%q fits no packet that %s can see", strings.Join(terms, " "), r.Name)
	}
	// A question about packets that cannot exist still gets its answer.
	if real := space.And(asked, space.Set(setting.Facts())); real != fdd.Empty {
		asked = real
	}
	// A ruleset that fits either family is taken to be for the likelier family, unless only the other family was asked about.
	if likelier := space.Set(model.Is(model.Family, r.Families...)); r.Guessed && space.Overlaps(asked, likelier) {
		asked, space.Universe = space.And(asked, likelier), space.And(space.Universe, likelier)
	}
	fates = assumeOrdinary(space, fates, model.Sees(tests))

	parts := space.Split(asked, fates)
	if len(parts) > 1 {
		slices.SortStableFunc(parts, func(a, b packets.Part) int {
			return cmp.Compare(compiler.Outcome(a.Label).Verdict.Kind, compiler.Outcome(b.Label).Verdict.Kind)
		})
		parts = byPlace(space, asked, parts)
	}
	for _, part := range parts {
		ordinary := space.And(part.Set, space.Set(ordinaryPackets(model.Sees(tests))))
		packet := space.Example(ordinary)
		run, err := setting.Run(r, packet)
		if err != nil {
			return nil, err
		}
		changes := run.Rewrite.For(&packet.Values, space.Fixed(ordinary)).Changes()
		spelled, _ := space.SpellExample(packet, part.Set, run)
		e.Cases = append(e.Cases, Case{describe.Set(space, part.Set, nil), spelled, run, changes})
	}
	return e, nil
}

// assumptions give the fields that few people think of their ordinary value, unless the question names them.
var assumptions = []struct {
	field model.Field
	value uint64
	when  model.Expr
}{
	{model.Extended, 0, model.Not{Expr: listenerDiscovery}},
	{model.Extended, 1, listenerDiscovery},
	{model.ConnMark, 0, model.Is(model.State, model.New)},
	{model.DNATed, 0, model.Is(model.State, model.New)},
	{model.SNATed, 0, model.Is(model.State, model.New)},
}

// listenerDiscovery holds for the messages of MLD, which are always sent with a hop-by-hop header.
var listenerDiscovery = model.All{
	model.Is(model.Family, model.IPv6), model.Is(model.Proto, model.ProtoICMPv6),
	model.Within(model.ICMP, model.Range{Lo: names.ICMPType(130).Lo, Hi: names.ICMPType(132).Hi}, names.ICMPType(143)),
}

func assumeOrdinary(space *packets.Space, fates fdd.Node, named model.FieldSet) fdd.Node {
	for _, a := range assumptions {
		if !named.Has(a.field) {
			fates = space.Only(space.Set(a.when), space.After(fates, model.NewRewrite(model.Set(a.field, model.Number(a.value))), nil), fates)
		}
	}
	return fates
}

func ordinaryPackets(named model.FieldSet) (ordinary model.All) {
	for _, a := range assumptions {
		if !named.Has(a.field) {
			ordinary = append(ordinary, model.Any{model.Not{Expr: a.when}, model.Is(a.field, a.value)})
		}
	}
	return ordinary
}

// choose returns the packets that fit the terms. It passes over, with a warning, a term
// for a field that these packets lack: one command line then serves for every hook and protocol.
func (e *Explanation) choose(space *packets.Space, terms []packetexpr.Term) fdd.Node {
	sets := make([]fdd.Node, len(terms))
	basis := space.Universe
	for i, term := range terms {
		sets[i] = space.Set(term.Expr)
		if term.IsBasic {
			basis = space.And(basis, sets[i])
		}
	}
	chosen := basis
	for i, term := range terms {
		if basis != fdd.Empty && !space.Overlaps(basis, space.Set(term.Present)) {
			e.Warnings = append(e.Warnings, model.Notice{Message: term.Text + " is ignored: this packet has no such field"})
		} else {
			chosen = space.And(chosen, sets[i])
		}
	}
	return chosen
}

func byPlace(space *packets.Space, asked fdd.Node, parts []packets.Part) []packets.Part {
	var split []packets.Part
	for _, place := range space.Places(asked) {
		for _, part := range parts {
			part.Set = space.And(part.Set, space.At(place))
			if part.Set != fdd.Empty {
				split = append(split, part)
			}
		}
	}
	return split
}
