package ipset

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// An entry is an element of a set.
type entry struct {
	parts   []part // one for each dimension
	nomatch bool
	expires bool
	deleted bool
	source  model.Source
}

// A part is an entry's value in one dimension.
type part struct {
	model.Range
	// name is that of a listed set. In the other dimensions it is a value that only the host knows.
	name     string
	protocol uint64 // of a port
}

// key is equal for two entries that the kernel takes for the same.
func (e *entry) key() string {
	var key []byte
	for _, p := range e.parts {
		lo, hi := p.Lo.Bytes(), p.Hi.Bytes()
		key = append(append(append(append(key, lo[:]...), hi[:]...), byte(p.protocol)), p.name+"\n"...)
	}
	return string(key)
}

func (s *set) add(l *line, element string, options options) {
	timeout, nomatch := options.take("timeout"), options.take("nomatch") != ""
	entries := s.parse(l, element, options.take("wildcard") != "")
	l.account(options)
	if timeout != "" && timeout != "0" {
		s.timeouts = append(s.timeouts, netfilter.SetTimeout(element, timeout, l.Source))
	}
	for _, e := range entries {
		e.nomatch, e.expires = nomatch, cmp.Or(timeout, s.seconds) != "0"
		// To add an element again changes nothing while all have the same options.
		if len(s.entries) > 0 && (e.nomatch != s.entries[0].nomatch || e.expires != s.entries[0].expires) {
			s.index()
		}
		if s.entries = append(s.entries, e); s.byKey != nil {
			s.replace(e)
		}
	}
	if nomatch && !slices.Contains(s.dimensions, "net") {
		l.fail("nomatch", "remove it, or use a type with net", "a set of type "+s.kind+" has no nomatch")
	}
}

func (s *set) index() {
	if s.byKey == nil {
		s.byKey = map[string]*entry{}
		for _, e := range s.entries {
			s.replace(e)
		}
	}
}

func (s *set) replace(e *entry) {
	key := e.key()
	if old := s.byKey[key]; old != nil {
		old.deleted = true
	}
	s.byKey[key] = e
}

func (s *set) remove(l *line, element string) {
	s.index()
	for _, e := range s.parse(l, element, false) {
		old := s.byKey[e.key()]
		if old == nil {
			l.fail(element, "write the element as it was added, or leave it out of the file", "this deletes something other than an element that was added")
			return
		}
		old.deleted = true
	}
}

// parse returns the entries that an element stands for. A range of networks is several.
func (s *set) parse(l *line, element string, wildcard bool) []*entry {
	words := []string{element}
	if len(s.dimensions) > 1 {
		words = strings.Split(element, ",")
	}
	if s.kind == "bitmap:ip,mac" && len(words) == 1 {
		words = append(words, "<learned>") // from the first packet that matches
	}
	if len(words) != len(s.dimensions) {
		l.fail(element, "write "+strings.Join(s.dimensions, ","), fmt.Sprintf("bad element %q for a set of type %s", element, s.kind))
		return nil
	}
	entries := []*entry{{source: l.Source}}
	for i, word := range words {
		parts := s.parsePart(l, s.dimensions[i], word, wildcard)
		if i == 0 && len(parts) == 1 {
			entries[0].parts = parts
			continue
		}
		var longer []*entry
		for _, p := range parts {
			for _, e := range entries {
				longer = append(longer, &entry{parts: append(slices.Clone(e.parts), p), source: e.source})
			}
		}
		entries = longer
	}
	return entries
}

var hostName = lazy.Regexp(`^\[.+\]$|^[\w.-]*[A-Za-z][\w.-]*$`)

func (s *set) parsePart(l *line, dimension, word string, wildcard bool) []part {
	exactly := func(n uint64) []part { return []part{{Range: model.Span(n, n)}} }
	switch {
	case dimension == "set", template.IsPlaceholder(word), strings.HasPrefix(word, "physdev:"):
		return []part{{name: word}}
	case dimension == "port":
		return []part{parsePort(l, word)}
	case dimension == "mark":
		return exactly(l.number(word, "mark", 1<<32-1) & s.markMask.Lo)
	case dimension == "mac":
		mac, ok := names.ParseMAC(word)
		if !ok {
			l.fail(word, "write six pairs of hexadecimal digits with colons between", fmt.Sprintf("bad MAC address %q", word))
		}
		return exactly(mac)
	case dimension == "iface" && (word == "" || len(word) > model.MaxInterfaceName):
		l.fail(word, "a name has 1 to 15 characters", fmt.Sprintf("bad interface name %q", word))
		return nil
	case dimension == "iface" && wildcard:
		return []part{{Range: model.InterfacePrefix(word)}}
	case dimension == "iface":
		return []part{{Range: model.InterfaceNamed(word)}}
	case strings.ContainsFunc(word, func(r rune) bool { return r > ':' }) && hostName().MatchString(word):
		return []part{{name: strings.ToLower(strings.Trim(word, "[]"))}}
	}
	addresses := s.addresses(l, word)
	if block, _ := addresses.Enclosing(); dimension == "ip" || block == addresses {
		return []part{{Range: addresses}}
	}
	var parts []part
	for block := range addresses.Blocks() {
		parts = append(parts, part{Range: block})
	}
	return parts
}

func (s *set) addresses(l *line, word string) model.Range {
	width := model.Families[s.family].Src.Width()
	if first, last, isRange := strings.Cut(word, "-"); isRange {
		ends := []model.Value{s.address(l, first), s.address(l, last)}
		slices.SortFunc(ends, model.Value.Compare) // as the kernel does
		return model.Range{Lo: ends[0], Hi: ends[1]}
	}
	address, length, hasLength := strings.Cut(word, "/")
	if hasLength {
		return model.Block(s.address(l, address), width-int(l.number(length, "prefix length", uint64(width))))
	}
	return model.Block(s.address(l, address), 0)
}

func (s *set) address(l *line, word string) model.Value {
	addr, err := netip.ParseAddr(word)
	if err != nil || addr.Zone() != "" || model.FamilyOf(addr) != s.family {
		l.fail(word, "write an "+model.Families[s.family].Name+" address in full", fmt.Sprintf("bad address %q", word))
		return model.Value{}
	}
	return model.FromAddr(addr)
}

// parsePort reads [protocol:]port[-port], or an ICMP message after icmp: or icmpv6:.
func parsePort(l *line, word string) part {
	p := part{protocol: model.ProtoTCP}
	if protocol, rest, found := strings.Cut(word, ":"); found {
		var known bool
		if p.protocol, known = names.Protocol(protocol); !known {
			p.protocol = l.number(protocol, "protocol", 255)
		}
		word = rest
	}
	if family := slices.IndexFunc(model.Families[:], func(f model.FamilyInfo) bool { return f.ICMP == p.protocol }); family >= 0 {
		// A name stands for code 0 unless it names a code.
		if i := slices.IndexFunc(names.Messages[family], func(m names.Message) bool { return strings.EqualFold(m.Name, word) }); i >= 0 {
			p.Range = model.Block(names.Messages[family][i].Range.Lo, 0)
			return p
		}
		icmpType, code, _ := strings.Cut(word, "/")
		p.Range = model.Block(model.Number(l.number(icmpType, "ICMP type", 255)<<8|l.number(code, "ICMP code", 255)), 0)
		return p
	}
	port := func(word string) uint64 {
		if n, ok := names.Service(strings.Trim(word, "[]")); ok {
			return n
		}
		return l.number(word, "port", 65535)
	}
	first, last, isRange := strings.Cut(word, "-")
	if _, isService := names.Service(strings.Trim(word, "[]")); isService || !isRange {
		first, last = word, word
	}
	p.Range = model.Span(min(port(first), port(last)), max(port(first), port(last)))
	return p
}
