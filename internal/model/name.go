package model

import (
	"fmt"
	"strings"
)

// An Argument is one part of a [Name]. Either its key or its values may be empty.
type Argument struct {
	Key    string
	Values []string
}

// Name spells a condition or an effect as one word that a shell leaves alone,
// such as "recent:name=bad,seconds=60". Different arguments give different words.
// Finding ids depend on these words, so the spelling must not change.
func Name(kind string, arguments ...Argument) string {
	name, separator := Escape(kind, ":"), ":"
	for _, a := range arguments {
		name += separator + Escape(a.Key, "")
		for i, value := range a.Values {
			if i > 0 || a.Key != "" {
				name += "="
			}
			name += Escape(value, "")
		}
		separator = ","
	}
	return name
}

// Escape writes as %XX each byte that is special to a shell or to packet expressions, and each byte in also.
func Escape(s, also string) string {
	var b strings.Builder
	b.Grow(len(s))
	for _, c := range []byte(s) {
		plain := 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte("-_./:@+", c) >= 0
		if plain && strings.IndexByte(also, c) < 0 {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}
