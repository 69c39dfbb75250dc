package iptables

import (
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A command is a line of options, sorted by what they belong to. Values are not read yet.
type command struct {
	core    extension
	matches []*extension
	target  *extension // named by -j; it may be a chain
	loaded  []*extension
}

// An extension is a match, a target or iptables itself, with the options given to it.
type extension struct {
	name    word
	spec    *spec // nil if it is not known
	options []option
}

type option struct {
	name    string
	negated bool
	args    []word
	at      word
	entry   *entry // nil for an option that the line does not have
}

// find takes the named option and returns it, or nil.
func (e *extension) find(name string) *option {
	for i := range e.options {
		if e.options[i].name == name {
			return e.options[i].take()
		}
	}
	return nil
}

// has reports whether an option is given, and does not take it.
func (e *extension) has(name string) bool {
	return slices.ContainsFunc(e.options, func(o option) bool { return o.name == name })
}

// only returns e with the options that keep accepts.
func (e *extension) only(keep func(option) bool) *extension {
	return &extension{e.name, e.spec, slices.DeleteFunc(slices.Clone(e.options), func(o option) bool { return !keep(o) })}
}

// A scanner sorts the words of a line as iptables' use of getopt_long does. It uses its memory again for each line.
type scanner struct {
	*line
	command
	words, rest []word
	extensions  []*extension // as many as any line has loaded
	entries     []entry      // one for each word, of which the options use those of their first
}

// load adds an extension to the command.
func (s *scanner) load(name word, spec *spec) *extension {
	if len(s.loaded) == len(s.extensions) {
		s.extensions = append(s.extensions, &extension{})
	}
	e := s.extensions[len(s.loaded)]
	*e, s.loaded = extension{name, spec, e.options[:0]}, append(s.loaded, e)
	return e
}

func (s *scanner) scanCommand(l *line, words []word) *command {
	s.line, s.rest = l, words
	s.entries = slices.Grow(s.entries[:0], len(words))[:len(words)]
	s.command = command{core: extension{spec: coreSpec, options: s.core.options[:0]}, matches: s.matches[:0], loaded: s.loaded[:0]}
	for len(s.rest) > 0 && l.fault == nil {
		s.scanOption()
	}
	for _, e := range s.matches {
		if e.spec.has(needsOption) && len(e.options) == 0 {
			l.fail(e.name, "give it one of "+e.spec.list(), "the match %s has no options", e.name.text)
		}
	}
	return &s.command
}

func (s *spec) list() string {
	names := make([]string, len(s.options))
	for i, o := range s.options {
		names[i] = "--" + o.name
	}
	return strings.Join(names, ", ")
}

func (s *scanner) next() word {
	w := s.rest[0]
	s.rest = s.rest[1:]
	return w
}

func (s *scanner) skipNegation() bool {
	if len(s.rest) > 1 && s.rest[0].is("!") {
		s.next()
		return true
	}
	return false
}

func (s *scanner) scanOption() {
	entry := &s.entries[len(s.rest)-1]
	entry.isTaken, entry.reason, entry.from = false, "", s.rest[0].offset
	o := option{negated: s.skipNegation(), entry: entry}
	o.at = s.next()
	owner, known := s.identify(&o)
	if s.fault != nil {
		return
	}
	if known == nil {
		s.scanUnknownArguments(&o)
	} else {
		s.scanArguments(&o, known)
	}
	if entry.to = len(s.Text); len(s.rest) > 0 {
		entry.to = s.rest[0].offset
	}
	switch {
	case s.fault != nil:
	case known != nil && o.negated && !known.invertible:
		s.fail(o.at, "remove the !", "%s cannot be negated", o.at.text)
	case owner == &s.core && o.name == "match" && o.args[0].text == anyPorts:
		s.fail(o.args[0], "write -p all, or leave it out", "there is no match %s", anyPorts)
	case owner == &s.core && o.name == "match":
		s.loadMatch(o.args[0])
	case known != nil && !owner.spec.has(ordered) && owner.has(o.name):
		s.fail(o.at, "give it once, or write two rules", "%s is given twice", o.at.text)
	default:
		owner.options = append(owner.options, o)
		if owner == &s.core && o.name == "jump" {
			s.target = s.load(o.args[0], targetSpecs[o.args[0].text])
		}
	}
}

// identify names the option, takes an argument that is attached to it, and returns
// what it belongs to. The optionSpec is nil for an option of an unknown extension.
func (s *scanner) identify(o *option) (*extension, *optionSpec) {
	w := o.at
	if len(w.text) < 2 || w.text[0] != '-' {
		s.failStray(w)
		return nil, nil
	}
	if w.text[1] != '-' {
		o.name = shortOptions[w.text[1]]
		if o.name == "" {
			s.fail(w, "see iptables(8); long options start with two dashes", "unknown option %s", w.text)
		} else if len(w.text) > 2 {
			o.args = []word{{w.text[2:], w.offset + 2, w.quoted}}
		}
		return &s.core, coreSpec.byName[o.name]
	}
	name, value, attached := strings.Cut(w.text[2:], "=")
	if attached {
		o.args = []word{{value, w.offset + len(name) + 3, w.quoted}}
	}
	owner, known := s.lookUp(name, w)
	if o.name = name; known != nil {
		o.name = known.name
	}
	return owner, known
}

func (s *scanner) failStray(w word) {
	advice := "each value follows its option; put text with spaces in double quotes"
	switch {
	case strings.HasPrefix(w.text, "#"):
		advice = "iptables-restore allows a comment only on a line of its own; or use -m comment"
	case w.isPlaceholder():
		advice = "a placeholder may stand only for a value; give it one with --var, or render the template first"
	}
	s.fail(w, advice, "unexpected word %q", w.text)
}

// lookUp finds a long option. A full name beats an abbreviation, a later extension an earlier
// one, and the match named after the protocol is loaded only if nothing else has the option.
func (s *scanner) lookUp(name string, at word) (*extension, *optionSpec) {
	if known := coreSpec.byName[name]; known != nil {
		return &s.core, known
	}
	var unknown *extension
	for _, e := range slices.Backward(s.loaded) {
		if e.spec != nil && e.spec.byName[name] != nil {
			return e, e.spec.byName[name]
		}
		if e.spec == nil && unknown == nil && !slices.Contains(standardTargets, e.name.text) {
			unknown = e
		}
	}
	implied := s.impliedMatch()
	candidates := abbreviated(name, append([]*extension{&s.core}, s.loaded...))
	if len(candidates) == 0 && implied != "" {
		fresh := &extension{name: word{text: implied, offset: at.offset}, spec: matchSpecs[implied]}
		if candidates = abbreviated(name, []*extension{fresh}); len(candidates) == 1 && (unknown == nil || fresh.spec.byName[name] != nil) {
			for known := range candidates {
				return s.loadMatch(fresh.name), known
			}
		}
	}
	// A jump to a chain looks like an unknown target here, and must not take an abbreviation.
	if unknown != nil && (unknown != s.target || len(candidates) == 0) {
		return unknown, nil
	}
	var meanings []string
	for known, owner := range candidates {
		if len(candidates) == 1 {
			return owner, known
		}
		meanings = append(meanings, "--"+known.name)
	}
	if slices.Sort(meanings); len(meanings) > 0 {
		s.fail(at, "write one of "+strings.Join(meanings, ", "), "the option --%s is ambiguous", name)
	}
	s.fail(at, adviceForUnknownOption(name), "unknown option --%s", name)
	return nil, nil
}

// abbreviated returns the options that start with prefix, each with the last owner that has it.
func abbreviated(prefix string, owners []*extension) map[*optionSpec]*extension {
	found := map[*optionSpec]*extension{}
	for _, e := range owners {
		if e.spec == nil || prefix == "" {
			continue
		}
		if exact := e.spec.byName[prefix]; exact != nil {
			return map[*optionSpec]*extension{exact: e}
		}
		first, _ := slices.BinarySearch(e.spec.names, prefix)
		for _, name := range e.spec.names[first:] {
			if !strings.HasPrefix(name, prefix) {
				break
			}
			found[e.spec.byName[name]] = e
		}
	}
	return found
}

func adviceForUnknownOption(name string) string {
	if matchSpecs["udp"].byName[name] != nil {
		return "put -p tcp or -p udp before it"
	} else if name == "icmp-type" || name == "icmpv6-type" {
		return "write -p icmp --icmp-type for IPv4, and -p icmpv6 --icmpv6-type for IPv6"
	}
	var owners []string
	for _, match := range slices.Sorted(maps.Keys(matchSpecs)) {
		if matchSpecs[match].byName[name] != nil {
			owners = append(owners, "-m "+match)
		}
	}
	if len(owners) > 0 {
		return "put " + strings.Join(owners, " or ") + " before it"
	}
	return "check its spelling, and that the -m or -j it belongs to comes before it"
}

// protocolMatches names the match that -p stands for, by protocol number.
var protocolMatches = map[uint64]string{
	model.ProtoICMP: "icmp", model.ProtoTCP: "tcp", model.ProtoUDP: "udp", model.ProtoDCCP: "dccp",
	model.ProtoICMPv6: "icmp6", model.ProtoSCTP: "sctp", 50: "esp", 51: "ah", 108: "ipcomp", 135: "mh",
}

// anyPorts stands for the ports after "-p all", which Mignis writes for a port without a protocol.
const anyPorts = "all"

func (s *scanner) impliedMatch() string {
	if p := s.core.find("protocol"); p != nil {
		if p.args[0].text == anyPorts && !p.negated {
			return anyPorts
		} else if number, ok := protocolNumber(p.args[0].text); ok {
			return protocolMatches[number]
		}
	}
	return ""
}

func (s *scanner) loadMatch(name word) *extension {
	if name.text == "" || name.isOption() {
		s.fail(name, "put the name of a match after -m", "bad match name %q", name.text)
	} else if len(s.matches) == model.MaxSteps {
		s.fail(name, "split the rule, or use a set", "the rule has more than 1000 parts")
	}
	if name.text == "icmpv6" || name.text == "ipv6-icmp" {
		name.text = "icmp6"
	}
	e := s.load(name, matchSpecs[name.text])
	s.matches = append(s.matches, e)
	return e
}

func (s *scanner) scanArguments(o *option, known *optionSpec) {
	if len(o.args) > known.arguments+known.optional {
		s.fail(o.at, "see iptables(8)", "the option --%s takes no value", o.name)
	}
	// Old versions of iptables wrote the negation after the option.
	if known.invertible && known.arguments > 0 && len(o.args) == 0 && s.skipNegation() {
		if o.negated {
			s.fail(o.at, "remove one !", "%s is negated twice", o.at.text)
		}
		o.negated = true
	}
	for len(o.args) < known.arguments {
		if len(s.rest) == 0 {
			s.fail(o.at, "add the value on the same line", "%s needs a value", o.at.text)
			return
		} else if o.args == nil {
			o.args, s.rest = s.rest[:1:1], s.rest[1:]
		} else {
			o.args = append(o.args, s.next())
		}
	}
	for len(o.args) < known.arguments+known.optional && s.valueFollows() {
		o.args = append(o.args, s.next())
	}
}

func (s *scanner) scanUnknownArguments(o *option) {
	if len(s.rest) > 1 && !o.negated && !s.rest[1].isOption() {
		o.negated = s.skipNegation()
	}
	for s.valueFollows() {
		o.args = append(o.args, s.next())
	}
}

func (s *scanner) valueFollows() bool {
	return len(s.rest) > 0 && !s.rest[0].isOption() && !s.rest[0].is("!")
}
