package report

import (
	"strings"
	"unicode/utf8"

	"github.com/fddiff/fddiff/internal/base/text"
)

// width is the most columns that a line of the short report has.
const width = 120

func columns(s string) int { return utf8.RuneCountInString(text.Printable(s)) }

// wrapped writes a text after a heading, in as many lines as it takes. The further lines are indented.
func (p printer) wrapped(heading []span, body span, indent int) {
	used := 0
	for _, s := range heading {
		used += columns(s.text)
	}
	for rest := body.text; ; used = indent {
		body.text, rest = fitting(rest, width-used)
		if p.line(append(heading, body)...) != nil || rest == "" {
			return
		}
		heading = []span{as(plain, strings.Repeat(" ", indent))}
	}
}

// fitting splits a text so that the first part has at most some columns: after a clause if that leaves little room, or else after a word.
func fitting(s string, room int) (first, rest string) {
	room = max(room, 20)
	if columns(s) <= room {
		return s, ""
	}
	end := 0
	for used := 0; ; {
		_, size := utf8.DecodeRuneInString(s[end:])
		if used += columns(s[end : end+size]); used > room {
			break
		}
		end += size
	}
	if at := max(strings.LastIndex(s[:end], ", "), strings.LastIndex(s[:end], "; "), strings.LastIndex(s[:end], ": ")); at > end/2 {
		end = at + 1
	} else if at := strings.LastIndex(s[:end+1], " "); at > 0 {
		end = at
	} else if at := strings.LastIndex(s[:end], ","); at > 0 {
		end = at + 1
	}
	return s[:end], strings.TrimLeft(s[end:], " ")
}

// cut returns a text with at most some columns.
func cut(s string, room int) string {
	if columns(s) <= room {
		return s
	}
	runes := []rune(s)
	runes = runes[:min(len(runes), max(room, 0))]
	for len(runes) > 0 && columns(string(runes)) > room-2 {
		runes = runes[:len(runes)-1]
	}
	// Half a number would be read as another number.
	const longestWord = 24
	kept := string(runes)
	if at := strings.LastIndexAny(s[:min(len(kept)+1, len(s))], " ,"); at > 0 && len(kept)-at < longestWord {
		kept = s[:at]
	}
	return kept + " …"
}

// aroundEdit cuts two versions of a line to some columns, so that where they first differ stays in view.
func aroundEdit(old, new string, room int) (string, string) {
	same := 0
	for same < min(len(old), len(new)) && old[same] == new[same] {
		same++
	}
	const start, before = 20, 24
	if max(columns(old), columns(new)) > room && same > room/2 {
		from := strings.LastIndexAny(old[:same-before], " ,") + 1
		if to := strings.LastIndex(old[:start], " ") + 1; from > to {
			old, new = old[:to]+"… "+old[from:], new[:to]+"… "+new[from:]
		}
	}
	return cut(old, room), cut(new, room)
}
