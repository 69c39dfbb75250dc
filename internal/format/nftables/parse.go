// Package nftables reads the files of "nft -f" and "nft list ruleset", and the JSON of "nft -j".
//
// It first carries out the file's commands, which leaves tables of rules as they were
// written. Then it lowers each table to the chain model, once for each family of packets.
package nftables

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// Options hold what a file may need from outside.
type Options struct {
	// Include returns the files that an include line in the named file stands for, in order.
	// An error that is a *model.Error lies in one of them.
	Include func(pattern, from string) ([]model.File, error)
	// Vars gives values to the variables that the file does not define.
	Vars map[string]string
	// Then holds files that are loaded after this one.
	Then   []model.File
	Ledger *ledger.Ledger
}

// Parse reads a file.
func Parse(file model.File, options Options) (ruleset *model.Ruleset, err *model.Error) {
	defer catch(&err)
	var lines []model.Source
	for _, f := range append([]model.File{file}, options.Then...) {
		if IsJSON(f.Lines) {
			lines = append(lines, fromJSON(f, options.Ledger)...)
		} else if lines == nil {
			lines = f.Sources()
		} else {
			lines = append(lines, f.Sources()...)
		}
	}
	return Run(file.Name, [][]model.Source{lines}, options)
}

// Run returns what several runs of nft leave, given the input of each.
func Run(name string, inputs [][]model.Source, options Options) (ruleset *model.Ruleset, err *model.Error) {
	defer catch(&err)
	p := run(inputs, options)
	r := &model.Ruleset{Name: name, Families: []uint64{model.IPv4, model.IPv6, model.ARP, model.OtherFamily}}
	var computedFrom []model.Store
	for _, t := range p.tables {
		lowered := lowerTable(t, p.tables, &p.warnings, options.Ledger)
		p.accountForUnused(t)
		computedFrom = append(computedFrom, t.computesFrom...)
		r.Tables = append(r.Tables, lowered...)
		r.Asides = slices.Concat(r.Asides, t.asides(), t.noted)
		for _, name := range slices.Sorted(maps.Keys(t.sets)) {
			s := t.sets[name]
			r.Sets = append(r.Sets, model.Declaration{Kind: "set", Name: name, Source: s.source, Used: s.used || t.uses[[2]string{"lookup", name}] > 0})
		}
	}
	r.Asides = append(r.Asides, p.flushAside(name))
	if len(computedFrom) > 0 {
		netfilter.ShowWrites(r.Tables, computedFrom)
	}
	r.Warnings = p.warnings.List()
	return r, nil
}

// Has reports whether those runs leave something that is named as in a command, such as "chain inet filter input". After a fault they leave nothing.
func Has(inputs [][]model.Source, options Options, words []string) (has bool) {
	defer catch(new(*model.Error))
	kind, family := words[0], "ip"
	options.Ledger = nil
	if words = words[1:]; len(words) > 1 && familiesOf[words[0]] != nil {
		family, words = words[0], words[1:]
	}
	words = append(slices.Clone(words), "", "")
	t := run(inputs, options).find(family, words[0])
	return t != nil && (kind == "table" || kind == "chain" && t.chainNamed[words[1]] != nil || kind != "chain" && t.sets[words[1]] != nil)
}

func run(inputs [][]model.Source, options Options) *parser {
	p := &parser{options: options}
	for _, lines := range inputs {
		if len(lines) == 0 {
			continue
		}
		last := &lines[len(lines)-1]
		p.stream = stream{end: token{line: last, offset: len(last.Text)}, unread: lines, ledger: options.Ledger}
		p.predefine(options.Vars)
		for p.skipBlankLines(); p.peek().kind != endOfInput; p.skipBlankLines() {
			p.statementOf(p.command)
		}
	}
	return p
}

// catch turns a fault into an error.
func catch(err **model.Error) {
	switch failure := recover().(type) {
	case nil:
	case fault:
		*err = failure.Error
	default:
		panic(failure)
	}
}

// A parser reads commands and carries them out.
type parser struct {
	stream
	options  Options
	warnings netfilter.Warnings
	tables   []*table
	// flushes has what the input flushes or deletes of the host's tables.
	flushes []model.Aside
	// hooked counts the base chains so far.
	hooked int
	// includes counts the includes that are being read.
	includes int
	// depth counts the brackets and blocks that are open.
	depth int
	// table is the one whose rule is being read.
	table *table
}

const families = `(ip6?|inet|arp|bridge|netdev)`

var (
	// certainLine fits lines that no other kind of file has.
	certainLine = lazy.Regexp(`^\s*(flush ruleset\s*(` + families + `|;.*|#.*)?$|table ` + families + ` [\w./-]+\s*(\{|$)|` +
		`(add|create|insert|delete|destroy|flush) (table|chain|rule|set|map|element) ` + families + ` )|^#!\S*(/env( -S)? |/)nft\b|\btype (filter|nat|route) hook \w+ .*priority`)
	// fittingLine fits the lines that a file may start with.
	fittingLine = lazy.Regexp(`^\s*((re)?define [\w./-]+\s*=|include "|table [\w./-]+\s*\{|chain [\w./-]+\s*\{|` +
		`(add|create|insert|delete|destroy|flush) (table|chain|rule|set|map|element) )`)
	tableLine      = lazy.Regexp(`^\s*((add|create) +)?table\s|^\s*(add|insert|create|flush) `)
	blankOrComment = lazy.Regexp(`^\s*(#|$)`)
	includeLine    = lazy.Regexp(`(?:^|[;{])\s*include\s+"([^"]+)"`)
)

func isCode(line string) bool {
	return !blankOrComment().MatchString(line) && !model.IsConflictMarker(line)
}

// Appears reports whether any line is certainly one of ours.
func Appears(lines []string) bool {
	return IsJSON(lines) || slices.ContainsFunc(lines, isCertain)
}

// isCertain reports whether only a file in this format has a line. It spares most lines the pattern, which is slow.
func isCertain(line string) bool {
	trimmed := strings.TrimLeft(line, " \t\r\f")
	first, _, _ := strings.Cut(trimmed, " ")
	switch first {
	case "flush", "table", "add", "create", "insert", "delete", "destroy":
		return certainLine().MatchString(line)
	}
	return (strings.HasPrefix(line, "#!") || strings.Contains(line, " hook ")) && certainLine().MatchString(line)
}

// Begins reports whether the first line that is not a comment could be one of ours.
func Begins(lines []string) bool {
	i := slices.IndexFunc(lines, isCode)
	return i >= 0 && (certainLine().MatchString(lines[i]) || fittingLine().MatchString(lines[i]) || IsJSON(lines))
}

// Includes returns the patterns that the lines include, without reading the rest.
func Includes(lines []string) []string {
	var patterns []string
	for _, line := range lines {
		if !strings.Contains(line, "include") {
			continue
		}
		line, _, _ = strings.Cut(line, "#")
		for _, found := range includeLine().FindAllStringSubmatch(line, -1) {
			patterns = append(patterns, found[1])
		}
	}
	return patterns
}

// MayBePart reports whether the first line that is not a comment could be one in a file, a table or a chain.
func MayBePart(lines []string) bool {
	i := slices.IndexFunc(lines, isCode)
	if i < 0 {
		return true
	}
	first := strings.TrimSpace(lines[i])
	if nameLength(first) == 0 {
		// A variable, a raw payload, a bracket, or a piece of a template.
		return first == "" || strings.IndexByte("$@(;%", first[0]) >= 0 || len(first) > 1 && strings.Contains("{{ {% {# <% ", first[:2]+" ")
	}
	first = first[:nameLength(first)]
	return kindOfPhrase(first) != unknownPhrase || kindOfPhrase("meta "+first) != unknownPhrase || slices.Contains(reserved, first) || slices.Contains(keywords, first)
}

// keywords holds the other words that a line may start with.
var keywords = strings.Fields(`add create insert replace delete destroy flush rename list reset define redefine undefine include table chain rule
	element elements flowtable type typeof policy flags comment inet bridge netdev counter limit quota secmark synproxy last log reject
	snat dnat masquerade redirect queue update meter flow notrack dup fwd tproxy xt`)
