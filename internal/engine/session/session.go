// Package session lays out and compiles the rulesets that a comparison or an analysis asks about.
package session

import (
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
)

// Options say what will be asked.
type Options struct {
	common.Choice
	// Expressions are the packet expressions whose packets will be needed.
	Expressions []model.Expr
	// Focused says that only the packets of the Expressions matter, which saves compiling the rules for other packets. It
	// takes effect only with a single ruleset.
	Focused bool
	// Symmetric is for [packets.Space.AsSources].
	Symmetric bool
	// Incidental has more expressions for the space to hold. Unlike Expressions, they bring in no guard of a device.
	Incidental []model.Expr
	// Change says that the rulesets are the old and the new version of one firewall.
	Change bool
	// Unseen tells how much to add of what the files do not show. All of it is added if the Expressions name a part.
	Unseen unseen.Reach
}

// A Session is one ruleset or more, in one space.
type Session struct {
	*packets.Space
	Compiler *compile.Compiler
	Rulesets []*model.Ruleset
	Warnings []model.Notice
	// LeftOut and Unchecked are as in [common.Ground].
	LeftOut   []string
	Unchecked []model.Notice
	// For a change, Alignments pairs the rules of the versions in each family, and Meters has the new meters with an old partner.
	Alignments map[uint64]*align.Alignment
	Meters     []*model.Condition

	options Options
}

// Open prepares some rulesets, which it does not modify.
func Open(options Options, rulesets ...*model.Ruleset) (*Session, error) {
	ground, err := common.Find(options.Choice, rulesets...)
	if err != nil {
		return nil, err
	}
	if len(rulesets) > 1 {
		noteLooseChains(ground)
	}
	if unseen.IsNamedIn(options.Expressions...) {
		options.Unseen = unseen.HostAndKernel
	}
	ground.Rulesets, _ = unseen.Add(options.Unseen, ground.Rulesets...)
	return open(options, ground), nil
}

// Wider returns the session of the same rulesets with what they do not show, or nil if that is nothing.
func (s *Session) Wider(reach unseen.Reach) *Session {
	wider, hasAdded := unseen.Add(reach, s.Rulesets...)
	if !hasAdded || s.options.Unseen != unseen.Nothing {
		return nil
	}
	return open(s.options, &common.Ground{Rulesets: wider, Families: s.Setting.Families})
}

func open(options Options, ground *common.Ground) *Session {
	s := &Session{options: options, Rulesets: ground.Rulesets, LeftOut: ground.LeftOut, Unchecked: ground.Unchecked}
	var setting *model.Setting
	if options.Change {
		setting = s.alignVersions(ground.Families)
	} else {
		for _, r := range s.Rulesets {
			s.Warnings = append(s.Warnings, r.Warnings...)
		}
		setting = model.NewSetting(ground.Families, s.Rulesets...)
		align.PairAllMeters(setting, s.Rulesets)
	}
	s.Warnings = append(s.Warnings, ground.Warnings...)
	for _, e := range options.Expressions {
		setting.IncludeGuards(e)
	}
	expressions := slices.Concat(options.Expressions, options.Incidental)
	if options.Symmetric {
		s.Space = packets.NewSymmetric(setting, expressions...)
	} else {
		s.Space = packets.New(setting, expressions...)
	}
	s.Compiler = s.NewCompiler()
	// An expression may name a condition that only comes into being during compilation, and then all rules are needed.
	if options.Focused && len(s.Rulesets) == 1 && len(s.Unknown(model.All(options.Expressions))) == 0 {
		s.Compiler.Restrict(scope.Of(setting, s.Rulesets[0], options.Expressions...))
	}
	return s
}

// NewCompiler returns a compiler that has compiled nothing yet.
func (s *Session) NewCompiler() *compile.Compiler {
	c := compile.New(s.Space)
	for _, a := range s.Alignments {
		for _, p := range a.Pairs {
			c.Pair(p.Old, p.New)
		}
	}
	return c
}

// alignVersions pairs the rules and meters of an old and a new version, and gathers their warnings.
func (s *Session) alignVersions(families []uint64) *model.Setting {
	old, new := s.Rulesets[0], s.Rulesets[1]
	// The new version goes first, so that the conditions which both have are described by its lines.
	setting := model.NewSetting(families, new, old)
	s.Alignments = map[uint64]*align.Alignment{}
	for _, family := range families {
		s.Alignments[family] = align.Paths(setting.Path(old, family), setting.Path(new, family))
		s.Meters = append(s.Meters, s.Alignments[family].PairMeters(setting)...)
	}
	// A warning that both versions have, at whatever line, is given once.
	for _, warning := range old.Warnings {
		if !slices.ContainsFunc(new.Warnings, func(other model.Notice) bool { return other.Message == warning.Message }) {
			s.Warnings = append(s.Warnings, warning)
		}
	}
	s.Warnings = append(s.Warnings, new.Warnings...)
	return setting
}

// Fates returns the diagram of a ruleset, without its effects.
func (s *Session) Fates(r *model.Ruleset) fdd.Node {
	return s.Compiler.WithoutEffects(s.Compiler.Ruleset(r))
}

// With returns the packets whose verdict in a diagram is one that is wanted.
func (s *Session) With(fates fdd.Node, want func(model.Verdict) bool) fdd.Node {
	return s.Where(fates, func(l fdd.Label) bool { return want(s.Compiler.Outcome(l).Verdict) })
}

// Select returns the packets of an expression. The rulesets must be compiled first. It fails if no packet fits, since such
// an expression is a mistake.
func (s *Session) Select(text string, e model.Expr) (fdd.Node, error) {
	name := s.Rulesets[len(s.Rulesets)-1].Name
	if unknown := s.Unknown(e); len(unknown) > 0 {
		return fdd.Empty, fmt.Errorf("%q fits %w: %s has no such condition or field", unknown[0], common.ErrNoPacket, name)
	} else if set := s.And(s.Universe, s.Set(e)); set != fdd.Empty {
		return set, nil
	}
	return fdd.Empty, fmt.Errorf("%q fits %w that %s can see", text, common.ErrNoPacket, name)
}

// Accepts reports whether a verdict certainly lets a packet through, and MayAccept whether it can: a queue may do either.
func Accepts(v model.Verdict) bool   { return v.Kind == model.Accept }
func MayAccept(v model.Verdict) bool { return !v.Refuses() }

// IPFamilies returns the session's families that have addresses.
func (s *Session) IPFamilies() []uint64 {
	return slices.DeleteFunc(slices.Clone(s.Setting.Families), func(family uint64) bool { return family > model.IPv6 })
}
