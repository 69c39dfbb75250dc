package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/drawing"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/gate/review"
)

// To Graphviz a backslash starts an escape, and an ampersand an entity.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

// dotLabel quotes a text, breaking a long list after its commas.
func dotLabel(s string) string {
	const width = 28
	var lines []string
	for piece := range strings.SplitAfterSeq(text.Printable(shortened(s)), ",") {
		if last := len(lines) - 1; last >= 0 && (len(lines[last])+len(piece) <= width || strings.HasPrefix(piece, " ")) {
			lines[last] += dotEscaper.Replace(piece)
		} else {
			lines = append(lines, dotEscaper.Replace(piece))
		}
	}
	return `"` + strings.Join(lines, `\n`) + `"`
}

// WriteDOT writes a graph for each ruleset, with its old and its new diagram.
func (d Diff) WriteDOT(w io.Writer, _ TextOptions) error {
	if err := writeUncheckedGraph(w, d.Unchecked); err != nil {
		return err
	}
	for _, c := range d.Comparisons {
		if c.Err != nil {
			continue
		} else if err := writeDiagrams(w, title(c)+": "+d.summary(c), []string{c.Old.Name, c.New.Name}, c.Diagram); err != nil {
			return err
		}
	}
	return nil
}

// WriteDOT writes a graph with each design's diagram.
func (c Contest) WriteDOT(w io.Writer, _ TextOptions) error {
	if err := writeUncheckedGraph(w, c.Entries()); err != nil {
		return err
	}
	return writeDiagrams(w, strings.TrimSpace(c.headline()+" "+c.scope()), c.Teams, c.Diagram)
}

// writeUncheckedGraph writes a graph with a note for each entry, if there are any.
func writeUncheckedGraph(w io.Writer, entries []review.Unchecked) error {
	if len(entries) == 0 {
		return nil
	}
	var out strings.Builder
	out.WriteString("digraph unchecked {\n  rankdir=LR;\n")
	for i, line := range uncheckedLines(entries) {
		fmt.Fprintf(&out, "  u%d [label=%s, shape=note];\n", i, dotLabel(line))
	}
	_, err := io.WriteString(w, out.String()+"}\n")
	return err
}

func writeDiagrams(w io.Writer, title string, names []string, diagram drawing.Diagram) error {
	var out strings.Builder
	fmt.Fprintf(&out, "digraph shaped {\n  label=%s;\n  labelloc=t;\n  ordering=out;\n  nodesep=0.5;\n  ranksep=0.7;\n  edge [fontsize=11];\n", dotLabel(title+". Terminals that differ are marked ≠; effects are not drawn"))
	for side, name := range names {
		fmt.Fprintf(&out, "  subgraph cluster_%d {\n    label=%s;\n", side, dotLabel(name))
		for i := len(diagram) - 1; i >= 0; i-- {
			switch n := diagram[i]; {
			case n.Differs:
				fmt.Fprintf(&out, "    n%d_%d [label=%s, shape=box, peripheries=2, style=filled, fillcolor=\"#ffd7d5\"];\n", side, i, dotLabel("≠ "+outcomePhrase(n.Fates[side])))
			case n.Fates != nil:
				fmt.Fprintf(&out, "    n%d_%d [label=%s, shape=box];\n", side, i, dotLabel(outcomePhrase(n.Fates[side])))
			default:
				fmt.Fprintf(&out, "    n%d_%d [label=%s];\n", side, i, dotLabel(n.Test))
			}
			for _, e := range diagram[i].Edges {
				fmt.Fprintf(&out, "    n%d_%d -> n%[1]d_%[3]d [label=%s];\n", side, i, e.To, dotLabel(e.Values))
			}
		}
		out.WriteString("  }\n")
	}
	_, err := io.WriteString(w, out.String()+"}\n")
	return err
}

func outcomePhrase(o compile.Outcome) string {
	phrase := fatePhrase(diff.Fate{Verdict: o.Verdict.Kind.String(), Detail: o.Verdict.Detail, After: o.Verdict.After})
	if !o.Rewrite.IsZero() {
		phrase += " with " + o.Rewrite.Phrase()
	}
	return phrase
}
