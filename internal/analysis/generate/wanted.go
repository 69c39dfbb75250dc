package generate

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
)

// sections divides what is wanted by place and by family.
func (g *generator) sections(fates fdd.Node) (sections []section) {
	families := targets[g.To].families
	hooks := model.Is(model.Hook, model.Input, model.Forward, model.Output, model.Listed)
	domain := g.And(g.Universe, g.Set(model.All{model.Is(model.Family, families...), hooks}))
	if domain == fdd.Empty {
		g.refuse(model.FamilyNames[g.Setting.Families[0]], "choose a target for that family")
	}
	notAccepted := func(l fdd.Label) bool { return g.Compiler.Outcome(l).Verdict.Kind != model.Accept }
	if outside := g.Minus(g.Universe, domain); outside != fdd.Empty && g.Overlaps(outside, g.Where(fates, notAccepted)) {
		g.result.Warnings = append(g.result.Warnings, model.Notice{
			Message: "the output leaves out the rules for other families and for bridges, for which --to " + g.To + " does not speak",
		})
	}
	var wanted fdd.Node
	if g.Approx != "" {
		wanted = g.approximate(fates, domain)
	} else {
		wanted = g.exact(fates, domain)
	}
	// A firewall sees the packets outside a design's domains too, and nobody has said that they may pass.
	rest := packets.Nobody
	if g.To != Design {
		rest = g.Only(g.Set(model.Unfragmented), fdd.Leaf(g.label(model.Verdict{Kind: model.Drop})), packets.Nobody)
	}
	cared := g.Where(wanted, func(l fdd.Label) bool { return l != packets.Nobody.Label() })
	wanted = g.FirstMatch(rest, fdd.Rule{Match: cared, Then: wanted})
	for _, place := range g.Places(domain) {
		for _, family := range families {
			if s := (section{Place: place, family: family}); g.at(domain, s) != fdd.Empty {
				s.wanted = g.at(wanted, s)
				sections = append(sections, s)
			}
		}
	}
	return sections
}

// exact returns the verdicts in a domain. It refuses a fate that a plain verdict cannot express.
func (g *generator) exact(fates, domain fdd.Node) fdd.Node {
	verdicts := g.Map(g.Only(domain, fates, packets.Nobody), func(l fdd.Label) fdd.Label {
		if l == packets.Nobody.Label() {
			return l
		}
		switch o := g.Compiler.Outcome(l); {
		case o.Fired != nil && !compile.IsMeter(o.Fired) && !slices.Contains(g.Ignore, diff.Effect):
			g.refuse("the effect "+o.Fired.Phrase(), "--ignore effect leaves effects out")
		case !o.Rewrite.IsZero() && !slices.Contains(g.Ignore, diff.Rewritten):
			g.refuse("the rewrite "+o.Rewrite.Phrase(), "--table filter takes that table alone, and --ignore rewritten keeps just the verdicts")
		case o.Verdict.After != "" || !o.Verdict.Refuses() && o.Verdict.Kind != model.Accept:
			g.refuse("the verdict "+strings.TrimSpace(o.Verdict.After+" "+o.Verdict.Kind.String()+" "+o.Verdict.Detail), adviceOnApprox)
		case o.Verdict.Refuses() && slices.Contains(g.Ignore, diff.Refusal):
			return g.label(model.Verdict{Kind: model.Drop})
		}
		return g.label(g.Compiler.Outcome(l).Verdict)
	})
	for _, q := range g.Questions(verdicts) {
		if !q.Declared {
			g.refuse(strings.Replace("the condition "+q.Phrase(), "condition the ", "", 1), adviceOnApprox)
		} else if g.To != Design {
			g.refuse("the field "+q.Name, adviceOnApprox)
		}
	}
	return verdicts
}

// approximate returns the verdicts of the simple firewall: for the first packets of connections, by a few fields alone.
func (g *generator) approximate(fates, domain fdd.Node) fdd.Node {
	synIfTCP := model.IfPresent(model.Flags, model.Is(model.Flags, model.SYN))
	first := g.And(domain, g.Set(model.All{model.Is(model.State, model.New), model.Unfragmented, synIfTCP}))
	var kept []int
	for f := range (targets[g.To].simple | model.Fields(model.Hook, model.ACL, model.Family)).All() {
		kept = append(kept, g.DimensionOf(f))
	}
	for _, c := range g.Setting.Declared() {
		if dimension, _ := g.DeclaredDimension(c.Name); g.To == Design {
			kept = append(kept, dimension)
		}
	}
	fates, domain = g.Compiler.WithoutEffects(fates), g.And(g.KeepDimensions(first, kept), g.Set(model.Unfragmented))
	accepted := g.KeepDimensions(g.And(first, g.With(fates, session.MayAccept)), kept)
	if g.Approx == "under" {
		accepted = g.Not(g.KeepDimensions(g.Minus(first, g.With(fates, session.Accepts)), kept))
	}
	accept, drop := fdd.Leaf(g.label(model.Verdict{})), fdd.Leaf(g.label(model.Verdict{Kind: model.Drop}))
	return g.Only(domain, g.Only(accepted, accept, drop), packets.Nobody)
}
