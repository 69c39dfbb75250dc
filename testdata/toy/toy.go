// Package toy reads a list of the TCP ports that are open. It shows what a format takes; docs/architecture.md explains it.
package toy

import (
	"context"
	"path"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of files named *.toy, with the lines "open PORT" and "use FILE".
type Format struct{}

func (Format) Name() string           { return "toy" }
func (Format) Wants(file string) bool { return format.Extension(file) == ".toy" }

func (f Format) Sniff(file *format.File) format.Claim {
	if f.Wants(file.Path) {
		return format.Claim{Evidence: format.ByStart, Likelihood: format.Likely, Recognised: true, Part: true}
	}
	return format.Claim{Part: file.Mentions("open ")}
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	for _, line := range text.Lines(file.Data) {
		if name, uses := strings.CutPrefix(line, "use "); uses {
			refs = append(refs, format.Ref{Pattern: name, Beside: true})
		}
	}
	return refs
}

func (Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	main, err := env.Take(unit.File)
	if err != nil {
		return nil, err
	}
	input := &model.Chain{Name: "input", Table: "filter", Base: &model.Base{Point: model.AtInput}, Policy: model.Verdict{Kind: model.Drop}}
	lines := main.Sources()
	for i := 0; i < len(lines); i++ {
		env.Ledger.Modelled(ledger.Line(lines[i])) // a line that is not read whole is an error
		if name, uses := strings.CutPrefix(lines[i].Text, "use "); uses && lines[i].File == main.Name {
			part, err := env.Open(path.Join(path.Dir(env.Path), name))
			if err != nil {
				return nil, err
			}
			lines = append(lines, part.Sources()...)
			continue
		}
		port, err := strconv.ParseUint(strings.TrimPrefix(lines[i].Text, "open "), 10, 16)
		if err != nil {
			return nil, lines[i].Fault(0, "bad line", "write open PORT, or use FILE")
		}
		rule := &model.Rule{Action: model.Decide, Verdict: model.Verdict{Kind: model.Accept}, Source: lines[i]}
		rule.Require(model.And(model.Is(model.Proto, model.ProtoTCP), model.Is(model.DstPort, port)))
		input.Rules = append(input.Rules, rule)
	}
	table := &model.Table{Name: "filter", Family: model.IPv4, Chains: []*model.Chain{input}}
	return format.Sealed(&model.Ruleset{Name: unit.Name, Families: []uint64{model.IPv4}, Tables: []*model.Table{table}}, nil)
}
