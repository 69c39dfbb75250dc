package iptables

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// Format is that of iptables-save, iptables-restore and the listings of iptables.
type Format struct {
	// IPv6 gives the format that the user names to have a file read for IPv6. Detection leaves the family to the reader.
	IPv6 bool
}

func (f Format) Name() string {
	if f.IPv6 {
		return "ip6tables"
	}
	return "iptables"
}

func (f Format) Wants(path string) bool { return !f.IPv6 && format.MayHoldRules(path) }

func (Format) Refs(*format.File) []format.Ref { return nil }

// installedName fits the names that rulesets are installed under, whatever they hold.
var installedName = lazy.Regexp(`^(rules\.v[46]|ip6?tables\.(rules|save|up\.rules)|.*\.ip6?tables)$`)

func (Format) Sniff(file *format.File) format.Claim {
	name := file.Base()
	claim := format.Claim{Standalone: true, NameHints: fmt.Sprint(path.Ext(name), strings.Contains(name, "ip6tables"))}
	switch {
	case Begins(file.Head()) || file.Mentions(ruleWords...) && Begins(file.Start()):
		claim.Evidence, claim.Likelihood, claim.Recognised = format.ByStart, format.Likely, true
	case file.Mentions(ruleWords...) && Appears(file.Start()):
		claim.Evidence, claim.Likelihood, claim.Recognised = format.BySomeLine, file.LikelihoodOfStrayRules(), true
	}
	if installedName().MatchString(name) {
		claim.Evidence, claim.Likelihood = max(claim.Evidence, format.ByName), format.Likely
	}
	if claim.Recognised {
		claim.UsesSets = file.MentionsSets
	}
	return claim
}

// ruleWords has a piece of each kind of line that shows a file to be in this format.
var ruleWords = []string{"-A ", "-I ", "--append ", "-P ", "-N ", "INPUT", "FORWARD", "OUTPUT", "Chain ", "*filter", "*nat", "*mangle", "*raw", "*security"}

func (f Format) Read(_ context.Context, unit format.Unit, env *format.Env) (*model.Ruleset, error) {
	file, err := env.Fill(env.Take(unit.File))
	if err != nil {
		return nil, err
	}
	sets, err := ipset.Given(env)
	if err != nil {
		return nil, err
	}
	options := Options{Sets: sets, Ledger: env.Ledger, Earlier: format.Recall[Memo](env.Memory, env.Path)}
	if f.IPv6 {
		options.Families = []uint64{model.IPv6}
	} else if unit.Named {
		options.Families = []uint64{model.IPv4}
	}
	ruleset, memo, fault := Parse(file.Name, file.Lines, options)
	if fault != nil {
		return nil, fault
	}
	ruleset.Seal()
	format.Keep(env.Memory, env.Path, memo)
	sets.AddTo(ruleset)
	ruleset.Asides = append(ruleset.Asides, hiddenRules(file, env.Ledger)...)
	ruleset.KeepsOtherTables = slices.ContainsFunc(file.Lines, func(line string) bool { return strings.HasPrefix(line, "*") })
	return ruleset, nil
}

// hidesRules fits the comments by which iptables-save says that the host has rules which it does not show.
var hidesRules = lazy.Regexp("^# (Warning: ip6?tables-legacy tables present|Table `\\w+' (is|contains) incompatible)")

func hiddenRules(file model.File, marks *ledger.Ledger) (asides []model.Aside) {
	for i, line := range file.Lines {
		if strings.HasPrefix(line, "# ") && hidesRules().MatchString(line) {
			asides = append(asides, model.Aside{
				Topic: "rules that the file does not show", Key: line, Source: model.Source{File: file.Name, Line: i + 1, Text: line},
				Reason: "this comment says that the host has further rules, which the file does not show",
			})
			marks.SetAside(ledger.Line(asides[len(asides)-1].Source))
		}
	}
	return asides
}
