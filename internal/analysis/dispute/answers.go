package dispute

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/kit/yamlfile"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// AnswersVersion is the version of the format of answers files.
const AnswersVersion = "1"

// Answers is the content of a file of questions that someone has filled in.
type Answers struct {
	list []Answer
}

// An Answer says what should happen to some packets.
type Answer struct {
	// Decision is accept, drop, reject, refuse, "as TEAM", or empty while the question is open.
	Decision string
	Source   model.Source

	// packets is nil if the answer is for the dispute with the id.
	id      string
	packets model.Expr
}

var decisions = map[string]func(model.Verdict) bool{
	"accept": func(v model.Verdict) bool { return v.Kind == model.Accept },
	"drop":   func(v model.Verdict) bool { return v.Kind == model.Drop },
	"reject": func(v model.Verdict) bool { return v.Kind == model.Reject },
	"refuse": model.Verdict.Refuses,
}

const adviceOnDecisions = "write accept, drop, reject, refuse (either of the two), or as FILE for what one of the designs does"

// ReadAnswers reads a file. The names may stand for values in its packets.
func ReadAnswers(name string, data []byte, names packetexpr.Names) (*Answers, error) {
	d := yamlfile.New(name, data, "a file of answers", "version", "questions")
	root, answers := d.Root(), &Answers{}
	top := d.Fields(root, "version", "questions")
	if d.Fault == nil && top["version"] == nil {
		return nil, model.Source{File: name, Line: 1}.Fault(0,
			"this is no file of answers", "write one with fddiff compare --questions FILE, and fill that in")
	} else if version := d.Scalar(top["version"]); d.Fault == nil && version != AnswersVersion {
		d.Fail(top["version"], "upgrade fddiff",
			"these answers have version "+version+" of the format, and only version "+AnswersVersion+" is known")
	}
	for _, question := range yamlfile.Items(top["questions"]) {
		f := d.Fields(question, "id", "packets", "decision", "reason")
		a := Answer{Decision: d.Scalar(f["decision"]), id: d.Scalar(f["id"])}
		if a.Decision != "" {
			a.Source = d.Source(f["decision"])
			if decisions[a.Decision] == nil && !strings.HasPrefix(a.Decision, "as ") {
				d.Fail(f["decision"], adviceOnDecisions, "unknown decision "+strconv.Quote(a.Decision))
			}
		}
		if expression := d.Scalar(f["packets"]); expression != "" {
			var err error
			a.packets, err = packetexpr.Parse(names.Expand(expression))
			if err != nil {
				d.Fail(f["packets"], "write a packet expression, such as proto=tcp dport=22", err.Error())
			}
		} else if a.id == "" {
			d.Fail(question, "give it packets, or the id of a dispute", "this question is about nothing")
		}
		answers.list = append(answers.list, a)
	}
	if d.Fault != nil {
		return nil, d.Fault
	}
	return answers, nil
}

func (a *Answers) all() []Answer {
	if a == nil {
		return nil
	}
	return a.list
}

// resolve judges each design by the answers. The first answer that covers a packet decides it. resolve returns what is
// left of the disputes.
func (c *comparison) resolve(disputes []Dispute) ([]Dispute, error) {
	settled := fdd.Empty
	for i, a := range c.Answers.list {
		if a.Decision == "" {
			continue
		}
		set := c.space.And(c.answered[i], c.chosen)
		if at := slices.IndexFunc(disputes, func(d Dispute) bool { return d.ID == a.id }); a.packets == nil && at >= 0 {
			set = disputes[at].set
		}
		if set == fdd.Empty {
			why := "none of its packets is compared"
			if a.packets == nil {
				why = "no dispute has its id any more"
			}
			c.result.Warnings = append(c.result.Warnings, a.Source.Notice("this answer is not used, since "+why))
			continue
		}
		c.result.Answered++
		if err := c.judge(a, c.space.Minus(set, settled)); err != nil {
			return nil, err
		}
		settled = c.space.Or(settled, set)
	}
	slices.SortStableFunc(c.result.Errors, func(a, b Error) int { return a.Team - b.Team })
	return c.disputes(c.groups(c.space.Minus(c.space.And(c.chosen, c.shaped.Discrepancies()), settled), c.disagree))
}

func (c *comparison) judge(a Answer, set fdd.Node) error {
	name, follows := strings.CutPrefix(a.Decision, "as ")
	right := slices.Index(c.result.Teams, strings.TrimSpace(name))
	if follows && right < 0 {
		return a.Source.Fault(strings.Index(a.Source.Text, "as ")+1,
			"there is no design "+name, "the designs are "+strings.Join(c.result.Teams, ", "))
	}
	var decided fdd.Node
	switch {
	case follows:
		decided = c.diagrams[right]
	case a.Decision == "accept":
		decided = c.compiler.Deciding(model.Verdict{Kind: model.Accept})
	case a.Decision == "reject":
		decided = c.compiler.Deciding(model.Verdict{Kind: model.Reject, Detail: "port-unreachable"})
	default:
		decided = c.compiler.Deciding(model.Verdict{Kind: model.Drop})
	}
	c.decided = append(c.decided, fdd.Rule{Match: set, Then: decided})
	groups := c.groups(set, func(group) bool { return true })
	for team := range c.rulesets {
		// What the other teams do does not matter here, so groups in which this team does the same are merged.
		var wrong []group
		for _, g := range groups {
			if own := g.fates[team]; follows && g.camps[team] == g.camps[right] || !follows && c.fits(a.Decision, own.Verdict) {
				continue
			} else if at := slices.IndexFunc(wrong, func(w group) bool {
				return w.fates[team].Verdict == own.Verdict && w.fates[team].Rewrite.Word() == own.Rewrite.Word() &&
					c.space.Places(w.set)[0] == c.space.Places(g.set)[0]
			}); at >= 0 {
				wrong[at].set = c.space.Or(wrong[at].set, g.set)
			} else {
				wrong = append(wrong, g)
			}
		}
		noteError := func(_ group, region Region) { c.result.Errors = append(c.result.Errors, Error{region, team, a}) }
		if err := c.divide(wrong, []int{team}, noteError); err != nil {
			return err
		}
	}
	return nil
}

// fits reports whether a verdict is what a decision asks for. If refusals are ignored, a drop satisfies "reject".
func (c *comparison) fits(decision string, v model.Verdict) bool {
	return decisions[decision](v) || decision == "reject" && v.Refuses() && slices.Contains(c.Ignore, diff.Refusal)
}
