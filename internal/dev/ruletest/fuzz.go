package ruletest

import (
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/ruleset"
)

// CheckText is the property that the fuzz targets of all readers check. A text may be refused, but never with an internal error.
// If it loads, it is compared with the empty ruleset for the packets in where, and every printed expression must read back.
func CheckText(t *testing.T, text, where string) {
	loaded, err := ruleset.Parse([]byte(text), ruleset.Options{Name: "fuzz"})
	checkLoaded(t, loaded, err, where)
}

// CheckFolder is CheckText for a file that uses other files of a folder. The files named in sets hold ipsets.
func CheckFolder(t *testing.T, name string, files fstest.MapFS, sets ...string) {
	loaded, err := ruleset.Load(files, name, ruleset.Options{Sets: sets})
	checkLoaded(t, loaded, err, "")
}

func checkLoaded(t *testing.T, loaded *ruleset.Ruleset, err error, where string) {
	var r *diff.Report
	if err == nil {
		r, err = diff.Compare(ruleset.Empty(), loaded, diff.Options{Where: where})
	}
	if err != nil {
		if strings.Contains(err.Error(), "internal error") {
			t.Fatal(err)
		}
		return
	}
	for _, finding := range r.Findings {
		ParsePrinted(t, packetexpr.Join(finding.Match, finding.Except))
		ParsePrinted(t, finding.Example.Packet)
	}
}
