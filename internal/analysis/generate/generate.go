// Package generate writes a compact list of rules for a diagram, by the structured firewall design of Liu's dissertation,
// chapter 2: reduce, mark, generate, compact and simplify. It reads its output back and checks it before returning it.
package generate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// The languages that rules can be written in, by the names that their readers have.
const (
	IPTables  = string(ruleset.IPTables)
	IP6Tables = string(ruleset.IP6Tables)
	NFTables  = string(ruleset.NFTables)
	Cisco     = string(ruleset.Cisco)
	Design    = string(ruleset.Design)
)

// Options say what to write.
type Options struct {
	common.Choice
	// To is one of [Targets].
	To string
	// Approx is empty, or "over" or "under" for a simple firewall that accepts at least, or at most, the same new connections.
	Approx string
	// Ignore may hold effect, rewritten and refusal.
	Ignore []diff.Kind
}

// A Result is a file, with the number of its rules.
type Result struct {
	Text     string
	Rules    int
	Warnings []model.Notice
}

// A target is a language to write in.
type target struct {
	// families are the families that the language can express. simple holds the fields of a simple firewall that it has.
	families []uint64
	simple   model.FieldSet
	write    func(g *generator, sections []section) []string
}

// simpleFields are the fields of the simple firewall of Diekmann et al.
var simpleFields = model.Headers | model.Fields(model.Proto, model.InInterface, model.OutInterface)

var bothFamilies = []uint64{model.IPv4, model.IPv6}

var targets = map[string]target{
	IPTables:  {[]uint64{model.IPv4}, simpleFields, writeIPTables},
	IP6Tables: {[]uint64{model.IPv6}, simpleFields, writeIPTables},
	NFTables:  {bothFamilies, simpleFields, writeNFTables},
	Cisco:     {bothFamilies, model.Headers | model.Fields(model.Proto), writeCisco},
	Design:    {bothFamilies, simpleFields, writeDesign},
}

// Targets returns the names of the languages.
func Targets() []string { return slices.Sorted(maps.Keys(targets)) }

// Check reports what is wrong with the options, whatever the ruleset.
func (o Options) Check() error {
	if _, known := targets[o.To]; !known {
		return errors.New("--to is one of " + strings.Join(Targets(), ", "))
	} else if !slices.Contains([]string{"", "over", "under"}, o.Approx) {
		return errors.New("--approx is over or under")
	}
	for _, kind := range o.Ignore {
		if !slices.Contains([]diff.Kind{diff.Refusal, diff.Rewritten, diff.Effect}, kind) {
			return fmt.Errorf("generate can ignore effect, rewritten and refusal, but not %q", kind)
		}
	}
	return nil
}

// A section is the rules for the packets of one family at one place.
type section struct {
	packets.Place
	family uint64
	// wanted has the verdicts, and is [packets.Nobody] where any verdict will do. It tests neither the place nor the family.
	wanted fdd.Node
	rules  []rule
}

type generator struct {
	*session.Session
	Options
	// verdicts maps each label of a section's diagram to its verdict.
	verdicts []model.Verdict
	result   *Result
}

// A refusal ends the work, since the target cannot say something.
type refusal struct{ error }

func (g *generator) refuse(what, advice string) {
	panic(refusal{fmt.Errorf("%s cannot be written for --to %s: %s", what, g.To, advice)})
}

const adviceOnApprox = "--approx over or under gives a simple firewall without it"

// FromRuleset writes the rules that give each packet the verdict that a ruleset does.
func FromRuleset(r *model.Ruleset, options Options) (*Result, error) {
	if err := options.Check(); err != nil {
		return nil, err
	} else if r.AsIPTables != nil && options.To == IPTables && options.Approx+options.Table+options.Hook == "" && options.Ignore == nil {
		return translate(r)
	} else if r.Kind == model.AccessLists && options.To != Cisco && options.Hook == "" {
		options.Hook = "forward"
	}
	if r.Guessed && options.To == IP6Tables {
		r = new(*r)
		r.Families = []uint64{model.IPv6}
	}
	s, err := session.Open(session.Options{Choice: options.Choice}, r)
	if err != nil {
		return nil, err
	}
	return FromDiagram(s, s.Compiler.Ruleset(s.Rulesets[0]), options)
}

// translate writes the rules that Mignis makes, with their translations and their logging.
func translate(r *model.Ruleset) (*Result, error) {
	lines, fault := r.AsIPTables()
	if fault != nil {
		return nil, fault
	}
	result := &Result{Text: strings.Join(lines, "\n") + "\n", Warnings: r.Warnings}
	result.Rules = strings.Count(result.Text, "\n-A ")
	written, err := ruleset.Parse([]byte(result.Text), ruleset.Options{Name: "the output", Format: ruleset.IPTables})
	if err != nil {
		return nil, err
	}
	report, err := diff.Compare((*ruleset.Ruleset)(model.Wrap(r)), written, diff.Options{})
	if err != nil {
		return nil, err
	} else if !report.Equivalent() {
		return nil, fmt.Errorf("the rules would differ from %s for %s; does it use sets? Then leave out --sets",
			r.Name, report.Findings[0].Example.Summary)
	} else if report.LeftOut != "" {
		result.Warnings = append(result.Warnings, model.Notice{Message: "the rules leave out " + report.LeftOut})
	}
	return result, nil
}

// FromDiagram writes the rules for a diagram of a session. The session cannot be used afterwards.
func FromDiagram(s *session.Session, fates fdd.Node, options Options) (result *Result, err error) {
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case refusal:
			result, err = nil, failure.error
		default:
			panic(failure)
		}
	}()
	g := &generator{Session: s, Options: options, result: &Result{Warnings: s.Warnings}}
	sections := g.sections(fates)
	for i := range sections {
		sections[i].rules = g.compact(g.widen(g.compact(g.generate(sections[i].wanted), false), sections[i].wanted), true)
	}
	lines := targets[g.To].write(g, sections)
	if g.Approx != "" {
		commentSign, at := "#", 0
		switch g.To {
		case Cisco:
			commentSign = "!"
		case Design:
			at = 1 // the header must stay first
		}
		accepts := map[string]string{
			"over": "all that the original may, and perhaps more.", "under": "only those that the original certainly does.",
		}[g.Approx]
		lines = slices.Insert(lines, at, commentSign+" A simple firewall. Of new connections it accepts "+accepts,
			commentSign+" Do not deploy it: it may drop the replies and the later packets of those connections.")
	}
	g.result.Text = strings.Join(lines, "\n") + "\n"
	return g.result, g.readBack(sections)
}

// label returns the leaf for a verdict.
func (g *generator) label(v model.Verdict) fdd.Label {
	if !slices.Contains(g.verdicts, v) {
		g.verdicts = append(g.verdicts, v)
	}
	return fdd.Label(slices.Index(g.verdicts, v))
}

// at returns what a diagram says at the place of a section.
func (g *generator) at(n fdd.Node, s section) fdd.Node {
	return g.Fix(g.Fix(g.OnHook(n, s.Hook), model.ACL, model.ListValue(s.List)), model.Family, model.Number(s.family))
}

// readBack makes sure that the text gives each packet the wanted verdict, in all the places at which the writer has put the sections.
func (g *generator) readBack(sections []section) error {
	const wrong = "the rules that were generated %s, so they are not printed; please report this"
	written, err := load.Ruleset(context.Background(), format.NewFile("the output", []byte(g.result.Text)), load.Options{Format: g.To})
	if err != nil {
		return fmt.Errorf(wrong, "cannot be read ("+err.Error()+")")
	}
	g.Setting = model.NewSetting(slices.DeleteFunc(slices.Clone(written.Families), func(f uint64) bool { return f > model.IPv6 }), written)
	compiler := compile.New(g.Space)
	got := g.Map(compiler.Ruleset(written), func(l fdd.Label) fdd.Label {
		if o := compiler.Outcome(l); o.Rewrite.IsZero() && o.Fired == nil {
			return g.label(o.Verdict)
		}
		return fdd.MaxLabel
	})
	spokenFor := g.Set(g.Setting.Universe())
	for _, s := range sections {
		cared := g.Where(s.wanted, func(l fdd.Label) bool { return l != packets.Nobody.Label() })
		if g.Only(g.And(cared, g.at(spokenFor, s)), g.at(got, s), packets.Nobody) != s.wanted {
			return fmt.Errorf(wrong, "are not equivalent")
		}
	}
	return nil
}
