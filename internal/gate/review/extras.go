package review

import (
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/model"
)

// Extras are what only some formats show.
type Extras struct {
	Texts, Picture, Diagram bool
	// Intake asks what a new ruleset lets in.
	Intake bool
	// Brief says that the format shows only the summaries of findings.
	Brief bool
	// Lengths asks how many lines the files have, for a format that must point at lines which exist.
	Lengths bool
}

// AreOfFiles reports whether some extra is made from a comparison's own files, so that no other comparison can share it.
func (e Extras) AreOfFiles() bool { return e.Texts || e.Picture || e.Diagram }

// addExtras adds those of a job to its comparison.
func (j job) addExtras(c *Comparison, old, new *model.Ruleset) (err error) {
	if j.extras.Texts {
		c.OldTexts, c.NewTexts = old.Texts, new.Texts
	}
	if j.extras.Picture {
		c.Picture, err = drawing.OfChange(choiceOf(j.options), j.options.Where, old, new, c.Report.Findings)
	}
	if j.extras.Diagram && err == nil {
		c.Diagram, err = drawing.Shaped(choiceOf(j.options), j.options.Where, old, new)
	}
	return err
}
