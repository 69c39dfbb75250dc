package report

import (
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A graph has the classes of a matrix on a circle. Points are complex numbers, with the centre at 0.
type graph struct {
	Box   string
	Width int
	Nodes []graphNode
	Edges []graphEdge
	// Keys has one edge of each style.
	Keys []graphEdge
	// Drawn is false if the edges are too many to see. The table still has them.
	Drawn bool
}

type graphNode struct {
	Name         string
	X, Y         int
	TextX, TextY int
	Anchor       string
	Label        []string
	Members      string
	// All has every member, if Members leaves some out.
	All     string
	Targets []string
}

type graphEdge struct {
	From, To, Style, Meaning, Path string
}

const (
	nodeRadius    = 17
	maxDrawnEdges = 3000
)

// WriteHTML writes the matrix as one page that needs no other file.
func (m Matrix) WriteHTML(w io.Writer, options TextOptions) error {
	s := section{Title: strings.Join(m.Files, " → "), Summary: m.Service, Warnings: model.Sentences(m.Warnings)}
	p := page{Title: "fddiff matrix", Headline: withUnchecked(m.summary(), m.Entries)}
	p.Entries = []entry{{Unchecked: viewsOfUnchecked(m.Entries), Sections: []section{s}}}
	if len(m.shown()) > 0 {
		p.Graph = m.graph(options)
	}
	return p.write(w)
}

func (m Matrix) graph(options TextOptions) *graph {
	const spacing, labelWidth, labelHeight, lineHeight = 125, 370, 120, 15
	shown := m.shown()
	radius := max(110, spacing*float64(len(shown))/(2*math.Pi))
	g := &graph{Width: int(2 * (radius + labelWidth))}
	g.Box = fmt.Sprintf("%.0f %.0f %d %.0f", -radius-labelWidth, -radius-labelHeight, g.Width, 2*(radius+labelHeight))
	points, nodes := map[int]complex128{}, map[int]int{}
	for i, class := range shown {
		outwards := cmplx.Rect(1, math.Pi+2*math.Pi*float64(i)/float64(len(shown)))
		points[class], nodes[class] = outwards*complex(radius, 0), i
		label, beside := m.members(class, 1, options.Names), outwards*complex(radius+3.4*nodeRadius, 0)
		n := graphNode{
			Name: className(class), X: int(real(points[class])), Y: int(imag(points[class])), Label: label, Anchor: "middle",
			TextX: int(real(beside)), TextY: int(imag(beside) + (imag(outwards)-1)*lineHeight*float64(len(label))/2),
			Members: strings.Join(m.members(class, options.Top, options.Names), ", "), All: m.allMembers(class, options),
		}
		if math.Abs(real(outwards)) > 0.01 {
			n.Anchor = map[bool]string{true: "start", false: "end"}[real(outwards) > 0]
		}
		g.Nodes = append(g.Nodes, n)
	}
	for i, kind := range m.edgeKinds() {
		g.Keys = append(g.Keys, graphEdge{Style: kind.style, Meaning: kind.meaning})
		targets := make([][]string, len(shown))
		for _, e := range kind.edges {
			targets[nodes[e[0]]] = append(targets[nodes[e[0]]], className(e[1]))
			if len(g.Edges) <= maxDrawnEdges {
				g.Edges = append(g.Edges, graphEdge{className(e[0]), className(e[1]), kind.style, kind.meaning, arrow(points[e[0]], points[e[1]], float64(i+1))})
			}
		}
		for k := range g.Nodes {
			g.Nodes[k].Targets = append(g.Nodes[k].Targets, strings.Join(targets[k], ", "))
		}
	}
	g.Drawn = len(g.Edges) <= maxDrawnEdges
	return g
}

// arrow bends to one side, so that the way back does not hide it. One from a node to itself is a loop outside the circle.
func arrow(from, to complex128, bend float64) string {
	towards := func(a, b complex128, length float64) complex128 { return a + cmplx.Rect(length, cmplx.Phase(b-a)) }
	point := func(p complex128) string { return fmt.Sprintf("%.0f,%.0f", real(p), imag(p)) }
	if from == to {
		around := func(length, angle float64) string { return point(from + cmplx.Rect(length, cmplx.Phase(from)+angle)) }
		return "M" + around(nodeRadius, -0.5) + " C" + around(48+10*bend, -0.6) + " " + around(48+10*bend, 0.6) + " " + around(nodeRadius+2, 0.5)
	}
	control := (from+to)/2 + cmplx.Rect(18*bend, cmplx.Phase(to-from)+math.Pi/2)
	return "M" + point(towards(from, control, nodeRadius)) + " Q" + point(control) + " " + point(towards(to, control, nodeRadius+2))
}

func (m Matrix) allMembers(class int, options TextOptions) string {
	if all := m.members(class, 0, options.Names); !slices.Equal(all, m.members(class, options.Top, options.Names)) {
		return strings.Join(all, ", ")
	}
	return ""
}
