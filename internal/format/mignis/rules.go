package mignis

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// The kinds of rule, in the order in which Mignis writes them.
type kind int

const (
	drop kind = iota
	reject
	bothWays
	accept
	dnat
	masquerade
	snat
	inSequence
	kindCount
)

// An end is a source, a destination or a translation.
type end struct {
	zone *zone // nil for "*", a network or a range
	// address is empty for "*" and for an interface other than local.
	address string
	ports   string // as in iptables, or empty
}

func (e end) isLocal() bool { return e.zone != nil && e.zone.name == "local" }

// A rule is a line under FIREWALL or POLICIES, with one item of each of its lists.
type rule struct {
	kind
	from, to, via        end
	protocol, filter     string
	reflects, inSequence bool
	text                 string
	source               model.Source
	uses                 []model.Source
}

// readRules returns the rules of a section, in the order of their kinds.
func (c *config) readRules(section string) ([]rule, *model.Error) {
	var byKind [kindCount][]rule
	var opened model.Source
	for _, source := range c.sections[section] {
		switch line := strings.TrimSpace(source.Text); {
		case line == "{" && opened.Line == 0:
			opened = source
			continue
		case line == "}" && opened.Line != 0:
			opened = model.Source{}
			continue
		}
		rules, fault := c.readLine(source)
		if fault != nil {
			return nil, fault
		}
		for i, r := range rules {
			place := r.kind
			if i+1 < len(rules) && rules[i+1].text == r.text && rules[i+1].kind == dnat {
				place = dnat // a line that translates both ends stays together
			}
			if opened.Line != 0 {
				place, r.inSequence = inSequence, true
			}
			if section == "POLICIES" && place > reject {
				return nil, fail(source, strings.TrimSpace(source.Text), "move it to FIREWALL", "a policy drops (/) or rejects (//), and is in no sequence")
			}
			byKind[place] = append(byKind[place], r)
		}
	}
	if opened.Line != 0 {
		return nil, fail(opened, "{", "end it with } on a line of its own", "this sequence never ends")
	}
	return slices.Concat(byKind[:]...), nil
}

var (
	rulePattern    = lazy.Regexp(`^(\S+)(?: \[([^\s\]]+)\])? (/|//|>|<>) (?:\[([^\s\]]+)\] )?([^\s\[]+)(?: ([\w-]+))?$`)
	protocolFilter = lazy.Regexp(`(?:^|\s)(?:-p|--protocol) (\S+)`)
	reflection     = lazy.Regexp(`\breflection\b`)
)

func (c *config) readLine(source model.Source) (rules []rule, fault *model.Error) {
	whole, uses, fault := c.substitute(source, source.Text)
	if fault != nil {
		return nil, fault
	}
	at := strings.TrimSpace(source.Text)
	ends, filter, _ := strings.Cut(whole, "|")
	texts, rest, ok := product(ends, 0)
	if !ok || rest != "" {
		return nil, fail(source, at, "write a list as (one, two)", "the lists of this line are not well-formed, or make more than 65536 rules")
	}
	for _, text := range texts {
		text = strings.Join(strings.Fields(text), " ")
		parts := rulePattern().FindStringSubmatch(text)
		if parts == nil || parts[3] != ">" && parts[2]+parts[4] != "" {
			return nil, fail(source, at, "write FROM [SNAT] > [DNAT] TO PROTOCOL | FILTER, or /, // or <> for >; Mignis has no \\", "bad rule "+strconv.Quote(text))
		}
		r := rule{protocol: parts[6], text: text, source: source, uses: slices.Clone(uses), reflects: reflection().MatchString(filter)}
		r.filter = reflection().ReplaceAllString(filter, "")
		// The paper has the protocol in the filter.
		if found := protocolFilter().FindStringSubmatch(r.filter); found != nil && r.protocol == "" {
			r.protocol, r.filter = found[1], strings.Replace(r.filter, found[0], "", 1)
		}
		read := func(s string) (e end) {
			if fault == nil {
				e, fault = c.readEnd(source, s)
			}
			if e.zone != nil {
				r.uses = append(r.uses, e.zone.source)
			}
			return e
		}
		r.from, r.to = read(parts[1]), read(parts[5])
		if parts[2] == "." {
			r.kind = masquerade
			rules = append(rules, r)
		} else if parts[2] != "" {
			r.kind, r.via = snat, read(parts[2])
			rules = append(rules, r)
		}
		if parts[4] != "" {
			r.kind, r.via = dnat, read(parts[4])
			rules = append(rules, r)
		} else if parts[2] == "" {
			r.kind = map[string]kind{"/": drop, "//": reject, "<>": bothWays, ">": accept}[parts[3]]
			rules = append(rules, r)
		}
		if fault != nil {
			return nil, fault
		}
	}
	return rules, nil
}

// product returns each text that the lists at the start of s stand for. Within a list it stops at a comma or a closing bracket.
func product(s string, depth int) (texts []string, rest string, ok bool) {
	const most, deepest = 1 << 16, 100
	texts = []string{""}
	for s != "" && s[0] != ')' && s[0] != ',' {
		var items []string
		if end := strings.IndexAny(s+")", "(),"); end > 0 {
			items, s = []string{s[:end]}, s[end:]
		} else {
			for s != "" && s[0] != ')' && depth < deepest && len(items) <= most {
				var more []string
				if more, s, ok = product(s[1:], depth+1); !ok {
					return nil, "", false
				}
				for _, item := range more {
					items = append(items, strings.TrimSpace(item))
				}
			}
			if s, ok = strings.CutPrefix(s, ")"); !ok {
				return nil, "", false
			}
		}
		if len(texts)*len(items) > most {
			return nil, "", false
		}
		var longer []string
		for _, text := range texts {
			for _, item := range items {
				longer = append(longer, text+item)
			}
		}
		texts = longer
	}
	return texts, s, true
}

func (c *config) readEnd(source model.Source, s string) (end, *model.Error) {
	host, ports, hasPorts := strings.Cut(s, ":")
	e := end{zone: c.zone(host)}
	if hasPorts && ports != "*" {
		var numbers []string
		for port := range strings.SplitSeq(ports, "-") {
			n, err := strconv.ParseUint(port, 10, 16)
			if numbers = append(numbers, strconv.FormatUint(n, 10)); err != nil || len(numbers) > 2 {
				return e, fail(source, ports, "write a number from 0 to 65535, or first-last", "bad port "+strconv.Quote(ports))
			}
		}
		e.ports = strings.Join(numbers, ":")
	}
	first, last, isRange := strings.Cut(host, "-")
	switch {
	case e.isLocal():
		e.address = e.zone.network.String()
	case host == "*" || e.zone != nil:
	case !parseNetwork(first).IsValid() || isRange && !parseNetwork(last).IsValid():
		return e, fail(source, host, "write *, local, an interface, an alias, an address, first-last, or a network without host bits", "unknown host "+strconv.Quote(host))
	case isRange || strings.Contains(host, "/"):
		e.address = host
	default:
		if e.address, e.zone = host, c.zoneOf(parseNetwork(host).Addr()); e.zone == nil {
			return e, fail(source, host, "give an interface its network, or 0.0.0.0/0", "the address "+host+" is in the network of no interface")
		}
	}
	return e, nil
}

// zoneOf returns the first zone that holds an address, or else the last that holds all.
func (c *config) zoneOf(addr netip.Addr) (outside *zone) {
	for _, z := range c.zones {
		if z.network.Bits() == 0 {
			outside = z
		} else if z.network.Contains(addr) {
			return z
		}
	}
	return outside
}
