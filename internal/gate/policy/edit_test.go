package policy

import (
	"strings"
	"testing"
	"time"
)

func TestAnApprovalFitsIntoAnyLayout(t *testing.T) {
	const item = "{id: aaaaaaaaaaaa, reason: old}"
	// An id of digits alone must stay text, and so must a reason that looks like YAML.
	more := Approval{ID: "012345678901", Files: Globs{Literal("hosts/[a]/rules.v4")}, Reason: "for #7: {x}", Expires: time.Date(2031, 3, 31, 0, 0, 0, 0, time.UTC)}
	for before, keepsLines := range map[string]bool{
		"":                                    true,
		"# keep":                              true,
		"strict: true # keep":                 true,
		"approved: # keep\nstrict: true\n":    true,
		"approved: [] # keep\nstrict: true\n": false,
		"approved:\n# keep\n- " + item + "\nstrict: true\n":        true,
		"approved:\r\n      - " + item + " # keep\r\n":             true,
		"\ufeffstrict: true # keep\napproved:\n  - " + item + "\n": true,
		"approved: [" + item + "] # keep\n":                        false,
		"approved:\n  # keep\n  id: aaaaaaaaaaaa\n  reason: old\n": false,
		"# keep\n{strict: true}\n":                                 false,
		"---\nstrict: true # keep\n...\n":                          false,
		"  strict: true # keep\n":                                  false,
	} {
		data, err := WithApprovals(FileName, []byte(before), []Approval{more})
		if err != nil {
			t.Errorf("%q: %v", before, err)
			continue
		}
		after := string(data)
		p, err := Parse(FileName, data)
		if err != nil || !p.Approved[0].IsLike(more) || p.Approved[0].Reason != more.Reason || !p.Approved[0].Files.Match("hosts/[a]/rules.v4") {
			t.Errorf("%q became %q: %v", before, after, err)
		} else if p.Strict != strings.Contains(before, "strict") || strings.Count(after, "# keep") != strings.Count(before, "# keep") {
			t.Errorf("%q has lost something in %q", before, after)
		}
		for line := range strings.Lines(before) {
			if keepsLines && !strings.Contains(after, line) {
				t.Errorf("%q has lost the line %q", after, line)
			}
		}
		if strings.Contains(before, "\r") && strings.Count(after, "\n") != strings.Count(after, "\r\n") {
			t.Errorf("%q has mixed line ends", after)
		}
	}
}

func TestAnApprovalCountsThroughItsLastDay(t *testing.T) {
	a := Approval{Expires: time.Date(2031, 3, 31, 0, 0, 0, 0, time.UTC)}
	if end := a.Expires.Add(24 * time.Hour); a.HasExpired(end.Add(-time.Second)) || !a.HasExpired(end) || (Approval{}).HasExpired(end) {
		t.Error("it ends at another time")
	}
}
