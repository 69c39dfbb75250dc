package ruletest

import (
	"context"
	"os"
	"path/filepath"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// A T is a test, of package testing or of rapid.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Read returns the model of a text in any format.
func Read(t T, text string) *model.Ruleset {
	t.Helper()
	r, err := load.Ruleset(context.Background(), format.NewFile("rules", []byte(text)), load.Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return r
}

// Load returns the model of a file.
func Load(path string) (*model.Ruleset, error) {
	r, err := ruleset.Load(os.DirFS(filepath.Dir(path)), filepath.Base(path), ruleset.Options{})
	if err != nil {
		return nil, err
	}
	return (*model.Handle)(r).Unwrap(), nil
}

// Design makes the text of a design from lines with ";" between.
func Design(lines string) string {
	return "fddiff design 1\n" + strings.ReplaceAll(lines, ";", "\n") + "\n"
}

// Compare returns how two models differ.
func Compare(t T, old, new *model.Ruleset, options diff.Options) *diff.Report {
	t.Helper()
	report, err := diff.Compare((*ruleset.Ruleset)(model.Wrap(old)), (*ruleset.Ruleset)(model.Wrap(new)), options)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return report
}
