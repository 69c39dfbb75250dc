// Package diff tells which packets two rulesets treat differently, and which edit did it.
package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/align"
	"github.com/fddiff/fddiff/internal/compile"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/packets"
	"github.com/fddiff/fddiff/internal/vocab"
	"github.com/fddiff/fddiff/ruleset"
	"github.com/fddiff/fddiff/shaping"
)

// Options narrow a comparison. The zero Options compare everything.
type Options struct {
	// Where is a packet expression, such as "hook=input dport=22". Only its packets are compared.
	Where string
	// Table names the one table to compare.
	Table string
	// Ignore lists kinds of change to leave out.
	Ignore []Kind
	// Regions keeps what [Finding.Regions] needs, which is all the diagrams.
	Regions bool
}

// Check reports what is wrong with the options, whatever the rulesets.
func (o Options) Check() error {
	if err := model.CheckTable(o.Table); err != nil {
		return err
	}
	for _, kind := range o.Ignore {
		if !slices.Contains(Kinds(), kind) {
			return fmt.Errorf("unknown kind %q; the kinds are opened, closed, rewritten, refusal and effect", kind)
		}
	}
	_, err := vocab.Parse(o.Where)
	return err
}

// A comparison holds the state of one call of Compare.
type comparison struct {
	Options
	old, new   *model.Ruleset
	families   []uint64
	alignments map[uint64]*align.Alignment // of the filter table, by family
	numbers    model.Occurrences
	meters     []*model.Condition // of the new version, those that the old one has too
	space      *packets.Space
	compiler   *compile.Compiler
	chosen     fdd.Node        // the packets to compare
	shaped     *shaping.Shaped // the old ruleset and the new
	fates      *fates
	endings    map[fdd.Node]fdd.Node // remembers the results of ending
	checked    int                   // by decidesAll
	report     *Report
}

// Compare builds both rulesets into decision diagrams, shapes these
// to semi-isomorphism, and reports the leaves at which they differ.
func Compare(old, new *ruleset.Ruleset, options Options) (*Report, error) {
	if err := options.Check(); err != nil {
		return nil, err
	}
	c := &comparison{Options: options, old: (*model.Handle)(old).Unwrap(), new: (*model.Handle)(new).Unwrap(), endings: map[fdd.Node]fdd.Node{}}
	c.report = &Report{Old: c.old.Name, New: c.new.Name, Warnings: mergeWarnings(c.old.Warnings, c.new.Warnings)}
	if err := c.chooseFamilies(); err != nil {
		return nil, err
	}
	c.align()
	if err := c.shape(); err != nil {
		return nil, err
	}
	groups, err := c.group()
	if err != nil {
		return nil, err
	}
	if err := c.describe(groups); err != nil {
		return nil, err
	}
	c.stateAssumptions(groups)
	return c.report, nil
}

// mergeWarnings leaves out the old version's warnings that the new one has too, at whatever line.
func mergeWarnings(old, new []string) []string {
	message := func(warning string) string {
		_, message, _ := strings.Cut(warning, ": ")
		message, _, _ = strings.Cut(message, " (")
		return message
	}
	own := slices.DeleteFunc(slices.Clone(old), func(warning string) bool {
		return slices.ContainsFunc(new, func(other string) bool { return message(other) == message(warning) })
	})
	return append(own, new...)
}

// chooseFamilies picks those that both rulesets speak for. One that fits either family follows the other.
func (c *comparison) chooseFamilies() error {
	switch {
	case c.old.Guessed && c.new.Guessed:
		c.families = []uint64{max(c.old.Families[0], c.new.Families[0])} // IPv4 is only the default
	case c.old.Guessed:
		c.families = c.new.Families
	case c.new.Guessed:
		c.families = c.old.Families
	default:
		for family, info := range model.Families {
			inOld, inNew := slices.Contains(c.old.Families, uint64(family)), slices.Contains(c.new.Families, uint64(family))
			if inOld && inNew {
				c.families = append(c.families, uint64(family))
			} else if inOld || inNew {
				c.report.LeftOut = info.Name
				c.report.Warnings = append(c.report.Warnings, info.Name+" is left out, since only one of "+c.old.Name+" and "+c.new.Name+" speaks for it")
			}
		}
	}
	if len(c.families) == 0 {
		return fmt.Errorf("%s is for %s and %s is for %s, so they have no packet in common",
			c.old.Name, model.Families[c.old.Families[0]].Name, c.new.Name, model.Families[c.new.Families[0]].Name)
	}
	return nil
}

func (c *comparison) align() {
	c.numbers, c.alignments = model.NumberMeters(c.new, c.old), map[uint64]*align.Alignment{}
	for _, family := range c.families {
		for _, table := range model.TableNames {
			if c.Table != "" && table != c.Table {
				continue
			}
			alignment := align.Tables(c.old.Table(table, family), c.new.Table(table, family))
			if table == model.FilterTable {
				c.alignments[family] = alignment
				c.meters = append(c.meters, alignment.PairMeters(c.numbers)...)
			} else if line, edited := alignment.FirstEdit(); edited {
				message := fmt.Sprintf("%s: the %s table changed, and only the filter table is analysed so far", line.Position(), table)
				if !slices.Contains(c.report.Unanalysed, message) {
					c.report.Unanalysed = append(c.report.Unanalysed, message)
				}
			}
		}
	}
}

func (c *comparison) shape() error {
	where, err := vocab.Parse(c.Where)
	if err != nil {
		return err
	}
	c.space = packets.New(c.families, []*model.Ruleset{c.old, c.new}, where)
	// The new version goes first, so that the conditions which both have are described by its lines.
	c.compiler = compile.New(c.space, c.numbers, c.new, c.old)
	new := c.compiler.Ruleset(c.new, c.families)
	old := c.compiler.Ruleset(c.old, c.families)

	// A mistake in Where must not pass for "no difference".
	if unknown := c.space.Unknown(where); len(unknown) > 0 {
		return fmt.Errorf("%q: neither ruleset has this condition", unknown[0])
	}
	if c.chosen = c.space.And(c.space.Universe, c.space.Set(where, nil)); c.chosen == fdd.Empty {
		return fmt.Errorf("%q fits no packet that %s can see", c.Where, c.new.Name)
	}
	unchosen := fdd.Leaf(0) // any outcome will do, as both sides have it
	c.shaped = shaping.Shape(c.space.Space, c.space.Only(c.chosen, old, unchosen), c.space.Only(c.chosen, new, unchosen))
	c.fates = c.readFates()
	return nil
}

// outcomes returns the old and the new outcome at a leaf of a shaped graph.
func (c *comparison) outcomes(labels []fdd.Label) (old, new compile.Outcome) {
	return c.compiler.Outcome(labels[0]), c.compiler.Outcome(labels[1])
}

// effectWords returns the old and the new firings at a leaf of the shaped graph. Consulting a meter is no effect.
func (c *comparison) effectWords(labels []fdd.Label) (old, new string) {
	before, after := c.outcomes(labels)
	if c.compiler.IsMeter(before.Fired) || c.compiler.IsMeter(after.Fired) {
		return "", ""
	}
	return before.Fired.Word(), after.Fired.Word()
}

// stateAssumptions says where the result leans on a meter giving the same answers in both versions.
func (c *comparison) stateAssumptions(groups []*group) {
	if len(c.meters) == 0 {
		return
	}
	leanedOn := c.meters
	if len(groups) == 0 {
		c.warnOfMetersFedOtherwise()
	} else {
		asked := map[string]bool{}
		for _, g := range groups {
			for _, q := range c.space.Questions(g.packets) {
				asked[q.Word()] = true
			}
		}
		leanedOn = slices.DeleteFunc(slices.Clone(c.meters), func(m *model.Condition) bool { return !asked[c.numbers.Ask(m, nil).Word()] })
	}
	var lines []string
	for _, meter := range leanedOn {
		lines = append(lines, meter.Position)
	}
	if lines = slices.Compact(lines); len(lines) > 0 {
		where := lines[0]
		if len(lines) > 1 {
			where += fmt.Sprintf(" and %d more", len(lines)-1)
		}
		c.report.Assumptions = append(c.report.Assumptions,
			"each rate limit or other match with its own state is assumed to give a packet the same answer in both versions ("+where+")")
	}
}

func (c *comparison) warnOfMetersFedOtherwise() {
	changed := map[string]bool{} // by the name of the effect
	for leaf := range c.space.Nodes(c.shaped.Root()) {
		if !leaf.IsLeaf() {
			continue
		}
		if old, new := c.outcomes(c.shaped.Labels(leaf.Label())); old.Fired.Word() != new.Fired.Word() {
			changed[slices.Concat(old.Fired, new.Fired)[0].Name] = true
		}
	}
	for _, meter := range c.meters {
		if changed[compile.MeterEffect(c.numbers.Ask(meter, nil))] {
			c.report.Warnings = append(c.report.Warnings, fmt.Sprintf(
				"%s: other packets than before count towards %s, so it may run out at other times", meter.Position, meter.Text))
		}
	}
}
