package report

import (
	"io"
	"net/url"
	"strings"

	"github.com/fddiff/fddiff/internal/gate/policy"
)

const howToApprove = "If that is intended, run the fddiff approve command in the message, and commit " + policy.FileName + "."

// checks describes what notices can be about.
var checks = []struct{ id, title, description, help string }{
	{"opened", "Packets that were refused now are not", "The old rules dropped or rejected these packets, and the new rules let them pass.", howToApprove},
	{"closed", "Packets that were not refused now are", "The old rules let these packets pass, and the new rules drop or reject them.", howToApprove},
	{"rewritten", "Packets are translated, marked or handed over differently", "These packets pass both versions, with other addresses, ports or marks.", howToApprove},
	{"refusal", "Packets are refused in another way", "Both versions refuse these packets, but the sender is told something else.", howToApprove},
	{"effect", "Packets trigger other effects", "These packets are logged, or are added to a list, otherwise than before.", howToApprove},
	{
		"invariant", "An invariant of the policy does not hold", "The rules go against what " + policy.FileName + " says must always or never be so.",
		"Mend the rules. If the invariant is out of date, change it on the base branch first.",
	},
	{"policy", "The policy file changed", "The change edits " + policy.FileName + ", by which later changes are judged.", "Have whoever owns the policy review it."},
	{"error", "A file could not be read or compared", "fddiff stopped at a fault, and has not judged what lies behind it.", "Mend the line that the message names."},
	{
		"not-checked", "A change may affect traffic, and was not compared", "fddiff does not understand this part, so it may open or close anything.",
		"Read the change yourself. To silence the path, put it under ignore in " + policy.FileName + ".",
	},
}

// sarifText keeps brackets from making links, and braces from standing for arguments.
var sarifText = strings.NewReplacer(`\`, `\\`, "[", `\[`, "]", `\]`, "{", "{{", "}", "}}")

// WriteSARIF writes a log in the format SARIF 2.1.0.
func (d Diff) WriteSARIF(w io.Writer, options TextOptions) error {
	j := newJSON(w)
	j.object(func() {
		j.key("$schema").text("https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json")
		j.key("version").text("2.1.0")
		j.key("runs").array(func() {
			j.object(func() {
				j.key("tool").object(func() { j.key("driver").object(func() { j.sarifDriver(d.Version) }) })
				j.key("invocations").array(func() { j.object(func() { j.key("executionSuccessful").boolean(!d.Failed()) }) })
				j.key("results").array(func() {
					for _, n := range d.notices(options) {
						// Code scanning would make an alert of a result that is suppressed.
						if n.approval == "" || options.Top == 0 {
							j.object(func() { j.sarifResult(n) })
						}
					}
				})
			})
		})
	})
	return j.finish()
}

func (j *jsonWriter) sarifDriver(version string) {
	j.key("name").text("fddiff")
	j.key("version").text(version)
	j.key("informationUri").text("https://github.com/fddiff/fddiff")
	j.key("rules").array(func() {
		for _, check := range checks {
			j.object(func() {
				j.key("id").text(check.id)
				j.key("shortDescription").object(func() { j.key("text").text(check.title) })
				j.key("fullDescription").object(func() { j.key("text").text(check.description) })
				j.key("help").object(func() { j.key("text").text(check.help) })
			})
		}
	})
}

func (j *jsonWriter) sarifResult(n notice) {
	j.key("ruleId").text(n.check)
	j.key("level").text([]string{"note", "warning", "error"}[n.level])
	j.key("message").object(func() { j.key("text").text(sarifText.Replace(n.message)) })
	j.key("locations").array(func() {
		j.object(func() {
			j.key("physicalLocation").object(func() {
				j.key("artifactLocation").object(func() { j.key("uri").text((&url.URL{Path: n.file}).String()) })
				j.key("region").object(func() { j.key("startLine").number(n.line) })
			})
		})
	})
	j.key("partialFingerprints").object(func() {
		j.key("fddiff/v1").text(n.identity)
		j.key("primaryLocationLineHash").text(n.identity[:16] + ":1") // the only one that code scanning reads
	})
	if n.approval != "" {
		j.key("suppressions").array(func() {
			j.object(func() {
				j.key("kind").text("external")
				j.key("justification").text(n.approval)
			})
		})
	}
}
