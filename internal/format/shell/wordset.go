package shell

import (
	"math/bits"
	"strings"
)

// A wordSet finds any of up to 64 words, of two bytes or more, in one pass over a text.
type wordSet struct {
	words []string
	// fits has, for each of the first places in a word and each byte, a bit for the words that may have the byte there.
	fits [4][256]uint64
}

func newWordSet(words []string) *wordSet {
	if len(words) > 64 {
		panic("shell: a wordSet has room for 64 words")
	}
	s := &wordSet{words: words}
	for i, word := range words {
		for place := range s.fits {
			for c := range 256 {
				if place >= len(word) || word[place] == byte(c) {
					s.fits[place][c] |= 1 << i
				}
			}
		}
	}
	return s
}

// index returns the offset of the first word in a text, or -1.
func (s *wordSet) index(text string) int {
	at := 0
	for ; at+3 < len(text); at++ {
		candidates := s.fits[0][text[at]] & s.fits[1][text[at+1]] & s.fits[2][text[at+2]] & s.fits[3][text[at+3]]
		if candidates != 0 && s.starts(text[at:], candidates) {
			return at
		}
	}
	for ; at < len(text); at++ {
		if s.starts(text[at:], s.fits[0][text[at]]) {
			return at
		}
	}
	return -1
}

// starts reports whether a text starts with one of the words that have a bit in candidates.
func (s *wordSet) starts(text string, candidates uint64) bool {
	for ; candidates != 0; candidates &= candidates - 1 {
		if strings.HasPrefix(text, s.words[bits.TrailingZeros64(candidates)]) {
			return true
		}
	}
	return false
}
