package iptables

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// The output of "iptables -S" and of "iptables -L -n -v" is rewritten into the lines of iptables-restore, and read as those.

var (
	policyLine = lazy.Regexp(`^-P (PREROUTING|INPUT|FORWARD|OUTPUT|POSTROUTING) (ACCEPT|DROP)\b`)
	chainLine  = lazy.Regexp(`^Chain (\S+) \((?:policy (ACCEPT|DROP)\b.*|\d+ references)\)\s*$`)
	// listedCounts fits the counters of a rule, with its number, and those of a chain.
	listedCounts = lazy.Regexp(`^(\s*\d+[KMGT]?\b){2,3}|\d+[KMGT]? (packets|bytes|references)`)
	headerLine   = lazy.Regexp(`^\s*(num\s+)?(pkts\s+bytes\s+)?target\s+prot\s+opt\s`)
)

func startsListing(line string) bool {
	return strings.HasPrefix(line, "-P ") && policyLine().MatchString(line) || strings.HasPrefix(line, "Chain ") && chainLine().MatchString(line)
}

func isListing(lines []string) bool {
	i := slices.IndexFunc(lines, func(l string) bool { return !isBlankOrComment(l) })
	return i >= 0 && startsListing(lines[i])
}

// A listedTable is one of the tables that follow each other in a listing. None says which it is.
type listedTable struct {
	start         model.Source
	builtIn       []string
	chains, rules Script
}

type listing struct {
	tables []*listedTable
	// These are of the chain whose rules are being listed by -L.
	chain              string
	headed, isNumbered bool
}

// table returns the table that a line belongs to. builtIn is the name of the chain if the line gives its policy.
func (s *listing) table(l *line, builtIn string) *listedTable {
	var last *listedTable
	if len(s.tables) > 0 {
		last = s.tables[len(s.tables)-1]
	}
	// Each table starts with one of these two.
	if last == nil || builtIn == "PREROUTING" || builtIn == "INPUT" && !slices.Equal(last.builtIn, []string{"PREROUTING"}) {
		last = &listedTable{start: l.Source}
		s.tables = append(s.tables, last)
	}
	if builtIn != "" {
		last.builtIn = append(last.builtIn, builtIn)
	}
	return last
}

func (s *listing) read(l *line, isTable bool) {
	switch heading, policy := chainLine().FindStringSubmatch(l.Text), policyLine().FindStringSubmatch(l.Text); {
	case model.IsConflictMarker(l.Text):
		l.fault = l.ConflictFault()
	case !isTable:
		t := s.table(l, append(policy, "", "")[1])
		if t.rules.Add(l.Source, l.Text); !strings.HasPrefix(l.Text, "-") {
			l.fail(word{}, "each line starts with -P, -N or -A", "this is not a line of iptables -S")
		}
	case heading != nil:
		name, policy := heading[1], heading[2]
		t := s.table(l, map[bool]string{true: name}[policy != ""])
		t.chains.Add(l.Source, ":"+name+" "+cmp.Or(policy, "-"))
		s.chain, s.headed = name, false
	case !s.headed:
		header := append(headerLine().FindStringSubmatch(l.Text), "", "", "")
		if s.headed, s.isNumbered = true, header[1] != ""; header[0] == "" {
			l.fail(word{}, "give the output of iptables -L -n -v as it is", "expected the names of the columns")
		} else if header[2] == "" {
			l.fail(word{}, "list the rules with iptables -L -n -v or, better, iptables-save", "without -v, the interfaces of the rules are missing")
		}
	default:
		s.table(l, "").rules.Add(l.Source, "-A "+s.chain+" "+listedRule(l, s.isNumbered))
	}
}

// name tells a table by its built-in chains. Those of security are the same as those of filter.
func (t *listedTable) name() string {
	slices.Sort(t.builtIn)
	return map[string]string{
		"FORWARD INPUT OUTPUT": "filter", "OUTPUT PREROUTING": "raw", "FORWARD INPUT OUTPUT POSTROUTING PREROUTING": "mangle",
		"INPUT OUTPUT POSTROUTING PREROUTING": "nat", "OUTPUT POSTROUTING PREROUTING": "nat", // before Linux 2.6.36
	}[strings.Join(t.builtIn, " ")]
}

func rewriteListing(name string, lines []string) (all *Script, tables []string, fault *model.Error) {
	s, all := listing{}, &Script{}
	isTable := false
	for i, content := range lines {
		if isBlankOrComment(content) {
			continue
		}
		isTable = isTable || s.tables == nil && strings.HasPrefix(content, "Chain ")
		l := &line{Source: model.Source{File: name, Line: i + 1, Text: content}}
		if s.read(l, isTable); l.fault != nil {
			return nil, nil, l.fault
		}
	}
	for _, t := range s.tables {
		l := &line{Source: t.start}
		if t.name() == "" {
			l.fail(word{}, "list a whole table, without naming a chain", "no table has just the built-in chains %s", strings.Join(t.builtIn, ", "))
		} else if slices.Contains(tables, t.name()) {
			l.fail(word{}, "a listing does not name its tables; use iptables-save", "this looks like a second %s table", t.name())
		}
		if l.fault != nil {
			return nil, nil, l.fault
		}
		all.Add(t.start, "*"+t.name())
		all.lines, all.sources = slices.Concat(all.lines, t.chains.lines, t.rules.lines), slices.Concat(all.sources, t.chains.sources, t.rules.sources)
		all.Add(t.start, "COMMIT")
		tables = append(tables, t.name())
	}
	return all, tables, nil
}

// accountForListing marks what the lines that a listing was rewritten to do not have.
func accountForListing(name string, lines []string, marks *ledger.Ledger) {
	for _, at := range (model.File{Name: name, Lines: lines}).Sources() {
		if isBlankOrComment(at.Text) || headerLine().MatchString(at.Text) {
			marks.Inert(ledger.Line(at), ledger.Comment)
			continue
		}
		for _, found := range listedCounts().FindAllStringIndex(at.Text, -1) {
			marks.Inert(ledger.Span{Source: at, From: found[0], To: found[1]}, ledger.Counter)
		}
		if from := strings.Index(at.Text, "/* "); from >= 0 {
			marks.Inert(ledger.Span{Source: at, From: from, To: strings.LastIndex(at.Text, "*/") + len("*/")}, ledger.Comment)
		}
	}
}

func parseListing(name string, lines []string, options Options) (*model.Ruleset, *model.Error) {
	all, tables, fault := rewriteListing(name, lines)
	if fault != nil {
		return nil, fault
	}
	r, _, fault := all.file(name, options).parse()
	if fault != nil {
		return nil, all.restoreFault(fault)
	}
	all.restore(r.Tables)
	accountForListing(name, lines, options.Ledger)
	r.Warnings = append(r.Warnings, model.Notice{
		File:    name,
		Message: "a listing shows one table at a time, and all but " + strings.Join(tables, " and ") + " are taken to be empty; iptables-save shows all",
	})
	return r, nil
}
