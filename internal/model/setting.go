package model

import (
	"iter"
	"maps"
	"slices"
	"sync"
)

// A Setting holds what must be settled for all the rulesets that are looked at together.
type Setting struct {
	// Families are the values of the field Family to look at.
	Families []uint64
	// OwnNAT says that the rulesets translate packets themselves, and so a new connection arrives untranslated. Otherwise
	// rules that are not shown may have translated it.
	OwnNAT   bool
	rulesets []*Ruleset
	paths    map[*Ruleset]map[uint64]*Chain
	// numbers tells apart the metered conditions that have the same name. It counts from 1.
	numbers map[*Condition]int
	awake   map[string]bool
	// conditions and effects have a copy of each that goes by another name here.
	conditions map[*Condition]*Condition
	effects    map[*Effect]*Effect
	// facts maps the name of a condition to its fact.
	facts map[string]Expr
	// listNames is nil unless access lists are looked at. lists holds, for each family, the values of the field ACL to look at.
	listNames map[Value]string
	lists     [len(Families)][]Range
	sieves    sync.Map // by chain; see sieveOf
}

// NewSetting returns the setting for some families of some rulesets.
// Metered conditions are numbered in the order of the rules, counting on from one ruleset to the next.
func NewSetting(families []uint64, rulesets ...*Ruleset) *Setting {
	s := &Setting{
		Families: families, rulesets: rulesets,
		paths: map[*Ruleset]map[uint64]*Chain{}, numbers: map[*Condition]int{}, awake: map[string]bool{},
		conditions: map[*Condition]*Condition{}, effects: map[*Effect]*Effect{}, facts: map[string]Expr{},
	}
	s.reconcile()
	s.noteLists()
	count := map[string]int{}
	for _, r := range rulesets {
		s.survey(r, count)
	}
	for _, r := range rulesets {
		s.paths[r] = map[uint64]*Chain{}
		for _, family := range families {
			s.paths[r][family] = newPath(r, family, s.OwnNAT)
		}
	}
	return s
}

func (s *Setting) survey(r *Ruleset, count map[string]int) {
	// A line that several families load has the same numbers in all.
	type place struct {
		name   string
		line   Source
		repeat int
	}
	numbered := map[place]int{}
	for _, family := range s.Families {
		repeats := map[place]int{} // a line with a list of addresses is several rules
		for rule := range Rules(r.Chains(family)) {
			if rule.plain {
				continue
			}
			s.OwnNAT = s.OwnNAT || rule.Written().Has(DNATed)
			rule.EachCondition(func(c *Condition) {
				if !c.Dormant {
					s.awake[c.Name] = true
				}
				if c.Fact != nil {
					s.facts[c.Name] = c.Fact
				}
			})
			for _, c := range rule.Meters() {
				name := s.Condition(c).Name
				first := place{name, rule.Source, 0}
				at := place{name, rule.Source, repeats[first]}
				repeats[first]++
				if numbered[at] == 0 {
					count[name]++
					numbered[at] = count[name]
				}
				s.numbers[c] = numbered[at]
			}
		}
	}
}

// Path returns the way of a family's packets through a ruleset, as a chain that traverses its base chains.
func (s *Setting) Path(r *Ruleset, family uint64) *Chain { return s.paths[r][family] }

// Paths yields the path of each family through each ruleset.
func (s *Setting) Paths() iter.Seq[*Chain] {
	return func(yield func(*Chain) bool) {
		for _, r := range s.rulesets {
			for _, family := range s.Families {
				if !yield(s.Path(r, family)) {
					return
				}
			}
		}
	}
}

// Rules yields every rule that a packet may meet, including the rules of the paths.
func (s *Setting) Rules() iter.Seq[*Rule] {
	return func(yield func(*Rule) bool) {
		for path := range s.Paths() {
			for rule := range path.Reachable() {
				if !yield(rule) {
					return
				}
			}
		}
	}
}

// Bridges reports whether any ruleset has rules for bridges, and whether all the rulesets speak for bridges.
func Bridges(rulesets ...*Ruleset) (present, spokenFor bool) {
	spokenFor = true
	for _, r := range rulesets {
		spokenFor = spokenFor && (len(r.Families) == 0 || len(r.Families) > len(Families))
		for _, t := range r.Tables {
			for _, c := range t.Chains {
				present = present || c.Base != nil && c.Base.Point.IsBridge()
			}
		}
	}
	return present, spokenFor
}

// Existing tells which combinations of hook and family there are: only IP is routed.
var Existing = Any{Not{Is(Hook, Forward)}, isIP}

// Universe tells which packets are looked at.
func (s *Setting) Universe() Expr {
	universe := All{Existing, Is(Family, s.Families...)}
	if present, spokenFor := Bridges(s.rulesets...); s.listNames != nil {
		var lists Any
		for family, values := range s.lists {
			lists = append(lists, All{Is(Family, uint64(family)), Within(ACL, values...)})
		}
		universe = append(universe, Is(Hook, Listed), lists)
	} else if present && spokenFor {
		universe = append(universe, Not{Is(Hook, Listed)})
	} else {
		universe = append(universe, Is(Hook, Input, Forward, Output))
	}
	for _, r := range s.rulesets {
		if r.Domain != nil {
			universe = append(universe, r.Domain)
		}
	}
	return universe
}

// Facts holds for the packets of the universe that can exist. The others stay in the universe because finding ids count them.
func (s *Setting) Facts() Expr {
	var facts All
	if present, _ := Bridges(s.rulesets...); present {
		facts = append(facts, Not{All{Is(Hook, BridgeInput, BridgeForward, BridgeOutput), Is(MAC, NoMAC)}})
	}
	for _, name := range slices.Sorted(maps.Keys(s.facts)) {
		facts = append(facts, s.facts[name])
	}
	return facts
}

// Speaks reports whether the language of some ruleset has a field.
func (s *Setting) Speaks(f Field) bool {
	present := slices.DeleteFunc(slices.Clone(s.rulesets), func(r *Ruleset) bool { return len(r.Families) == 0 })
	return len(present) == 0 || slices.ContainsFunc(present, func(r *Ruleset) bool { return r.Speaks(f) })
}

// Declared returns the fields that designs have declared, each once.
func (s *Setting) Declared() (all []*Condition) {
	for _, r := range s.rulesets {
		for _, c := range r.Declared {
			if !slices.ContainsFunc(all, func(other *Condition) bool { return other.Name == c.Name }) {
				all = append(all, c)
			}
		}
	}
	return all
}

// HasMeters reports whether any rule has a metered condition.
func (s *Setting) HasMeters() bool { return len(s.numbers) > 0 }

// Pair makes a metered condition the same field as its partner.
func (s *Setting) Pair(c, partner *Condition) { s.numbers[c] = s.numbers[partner] }

// Ask returns the question that c puts to a packet as it arrives.
func (s *Setting) Ask(c *Condition) Question {
	return Question{Condition: s.Condition(c), Occurrence: s.numbers[c]}
}

// Sleeps reports whether c never holds, because every condition of its name is dormant.
func (s *Setting) Sleeps(c *Condition) bool { return c.Dormant && !s.awake[c.Name] }
