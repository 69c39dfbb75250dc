package ruletest

import (
	"errors"
	"fmt"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// CompareBothWays compares two rulesets with and without shortcuts. It returns the report, or an error if the answers differ.
func CompareBothWays(old, new *model.Ruleset, options diff.Options) (*diff.Report, error) {
	whole := *new
	whole.InFull = true
	wrap := func(r *model.Ruleset) *ruleset.Ruleset { return (*ruleset.Ruleset)(model.Wrap(r)) }
	quick, errQuick := diff.Compare(wrap(old), wrap(new), options)
	full, errFull := diff.Compare(wrap(old), wrap(&whole), options)
	if err := errors.Join(errQuick, errFull); err != nil {
		return nil, err
	}
	got, want := answer(quick), answer(full)
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			return nil, fmt.Errorf("with shortcuts\n%s\nbut in full\n%s", got[i], want[i])
		}
	}
	return quick, nil
}

// answer leaves out the wording, which may lean on what is known of the packets that did not change.
// An id stands for the very packets, with their verdicts, rewrites and effects.
func answer(r *diff.Report) []string {
	lines := []string{fmt.Sprint(len(r.Findings), r.Ignored, r.Warnings, r.Assumptions)}
	for _, f := range r.Findings {
		lines = append(lines, fmt.Sprint(f.ID, f.Kind, f.Hook, f.Packets, f.Cause, f.Effects, f.ExpectedBy))
	}
	return lines
}
