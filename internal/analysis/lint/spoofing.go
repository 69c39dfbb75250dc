package lint

import (
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/describe"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
)

// checkSpoofing reports each interface on which a connection can be opened from a source that does not lie behind it.
// A packet of an existing connection is left out, since that connection was checked when it began.
func (l *linter) checkSpoofing() error {
	if !l.makes(Spoofing) {
		return nil
	}
	own := l.options.Host
	accepted := l.With(l.Fates(l.ruleset), session.MayAccept)
	opening := model.All{model.Is(model.State, model.New, model.Untracked), model.Is(model.Hook, model.Input, model.Forward)}
	accepted = l.And(accepted, l.Universe, l.Set(opening))
	// A forged source has no route back by the interface that it came in by.
	for _, q := range l.Questions(accepted) {
		if netfilter.IsReversePath(q.Condition) && q.Given.IsZero() {
			accepted = l.Minus(accepted, l.Set(q.Condition))
		}
	}
	if l.ruleset.Speaks(model.Hook) {
		accepted = l.And(accepted, l.Compiler.AtRouting(l.ruleset, own.Routed), l.Compiler.Possible(l.ruleset, own.WithAddresses()))
	}
	for _, name := range own.Interfaces() {
		var forged model.Any
		for _, family := range l.IPFamilies() {
			behind := model.Within(model.Families[family].Src, own.Behind(name, family)...)
			forged = append(forged, model.All{model.Is(model.Family, family), model.Not{Expr: behind}})
		}
		set := l.And(accepted, l.Set(model.All{model.Within(model.InInterface, host.Named(name)), forged}))
		if set == fdd.Empty {
			continue
		}
		packet := l.Example(set)
		run, err := l.Setting.Run(l.ruleset, packet)
		if err != nil {
			return err
		}
		p := Problem{Check: Spoofing, Line: run.Line(), Message: name + " lets in sources that do not lie behind it"}
		if p.Line.Line == 0 {
			p.Line.File = l.ruleset.Name
		}
		if !l.Overlaps(set, l.Usually(set)) {
			p.Message += ", depending on " + strings.Join(describe.Phrases(l.Questions(set)[:1]), "")
		}
		spelled, summary := l.SpellExample(packet, set, run)
		p.Packets, p.Summary = []string{spelled}, summary
		l.report(p)
	}
	return nil
}
