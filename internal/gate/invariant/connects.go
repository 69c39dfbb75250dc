package invariant

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A connection works if its first packet, the replies and the later packets all pass, and for IPv6 if neighbours find each other.

// A stage holds some packets of a connection.
type stage struct {
	name    string
	packets model.Expr
}

// checkConnections fills in the result of a connects-invariant. It reports whether the host can see any of its first packets.
func (j *judge) checkConnections(result *Result, e model.Expr) (applies bool, err error) {
	first := j.firstPackets(e)
	if first == fdd.Empty {
		return false, nil
	}
	questions := j.settledQuestions()
	usual := j.And(first, j.usually(first, questions))
	if lost := j.sentElsewhere(usual); lost != fdd.Empty {
		result.Status, result.Stage = Broken, "the first packet, which is sent to another host"
		return true, j.describe(result, lost, lost)
	} else if err := j.checkStage(result, "the first packet", first, questions); err != nil || result.Status == Broken {
		return true, err
	}
	stages := laterStages(j.flowsOf(usual), j.ruleset.Speaks(model.Hook))
	// The answers that the invariant gives are those of the whole connection.
	subject := j.subject
	if terms := strings.Fields(result.Packets); !slices.Contains(terms, "or") && !slices.Contains(terms, "except") {
		subject.Assume += " " + strings.Join(slices.DeleteFunc(terms, func(term string) bool { return !packetexpr.IsAnswer(term) }), " ")
	}
	later, err := newJudge(j.ctx, subject, stages.replies, stages.later, stages.unanswered, stages.discovery, stages.arp)
	if err != nil {
		return true, err
	}
	// What the first packet has settled may be answered otherwise by the rest.
	questions = slices.DeleteFunc(later.Questions(later.accepted), func(q model.Question) bool {
		return q.Placeholder != nil || netfilter.IsStatus(q.Condition)
	})
	// If tracking is not shown the replies, the later packets do not look established.
	if later.Overlaps(later.meant(stages.replies), later.rewriting(model.State)) {
		stages.later = stages.unanswered
	}
	for _, s := range []stage{
		{"the replies", stages.replies}, {"the later packets", stages.later}, {"neighbour discovery", stages.discovery}, {"ARP", stages.arp},
	} {
		set := later.And(later.meant(s.packets), later.possible, later.typicalAnswers())
		if err := later.checkStage(result, s.name, set, questions); err != nil || result.Status == Broken {
			return true, err
		}
	}
	return true, nil
}

// firstPackets returns those of an expression that start an ordinary connection, as far as the expression leaves that open.
func (j *judge) firstPackets(e model.Expr) fdd.Node {
	// The packets for the host count even if a translation now takes them away from it.
	arriving := j.And(j.compiler.Untranslated(j.subject.Host.Addresses), j.Set(model.Is(model.Hook, model.Input)))
	first := j.And(j.meant(e), j.Or(j.possible, j.And(arriving, j.assumed)))
	prefer := func(tests ...model.Expr) {
		if narrower := j.And(first, j.Set(model.All(tests))); narrower != fdd.Empty {
			first = narrower
		}
	}
	prefer(model.Is(model.Hook, model.Input, model.Forward, model.Output, model.Listed), model.Is(model.Family, model.IPv4, model.IPv6))
	prefer(model.Is(model.State, model.New))
	prefer(model.IfPresent(model.Flags, model.Is(model.Flags, model.SYN)), model.IfPresent(model.Extended, model.Is(model.Extended, 0)))
	prefer(model.Is(model.Mark, 0), model.Is(model.ConnMark, 0))
	first = cmp.Or(j.And(first, j.typicalAnswers()), first)
	prefer(model.IfPresent(model.InInterface, model.Not{Expr: onLoopback(model.InInterface)}))
	prefer(model.IfPresent(model.OutInterface, model.Not{Expr: onLoopback(model.OutInterface)}))
	if !model.Sees(e).Has(model.InInterface) {
		prefer(model.Not{Expr: model.All{model.Is(model.Hook, model.Input), model.Within(model.InInterface, host.Guests()...)}})
	}
	if !model.Sees(e).Has(model.SrcPort) {
		prefer(model.IfPresent(model.SrcPort, model.Within(model.SrcPort, ephemeralPorts)))
	}
	for _, ends := range [][2]model.Field{{model.Src4, model.Src6}, {model.Dst4, model.Dst6}} {
		prefer(model.IfPresent(ends[0], model.Within(ends[0], host.Peers(model.IPv4)...)), model.IfPresent(ends[1], model.Within(ends[1], host.Peers(model.IPv6)...)))
	}
	if h := j.subject.Host; len(h.Addresses) > 0 && j.ruleset.Speaks(model.Hook) {
		prefer(model.ByFamily(h.Unforged))
		prefer(model.ByFamily(func(family uint64) model.Expr {
			return model.All{
				model.Not{Expr: model.Within(model.Families[family].Dst, h.Broadcasts(family)...)},
				model.Any{model.Not{Expr: model.Is(model.Hook, model.Output)}, h.Routed(family)},
			}
		}))
	}
	return first
}

// rewriting returns the packets in which a field is changed.
func (j *judge) rewriting(f model.Field) fdd.Node {
	return j.Where(j.fates, func(l fdd.Label) bool { return j.compiler.Outcome(l).Rewrite.Written().Has(f) })
}

// sentElsewhere returns those of some packets for the host that get an address which is not known to be the host's.
func (j *judge) sentElsewhere(first fdd.Node) fdd.Node {
	isForeign := func(w model.Write) bool {
		family := model.FamilyOf(w.Flip.Addr(w.To.Width()))
		has := func(ranges []model.Range) bool { return model.Overlaps(ranges, model.Block(w.Flip, 0)) }
		return w.IsConstant() && has(host.Peers(family)) && !has(j.subject.Host.Own(family))
	}
	sent := j.Where(j.fates, func(l fdd.Label) bool {
		return slices.ContainsFunc(j.compiler.Outcome(l).Rewrite.Only(model.Destinations).Writes(), isForeign)
	})
	return j.And(first, sent, j.Set(model.Is(model.Hook, model.Input)))
}

// ephemeralPorts are the source ports that Linux picks.
var ephemeralPorts = model.Span(32768, 60999)

// chosenByOthers holds the fields that neither an invariant nor the first packet decides. It is enough that some value of them passes.
var chosenByOthers = model.Fields(model.MAC, model.TTL, model.ConnMark, model.DNATed, model.SNATed,
	model.OrigSrc4, model.OrigSrc6, model.OrigDst4, model.OrigDst6, model.OrigSrcPort, model.OrigDstPort)

// checkStage breaks an invariant if some packets are not accepted under the usual answers to some questions.
func (j *judge) checkStage(result *Result, name string, set fdd.Node, questions []model.Question) error {
	failing := j.Minus(set, j.accepted)
	if !result.Strict {
		failing = j.usuallyFailing(set, questions)
	}
	if failing == fdd.Empty {
		return nil
	}
	result.Status, result.Stage = Broken, name
	// Without this, the example of a reply could go from an address to itself.
	own := model.Any{model.Not{Expr: model.All{model.Is(model.Hook, model.Output), model.Is(model.Family, model.IPv4)}}, model.Is(model.Src4, 0xc0000201)}
	return j.describe(result, failing, cmp.Or(j.And(failing, j.Set(own)), failing))
}

// usuallyFailing returns those of some packets that no choice of what is left open lets pass.
func (j *judge) usuallyFailing(set fdd.Node, questions []model.Question) fdd.Node {
	// An address that the packet itself has just put on a list is on it.
	for _, q := range questions {
		if netfilter.IsJustListed(q) && j.Overlaps(set, j.Answering(q, model.Yes)) {
			set = j.And(set, j.Answering(q, model.Yes))
		}
	}
	set = j.And(set, j.usually(set, questions))
	for _, q := range questions {
		if q.IsQuantity() && q.Ordinary != nil && q.Width == 0 {
			// A packet that cannot give the usual answer, such as one to a group, keeps its own.
			usual := j.And(set, j.Answering(q, q.Ordinary))
			set = j.Or(usual, j.Minus(set, j.Possibly(usual)))
		}
	}
	return j.Minus(set, j.Keep(j.And(set, j.accepted), ^chosenByOthers))
}
