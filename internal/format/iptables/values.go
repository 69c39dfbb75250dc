package iptables

import (
	"hash/maphash"
	"math"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

func (l *line) number(w word, what string, limit uint64) uint64 {
	n, ok := names.ParseNumber(w.text, limit)
	if !ok {
		l.fail(w, "write a number from 0 to "+strconv.FormatUint(limit, 10), "bad %s %q", what, w.text)
		return 0
	}
	return n
}

// span reads a number, or two with one of the separators between. Either of the two may be left out.
func (l *line) span(w word, separators, what string, limit uint64) (lo, hi uint64) {
	at := strings.IndexAny(w.text, separators)
	if at < 0 {
		lo = l.number(w, what, limit)
		return lo, lo
	}
	parts, ends := w.split(w.text[at:at+1]), [2]uint64{0, limit}
	for i, part := range parts {
		if i == len(ends) {
			l.fail(w, "write first"+w.text[at:at+1]+"last", "bad range %q", w.text)
			break
		} else if part.text != "" {
			ends[i] = l.number(part, what, limit)
		}
	}
	return ends[0], ends[1]
}

// pattern reads value[/mask] as a test of a property.
func (l *line) pattern(p netfilter.Property, w word) model.Expr {
	value, mask := l.valueAndMask(w)
	return p.Fits(model.Pattern{Bits: model.Number(uint64(value)), Mask: model.Number(uint64(mask))})
}

// valueAndMask reads value[/mask], of 32 bits each.
func (l *line) valueAndMask(w word) (value, mask uint32) {
	parts := w.split("/")
	if len(parts) > 2 {
		l.fail(w, "write value or value/mask", "bad mark %q", w.text)
	}
	value, mask = uint32(l.number(parts[0], "mark", math.MaxUint32)), math.MaxUint32
	if len(parts) > 1 {
		mask = uint32(l.number(parts[1], "mask", math.MaxUint32))
	}
	return value, mask
}

// choose returns the index of the first choice that starts with w, in any case, as iptables does.
func (l *line) choose(w word, what string, choices []string) int {
	for i, choice := range choices {
		if w.text != "" && strings.HasPrefix(choice, strings.ToLower(w.text)) {
			return i
		}
	}
	l.fail(w, "write one of "+strings.Join(choices, ", "), "bad %s %q", what, w.text)
	return 0
}

// protocolNumber returns 0 for "every protocol".
func protocolNumber(s string) (uint64, bool) {
	if number, ok := names.Protocol(s); ok {
		return number, true
	}
	if s = strings.ToLower(s); s == "all" || s == "ip" || s == "hopopt" {
		return 0, true
	}
	return names.ParseNumber(s, math.MaxUint8)
}

var octalPart = lazy.Regexp(`(^|\.)0+([89]|[1-9]\d)`)

func hasLeadingZero(address string) bool {
	for i := 1; i < len(address); i++ {
		if address[i-1] == '0' && address[i] != '.' && (i == 1 || address[i-2] == '.') {
			return true
		}
	}
	return false
}

// address reads an address of the builder's family.
func (b *builder) address(w word) model.Value {
	addr, ok := names.ParseAddress(w.text)
	switch {
	case !ok:
		b.fail(w, "write an "+model.Families[b.family].Name+" address", "bad address %q", w.text)
		return model.Value{}
	case model.FamilyOf(addr) != b.family:
		b.failFamily(w, w.text, model.FamilyOf(addr))
		return model.Value{}
	case addr.Is4() && hasLeadingZero(w.text) && octalPart().MatchString(w.text):
		b.warn("octal", "iptables reads "+w.text+" as "+addr.String()+": a leading zero means octal")
	}
	return model.FromAddr(addr)
}

func (b *builder) failFamily(at word, what string, family uint64) {
	b.fail(at, "move the rule to the other family's file, or start it with -4 or -6; if the whole file is misjudged, pass --from iptables or --from ip6tables",
		"%s is for %s, but these rules are for %s", what, model.Families[family].Name, model.Families[b.family].Name)
}

// network reads address[/mask] as a test of a property.
func (b *builder) network(p netfilter.Property, w word) model.Expr {
	if w.isPlaceholder() {
		return b.unresolved(p, w, "placeholder")
	}
	address, length, hasLength := w.cut("/")
	mask, width := model.Ones(p.Width), p.Width
	if strings.Contains(length.text, "/") {
		b.fail(w, "write address or address/mask", "bad address %q", w.text)
	} else if strings.Contains(length.text, ".") || strings.Contains(length.text, ":") {
		mask = b.address(length)
	} else if hasLength {
		mask = mask.AndNot(model.Ones(width - int(b.number(length, "prefix length", uint64(width)))))
	}
	if mask.IsZero() {
		return model.Always // iptables does not even read the address, hence "any/0" and "0/0"
	}
	if names.IsName(address.text) {
		if _, ok := names.ParseAddress(address.text); !ok {
			w.text = strings.TrimSuffix(strings.ToLower(w.text), "/"+strconv.Itoa(width))
			return b.unresolved(p, w, "host name")
		}
	}
	return p.Fits(model.Pattern{Bits: b.address(address).And(mask), Mask: mask})
}

// ports reads port or first:last as a test of a property. Either end may be left out.
func (b *builder) ports(match string, p netfilter.Property, w word) model.Expr {
	if w.isPlaceholder() {
		return b.unresolved(p, w, "placeholder")
	}
	first, last, isRange := w.cut(":")
	parts := []word{first, last}
	if !isRange {
		parts = parts[:1]
	} else if strings.Contains(last.text, ":") {
		b.fail(w, "write port or first:last", "bad port range %q", w.text)
		return model.Never
	}
	ends := []uint64{0, math.MaxUint16}
	for i, part := range parts {
		port, known := names.Service(part.text)
		switch {
		case part.text == "" && len(parts) == 2:
			continue
		case !known && names.IsName(part.text):
			return b.unresolved(p, w, "service name")
		case !known:
			port = b.portNumber(match, part)
		}
		ends[i] = port
	}
	if len(parts) == 1 {
		ends[1] = ends[0]
	}
	if ends[0] > ends[1] {
		// iptables up to 1.8.10 loads a reversed range for these two, so dumps have them.
		if match != "udp" && match != "dccp" {
			b.fail(w, "put the lower port first", "the port range %s is reversed", w.text)
		}
		b.warn("reversed", "the range "+w.text+" is reversed, and so holds nothing")
	}
	return p.In(model.Span(ends[0], ends[1]))
}

func (b *builder) portNumber(match string, w word) uint64 {
	port, ok := names.ParseNumber(w.text, math.MaxUint16)
	if ok && (len(w.text) == 1 || w.text[0] != '0') {
		return port
	}
	decimal, err := strconv.ParseUint(w.text, 10, 16)
	switch {
	case strings.ContainsAny(w.text, ",-") && !strings.HasPrefix(w.text, "-"):
		b.fail(w, "write a range as first:last, and a list with -m multiport --dports", "bad port %q", w.text)
	case err == nil && decimal != port && (match == "udp" || match == "dccp"):
		b.fail(w, "remove the leading zero", "the port %s is decimal to some versions of iptables and octal to others", w.text)
	case !ok:
		b.fail(w, "write a number from 0 to 65535, or a service name", "bad port %q", w.text)
	case err == nil && decimal != port:
		b.warn("octal", "iptables reads the port "+w.text+" as "+strconv.FormatUint(port, 10)+": a leading zero means octal")
	}
	return port
}

// A value is the test that one word of a line stood for.
type value struct {
	field model.Field
	word  string
	test  model.Expr
}

// valueOf reads a word as a test of a field, unless an earlier line has had the same.
func (b *builder) valueOf(field model.Field, w word, read func() model.Expr) model.Expr {
	known := &b.values[(maphash.String(seed, w.text)+uint64(field))%uint64(len(b.values))]
	if known.test != nil && known.field == field && known.word == w.text {
		return known.test
	}
	before := len(b.lineWarnings)
	test := read()
	if b.line.fault == nil && len(b.lineWarnings) == before {
		*known = value{field, w.text, test}
	}
	return test
}

var seed = maphash.MakeSeed()
