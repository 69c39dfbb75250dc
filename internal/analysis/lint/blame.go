package lint

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// maxBlamed bounds the lines that are named for one idle rule.
const maxBlamed = 5

func (p *Problem) relate(at model.Source) {
	if at.Line != 0 && at != p.Line && !slices.Contains(p.Related, at) {
		p.Related = append(p.Related, at)
		slices.SortFunc(p.Related, compareLines)
	}
}

// shadowed returns the problem of a line that no packet matches, with the rules that take its packets away.
func (t *tracer) shadowed(l *line) (Problem, error) {
	p := Problem{Check: Shadowed, Line: l.source, Message: "earlier rules take all its packets"}
	for _, rule := range slices.Backward(l.rules) {
		for _, part := range parts(rule) {
			budget := 20
			if err := t.blame(&p, part, &budget); err != nil {
				return p, err
			}
		}
	}
	if len(p.Related) > 0 {
		return p, nil
	}
	p.Message = "no packet that comes here can match it"
	if chain := t.reach.Places[l.rules[0]]; chain.Base == nil {
		callers := t.reach.Callers[chain]
		for _, caller := range callers[:min(len(callers), maxBlamed)] {
			p.relate(caller.Source)
		}
	}
	return p, nil
}

// parts returns the sequences of rules to blame for a rule. If the rule was expanded into an anonymous chain, as a map is,
// its tests are in that chain, so each sequence is a rule of the chain followed by the rule itself.
func parts(rule *model.Rule) (all [][]*model.Rule) {
	if rule.Target == nil || !rule.Target.Anonymous || len(rule.Target.Rules) == 0 {
		return [][]*model.Rule{{rule}}
	}
	for _, part := range rule.Target.Rules[:min(len(rule.Target.Rules), 2*maxBlamed)] {
		all = append(all, []*model.Rule{part, rule})
	}
	return all
}

// blame looks for the packets that would match all the rules, each of which is called by the next rule. If such packets
// enter the last rule's chain, something in that chain takes them away. Otherwise the search goes on at the chain's
// callers.
func (t *tracer) blame(p *Problem, rules []*model.Rule, budget *int) error {
	last := rules[len(rules)-1]
	chain := t.reach.Places[last]
	lost := t.reach.Meeting(chain, rules)
	if last.Action == model.Traverse {
		lost = t.And(t.Universe, t.compiler.Fitting(last))
		for _, rule := range rules {
			lost = t.And(lost, t.compiler.Fitting(rule))
		}
	}
	for _, caller := range t.reach.Callers[chain] {
		*budget--
		if lost != fdd.Empty || *budget < 0 {
			break
		} else if err := t.blame(p, append(slices.Clip(rules), caller), budget); err != nil {
			return err
		}
	}
	whole := lost
	for tries := 0; lost != fdd.Empty && len(p.Related) < maxBlamed && tries < 2*maxBlamed; tries++ {
		run, err := t.Setting.Run(t.ruleset, t.Sample(lost, t.random.IntN))
		if err != nil {
			return err
		}
		taker, at := t.taker(run, chain, last)
		p.relate(at)
		if taker == nil {
			break
		} else if isBlock(rules[0]) && t.opensConnections(taker, lost) {
			p.Message = defeatedMessage
		}
		if t.reach.Places[taker] == chain && len(rules) == 1 && len(p.Related) == tries+1 &&
			t.Minus(whole, t.compiler.Matching(taker)) == fdd.Empty {
			p.Related = []model.Source{at} // this rule takes all the packets, so the other rules do not matter
			break
		}
		lost = t.Minus(lost, t.reach.Matched(taker))
	}
	return nil
}

// taker returns the rule that kept a packet from a rule of a chain, and its line. For a policy there is only the line.
func (t *tracer) taker(run *model.Run, chain *model.Chain, wanted *model.Rule) (*model.Rule, model.Source) {
	if wanted.Action == model.Traverse {
		// The packet was refused before it came to this base chain.
		entered := slices.ContainsFunc(run.Passes, func(p *model.Pass) bool { return p.Entry == wanted })
		if pass := run.Decider(); !run.Verdict.Refuses() || entered {
			return nil, model.Source{}
		} else if len(pass.Stack) > 0 {
			return pass.Stack[len(pass.Stack)-1], pass.Line()
		}
		return nil, run.Line()
	}
	before := chain.Rules[:slices.Index(chain.Rules, wanted)]
	for _, pass := range run.Passes {
		var changer *model.Rule
		for _, visit := range pass.Trace {
			if t.reach.Places[visit.Rule] != chain || !slices.Contains(before, visit.Rule) {
				continue
			} else if slices.Contains(pass.Stack, visit.Rule) {
				return pass.Stack[len(pass.Stack)-1], pass.Line()
			} else if visit.Action == model.Return || visit.Action == model.Goto {
				return visit.Rule, visit.Source
			} else if t.compiler.Affects(visit.Rule, wanted) || visit.Target != nil && visit.Target.Inline {
				changer = visit.Rule
			}
		}
		if changer != nil {
			return changer, changer.Source
		}
	}
	return nil, model.Source{}
}

// successors names the lines that now decide the packets of a removed rule. If the removed rule only rewrote its packets,
// successors names the lines that write the same fields.
func (s *search) successors(p *Problem, removed *model.Rule, matched fdd.Node) error {
	for tries := 0; matched != fdd.Empty && len(p.Related) < maxBlamed && tries < 2*maxBlamed; tries++ {
		run, err := s.Setting.RunWithout(s.ruleset, s.Sample(matched, s.random.IntN), s.thinning.Gone)
		if err != nil {
			return err
		}
		if written := removed.Written(); written != 0 {
			for _, pass := range run.Passes {
				for _, visit := range pass.Trace {
					if visit.Written()&written != 0 && len(p.Related) < maxBlamed {
						p.relate(visit.Source)
					}
				}
			}
			continue
		}
		p.relate(run.Line())
		if run.Decider() != nil && len(run.Decider().Stack) > 0 {
			taken := fdd.Full
			for _, rule := range run.Decider().Stack {
				taken = s.And(taken, s.compiler.Fitting(rule))
			}
			matched = s.Minus(matched, taken)
		}
	}
	return nil
}
