package lint

import (
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
)

// defeatedMessage is for an idle rule that wants moving, since its author meant it to refuse packets that now get through.
const defeatedMessage = "this block is defeated: an earlier rule accepts packets that it would refuse, so move it up rather than delete it"

func isBlock(rule *model.Rule) bool { return rule.Action == model.Decide && rule.Verdict.Refuses() }

// opensConnections reports whether a rule accepts some of the packets as new ones. To accept replies defeats no block.
func (t *tracer) opensConnections(rule *model.Rule, set fdd.Node) bool {
	if rule.Action != model.Decide || rule.Verdict.Kind != model.Accept {
		return false
	} else if t.ruleset.Speaks(model.State) {
		set = t.And(set, t.Set(model.Is(model.State, model.New)))
	}
	return t.And(set, t.reach.Matched(rule)) != fdd.Empty
}

// namesSource reports whether one of the rules tests where a packet comes from.
func namesSource(rules ...*model.Rule) bool {
	var seen model.FieldSet
	for _, rule := range rules {
		seen |= rule.Tested()
	}
	return seen.Has(model.Families[model.IPv4].Src) || seen.Has(model.Families[model.IPv6].Src)
}

// defeaters returns the lines that accept new connections from a source which a redundant rule bans.
// A rule that names a source too is taken for an exception to the ban, and so is the loopback.
func (s *search) defeaters(ban *model.Rule) (lines []model.Source, err error) {
	if !isBlock(ban) || !namesSource(ban) || !s.ruleset.Speaks(model.State) {
		return nil, nil
	}
	banned := s.And(s.Universe, s.Set(model.And(model.Is(model.State, model.New), model.Not{Expr: model.OverLoopback})))
	for rule := ban; rule != nil; rule = s.firstCaller(rule) {
		banned = s.And(banned, s.compiler.Fitting(rule))
	}
	// What the host may have besides is no line to move the ban above.
	without := func(rule *model.Rule) fdd.Node {
		return s.AnsweredNo(s.Minus(banned, s.reach.Matched(rule)), func(q model.Question) bool { return unseen.Owns(q.Condition) })
	}
	banned = without(ban)
	for tries := 0; banned != fdd.Empty && tries < 2*maxBlamed; tries++ {
		run, err := s.Setting.Run(s.ruleset, s.Sample(banned, s.random.IntN))
		if err != nil {
			return nil, err
		}
		for _, pass := range run.Passes {
			if run.Verdict.Kind != model.Accept || len(pass.Stack) == 0 || pass.Entry != s.entryOf(ban) {
				continue
			}
			banned = without(pass.Stack[len(pass.Stack)-1])
			if !namesSource(pass.Stack...) && !slices.Contains(lines, pass.Line()) {
				lines = append(lines, pass.Line())
			}
		}
	}
	return lines, nil
}

func (t *tracer) firstCaller(rule *model.Rule) *model.Rule {
	if callers := t.reach.Callers[t.reach.Places[rule]]; rule.Action != model.Traverse && len(callers) > 0 {
		return callers[0]
	}
	return nil
}

// entryOf returns the rule by which packets enter the base chain that leads to a rule.
func (t *tracer) entryOf(rule *model.Rule) *model.Rule {
	for caller := t.firstCaller(rule); caller != nil; caller = t.firstCaller(caller) {
		rule = caller
	}
	return rule
}
