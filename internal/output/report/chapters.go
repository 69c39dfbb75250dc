package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/gate/risk"
	"github.com/fddiff/fddiff/internal/model"
)

// The short report tells an edit once, under all the rulesets that have it.

// signature is the same for the entries of two rulesets that tell of the same edit.
func (e editEntry) signature() string {
	var b strings.Builder
	for _, h := range e.headlines {
		fmt.Fprintln(&b, h.kind, h, len(h.findings))
	}
	for _, f := range e.findings() {
		fmt.Fprintln(&b, f.Kind, f.Ruling, f.Summary.Further)
		for _, r := range f.risks {
			fmt.Fprintln(&b, r.Message)
		}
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

// findings returns those that the heading counts. Of the findings that one line tells for several hooks, it has those of the first hook.
func (s chapter) findings() (all []diff.Finding) {
	for _, e := range s.entries {
		for _, h := range e.headlines {
			for _, f := range h.findings {
				if f.Hook == h.findings[0].Hook {
					all = append(all, *f.Finding)
				}
			}
		}
		for _, f := range e.folded {
			all = append(all, *f.Finding)
		}
	}
	return all
}

// partsInOthers returns the other rulesets of a report whose files have all the lines that a chapter would show, if there are such.
func (d Diff) partsInOthers(s *chapter) (paths []string) {
	c := s.comparisons[0]
	for _, e := range s.entries {
		for _, f := range e.findings() {
			file, _ := review.SplitName(f.Cause.Line.File, c.Old, c.New)
			if f.Fails || file == c.New.Path || !slices.ContainsFunc(d.Comparisons, func(other review.Comparison) bool { return other.New.Path == file }) {
				return nil
			}
			paths = append(paths, file)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(paths)))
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
		heading := strings.Replace(title(c), nameOf(c), "", 1) + d.summaryOf(c, []diff.Finding{{Kind: diff.Opened}}) + "\n"
		add := func(signature string, own item) {
			if k := known[heading+signature]; k != nil && k.owners[len(k.owners)-1] != i {
				k.owners = append(k.owners, i)
				if k.entry != nil {
					k.entry.twins = append(k.entry.twins, own.entry.findings()...)
				}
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
	// What a new ruleset allows is long, and would push the edits to the others out of sight.
	chapters = withFirst(chapters, func(s *chapter) bool { return s.comparisons[0].Intake == nil })
	return withFirst(chapters, func(s *chapter) bool { return s.comparisons[0].Intake == nil && s.risks() != nil })
}

func intakeSignature(intake *review.Intake) (signature string) {
	for i := 0; intake != nil && i < len(intake.Allowed); i++ {
		signature += intake.Allowed[i].Summary.Text + "\n"
	}
	return signature
}

// nameOf returns the path of a ruleset, with its host if the file has several.
func nameOf(c review.Comparison) string {
	if c.New.Path == model.NoFile {
		return nameOfSide(c.Old)
	}
	return nameOfSide(c.New)
}

func nameOfSide(s review.Side) string {
	if s.Host == "" {
		return s.Path
	}
	return s.Path + " for " + s.Host
}

// risks returns those of the chapter's findings, each once and the gravest first.
func (s chapter) risks() (all []risk.Risk) {
	for _, r := range s.comparisons[0].Risks {
		hasIt := func(f judged) bool {
			return slices.ContainsFunc(f.risks, func(own risk.Risk) bool { return own.Message == r.Message })
		}
		if slices.ContainsFunc(s.entries, func(e editEntry) bool { return slices.ContainsFunc(e.findings(), hasIt) }) {
			all = append(all, r)
		}
	}
	return all
}

// title names all the chapter's rulesets, as in "hosts/{db1,db2}/rules.v4".
func (s chapter) title() string {
	var paths []string
	for _, c := range s.comparisons {
		paths = append(paths, nameOf(c))
	}
	first := s.comparisons[0]
	return shortRevisions(strings.Replace(title(first), nameOf(first), inBraces(paths), 1))
}

// inBraces writes some paths as a shell would expand them. Of very many, it counts the last.
func inBraces(paths []string) string {
	const separators, longest = "/._- ", 160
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
