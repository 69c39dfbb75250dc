package summary

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model/names"
)

// These put several lines together, or tell one by another.

// joinAlike joins some alternatives. Two that differ in a single word become one, with both words.
func joinAlike(texts []string, separator string) string {
	var joined []string
	for _, text := range texts {
		isMerged := false
		for i := 0; i < len(joined) && !isMerged; i++ {
			var merged string
			if merged, isMerged = merge(joined[i], text); isMerged {
				joined[i] = merged
			}
		}
		if !isMerged {
			joined = append(joined, text)
		}
	}
	return strings.Join(joined, separator)
}

// merge returns a text for the packets of two, if they differ only in one value that packets have.
func merge(a, b string) (merged string, ok bool) {
	ours, theirs := strings.Fields(a), strings.Fields(b)
	if len(ours) != len(theirs) {
		return "", false
	}
	at := -1
	for i := range ours {
		if ours[i] != theirs[i] && at >= 0 {
			return "", false
		} else if ours[i] != theirs[i] {
			at = i
		}
	}
	if at < 0 {
		return a, true
	} else if !isValueAt(ours, at) || !isValueAt(theirs, at) || strings.HasSuffix(ours[at], ",") != strings.HasSuffix(theirs[at], ",") {
		return "", false
	}
	ours[at] = joinValues(strings.TrimSuffix(ours[at], ","), theirs[at])
	return strings.Join(ours, " "), true
}

// isValueAt reports whether a word of a text lists values that its packets have, and not values that they lack.
// An exception that follows belongs to the value, so it must be the same for the values that are merged.
func isValueAt(words []string, at int) bool {
	before := " " + strings.Join(words[:at], " ") + " "
	if strings.Contains(before, " except ") || hasAside(before) || strings.Contains(before, ";") || strings.Contains(before, ", ") || slices.Contains(words, "or") {
		return false
	} else if isService(words[at]) && !strings.Contains(before, " than ") {
		return at+1 == len(words) || words[at+1] != "but"
	}
	isNegated := at == 0 || slices.Contains(words[max(at-4, 0):at], "not")
	return !isNegated && slices.Contains([]string{"from", "to", "on", "user", "group", "MAC", "port"}, words[at-1]) && words[at] != "the" && words[at] != "source"
}

func isService(word string) bool {
	protocol, _, _ := strings.Cut(word, "/")
	protocol, _, _ = strings.Cut(protocol, ",")
	_, isKnown := names.Protocol(protocol)
	return isKnown && protocol == strings.ToLower(protocol) // "IPv6" is a family
}

// A Gap is a line without one of its lists of values. Lines with the same gap can be told as one, with commas between their lists.
type Gap struct{ Before, After string }

// Gaps returns one for each list of values that the packets of a line have.
func Gaps(line string) (gaps []Gap) {
	words := strings.Split(line, " ")
	for at, word := range words {
		if !isValueAt(words, at) || strings.Contains(word, "+") {
			continue
		}
		before := strings.Join(append(words[:at:at], ""), " ")
		list := strings.TrimSuffix(word, ",")
		after := line[len(before)+len(list):]
		if protocol, ports, hasPorts := strings.Cut(list, "/"); hasPorts && isService(word) {
			gaps = append(gaps, Gap{before + protocol + "/", after}, Gap{before, "/" + ports + after})
		} else {
			gaps = append(gaps, Gap{before, after})
		}
	}
	return gaps
}

// joinValues lists two values. Ports of one protocol share its name.
func joinValues(a, b string) string {
	protocol, ports, hasPorts := strings.Cut(b, "/")
	switch {
	case !isService(a) || !isService(b):
		return a + "," + b
	case hasPorts && strings.HasPrefix(a[strings.LastIndex(a, "+")+1:], protocol+"/"):
		return a + "," + ports
	case hasPorts && !strings.Contains(a, "+") && strings.HasSuffix(a, "/"+strings.TrimSuffix(ports, ",")):
		return a[:strings.Index(a, "/")] + "," + b
	}
	return a + "+" + b
}

// clauseStart fits the beginning of each part of a line that tells of one property.
var clauseStart = lazy.Regexp(`,? (?:not )?(?:from|to|on|arriving on|leaving on|for|in state|with|except|if|within|over) `)

// Contrast returns a line as "the same, but" and the one part in which it differs from an earlier line. If it differs in more,
// or is short anyway, it is returned as it is.
func Contrast(earlier, line string) string {
	const leastSaved = 25
	ours, theirs := clausesOf(line), clausesOf(earlier)
	if len(ours) != len(theirs) || strings.Contains(line, "; or ") || hasAside(line+earlier) {
		return line
	}
	var differing []string
	for i, clause := range ours {
		if clause == theirs[i] {
			continue
		}
		// Only a part that has taken the place of its like can stand alone.
		start := clauseStart().FindString(clause)
		if start == "" || start != clauseStart().FindString(theirs[i]) || strings.Contains(strings.Join(ours[:i+1], ""), ", ") {
			return line
		}
		differing = append(differing, clause)
	}
	if len(differing) != 1 || len(line)-len(differing[0]) < leastSaved+len("the same, but") {
		return line
	}
	return "the same, but" + differing[0]
}

func clausesOf(line string) (clauses []string) {
	from := 0
	for _, at := range clauseStart().FindAllStringIndex(line, -1) {
		clauses, from = append(clauses, line[from:at[0]]), at[0]
	}
	return append(clauses, line[from:])
}

func hasAside(line string) bool { return aside().MatchString(line) }

var aside = lazy.Regexp(` \((some )?(already|by) `)
