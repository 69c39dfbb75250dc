package align

import (
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"
)

// Common returns the old and the new index of each line, or word, that two lists have in the same order.
func Common(old, new []string) (pairs [][2]int) {
	for _, a := range commonSubsequence(old, new, func(s string) string { return s }) {
		pairs = append(pairs, [2]int{a.old, a.new})
	}
	return pairs
}

// commonSubsequence returns the rules, or other things, that two lists have in the same order.
func commonSubsequence[T, K comparable](old, new []T, key func(T) K) []anchor {
	anchors := make([]anchor, 0, min(len(old), len(new))+1)
	start, end := 0, anchor{len(old), len(new)}
	for ; start < min(len(old), len(new)) && key(old[start]) == key(new[start]); start++ {
		anchors = append(anchors, anchor{start, start})
	}
	for start < min(end.old, end.new) && key(old[end.old-1]) == key(new[end.new-1]) {
		end = anchor{end.old - 1, end.new - 1}
	}
	if start < min(end.old, end.new) {
		before, after := spell(old[start:end.old], new[start:end.new], key)
		for len(before.text) > 0 || len(after.text) > 0 {
			length := selfContained(before.text, after.text)
			anchors = appendCommon(anchors, before.cut(length), after.cut(length), start)
		}
	}
	for ; end.old < len(old); end = (anchor{end.old + 1, end.new + 1}) {
		anchors = append(anchors, end)
	}
	return anchors
}

// A spelling turns a list of rules into text for go-diff. It has a letter and the list index for each rule that the other
// version has too.
type spelling struct {
	text    []rune
	indices []int
}

// cut takes up to n letters off the front.
func (s *spelling) cut(n int) spelling {
	n = min(n, len(s.text))
	front := spelling{s.text[:n:n], s.indices[:n]}
	s.text, s.indices = s.text[n:], s.indices[n:]
	return front
}

// spell gives each rule a rune, because go-diff compares runes. Should the runes run out, the remaining rules count as
// moved, which is wordier but still true.
func spell[T, K comparable](old, new []T, key func(T) K) (before, after spelling) {
	const firstRune = 0xe000 // above the surrogates
	letters, oldLetters := make(map[K]rune, len(old)), make([]rune, len(old))
	for i, r := range old {
		k := key(r)
		oldLetters[i] = letters[k]
		if oldLetters[i] == 0 && firstRune+len(letters) <= utf8.MaxRune {
			oldLetters[i] = rune(firstRune + len(letters))
			letters[k] = oldLetters[i]
		}
	}
	inNew := make([]bool, len(letters))
	for i, r := range new {
		if letter := letters[key(r)]; letter != 0 {
			after.text, after.indices, inNew[letter-firstRune] = append(after.text, letter), append(after.indices, i), true
		}
	}
	for i, letter := range oldLetters {
		if letter != 0 && inNew[letter-firstRune] {
			before.text, before.indices = append(before.text, letter), append(before.indices, i)
		}
	}
	return before, after
}

// selfContained returns the first length, of more than a few letters, at which the two texts have had the same letters in
// any order. The search for a subsequence takes quadratic time, so it pays to cut the texts there.
func selfContained(a, b []rune) int {
	const few = 64
	surplus := map[rune]int{}
	count := func(letter rune, more int) {
		surplus[letter] += more
		if surplus[letter] == 0 {
			delete(surplus, letter)
		}
	}
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			count(a[i], 1)
			count(b[i], -1)
		}
		if len(surplus) == 0 && i >= few {
			return i + 1
		}
	}
	return max(len(a), len(b))
}

func appendCommon(anchors []anchor, old, new spelling, offset int) []anchor {
	differ := diffmatchpatch.New()
	differ.DiffTimeout = 0 // a deadline would make the result depend on the machine
	for _, d := range differ.DiffMainRunes(old.text, new.text, false) {
		n := utf8.RuneCountInString(d.Text)
		for i := 0; i < n && d.Type == diffmatchpatch.DiffEqual; i++ {
			anchors = append(anchors, anchor{offset + old.indices[i], offset + new.indices[i]})
		}
		if d.Type != diffmatchpatch.DiffInsert {
			old.cut(n)
		}
		if d.Type != diffmatchpatch.DiffDelete {
			new.cut(n)
		}
	}
	return anchors
}
