package packetexpr

import (
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

const (
	noMAC   = "none"
	noFlags = "none"
)

// A clause holds the values that are listed in "in" and not in "except". An empty "in" stands for all values.
type clause struct {
	in, except []string
}

func (c clause) spell(field model.Field) string {
	var terms []string
	if len(c.in) > 0 {
		terms = append(terms, field.Name()+"="+strings.Join(c.in, ","))
	}
	if len(c.except) > 0 {
		terms = append(terms, field.Name()+"!="+strings.Join(c.except, ","))
	}
	return strings.Join(terms, " ")
}

// cost is about the length of the clause in print.
func (c clause) cost() int {
	cost := 0
	for _, list := range [][]string{c.in, c.except} {
		for _, item := range list {
			cost += len(item) + 1
		}
		cost += 5 * min(len(list), 1)
	}
	return cost
}

// cheapest returns the shortest of the clauses. The earlier clause wins a tie.
func cheapest(clauses ...clause) clause {
	best := clauses[0]
	for _, c := range clauses[1:] {
		if c.cost() < best.cost() {
			best = c
		}
	}
	return best
}

// Ranges spells some, but not all, values of a field, given as ascending ranges that do not touch. Nested exceptions to
// interface names need several disjoint alternatives; anything else needs a single alternative. messages holds the names
// to use for ICMP types.
func Ranges(field model.Field, ranges []model.Range, messages []names.Message) []string {
	if field.IsInterface() {
		var alternatives []string
		for _, c := range interfaceClauses(ranges) {
			alternatives = append(alternatives, c.spell(field))
		}
		return alternatives
	}
	gaps := model.Gaps(field.Domain(), ranges)
	if field.IsAddress() {
		best := cheapest(addressClause(field.Width(), ranges), clause{except: addressList(field.Width(), gaps)})
		return []string{best.spell(field)}
	}
	in, out := list(field, ranges, messages), list(field, gaps, messages)
	negative := clause{except: out}.cost() < clause{in: in}.cost()
	if enumerations[field] != nil {
		negative = len(out) == 1 && len(in) > 2
	} else if len(in) != len(out) || field == model.ICMP && !slices.ContainsFunc(in, isNumeric) {
		negative = len(out) < len(in)
	}
	if negative {
		return []string{clause{except: out}.spell(field)}
	}
	return []string{clause{in: in}.spell(field)}
}

// Items spells some ranges of a field that holds neither addresses nor interfaces, in the packets of an IP family.
func Items(field model.Field, ranges []model.Range, family uint64) []string {
	return list(field, ranges, names.Messages[family])
}

func isNumeric(item string) bool { return '0' <= item[0] && item[0] <= '9' }

// Patterns spells the values that fit a pattern listed in "in" and no pattern in "out". An empty "in" stands for all values.
func Patterns(field model.Field, in, out []model.Pattern) string {
	spell := func(patterns []model.Pattern) (items []string) {
		for _, p := range patterns {
			items = append(items, pattern(field, p))
		}
		return items
	}
	return clause{spell(in), spell(out)}.spell(field)
}

func pattern(field model.Field, p model.Pattern) string {
	free := model.Ones(field.Width()).AndNot(p.Mask)
	switch {
	case free.IsZero():
		return Value(field, p.Bits)
	case field.IsAddress() && free == model.Ones(free.Len()):
		return Value(field, p.Bits) + "/" + strconv.Itoa(field.Width()-free.Len())
	}
	return Value(field, p.Bits) + "/" + Value(field, p.Mask)
}

func list(field model.Field, ranges []model.Range, messages []names.Message) []string {
	var items []string
	for _, r := range ranges {
		block, free := r.Enclosing()
		switch size := r.Hi.Lo - r.Lo.Lo + 1; {
		case field == model.ICMP:
			items = append(items, icmpList(r, messages)...)
		case enumerations[field] != nil || size <= 2:
			for i := range size {
				items = append(items, Value(field, model.Number(r.Lo.Lo+i)))
			}
		case field.Like() == model.Mark && block == r:
			items = append(items, pattern(field, model.Pattern{Bits: r.Lo, Mask: field.Domain().Hi.AndNot(model.Ones(free))}))
		case field == model.Proto:
			items = append(items, fmt.Sprintf("%d-%d", r.Lo.Lo, r.Hi.Lo))
		default:
			items = append(items, Value(field, r.Lo)+"-"+Value(field, r.Hi))
		}
	}
	return items
}

func icmpList(r model.Range, messages []names.Message) []string {
	for _, m := range messages {
		if m.Range == r {
			return []string{m.Name}
		}
	}
	first, last := r.Lo.Lo>>8, r.Hi.Lo>>8
	lo, hi := Value(model.ICMP, r.Lo), Value(model.ICMP, r.Hi)
	if whole := (model.Range{Lo: names.ICMPType(first).Lo, Hi: names.ICMPType(last).Hi}); whole == r {
		if last == first+1 {
			return append(icmpList(names.ICMPType(first), messages), icmpList(names.ICMPType(last), messages)...)
		}
		lo, hi = strconv.FormatUint(first, 10), strconv.FormatUint(last, 10)
	}
	if lo == hi {
		return []string{lo}
	}
	return []string{lo + "-" + hi}
}

// Value spells one value of a field.
func Value(field model.Field, v model.Value) string {
	bytes := v.Bytes()
	switch {
	case enumerations[field] != nil:
		return enumerations[field][v.Lo]
	case field.IsInterface():
		name, _, _ := strings.Cut(string(bytes[:]), "\x00")
		return escapeInterface(name)
	case field == model.ICMP:
		return fmt.Sprintf("%d/%d", v.Lo>>8, v.Lo&0xff)
	case field == model.Flags:
		return flags(v)
	case field == model.MAC && v.Lo == model.NoMAC:
		return noMAC
	case field == model.MAC:
		return net.HardwareAddr(bytes[10:]).String()
	}
	if name, ok := names.ProtocolName(v.Lo); ok && field == model.Proto {
		return name
	}
	return field.Spell(v)
}

func flags(v model.Value) string {
	var set []string
	for bit, name := range names.TCPFlags {
		if v.Bit(bit) {
			set = append(set, name)
		}
	}
	if set == nil {
		return noFlags
	}
	return strings.Join(set, "+")
}
