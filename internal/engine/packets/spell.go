package packets

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// Spell returns a box as packet expressions. That takes a single line, or a few disjoint lines for nested interface exceptions.
func (s *Space) Spell(box Box) []string {
	// A side that all packets fit goes without saying, unless nothing else would be left to say.
	lines := s.spell(box, func(side fdd.Node) bool {
		f, _ := s.FieldOf(side)
		return f == model.ACL || s.Overlaps(s.Universe, s.Not(side))
	})
	if lines[0] == "" {
		return s.spell(box, func(side fdd.Node) bool {
			f, isField := s.FieldOf(side)
			return !isField || s.Setting.Speaks(f)
		})
	}
	return lines
}

func (s *Space) spell(box Box, shows func(side fdd.Node) bool) []string {
	lines := []string{""}
	extend := func(alternatives ...string) {
		var longer []string
		for _, line := range lines {
			for _, terms := range alternatives {
				longer = append(longer, strings.TrimSpace(line+" "+terms))
			}
		}
		lines = longer
	}
	family := s.And(s.fieldSide(box, model.Family), s.Set(model.Is(model.Family, s.Setting.Families...)))
	for _, f := range packetexpr.Order {
		if side := s.fieldSide(box, f); side != fdd.Full && shows(side) {
			extend(s.spellSide(spelling{side, family})...)
		}
	}
	for _, side := range box {
		if s.Level(side) >= s.conditions || s.isDeclared(s.Level(side)) && shows(side) {
			extend(packetexpr.Condition(s.AnswerOf(side)))
		}
	}
	for i, line := range lines {
		lines[i] = withoutImplied(line)
	}
	return lines
}

// impliedBy maps a term to the beginnings of the terms that make it needless.
var impliedBy = map[string][]string{
	"family=ipv4": {"src=", "dst="}, "family=ipv6": {"src=", "dst="}, "frag=no": {"sport=", "dport=", "icmp=", "flags="},
}

func withoutImplied(line string) string {
	return strings.Join(slices.DeleteFunc(strings.Fields(line), func(term string) bool {
		return slices.ContainsFunc(impliedBy[term], func(start string) bool { return strings.Contains(" "+line, " "+start) })
	}), " ")
}

// Unwieldy reports whether a side is certainly too long for a person, without the cost of spelling it.
func (s *Space) Unwieldy(side fdd.Node) bool { return s.hasMoreEdges(side, 1000) }

// Lengthy is like Unwieldy for a side that has to fit into a part of a line.
func (s *Space) Lengthy(side fdd.Node) bool { return s.hasMoreEdges(side, 60) }

func (s *Space) hasMoreEdges(side fdd.Node, maxEdges int) bool {
	edges := 0
	for n := range s.Nodes(side) {
		for range s.Edges(n) {
			edges++
		}
	}
	return edges > maxEdges
}

// SpellSide returns the terms for one side of a box.
func (s *Space) SpellSide(side fdd.Node) string {
	if _, isField := s.FieldOf(side); !isField {
		return packetexpr.Condition(s.AnswerOf(side))
	}
	return strings.Join(s.spellSide(spelling{side, fdd.Full}), " ")
}

// A spelling is a side of a box, with the box's families: they decide the names of ICMP types.
type spelling struct {
	side, families fdd.Node
}

func (s *Space) spellSide(key spelling) []string {
	f, _ := s.FieldOf(key.side)
	if f == model.ACL {
		return []string{s.spellLists(key.side)}
	} else if f != model.ICMP {
		key.families = fdd.Full
	}
	if known, ok := s.spelled[key]; ok {
		return known
	}
	var messages []names.Message
	for family := range model.Families {
		if key.families == s.Set(model.Is(model.Family, uint64(family))) {
			messages = names.Messages[family]
		}
	}
	var terms []string
	ranges, ok := s.Ranges(key.side)
	if f.IsInterface() {
		terms = s.spellInterfaces(f, ranges)
	} else if ok && f != model.Flags {
		terms = packetexpr.Ranges(f, ranges, messages)
	}
	// Ranges that are many may have come from a mask with holes.
	holes := f == model.Flags || f.Like() == model.Mark || f.IsAddress() && len(s.slices[f]) > (f.Width()+63)/64
	if terms == nil {
		terms = []string{s.spellPatterns(f, key.side, 0)}
	} else if holes && len(ranges) > 2 {
		if short := s.spellPatterns(f, key.side, 4); short != "" && len(short) < len(terms[0]) {
			terms = []string{short}
		}
	}
	s.spelled[key] = terms
	return terms
}

// spellInterfaces remembers its results from fork to fork. To turn ranges back into names is slow, and most findings have the same.
func (s *Space) spellInterfaces(f model.Field, ranges []model.Range) []string {
	key := model.Key(model.Within(f, ranges...))
	if _, isKnown := s.lasting.interfaces[key]; !isKnown {
		s.lasting.interfaces[key] = packetexpr.Ranges(f, ranges, nil)
	}
	return s.lasting.interfaces[key]
}

// maxRepeats bounds how often Ranges repeats the ranges of a low slice for the values of a higher slice.
const maxRepeats = 256

// Ranges returns the values of a side on a packet field. It fails if a mask with holes makes them too many.
func (s *Space) Ranges(side fdd.Node) ([]model.Range, bool) {
	f, _ := s.FieldOf(side)
	var ranges []model.Range
	repeats := uint64(0)
	var walk func(n fdd.Node, parts []slice, high model.Value) bool
	walk = func(n fdd.Node, parts []slice, high model.Value) bool {
		part := parts[0]
		for values, child := range s.edgesOf(part, n) {
			switch child {
			case fdd.Empty:
			case fdd.Full:
				r := model.Range{
					Lo: high.Or(model.Number(values.Lo).Left(part.shift)),
					Hi: high.Or(model.Number(values.Hi).Left(part.shift)).Or(model.Ones(part.shift)),
				}
				if last := len(ranges) - 1; last >= 0 && ranges[last].Hi.Next() == r.Lo {
					ranges[last].Hi = r.Hi
				} else {
					ranges = append(ranges, r)
				}
			default:
				repeats += min(values.Hi-values.Lo, maxRepeats+1)
				// Interface names come from ranges alone, and must not fail.
				if repeats > maxRepeats && !f.IsInterface() {
					return false
				}
				for i := uint64(0); i <= values.Hi-values.Lo; i++ {
					if !walk(child, parts[1:], high.Or(model.Number(values.Lo+i).Left(part.shift))) {
						return false
					}
				}
			}
		}
		return repeats <= maxRepeats || f.IsInterface()
	}
	ok := walk(side, s.slices[f], model.Value{})
	return ranges, ok
}

// edgesOf yields n's edges on a slice. A node that skips the slice gets a single edge for all values.
func (s *Space) edgesOf(part slice, n fdd.Node) func(func(fdd.Interval, fdd.Node) bool) {
	if s.Level(n) == part.index {
		return s.Edges(n)
	}
	return func(yield func(fdd.Interval, fdd.Node) bool) { yield(fdd.Interval{Hi: s.Field(part.index).Max}, n) }
}

// spellPatterns spells a side with masks in the form that takes the fewest patterns: as a list of patterns, as everything
// except some patterns, or as a single pattern with exceptions. It gives up past limit patterns, unless limit is 0.
func (s *Space) spellPatterns(f model.Field, side fdd.Node, limit int) string {
	outer, around := s.enclosingPattern(f, side)
	for most := max(limit, 1); limit == 0 || most == limit; most *= 2 {
		best := ""
		consider := func(terms string) {
			if best == "" || len(terms) < len(best) {
				best = terms
			}
		}
		if in, ok := s.patterns(f, side, side, most); ok {
			consider(packetexpr.Patterns(f, in, nil))
		}
		if except, ok := s.patterns(f, s.Not(side), s.Not(side), most); ok {
			consider(packetexpr.Patterns(f, nil, except))
		}
		if except, ok := s.patterns(f, s.Minus(around, side), s.Not(side), most-1); ok && around != fdd.Full {
			consider(packetexpr.Patterns(f, []model.Pattern{outer}, except))
		}
		if best != "" {
			return best
		}
	}
	return ""
}

// patterns covers want with at most limit patterns that stay inside allowed.
func (s *Space) patterns(f model.Field, want, allowed fdd.Node, limit int) ([]model.Pattern, bool) {
	var found []model.Pattern
	outside := s.Not(allowed)
	for want != fdd.Empty {
		if len(found) == limit {
			return nil, false
		}
		p := model.Pattern{Bits: s.lowest(f, want), Mask: model.Ones(f.Width())}
		covered, _ := s.fitting(f, p)
		for i := range f.Width() {
			bit := model.Number(1).Left(i)
			wider := model.Pattern{Bits: p.Bits.AndNot(bit), Mask: p.Mask.AndNot(bit)}
			if set, ok := s.fitting(f, wider); ok && !s.Overlaps(set, outside) {
				p, covered = wider, set
			}
		}
		found, want = append(found, p), s.Minus(want, covered)
	}
	return found, true
}

// enclosingPattern returns a pattern of bits that all values of the side share, and the values that fit it.
func (s *Space) enclosingPattern(f model.Field, side fdd.Node) (model.Pattern, fdd.Node) {
	var p model.Pattern
	around, sample := fdd.Full, s.lowest(f, side)
	for i := f.Width() - 1; i >= 0; i-- {
		mask := p.Mask.Or(model.Number(1).Left(i))
		narrower := model.Pattern{Bits: sample.And(mask), Mask: mask}
		if set, ok := s.fitting(f, narrower); ok && s.Minus(side, set) == fdd.Empty {
			p, around = narrower, set
		}
	}
	return p, around
}

// lowest returns the lowest value of a side that is not empty.
func (s *Space) lowest(f model.Field, side fdd.Node) model.Value {
	var v model.Value
	for _, part := range s.slices[f] {
		for values, child := range s.edgesOf(part, side) {
			if child != fdd.Empty {
				v, side = v.Or(model.Number(values.Lo).Left(part.shift)), child
				break
			}
		}
	}
	return v
}

// Coarsen returns a side that contains the given side and has at most n networks or port ranges. For any other field, it
// returns the whole domain.
func (s *Space) Coarsen(side fdd.Node, n int) fdd.Node {
	f, _ := s.FieldOf(side)
	if n == 0 || !f.IsAddress() && f.Like() != model.SrcPort && f.Like() != model.DstPort {
		return fdd.Full
	}
	ranges, ok := s.Ranges(side)
	if !ok {
		return fdd.Full
	}
	// The widest gaps stay open.
	gaps := model.Gaps(model.Range{Lo: ranges[0].Lo, Hi: ranges[len(ranges)-1].Hi}, ranges)
	slices.SortStableFunc(gaps, func(a, b model.Range) int { return b.Hi.Minus(b.Lo).Compare(a.Hi.Minus(a.Lo)) })
	gaps = gaps[:min(len(gaps), n-1)]
	slices.SortFunc(gaps, func(a, b model.Range) int { return a.Lo.Compare(b.Lo) })
	ranges = model.Gaps(model.Range{Lo: ranges[0].Lo, Hi: ranges[len(ranges)-1].Hi}, gaps)
	if f.IsAddress() {
		for i := range ranges {
			ranges[i], _ = ranges[i].Enclosing()
		}
	}
	return s.inRanges(f, ranges...)
}
