// Package iptables reads the files of iptables-save and iptables-restore, and the listings of iptables, IPv4 and IPv6.
package iptables

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// Options hold what a file is read with.
type Options struct {
	// Families are the IP families that it is for. If there are none, its name and its content decide.
	Families []uint64
	Sets     *ipset.Sets
	// Earlier, if it is not nil, comes from a file that is much the same. It only saves time.
	Earlier *Memo
	Ledger  *ledger.Ledger
}

// Parse reads the lines of a file.
func Parse(name string, lines []string, options Options) (*model.Ruleset, *Memo, *model.Error) {
	if isListing(lines) {
		r, fault := parseListing(name, lines, options)
		return r, nil, fault
	}
	return file{name: name, lines: lines, Options: options}.parse()
}

func (f file) parse() (*model.Ruleset, *Memo, *model.Error) {
	name, lines, options := f.name, f.lines, f.Options
	f.changed = changedSets(lines)
	ruleset, warnings := &model.Ruleset{Name: name, Families: options.Families}, &netfilter.Warnings{}
	// The family is known only at the end, but the first guess is mostly right.
	first := f.readInHalves(append(slices.Clone(options.Families), familyByName(name))[0], warnings)
	if len(options.Families) == 0 {
		ruleset.Families, ruleset.Guessed = detectFamilies(name, lines, first.evidence)
	}
	readers := []*reader{first}
	if !slices.Equal(ruleset.Families, []uint64{first.family}) {
		readers, warnings = nil, &netfilter.Warnings{}
		for _, family := range ruleset.Families {
			readers = append(readers, f.read(family, len(ruleset.Families) == 1, warnings))
		}
	}
	for _, r := range readers {
		if err := r.fault; err != nil {
			if f.sources == nil && err.Line == len(lines) && r.open != nil && !strings.HasPrefix(err.Text, "COMMIT") {
				err.Advice = "the file ends here without COMMIT, so it was probably cut short: restore the rest"
			}
			return nil, nil, err
		} else if r.open != nil {
			return nil, nil, cutShort(r.open, name, lines)
		}
		ruleset.Tables = append(ruleset.Tables, r.tables...)
	}
	ruleset.Warnings = warnings.List()
	if ruleset.Guessed {
		f.Ledger = nil // it has all the marks
		other := f.read(model.IPv4+model.IPv6-ruleset.Families[0], false, &netfilter.Warnings{})
		if ruleset.Guessed = other.fault == nil; ruleset.Guessed {
			ruleset.Tables = append(ruleset.Tables, other.tables...)
		}
	}
	return ruleset, readers[0].memo, nil
}

// A file is all that its readers share.
type file struct {
	name  string
	lines []string
	// sources, if it is not nil, has the place that each line has in reports.
	sources []model.Source
	// commands has what some lines stand for, by their indices.
	commands map[int]*Command
	// noFlush reads as "iptables-restore --noflush" does: a table that comes again is added to.
	noFlush bool
	Options
	changed map[[2]string]bool // by the option of SET and the set's name
	// ahead, if it is not nil, brings a memo of the lines from half on.
	ahead <-chan *Memo
	half  int
}

func cutShort(t *table, name string, lines []string) *model.Error {
	last := line{Source: model.Source{File: name, Line: len(lines), Text: lines[len(lines)-1]}}
	last.fail(word{offset: len(last.Text)}, "if the file was cut short, restore the rest; otherwise end the table with COMMIT",
		"the file ends inside the %s table, which began on line %s", t.Name, fmt.Sprint(t.Source.Line))
	return last.fault
}

var counters = lazy.Regexp(`^\[\d+:\d+\]`)

// scan splits a line that is neither blank nor a comment. The command is nil unless the line is one.
// Both last only until the next scan.
func (s *scanner) scan(l *line) ([]word, *command) {
	if l.fault == nil {
		l.fault = l.ConflictFault()
	}
	s.words = l.words(s.words[:0])
	words := s.words
	if l.fault == nil && strings.HasPrefix(words[0].text, "[") && counters().MatchString(words[0].text) {
		words = withoutCounters(l, words)
	}
	if l.fault == nil && (words[0].isOption() || words[0].is("!")) {
		return words, s.scanCommand(l, words)
	}
	return words, nil
}

// commandOf scans the line of a rule again, which is cheaper than keeping each one's command.
func commandOf(rule *model.Rule) *command {
	_, c := new(scanner).scan(&line{Source: rule.Source})
	return c
}

func isBlankOrComment(line string) bool {
	for line != "" && (line[0] == ' ' || line[0] == '\t') {
		line = line[1:]
	}
	return line == "" || line[0] == '#'
}

func withoutCounters(l *line, words []word) []word {
	first := &words[0]
	length := len(counters().FindString(first.text))
	first.text, first.offset = first.text[length:], first.offset+length
	if first.text == "" && len(words) > 1 {
		words = words[1:]
	}
	if !words[0].isOption() {
		l.fail(words[0], "write counters as [packets:bytes], followed by the rule", "expected a rule")
	}
	return words
}

// A reader builds the tables of one family.
type reader struct {
	family   uint64
	alone    bool // no reader takes the lines that are for the other family
	warnings *netfilter.Warnings
	ledger   *ledger.Ledger
	sets     *setLookups
	netmaps  map[model.Source]netfilter.NAT // those that have yet to be completed
	noFlush  bool
	tables   []*model.Table
	open     *table

	evidence evidence
	fault    *model.Error
	memo     *Memo
	contexts map[ruleContext]*ruleContext
	values   [512]value
	// These are of the line being read.
	origin       *Command // or nil
	lineEvidence evidence
	lineWarnings [][2]string
	// Rules are made in batches, and their steps gathered in one place.
	spare  []model.Rule
	steps  []model.Step
	sealer model.Sealer
}

// read goes on after a fault as long as lines can be split, for the fault may come from a wrong guess of the family.
func (f file) read(family uint64, alone bool, warnings *netfilter.Warnings) *reader {
	r := &reader{
		family: family, alone: alone, warnings: warnings, ledger: f.Ledger, noFlush: f.noFlush, netmaps: map[model.Source]netfilter.NAT{}, contexts: map[ruleContext]*ruleContext{},
		sets: &setLookups{f.Sets, f.changed, map[ipset.Lookup]model.Expr{}}, memo: &Memo{family: family, records: make([]record, 0, len(f.lines))},
	}
	for change := range f.changed {
		f.Sets.NoteWrite(change[1])
	}
	warnings.Listen = func(topic, message string) {
		r.lineWarnings = append(r.lineWarnings, [2]string{topic, message})
	}
	earlier, s, l := f.Earlier.cursor(family), &scanner{}, &line{}
	for i, content := range f.lines {
		if i == f.half && f.ahead != nil {
			earlier = (<-f.ahead).cursor(family)
		}
		*l, r.lineWarnings = line{Source: model.Source{File: f.name, Line: i + 1, Text: content}}, r.lineWarnings[:0]
		if f.sources != nil {
			l.File, l.Line, r.origin = f.sources[i].File, f.sources[i].Line, f.commands[i]
		}
		if isBlankOrComment(content) {
			r.ledger.Inert(r.wholeLine(l), ledger.Comment)
			continue
		} else if r.fault == nil && r.repeat(l, earlier) {
			r.ledger.Modelled(r.wholeLine(l))
			continue
		} else if f.Earlier != nil {
			l.Text = strings.Clone(content) // or each line that lives on in a memo would keep a whole file alive
		}
		words, c := s.scan(l)
		if l.fault != nil {
			r.fault = cmp.Or(r.fault, l.fault)
			break
		} else if c != nil {
			r.lineEvidence = c.evidence()
			r.evidence.add(r.lineEvidence)
		}
		if r.fault == nil {
			r.take(l, words, c)
			r.accountForCounters(l)
			r.fault = l.fault
		}
	}
	return r
}

func (r *reader) take(l *line, words []word, c *command) {
	if c == nil {
		r.ledger.Modelled(r.wholeLine(l)) // such a line has no word that may be left over
	}
	switch first := words[0]; {
	case strings.HasPrefix(first.text, "*"):
		r.begin(l, words)
	case c == nil && !strings.HasPrefix(first.text, ":") && !first.is("COMMIT"):
		l.fail(first, adviceForForeignLine(first), "this is not a line of iptables-restore input")
	case r.open == nil:
		l.fail(first, "put *filter before the rules and COMMIT after them", "this line is outside any table")
	case c != nil:
		r.execute(l, c)
	case first.is("COMMIT"):
		r.commit(l, words)
	default:
		r.open.declare(l, words)
	}
}

func adviceForForeignLine(first word) string {
	switch {
	case strings.HasPrefix(first.text, "\x1b"):
		return "the file has a terminal's colour codes in it; save it without them"
	case first.isPlaceholder():
		return "a placeholder may stand only for a value; give it one with --var, or render the template first"
	case strings.HasSuffix(first.text, "tables"):
		return "this looks like a shell script; start it with #!/bin/sh, or pass --from shell"
	case slices.Contains([]string{"table", "flush", "define", "include", "add"}, first.text):
		return "this looks like nftables; keep the two languages in files of their own, or pass --from nftables"
	case first.text == "create":
		return "this looks like the output of ipset save; give that file with --sets"
	case first.text == "Chain":
		return "the output of iptables -L -n -v must be in a file by itself, from its first line on"
	}
	return "a line starts with *table, :chain, an option such as -A, COMMIT, or # for a comment"
}

func (r *reader) begin(l *line, words []word) {
	name := words[0].text[1:]
	switch {
	case r.open != nil:
		l.fail(words[0], "put COMMIT before this line", "the %s table, which began on line %s, is not ended", r.open.Name, fmt.Sprint(r.open.Source.Line))
	case builtInChains[name] == nil:
		l.fail(words[0], "the tables are filter, nat, mangle, raw and security", "unknown table %q", name)
	case len(words) > 1:
		l.fail(words[1], "put the table's name on a line of its own", "unexpected word %q", words[1].text)
	default:
		r.open = newTable(name, r.family, l.Source)
		r.open.ledger = r.ledger
		if i := slices.IndexFunc(r.tables, func(t *model.Table) bool { return t.Name == name }); i >= 0 && r.noFlush {
			r.open.Table, r.open.noFlush = r.tables[i], true
			r.tables = slices.Delete(r.tables, i, i+1)
			for _, c := range r.open.Chains {
				r.open.byName[c.Name] = c
			}
		}
	}
}

func (r *reader) commit(l *line, words []word) {
	t := r.open
	if len(words) > 1 {
		l.fail(words[1], "put COMMIT on a line of its own", "unexpected word %q", words[1].text)
	}
	if l.fault == nil {
		l.fault = cmp.Or(t.checkJumps(), r.completeNAT())
	}
	if i := slices.IndexFunc(r.tables, func(earlier *model.Table) bool { return earlier.Name == t.Name }); i >= 0 {
		for j := range builtInChains[t.Name] {
			// The legacy back end keeps such a policy and the nftables back end resets it.
			if chain := t.Chains[j]; chain.Source.Line == 0 && r.tables[i].Chains[j].Policy.Kind != model.Accept {
				l.fail(words[0], "state the policy in this table too, or merge the two tables",
					"this table replaces an earlier %s table and leaves the policy of %s unclear", t.Name, chain.Name)
			}
		}
		for _, c := range r.tables[i].Chains {
			r.ledger.Inert(ledger.Line(c.Source), ledger.Replaced)
			t.forget(c.Rules...)
		}
		r.warnings.Add(t.Source, "table "+t.Name, fmt.Sprintf("this table replaces the %s table of line %d", t.Name, r.tables[i].Source.Line))
		r.tables = slices.Delete(r.tables, i, i+1)
	}
	if t.Name != "filter" && l.fault == nil {
		netfilter.FitToHooks(t.Table)
	}
	r.tables, r.open = append(r.tables, t.Table), nil
}
