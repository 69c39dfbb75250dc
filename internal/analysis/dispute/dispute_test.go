package dispute_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format/design"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/internal/output/report"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 100) }

// The teams design for two ports of this many values, so that every packet can be tried.
const size = 5

type point struct{ sport, dport int }

func everyPoint(yield func(point) bool) {
	for i := range size * size {
		if !yield(point{i / size, i % size}) {
			return
		}
	}
}

func (p point) fits(t *rapid.T, expression string) bool {
	e, err := packetexpr.Parse(expression)
	if err != nil {
		t.Fatal(err)
	}
	var packet model.Packet
	packet.Values[model.Hook], packet.Values[model.Proto] = model.Number(model.Forward), model.Number(6)
	packet.Values[model.SrcPort], packet.Values[model.DstPort] = model.Number(uint64(p.sport)), model.Number(uint64(p.dport))
	return ruletest.Fits(e, packet)
}

type rule struct {
	from, to point
	decision string
}

type team []rule

var kinds = map[string]model.VerdictKind{"accept": model.Accept, "drop": model.Drop, "reject": model.Reject}

var header = []string{design.Header, "field proto tcp", fmt.Sprint("field sport 0-", size-1), fmt.Sprint("field dport 0-", size-1)}

// decide is the oracle: it shares nothing with the diagrams.
func (rules team) decide(p point) (decision string, line int) {
	i := slices.IndexFunc(rules, func(r rule) bool {
		return r.from.sport <= p.sport && p.sport <= r.to.sport && r.from.dport <= p.dport && p.dport <= r.to.dport
	})
	return rules[i].decision, len(header) + 1 + i
}

func drawTeams(t *rapid.T) (teams []team, rulesets []*model.Ruleset) {
	decision, value := rapid.SampledFrom([]string{"accept", "drop", "reject"}), rapid.IntRange(0, size-1)
	for n := range rapid.IntRange(2, 5).Draw(t, "teams") {
		var rules team
		for range rapid.IntRange(0, 4).Draw(t, "rules") {
			a, b, c, d := value.Draw(t, ""), value.Draw(t, ""), value.Draw(t, ""), value.Draw(t, "")
			rules = append(rules, rule{point{min(a, b), min(c, d)}, point{max(a, b), max(c, d)}, decision.Draw(t, "")})
		}
		rules = append(rules, rule{to: point{size - 1, size - 1}, decision: decision.Draw(t, "")})
		lines := slices.Clone(header)
		for _, r := range rules {
			lines = append(lines, fmt.Sprintf("sport=%d-%d dport=%d-%d -> %s", r.from.sport, r.to.sport, r.from.dport, r.to.dport, r.decision))
		}
		r, fault := design.Parse(model.File{Name: fmt.Sprint("team", n), Lines: lines}, nil)
		if fault != nil {
			t.Fatal(fault)
		}
		teams, rulesets = append(teams, rules), append(rulesets, r)
	}
	return teams, rulesets
}

func compare(t *rapid.T, rulesets []*model.Ruleset, answers *dispute.Answers) *dispute.Result {
	result, err := dispute.Compare(rulesets, dispute.Options{Answers: answers})
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func holding(t *rapid.T, disputes []dispute.Dispute, p point) []dispute.Dispute {
	return slices.DeleteFunc(slices.Clone(disputes), func(d dispute.Dispute) bool { return !p.fits(t, d.Expression) })
}

func TestDisputesAreDisjointAndAreAllTheDisagreement(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		teams, rulesets := drawTeams(t)
		result, alike := compare(t, rulesets, nil), map[[2]int]float64{}
		for p := range everyPoint {
			votes := map[string]int{}
			for a := range teams {
				own, _ := teams[a].decide(p)
				votes[own]++
				for b := range teams {
					if other, _ := teams[b].decide(p); other == own {
						alike[[2]int{a, b}]++
					}
				}
			}
			in := holding(t, result.Disputes, p)
			if len(in) != min(len(votes)-1, 1) {
				t.Fatalf("%v has the votes %v, and is in %d disputes", p, votes, len(in))
			} else if len(in) == 0 {
				continue
			}
			for i, stand := range in[0].Stands {
				decision, line := teams[i].decide(p)
				outvoted := votes[decision] < max(votes["accept"], votes["drop"], votes["reject"])
				if stand.Verdict.Kind != kinds[decision] || stand.Line().Line != line || slices.Contains(in[0].Minority, i) != outvoted {
					t.Fatalf("%v: team %d says %s by line %d, but is given %v by %v, with the minority %v", p, i, decision, line, stand.Verdict, stand.Line(), in[0].Minority)
				}
			}
		}
		for _, pair := range result.Pairs {
			if want := alike[[2]int{pair.A, pair.B}] / (size * size); pair.Agreement != want || (pair.Disputes == 0) != (want == 1) {
				t.Fatalf("%+v, want an agreement of %v", pair, want)
			}
		}
	})
}

func TestAnswersShowJustWhereEachDesignIsWrong(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		teams, rulesets := drawTeams(t)
		asked := compare(t, rulesets, nil)
		var questions strings.Builder
		if err := (report.Contest{Contest: review.Contest{Result: asked}}).WriteQuestions(&questions, report.TextOptions{}); err != nil {
			t.Fatal(err)
		}
		file, decisions := questions.String(), map[string]string{}
		for _, d := range asked.Disputes {
			decisions[d.ID] = rapid.SampledFrom([]string{"", "accept", "drop", "reject", "refuse", "as team1"}).Draw(t, "")
			file = strings.Replace(file, "    decision:\n", "    decision: "+decisions[d.ID]+"\n", 1)
			if rapid.Bool().Draw(t, "by its id alone") {
				file = strings.Replace(file, "    packets: '"+d.Expression+"'\n", "", 1)
			}
		}
		answers, err := dispute.ReadAnswers("answers", []byte(file), packetexpr.Names{})
		if err != nil {
			t.Fatalf("%v\n%s", err, file)
		}
		judged := compare(t, rulesets, answers)
		for p := range everyPoint {
			right, in := "", holding(t, asked.Disputes, p)
			if len(in) > 0 {
				right = decisions[in[0].ID]
			}
			if right == "as team1" {
				right, _ = teams[1].decide(p)
			}
			if open := len(holding(t, judged.Disputes, p)) == 1; open != (len(in) > 0 && right == "") {
				t.Fatalf("%v has the answer %q; open: %v\n%s", p, right, open, file)
			}
			for i := range teams {
				own, _ := teams[i].decide(p)
				wrong := right != "" && own != right && (right != "refuse" || own == "accept")
				if slices.ContainsFunc(judged.Errors, func(e dispute.Error) bool { return e.Team == i && p.fits(t, e.Expression) }) != wrong {
					t.Fatalf("%v has the answer %q, and team %d says %s\n%s", p, right, i, own, file)
				}
			}
		}
	})
}
