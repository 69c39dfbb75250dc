package summary

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
)

// A hole is a packet of the frame that is not in the finding. Mostly another rule decides it, in both versions alike.

// A kindOfHole holds those that one phrase tells of.
type kindOfHole struct {
	packets fdd.Node
	// in is the version in which their lines are looked for. There none of the finding's own packets has their fate.
	in *model.Ruleset
	// verb says what one line does to them, and byFate is the phrase that names no line.
	verb, byFate string
}

const allowedAlready, droppedAlready, droppedByOthers = "what was allowed already", "what was dropped already", "what other rules drop"

// references describes the holes in a frame by what decides them, or returns nil.
// Two vague references would only say that the holes have not changed.
func (t teller) references(hull packets.Box, inside, holes, set fdd.Node) (all []exception) {
	kinds := []kindOfHole{{packets: holes, in: t.New, verb: "decides"}}
	refused, passed := t.Unchanged(holes)
	if t.Direction == Neither {
		// A packet that is logged before the last drop is one that no rule has allowed, and one that is rewritten is not dropped.
		ownRefused, ownPassed := t.Unchanged(set)
		if ownRefused == set {
			kinds = []kindOfHole{{t.Minus(holes, passed), t.New, "decides", ""}, {passed, t.New, "allows", "what is allowed"}}
		} else if ownPassed == set {
			kinds = []kindOfHole{{t.Minus(holes, refused), t.New, "decides", ""}, {refused, t.New, "drops", "what is dropped"}}
		}
	} else {
		changed := t.Changed(holes)
		kinds[0].packets = t.Minus(holes, t.Or(refused, passed, changed))
		if t.Direction == Opened {
			kinds = append(kinds,
				kindOfHole{refused, t.New, "drops", droppedByOthers}, kindOfHole{passed, t.Old, "allowed already", allowedAlready})
		} else {
			kinds = append(kinds,
				kindOfHole{passed, t.New, "allows", "what other rules allow"}, kindOfHole{refused, t.Old, "dropped already", droppedAlready})
		}
		kinds = append(kinds, kindOfHole{packets: changed, byFate: "what other edits change"})
	}
	kinds = slices.DeleteFunc(kinds, func(kind kindOfHole) bool { return kind.packets == fdd.Empty })
	// Which lines had allowed a packet already, or keep it from a log, is of little use. It is told only to stay exact.
	if only := kinds[0]; len(kinds) == 1 && only.byFate != "" && (only.in == t.Old || t.Direction == Neither) {
		if boxes := t.exceptions(hull, inside, holes, set); !arePlain(boxes) || lengthOf(boxes) > maxSide {
			return []exception{{text: only.byFate, fate: only.byFate, isReference: true, isVague: true, fitsAnyFamily: t.Direction != Neither}}
		}
	}
	var unnamed []kindOfHole
	for _, kind := range kinds {
		if boxes := t.exceptions(hull, inside, kind.packets, set); arePlain(boxes) && lengthOf(boxes) <= maxSide {
			all = append(all, boxes...)
		} else if e, found := t.byLines(kind, set, fewLines); found {
			all = append(all, e)
		} else if kind.byFate == "" {
			return nil
		} else {
			unnamed = append(unnamed, kind)
		}
	}
	vague := len(slices.DeleteFunc(slices.Clone(unnamed), func(kind kindOfHole) bool { return kind.in == nil }))
	for _, kind := range unnamed {
		e := exception{text: kind.byFate, fate: kind.byFate, isReference: true, isVague: kind.in != nil, fitsAnyFamily: t.Direction != Neither}
		if vague > 1 {
			if named, found := t.byLines(kind, set, manyLines); found {
				e, vague = named, vague-1
			}
		}
		all = append(all, e)
	}
	return all
}

// These bound the lines that are looked for, at first and where nothing else says enough.
const fewLines, manyLines = 8, 48

// byLines finds some lines that decide all of some holes, and none of the finding's packets.
func (t teller) byLines(kind kindOfHole, set fdd.Node, most int) (e exception, found bool) {
	var lines []model.Source
	verb := kind.verb
	for left := kind.packets; left != fdd.Empty; {
		if len(lines) == most || kind.in == nil {
			return e, false
		}
		rule, decided := t.ruleFor(kind.in, left, set)
		if rule == nil {
			return e, false
		} else if rule.Action != model.Decide && rule.Target == nil {
			verb = "decides"
		}
		lines, left = append(lines, rule.Source), t.Minus(left, decided)
	}
	words := t.lineWords(lines)
	if strings.HasPrefix(words, "lines") {
		verb = strings.TrimSuffix(verb, "s")
	}
	if kind.in == t.Old {
		words = "old " + words
	}
	if len(words) > maxSide {
		return e, false
	}
	namesFate := t.Direction != Neither && !strings.HasPrefix(verb, "decide")
	return exception{text: "what " + words + " " + verb, fate: kind.byFate, isReference: true, fitsAnyFamily: namesFate}, true
}

// ruleFor returns a rule that ends the way of one of some holes, with the holes that it does the same to. It does so to none of a set.
// A rule that calls a chain stands for all that the chain decides.
func (t teller) ruleFor(in *model.Ruleset, holes, set fdd.Node) (*model.Rule, fdd.Node) {
	packet := t.Sample(holes, func(int) int { return 0 })
	packet.List = t.Setting.ListName(packet.Values[model.ACL])
	run, err := t.Setting.Run(in, packet)
	if err != nil {
		return nil, fdd.Empty
	}
	for _, pass := range run.Passes {
		calls := []*model.Rule{pass.Entry}
		for _, visit := range pass.Trace {
			calls = append(calls[:min(visit.Depth+1, len(calls))], visit.Rule)
			// An accept in an earlier base chain decides nothing.
			decides := pass == run.Decider() && slices.Contains(pass.Stack, visit.Rule)
			// Later rules see a packet that has been rewritten, and so their tests do not tell its like on arrival.
			diverts := visit.Action == model.Return || !visit.Rewrite.IsZero()
			if !decides && !diverts || visit.Implicit || visit.Source.Line == 0 || t.isOwnLine(visit.Source) {
				continue
			}
			matched := t.matching(calls)
			if visit.Target != nil {
				matched = t.Decided(visit.Target, run.Verdict.Refuses(), t.And(matched, t.Or(holes, set)))
			}
			if t.Overlaps(matched, holes) && !t.Overlaps(matched, set) {
				return visit.Rule, matched
			}
		}
	}
	return nil, fdd.Empty
}

// isOwnLine reports whether a line also stands for a rule that the finding's example meets, as one in a loop may.
func (t teller) isOwnLine(line model.Source) bool {
	for _, run := range t.Runs {
		for rule := range run.Rules() {
			isDeciding := slices.ContainsFunc(run.Passes, func(p *model.Pass) bool { return slices.Contains(p.Stack, rule) })
			if rule.Source == line && (rule.Target == nil || isDeciding) {
				return true
			}
		}
	}
	return false
}

// matching returns the packets that match each of some rules as they arrive. It gives up on a test that would take long.
func (t teller) matching(rules []*model.Rule) fdd.Node {
	const mostElements = 2000
	var tests []model.Expr
	for _, rule := range rules {
		if slices.ContainsFunc(rule.Members(), func(m *model.Member) bool { return len(m.Elements) > mostElements }) {
			return fdd.Empty
		}
		for _, step := range rule.Steps {
			if test, isTest := step.(model.Test); isTest {
				tests = append(tests, test.Expr)
			}
		}
	}
	if !t.Knows(model.All(tests)) {
		return fdd.Empty
	}
	return t.Set(model.All(tests))
}

// lineWords names some lines, such as "lines 3-5, 9". A file is named unless it is the edited one.
func (t teller) lineWords(lines []model.Source) string {
	byFile := map[string][]model.Range{}
	for _, line := range lines {
		name := BaseName(line.File)
		if line.File == t.Old.Name || line.File == t.New.Name {
			name = BaseName(t.New.Name)
		}
		byFile[name] = append(byFile[name], model.Span(uint64(line.Line), uint64(line.Line)))
	}
	edited := BaseName(t.Cause.File)
	if t.Cause.File == t.Old.Name {
		edited = BaseName(t.New.Name)
	}
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(byFile)) {
		var numbers []string
		for _, r := range t.spans(model.Merge(byFile[name]), lines[0].File) {
			numbers = append(numbers, strings.Join(slices.Compact([]string{strconv.FormatUint(r.Lo.Lo, 10), strconv.FormatUint(r.Hi.Lo, 10)}), "-"))
		}
		part := strings.Join(numbers, ", ")
		if name != edited {
			part += " of " + name
		}
		parts = append(parts, part)
	}
	if lines = slices.CompactFunc(slices.Clone(lines), func(a, b model.Source) bool { return a == b }); len(lines) > 1 {
		return "lines " + strings.Join(parts, " and ")
	}
	return "line " + parts[0]
}

// spans joins the nearest of many ranges of lines, unless a line of the finding's example lies between. The lines that this adds
// change nothing: none of them gives a packet of the finding the fate of a hole.
func (t teller) spans(ranges []model.Range, file string) []model.Range {
	const most = 3
	for len(ranges) > most {
		best, narrowest := -1, uint64(math.MaxUint64)
		for i, r := range ranges[1:] {
			isBetween := func(rule *model.Rule) bool {
				return rule.Source.File == file && ranges[i].Hi.Lo < uint64(rule.Source.Line) && uint64(rule.Source.Line) < r.Lo.Lo
			}
			hasOwnLine := func(run *model.Run) bool {
				return slices.ContainsFunc(run.Passes, func(p *model.Pass) bool { return slices.ContainsFunc(p.Stack, isBetween) })
			}
			if gap := r.Lo.Lo - ranges[i].Hi.Lo; gap < narrowest && !slices.ContainsFunc(t.Runs, hasOwnLine) {
				best, narrowest = i, gap
			}
		}
		if best < 0 {
			break
		}
		ranges[best].Hi = ranges[best+1].Hi
		ranges = slices.Delete(ranges, best+1, best+2)
	}
	return ranges
}

// BaseName returns the name of a file without its revision and its folders.
func BaseName(file string) string { return file[strings.LastIndexAny(file, "/:")+1:] }
