package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// The short report tells each edit once. These fold the findings of all rulesets into its entries.

// A judged finding has its ruling, if the report is of a check.
type judged struct {
	*diff.Finding
	review.Ruling
}

// A headline is one line of an entry. It stands for some findings of one kind.
type headline struct {
	kind     diff.Kind
	packets  string
	findings []judged
}

// An editEntry is an edit with what it does, or many edits that differ in a single value.
type editEntry struct {
	headlines []headline
	causes    []diff.Cause
	// folded has the edit's findings that get no headline.
	folded []judged
}

func (e editEntry) leader() judged { return e.headlines[0].findings[0] }

func (e editEntry) findings() (all []judged) {
	for _, h := range e.headlines {
		all = append(all, h.findings...)
	}
	return append(all, e.folded...)
}

func fails(f judged) bool { return f.Fails }

func (e editEntry) fails() bool { return slices.ContainsFunc(e.findings(), fails) }

// rank orders entries: those that fail a check, and then by kind.
func (e editEntry) rank() int {
	rank := slices.Index(diff.Kinds(), e.leader().Kind)
	if !e.fails() {
		rank += len(diff.Kinds())
	}
	return rank
}

// entriesOf returns the entries for the findings of a ruleset. Each finding is in one. If foldsLesser is set, the lesser consequences
// of an edit get no headline.
func entriesOf(c review.Comparison, foldsLesser bool) (entries []editEntry) {
	at := map[diff.Cause]int{}
	var own [][]judged
	for i := range c.Report.Findings {
		f := judged{&c.Report.Findings[i], c.Ruling(i)}
		if _, isKnown := at[f.Cause]; !isKnown {
			at[f.Cause], own = len(own), append(own, nil)
		}
		own[at[f.Cause]] = append(own[at[f.Cause]], f)
	}
	for _, findings := range own {
		entries = append(entries, entryOf(findings, foldsLesser))
	}
	if foldsLesser {
		const longestList = 50
		entries = withSeriesFolded(entries, longestList)
	}
	slices.SortStableFunc(entries, func(a, b editEntry) int { return a.rank() - b.rank() })
	return entries
}

// entryOf makes an entry of the findings of one edit.
func entryOf(findings []judged, foldsLesser bool) editEntry {
	const mostHeadlines = 4
	e := editEntry{causes: []diff.Cause{findings[0].Cause}}
	// Of the findings of one kind, those with ordinary packets lead.
	slices.SortStableFunc(findings, func(a, b judged) int {
		return cmp.Or(slices.Index(diff.Kinds(), a.Kind)-slices.Index(diff.Kinds(), b.Kind), min(len(a.Summary.Only), 1)-min(len(b.Summary.Only), 1))
	})
	has := func(kind diff.Kind) bool {
		return slices.ContainsFunc(findings, func(f judged) bool { return f.Kind == kind })
	}
	opensAndCloses := has(diff.Opened) && has(diff.Closed)
	hasGraver := func(f judged) bool {
		return slices.ContainsFunc(findings, func(other judged) bool {
			isOrdinary := other.Summary.Only == ""
			if f.Summary.Only == summary.OnLoopback && f.Hook == "forward" {
				return other.Kind == f.Kind && other.Hook != f.Hook // hardly any host forwards from or to its loopback
			}
			// An edit that both opens and closes has enough headlines without those for the replies.
			isRare := f.Summary.Only == summary.OnLoopback || f.Summary.Only != "" && opensAndCloses
			return isOrdinary && (isLesser(f.Kind) && !isLesser(other.Kind) || other.Kind == f.Kind && isRare)
		})
	}
	for _, f := range findings {
		if foldsLesser && !f.Fails && hasGraver(f) {
			e.folded = append(e.folded, f)
			continue
		}
		i := slices.IndexFunc(e.headlines, func(h headline) bool { return h.withHook(f) != "" })
		switch {
		case i >= 0:
			e.headlines[i].packets, e.headlines[i].findings = e.headlines[i].withHook(f), append(e.headlines[i].findings, f)
		case foldsLesser && !f.Fails && len(e.headlines) >= mostHeadlines:
			e.folded = append(e.folded, f)
		default:
			e.headlines = append(e.headlines, headline{f.Kind, f.Summary.Text, []judged{f}})
		}
	}
	return e
}

// withHook returns the packets of a headline with those of a finding that says the same of another hook, or else "".
func (h headline) withHook(f judged) string {
	first := h.findings[0]
	if f.Hook == "" || f.Hook == first.Hook || h.kind != f.Kind || f.Fails != first.Fails || consequence(f) != consequence(first) {
		return ""
	}
	// Only a forwarded packet has two interfaces to tell apart.
	inFull := func(f judged) string {
		_, rest, _ := strings.Cut(f.Summary.Text, " ")
		if verb := map[string]string{"input": " arriving on ", "output": " leaving on "}[f.Hook]; verb != "" {
			return strings.ReplaceAll(rest, " on ", verb)
		}
		return rest
	}
	if inFull(f) != inFull(first) {
		return ""
	}
	var hooks []string
	for _, own := range h.findings {
		hooks = append(hooks, summary.HookWord(own.Hook))
	}
	return strings.Join(hooks, ", ") + " and " + summary.HookWord(f.Hook) + " " + inFull(f)
}

// A pattern is what the entries of a series share: all but one value.
type pattern struct {
	kind  diff.Kind
	edit  diff.Edit
	file  string
	gap   summary.Gap
	how   string
	fails bool
}

// withSeriesFolded makes one entry of many that differ in one value, such as those for the elements of a set.
// It lists values up to a length.
func withSeriesFolded(entries []editEntry, longest int) (folded []editEntry) {
	const fewest = 2
	members := map[pattern][]int{}
	patterns := make([][]pattern, len(entries))
	for i, e := range entries {
		if len(e.headlines) > 1 {
			continue
		}
		h, f := e.headlines[0], e.leader()
		for _, gap := range summary.Gaps(h.packets) {
			p := pattern{h.kind, f.Cause.Edit, f.Cause.Line.File, gap, consequence(f), f.Fails}
			members[p], patterns[i] = append(members[p], i), append(patterns[i], p)
		}
	}
	isTaken := make([]bool, len(entries))
	for i, e := range entries {
		if isTaken[i] {
			continue
		}
		var best pattern
		for _, p := range patterns[i] {
			if members[p] = slices.DeleteFunc(members[p], func(k int) bool { return isTaken[k] }); len(members[p]) > len(members[best]) {
				best = p
			}
		}
		if isTaken[i] = true; len(members[best]) < fewest {
			folded = append(folded, e)
			continue
		}
		var series []editEntry
		for _, k := range members[best] {
			series, isTaken[k] = append(series, entries[k]), true
		}
		folded = append(folded, entryOfSeries(best, series, longest))
	}
	return folded
}

func entryOfSeries(p pattern, series []editEntry, longest int) editEntry {
	// The broadest comes first, so that it is never among those that are only counted.
	slices.SortStableFunc(series, func(a, b editEntry) int {
		return cmp.Or(b.leader().Packets.Cmp(a.leader().Packets), a.causes[0].Line.Number-b.causes[0].Line.Number)
	})
	all, h, list, listed := editEntry{}, headline{kind: p.kind}, "", 0
	for _, e := range series {
		value := strings.TrimSuffix(strings.TrimPrefix(e.headlines[0].packets, p.gap.Before), p.gap.After)
		if list == "" {
			list, listed = value, 1
		} else if longer := list + "," + value; len(longer) <= longest && listed == len(all.causes) {
			list, listed = longer, listed+1
		}
		h.findings, all.causes, all.folded = append(h.findings, e.headlines[0].findings...), append(all.causes, e.causes...), append(all.folded, e.folded...)
	}
	if listed < len(series) {
		list += fmt.Sprintf(",… (%d in all)", len(series))
	}
	h.packets = p.gap.Before + list + p.gap.After
	all.headlines = []headline{h}
	return all
}

// consequence tells what becomes of the packets, where the kind does not.
func consequence(f judged) string {
	old, new := f.Example.Old, f.Example.New
	switch f.Kind {
	case diff.Rewritten, diff.Refusal:
		start, was, now := "", outcome(old), outcome(new)
		if f.Summary.Varies {
			start = "e.g. "
		}
		if was == "" {
			return start + "now " + now
		} else if now == "" {
			return start + "no longer " + was
		}
		return start + "now " + now + ", was " + was
	case diff.Opened:
		if new.Rewrite["dst"]+new.Rewrite["dport"] != "" && !f.Summary.Varies {
			return outcome(new)
		}
	case diff.Effect:
		phrases := effectPhrases(f.Effects)
		if len(phrases) == 2 {
			return strings.Replace(strings.Join(phrases, ", "), ", no longer triggers ", ", no longer ", 1)
		} else if len(phrases) > 2 {
			return phrases[0] + ", among " + counted(len(phrases), "change")
		}
		return strings.Join(phrases, "")
	}
	return ""
}

// outcome is like [fatePhrase], in plainer words. It is empty for a packet that passes as it is.
func outcome(f diff.Fate) string {
	changes := maps.Clone(f.Rewrite)
	var phrases []string
	take := func(field string) string {
		defer delete(changes, field)
		return changes[field]
	}
	if changes["src"] == model.OutputAddress && changes["sport"] == "" {
		take("src")
		phrases = append(phrases, "masqueraded")
	}
	if changes["dst"] == model.InputAddress {
		take("dst")
		take("hook")
		phrases = append(phrases, strings.TrimSuffix("redirected to this host's port "+take("dport"), "'s port "))
	}
	for _, end := range [][3]string{{"sent from ", "src", "sport"}, {"sent to ", "dst", "dport"}} {
		switch address, port := take(end[1]), take(end[2]); {
		case port != "":
			phrases = append(phrases, end[0]+strings.TrimSpace(address+" port "+port))
		case address != "":
			phrases = append(phrases, end[0]+address)
		}
	}
	if changes["state"] == "untracked" {
		take("state")
		phrases = append(phrases, "untracked")
	}
	f.Rewrite = changes
	if rest := fatePhrase(f); strings.HasPrefix(rest, "accept with ") {
		phrases = append(phrases, "given "+strings.TrimPrefix(rest, "accept with "))
	} else if rest != "accept" {
		phrases = append(phrases, strings.Replace(rest, f.Verdict, cmp.Or(participles[f.Verdict], f.Verdict), 1))
	}
	return strings.Join(phrases, " and ")
}
