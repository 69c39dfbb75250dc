package report

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/gate/invariant"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
)

// A notice is a remark on one line, as the formats of code scanners have them.
type notice struct {
	check, title, message string
	level                 level
	file                  string
	line                  int
	// identity is the same for the same remark in a later run.
	identity string
	approval string
}

type level int

const (
	note level = iota
	warning
	failure
)

// locate returns the place of a line in the new version. One that is gone is put near where it was.
func locate(c review.Comparison, l diff.Line) (file string, line int) {
	file, _ = review.SplitName(l.File, c.Old, c.New)
	isIn := func(side review.Side) bool { return strings.Contains(","+side.Path+",", ","+file+",") }
	if first, _, _ := strings.Cut(c.New.Path, ","); c.New.Path != model.NoFile && (l.Number == 0 || isIn(c.Old) && !isIn(c.New)) {
		return first, 1
	} else if first, _, _ = strings.Cut(c.Old.Path, ","); l.Number == 0 {
		return first, 1
	}
	return file, l.Number
}

func (d Diff) notices(options TextOptions) (all []notice) {
	options.Color = false
	message := func(write func(printer)) string { return strings.TrimSpace(printed(options, write)) }
	add := func(c review.Comparison, at diff.Line, n notice) {
		n.file, n.line = locate(c, at)
		n.identity = fingerprint(title(c), n.check, n.identity)
		all = append(all, n)
	}
	addError := func(c review.Comparison, err error) {
		var at diff.Line
		if fault, ok := errors.AsType[*model.Error](err); ok {
			at = diff.Line{File: fault.File, Number: fault.Line}
		}
		add(c, at, notice{check: "error", title: "not compared", message: message(func(p printer) { Error(p, err) }), level: failure, identity: err.Error()})
	}
	policySide := review.Side{Name: policy.FileName, Path: policy.FileName}
	ofPolicy := review.Comparison{Old: policySide, New: policySide}
	if d.Gate != nil {
		for _, err := range d.Gate.Errors {
			if fault, ok := errors.AsType[*model.Error](err); ok && strings.HasSuffix(fault.File, ":"+policy.FileName) {
				ofPolicy.Old.Name = fault.File
			}
			addError(ofPolicy, err)
		}
	}
	for _, i := range d.Breaches() {
		severity := warning
		if i.Status == invariant.Broken {
			severity = failure
		}
		add(review.Comparison{Old: i.Ruleset, New: i.Ruleset}, fateOfInvariant(i).Line, notice{
			check: "invariant", title: "invariant " + i.Name + ": " + string(i.Status), message: message(func(p printer) { p.invariant(i) }),
			level: severity, identity: i.Name,
		})
	}
	if d.Gate != nil && d.Gate.Policy != nil {
		add(ofPolicy, diff.Line{}, notice{check: "policy", title: "the policy changed", message: message(func(p printer) { p.policyChange(*d.Gate) }), level: warning})
	}
	for _, u := range d.Unchecked {
		all = append(all, d.noticeOfUnchecked(u))
	}
	for _, c := range d.Comparisons {
		if c.Err != nil {
			addError(c, c.Err)
			continue
		}
		for i, f := range c.Report.Findings {
			ruling, at := c.Ruling(i), f.Cause.Line
			n := notice{
				check: string(f.Kind), title: string(f.Kind) + " " + printer{names: options.Names}.named(f.Summary.Text), identity: f.ID, approval: ruling.Reason,
				message: message(func(p printer) { p.finding(&f, ruling, nil) }),
			}
			if ruling.Fails {
				n.level = failure
			} else if ruling.Reason == "" && !isLesser(f.Kind) {
				n.level = warning
			}
			for _, r := range judgedOf(c, i).risks {
				n.message += "\n  risk   " + r.Message
			}
			add(c, at, n)
		}
	}
	for i := range all {
		all[i].file, all[i].line = d.existingPlace(all[i].file, all[i].line)
	}
	return all
}

// existingPlace moves a place to the nearest that the new version has, since the services drop a notice on any other.
// The policy stands in for a file that is gone.
func (d Diff) existingPlace(file string, line int) (string, int) {
	switch length, isKnown := d.Lengths[file]; {
	case !isKnown:
		return file, line
	case length == 0 && d.Lengths[policy.FileName] > 0:
		return policy.FileName, 1
	default:
		return file, max(min(line, length), 1)
	}
}

func fingerprint(parts ...string) string {
	return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(parts, "\n"))))[:32]
}

func (d Diff) noticeOfUnchecked(u review.Unchecked) notice {
	n := notice{check: "not-checked", title: notChecked, level: warning, file: u.File, line: max(u.Line, 1)}
	n.identity = fingerprint(u.File, n.check, u.Reason)
	n.message = strings.TrimSpace(printed(TextOptions{}, func(p printer) { p.unchecked([]review.Unchecked{u}, 0) }))
	if d.Strict {
		n.level = failure
	}
	return n
}

var (
	githubData     = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	githubProperty = strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
)

// WriteGitHub writes the workflow commands that GitHub Actions turns into annotations, one on each line.
func (d Diff) WriteGitHub(w io.Writer, options TextOptions) error {
	var all strings.Builder
	for _, n := range d.notices(options) {
		fmt.Fprintf(&all, "::%s file=%s,line=%d,title=%s::%s\n", []string{"notice", "warning", "error"}[n.level],
			githubProperty.Replace(text.Printable(n.file)), n.line, githubProperty.Replace(text.Printable(shortened(n.title))), githubData.Replace(n.message))
	}
	_, err := io.WriteString(w, all.String())
	return err
}

// WriteGitLab writes a code quality report of GitLab.
func (d Diff) WriteGitLab(w io.Writer, options TextOptions) error {
	j := newJSON(w)
	j.array(func() {
		for _, n := range d.notices(options) {
			j.object(func() {
				j.key("description").text(strings.Join(strings.Fields(strings.ReplaceAll(n.message, "\n", "; ")), " "))
				j.key("check_name").text("fddiff/" + n.check)
				j.key("fingerprint").text(n.identity)
				j.key("severity").text([]string{"info", "major", "blocker"}[n.level])
				j.key("location").object(func() {
					j.key("path").text(n.file)
					j.key("lines").object(func() { j.key("begin").number(n.line) })
				})
			})
		}
	})
	return j.finish()
}
