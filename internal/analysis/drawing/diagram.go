package drawing

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/engine/compile"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/shaping"
)

// A Diagram is the graph that some shaped diagrams have in common. Its last node is the root.
type Diagram []Node

// A Node tests a field or a condition, or else is a terminal.
type Node struct {
	Test  string
	Edges []Edge
	// Fates has each ruleset's fate at a terminal. Differs says that the fates are not all the same.
	Fates   []compile.Outcome
	Differs bool
}

// An Edge leads some values to the node whose index in the diagram is To.
type Edge struct {
	Values string
	To     int
}

const maxNodes = 150

var errTooLarge = errors.New("the shaped diagrams have more than 150 nodes, which is the limit for a drawing; " +
	"pick fewer packets with --where")

type shaper struct {
	*session.Session
	shaped  *shaping.Shaped
	diagram Diagram
	// done maps a node and the packets that come to it to an index in the diagram. known maps a node's content to its index.
	done  map[[2]fdd.Node]int
	known map[string]int
}

// Shaped returns the shaped diagrams of some rulesets, without their effects, for the packets of an expression.
func Shaped(choice common.Choice, where string, rulesets ...*model.Ruleset) (Diagram, error) {
	chosen, err := packetexpr.Parse(where)
	if err != nil {
		return nil, err
	}
	s, err := session.Open(session.Options{Choice: choice, Expressions: []model.Expr{chosen}}, rulesets...)
	if err != nil {
		return nil, err
	}
	var diagrams []fdd.Node
	for _, r := range s.Rulesets {
		diagrams = append(diagrams, s.Fates(r))
	}
	cared, err := s.Select(where, chosen)
	if err != nil {
		return nil, err
	}
	d := &shaper{Session: s, shaped: shaping.Shape(s.Space.Space, diagrams...), done: map[[2]fdd.Node]int{}, known: map[string]int{}}
	root, err := d.node(d.shaped.Root(), cared)
	return d.diagram[:min(root+1, len(d.diagram))], err
}

// node adds what a node does with the packets that come to it. Edges that no packet takes are left out, and so is a node
// with a single edge.
func (d *shaper) node(n, cared fdd.Node) (int, error) {
	if n.IsLeaf() {
		return d.terminal(n.Label(), cared)
	}
	dimension := d.Dimension(n)
	cared = d.Exists(cared, func(field int) bool { return field < dimension })
	if index, ok := d.done[[2]fdd.Node{n, cared}]; ok {
		return index, nil
	}
	var targets []int
	sides := map[int]fdd.Node{}
	for _, branch := range d.Branches(n, dimension) {
		if own := d.And(cared, branch.Side); own != fdd.Empty {
			to, err := d.node(branch.To, own)
			if err != nil {
				return 0, err
			} else if sides[to] == fdd.Empty {
				targets = append(targets, to)
			}
			sides[to] = d.Or(sides[to], d.Project(own, dimension))
		}
	}
	index, err := targets[0], error(nil)
	if len(targets) > 1 {
		own := Node{Test: d.name(n)}
		for _, to := range targets {
			own.Edges = append(own.Edges, Edge{d.values(sides[to], own.Test), to})
		}
		index, err = d.add(fmt.Sprint(dimension, own), own)
	}
	d.done[[2]fdd.Node{n, cared}] = index
	return index, err
}

func (d *shaper) terminal(label fdd.Label, cared fdd.Node) (int, error) {
	var own Node
	for _, l := range d.shaped.Labels(label) {
		own.Fates = append(own.Fates, d.Compiler.Outcome(l))
	}
	// Two rewrites that differ can still agree on the packets that come here.
	own.Differs = slices.ContainsFunc(own.Fates[1:], func(o compile.Outcome) bool {
		first := own.Fates[0]
		return o.Verdict != first.Verdict ||
			o.Rewrite.Word() != first.Rewrite.Word() && d.Minus(cared, d.Set(first.Rewrite.Agrees(o.Rewrite))) != fdd.Empty
	})
	return d.add(fmt.Sprint(label, own.Differs), own)
}

func (d *shaper) add(key string, n Node) (int, error) {
	if _, ok := d.known[key]; !ok && len(d.diagram) == maxNodes {
		return 0, errTooLarge
	} else if !ok {
		d.known[key], d.diagram = len(d.diagram), append(d.diagram, n)
	}
	return d.known[key], nil
}

func (d *shaper) name(n fdd.Node) string {
	if f, isField := d.FieldOf(n); isField {
		return f.Name()
	}
	q, _ := d.QuestionOf(n)
	if q.Declared {
		return q.Name
	}
	return q.Phrase()
}

// values spells a side without the name of its field.
func (d *shaper) values(side fdd.Node, name string) string {
	if q, isQuestion := d.QuestionOf(side); isQuestion && !q.Declared {
		return d.AnswerOf(side).Phrase()
	}
	return strings.TrimSpace(strings.NewReplacer(" "+name+"=", " ", " "+name+"!=", " not ").Replace(" " + d.SpellSide(side)))
}
