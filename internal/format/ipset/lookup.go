package ipset

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// A Lookup is a rule's use of a set.
type Lookup struct {
	Name string
	// Directions has src or dst for each dimension, with commas between.
	Directions string
	Family     uint64
	// ReturnNomatch turns the entries marked nomatch into the only ones that match.
	ReturnNomatch bool
}

// Has reports whether a set is defined.
func (s *Sets) Has(name string) bool { return s.byName[name] != nil }

// NoteWrite must be told of each set that rules add to or delete from, before any lookup.
func (s *Sets) NoteWrite(name string) {
	if set := s.byName[name]; set != nil && set.kind == "list:set" {
		s.hasWrittenList = true
	}
}

// Timeout returns the seconds that a set gives its elements, which are "0" for ever, and the line that creates it.
func (s *Sets) Timeout(name string) (seconds string, creation model.Source, isKnown bool) {
	set := s.byName[name]
	if set == nil {
		return "", model.Source{}, false
	}
	return set.seconds, set.source, true
}

// Declarations returns the sets that rules for some families could use.
func (s *Sets) Declarations(families []uint64) (all []model.Declaration) {
	for _, name := range slices.Sorted(maps.Keys(s.byName)) {
		if set := s.byName[name]; slices.Contains(families, set.family) || set.used.Load() {
			all = append(all, model.Declaration{Kind: "set", Name: name, Source: set.source, Used: set.used.Load()})
		}
	}
	return all
}

// Asides returns the options that the model assumes away, of the sets that rules have named.
func (s *Sets) Asides() (all []model.Aside) {
	for _, name := range slices.Sorted(maps.Keys(s.byName)) {
		if set := s.byName[name]; set.used.Load() {
			all = append(all, netfilter.SetSize(name, set.size, set.source), netfilter.SetTimeout(name, set.seconds, set.source))
			all = append(all, netfilter.SetMask(name, fmt.Sprint(set.hostMask, set.markMask), set.source))
			for _, aside := range set.timeouts {
				aside.Subject = name + " " + aside.Subject
				all = append(all, aside)
			}
		}
	}
	return all
}

// key returns what the lookup reads from a packet. Of a set that is not defined, it is known only by the directions.
func (s *Sets) key(l Lookup) netfilter.Key {
	var key netfilter.Key
	for i, direction := range strings.Split(l.Directions, ",") {
		dimension := "ip"
		if set := s.byName[l.Name]; set != nil && set.kind != "list:set" && i >= len(set.dimensions) {
			break
		} else if set != nil && set.kind != "list:set" {
			dimension = set.dimensions[i]
		}
		pick := func(src, dst model.Field) netfilter.Property {
			return netfilter.Field(map[string]model.Field{"src": src, "dst": dst}[direction])
		}
		switch {
		case dimension == "port":
			key = append(key, pick(model.SrcPort, model.DstPort))
		case dimension == "iface":
			key = append(key, pick(model.InInterface, model.OutInterface))
		case dimension == "mark":
			key = append(key, netfilter.Field(model.Mark))
		case dimension == "mac" && direction == "src":
			key = append(key, netfilter.SourceMAC)
		case dimension == "mac":
			key = append(key, netfilter.DestinationMAC())
		default:
			key = append(key, pick(model.Families[l.Family].Src, model.Families[l.Family].Dst))
		}
	}
	return key
}

// Describe returns the set as the lookup sees it, whatever its elements.
func (s *Sets) Describe(l Lookup) netfilter.Set {
	key := s.key(l)
	if set := s.byName[l.Name]; set != nil {
		set.used.Store(true)
	}
	described := netfilter.Set{Name: l.Name, Key: key.Word(), Sees: key.Sees(), IsEntangled: s.hasWrittenList}
	if set := s.byName[l.Name]; set == nil || set.kind == "list:set" {
		// Each direction may stand for an address or a port, and the second for the mark.
		for i, direction := range strings.Split(l.Directions, ",") {
			described.Sees |= model.Fields(map[string]model.Field{"src": model.SrcPort, "dst": model.DstPort}[direction])
			if i == 1 {
				described.Sees |= model.Fields(model.Mark)
			}
		}
	}
	if l.ReturnNomatch {
		described.Key += "+nomatch"
	}
	return described
}

// Member returns the test that a packet is in a set. changed tells whether rules add to a set, and whether they delete from it.
func (s *Sets) Member(l Lookup, changed func(name string) (grows, shrinks bool)) model.Expr {
	set, described := s.byName[l.Name], s.Describe(l)
	described.Grows, described.Shrinks = changed(l.Name)
	if set == nil {
		return described.Member(model.Never, nil)
	}
	if !s.fits(l) {
		return model.Never
	}
	described.Grows = described.Grows || set.timeout
	key := s.key(l)
	present, elements := key.Present(), make([]model.Element, 0, len(set.entries))
	tiers := map[[2]int]*tier{}
	for _, e := range set.entries {
		if e.deleted {
			continue
		}
		own := []model.Element{{Source: e.source}}
		if set.kind == "list:set" {
			own = s.listed(l, e, changed)
		} else {
			own[0].Expr = s.test(set, e, key, present, l.Family)
		}
		// The kernel tries the longest prefixes first, and the first entry that it finds decides.
		at := set.freeBits(e)
		if tiers[at] == nil {
			tiers[at] = &tier{}
		}
		if test := own[len(own)-1].Expr; e.nomatch == (l.ReturnNomatch && slices.Contains(set.dimensions, "net")) {
			tiers[at].matching = append(tiers[at].matching, test)
		} else {
			tiers[at].excepted = append(tiers[at].excepted, test)
			own[0].Exception = true
		}
		// In this type, a network that is listed for any interface ends the search for all of them.
		if set.kind == "hash:net,iface" && e.parts[0].name == "" {
			own[0].Name, own[0].Expr = own[0].Key(), key[0].In(e.parts[0].Range)
			tiers[at].excepted = append(tiers[at].excepted, own[0].Expr)
		}
		elements, described.Shrinks = append(elements, own...), described.Shrinks || e.expires
	}
	listed := model.Never
	for _, at := range slices.SortedFunc(maps.Keys(tiers), func(a, b [2]int) int { return slices.Compare(b[:], a[:]) }) {
		listed = model.Or(append(tiers[at].matching, model.And(listed, model.NegatedIf(true, model.Or(tiers[at].excepted...))))...)
	}
	return described.Member(listed, elements)
}

// A tier holds the entries whose networks have the same sizes.
type tier struct {
	matching, excepted []model.Expr
}

func (s *set) freeBits(e *entry) (free [2]int) {
	nets := 0
	for i, p := range e.parts {
		if s.dimensions[i] == "net" {
			_, free[nets] = p.Enclosing()
			nets++
		}
	}
	return free
}

// fits reports whether the lookup can match at all: it must be of the set's family, and give all its dimensions.
func (s *Sets) fits(l Lookup) bool {
	set := s.byName[l.Name]
	hasAddress := set.dimensions[0] == "ip" || set.dimensions[0] == "net"
	return strings.Count(l.Directions, ",")+1 >= len(set.dimensions) && (!hasAddress || set.family == l.Family)
}

// listed returns the elements of a set that a list names, and last the list's own entry.
func (s *Sets) listed(l Lookup, e *entry, changed func(string) (bool, bool)) []model.Element {
	l.Name = e.parts[0].name
	test := model.Never // the kernel allows no list in a list
	if inner := s.byName[l.Name]; inner == nil || inner.kind != "list:set" {
		test = s.Member(l, changed)
	}
	var elements []model.Element
	if member, ok := test.(*model.Member); ok {
		elements, test = slices.Clone(member.Elements), member.Expr
	}
	return append(elements, model.Element{Expr: test, Source: e.source, Name: l.Name})
}

// test returns the packets that an entry speaks for.
func (s *Sets) test(set *set, e *entry, key netfilter.Key, present model.Expr, family uint64) model.Expr {
	tests := append(make([]model.Expr, 0, 4), present)
	for i, p := range e.parts {
		switch dimension := set.dimensions[i]; {
		case p.name != "":
			tests = append(tests, s.Warnings.Unresolved(e.source, key[i], "set element", p.name))
		case dimension == "port":
			tests = append(tests, set.portTest(p, key[i], family))
		case dimension == "mark":
			tests = append(tests, key[i].Bitwise(set.markMask, model.Value{}).In(p.Range))
		case dimension == "ip" && i == 0:
			tests = append(tests, key[i].Bitwise(set.hostMask, model.Value{}).In(model.Range{Lo: p.Lo.And(set.hostMask), Hi: p.Hi}))
		case dimension == "net" && set.kind == "hash:net,net" && set.hostMask != model.Ones(key[i].Width):
			tests = append(tests, key[i].Bitwise(set.hostMask, model.Value{}).In(model.Range{Lo: p.Lo.And(set.hostMask), Hi: p.Hi.And(set.hostMask)}))
		default:
			tests = append(tests, key[i].In(p.Range))
		}
	}
	return model.And(tests...)
}

func (s *set) portTest(p part, port netfilter.Property, family uint64) model.Expr {
	switch {
	case s.kind == "bitmap:port":
		return model.And(model.Is(model.Proto, model.ProtoTCP, model.ProtoUDP), model.Unfragmented, port.In(p.Range))
	case p.protocol == model.Families[family].ICMP:
		return model.And(netfilter.Transport(p.protocol), model.Within(model.ICMP, p.Range))
	case slices.Contains(model.PortProtocols, p.protocol) && p.protocol != model.ProtoDCCP:
		return model.And(netfilter.Transport(p.protocol), port.In(p.Range))
	case p.Lo.IsZero():
		return model.Is(model.Proto, p.protocol)
	}
	return model.Never
}
