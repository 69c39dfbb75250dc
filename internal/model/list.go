package model

import (
	"crypto/sha256"
	"slices"
	"strings"
)

// A List is a value of the field ACL for one family. It is either an access list or a guard, which stands for whichever
// access list filters an interface.
type List struct {
	Name   string
	Family uint64
	// Chain holds the entries of an access list. For a guard, Uses names the access list that it stands for.
	Chain *Chain
	Uses  string
	// Parts names the guards of the single terminal lines that the guard of a range of lines stands for.
	Parts  []string
	Source Source
}

// A guard's name is one of these prefixes followed by the name of its interface.
const (
	InboundGuard  = "in:"
	OutboundGuard = "out:"
)

// IsGuard reports whether a list's name is the name of a guard.
func IsGuard(name string) bool {
	return strings.HasPrefix(name, InboundGuard) || strings.HasPrefix(name, OutboundGuard)
}

// InboundGuards holds for the packets that are shown to the guard of an interface as they come in.
var InboundGuards = Within(ACL, Block(Ones(128), 127))

// ListValue returns the value of the field ACL for a name. It is a hash, so that it needs
// no table that both versions share. Finding ids depend on it.
func ListValue(name string) Value {
	sum := sha256.Sum256([]byte(name))
	sum[0] &= 0x7f // the top bit marks inbound guards
	if strings.HasPrefix(name, InboundGuard) {
		sum[0] |= 0x80
	}
	return FromBytes(sum[:16])
}

// IsList returns the test that a packet is shown to the named list.
func IsList(name string) In {
	v := ListValue(name)
	return Within(ACL, Range{v, v})
}

// Find returns the ruleset's list of a name and family.
func (r *Ruleset) Find(name string, family uint64) (List, bool) {
	i := slices.IndexFunc(r.Lists, func(l List) bool { return l.Name == name && l.Family == family })
	if i < 0 {
		return List{}, false
	}
	return r.Lists[i], true
}

// A place is an interface or a single terminal line, in one direction and family.
type place struct {
	name   string
	family uint64
}

func (l List) places() []place {
	if len(l.Parts) == 0 {
		return []place{{l.Name, l.Family}}
	}
	places := make([]place, len(l.Parts))
	for i, part := range l.Parts {
		places[i] = place{part, l.Family}
	}
	return places
}

// ChangedGuards returns the guards whose places do not use the same list in all the rulesets that have access lists.
func ChangedGuards(rulesets ...*Ruleset) (changed []List) {
	var guards []List
	var uses []map[place]string // for each ruleset
	for _, r := range rulesets {
		if r.Kind != AccessLists {
			continue
		}
		own := map[place]string{}
		for _, l := range r.Lists {
			if l.Uses == "" {
				continue
			}
			guards = append(guards, l)
			for _, p := range l.places() {
				own[p] = l.Uses
			}
		}
		uses = append(uses, own)
	}
	differs := func(p place) bool {
		return slices.ContainsFunc(uses, func(own map[place]string) bool { return own[p] != uses[0][p] })
	}
	seen := map[place]bool{}
	for _, l := range guards {
		if name := (place{l.Name, l.Family}); !seen[name] && slices.ContainsFunc(l.places(), differs) {
			changed, seen[name] = append(changed, l), true
		}
	}
	return changed
}

// noteLists finds the lists to look at. It skips a guard that uses the same list in all rulesets, which would only repeat
// that list's findings.
func (s *Setting) noteLists() {
	for _, r := range s.rulesets {
		if r.Kind == AccessLists && s.listNames == nil {
			s.listNames = map[Value]string{}
		}
		for _, l := range r.Lists {
			s.listNames[ListValue(l.Name)] = l.Name
			if l.Uses == "" {
				s.lookAt(l)
			}
		}
	}
	for _, guard := range ChangedGuards(s.rulesets...) {
		s.lookAt(guard)
	}
}

func (s *Setting) lookAt(l List) {
	s.lists[l.Family] = append(s.lists[l.Family], IsList(l.Name).Ranges...)
}

// IncludeGuards has the setting look at the guards that an expression names, too.
func (s *Setting) IncludeGuards(e Expr) {
	Walk(e, func(e Expr) {
		in, _ := e.(In)
		for _, r := range s.rulesets {
			for _, l := range r.Lists {
				if in.Field == ACL && l.Uses != "" && Alike(in, IsList(l.Name)) {
					s.lookAt(l)
				}
			}
		}
	})
}

// ListName returns the name that a value of the field ACL stands for.
func (s *Setting) ListName(v Value) string { return s.listNames[v] }
