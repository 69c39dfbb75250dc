// Package iptables reads the files of iptables-save and iptables-restore, IPv4 and IPv6.
package iptables

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/netfilter"
)

// A statement is a line that is neither blank nor a comment.
type statement struct {
	model.Source
	words   []word
	command *command // nil unless the line is a command
}

// Parse reads the lines of a file. families says which IP families it is
// for; if there are none, the name and the content of the file decide.
func Parse(name string, lines []string, families []uint64, sets *ipset.Sets) (*model.Ruleset, *model.Error) {
	statements, fault := scan(name, lines)
	ruleset := &model.Ruleset{Name: name, Families: families}
	if len(families) == 0 {
		ruleset.Families, ruleset.Guessed = detectFamilies(name, lines, statements)
	}
	warnings := &netfilter.Warnings{}
	newReader := func(family uint64) *reader {
		return &reader{family: family, warnings: warnings, sets: newSetLookups(sets, statements), netmaps: map[*command]netfilter.NAT{}}
	}
	for _, family := range ruleset.Families {
		r := newReader(family)
		r.alone = len(ruleset.Families) == 1
		// A fault in the statements comes before the one that stopped the scan.
		if err := cmp.Or(r.read(statements), fault); err != nil {
			if err.Line == len(lines) && r.open != nil && !strings.HasPrefix(err.Text, "COMMIT") {
				err.Advice = "the file ends here without COMMIT, so it was probably cut short: restore the rest"
			}
			return nil, err
		}
		if r.open != nil {
			return nil, cutShort(r.open, name, lines)
		}
		ruleset.Tables = append(ruleset.Tables, r.tables...)
	}
	ruleset.Warnings = warnings.List()
	if ruleset.Guessed {
		other := newReader(model.IPv4 + model.IPv6 - ruleset.Families[0])
		if ruleset.Guessed = other.read(statements) == nil; ruleset.Guessed {
			ruleset.Tables = append(ruleset.Tables, other.tables...)
		}
	}
	return ruleset, nil
}

func cutShort(t *table, name string, lines []string) *model.Error {
	last := line{Source: model.Source{File: name, Line: len(lines), Text: lines[len(lines)-1]}}
	last.fail(word{offset: len(last.Text)}, "if the file was cut short, restore the rest; otherwise end the table with COMMIT",
		"the file ends inside the %s table, which began on line %s", t.Name, fmt.Sprint(t.Source.Line))
	return last.fault
}

var (
	counters       = regexp.MustCompile(`^\[\d+:\d+\]`)
	conflictMarker = regexp.MustCompile(`^(<{7}|={7}|>{7}|\|{7})`)
)

// scan splits the lines into statements, up to the first that cannot be split.
func scan(name string, lines []string) ([]statement, *model.Error) {
	var statements []statement
	for i, content := range lines {
		if isBlankOrComment(content) {
			continue
		}
		l := &line{Source: model.Source{File: name, Line: i + 1, Text: content}}
		if conflictMarker.MatchString(content) {
			l.fail(word{}, "finish the merge: keep the lines you want and delete the markers", "merge-conflict marker")
		}
		s := statement{Source: l.Source, words: l.words()}
		if l.fault != nil {
			return statements, l.fault
		}
		if counters.MatchString(s.words[0].text) {
			s.words = withoutCounters(l, s.words)
		}
		if l.fault == nil && (s.words[0].isOption() || s.words[0].is("!")) {
			s.command = scanCommand(l, s.words)
		}
		if l.fault != nil {
			return statements, l.fault
		}
		statements = append(statements, s)
	}
	return statements, nil
}

func isBlankOrComment(line string) bool {
	line = strings.TrimLeft(line, " \t")
	return line == "" || line[0] == '#'
}

func withoutCounters(l *line, words []word) []word {
	first := &words[0]
	length := len(counters.FindString(first.text))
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
	sets     *setLookups
	netmaps  map[*command]netfilter.NAT
	tables   []*model.Table
	open     *table
}

func (r *reader) read(statements []statement) *model.Error {
	for _, s := range statements {
		l := &line{Source: s.Source}
		first := s.words[0]
		switch {
		case strings.HasPrefix(first.text, "*"):
			r.begin(l, s.words)
		case s.command == nil && !strings.HasPrefix(first.text, ":") && !first.is("COMMIT"):
			l.fail(first, adviceForForeignLine(first), "this is not a line of iptables-restore input")
		case r.open == nil:
			l.fail(first, "put *filter before the rules and COMMIT after them", "this line is outside any table")
		case s.command != nil:
			r.execute(l, s.command)
		case first.is("COMMIT"):
			r.commit(l, s.words)
		default:
			r.open.declare(l, s.words)
		}
		if l.fault != nil {
			return l.fault
		}
	}
	return nil
}

func adviceForForeignLine(first word) string {
	switch {
	case strings.HasPrefix(first.text, "\x1b"):
		return "the file has a terminal's colour codes in it; save it without them"
	case first.isPlaceholder():
		return "a placeholder may stand only for a value; give it one with --var, or render the template first"
	case strings.HasSuffix(first.text, "tables"):
		return "shell scripts cannot be read; compare the output of iptables-save instead"
	case slices.Contains([]string{"table", "flush", "define", "include", "add"}, first.text):
		return "this looks like nftables; keep the two languages in files of their own, or pass --from nftables"
	case first.text == "create":
		return "this looks like the output of ipset save; give that file with --sets"
	case first.text == "Chain":
		return "the output of iptables -L cannot be read; use that of iptables-save"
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
	}
}

func (r *reader) commit(l *line, words []word) {
	t := r.open
	if len(words) > 1 {
		l.fail(words[1], "put COMMIT on a line of its own", "unexpected word %q", words[1].text)
	}
	if l.fault == nil {
		l.fault = cmp.Or(t.findLoop(), r.completeNAT())
	}
	if i := slices.IndexFunc(r.tables, func(earlier *model.Table) bool { return earlier.Name == t.Name }); i >= 0 {
		for j := range builtInChains[t.Name] {
			// The legacy back end keeps such a policy and the nftables back end resets it.
			if chain := t.Chains[j]; chain.Source.Line == 0 && r.tables[i].Chains[j].Policy.Kind != model.Accept {
				l.fail(words[0], "state the policy in this table too, or merge the two tables",
					"this table replaces an earlier %s table and leaves the policy of %s unclear", t.Name, chain.Name)
			}
		}
		r.warnings.Add(t.Source, "table "+t.Name, fmt.Sprintf("this table replaces the %s table of line %d", t.Name, r.tables[i].Source.Line))
		r.tables = slices.Delete(r.tables, i, i+1)
	}
	r.tables, r.open = append(r.tables, t.Table), nil
}
