package names

import (
	"math"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

var namePattern = lazy.Regexp(`^([0-9][\w.-]*)?[A-Za-z_][\w.-]*$`)

// IsName reports whether the host could look a word up, as a host, a service, a protocol or a user.
func IsName(s string) bool {
	mayHaveLetter := strings.ContainsFunc(s, func(r rune) bool { return r > '9' })
	return mayHaveLetter && namePattern().MatchString(s) && !strings.HasPrefix(strings.ToLower(s), "0x")
}

// ParseNumber reads a number as C's strtoul does in base 0: 0x10 is 16 and 010 is 8.
func ParseNumber(s string, limit uint64) (uint64, bool) {
	base := 10
	if len(s) > 2 && (s[:2] == "0x" || s[:2] == "0X") {
		s, base = s[2:], 16
	} else if len(s) > 1 && s[0] == '0' {
		base = 8
	}
	n, err := strconv.ParseUint(s, base, 64)
	return n, err == nil && n <= limit
}

// ParseAddress also reads the short and odd forms of IPv4 that iptables
// takes: "10.1" is 10.1.0.0, and each part may be octal or hexadecimal.
func ParseAddress(s string) (netip.Addr, bool) {
	if addr, err := netip.ParseAddr(s); err == nil {
		return addr, addr.Zone() == ""
	}
	var bytes [4]byte
	for i, part := range strings.Split(s, ".") {
		n, ok := ParseNumber(part, math.MaxUint8)
		if !ok || i >= len(bytes) {
			return netip.Addr{}, false
		}
		bytes[i] = byte(n)
	}
	return netip.AddrFrom4(bytes), true
}

// ParseMAC reads six hexadecimal bytes with colons between.
func ParseMAC(s string) (uint64, bool) {
	var mac uint64
	parts := strings.Split(s, ":")
	for _, part := range parts {
		b, err := strconv.ParseUint(part, 16, 8)
		if err != nil {
			return 0, false
		}
		mac = mac<<8 | b
	}
	return mac, len(parts) == 6
}

// SpellMAC is the reverse of [ParseMAC].
func SpellMAC(v model.Value) string {
	bytes := v.Bytes()
	return net.HardwareAddr(bytes[10:]).String()
}

// DateAndTime is the layout of a moment in one word.
const DateAndTime = "2006-01-02T15:04:05"

// Moment returns a function that reads one of some layouts as seconds from midnight or, with a date, from 1970.
func Moment(layouts ...string) func(string) (uint64, bool) {
	return func(s string) (uint64, bool) {
		for _, layout := range layouts {
			if t, err := time.Parse(layout, s); err == nil && t.Year() == 0 {
				return uint64(t.AddDate(1970, 0, 0).Unix()), true
			} else if err == nil {
				return uint64(t.Unix()), t.Unix() >= 0
			}
		}
		return 0, false
	}
}

// SpellMoment is the reverse of [Moment]. A moment after the year 9999 is spelled as a number.
func SpellMoment(layout string) func(model.Value) string {
	return func(v model.Value) string {
		const year10000 = 253402300800
		if v.Lo >= year10000 {
			return strconv.FormatUint(v.Lo, 10)
		}
		return time.Unix(int64(v.Lo), 0).UTC().Format(layout)
	}
}
