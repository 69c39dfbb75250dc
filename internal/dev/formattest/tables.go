package formattest

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
)

// An Edit replaces the first occurrence of a text in a file.
type Edit struct {
	Name, Old, New string
	// Line is where the edit is reported, or Silent.
	Line int
}

// Silent is the line of an edit that must not count.
const Silent = -1

// CheckEdits makes each edit to a file by itself, and checks whether and where it counts.
func CheckEdits(t *testing.T, f format.Format, file, content string, edits []Edit, others ...*format.File) {
	t.Helper()
	for _, edit := range edits {
		if !strings.Contains(content, edit.Old) {
			t.Fatalf("%s: %s does not have %q", edit.Name, file, edit.Old)
		}
		line, counts := Counts(f, file, content, strings.Replace(content, edit.Old, edit.New, 1), others...)
		if !counts {
			line = Silent
		}
		if line != edit.Line {
			t.Errorf("%s: %s: got line %d, want %d (%d is silent)", file, edit.Name, line, edit.Line, Silent)
		}
	}
}

// A Sample is a file with the evidence that a format should find in it.
type Sample struct {
	Path, Content string
	Evidence      format.Evidence
}

// CheckEvidence checks what a format makes of each sample.
func CheckEvidence(t *testing.T, f format.Format, samples []Sample) {
	t.Helper()
	for _, sample := range samples {
		claim := f.Sniff(File(sample.Path, sample.Content))
		if claim.Evidence != sample.Evidence || claim.Evidence == format.NoEvidence && claim.Likelihood != format.Unlikely {
			t.Errorf("%s: got evidence %d and likelihood %d, want evidence %d",
				sample.Path, claim.Evidence, claim.Likelihood, sample.Evidence)
		}
	}
}

// File returns a file with a text as its content.
func File(name, content string) *format.File { return format.NewFile(name, []byte(content)) }

// A Repository has the content of some files by path.
type Repository map[string]string

// CheckEdit makes one edit to one of the files, and checks whether and where it counts. A line of 0 is for one that must not.
func (r Repository) CheckEdit(t *testing.T, f format.Format, path, old, new string, line int) {
	t.Helper()
	var files []*format.File
	for name, content := range r {
		files = append(files, File(name, content))
	}
	edit := Edit{Name: fmt.Sprintf("%q to %q", old, new), Old: old, New: new, Line: cmp.Or(line, Silent)}
	CheckEdits(t, f, path, r[path], []Edit{edit}, files...)
}

// CheckUnclaimed checks that a format claims none of the files.
func (r Repository) CheckUnclaimed(t *testing.T, f format.Format) {
	t.Helper()
	for path, content := range r {
		CheckEvidence(t, f, []Sample{{path, content, format.NoEvidence}})
	}
}

// Fuzz looks for a file that makes a format panic, starting from these.
func (r Repository) Fuzz(fuzz *testing.F, f format.Format) {
	for path, content := range r {
		fuzz.Add(path, content)
	}
	fuzz.Fuzz(func(_ *testing.T, path, content string) { Counts(f, path, "", content) })
}
