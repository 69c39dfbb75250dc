package report

import (
	"cmp"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/engine/summary"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// The short report, which is the default. difftext.go has the verbose one.

// brief writes each chapter, and then what was not checked. ofEquals is the summary for a ruleset that is wholly equivalent.
func (p printer) brief(d Diff, top int, ofEquals string) {
	chapters := d.chapters(top > 0)
	hasBody := func(s *chapter) bool { return len(s.entries)+len(s.remarks)+len(s.comparisons[0].Unfiltered) > 0 }
	for i, s := range chapters {
		if i > 0 && (hasBody(s) || hasBody(chapters[i-1])) {
			p.line()
		}
		if top > 0 && s.comparisons[0].Old.Path == model.NoFile && d.partsInOthers(s) != nil {
			p.heading(s.title(), "loads the rules of "+strings.Join(d.partsInOthers(s), " and ")+"; "+countByKind(s.findings())+" (--all)")
			continue
		}
		p.heading(s.title(), strings.Replace(d.summaryOfChapter(s), summaryOfEquals, ofEquals, 1))
		if s.comparisons[0].Report != nil {
			p.chapter(s, top)
		}
	}
	if !d.Complete() && slices.ContainsFunc(chapters, hasBody) {
		p.line()
	}
	p.unchecked(d.Unchecked, top)
}

func (d Diff) summaryOfChapter(s *chapter) string {
	c := s.comparisons[0]
	switch {
	case len(s.entries) > 0 && c.Intake != nil && !slices.ContainsFunc(s.entries, func(e editEntry) bool { return e.closes() && !e.isToldBy(c.Intake) }):
		return strings.TrimSpace("what it allows " + strings.Join(limitsOf(d.Options), " "))
	case len(s.entries) > 0 && len(s.comparisons) > 1:
		return d.summaryOf(c, s.findings()) + " in each" + d.reassurance(s)
	case len(s.entries) > 0:
		return d.summaryOf(c, s.findings()) + d.reassurance(s)
	case !slices.ContainsFunc(s.comparisons, review.Comparison.HasFindings):
		return d.summaryOf(c, s.findings())
	}
	return counted(len(s.remarks), "remark")
}

// reassurance says that no packet passes or stops otherwise than before, if that is certain.
func (d Diff) reassurance(s *chapter) string {
	mayPassOthers := func(c review.Comparison) bool {
		return c.Partial || c.Report.LeftOut != "" || len(c.Report.Ignored) > 0 ||
			slices.ContainsFunc(c.Report.Findings, func(f diff.Finding) bool { return f.Kind != diff.Refusal && f.Kind != diff.Effect })
	}
	if !d.Complete() || limitsOf(d.Options) != nil || slices.ContainsFunc(s.comparisons, mayPassOthers) {
		return ""
	}
	return "; nothing opened or closed"
}

func (p printer) heading(title, summary string) {
	if columns(title+": "+summary) <= width {
		p.line(as(bold, title), as(plain, ": "+summary))
		return
	}
	p.wrapped(nil, as(bold, title+":"), 2)
	p.wrapped([]span{as(plain, "  ")}, as(plain, summary), 2)
}

// An omission counts the findings that a chapter does not spell out.
type omission struct {
	// lesser are consequences of an edit that is shown, rare are on the loopback alone, and refusals are what a new ruleset closes.
	lesser, rare, refusals, pastTop []judged
	// further holds the findings that are shown and have other packets too.
	further []judged
}

// shown picks the entries of a chapter to write. Each finding of the others, and each folded one, is in the omission.
func (s *chapter) shown(top int) (shown []editEntry, o omission) {
	isRare := func(e editEntry) bool {
		return !slices.ContainsFunc(e.findings(), func(f judged) bool { return f.Fails || f.Summary.Only != summary.OnLoopback })
	}
	hasOthers := slices.ContainsFunc(s.entries, func(e editEntry) bool { return !isRare(e) })
	counts := map[int]int{}
	for _, e := range s.entries {
		switch {
		case top > 0 && e.isToldBy(s.comparisons[0].Intake):
			o.refusals = append(o.refusals, e.findings()...)
		case top > 0 && hasOthers && isRare(e):
			o.rare = append(o.rare, e.findings()...)
		case top > 0 && counts[e.rank()] == top:
			o.pastTop = append(o.pastTop, e.findings()...)
		default:
			counts[e.rank()]++
			shown, o.lesser = append(shown, e), append(o.lesser, e.folded...)
			for _, h := range e.headlines {
				for _, f := range h.findings {
					if f.Summary.Further != "" {
						o.further = append(o.further, f)
					}
				}
			}
		}
	}
	return shown, o
}

// sentence tells of an omission, or is empty.
func (o omission) sentence() string {
	var parts []string
	add := func(findings []judged, which string) {
		var plain []diff.Finding
		for _, f := range findings {
			plain = append(plain, *f.Finding)
		}
		if plain != nil {
			parts = append(parts, countByKind(plain)+strings.TrimLeft(counted(len(plain), "finding"), "0123456789")+which)
		}
	}
	add(o.pastTop, "")
	add(o.refusals, " for what it refuses")
	add(o.lesser, " of the same edits")
	add(o.rare, " on the loopback only")
	flag := "--all"
	var ways []string
	for _, f := range o.further {
		for way := range strings.SplitSeq(f.Summary.Further, summary.Or) {
			if !slices.Contains(ways, way) {
				ways = append(ways, way)
			}
		}
	}
	if ways != nil {
		parts, flag = append(parts, "more packets of "+counted(len(o.further), "finding")+", "+strings.Join(ways, summary.Or)), "--all --verbose"
	}
	if parts == nil {
		return ""
	} else if len(o.pastTop)+len(o.refusals)+len(o.lesser)+len(o.rare) == 0 {
		flag = "--verbose"
	}
	return strings.Join(parts, "; ") + " (" + flag + ")"
}

func (p printer) chapter(s *chapter, top int) {
	c := s.comparisons[0]
	p.risks(s.risks())
	for _, hook := range c.Unfiltered {
		p.wrapped([]span{as(bold+";"+yellow, "note"), as(plain, "  ")},
			as(plain, "nothing filters "+summary.HookWord(hook)+" traffic: no rule refuses any, and the policy accepts it"), 6)
	}
	if c.Intake != nil && len(s.entries) > 0 {
		p.line()
		p.intake(c, top)
	}
	shown, omitted := s.shown(top)
	for _, e := range shown {
		p.line()
		p.entry(c, e)
		p.rulings(slices.Concat(e.findings(), e.twins), top)
	}
	p.briefRemarks(c, s.remarks, top)
	if sentence := omitted.sentence(); sentence != "" {
		p.wrapped([]span{as(bold, "not shown: ")}, as(plain, sentence), 2)
	}
	for _, assumption := range c.Report.Assumptions {
		// A finding's own line names the limits and the unseen things that it rests on.
		if !c.HasFindings() || !model.IsToldByFindings(assumption) {
			p.wrapped(nil, as(dim, "note: "+shortRevisions(assumption)), 6)
		}
	}
}

func (p printer) entry(c review.Comparison, e editEntry) {
	for i, h := range e.headlines {
		if i > 0 {
			h.packets = summary.Contrast(e.headlines[i-1].packets, h.packets)
		}
		h.packets = p.named(h.packets)
		p.wrapped([]span{as(kindStyles[h.kind], string(h.kind)), as(plain, "  ")}, as(plain, h.String()), len(h.kind)+2)
	}
	mostCauses := 3
	if len(e.causes) > 2 && e.causes[0].Before.Number != 0 {
		mostCauses = 1 // each takes two lines
	}
	shown, _ := first(e.causes, mostCauses)
	if len(e.causes) == mostCauses+1 {
		shown = e.causes // to count it would take a line too
	}
	for _, cause := range shown {
		p.edit(c, cause)
	}
	if len(shown) < len(e.causes) {
		p.line(as(dim, "  … "+counted(len(e.causes)-len(shown), "further line")+" like these, none broader (--all)"))
	}
	p.otherSide(c, e)
}

// commandDigest fits the end of a placeholder for the output of a command, which only tells it from others.
var commandDigest = lazy.Regexp(`~[0-9a-f]{12}\)`)

// named puts the names of the policy in place of the addresses and ports of a summary.
func (p printer) named(packets string) string {
	words := strings.Split(commandDigest().ReplaceAllString(packets, ")"), " ")
	for i, word := range words {
		list := strings.TrimRight(word, ",;:")
		start, field := "", "src="
		if protocol, ports, isService := strings.Cut(list, "/"); isService && !strings.ContainsAny(protocol, ".:") {
			start, list, field = protocol+"/", ports, "dport="
		}
		if _, err := packetexpr.Parse(field + list); err == nil && list != "" && strings.ContainsAny(list[:1], "0123456789abcdef:") {
			if short := p.names.Abbreviate(field + list); !strings.Contains(short, " ") {
				words[i] = strings.Replace(word, start+list, start+strings.TrimPrefix(short, field), 1)
			}
		}
	}
	return strings.Join(words, " ")
}

// placeOfLine returns the number of a line, after its file unless that is the ruleset's own.
func placeOfLine(c review.Comparison, l diff.Line) string {
	file, _ := review.SplitName(l.File, c.Old, c.New)
	if file == c.Old.Path || file == c.New.Path {
		return strconv.Itoa(l.Number)
	}
	const longest = 40
	if relative, isBeside := strings.CutPrefix(file, path.Dir(nameOf(c))+"/"); isBeside {
		file = relative
	}
	if columns(file) > longest {
		file = "…/" + path.Base(file)
	}
	return file + ":" + strconv.Itoa(l.Number)
}

func lineWord(c review.Comparison, l diff.Line) string {
	if place := placeOfLine(c, l); strings.Contains(place, ":") {
		return place
	}
	return "line " + strconv.Itoa(l.Number)
}

// edit writes the lines of a cause as a diff does.
func (p printer) edit(c review.Comparison, cause diff.Cause) {
	old, new := squeezed(cause.Before.Text), squeezed(cause.Line.Text)
	before, after := placeOfLine(c, cause.Before), placeOfLine(c, cause.Line)
	digits := columns(after)
	if cause.Before.Number != 0 {
		digits = max(digits, columns(before))
	}
	room := width - digits - len("  +   ")
	line := func(sign span, place string, l diff.Line, content string) {
		p.line(as(plain, "  "), sign, naming(fmt.Sprintf(" %*s", digits, place), l.File, l.Number), as(plain, "  "+content))
	}
	switch {
	case cause.Edit == diff.Added, cause.Before.Number == 0 && c.Old.Path == model.NoFile:
		line(as(green, "+"), after, cause.Line, cut(new, room))
	case cause.Edit == diff.Removed, cause.Before.Number == 0 && c.New.Path == model.NoFile:
		line(as(red, "-"), after, cause.Line, cut(new, room))
	case cause.Edit == diff.Moved && old == new:
		note := "  (moved from " + lineWord(c, cause.Before) + ")"
		line(as(yellow, "↕"), after, cause.Line, cut(new, room-columns(note))+note)
	case cause.Before.Number == 0:
		line(as(yellow, "~"), after, cause.Line, cut(new, room))
	default:
		old, new = aroundEdit(old, new, room)
		line(as(red, "-"), before, cause.Before, old)
		line(as(green, "+"), after, cause.Line, new)
	}
}

var participles = map[string]string{"accept": "accepted", "drop": "dropped", "reject": "rejected", "queue": "queued"}

// otherSide names the line that the text diff does not show: the one that decided the packets before, or that decides them now.
func (p printer) otherSide(c review.Comparison, e editEntry) {
	f := e.leader()
	if slices.ContainsFunc(e.headlines, func(h headline) bool { return h.kind != f.Kind }) {
		return // it would be read as being about the last of them
	}
	isShown := func(l diff.Line) bool {
		return slices.ContainsFunc(e.causes, func(cause diff.Cause) bool { return l.Number != 0 && (l == cause.Line || l == cause.Before) })
	}
	write := func(start string, l diff.Line) {
		place := lineWord(c, l)
		if strings.HasPrefix(start, "was") && strings.HasPrefix(place, "line") {
			place = "old " + place
		}
		start = "  " + start + place + ": "
		p.line(as(dim, start), as(plain, cut(squeezed(l.Text), width-columns(start))))
	}
	tense, fate := "was ", f.Example.Old
	if isShown(fate.Line) || f.Cause.Edit == diff.Removed {
		tense, fate = "now ", f.Example.New
	}
	isOneSided := f.Cause.Edit == diff.Added || f.Cause.Edit == diff.Removed
	if last := len(fate.Rewriters) - 1; f.Kind == diff.Rewritten && isOneSided && last >= 0 {
		write(tense+"rewritten by ", fate.Rewriters[last])
	}
	if f.Kind != diff.Opened && f.Kind != diff.Closed || isShown(fate.Line) || c.Old.Path == model.NoFile {
		return
	}
	start := tense + cmp.Or(participles[fate.Verdict], "handed over") + " by "
	hasOtherLine := func(other judged) bool {
		own := other.Example.New
		if tense == "was " {
			own = other.Example.Old
		}
		return !own.Typical || own.Line != fate.Line
	}
	if slices.ContainsFunc(e.headlines[0].findings, hasOtherLine) {
		start = strings.Replace(start, " by ", ", e.g. by ", 1)
	}
	switch {
	case fate.Line.Number == 0:
		p.line(as(dim, "  "+start+"default"))
	case fate.Policy != "":
		p.line(as(dim, cut("  "+start+"the "+fate.Policy+" policy", width)))
	case !strings.HasPrefix(fate.Line.Text, "("): // what stands for the host's own rules has been named
		write(start, fate.Line)
	}
}

func (p printer) briefRemarks(c review.Comparison, all []lint.Problem, top int) {
	const most = 3
	shown, _ := first(all, min(top, most))
	said := ""
	for _, r := range shown {
		message := r.Message
		if len(r.Related) > 0 {
			message += "; see " + lineWord(c, diff.Line{File: r.Related[0].File, Number: r.Related[0].Line})
		}
		if message != said && (r.Check != lint.Idle || len(c.Unfiltered) == 0) {
			said = message
			p.line()
			p.wrapped([]span{as(bold+";"+yellow, string(r.Check)), as(plain, "  ")}, as(plain, message), len(r.Check)+2)
		}
		place, sign := placeOfLine(c, diff.Line{File: r.Line.File, Number: r.Line.Line}), as(plain, " ")
		if r.Check == lint.Idle {
			sign = as(green, "+")
		}
		p.line(as(plain, "  "), sign, naming(" "+place, r.Line.File, r.Line.Line), as(plain, "  "+cut(squeezed(r.Line.Text), width-columns(place)-6)))
	}
	if len(shown) < len(all) {
		p.line(as(bold, "not shown: "), as(plain, counted(len(all)-len(shown), "further rule")+", idle, killed or woken (--all)"))
	}
}

// ShortWarning writes a warning as the short report would.
func ShortWarning(w io.Writer, message string) {
	p := newPrinter(w, TextOptions{})
	p.wrapped(nil, as(plain, "fddiff: warning: "+shortRevisions(sentence(message))), 2)
	_ = p.Flush() // as for any warning, there is nobody to tell
}
