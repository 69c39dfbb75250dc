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
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A judge holds what a ruleset does with the packets of some expressions.
type judge struct {
	*packets.Space
	ctx      context.Context
	subject  Subject
	compiler *compile.Compiler
	// ruleset is that of the subject, ready to be run.
	ruleset                  *model.Ruleset
	fates, refused, accepted fdd.Node
	// possible holds the packets that the host can see, with the answers that follow from the policy.
	possible fdd.Node
	// assumed holds all packets with those answers.
	assumed fdd.Node
}

func newJudge(ctx context.Context, subject Subject, expressions ...model.Expr) (*judge, error) {
	r, families, err := common.Subject(common.Choice{}, subject.Ruleset)
	if err != nil {
		return nil, err
	}
	assumed, err := packetexpr.Parse(subject.Assume)
	if err != nil {
		return nil, err
	}
	setting := model.NewSetting(families, r)
	for _, e := range expressions {
		setting.IncludeGuards(e)
	}
	j := &judge{Space: packets.New(setting, expressions...), ctx: ctx, subject: subject, ruleset: r}
	session.StopWith(ctx, j.Space.Space)
	j.compiler = compile.New(j.Space)
	j.compiler.Restrict(scope.Of(setting, r, expressions...))
	j.compiler.Watch(compile.NoChannel)
	j.fates = j.compiler.Ruleset(r)
	where := func(want func(model.Verdict) bool) fdd.Node {
		return j.Where(j.fates, func(l fdd.Label) bool { return want(j.compiler.Outcome(l).Verdict) })
	}
	j.refused, j.accepted = where(model.Verdict.Refuses), where(session.Accepts)
	j.assumed = j.And(j.Set(assumed), j.routingAnswers())
	j.possible = j.And(j.compiler.Possible(r, subject.Host.Addresses), j.assumed)
	return j, nil
}

// meant returns the packets of an expression as if it were alone, even if another has brought fragments into the universe.
func (j *judge) meant(e model.Expr) fdd.Node {
	meant, alone := j.And(j.Universe, j.Set(e)), packets.New(j.Setting, e)
	if !alone.Overlaps(alone.Universe, alone.Set(model.Is(model.Fragment, 1))) {
		return j.And(meant, j.Set(model.Unfragmented))
	}
	return meant
}

// settledQuestions returns those to which a first packet is taken to give the usual answer.
func (j *judge) settledQuestions() []model.Question {
	return slices.DeleteFunc(j.Questions(j.fates), func(q model.Question) bool { return j.subject.NamesMayFit && q.Placeholder != nil })
}

// usually returns the packets that give the usual answer to each of some yes/no questions, unless a set rules that answer out.
func (j *judge) usually(set fdd.Node, questions []model.Question) fdd.Node {
	var answers []fdd.Node
	for _, q := range questions {
		if usual := j.Answering(q, []model.Range{{Lo: q.Usual(), Hi: q.Usual()}}); !q.IsQuantity() && j.Overlaps(set, usual) {
			answers = append(answers, usual)
		}
	}
	return j.And(answers...)
}

// describe tells of the packets that go against an invariant, with one of the worst as the example.
func (j *judge) describe(result *Result, against, worst fdd.Node) (err error) {
	packet := j.Example(worst)
	result.Run, err = j.Setting.Run(j.ruleset, packet)
	if err != nil {
		return err
	}
	result.Description = describe.Set(j.Space, against, nil)
	result.Packet, result.Summary = j.SpellExample(packet, against, result.Run)
	result.Changes = result.Run.Rewrite.For(&packet.Values, model.Headers).Changes()
	return nil
}
