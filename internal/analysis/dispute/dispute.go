// Package dispute shapes any number of independent designs together, and finds the packets on which they disagree.
// Given a decision for those, it tells which designs are wrong where.
package dispute

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/shaping"
)

// Options narrow a comparison. The zero Options compare everything.
type Options struct {
	common.Choice
	Where string
	// Ignore may hold refusal and rewritten. Effects are never compared.
	Ignore []diff.Kind
	// Answers, unless it is nil, holds the decisions to judge the designs by.
	Answers *Answers
	// Picture asks for [Result.Picture].
	Picture bool
}

// A Result tells how some teams' designs differ.
type Result struct {
	Teams []string
	// Disputes holds those without an answer: first those on whether packets get through, and of these the broadest.
	Disputes []Dispute
	Pairs    []Pair
	// Errors holds where a design goes against an answer, by team.
	Errors []Error
	// Judged says that there were answers, and Answered counts those with a decision.
	Judged   bool
	Answered int
	// Picture, unless it is nil, has the errors and then the disputes.
	Picture *drawing.Picture

	LeftOut  []string
	Warnings []model.Notice
	// Unchecked has what may differ among the designs, and was not compared.
	Unchecked   []model.Notice
	Assumptions []string
}

// A Dispute is a region in which each team has one fate, and not all the same. Disputes share no packet.
type Dispute struct {
	Region
	// Minority has the teams whose fate fewer share than some other.
	Minority []int

	camps []int
}

// An Error is a region in which one team's design goes against an answer.
type Error struct {
	Region
	Team   int
	Answer Answer
}

// A Pair tells how far two teams agree.
type Pair struct {
	A, B int
	// Disputes counts those in which they differ.
	Disputes int
	// Agreement is the share of the packets that they treat alike, with each value of each field as likely as any other.
	Agreement float64
}

type comparison struct {
	Options
	rulesets []*model.Ruleset
	space    *packets.Space
	compiler *compile.Compiler
	shaped   *shaping.Shaped
	chosen   fdd.Node
	answered []fdd.Node // the packets of each answer that gives them
	diagrams []fdd.Node // of each ruleset, with its effects
	decided  []fdd.Rule // by the answers
	result   *Result
	// scratch is the space in which a region is described.
	scratch *packets.Space
}

// Compare finds the disputes among two rulesets or more.
func Compare(rulesets []*model.Ruleset, options Options) (*Result, error) {
	c, err := compare(rulesets, options)
	if err != nil {
		return nil, err
	}
	return c.result, nil
}

// Settle returns the diagram that follows the answers, and elsewhere the designs. It fails if a dispute has no answer.
func Settle(rulesets []*model.Ruleset, options Options) (*session.Session, fdd.Node, error) {
	c, err := compare(rulesets, options)
	if err != nil {
		return nil, 0, err
	} else if open := c.result.Disputes; len(open) > 0 {
		return nil, 0, fmt.Errorf("not every dispute has an answer, such as that on %s; fddiff compare --resolve lists them all", open[0].Summary)
	}
	s := &session.Session{Space: c.space, Compiler: c.compiler, Rulesets: c.rulesets, Warnings: slices.Concat(c.result.Warnings, c.result.Unchecked)}
	return s, c.space.FirstMatch(c.diagrams[0], c.decided...), nil
}

func compare(rulesets []*model.Ruleset, options Options) (*comparison, error) {
	for _, kind := range options.Ignore {
		if !slices.Contains([]diff.Kind{diff.Refusal, diff.Rewritten, diff.Effect}, kind) {
			return nil, fmt.Errorf("of the kinds of difference, compare can ignore refusal and rewritten, but not %q", kind)
		}
	}
	ground, err := common.Find(options.Choice, rulesets...)
	if err != nil {
		return nil, err
	}
	c := &comparison{Options: options, rulesets: ground.Rulesets, result: &Result{LeftOut: ground.LeftOut, Unchecked: ground.Unchecked, Judged: options.Answers != nil}}
	for _, r := range c.rulesets {
		c.result.Teams, c.result.Warnings = append(c.result.Teams, r.Name), append(c.result.Warnings, r.Warnings...)
	}
	c.result.Warnings = append(c.result.Warnings, ground.Warnings...)
	setting := model.NewSetting(ground.Families, c.rulesets...)
	if align.PairAllMeters(setting, c.rulesets) {
		c.result.Assumptions = []string{"rate limits and other matches with their own state that are alike are assumed to give a packet the same answer in each design"}
	}
	if err := c.shape(setting); err != nil {
		return nil, err
	}
	groups := c.groups(c.space.And(c.chosen, c.shaped.Discrepancies()), c.disagree)
	disputes, err := c.disputes(groups)
	if err != nil {
		return nil, err
	}
	if c.measure(groups, disputes); options.Answers != nil {
		if disputes, err = c.resolve(disputes); err != nil {
			return nil, err
		}
	}
	if c.result.Disputes = disputes; options.Picture {
		var sets []fdd.Node
		for _, e := range c.result.Errors {
			sets = append(sets, e.set)
		}
		for _, d := range disputes {
			sets = append(sets, d.set)
		}
		c.result.Picture = drawing.OfSets(c.space, sets)
	}
	return c, nil
}

func (c *comparison) shape(setting *model.Setting) error {
	where, err := packetexpr.Parse(c.Where)
	if err != nil {
		return err
	}
	expressions := []model.Expr{where}
	for _, a := range c.Answers.all() {
		if expressions = append(expressions, a.packets); a.packets == nil {
			expressions[len(expressions)-1] = model.Never
		}
	}
	for _, e := range expressions {
		setting.IncludeGuards(e)
	}
	c.space = packets.New(setting, expressions...)
	c.compiler = compile.New(c.space)
	diagrams := make([]fdd.Node, len(c.rulesets))
	for i, r := range c.rulesets {
		c.diagrams = append(c.diagrams, c.compiler.Ruleset(r))
		diagrams[i] = c.compiler.WithoutEffects(c.diagrams[i])
	}
	if unknown := c.space.Unknown(where); len(unknown) > 0 {
		return fmt.Errorf("%q fits %w: no ruleset has this condition or field", unknown[0], common.ErrNoPacket)
	} else if c.chosen = c.space.And(c.space.Universe, c.space.Set(where)); c.chosen == fdd.Empty {
		return fmt.Errorf("%q fits %w that all the rulesets speak for", c.Where, common.ErrNoPacket)
	}
	for _, e := range expressions[1:] {
		c.answered = append(c.answered, c.space.Set(e))
	}
	for i := range diagrams {
		diagrams[i] = c.space.Only(c.chosen, diagrams[i], fdd.Leaf(0))
	}
	c.shaped = shaping.Shape(c.space.Space, diagrams...)
	return nil
}

// A group holds packets at one place for which each team has one fate.
type group struct {
	set   fdd.Node
	fates []compile.Outcome
	// camps has, for each team, the first team with the same fate.
	camps []int
}

func (c *comparison) disagree(g group) bool { return slices.Max(g.camps) > 0 }

// fate returns an outcome without what is ignored.
func (c *comparison) fate(label fdd.Label) compile.Outcome {
	o := c.compiler.Outcome(label)
	if o.Verdict.Refuses() && slices.Contains(c.Ignore, diff.Refusal) {
		return compile.Outcome{Verdict: model.Verdict{Kind: model.Drop}}
	} else if !o.Verdict.Refuses() && slices.Contains(c.Ignore, diff.Rewritten) {
		return compile.Outcome{}
	}
	return o
}

// groups divides a set, and returns the groups that are wanted.
func (c *comparison) groups(set fdd.Node, wanted func(group) bool) (all []group) {
	for _, part := range c.space.Split(set, c.shaped.Root()) {
		whole := group{set: part.Set}
		for team, label := range c.shaped.Labels(part.Label) {
			whole.fates, whole.camps = append(whole.fates, c.fate(label)), append(whole.camps, team)
		}
		groups := []group{whole}
		for team := range c.rulesets {
			for earlier := range team {
				groups = c.join(groups, earlier, team)
			}
		}
		for _, g := range groups {
			if !wanted(g) {
				continue
			}
			for _, place := range c.space.Places(g.set) {
				all = append(all, group{c.space.And(g.set, c.space.At(place)), g.fates, g.camps})
			}
		}
	}
	return all
}

// join puts a team into the camp of an earlier one where their fates agree. Two rewrites that differ can still agree on some packets.
func (c *comparison) join(groups []group, earlier, team int) (finer []group) {
	for _, g := range groups {
		if a, b := g.fates[earlier], g.fates[team]; g.camps[team] == team && a.Verdict == b.Verdict {
			agreed := group{g.set, g.fates, slices.Clone(g.camps)}
			if agreed.camps[team] = g.camps[earlier]; a.Rewrite.Word() != b.Rewrite.Word() {
				agreed.set = c.space.And(g.set, c.space.Set(a.Rewrite.Agrees(b.Rewrite)))
			}
			finer, g.set = append(finer, agreed), c.space.Minus(g.set, agreed.set)
		}
		finer = append(finer, g)
	}
	return slices.DeleteFunc(finer, func(g group) bool { return g.set == fdd.Empty })
}

// isGrave reports whether some teams let the packets through and others do not.
func (g group) isGrave() bool {
	return slices.ContainsFunc(g.fates, func(o compile.Outcome) bool { return o.Verdict.Refuses() != g.fates[0].Verdict.Refuses() })
}

func (c *comparison) disputes(groups []group) ([]Dispute, error) {
	teams := make([]int, len(c.rulesets))
	for i := range teams {
		teams[i] = i
	}
	var grave, lesser []Dispute
	err := c.divide(groups, teams, func(g group, region Region) {
		d, sizes := Dispute{Region: region, camps: g.camps}, make([]int, len(teams))
		for _, camp := range g.camps {
			sizes[camp]++
		}
		for team, camp := range g.camps {
			if sizes[camp] < slices.Max(sizes) {
				d.Minority = append(d.Minority, team)
			}
		}
		if g.isGrave() {
			grave = append(grave, d)
		} else {
			lesser = append(lesser, d)
		}
	})
	for _, disputes := range [][]Dispute{grave, lesser} {
		slices.SortFunc(disputes, func(a, b Dispute) int { return a.compare(b.Region) })
	}
	return append(grave, lesser...), err
}

func (c *comparison) measure(groups []group, disputes []Dispute) {
	all := c.space.Count(c.chosen)
	for a := range c.rulesets {
		for b := a + 1; b < len(c.rulesets); b++ {
			var apart []fdd.Node
			for _, g := range groups {
				if g.camps[a] != g.camps[b] {
					apart = append(apart, g.set)
				}
			}
			pair := Pair{A: a, B: b}
			pair.Agreement, _ = new(big.Rat).SetFrac(c.space.Count(c.space.Minus(c.chosen, c.space.Or(apart...))), all).Float64()
			for _, d := range disputes {
				if d.camps[a] != d.camps[b] {
					pair.Disputes++
				}
			}
			c.result.Pairs = append(c.result.Pairs, pair)
		}
	}
}
