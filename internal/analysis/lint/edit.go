package lint

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
)

// What an edit can do to a rule. [Lint] makes none of these checks.
const (
	Killed Check = "killed" // a rule that packets matched is now matched by none
	Woken  Check = "woken"  // the opposite
	Idle   Check = "idle"   // a new rule is shadowed or redundant
)

// Beyond these bounds OfEdit would cost far more than the comparison, and [Lint] is the better question.
const (
	maxEdits = 50
	maxLines = 50_000 // of a version, with the files that it includes
	maxRules = 6000   // that the edited rules' packets can meet
	maxNodes = 150_000
)

// An edit is the change from one version to another.
type edit struct {
	ctx      context.Context
	setting  *model.Setting
	old, new *model.Ruleset
	// partners has the old version of each new rule whose line was kept or moved.
	partners map[*model.Rule]*model.Rule
	// fresh has the rules that were added or edited.
	fresh map[*model.Rule]bool
	scope *scope.Scope
	// written has the fields whose value at a rule may differ from their value on arrival.
	written model.FieldSet
}

// OfEdit tells which rules a change kills or wakes, and which of its new rules do nothing. The lines refer to the new
// version. The result is nil, and not just empty, if the change is too large to tell.
func OfEdit(ctx context.Context, choice common.Choice, old, new *model.Ruleset) ([]Problem, error) {
	problems, err := ofEdit(session.WithBudget(ctx, 2*maxNodes), choice, old, new)
	if errors.Is(err, session.ErrBudget) {
		return nil, nil
	}
	return problems, err
}

func ofEdit(ctx context.Context, choice common.Choice, old, new *model.Ruleset) (_ []Problem, err error) {
	defer session.CatchCancellation(&err)
	lines := 0
	for _, file := range new.Texts {
		lines += len(file.Lines)
	}
	if lines > maxLines || old.Kind != new.Kind || len(old.Tables) == 0 || len(new.Tables) == 0 {
		return nil, nil
	}
	ground, err := common.Find(choice, withoutDefault(old), withoutDefault(new))
	if err != nil {
		return nil, err
	}
	versions, _ := unseen.Add(unseen.Host, ground.Rulesets...)
	e := &edit{
		ctx: ctx, old: versions[0], new: versions[1],
		partners: map[*model.Rule]*model.Rule{}, fresh: map[*model.Rule]bool{},
	}
	e.setting = model.NewSetting(ground.Families, e.new, e.old)
	e.setting.IncludeGuards(allGuards(e.new))
	if changed, isSmall := e.align(); !isSmall {
		return nil, nil
	} else if !changed {
		return []Problem{}, nil
	}
	space := packets.New(e.setting)
	session.StopWith(ctx, space.Space)
	compilerOf := func() *compile.Compiler {
		c := compile.New(space)
		c.Restrict(e.scope)
		return c
	}
	compiler := compilerOf()
	within := space.And(space.Universe, space.Set(e.scope.Packets()))
	thinning := compiler.Thin(e.new)
	before, after := newTracer(space, compiler, e.old, within, maxNodes), newTracer(space, compiler, e.new, within, maxNodes)
	if after == nil {
		return nil, nil
	}
	s := newSearch(after, thinning, compilerOf)
	e.written = s.written

	formers, namesakes := map[model.Source]*line{}, map[spelling][]*line{}
	for _, l := range linesOf(e.setting, e.old) {
		formers[l.source], namesakes[before.spell(l)] = l, append(namesakes[before.spell(l)], l)
	}
	var fresh []*line
	var killed, woken []change
	for _, l := range s.lines {
		// The old line may have had more rules or fewer, if only one family calls its chain.
		var former *line
		freshRules := 0
		for _, rule := range l.rules {
			if partner := e.partners[rule]; partner != nil {
				former = formers[partner.Source]
			} else if e.fresh[rule] {
				freshRules++
			}
		}
		// A chain that is now called from elsewhere has not been aligned.
		if same := namesakes[after.spell(l)]; former == nil && len(same) == 1 {
			former = same[0]
		}
		if freshRules == len(l.rules) {
			fresh = append(fresh, l)
		} else if former == nil || freshRules > 0 {
			continue
		} else if was, is := before.matches(former), s.matches(l); was && !is {
			killed = append(killed, change{l, l})
		} else if is && !was {
			woken = append(woken, change{l, former})
		}
	}
	problems, err := e.confirm(s.tracer, within, killed, Killed, "no packet comes to this rule any more")
	if err != nil {
		return nil, err
	}
	more, err := e.confirm(before, within, woken, Woken, "no packet came to this rule, and now some do")
	if err != nil {
		return nil, err
	}
	idle, err := s.run(fresh, true, true)
	for i := range idle {
		idle[i].Check = Idle
	}
	slices.SortStableFunc(idle, func(a, b Problem) int { return compareLines(a.Line, b.Line) })
	return append([]Problem{}, slices.Concat(idle, problems, more)...), err
}

type spelling struct{ table, chain, text string }

func (t *tracer) spell(l *line) spelling {
	chain := t.reach.Places[l.rules[0]]
	return spelling{chain.Table, chain.Name, l.source.Text}
}

// align pairs the rules. It reports whether any rule has changed, and whether the change is within the bounds.
func (e *edit) align() (changed, isSmall bool) {
	alignments, edited := map[uint64]*align.Alignment{}, map[model.Source]bool{}
	for _, family := range e.setting.Families {
		a := align.Paths(e.setting.Path(e.old, family), e.setting.Path(e.new, family))
		alignments[family] = a
		if e.setting.HasMeters() {
			a.PairMeters(e.setting)
		}
		paired := map[*model.Chain]bool{}
		for _, pair := range a.Pairs {
			paired[pair.New] = true
		}
		for _, pair := range a.Pairs {
			for _, item := range pair.Items {
				if old, new := item.Lines(); item.Edit != align.Kept && item.New != nil {
					edited[new] = true
				} else if item.Edit != align.Kept {
					edited[old] = true
				}
				changed = changed || item.Edit != align.Kept || item.Changed() && (item.Callee == nil || !item.Callee.Changed)
				if len(edited) > maxEdits {
					return true, false
				} else if item.Old != nil && item.New != nil &&
					(item.Edit != align.Edited || item.Old.Source.Text == item.New.Source.Text) {
					e.partners[item.New] = item.Old
				} else if item.New != nil {
					e.addFresh(item.New, paired)
				}
			}
		}
		if !a.MetersAgree(e.setting) {
			return true, false
		}
	}
	if !changed {
		return false, true
	}
	e.scope = scope.OfEdits(e.setting.Families, alignments, model.Always, func(_, _ []*model.Rule) bool { return false })
	met := 0
	for _, a := range alignments {
		for _, pair := range a.Pairs {
			met += len(e.scope.At(pair.New).Rules(pair.New))
		}
	}
	return true, met <= maxRules
}

// addFresh notes a new rule, and the rules of the new chains that only new rules lead to.
func (e *edit) addFresh(rule *model.Rule, paired map[*model.Chain]bool) {
	e.fresh[rule] = true
	if rule.Target != nil && !paired[rule.Target] && e.isNew(rule.Target) {
		paired[rule.Target] = true
		for _, inner := range rule.Target.Rules {
			e.addFresh(inner, paired)
		}
	}
}

func (e *edit) isNew(c *model.Chain) bool {
	return !slices.ContainsFunc(e.old.Tables, func(t *model.Table) bool {
		return slices.ContainsFunc(t.Chains, func(other *model.Chain) bool { return other.Name == c.Name && other.Table == c.Table })
	})
}

// A change is a line of the new version (shown), and the same line in the version in which it seems to have no packets (dead).
type change struct {
	shown, dead *line
}

// confirm returns the problems of the changes whose dead lines are not matched outside the scope either. Outside the
// scope, both versions are alike.
func (e *edit) confirm(t *tracer, within fdd.Node, changes []change, check Check, message string) (problems []Problem, err error) {
	var doubtful []change
	var boxes []model.Expr
	beyond := t.Minus(t.Universe, within)
	for _, c := range changes {
		if alive, err := t.isMatchedIn(beyond, c.dead); err != nil {
			return nil, err
		} else if !alive {
			doubtful = append(doubtful, c)
			for _, rule := range c.dead.rules {
				boxes = append(boxes, e.onArrival(t, rule))
			}
		}
	}
	if doubtful == nil {
		return nil, nil
	}
	space := packets.New(e.setting)
	session.StopWith(e.ctx, space.Space)
	compiler := compile.New(space)
	reach := scope.Of(e.setting, t.ruleset, boxes...)
	compiler.Restrict(reach)
	whole := newTracer(space, compiler, t.ruleset, space.And(space.Universe, space.Set(reach.Packets())), math.MaxInt)
	for _, c := range doubtful {
		if whole.matches(c.dead) {
			continue
		}
		p := Problem{}
		if check == Killed {
			p, err = t.shadowed(c.dead)
			if err != nil {
				return nil, err
			}
		}
		p.Check, p.Line, p.Message = check, c.shown.source, message
		if check == Killed && len(p.Related) == 0 {
			p.Message = "no packet comes to it any more"
		}
		problems = append(problems, p)
	}
	return problems, nil
}

// onArrival returns a test that holds for all the packets that can match a rule, as they arrive.
func (e *edit) onArrival(t *tracer, rule *model.Rule) (tests model.All) {
	for ; ; rule = t.reach.Callers[t.reach.Places[rule]][0] {
		for _, step := range rule.Steps {
			if test, ok := step.(model.Test); !ok || test.HasEffect() {
				break
			} else if in, isPlain := test.Expr.(model.In); isPlain && !e.written.Has(in.Field) {
				tests = append(tests, in)
			} else if set, isSet := test.Expr.(*model.Member); isSet && model.Sees(set)&e.written == 0 {
				tests = append(tests, set.Expr)
			}
		}
		if len(t.reach.Callers[t.reach.Places[rule]]) != 1 {
			return tests
		}
	}
}

// isMatchedIn samples a few packets of a set, and reports whether any of them matches a line.
func (t *tracer) isMatchedIn(set fdd.Node, l *line) (bool, error) {
	const tries = 3
	for _, wanted := range l.rules {
		likely := t.compiler.Fitting(wanted)
		for rule := wanted; len(t.reach.Callers[t.reach.Places[rule]]) > 0; {
			rule = t.reach.Callers[t.reach.Places[rule]][0]
			likely = t.And(likely, t.compiler.Fitting(rule))
		}
		likely = t.And(likely, set)
		if fresh := t.And(likely, t.Set(model.Is(model.State, model.New))); fresh != fdd.Empty {
			likely = fresh
		}
		for i := 0; i < tries && likely != fdd.Empty && (wanted.Target == nil || !wanted.Target.Anonymous); i++ {
			run, err := t.Setting.Run(t.ruleset, t.Sample(likely, t.random.IntN))
			if err != nil {
				return false, err
			}
			for _, pass := range run.Passes {
				if slices.ContainsFunc(pass.Trace, func(v model.Visit) bool { return v.Rule == wanted }) {
					return true, nil
				}
			}
		}
	}
	return false, nil
}
