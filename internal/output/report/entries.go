package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/gate/risk"
)

// The short report tells each edit once. These fold the findings of all rulesets into its entries.

// A judged finding has its ruling, if the report is of a check.
type judged struct {
	*diff.Finding
	review.Ruling
	risks []risk.Risk
}

func judgedOf(c review.Comparison, i int) judged {
	own := slices.DeleteFunc(slices.Clone(c.Risks), func(r risk.Risk) bool {
		_, has := slices.BinarySearch(r.Findings, i)
		return !has
	})
	return judged{&c.Report.Findings[i], c.Ruling(i), own}
}

func isRisky(f judged) bool { return len(f.risks) > 0 }

func (e editEntry) isRisky() bool { return slices.ContainsFunc(e.findings(), isRisky) }

// A headline is one line of an entry. It stands for some findings of one kind.
type headline struct {
	kind diff.Kind
	// how tells what becomes of the packets, where the kind does not.
	packets, how string
	fails        bool
	// hooks has those that packets begins with, and onAnyHook is the rest, in words that fit every hook.
	hooks     []string
	onAnyHook string
	// findings is empty if the line tells of a further outcome of a finding.
	findings []judged
}

func (h headline) String() string { return strings.TrimSuffix(h.packets+": "+h.how, ": ") }

// headlinesOf returns a line for each outcome of a finding.
func headlinesOf(f judged) (all []headline) {
	outcomes := f.Outcomes
	if len(outcomes) == 0 {
		outcomes = []diff.Outcome{{Summary: f.Summary, Old: f.Example.Old, New: f.Example.New}}
	}
	for _, o := range outcomes {
		h := headline{kind: f.Kind, packets: o.Summary.Text, how: consequence(f, o), fails: f.Fails, hooks: []string{f.Hook}}
		// Which packets meet a log says little where only the log itself is another.
		if f.Kind == diff.Effect && f.Cause.Edit == diff.Edited && isReplacement(f.Effects) && strings.Contains(h.packets, ", ") && f.Hook != "" {
			h.packets = summary.HookWord(f.Hook) + " traffic that meets this rule"
		}
		_, h.onAnyHook, _ = strings.Cut(h.packets, " ")
		// Only a forwarded packet has two interfaces to tell apart.
		if verb := map[string]string{"input": " arriving on ", "output": " leaving on "}[f.Hook]; verb != "" {
			h.onAnyHook = strings.ReplaceAll(h.onAnyHook, " on ", verb)
		}
		all = append(all, h)
	}
	all[0].findings = []judged{f}
	return all
}

// An editEntry is an edit with what it does, or many edits that differ in a single value.
type editEntry struct {
	headlines []headline
	causes    []diff.Cause
	// folded has the edit's findings that get no headline.
	folded []judged
	// twins has the findings of the other rulesets that share the entry. Their ids may be others.
	twins []judged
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
		f := judgedOf(c, i)
		if _, isKnown := at[f.Cause]; !isKnown {
			at[f.Cause], own = len(own), append(own, nil)
		}
		own[at[f.Cause]] = append(own[at[f.Cause]], f)
	}
	for _, findings := range own {
		entries = append(entries, entryOf(findings, foldsLesser))
	}
	if foldsLesser {
		const longestList = 70
		entries = withSeriesFolded(entries, longestList)
	}
	slices.SortStableFunc(entries, func(a, b editEntry) int { return a.rank() - b.rank() })
	entries = withFirst(withFirst(entries, editEntry.isRisky), editEntry.fails)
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
			return isOrdinary && (isLesser(f.Kind) && !isLesser(other.Kind) || (other.Kind == f.Kind || other.Kind == diff.Opened && f.Kind == diff.Closed) && isRare)
		})
	}
	for _, f := range findings {
		if foldsLesser && !f.Fails && !isRisky(f) && hasGraver(f) {
			e.folded = append(e.folded, f)
			continue
		}
		own := headlinesOf(f)
		if foldsLesser && !f.Fails && len(e.headlines) >= mostHeadlines && !slices.ContainsFunc(e.headlines, own[0].isOnAnotherHook) {
			e.folded = append(e.folded, f)
			continue
		}
		for _, h := range own {
			if i := slices.IndexFunc(e.headlines, h.isOnAnotherHook); i >= 0 {
				e.headlines[i] = e.headlines[i].with(h)
			} else {
				e.headlines = append(e.headlines, h)
			}
		}
	}
	return e
}

// isOnAnotherHook reports whether a line says the same as an earlier one, of a further hook.
func (h headline) isOnAnotherHook(earlier headline) bool {
	return h.hooks[0] != "" && !slices.Contains(earlier.hooks, h.hooks[0]) &&
		h.kind == earlier.kind && h.fails == earlier.fails && h.how == earlier.how && h.onAnyHook == earlier.onAnyHook
}

func (h headline) with(other headline) headline {
	h.hooks, h.findings = append(h.hooks, other.hooks...), append(h.findings, other.findings...)
	h.packets = hookWords(h.hooks) + " " + h.onAnyHook
	return h
}

// hookWords names the traffic of some hooks, as in "inbound and forwarded".
func hookWords(hooks []string) string {
	var words []string
	for _, hook := range hooks {
		words = append(words, summary.HookWord(hook))
	}
	return text.Listed(words)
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
			p := pattern{h.kind, f.Cause.Edit, f.Cause.Line.File, gap, h.how, f.Fails}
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
	all, h, list, listed := editEntry{}, headline{kind: p.kind, how: p.how, fails: p.fails, hooks: series[0].headlines[0].hooks}, "", 0
	for _, e := range series {
		value := strings.TrimSuffix(strings.TrimPrefix(e.headlines[0].packets, p.gap.Before), p.gap.After)
		if list == "" {
			list, listed = value, 1
		} else if longer := list + "," + value; slices.Contains(strings.Split(list, ","), value) && listed == len(all.causes) {
			listed++
		} else if len(longer) <= longest && listed == len(all.causes) {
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

// withFirst returns some items with the wanted ones before the others.
func withFirst[T any](items []T, isWanted func(T) bool) []T {
	var wanted, others []T
	for _, item := range items {
		if isWanted(item) {
			wanted = append(wanted, item)
		} else {
			others = append(others, item)
		}
	}
	return append(wanted, others...)
}
