// Package diff tells which packets two rulesets treat differently, and which edit did it.
package diff

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/align"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/engine/scope"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/ruleset"
	"github.com/fddiff/fddiff/shaping"
)

// Options narrow a comparison. The zero Options compare everything.
type Options struct {
	// Where is a packet expression, such as "hook=input dport=22". Only its packets are compared.
	Where string
	// Table names the one table to compare.
	Table string
	// ACL names the one access list to compare or, with two names, that of each ruleset.
	ACL []string
	// Hook is the one hook to compare: input, forward or output. An access list
	// or a design is put there. Without it, they are compared with a Linux ruleset's forward hook.
	Hook string
	// Ignore lists kinds of change to leave out.
	Ignore []Kind
	// Brief saves the time for the Match, Except, Fit, When and Depends of each finding, and leaves them empty.
	Brief bool
	// Bounds fills the Bounds of each finding.
	Bounds bool
	// Regions keeps what [Finding.Regions] needs, which is all the diagrams.
	Regions bool
	// Interfaces, if it is not empty, has the addresses of each interface of the host. A name may end in "*".
	// A finding none of whose packets such a host can see is left out.
	Interfaces map[string][]netip.Prefix
	// Expected lists changes that are known, for [Finding.ExpectedBy].
	Expected []Expectation
	// Sought lists packet expressions without masks and conditions, for [Finding.Found].
	Sought []string
}

// An Expectation says that some packets may change.
type Expectation struct {
	Packets string // a packet expression
	Kind    Kind   // or empty, for all
}

// ErrNoPacket is the error for an [Options.Where] or [Options.ACL] that has nothing to do with the rulesets.
var ErrNoPacket = common.ErrNoPacket

// Check reports what is wrong with the options, whatever the rulesets.
func (o Options) Check() error {
	for _, kind := range o.Ignore {
		if !slices.Contains(Kinds(), kind) {
			return fmt.Errorf("unknown kind %q; the kinds are opened, closed, rewritten, refusal and effect", kind)
		}
	}
	_, err := o.expressions()
	return cmp.Or(err, o.choice().Check())
}

func (o Options) choice() common.Choice {
	return common.Choice{Table: o.Table, Lists: o.ACL, Hook: o.Hook}
}

// expressions returns Where, and then the packets of each expectation.
func (o Options) expressions() ([]model.Expr, error) {
	var all []model.Expr
	for _, e := range append([]Expectation{{Packets: o.Where}}, o.Expected...) {
		parsed, err := packetexpr.Parse(e.Packets)
		if err != nil {
			return nil, err
		}
		all = append(all, parsed)
	}
	return all, nil
}

// A comparison holds the state of one call of Compare.
type comparison struct {
	Options
	old, new            *model.Ruleset
	session             *session.Session
	reach               *scope.Scope // of the edits, or nil
	setting             *model.Setting
	alignments          map[uint64]*align.Alignment // by family
	meters              []*model.Condition          // of the new version, those that the old one has too
	limits              [][2]model.Question         // the old and the new condition of each limit whose bound was edited
	replaced            map[string]bool             // the names of the conditions that an edit has swapped
	edited              map[Line][]*model.Rule      // by the lines that have changed
	changedLines        func() (gone, come []model.Source)
	usedLines           *align.Lines // once they are needed
	space               *packets.Space
	compiler            *compile.Compiler
	chosen              fdd.Node // the packets to compare
	possible            fdd.Node // those that the host can see
	expected, sought    []fdd.Node
	shaped              *shaping.Shaped // the old ruleset and the new
	fates               *fates
	endings             map[fdd.Node]fdd.Node       // remembers the results of ending
	ways                map[fdd.Node][]packets.Part // and the parts of the ways to base chains
	checked             int                         // by decidesAll
	warnings, unchecked []model.Notice
	report              *Report
}

// Compare builds both rulesets into decision diagrams, shapes these
// to semi-isomorphism, and reports the leaves at which they differ.
func Compare(old, new *ruleset.Ruleset, options Options) (*Report, error) {
	return CompareContext(context.Background(), old, new, options)
}

// CompareContext is like [Compare], but gives up soon after the context is done, and returns its error.
func CompareContext(ctx context.Context, old, new *ruleset.Ruleset, options Options) (_ *Report, err error) {
	defer session.CatchCancellation(&err)
	if err := options.Check(); err != nil {
		return nil, err
	}
	expressions, _ := options.expressions() // Check has parsed them
	s, err := session.Open(session.Options{Choice: options.choice(), Change: true, Expressions: expressions[:1], Incidental: expressions[1:]},
		(*model.Handle)(old).Unwrap(), (*model.Handle)(new).Unwrap())
	if err != nil {
		return nil, err
	}
	c := newComparison(ctx, options, s)
	groups, err := c.findGroups(expressions)
	if err != nil {
		return nil, err
	}
	if err := c.describe(ctx, groups); err != nil {
		return nil, err
	}
	c.stateAssumptions(groups)
	if err := c.lookAgain(ctx, s, expressions); err != nil {
		return nil, err
	}
	if len(groups) > 0 && (c.old.Machine != nil || c.new.Machine != nil) {
		c.report.Assumptions = append(c.report.Assumptions, "it is not decided whether a sequence of packets tells the designs apart: a finding may need "+
			"a state that none reaches, and what another insert or remove does to later packets is not followed. fddiff simulate can try a sequence")
	}
	c.report.Notices, c.report.Unchecked = publicNotices(c.warnings), publicNotices(c.unchecked)
	c.report.Warnings = model.Sentences(slices.Concat(c.warnings, c.unchecked))
	return c.report, nil
}

func newComparison(ctx context.Context, options Options, s *session.Session) *comparison {
	session.StopWith(ctx, s.Space.Space)
	c := &comparison{
		Options: options, session: s, old: s.Rulesets[0], new: s.Rulesets[1], warnings: s.Warnings, unchecked: s.Unchecked,
		setting: s.Setting, alignments: s.Alignments, meters: s.Meters, space: s.Space, compiler: s.Compiler,
		endings: map[fdd.Node]fdd.Node{}, ways: map[fdd.Node][]packets.Part{},
	}
	c.changedLines = sync.OnceValues(func() (gone, come []model.Source) { return linesOnlyIn(c.old, c.new), linesOnlyIn(c.new, c.old) })
	c.report = &Report{Old: c.old.Name, New: c.new.Name, LeftOut: strings.Join(s.LeftOut, ", ")}
	return c
}

// findGroups compares the packets of the first expression. The others are those of the expectations.
func (c *comparison) findGroups(expressions []model.Expr) ([]*group, error) {
	if err := c.shape(expressions[0], expressions[1:]); err != nil {
		return nil, err
	}
	return c.group()
}

func publicNotices(notices []model.Notice) (public []Notice) {
	for _, n := range notices {
		public = append(public, Notice(n))
	}
	return public
}

func (c *comparison) shape(where model.Expr, expected []model.Expr) error {
	c.restrict(where)
	new := c.compiler.Ruleset(c.new)
	old := c.compiler.Ruleset(c.old)

	// A mistake in Where must not pass for "no difference".
	if unknown := c.space.Unknown(where); len(unknown) > 0 {
		return fmt.Errorf("%q fits %w: neither ruleset has this condition or field", unknown[0], ErrNoPacket)
	}
	if c.chosen = c.space.And(c.space.Universe, c.space.Set(where)); c.chosen == fdd.Empty && !c.isOfDevicesWithoutLists() {
		return fmt.Errorf("%q fits %w that %s can see", c.Where, ErrNoPacket, c.new.Name)
	}
	c.chosen = c.space.And(c.chosen, c.space.Set(c.reach.Packets()))
	for _, e := range expected {
		c.expected = append(c.expected, c.space.Set(e))
	}
	c.possible = c.space.Or(c.compiler.Possible(c.old, c.Interfaces), c.compiler.Possible(c.new, c.Interfaces))
	c.possible = c.space.And(c.possible, c.orderLimits())
	c.shaped = c.shapeChosen(old, new)
	c.fates = c.readFates()
	return nil
}

func (c *comparison) shapeChosen(old, new fdd.Node) *shaping.Shaped {
	unchosen := fdd.Leaf(0) // any outcome will do, as both sides have it
	return shaping.Shape(c.space.Space, c.space.Only(c.chosen, old, unchosen), c.space.Only(c.chosen, new, unchosen))
}

// isOfDevicesWithoutLists reports whether nothing but the lack of access lists leaves no packet to compare.
// The rest of the configurations may still differ.
func (c *comparison) isOfDevicesWithoutLists() bool {
	areDevices := c.old.Kind == model.AccessLists || c.new.Kind == model.AccessLists
	return areDevices && c.Where == "" && len(c.old.Lists)+len(c.new.Lists) == 0
}

// restrict has the compiler leave out what the edits cannot reach, and compile what they left alone only once.
func (c *comparison) restrict(where model.Expr) {
	if c.new.InFull {
		c.compiler.RememberAll()
		return
	}
	// A condition in Where may be one that only compiling brings forth.
	if len(c.space.Unknown(where)) > 0 {
		return
	}
	// Where conditions have changed their names or their meters, a rule that was kept may do something else.
	isExact := !c.setting.Renames()
	for _, a := range c.alignments {
		isExact = isExact && a.MetersAgree(c.setting)
	}
	// Regions tell packets apart by all their effects, changed or not.
	channels := scope.ChannelsOfEdits(c.setting, c.alignments)
	c.compiler.Watch(func(channel string) bool {
		return (channels[channel] || c.Regions || !isExact) && !compile.IsMeterChannel(channel) && !c.old.IsShut
	})
	if !isExact {
		return
	}
	c.reach = scope.OfEdits(c.setting.Families, c.alignments, where, c.compiler.Alike)
	c.compiler.Restrict(c.reach)
	for _, family := range c.setting.Families {
		for _, p := range c.alignments[family].Pairs {
			if !slices.ContainsFunc(p.Items, align.Item.Changed) {
				c.compiler.Share(p.New, p.Old)
			}
		}
	}
}

// items yields each aligned position of each family's chains.
func (c *comparison) items(yield func(align.Item) bool) {
	for _, family := range c.setting.Families {
		for _, p := range c.alignments[family].Pairs {
			for _, item := range p.Items {
				if !yield(item) {
					return
				}
			}
		}
	}
}

// outcomes returns the old and the new outcome at a leaf of a shaped graph.
func (c *comparison) outcomes(labels []fdd.Label) (old, new compile.Outcome) {
	return c.compiler.Outcome(labels[0]), c.compiler.Outcome(labels[1])
}

// effectWords returns the old and the new firings at a leaf of the shaped graph. Consulting a meter is no effect.
// They are the same if they have the same result.
func (c *comparison) effectWords(labels []fdd.Label) (old, new string) {
	before, after := c.outcomes(labels)
	if compile.IsMeter(before.Fired) || compile.IsMeter(after.Fired) {
		return "", ""
	} else if before.Fired.Equals(after.Fired) {
		return before.Fired.Word(), before.Fired.Word()
	}
	return before.Fired.Word(), after.Fired.Word()
}
