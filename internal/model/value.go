package model

import (
	"cmp"
	"encoding/binary"
	"iter"
	"math/bits"
	"net/netip"
	"slices"
	"sort"
)

// A Value is the content of one field: an unsigned integer of up to 128 bits.
type Value struct {
	Hi, Lo uint64
}

// Number returns n as a Value.
func Number(n uint64) Value { return Value{Lo: n} }

// Ones returns the value whose lowest width bits are set.
func Ones(width int) Value {
	return Value{Hi: 1<<max(width-64, 0) - 1, Lo: 1<<width - 1}
}

func (v Value) And(w Value) Value    { return Value{v.Hi & w.Hi, v.Lo & w.Lo} }
func (v Value) Or(w Value) Value     { return Value{v.Hi | w.Hi, v.Lo | w.Lo} }
func (v Value) Xor(w Value) Value    { return Value{v.Hi ^ w.Hi, v.Lo ^ w.Lo} }
func (v Value) AndNot(w Value) Value { return Value{v.Hi &^ w.Hi, v.Lo &^ w.Lo} }
func (v Value) IsZero() bool         { return v == Value{} }
func (v Value) Bit(i int) bool       { return v.Right(i).Lo&1 == 1 }

// Left shifts v left by n bits.
func (v Value) Left(n int) Value {
	if n >= 64 {
		return Value{Hi: v.Lo << (n - 64)}
	}
	return Value{v.Hi<<n | v.Lo>>(64-n), v.Lo << n}
}

// Right shifts v right by n bits.
func (v Value) Right(n int) Value {
	if n >= 64 {
		return Value{Lo: v.Hi >> (n - 64)}
	}
	return Value{v.Hi >> n, v.Lo>>n | v.Hi<<(64-n)}
}

// Minus returns v-w, wrapping around.
func (v Value) Minus(w Value) Value {
	lo, borrow := bits.Sub64(v.Lo, w.Lo, 0)
	return Value{v.Hi - w.Hi - borrow, lo}
}

// Next returns v+1, wrapping around.
func (v Value) Next() Value { return v.Minus(Ones(128)) }

// previous returns v-1, wrapping around.
func (v Value) previous() Value { return v.Minus(Number(1)) }

// Len returns the number of bits needed to write v.
func (v Value) Len() int {
	if v.Hi != 0 {
		return 64 + bits.Len64(v.Hi)
	}
	return bits.Len64(v.Lo)
}

// Compare orders values as integers.
func (v Value) Compare(w Value) int {
	if v.Hi != w.Hi {
		return cmp.Compare(v.Hi, w.Hi)
	}
	return cmp.Compare(v.Lo, w.Lo)
}

// Bytes returns v in big-endian order.
func (v Value) Bytes() (b [16]byte) {
	binary.BigEndian.PutUint64(b[:], v.Hi)
	binary.BigEndian.PutUint64(b[8:], v.Lo)
	return b
}

// FromBytes reads up to 16 bytes as a big-endian integer.
func FromBytes(bytes []byte) Value {
	var b [16]byte
	copy(b[16-len(bytes):], bytes)
	return Value{binary.BigEndian.Uint64(b[:]), binary.BigEndian.Uint64(b[8:])}
}

// FromAddr returns an address as a value of its family's width.
func FromAddr(addr netip.Addr) Value {
	bytes := addr.As16()
	return FromBytes(bytes[16-addr.BitLen()/8:])
}

// Addr returns v as an address of the given width, 32 or 128.
func (v Value) Addr(width int) netip.Addr {
	b := v.Bytes()
	addr, _ := netip.AddrFromSlice(b[16-width/8:])
	return addr
}

// A Range holds the values from Lo to Hi inclusive.
type Range struct {
	Lo, Hi Value
}

// Span returns the range of the numbers from lo to hi.
func Span(lo, hi uint64) Range { return Range{Number(lo), Number(hi)} }

// Block returns the aligned range around v in which the lowest free bits take every value.
func Block(v Value, free int) Range { return Range{v.AndNot(Ones(free)), v.Or(Ones(free))} }

// Contains reports whether v lies in r.
func (r Range) Contains(v Value) bool { return !v.isBelow(r.Lo) && !r.Hi.isBelow(v) }

func (v Value) isBelow(w Value) bool { return v.Hi < w.Hi || v.Hi == w.Hi && v.Lo < w.Lo }

// Overlaps reports whether some ascending, disjoint ranges have a value in common with another.
func Overlaps(ascending []Range, r Range) bool {
	at := sort.Search(len(ascending), func(i int) bool { return !ascending[i].Hi.isBelow(r.Lo) })
	return at < len(ascending) && !r.Hi.isBelow(ascending[at].Lo)
}

func areAscending(ranges []Range) bool {
	for i, r := range ranges {
		if r.Hi.isBelow(r.Lo) || i > 0 && !ranges[i-1].Hi.isBelow(r.Lo) {
			return false
		}
	}
	return true
}

// Enclosing returns the smallest aligned block that holds r, and its number of free bits.
func (r Range) Enclosing() (Range, int) {
	free := r.Lo.Xor(r.Hi).Len()
	return Block(r.Lo, free), free
}

// Gaps returns the values of within that are in none of the ranges. The ranges must be ascending, disjoint and inside within.
func Gaps(within Range, ranges []Range) []Range {
	var gaps []Range
	next := within.Lo
	for _, r := range ranges {
		if r.Lo != next {
			gaps = append(gaps, Range{next, r.Lo.previous()})
		}
		if r.Hi == within.Hi {
			return gaps
		}
		next = r.Hi.Next()
	}
	return append(gaps, Range{next, within.Hi})
}

// Merge returns the values of the ranges as ascending ranges that do not touch. It writes over its argument.
func Merge(ranges []Range) []Range {
	slices.SortFunc(ranges, func(a, b Range) int { return a.Lo.Compare(b.Lo) })
	merged := ranges[:0]
	for _, r := range ranges {
		switch last := len(merged) - 1; {
		case r.Lo.Compare(r.Hi) > 0:
		case last < 0 || merged[last].Hi.Compare(r.Lo) < 0 && merged[last].Hi.Next() != r.Lo:
			merged = append(merged, r)
		case merged[last].Hi.Compare(r.Hi) < 0:
			merged[last].Hi = r.Hi
		}
	}
	return merged
}

// Blocks yields the fewest aligned blocks that make up r, each with its number of free bits.
func (r Range) Blocks() iter.Seq2[Range, int] {
	return func(yield func(Range, int) bool) {
		for lo := r.Lo; lo.Compare(r.Hi) <= 0; {
			free := 0
			for free < 128 && !lo.Bit(free) && Block(lo, free+1).Hi.Compare(r.Hi) <= 0 {
				free++
			}
			block := Block(lo, free)
			if !yield(block, free) || block.Hi == r.Hi {
				return
			}
			lo = block.Hi.Next()
		}
	}
}

// Clip returns the parts of the ranges that lie inside the range within.
func Clip(within Range, ranges []Range) []Range {
	parts := slices.Grow([]Range(nil), len(ranges))
	for _, r := range ranges {
		if r.Lo.Compare(within.Lo) < 0 {
			r.Lo = within.Lo
		}
		if r.Hi.Compare(within.Hi) > 0 {
			r.Hi = within.Hi
		}
		if r.Lo.Compare(r.Hi) <= 0 {
			parts = append(parts, r)
		}
	}
	return parts
}

// A Pattern holds the values v for which v&Mask == Bits.
type Pattern struct {
	Bits, Mask Value
}

// MaxInterfaceName is the longest name that Linux gives an interface, in bytes.
const MaxInterfaceName = 15

// InterfacePrefix returns the interface names that begin with prefix. A name is stored as
// the kernel stores it, in 16 bytes padded with NUL, which makes every wildcard a range.
func InterfacePrefix(prefix string) Range {
	free := 8 * (16 - len(prefix))
	return Block(FromBytes([]byte(prefix)).Left(free), free)
}

// InterfaceNamed returns the values that stand for exactly this name. Its Lo is the name itself.
func InterfaceNamed(name string) Range { return InterfacePrefix(name + "\x00") }
