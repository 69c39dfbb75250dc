package cisco

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// A syntax is a way to write entries.
type syntax uint8

const (
	standard         syntax = iota // a source, with a wildcard
	outboundStandard               // a destination, with a wildcard
	extended                       // addresses with wildcards
	asaStandard                    // a destination, with a netmask
	asaExtended                    // addresses of either family, with netmasks
)

func (s syntax) isASA() bool      { return s >= asaStandard }
func (s syntax) isStandard() bool { return s <= outboundStandard }

// A listKey tells lists apart. The lists of an ASA count as IPv4, though they are for both families.
type listKey struct {
	name   string
	family uint64
}

type list struct {
	listKey
	syntax  syntax
	source  model.Source
	entries []entry // by their numbers
	// fragments, if it has words, says what NX-OS does with all later fragments.
	fragments line
}

// An entry is a line of a list, from its "permit" on.
type entry struct {
	line
	number uint64
}

// isAction takes abbreviations, as the devices do.
func isAction(w word) bool {
	return len(w.lower) >= 3 && (strings.HasPrefix("permit", w.lower) || strings.HasPrefix("deny", w.lower))
}

func isEntry(l line) bool { return isAction(l.peek(0)) || l.peek(0).isNumber() && isAction(l.peek(1)) }

// settings are the words after "ip access-list" that are no names of lists.
var settings = []string{"persistent", "match-local-traffic", "log-update", "logging", "helper", "role-based", "hardware", "detailed"}

func (c *config) listCommand(l *line, no bool) bool {
	if l.accept("clear", "configure", "access-list") || l.accept("clear", "config", "access-list") {
		c.asa = true
		c.removeBy(l, func(own *list) bool { return l.atEnd() || own.name == l.peek(0).text })
		l.keep()
		return true
	}
	resequence := l.accept("resequence")
	family := model.IPv4
	switch {
	case len(l.words) > 2 && l.accept("access-list"), no && l.peek(1).isNumber() && l.accept("access-list"):
		return c.oneLineCommand(l, no, family)
	case l.accept("ipv6", "access-list"):
		family = model.IPv6
	case !l.accept("ip", "access-list") && !l.accept("ipv4", "access-list"):
		return false
	}
	how := extended
	switch first := l.peek(0); {
	case resequence || len(l.words) == 4 && l.accept("resequence"):
		name := l.next("the name of the list")
		if own, first, step := c.byName[listKey{name.text, family}], l.sequence("first number"), l.sequence("step"); own != nil {
			own.resequence(first, step)
		}
		return true
	case first.is(settings...):
		return false
	case family == model.IPv6 && len(l.words) > 1:
		return c.oneLineCommand(l, no, family)
	case len(l.words) == 1:
		c.nxos = c.nxos || family == model.IPv4
	case l.accept("standard"):
		how = standard
	case !c.optional(l, "extended") && !l.atEnd():
		l.fail(first, "write ip access-list standard NAME, or extended NAME", "unknown kind of access list "+strconv.Quote(first.text))
	}
	name := l.next("the name of the list")
	if l.expectEnd(); no {
		c.removeBy(l, func(own *list) bool { return own.listKey == listKey{name.text, family} })
		return true
	}
	own := c.list(l, name, family, how)
	c.open.take = func(l *line) bool { return c.takeEntry(own, l) }
	c.open.strict = "an entry starts with permit, deny, remark or a sequence number"
	return true
}

// list returns a list, which it makes if there is none.
func (c *config) list(l *line, name word, family uint64, how syntax) *list {
	key := listKey{name.text, family}
	own := c.byName[key]
	switch {
	case model.IsGuard(name.text):
		l.fail(name, "choose another name", "reports use names such as "+name.text+" for interfaces")
	case own == nil:
		own = &list{listKey: key, syntax: how, source: l.Source}
		if !l.atEnd() {
			own.source.Text = "(the list " + name.text + ")" // its first line is an entry too
		}
		c.lists, c.byName[key] = append(c.lists, own), own
	case own.syntax != how:
		l.fail(name, "choose another name, or remove that list first", "the list "+name.text+" of line "+strconv.Itoa(own.source.Line)+" is of another kind")
	}
	return own
}

// removeBy carries out a command that removes some lists.
func (c *config) removeBy(l *line, doomed func(*list) bool) {
	if !slices.ContainsFunc(c.lists, doomed) {
		c.discardLines("there is nothing to remove", l.Source)
	}
	c.remove(doomed)
}

func (c *config) remove(doomed func(*list) bool) {
	c.lists = slices.DeleteFunc(c.lists, func(own *list) bool {
		if doomed(own) {
			c.forget(own.entries...)
			delete(c.byName, own.listKey)
		}
		return c.byName[own.listKey] == nil
	})
}

// takeEntry reads a line under "ip access-list".
func (c *config) takeEntry(own *list, l *line) bool {
	no := l.accept("no")
	switch {
	case l.peek(0).is("statistics", "counters", "description"):
		c.skip(l, ledger.Counter)
		return true
	case l.peek(0).is("ignore"):
		c.asides = append(c.asides, aside{c.open.header, split(l.Source), "options of access lists"})
		l.keep()
		return true
	case l.accept("fragments"):
		c.discardLines(ledger.Replaced, own.fragments.Source)
		if own.fragments = l.keep(); no {
			own.fragments = line{}
		}
		return true
	case l.peek(0).is("resequence") && (len(l.words) == 1 || l.peek(1).isNumber()):
		own.resequenceInPlace(l)
		return true
	}
	var number uint64
	at := l.peek(0)
	if l.accept("sequence") || l.accept("seq") || at.isNumber() {
		c.discard(*l, l.peek(0), "only the order of the numbers counts")
		number = l.number("sequence number", math.MaxUint32)
	} else if last := len(l.words) - 2; last > 0 && l.words[last].is("sequence") && isAction(at) {
		c.skip(&line{l.Source, l.words[last:]}, "only the order of the numbers counts")
		number, l.words = (&line{l.Source, l.words[last+1:]}).number("sequence number", math.MaxUint32), l.words[:last]
	}
	switch first := l.peek(0); {
	case no && number > 0 && !first.is("remark"):
		c.removeEntries(own, l, func(e entry) bool { return e.number == number })
	case first.is("remark") && (no || !c.nxos): // only on NX-OS does a remark take a number from the entries
	case !isAction(first) && !first.is("remark", "evaluate", "dynamic"):
		if number > 0 {
			l.fail(first, "write permit, deny or remark after the number", "this is no entry of an access list")
		}
		return false
	case no:
		c.removeEntries(own, l, c.sameAs(own, *l))
	default:
		c.insert(own, entry{*l, number}, at)
	}
	c.keepEntry(l)
	return true
}

func (c *config) keepEntry(l *line) {
	if l.peek(0).is("remark") {
		c.discardLines(ledger.Comment, l.Source)
	}
	l.keep()
}

func (c *config) forget(entries ...entry) {
	for _, e := range entries {
		c.discardLines(ledger.Replaced, e.Source)
	}
}

func (c *config) insert(own *list, e entry, at word) {
	if e.number == 0 {
		if e.number = 10; len(own.entries) > 0 {
			e.number += own.entries[len(own.entries)-1].number
		}
	}
	i, taken := slices.BinarySearchFunc(own.entries, e.number, func(other entry, number uint64) int { return cmp.Compare(other.number, number) })
	switch {
	case !taken:
		own.entries = slices.Insert(own.entries, i, e)
	case own.entries[i].rest() == e.rest():
	case own.family == model.IPv6 && !c.nxos: // IOS replaces the entry here, and refuses the new one in IPv4
		own.entries[i] = e
	default:
		e.fail(at, "give it a free number, or put \"no "+strconv.FormatUint(e.number, 10)+"\" before it",
			"the sequence number "+strconv.FormatUint(e.number, 10)+" is that of line "+strconv.Itoa(own.entries[i].Line)+" already")
	}
}

func (c *config) removeEntries(own *list, l *line, doomed func(entry) bool) {
	before := len(own.entries)
	isRemoved := func(e entry) bool {
		isDoomed := doomed(e)
		if isDoomed {
			c.forget(e)
		}
		return isDoomed
	}
	if own.entries = slices.DeleteFunc(own.entries, isRemoved); len(own.entries) == before {
		c.warnings.Add(l.Source, "no", "this line removes an entry that the file has not made")
	}
}

// sameAs returns a test for the entries that mean the same as a line, however they are spelled.
func (c *config) sameAs(own *list, l line) func(entry) bool {
	meaning := func(l line) (key string) {
		if l.peek(0).is("remark") {
			return l.rest()
		}
		for _, family := range c.familiesOf(own) {
			// The groups are not complete yet, so there is nothing to warn of.
			if rule := newBuilder(c, family, nil).rule(own.syntax, l); rule != nil {
				key += rule.Key()
			}
		}
		return key
	}
	wanted := meaning(l)
	return func(e entry) bool { return meaning(e.line) == wanted }
}

func (l *line) sequence(what string) uint64 { return l.number(what, math.MaxUint32) }

func (own *list) resequence(first, step uint64) {
	for i := range own.entries {
		own.entries[i].number = first + uint64(i)*max(step, 1)
	}
}

// resequenceInPlace reads the command as EOS has it: within the list, and with 10 for a number that is left out.
func (own *list) resequenceInPlace(l *line) {
	l.accept("resequence")
	first, step := uint64(10), uint64(10)
	if !l.atEnd() {
		first = l.sequence("first number")
	}
	if !l.atEnd() {
		step = l.sequence("step")
	}
	l.expectEnd()
	own.resequence(first, step)
}

// oneLineCommand reads a line that names its list itself: a numbered one of IOS, or any of an ASA.
func (c *config) oneLineCommand(l *line, no bool, family uint64) bool {
	name := l.next("the name of the list")
	if name.is("alert-interval", "deny-flow-max", "rate-limit", "hardware", "cached", "compiled", "session") || l.peek(0).is("ethertype", "webtype") {
		return false
	} else if family == model.IPv4 && (!name.isNumber() || l.peek(0).is("line", "extended", "standard")) {
		c.asa = true
	}
	if c.asa {
		c.asaCommand(l, name, no, family)
		c.keepEntry(l)
		return true
	}
	c.assumedIOS = true
	how := extended
	switch n, _ := strconv.Atoi(name.text); {
	case family == model.IPv6, 100 <= n && n <= 199, 2000 <= n && n <= 2699:
	case 1 <= n && n <= 99, 1300 <= n && n <= 1999:
		how = standard
	default:
		return false // one of MAC addresses or of another protocol
	}
	switch {
	case no:
		if !l.atEnd() && !l.peek(0).is("remark") {
			c.warnings.Add(l.Source, "no whole", "on IOS this line removes the whole list "+name.text+", and not one entry")
		}
		if !l.peek(0).is("remark") {
			c.removeBy(l, func(own *list) bool { return own.listKey == listKey{name.text, family} })
		}
	case l.peek(0).is("remark"): // it may be an ASA's
	case !c.takeEntry(c.list(l, name, family, how), l):
		l.fail(l.peek(0), "write permit, deny or remark after the list's number", "this is no entry of an access list")
	}
	c.keepEntry(l)
	return true
}

// asaCommand keeps the remarks, since "line" counts them.
func (c *config) asaCommand(l *line, name word, no bool, family uint64) {
	own, position := c.byName[listKey{name.text, family}], math.MaxInt
	if l.accept("rename") && own != nil {
		delete(c.byName, own.listKey)
		own.name = l.next("the new name").text
		c.remove(func(other *list) bool { return other != own && other.listKey == own.listKey })
		c.lists, c.byName[own.listKey] = append(slices.DeleteFunc(c.lists, func(other *list) bool { return other == own }), own), own
		c.renameInGuards(name.text, own.name)
		return
	} else if l.accept("line") {
		position = int(max(l.number("line number", math.MaxInt32), 1)) - 1
	}
	how := asaExtended
	if l.accept("standard") {
		how = asaStandard
	} else if !c.optional(l, "extended") && l.peek(0).is("remark") && own != nil {
		how = own.syntax
	}
	if own != nil && !slices.ContainsFunc(own.entries, func(e entry) bool { return !e.peek(0).is("remark") }) {
		own.syntax = how // remarks have not settled it
	}
	if !isAction(l.peek(0)) && !l.peek(0).is("remark") {
		l.fail(l.peek(0), "write extended or standard, and then permit or deny", "this is no entry of an access list")
	}
	if own = c.list(l, name, family, how); no {
		c.removeEntries(own, l, c.sameAs(own, *l))
		c.remove(func(other *list) bool { return other == own && len(own.entries) == 0 })
		return
	}
	// To give an entry again with "inactive" switches it off.
	if l.words[len(l.words)-1].is("inactive") && !l.peek(0).is("remark") {
		active := strings.TrimSuffix(l.rest(), " "+l.words[len(l.words)-1].text)
		if i := slices.IndexFunc(own.entries, func(e entry) bool { return e.rest() == active }); i >= 0 {
			own.entries[i].line = *l
			return
		}
	}
	own.entries = slices.Insert(own.entries, min(position, len(own.entries)), entry{line: *l})
}

func (c *config) familiesOf(own *list) []uint64 {
	if own.syntax == asaExtended && own.family == model.IPv4 && !c.anyIsIPv4 {
		return []uint64{model.IPv4, model.IPv6}
	}
	return []uint64{own.family}
}
