package report

import (
	"unicode/utf8"

	"github.com/sergi/go-diff/diffmatchpatch"
)

// A run is some lines or words in a row that were kept, added or removed.
type run struct {
	operation diffmatchpatch.Operation
	pieces    []string
}

// diffPieces compares two lists of lines or words.
func diffPieces(old, new []string) []run {
	// go-diff compares runes, so each piece gets one, from above the surrogates.
	const firstRune = 0xe000
	var pieces []string
	letters := map[string]rune{}
	spell := func(list []string) (text []rune) {
		for _, piece := range list {
			if letters[piece] == 0 {
				letters[piece], pieces = rune(firstRune+len(pieces)), append(pieces, piece)
			}
			text = append(text, letters[piece])
		}
		return text
	}
	if len(old)+len(new) > utf8.MaxRune-firstRune {
		return []run{{diffmatchpatch.DiffDelete, old}, {diffmatchpatch.DiffInsert, new}}
	}
	differ := diffmatchpatch.New()
	differ.DiffTimeout = 0 // a deadline would make the result depend on the machine
	var runs []run
	for _, d := range differ.DiffMainRunes(spell(old), spell(new), false) {
		r := run{operation: d.Type}
		for _, letter := range d.Text {
			r.pieces = append(r.pieces, pieces[letter-firstRune])
		}
		runs = append(runs, r)
	}
	return runs
}
