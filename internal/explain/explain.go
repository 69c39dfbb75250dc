// Package explain tells what a ruleset does with a packet, and by which rules.
package explain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/align"
	"github.com/fddiff/fddiff/internal/compile"
	"github.com/fddiff/fddiff/internal/cover"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
	"github.com/fddiff/fddiff/internal/vocab"
)

// An Explanation has one case if all the packets asked about share a fate, and otherwise several.
type Explanation struct {
	Cases    []Case
	Warnings []string
}

// A Case holds packets with one fate.
type Case struct {
	cover.Description
	// Packet is the one that was traced, with ordinary values for what the question left open.
	Packet string
	*model.Run
}

// Explain answers for the packets that fit all the terms. table is the one table to look at, or "".
func Explain(r *model.Ruleset, terms []string, table string) (*Explanation, error) {
	if err := model.CheckTable(table); err != nil {
		return nil, err
	}
	parsed, err := vocab.ParseTerms(strings.Join(terms, " "))
	if err != nil {
		return nil, err
	}
	var tests []model.Expr
	for _, term := range parsed {
		tests = append(tests, term.Expr)
	}
	families := r.Families
	if r.Guessed {
		families = []uint64{model.IPv4, model.IPv6}
	}
	e := &Explanation{Warnings: slices.Clone(r.Warnings)}
	space, numbers := packets.New(families, []*model.Ruleset{r}, tests...), model.NumberMeters(r)
	compiler := compile.New(space, numbers, r)
	fates := space.Map(compiler.Ruleset(r, families), compiler.WithoutEffects)

	for _, name := range space.Unknown(model.All(tests)) {
		e.Warnings = append(e.Warnings, "the ruleset has no condition "+name)
	}
	asked := e.choose(space, parsed)
	if asked == fdd.Empty {
		return nil, fmt.Errorf("%q fits no packet that %s can see", strings.Join(terms, " "), r.Name)
	}
	// A ruleset that fits either family is taken for the likelier one, unless the other was asked about.
	if likelier := space.Set(model.Is(model.Family, r.Families...), nil); r.Guessed && space.Overlaps(asked, likelier) {
		asked, space.Universe = space.And(asked, likelier), space.And(space.Universe, likelier)
	}
	if table == "" {
		e.warnOfOtherTables(r)
	}

	parts := space.Split(asked, fates)
	if len(parts) > 1 {
		slices.SortStableFunc(parts, func(a, b packets.Part) int {
			return cmp.Compare(compiler.Outcome(a.Label).Verdict.Kind, compiler.Outcome(b.Label).Verdict.Kind)
		})
		parts = byHook(space, parts)
	}
	for _, part := range parts {
		packet := space.Example(part.Set)
		run, err := r.Run(packet, numbers)
		if err != nil {
			return nil, err
		}
		description := cover.Describe(space, part.Set, nil)
		e.Cases = append(e.Cases, Case{description, vocab.Packet(packet, space.Shows, model.Distinct(run.Asked)), run})
	}
	return e, nil
}

// choose returns the packets that fit the terms. It passes over, with a warning, a term
// for a field that these packets lack: one command line then serves for every hook and protocol.
func (e *Explanation) choose(space *packets.Space, terms []vocab.Term) fdd.Node {
	sets := make([]fdd.Node, len(terms))
	basis := space.Universe
	for i, term := range terms {
		if sets[i] = space.Set(term.Expr, nil); space.Set(term.Present, nil) == fdd.Full {
			basis = space.And(basis, sets[i])
		}
	}
	chosen := basis
	for i, term := range terms {
		if basis != fdd.Empty && !space.Overlaps(basis, space.Set(term.Present, nil)) {
			e.Warnings = append(e.Warnings, term.Text+" is ignored: this packet has no such field")
		} else {
			chosen = space.And(chosen, sets[i])
		}
	}
	return chosen
}

func (e *Explanation) warnOfOtherTables(r *model.Ruleset) {
	var names []string
	for _, t := range r.Tables {
		if t.Name == model.FilterTable || slices.Contains(names, t.Name) {
			continue
		}
		if _, acts := align.Tables(nil, t).FirstEdit(); acts {
			names = append(names, t.Name)
		}
	}
	if len(names) > 0 {
		e.Warnings = append(e.Warnings, fmt.Sprintf("%s: only the filter table is traced, not %s; give the packet as the filter table sees it",
			r.Name, strings.Join(names, ", ")))
	}
}

func byHook(space *packets.Space, parts []packets.Part) []packets.Part {
	var split []packets.Part
	for hook := range uint64(len(model.HookNames)) {
		for _, part := range parts {
			if part.Set = space.And(part.Set, space.Set(model.Is(model.Hook, hook), nil)); part.Set != fdd.Empty {
				split = append(split, part)
			}
		}
	}
	return split
}
