// Package cisco reads the access lists of IOS, NX-OS and ASA, alone or in a whole configuration.
//
// It first carries out the file's commands, which leaves lists, groups and guards as they
// were written. Then it builds the rules, for a group may be defined after its use.
package cisco

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A config is a device that has been given some commands.
type config struct {
	// The system is told by the file's header, and by commands that only one system has.
	asa, nxos, eos bool
	// provesASA is set by a command that only an ASA has, and assumedIOS by one that was read as IOS would read it.
	provesASA, assumedIOS bool
	// anyIsIPv4 is set for an ASA before 9.0, where "any" leaves out IPv6.
	anyIsIPv4 bool
	// whole says that the file is a whole configuration, so that what it lacks does not exist.
	whole bool

	lists      []*list
	byName     map[listKey]*list
	groups     map[groupKey]*group
	hosts      map[string]line // by the name that an ASA's "name" gives an address
	timeRanges map[string][]string
	guards     []guard
	asides     []aside
	warnings   netfilter.Warnings
	ledger     *ledger.Ledger

	open block
	// port is the one that was opened last. Its commands need not be indented.
	port port
}

// A block is a command with commands of its own under it.
type block struct {
	header line
	// take, unless it is nil, reads a command of the block and reports whether it is one.
	take func(*line) bool
	// strict, unless it is empty, is the advice for an indented line that take does not know.
	strict string
}

// Parse reads a file.
func Parse(file model.File, marks *ledger.Ledger) (r *model.Ruleset, err *model.Error) {
	defer func() {
		switch failure := recover().(type) {
		case nil:
		case fault:
			r, err = nil, failure.Error
		default:
			panic(failure)
		}
	}()
	c := configure(file, false, marks)
	// The masks of a numbered list are an ASA's, even if only a later line shows that.
	if c.provesASA && c.assumedIOS {
		c = configure(file, true, marks)
	}
	return c.ruleset(file.Name), nil
}

// showsEOS fits the lines that only Arista's EOS, or a backup of it, has.
var showsEOS = lazy.Regexp(`^(! ?device: .*EOS|!RANCID-CONTENT-TYPE: arista|!? ?boot system \S+\.swi|` +
	`service routing protocols model |transceiver qsfp default-mode )`)

// configure carries out the commands of a file.
func configure(file model.File, isASA bool, marks *ledger.Ledger) *config {
	c := &config{
		asa: isASA, ledger: marks, byName: map[listKey]*list{}, groups: map[groupKey]*group{}, hosts: map[string]line{}, timeRanges: map[string][]string{},
	}
	for sources := file.Sources(); len(sources) > 0; sources = sources[1:] {
		if conflict := sources[0].ConflictFault(); conflict != nil {
			panic(fault{conflict})
		}
		c.nxos = c.nxos || strings.HasPrefix(sources[0].Text, "!RANCID-CONTENT-TYPE: cisco-nx")
		c.eos = c.eos || showsEOS().MatchString(sources[0].Text)
		l := split(sources[0])
		if c.accountForComments(l); l.peek(0).is("banner") {
			length := c.bannerLength(l, sources)
			c.discardLines("it is a banner", sources[:length+1]...)
			sources = sources[length:]
		} else if !l.atEnd() {
			c.take(l)
		}
	}
	return c
}

// bannerLength returns how many lines after its first a banner takes. Its text may look like commands.
func (c *config) bannerLength(l line, sources []model.Source) int {
	c.open = block{}
	kind := l.peek(1)
	rest := strings.TrimSpace(l.Text[kind.offset+len(kind.text):])
	// An ASA has no delimiter: each line of a banner is a command.
	if c.asa || len(rest) > 1 && isLetterOrDigit(rest[0]) {
		return 0
	}
	delimiter := "EOF"
	if strings.HasPrefix(rest, "^C") {
		delimiter = "^C"
	} else if rest != "" {
		delimiter = rest[:1]
	}
	if strings.Contains(strings.TrimPrefix(rest, delimiter), delimiter) {
		return 0
	}
	length := slices.IndexFunc(sources[1:], func(s model.Source) bool { return strings.Contains(s.Text, delimiter) })
	if length < 0 {
		l.fail(l.peek(0), "end it with "+strconv.Quote(delimiter), "this banner never ends")
	}
	return length + 1
}

func isLetterOrDigit(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' }

// take reads a line as a device does: as a command of the open block if it is one, however it is indented.
func (c *config) take(l line) {
	if c.open.take != nil && c.try(c.open.take, l) {
		return
	}
	outer := c.open
	isUnder := !outer.header.atEnd() && l.peek(0).offset > outer.header.peek(0).offset
	isUnder = isUnder && !l.peek(0).is("interface")
	c.port.follow(l)
	if c.port.name != "" && (!isUnder || outer.header.peek(0).is("interface", "int", "line")) && c.try(c.portCommand, l) {
		return
	}
	c.open = block{header: l}
	if c.try(c.command, l) {
		return
	}
	// What "show access-lists" prints has headers such as "Extended IP access list NAME".
	isShown := isEntry(l) && strings.Contains(strings.ToLower(outer.header.Text), " access list ")
	switch {
	case outer.strict != "" && (isUnder || resemblesMember(l)):
		l.fail(l.peek(0), outer.strict, "unknown command "+strconv.Quote(l.peek(0).text))
	case isUnder && !isShown, isEntry(l) && topicOf(outer.header) == foreignListTopic:
		c.open = outer
		c.setAside(outer.header, l)
	case isEntry(l):
		l.fail(l.peek(0), "put a line such as \"ip access-list extended NAME\" before it; the output of \"show access-lists\" cannot be read", "this entry is outside any access list")
	default:
		c.setAside(line{}, l)
	}
}

// resemblesMember reports whether an unknown command seems to be a misspelt entry of a list, or element of a group.
func resemblesMember(l line) bool {
	_, hasProtocol := protocols[l.peek(1).lower]
	return topicOf(l) == otherTopic && (hasProtocol || l.peek(1).is(operators...) || strings.Contains(l.peek(0).lower, "-object"))
}

// command reads a command of the top level, and reports whether it is one that is modelled.
func (c *config) command(l *line) bool {
	no := l.accept("no")
	first := l.peek(0)
	switch {
	case first.is("exit") && c.port.instance.number != "":
		c.port.instance = instance{}
		l.keep()
	case first.is("exit", "end"):
		c.skip(l, "the next command ends the block anyway")
		c.open, c.port = block{}, port{}
	case l.accept("asa", "version"), l.accept("pix", "version"), l.accept("fwsm", "version"):
		major, _, _ := strings.Cut(l.peek(0).text, ".")
		number, _ := strconv.Atoi(major)
		c.asa, c.provesASA, c.whole, c.anyIsIPv4 = true, true, true, number < 9
		c.skip(l, "only a version before 9 is read differently")
	case first.is("hostname", "switchname"):
		c.skip(l, "it only names the device")
		c.whole = true
	case first.is("nameif"):
		c.asa, c.provesASA = true, true
		return false
	case first.is("feature"):
		c.nxos = true
		return false
	case first.is("name") && l.peek(1).startsWithDigit() && len(l.words) > 2:
		if c.hosts[l.peek(2).text] = (line{l.Source, l.words[1:2]}); no {
			delete(c.hosts, l.peek(2).text)
		}
		l.words = l.words[3:]
		c.skip(l, ledger.Comment)
	case first.is("time-range") && len(l.words) == 2:
		c.openTimeRange(l.keep().words[1].text, no)
	case first.is("interface", "int", "line") && len(l.words) > 1:
		c.openPort(l, no)
		return false
	case l.accept("default", "interface"):
		c.dropGuards(portName(l))
		return false
	default:
		return c.listCommand(l, no) || c.groupCommand(l, no) || c.asaGuard(l, no)
	}
	return true
}

func (c *config) openTimeRange(name string, no bool) {
	if no {
		delete(c.timeRanges, name)
		return
	}
	c.open.take = func(l *line) bool {
		isPart := l.peek(0).is("periodic", "absolute") || l.peek(1).is("periodic", "absolute")
		if isPart {
			c.timeRanges[name] = append(c.timeRanges[name], strings.ToLower(l.rest()))
			l.keep()
		}
		return isPart
	}
}

var (
	// ownLine fits the lines that show a file to be one of ours.
	ownLine = lazy.Regexp(`(?i)^(\S+\)#)?\s*((ip|ipv4|ipv6) access-list (standard |extended )?\S+\s*$|(ipv6 )?access-list \S+ +(line \d+ +)?(extended|standard|permit|deny|remark) |` +
		`(ASA|PIX) Version \d|object-group (network|service|protocol|icmp-type|ip address|ip port) \S|ip access-group \S+ (in|out)\s*$|object (network|service) \S+\s*$)`)
	// firstLine fits the lines that a configuration, or a piece of one, starts with.
	firstLine = lazy.Regexp(`(?i)^\s*(!|: |(no|clear configure) (ip |ipv4 |ipv6 )?access-list|hostname \S|version \d|interface \S|conf(igure)? t|Building configuration|Current configuration|[\w./-]+#)`)
)

// Appears reports whether any line is certainly one of ours.
func Appears(lines []string) bool {
	return slices.ContainsFunc(lines, func(l string) bool {
		return (strings.Contains(l, "ccess-") || strings.Contains(l, "CCESS-") || strings.Contains(l, "object") || strings.Contains(l, " Version ")) && ownLine().MatchString(l)
	})
}

// Begins reports whether the first line could be one of ours.
func Begins(lines []string) bool {
	i := slices.IndexFunc(lines, func(l string) bool { return strings.TrimSpace(l) != "" && l[0] != '#' && !model.IsConflictMarker(l) })
	return i >= 0 && (ownLine().MatchString(lines[i]) || firstLine().MatchString(lines[i]))
}

// IsConfiguration reports whether the lines are a device's configuration, though perhaps one without access lists.
func IsConfiguration(lines []string) bool {
	has := func(start string) bool {
		return slices.ContainsFunc(lines, func(l string) bool { return strings.HasPrefix(l, start) })
	}
	return has("hostname ") && (has("interface ") || has("!"))
}
