package packetexpr

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/host"
	"github.com/fddiff/fddiff/internal/model/names"
)

// A Term is one word of an expression, such as "dport=22,80".
type Term struct {
	Text string
	model.Expr
	// Present tells which packets have the term's field.
	Present model.Expr
	// IsBasic marks a term that decides which fields the packets have, and cannot be beside the point itself.
	IsBasic bool
}

// Parse reads an expression: lists of terms that must all hold, with "or" between
// alternatives, and then any number of lists that must not, each after "except".
func Parse(expression string) (model.Expr, error) {
	var alternatives, exceptions model.Any
	list, words := &alternatives, strings.Fields(expression)
	for {
		var terms model.All
		for ; len(words) > 0 && words[0] != or && words[0] != except; words = words[1:] {
			term, err := parseTerm(words[0])
			if err != nil {
				return nil, err
			}
			terms = append(terms, term.Expr)
		}
		if len(terms) == 0 && len(words)+len(alternatives) > 0 {
			return nil, errors.New(`"or" and "except" need terms on both sides`)
		}
		*list = append(*list, terms)
		if len(words) == 0 {
			return model.All{alternatives, model.Not{Expr: exceptions}}, nil
		}
		if words[0] == except {
			list = &exceptions
		}
		words = words[1:]
	}
}

// ParseTerms reads an expression as terms that must all hold. An expression with "or" or "except" is returned as a single term.
func ParseTerms(expression string) ([]Term, error) {
	words := strings.Fields(expression)
	if slices.Contains(words, or) || slices.Contains(words, except) {
		e, err := Parse(expression)
		return []Term{{expression, e, model.Always, true}}, err
	}
	terms := make([]Term, len(words))
	for i, word := range words {
		var err error
		terms[i], err = parseTerm(word)
		if err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// parseTerm reads FIELD=VALUES or FIELD!=VALUES. The first form holds only for packets that have the field. The second is
// its exact opposite, and so also holds for packets that lack the field.
func parseTerm(word string) (Term, error) {
	name, values, ok := strings.Cut(word, "=")
	if !ok || values == "" {
		return Term{}, fmt.Errorf("%q: write FIELD=VALUE, such as dport=22", word)
	}
	name, negated := strings.CutSuffix(name, "!")
	if name == "when" || name == "unless" {
		condition, err := parseCondition(values)
		if err != nil {
			return Term{}, fmt.Errorf("%q: %w", word, err)
		}
		return Term{word, model.NegatedIf(negated != (name == "unless"), condition), model.Always, true}, nil
	}
	if IsDeclarable(name) {
		ranges, err := parseIntegers(values)
		if err != nil {
			return Term{}, fmt.Errorf("%q: %w", word, err)
		}
		return Term{word, model.NegatedIf(negated, model.Reading{Of: model.Declare(name), Ranges: ranges}), model.Always, true}, nil
	}
	field, known := Field(name)
	if !known {
		return Term{}, fmt.Errorf("%q: unknown field %q; the fields are %s", word, name, knownFields())
	}
	var options model.Any
	for value := range strings.SplitSeq(values, ",") {
		e, err := parseValue(field, value)
		if err != nil {
			return Term{}, fmt.Errorf("%q: %w", word, err)
		}
		options = append(options, e)
	}
	present := field.Present()
	basic := model.IsAlways(present) || field == model.Proto || field == model.ACL || model.Headers.Has(field) && field.IsAddress()
	if field.IsAddress() {
		present = model.Any{present, InFamily(field, model.IPv6).Present()}
	}
	return Term{word, model.NegatedIf(negated, model.All{present, options}), present, basic}, nil
}

// IsAnswer reports whether a term is about a condition, and not about a field.
func IsAnswer(term string) bool {
	name, _, _ := strings.Cut(term, "=")
	return slices.Contains([]string{"when", "unless"}, strings.TrimSuffix(name, "!"))
}

// Field returns the packet field with the given name. For the name of an address, it returns the IPv4 field.
func Field(name string) (model.Field, bool) {
	i := slices.IndexFunc(Order, func(f model.Field) bool { return f.Name() == name })
	if i < 0 {
		return 0, false
	}
	return Order[i], true
}

// IsDeclarable reports whether a design can give a name to a field of its own. Such a name starts with a capital, which
// keeps it apart from the fields of packets and from their misspellings.
func IsDeclarable(name string) bool {
	if name == "" || name[0] < 'A' || name[0] > 'Z' {
		return false
	}
	_, taken := Field(strings.ToLower(name))
	return !taken && namePattern().MatchString(name)
}

func parseIntegers(list string) (ranges []model.Range, err error) {
	for item := range strings.SplitSeq(list, ",") {
		first, last, isRange := strings.Cut(item, "-")
		if !isRange {
			last = first
		}
		lo, okLo := parseNumber(first, math.MaxUint64)
		hi, okHi := parseNumber(last, math.MaxUint64)
		if !okLo || !okHi || lo > hi {
			return nil, fmt.Errorf("%q is not a number from 0 to 2^64-1, or a range of those such as 1-10", item)
		}
		ranges = append(ranges, model.Span(lo, hi))
	}
	return model.Merge(ranges), nil
}

// parseCondition reads the word of a question and, for a quantity, its values.
func parseCondition(s string) (model.Expr, error) {
	at := strings.LastIndex(s, amongSign)
	if at < 0 {
		return &model.Condition{Name: s, Text: s}, nil
	}
	word := s[:at]
	kind := word[:strings.IndexAny(word+":", ":~")]
	value := func(s string) (model.Value, bool) {
		if addr, err := netip.ParseAddr(s); err == nil {
			return model.FromAddr(addr), true
		} else if n, ok := names.Index(names.Quantities[kind], s); ok {
			return model.Number(n), true
		}
		for _, parse := range []func(string) (uint64, bool){names.ParseMAC, names.Moment(time.TimeOnly, names.DateAndTime)} {
			if n, ok := parse(s); ok {
				return model.Number(n), true
			}
		}
		n, ok := parseNumber(s, math.MaxUint64)
		return model.Number(n), ok
	}
	reading := model.Reading{Of: &model.Condition{Name: word, Text: word, Values: model.Span(0, math.MaxUint64)}}
	for item := range strings.SplitSeq(s[at+len(amongSign):], ",") {
		lo, ok := value(item)
		hi := lo
		for i := 0; !ok && i < len(item); i++ { // names may hold a dash
			if first, isValue := value(item[:i]); isValue && item[i] == '-' {
				lo = first
				hi, ok = value(item[i+1:])
			}
		}
		if !ok {
			return nil, fmt.Errorf("%q is not a value or a range first-last", item)
		}
		reading.Ranges = append(reading.Ranges, model.Range{Lo: lo, Hi: hi})
	}
	return reading, nil
}

func knownFields() string {
	var all []string
	for _, f := range Order {
		all = append(all, f.Name())
	}
	return strings.Join(append(slices.Compact(all), "when", "unless"), ", ")
}

func parseValue(field model.Field, s string) (model.Expr, error) {
	switch {
	case enumerations[field] != nil:
		if value, ok := names.Index(enumerations[field], s); ok {
			return model.Is(field, value), nil
		}
		return nil, fmt.Errorf("%s is one of %s", field.Name(), strings.Join(enumerations[field], ", "))
	case field.IsAddress():
		return parseAddresses(field, s)
	case field.IsInterface():
		return parseInterface(field, s)
	case field == model.ACL:
		name, err := url.PathUnescape(s)
		if err != nil {
			return nil, errors.New("write a % in the name of a list as %25")
		}
		return model.IsList(name), nil
	case field == model.Flags:
		return parseFlags(s)
	case field == model.ICMP:
		if e := icmpNamed(s); e != nil {
			return e, nil
		}
	}
	// A masked value is BITS/MASK, and an ICMP message has a slash of its own on each side.
	maskedParts := 2
	if field == model.ICMP {
		maskedParts = 4
	}
	if parts := strings.Split(s, "/"); len(parts) == maskedParts && field != model.MAC {
		bits, mask := strings.Join(parts[:len(parts)/2], "/"), strings.Join(parts[len(parts)/2:], "/")
		b, errBits := parseOne(field, bits)
		m, errMask := parseOne(field, mask)
		return model.Fits(field, b.Lo, m.Lo), errors.Join(errBits, errMask)
	}
	r, err := parseOne(field, s) // tried before a range, since names may hold a dash
	if first, last, isRange := strings.Cut(s, "-"); err != nil && isRange {
		lo, errLo := parseOne(field, first)
		hi, errHi := parseOne(field, last)
		if errLo == nil && errHi == nil {
			return ordered(field, lo.Lo, hi.Hi)
		}
	}
	return model.Within(field, r), err
}

func ordered(field model.Field, lo, hi model.Value) (model.Expr, error) {
	if lo.Compare(hi) > 0 {
		return nil, errors.New("the range is reversed")
	}
	return model.Within(field, model.Range{Lo: lo, Hi: hi}), nil
}

// parseOne reads one value. An ICMP type without a code is a range.
func parseOne(field model.Field, s string) (model.Range, error) {
	var n uint64
	var ok bool
	want := fmt.Sprintf("a number from 0 to %d", field.Domain().Hi.Lo)
	switch field.Like() {
	case model.Proto:
		n, ok = names.Protocol(s)
		want += " or a name such as tcp"
	case model.SrcPort, model.DstPort:
		n, ok = names.Service(s)
		want += ", a range such as 8000-8080, or a service name"
	case model.MAC:
		n, ok = names.ParseMAC(s)
		if s == noMAC {
			n, ok = model.NoMAC, true
		}
		want = "a MAC address, or none"
	case model.ICMP:
		typeText, codeText, hasCode := strings.Cut(s, "/")
		icmpType, typeOK := parseNumber(typeText, 0xff)
		if typeOK && !hasCode {
			return names.ICMPType(icmpType), nil
		}
		n, ok = parseNumber(codeText, 0xff)
		n, ok = icmpType<<8|n, ok && typeOK
		want = "a name such as echo-request, or type[/code] in numbers"
	}
	if !ok && field != model.MAC && field != model.ICMP {
		n, ok = parseNumber(s, field.Domain().Hi.Lo)
	}
	if !ok {
		return model.Range{}, fmt.Errorf("%q is not %s", s, want)
	}
	return model.Span(n, n), nil
}

func parseNumber(s string, limit uint64) (uint64, bool) {
	base := 10
	if digits, hex := strings.CutPrefix(s, "0x"); hex {
		s, base = digits, 16
	}
	n, err := strconv.ParseUint(s, base, 64)
	return n, err == nil && n <= limit
}

func icmpNamed(name string) model.Expr {
	if icmpType, isNamed := names.NFTMessages[name]; isNamed {
		return model.All{model.Is(model.Family, model.IPv6), model.Within(model.ICMP, names.ICMPType(icmpType))}
	}
	var meanings model.Any
	for family, messages := range names.Messages {
		for _, m := range messages {
			if m.Name == name {
				meanings = append(meanings, model.All{model.Is(model.Family, uint64(family)), model.Within(model.ICMP, m.Range)})
			}
		}
	}
	if meanings == nil {
		return nil
	}
	return meanings
}

// InFamily returns the field of a family that has the same name as f.
func InFamily(f model.Field, family uint64) model.Field {
	info := model.Families[family]
	all := []model.Field{info.Src, info.Dst, info.OrigSrc, info.OrigDst}
	return all[slices.IndexFunc(all, func(other model.Field) bool { return other.Name() == f.Name() })]
}

func parseAddresses(field model.Field, s string) (model.Expr, error) {
	if s == "internet" {
		var either model.Any
		for family := range uint64(len(model.Families)) {
			own := InFamily(field, family)
			either = append(either, model.All{own.Present(), model.Within(own, host.Internet(family)...)})
		}
		return either, nil
	}
	bad := fmt.Errorf("%q is not an address, a network such as 192.0.2.0/24 or a range first-last", s)
	first, second, separator := s, s, byte('-')
	if i := strings.IndexAny(s, "/-"); i >= 0 {
		first, second, separator = s[:i], s[i+1:], s[i]
	}
	addr, err := netip.ParseAddr(first)
	if err != nil || addr.Zone() != "" {
		return nil, bad
	}
	field, width := InFamily(field, model.FamilyOf(addr)), addr.BitLen()
	var e model.Expr
	other, err := netip.ParseAddr(second)
	length, isLength := parseNumber(second, uint64(width))
	switch value := model.FromAddr(addr); {
	case isLength && separator == '/':
		e, err = model.Within(field, model.Block(value, width-int(length))), nil
	case err != nil || other.BitLen() != width:
		err = bad
	case separator == '/':
		e = model.Fits(field, value.And(model.FromAddr(other)), model.FromAddr(other))
	default:
		e, err = ordered(field, value, model.FromAddr(other))
	}
	return model.All{field.Present(), e}, err
}

func parseInterface(field model.Field, s string) (model.Expr, error) {
	if strings.HasSuffix(s, "+") {
		return nil, errors.New("the wildcard here is *, as in eth*")
	} else if s == emptyInterface {
		return model.Within(field, model.InterfaceNamed("")), nil
	}
	escaped, wildcard := strings.CutSuffix(s, "*")
	name, err := url.PathUnescape(escaped)
	if err != nil || s == "" || len(name) > model.MaxInterfaceName || strings.ContainsRune(name, 0) || strings.Contains(escaped, "*") {
		return nil, errors.New("an interface name has 1 to 15 characters, and may end in * to stand for a prefix")
	}
	if wildcard {
		return model.Within(field, model.InterfacePrefix(name)), nil
	}
	return model.Within(field, model.InterfaceNamed(name)), nil
}

func parseFlags(s string) (model.Expr, error) {
	bits, mask, masked := strings.Cut(s, "/")
	if !masked {
		mask = strings.Join(names.TCPFlags, "+")
	}
	var values [2]model.Value
	for i, list := range []string{bits, mask} {
		for name := range strings.SplitSeq(list, "+") {
			if bit, ok := names.Index(names.TCPFlags, name); ok {
				values[i].Lo |= 1 << bit
			} else if name != noFlags {
				return nil, fmt.Errorf("%q is not a TCP flag; join %s with +, or write none", name, strings.Join(names.TCPFlags, ", "))
			}
		}
	}
	return model.Fits(model.Flags, values[0], values[1]), nil
}
