package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/base/lazy"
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
		entries = withSeriesFolded(entries)
	}
	slices.SortStableFunc(entries, func(a, b editEntry) int { return a.rank() - b.rank() })
	return entries
}

// entryOf makes an entry of the findings of one edit, which come in the order of their kinds.
func entryOf(findings []judged, foldsLesser bool) editEntry {
	const mostHeadlines = 4
	e := editEntry{causes: []diff.Cause{findings[0].Cause}}
	hasGraver := func(f judged) bool {
		return slices.ContainsFunc(findings, func(other judged) bool {
			isOrdinary := other.Summary.Only == ""
			if f.Summary.Only == summary.OnLoopback && f.Hook == "forward" {
				return other.Kind == f.Kind && other.Hook != f.Hook // hardly any host forwards from or to its loopback
			}
			return isLesser(f.Kind) && !isLesser(other.Kind) && isOrdinary || other.Kind == f.Kind && f.Summary.Only == summary.OnLoopback && isOrdinary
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

// A pattern is what the entries of a series share: all but one word.
type pattern struct {
	kind               diff.Kind
	edit               diff.Edit
	file               string
	before, after, how string
	fails              bool
}

// withSeriesFolded makes one entry of many that differ in one value, such as those for the elements of a set.
func withSeriesFolded(entries []editEntry) (folded []editEntry) {
	const fewest = 3
	members := map[pattern][]int{}
	patterns := make([][]pattern, len(entries))
	for i, e := range entries {
		h, f := e.headlines[0], e.leader()
		words := strings.Fields(h.packets)
		for at := 0; len(e.headlines) == 1 && at < len(words); at++ {
			if summary.IsValueAt(words, at) {
				after := strings.Join(append([]string{""}, words[at+1:]...), " ")
				if strings.HasSuffix(words[at], ",") {
					after = "," + after
				}
				p := pattern{h.kind, f.Cause.Edit, f.Cause.Line.File, strings.Join(append(words[:at:at], ""), " "), after, consequence(f), f.Fails}
				members[p], patterns[i] = append(members[p], i), append(patterns[i], p)
			}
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
		folded = append(folded, entryOfSeries(best, series))
	}
	return folded
}

func entryOfSeries(p pattern, series []editEntry) editEntry {
	const longest = 50
	// The broadest comes first, so that it is never among those that are only counted.
	slices.SortStableFunc(series, func(a, b editEntry) int {
		return cmp.Or(b.leader().Packets.Cmp(a.leader().Packets), a.causes[0].Line.Number-b.causes[0].Line.Number)
	})
	all, h, list, listed := editEntry{}, headline{kind: p.kind}, "", 0
	for _, e := range series {
		value := strings.TrimSuffix(strings.TrimPrefix(e.headlines[0].packets, p.before), p.after)
		if list == "" {
			list, listed = value, 1
		} else if longer := summary.JoinValues(list, value); len(longer) <= longest && listed == len(all.causes) {
			list, listed = longer, listed+1
		}
		h.findings, all.causes, all.folded = append(h.findings, e.headlines[0].findings...), append(all.causes, e.causes...), append(all.folded, e.folded...)
	}
	if listed < len(series) {
		list += fmt.Sprintf(",… (%d in all)", len(series))
	}
	h.packets = p.before + list + p.after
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
		if len(phrases) > 1 {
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

// signature is the same for the entries of two rulesets that tell of the same edit.
func (e editEntry) signature() string {
	var b strings.Builder
	for _, h := range e.headlines {
		fmt.Fprintln(&b, h.kind, h.packets, consequence(h.findings[0]), len(h.findings))
	}
	for _, f := range e.findings() {
		fmt.Fprintln(&b, f.Kind, f.Ruling, f.Summary.Further)
	}
	for _, c := range e.causes {
		fmt.Fprintln(&b, c.Edit, strings.Fields(c.Line.Text), strings.Fields(c.Before.Text))
	}
	return b.String()
}

// A chapter is what some rulesets have in common. Its lines are those of the first.
type chapter struct {
	comparisons []review.Comparison
	entries     []editEntry
	remarks     []lint.Problem
}

func (s chapter) findings() (all []diff.Finding) {
	for _, e := range s.entries {
		for _, f := range e.findings() {
			all = append(all, *f.Finding)
		}
	}
	return all
}

// chapters puts each entry and each remark under all the rulesets that have it.
func (d Diff) chapters(foldsLesser bool) (chapters []*chapter) {
	type item struct {
		entry  *editEntry
		remark *lint.Problem
		owners []int
	}
	var items []*item
	known := map[string]*item{}
	for i, c := range d.Comparisons {
		// Only rulesets of which the same is said otherwise can share a heading.
		heading := strings.Replace(title(c), pathOf(c), "", 1) + d.summaryOf(c, []diff.Finding{{Kind: diff.Opened}}) + "\n"
		add := func(signature string, own item) {
			if k := known[heading+signature]; k != nil && k.owners[len(k.owners)-1] != i {
				k.owners = append(k.owners, i)
				return
			}
			own.owners = []int{i}
			known[heading+signature], items = &own, append(items, &own)
		}
		if c.Report == nil || !c.HasFindings() {
			add(fmt.Sprint(d.summary(c), c.Unfiltered), item{})
		}
		if c.Report == nil {
			continue
		}
		for _, e := range entriesOf(c, foldsLesser) {
			add(e.signature()+intakeSignature(c.Intake), item{entry: &e})
		}
		for k, r := range c.Remarks {
			add(fmt.Sprint(r.Check, r.Message, strings.Fields(r.Line.Text)), item{remark: &c.Remarks[k]})
		}
	}
	byOwners := map[string]*chapter{}
	for _, it := range items {
		key := fmt.Sprint(it.owners)
		s := byOwners[key]
		if s == nil {
			s = &chapter{}
			for _, i := range it.owners {
				s.comparisons = append(s.comparisons, d.Comparisons[i])
			}
			byOwners[key], chapters = s, append(chapters, s)
		}
		if it.entry != nil {
			s.entries = append(s.entries, *it.entry)
		} else if it.remark != nil {
			s.remarks = append(s.remarks, *it.remark)
		}
	}
	return chapters
}

func intakeSignature(intake *review.Intake) (signature string) {
	for i := 0; intake != nil && i < len(intake.Allowed); i++ {
		signature += intake.Allowed[i].Summary.Text + "\n"
	}
	return signature
}

func pathOf(c review.Comparison) string {
	if c.New.Path == model.NoFile {
		return c.Old.Path
	}
	return c.New.Path
}

// title names all the chapter's rulesets, as in "hosts/{db1,db2}/rules.v4".
func (s chapter) title() string {
	var paths []string
	for _, c := range s.comparisons {
		paths = append(paths, pathOf(c))
	}
	first := s.comparisons[0]
	return shortRevisions(strings.Replace(title(first), pathOf(first), inBraces(paths), 1))
}

// inBraces writes some paths as a shell would expand them. Of very many, it counts the last.
func inBraces(paths []string) string {
	const separators, longest = "/._-", 160
	if len(paths) == 1 {
		return paths[0]
	}
	prefix, suffix := paths[0], paths[0]
	for _, p := range paths {
		for !strings.HasPrefix(p, prefix) {
			prefix = prefix[:strings.LastIndexAny(prefix[:len(prefix)-1], separators)+1]
		}
	}
	suffix = suffix[len(prefix):]
	for _, p := range paths {
		for !strings.HasSuffix(p[len(prefix):], suffix) {
			next := strings.IndexAny(suffix[1:], separators)
			if suffix = suffix[1+max(next, 0):]; next < 0 {
				suffix = ""
			}
		}
	}
	var list []string
	for i, p := range paths {
		if len(strings.Join(list, ",")) > longest {
			list = append(list, fmt.Sprintf("… %d more", len(paths)-i))
			break
		}
		list = append(list, p[len(prefix):len(p)-len(suffix)])
	}
	return prefix + "{" + strings.Join(list, ",") + "}" + suffix
}

var fullRevision = lazy.Regexp(`\b([0-9a-f]{12})[0-9a-f]{28}(?:[0-9a-f]{24})?([:^~)])`)

// shortRevisions abbreviates the commit ids that stand before the paths in a text.
func shortRevisions(s string) string { return fullRevision().ReplaceAllString(s, "$1$2") }
