package main

import (
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/output/report"
)

// reviewFormats are those of a change that is under review.
var reviewFormats = []string{"text", "json", "markdown", "sarif", "github", "gitlab"}

// annotationFormats are those that point at lines.
var annotationFormats = []string{"sarif", "github", "gitlab"}

// A writer writes a result in one format.
type writer func(io.Writer, report.TextOptions) error

// extras returns what the format needs beyond the findings.
func (a *app) extras() review.Extras {
	return review.Extras{
		Texts: a.format == "html", Picture: a.format == "html", Diagram: a.format == "dot", Intake: a.isBrief() || a.format == "markdown", Brief: a.isBrief(),
		Lengths: slices.Contains(annotationFormats, a.format),
	}
}

// formatsKey is that of the annotation which lists a command's output formats, with spaces between.
const formatsKey = "formats"

func formats(names ...string) map[string]string {
	return map[string]string{formatsKey: strings.Join(names, " ")}
}

func (a *app) checkFormat(cmd *cobra.Command) error {
	if names := strings.Fields(cmd.Annotations[formatsKey]); len(names) > 0 && !slices.Contains(names, a.format) {
		return fmt.Errorf("unknown output format %q; those of %s are: %s", a.format, cmd.CommandPath(), strings.Join(names, ", "))
	}
	return nil
}

// listFormats puts each command's own into its help.
func listFormats(root *cobra.Command) {
	for _, cmd := range root.Commands() {
		if names := strings.Fields(cmd.Annotations[formatsKey]); len(names) > 0 {
			cmd.Long += "\n\nOutput formats: " + strings.Join(names, ", ") + "."
		}
	}
}

// A result can be written for people and for programs.
type result interface {
	WriteText(io.Writer, report.TextOptions) error
	WriteJSON(io.Writer) error
}

// write writes a result as text, as JSON, or in one of some other formats.
func (a *app) write(r result, options report.TextOptions, others map[string]writer) error {
	if write := others[a.format]; write != nil {
		return write(a.stdout, options)
	} else if a.format == "json" {
		return r.WriteJSON(a.stdout)
	}
	shown := a.writesToTerminal || a.driven != nil && os.Getenv("GIT_PAGER_IN_USE") != ""
	options.Color = a.color == "always" || a.color == "auto" && shown && os.Getenv("NO_COLOR") == ""
	return r.WriteText(a.stdout, options)
}

// writeDiff writes a comparison, and sets the exit status.
func (a *app) writeDiff(d report.Diff, options report.TextOptions) error {
	a.warnOfChange(d.Result)
	options.Verbose = a.verbose
	// Errors come last, where a long report does not push them off the screen.
	defer a.conclude(d)
	a.owesReport.Store(false)
	d.Version = version()
	return a.write(d, options, writersOf(d))
}

func writersOf(d report.Diff) map[string]writer {
	return map[string]writer{
		"markdown": d.WriteMarkdown, "sarif": d.WriteSARIF, "github": d.WriteGitHub, "gitlab": d.WriteGitLab, "html": d.WriteHTML, "dot": d.WriteDOT,
	}
}

// abort reports an error that ends the command. A service that reads the output would take an empty one for a pass, so it gets a report too.
func (a *app) abort(err error) {
	if a.owesReport.Swap(false) && (a.format == "markdown" || slices.Contains(annotationFormats, a.format)) {
		d := report.Diff{Result: review.Aborted(err), Version: version()}
		_ = writersOf(d)[a.format](a.stdout, report.TextOptions{}) // the error is told below in any case
	}
	report.Error(a.stderr, err)
}

func (a *app) addVerbose(cmd *cobra.Command) {
	cmd.Flags().BoolVarP(&a.verbose, "verbose", "v", false, "show each finding with its packet expression, conditions and example, and all warnings")
}

func (a *app) isBrief() bool { return a.format == "text" && !a.verbose }

// warningsOf returns all of a result's warnings or, for the short report, those that have to do with the edit.
func (a *app) warningsOf(r review.Result) []model.Notice {
	if a.isBrief() {
		return r.NewWarnings()
	}
	return r.Warnings()
}

// warnOfChange says only once what holds for many rulesets, unless all is asked for.
func (a *app) warnOfChange(r review.Result) {
	said := map[string]bool{}
	for _, warning := range a.warningsOf(r) {
		if !a.isBrief() || !said[warning.Message] {
			said[warning.Message] = true
			a.warnBriefly(warning)
		}
	}
}

// warnBriefly wraps a warning and shortens its revisions, if the report is the short one.
func (a *app) warnBriefly(warning model.Notice) {
	if a.isBrief() {
		report.ShortWarning(a.stderr, warning.String())
	} else {
		a.warn(warning)
	}
}

func (a *app) conclude(d report.Diff) {
	if d.Found() {
		a.status = somethingFound
	}
	for _, err := range d.Errors() {
		a.fail(err)
	}
}

// isTerminal reports whether a stream goes to a terminal that understands escapes.
func isTerminal(w io.Writer) bool {
	file, isFile := w.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}
