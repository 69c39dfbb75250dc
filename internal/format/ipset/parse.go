// Package ipset reads the files of "ipset save" and "ipset restore", and looks packets up in their sets.
package ipset

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// Sets holds the sets of one or more files. The zero Sets is empty.
type Sets struct {
	byName   map[string]*set
	Warnings netfilter.Warnings
	// hasWrittenList says that a rule adds to a list of sets, or deletes from one, which changes the sets in it.
	hasWrittenList bool
	Ledger         *ledger.Ledger
}

type set struct {
	source model.Source
	// used is set once a rule has named it. Rules are read in parallel.
	used       atomic.Bool
	kind       string   // such as hash:ip,port
	dimensions []string // such as ip and port
	family     uint64
	// hostMask and markMask are applied to a packet's first address, and to its mark, before it is looked up.
	hostMask, markMask model.Value
	timeout            bool
	// seconds and size are as they were given, or else their defaults.
	seconds, size string
	entries       []*entry
	// timeouts has an aside for each element with a timeout of its own. Their subjects lack the name of the set.
	timeouts []model.Aside
	// byKey is nil until it matters whether two entries are the same.
	byKey map[string]*entry
}

// aliases holds the names that types had before version 5.
var aliases = map[string]string{
	"iphash": "hash:ip", "nethash": "hash:net", "ipporthash": "hash:ip,port", "ipportiphash": "hash:ip,port,ip",
	"ipportnethash": "hash:ip,port,net", "portmap": "bitmap:port", "ipmap": "bitmap:ip", "macipmap": "bitmap:ip,mac",
	"setlist": "list:set", "iptree": "hash:ip", "iptreemap": "hash:ip",
}

var kinds = strings.Fields(`bitmap:ip bitmap:ip,mac bitmap:port hash:ip hash:mac hash:ip,mac hash:net hash:net,net hash:ip,port
	hash:net,port hash:ip,port,ip hash:ip,port,net hash:ip,mark hash:net,port,net hash:net,iface list:set`)

var verbs = map[string]string{
	"-N": "create", "n": "create", "new": "create", "-A": "add", "-D": "del", "-F": "flush", "-X": "destroy", "x": "destroy",
	"-W": "swap", "w": "swap", "-E": "rename", "e": "rename", "-R": "restore", "-L": "list", "-S": "save", "-T": "test", "-v": "version", "-V": "version",
}

// optionValues tells, for each option, whether a value follows it.
var optionValues = map[string]bool{
	"family": true, "netmask": true, "bitmask": true, "markmask": true, "timeout": true, "range": true, "hashsize": true,
	"maxelem": true, "bucketsize": true, "initval": true, "size": true, "probes": true, "resize": true,
	"packets": true, "bytes": true, "skbmark": true, "skbprio": true, "skbqueue": true, "before": true, "after": true,
	"counters": false, "comment": false, "skbinfo": false, "forceadd": false, "nomatch": false, "wildcard": false, "4": false, "6": false,
}

var (
	createLine = lazy.Regexp(`^\s*(create|-N) +(-! +|-exist +)?\S+ +(hash|bitmap|list):`)
)

// appendWords keeps a text in quotes, and a placeholder in double braces, in one piece.
func appendWords(words []string, rest string) []string {
	isSpace := func(c byte) bool { return c == ' ' || c == '\t' || c == '\f' || c == '\r' }
	for rest != "" {
		end, quoted := 0, false
		if isSpace(rest[0]) {
			rest = rest[1:]
			continue
		} else if rest[0] == '"' {
			end = strings.IndexByte(rest[1:], '"') + 2
			quoted = end > 1
		} else if strings.HasPrefix(rest, "{{") {
			end = max(strings.Index(rest, "}}"), 0)
		}
		for !quoted && end < len(rest) && !isSpace(rest[end]) {
			end++
		}
		words, rest = append(words, rest[:end]), rest[end:]
	}
	return words
}

// Appears reports whether any line creates a set.
func Appears(lines []string) bool { return slices.ContainsFunc(lines, createLine().MatchString) }

// A line is a command being read. It keeps the first fault found on it.
type line struct {
	model.Source
	words  []string
	fault  *model.Error
	ledger *ledger.Ledger
}

// options holds those of a command that have not been taken yet, by name.
type options map[string]string

// take removes an option, and returns its value.
func (o options) take(name string) string {
	value := o[name]
	delete(o, name)
	return value
}

// inertOptions has the reason for each option that changes nothing for any packet.
var inertOptions = map[string]string{
	"hashsize": ledger.Tuning, "bucketsize": ledger.Tuning, "initval": ledger.Tuning, "probes": ledger.Tuning, "resize": ledger.Tuning,
	"packets": ledger.Counter, "bytes": ledger.Counter, "comment": ledger.Comment, "4": ledger.Optional,
}

// account marks the options that are left.
func (l *line) account(left options) {
	for _, name := range slices.Sorted(maps.Keys(left)) {
		from := max(strings.LastIndex(l.Text, name+" "+left[name]), strings.LastIndex(l.Text, name), 0)
		span := ledger.Span{Source: l.Source, From: from, To: from + len(name+" "+left[name])}
		if reason := inertOptions[name]; reason != "" {
			l.ledger.Inert(span, reason)
		} else {
			l.ledger.Unread(span)
		}
	}
}

func (l *line) fail(at, advice, message string) {
	if l.fault == nil {
		l.fault = l.Fault(max(strings.LastIndex(l.Text, at), 0), text.Valid(message), advice)
	}
}

func (l *line) number(word, what string, limit uint64) uint64 {
	n, err := strconv.ParseUint(word, 0, 64)
	if err != nil || n > limit {
		l.fail(word, fmt.Sprintf("write a number from 0 to %d", limit), fmt.Sprintf("bad %s %q", what, word))
		return 0
	}
	return n
}

// options reads the words after a command's operands.
func (l *line) options(words []string) options {
	if len(words) == 0 {
		return nil
	}
	options := options{}
	for i := 0; i < len(words); i++ {
		name := strings.TrimLeft(words[i], "-")
		hasValue, known := optionValues[name]
		switch hasValue = hasValue || name == "comment" && l.words[0] != "create"; {
		case !known:
			l.fail(words[i], "see ipset(8) for the options", fmt.Sprintf("unknown option %q", words[i]))
		case !hasValue:
			options[name] = name
		case i+1 == len(words):
			l.fail(words[i], "add the value on the same line", name+" needs a value")
		default:
			i++
			options[name] = words[i]
		}
	}
	return options
}

// Read carries out the commands of a file.
func (s *Sets) Read(name string, lines []string) *model.Error {
	l := &line{}
	for i, content := range lines {
		l.Source = model.Source{File: name, Line: i + 1, Text: content}
		s.Ledger.Modelled(ledger.Line(l.Source))
		if s.take(l, content); l.fault != nil {
			return l.fault
		}
	}
	return nil
}

// Run carries out a command that a line of a script stands for.
func (s *Sets) Run(command string, at model.Source) *model.Error {
	l := &line{Source: at}
	s.take(l, command)
	return l.fault
}

func (s *Sets) take(l *line, command string) {
	if s.byName == nil {
		s.byName = map[string]*set{}
	}
	l.words = slices.DeleteFunc(appendWords(l.words[:0], command), func(w string) bool { return w == "-exist" || w == "-!" })
	if l.ledger = s.Ledger; len(l.words) > 0 && !strings.HasPrefix(l.words[0], "#") && l.words[0] != "COMMIT" {
		s.execute(l)
	} else {
		s.Ledger.Inert(ledger.Line(l.Source), ledger.Comment)
	}
}

// Verb returns the full name of a command of ipset.
func Verb(word string) string { return cmp.Or(verbs[word], strings.TrimPrefix(word, "--")) }

func (s *Sets) execute(l *line) {
	verb := l.words[0]
	l.words[0] = Verb(verb)
	switch command, operands := l.words[0], l.words[1:]; {
	case command == "create" && len(operands) >= 2:
		s.create(l, operands[0], operands[1], l.options(operands[2:]))
	case command == "add" && len(operands) >= 2:
		s.named(l, operands[0]).add(l, operands[1], l.options(operands[2:]))
	case command == "del" && len(operands) >= 2:
		s.named(l, operands[0]).remove(l, operands[1])
	case (command == "flush" || command == "destroy") && len(operands) <= 1:
		if len(operands) == 0 {
			operands = slices.Collect(maps.Keys(s.byName))
		}
		for _, name := range operands {
			// The set may be one that an earlier run left behind.
			if old := s.byName[name]; command == "destroy" {
				delete(s.byName, name)
			} else if old != nil {
				old.entries, old.byKey = nil, nil
			}
		}
	case command == "swap" && len(operands) == 2:
		s.byName[operands[0]], s.byName[operands[1]] = s.named(l, operands[1]), s.named(l, operands[0])
	case command == "rename" && len(operands) == 2:
		if s.byName[operands[1]] != nil {
			l.fail(operands[1], "use swap, or destroy it first", "there is a set "+operands[1]+" already")
		}
		s.byName[operands[1]] = s.named(l, operands[0])
		delete(s.byName, operands[0])
	default:
		l.fail(verb, "a line is create NAME TYPE, add NAME ELEMENT, or del, flush, destroy, swap or rename", "this is not a line of ipset restore input")
	}
}

// named returns a set. If there is none it fails, and returns one to throw away.
func (s *Sets) named(l *line, name string) *set {
	if s.byName[name] == nil {
		l.fail(name, "create the set before this line", "there is no set "+name)
		return &set{}
	}
	return s.byName[name]
}

func (s *Sets) create(l *line, name, kind string, options options) {
	defer l.account(options)
	if modern, ok := aliases[kind]; ok {
		kind = modern
	}
	if !slices.Contains(kinds, kind) {
		l.fail(kind, "the types are "+strings.Join(kinds, ", "), fmt.Sprintf("unknown set type %q", kind))
		return
	}
	_, dimensions, _ := strings.Cut(kind, ":")
	created := &set{
		source: l.Source, kind: kind, dimensions: strings.Split(dimensions, ","), markMask: model.Ones(32),
		seconds: cmp.Or(options.take("timeout"), "0"),
	}
	// All these tell how many elements fit, or what happens once no more do.
	created.size = strings.Join([]string{
		cmp.Or(options.take("maxelem"), "65536"), options.take("range"), listSize(kind, options.take("size")), options.take("forceadd"),
	}, " ")
	created.size, created.timeout = strings.TrimSpace(created.size), created.seconds != "0"
	switch family := options.take("family"); {
	case options.take("6") != "" || family == "inet6" || family == "ipv6":
		created.family = model.IPv6
	case family != "" && family != "inet" && family != "ipv4":
		l.fail(family, "write inet or inet6", fmt.Sprintf("unknown family %q", family))
	}
	width := model.Families[created.family].Src.Width()
	created.hostMask = model.Ones(width)
	if length := options.take("netmask"); length != "" {
		created.hostMask = created.hostMask.AndNot(model.Ones(width - int(l.number(length, "netmask", uint64(width)))))
	} else if mask := options.take("bitmask"); mask != "" {
		created.hostMask = created.address(l, mask)
	}
	if mask := options.take("markmask"); mask != "" {
		created.markMask = model.Number(l.number(mask, "markmask", 1<<32-1))
	}
	// With -exist, creating a set again leaves it as it is.
	if old := s.byName[name]; old == nil {
		s.byName[name] = created
	} else if old.source.File != l.File {
		l.fail(name, "to compare two versions of the sets, give them with --old-sets and --new-sets", "the set "+name+" is also created in "+old.source.File)
	} else if old.kind != kind || old.family != created.family {
		l.fail(name, "destroy it first, or choose another name", "the set "+name+" exists already, with another type")
	}
}

// listSize returns the size of a list of sets, which is 8 unless it is given.
func listSize(kind, given string) string {
	if kind == "list:set" {
		return cmp.Or(given, "8")
	}
	return given
}
