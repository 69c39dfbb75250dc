package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/analysis/matrix"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Matrix is the result of "fddiff matrix".
type Matrix struct {
	*matrix.Matrix
	// Files has the name of the ruleset, or those of two versions.
	Files        []string
	Under, Reply bool
	// Entries has what differs between two versions, and is not in the matrix.
	Entries []review.Unchecked
}

// className counts as the columns of a spreadsheet do.
func className(index int) string {
	if index < 26 {
		return string(rune('A' + index))
	}
	return className(index/26-1) + className(index%26)
}

// members returns the addresses of a class, with names for them, and cut off after top unless that is 0.
func (m Matrix) members(index, top int, names packetexpr.Names) []string {
	items := m.Classes[index]
	if named, ok := strings.CutPrefix(names.Abbreviate("src="+strings.Join(items, ",")), "src="); ok && !strings.Contains(named, " ") {
		items = strings.Split(named, ",")
	}
	if top > 0 && len(items) > top+1 {
		return append(items[:top:top], fmt.Sprintf("and %d more", len(items)-top))
	}
	return items
}

func (m Matrix) isChange() bool { return len(m.Files) > 1 }

// shown returns the classes that matter: between two versions, those at the ends of the edges that changed.
func (m Matrix) shown() (classes []int) {
	changed := make([]bool, len(m.Classes))
	for _, edge := range slices.Concat(m.Gained, m.Lost) {
		changed[edge[0]], changed[edge[1]] = true, true
	}
	for i := range m.Classes {
		if changed[i] || !m.isChange() {
			classes = append(classes, i)
		}
	}
	return classes
}

func (m Matrix) summary() string {
	if m.isChange() {
		return fmt.Sprintf("%s gained, %d lost", counted(len(m.Gained), "edge"), len(m.Lost))
	}
	return counted(len(m.Classes), "class") + ", " + counted(len(m.Edges), "edge")
}

// An edgeKind is the edges of a matrix that mean one thing.
type edgeKind struct {
	style, meaning string
	color          style
	edges          []matrix.Edge
}

func (m Matrix) edgeKinds() []edgeKind {
	if m.isChange() {
		return []edgeKind{{"gained", "gained", red, m.Gained}, {"lost", "lost", yellow, m.Lost}}
	}
	kinds := []edgeKind{{"reach", map[bool]string{false: "may reach", true: "certainly reaches"}[m.Under], green, m.Edges}}
	if m.Reply {
		kinds = append(kinds, edgeKind{"reply", "answers", dim, m.Replies})
	}
	return kinds
}

// WriteText writes each class with those that it reaches.
func (m Matrix) WriteText(w io.Writer, options TextOptions) error {
	p := newPrinter(w, options)
	p.line(as(bold, strings.Join(m.Files, " → ")), as(plain, ": "+m.summary()+" for "+m.Service))
	targets := func(from int, label span, edges []matrix.Edge) {
		start, _ := slices.BinarySearchFunc(edges, from, func(e matrix.Edge, from int) int { return e[0] - from })
		var names []string
		for i := start; i < len(edges) && edges[i][0] == from; i++ {
			names = append(names, className(edges[i][1]))
		}
		if len(names) == len(m.Classes) && len(names) > 2 {
			names = []string{"all"}
		}
		if len(names) > 0 {
			p.line(as(plain, "    "), label, as(plain, " "+strings.Join(names, ", ")))
		}
	}
	for _, i := range m.shown() {
		p.line()
		p.line(as(bold, fmt.Sprintf("%-3s ", className(i))), as(plain, strings.Join(m.members(i, options.Top, options.Names), ", ")))
		for _, kind := range m.edgeKinds() {
			targets(i, as(kind.color, kind.meaning), kind.edges)
		}
	}
	p.uncheckedParagraph(m.Entries, options.Top)
	return p.Flush()
}

// WriteJSON writes the matrix for programs. docs/matrix.md describes the keys.
func (m Matrix) WriteJSON(w io.Writer) error {
	j := newJSON(w)
	edges := func(key string, edges []matrix.Edge) {
		j.key(key).array(func() {
			for _, edge := range edges {
				j.value(fmt.Sprintf("[%d, %d]", edge[0], edge[1]))
			}
		})
	}
	j.object(func() {
		j.key("schema").number(schema)
		j.key("service").text(m.Service)
		j.key("approx").text(map[bool]string{false: "over", true: "under"}[m.Under])
		j.key("classes").array(func() {
			for _, class := range m.Classes {
				j.texts(class)
			}
		})
		if edges("edges", m.Edges); m.Reply {
			edges("established", m.Replies)
		}
		if m.isChange() {
			edges("gained", m.Gained)
			edges("lost", m.Lost)
			j.completeness(m.Entries)
		}
		j.key("warnings").texts(model.Sentences(slices.Concat(m.Warnings, m.Unchecked)))
	})
	return j.finish()
}

// A notation has the formats for the parts of a graph.
type notation struct {
	start, node, lineBreak, end string
	edge, reply, gained, lost   string
}

var notations = map[string]notation{
	"dot": {
		"digraph matrix {\n  node [shape=box];\n", "  %s [label=\"%s\"];\n", `\n`, "}\n",
		"  %s -> %s;\n", "  %s -> %s [style=dashed];\n", "  %s -> %s [label=\"gained\", color=red, penwidth=2];\n", "  %s -> %s [label=\"lost\", style=dotted];\n",
	},
	"mermaid": {
		"flowchart LR\n", "  %s[\"%s\"]\n", "<br>", "",
		"  %s --> %s\n", "  %s -.-> %s\n", "  %s == gained ==> %s\n", "  %s -. lost .-x %s\n",
	},
}

// WriteDOT writes the matrix for Graphviz.
func (m Matrix) WriteDOT(w io.Writer, options TextOptions) error {
	return m.writeGraph(w, notations["dot"], options)
}

// WriteMermaid writes it for Mermaid.
func (m Matrix) WriteMermaid(w io.Writer, options TextOptions) error {
	return m.writeGraph(w, notations["mermaid"], options)
}

// writeGraph needs no escapes, since addresses and the policy's names have no character that either notation minds.
func (m Matrix) writeGraph(w io.Writer, n notation, options TextOptions) error {
	var out strings.Builder
	out.WriteString(n.start)
	for _, i := range m.shown() {
		fmt.Fprintf(&out, n.node, className(i), strings.Join(m.members(i, options.Top, options.Names), n.lineBreak))
	}
	if len(m.Entries) > 0 {
		fmt.Fprintf(&out, n.node, "unchecked", countUnchecked(m.Entries)+n.lineBreak+"see the text report")
	}
	edges := func(format string, edges []matrix.Edge) {
		for _, edge := range edges {
			fmt.Fprintf(&out, format, className(edge[0]), className(edge[1]))
		}
	}
	if edges(n.gained, m.Gained); m.isChange() {
		edges(n.lost, m.Lost)
	} else {
		edges(n.edge, m.Edges)
		edges(n.reply, m.Replies)
	}
	_, err := io.WriteString(w, out.String()+n.end)
	return err
}
