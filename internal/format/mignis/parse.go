// Package mignis reads the configurations of Mignis, as the iptables rules that Mignis 0.9.6 makes of them.
package mignis

import (
	"errors"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/iptables"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// Options hold what a file may need from outside.
type Options struct {
	// Include returns the file that an @include line names. An error that is a *model.Error lies in that file.
	Include func(name string) (model.File, error)
	Sets    *ipset.Sets
	Ledger  *ledger.Ledger
}

var sectionNames = []string{"OPTIONS", "INTERFACES", "ALIASES", "FIREWALL", "POLICIES", "LIMITS", "CUSTOM"}

func isCode(line string) bool {
	line = strings.TrimSpace(line)
	return line != "" && line[0] != '#' && !model.IsConflictMarker(line)
}

func isSection(line string) bool { return slices.Contains(sectionNames, strings.TrimSpace(line)) }

// Includes returns the names that the lines include, without reading the rest.
func Includes(lines []string) (names []string) {
	for _, line := range lines {
		if name, ok := strings.CutPrefix(strings.TrimSpace(line), "@include"); ok {
			names = append(names, strings.TrimSpace(name))
		}
	}
	return names
}

// Begins reports whether the lines start with a section or an include, and have rules or include them.
func Begins(lines []string) bool {
	i := slices.IndexFunc(lines, isCode)
	return i >= 0 && (isSection(lines[i]) || Includes(lines[i:i+1]) != nil) &&
		(slices.ContainsFunc(lines, func(l string) bool { return strings.TrimSpace(l) == "FIREWALL" }) || isSection(lines[i]) && Includes(lines) != nil)
}

// A zone is a line under INTERFACES.
type zone struct {
	name, device string
	network      netip.Prefix // not valid for "none"
	options      []string
	source       model.Source
}

func (z *zone) nameSpan() ledger.Span {
	from := max(strings.Index(z.source.Text, z.name), 0)
	return ledger.Span{Source: z.source, From: from, To: from + len(z.name)}
}

type alias struct {
	value  string
	source model.Source
}

type config struct {
	headers  map[string]model.Source
	sections map[string][]model.Source
	settings map[string]alias
	zones    []*zone
	aliases  map[string]alias
	warnings netfilter.Warnings

	commands []iptables.Command
	written  map[[2]string]bool
	ledger   *ledger.Ledger
}

func fail(at model.Source, word, advice, message string) *model.Error {
	return at.Fault(max(strings.Index(at.Text, word), 0), text.Valid(message), advice)
}

// Parse reads a file.
func Parse(file model.File, options Options) (*model.Ruleset, *model.Error) {
	c := &config{headers: map[string]model.Source{}, sections: map[string][]model.Source{}, aliases: map[string]alias{}, written: map[[2]string]bool{}}
	c.ledger = options.Ledger
	section, budget := "", maxIncludes
	if fault := c.split(file, options, &section, &budget); fault != nil {
		return nil, fault
	} else if c.headers["FIREWALL"].Line == 0 {
		return nil, fail(model.Source{File: file.Name, Line: 1}, "", "name the file that includes this one", "the configuration has no FIREWALL section")
	}
	for _, step := range []func() *model.Error{c.readSettings, c.readZones, c.readAliases, c.translate} {
		if fault := step(); fault != nil {
			return nil, fault
		}
	}
	tables, fault := iptables.Load(model.IPv4, c.commands, iptables.Options{Sets: options.Sets, Ledger: c.ledger}, &c.warnings)
	if fault != nil {
		return nil, fault
	}
	r := &model.Ruleset{Name: file.Name, Families: []uint64{model.IPv4}, Tables: tables, Warnings: c.warnings.List()}
	r.AsIPTables = c.asIPTables
	r.Intents = func() []model.Intent { return c.intents(options.Sets) }
	for rule := range model.Rules(r.Chains(model.IPv4)) {
		rule.Implicit = !slices.ContainsFunc([]string{"FIREWALL", "POLICIES", "CUSTOM"}, func(section string) bool { return slices.Contains(c.sections[section], rule.Source) })
	}
	for _, limit := range c.sections["LIMITS"] {
		key, _, _ := c.substitute(limit, limit.Text)
		r.Asides = append(r.Asides, model.Aside{Topic: "bandwidth limits and their marks", Key: strings.Join(strings.Fields(key), " "), Source: limit})
	}
	return r, nil
}

const maxIncludes = 1000

// split sorts the lines by section. An included file goes on in the section that it stands in.
func (c *config) split(file model.File, options Options, section *string, budget *int) *model.Error {
	for _, source := range file.Sources() {
		line := strings.TrimSpace(source.Text)
		c.ledger.Modelled(ledger.Line(source)) // each section reads its lines whole, or fails
		switch included := Includes([]string{line}); {
		case source.ConflictFault() != nil:
			return source.ConflictFault()
		case !isCode(line):
			c.ledger.Inert(ledger.Line(source), ledger.Comment)
		case included != nil:
			if *budget--; *budget < 0 {
				return fail(source, line, "remove one of the includes", "there are more than 1000 includes, or this one includes itself")
			}
			inner, err := options.Include(included[0])
			if fault, inside := errors.AsType[*model.Error](err); inside {
				return fault
			} else if err != nil {
				return fail(source, included[0], "includes are read from the configuration's own folder or revision, never from this host", err.Error())
			} else if fault := c.split(inner, options, section, budget); fault != nil {
				return fault
			}
		case isSection(line):
			if *section = line; len(c.sections[line]) > 0 {
				c.warnings.Add(source, "section", "this section replaces the earlier "+line)
			}
			for _, earlier := range c.sections[line] {
				c.ledger.Inert(ledger.Line(earlier), ledger.Replaced)
			}
			c.headers[line], c.sections[line] = source, nil
			c.ledger.Inert(ledger.Line(source), "the section is empty") // until it gets a line
		case *section == "":
			return fail(source, line, "start with one of "+strings.Join(sectionNames, ", "), "this line is outside any section")
		default:
			c.ledger.Modelled(ledger.Line(c.headers[*section]))
			c.sections[*section] = append(c.sections[*section], source)
		}
	}
	return nil
}

// frame returns a place for the rules that Mignis adds by itself.
func (c *config) frame(what string) model.Source {
	at := c.headers["FIREWALL"]
	at.Text = "(" + what + ")"
	return at
}

func (c *config) readSettings() *model.Error {
	c.settings = map[string]alias{"default_rules": {"yes", c.frame("the default rules of Mignis")}, "logging": {"yes", c.frame("the logging of Mignis")}}
	for _, source := range c.sections["OPTIONS"] {
		words := strings.Fields(strings.ToLower(source.Text))
		if _, known := c.settings[words[0]]; !known || len(words) != 2 || words[1] != "yes" && words[1] != "no" {
			return fail(source, strings.TrimSpace(source.Text), "write default_rules or logging, and then yes or no", "unknown option")
		}
		c.settings[words[0]] = alias{words[1], source}
	}
	return nil
}

func (c *config) readZones() *model.Error {
	for _, source := range c.sections["INTERFACES"] {
		words := strings.Fields(source.Text)
		if len(words) < 3 {
			return fail(source, words[0], "write a name, a device, and a network or none", "this is no interface")
		}
		z := &zone{name: words[0], device: words[1], options: words[3:], source: source}
		if z.network = parseNetwork(words[2]); !z.network.IsValid() && (words[2] != "none" || !slices.Contains(z.options, "ignore")) {
			return fail(source, words[2], "write a network without host bits, such as 192.0.2.0/24, or none and ignore", "bad network "+strconv.Quote(words[2]))
		}
		isKnown := func(option string) bool {
			return option == "ignore" || option == "wan" || strings.HasPrefix(option, "pub=")
		}
		if slices.ContainsFunc(z.options, func(option string) bool { return !isKnown(option) }) {
			c.ledger.Unread(ledger.Line(source))
		}
		c.setZone(z)
		c.ledger.Inert(z.nameSpan(), ledger.Unused) // until a rule names it
	}
	c.setZone(&zone{name: "local", device: "lo", network: netip.MustParsePrefix("127.0.0.0/8"), source: c.frame("the interface local")})
	return nil
}

// parseNetwork takes an address for a network of its own.
func parseNetwork(s string) netip.Prefix {
	if !strings.Contains(s, "/") {
		s += "/32"
	}
	if network, _ := netip.ParsePrefix(s); network.Addr().Is4() && network == network.Masked() {
		return network
	}
	return netip.Prefix{}
}

func (c *config) setZone(z *zone) {
	if earlier := c.zone(z.name); earlier != nil {
		*earlier = *z
	} else {
		c.zones = append(c.zones, z)
	}
}

func (c *config) zone(name string) *zone {
	if i := slices.IndexFunc(c.zones, func(z *zone) bool { return z.name == name }); i >= 0 {
		c.ledger.Modelled(c.zones[i].nameSpan())
		return c.zones[i]
	}
	return nil
}

func (c *config) readAliases() *model.Error {
	for _, source := range c.sections["ALIASES"] {
		words := strings.Fields(source.Text)
		if len(words) < 2 {
			return fail(source, words[0], "write a name and its value", "this alias has no value")
		}
		c.ledger.Inert(ledger.Line(source), ledger.Unused) // until it is substituted
		c.aliases[words[0]] = alias{strings.Join(words[1:], " "), source}
	}
	return nil
}

var namePattern = lazy.Regexp(`[\w-]+(\.[A-Za-z][\w-]*)*`)

// substitute puts values in place of the aliases in a text, and returns the lines of these.
func (c *config) substitute(at model.Source, s string) (string, []model.Source, *model.Error) {
	const deepest, longest = 100, 1 << 20
	var uses []model.Source
	for range deepest {
		replaced, length := false, len(s)
		s = namePattern().ReplaceAllStringFunc(s, func(name string) string {
			a, isAlias := c.aliases[name]
			if length += len(a.value); !isAlias || length > longest {
				return name
			} else if replaced = true; !slices.Contains(uses, a.source) {
				uses = append(uses, a.source)
				c.ledger.Modelled(ledger.Line(a.source))
			}
			return a.value
		})
		if length > longest {
			break
		} else if !replaced {
			return s, uses, nil
		}
	}
	return "", nil, fail(at, strings.TrimSpace(at.Text), "look for an alias that holds itself", "the aliases of this line never end, or come to more than 1 MB")
}
