package shaping_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/dev/tree"
	"github.com/fddiff/fddiff/shaping"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 500) }

func box(space *fdd.Space, values []fdd.Interval) fdd.Node {
	set := fdd.Full
	for field, v := range values {
		set = space.And(set, space.Between(field, v.Lo, v.Hi))
	}
	return set
}

func construct(space *fdd.Space, rules []tree.Rule) fdd.Node {
	var list []fdd.Rule
	for _, r := range rules {
		list = append(list, fdd.Rule{Match: box(space, r.Values), Then: fdd.Leaf(r.Decision)})
	}
	return space.FirstMatch(fdd.Leaf(99), list...)
}

func spell(space *fdd.Space, box []fdd.Node) string {
	var words []string
	for _, side := range box {
		word := space.Field(space.Level(side)).Name + "="
		for values, to := range space.Edges(side) {
			if to == fdd.Full {
				word += fmt.Sprintf("[%d,%d]", values.Lo, values.Hi)
			}
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// The running example of the dissertation's chapter 3: team A drew a diagram, team B wrote rules.
func TestTwoTeamsHaveThreeDiscrepancies(t *testing.T) {
	const (
		alpha, beta = 192<<24 | 168<<16, 192<<24 | 168<<16 | 0xffff
		gamma       = 192<<24 | 1<<16 | 2<<8 | 3
		lastAddress = 1<<32 - 1
		lastPort    = 1<<16 - 1
	)
	const i, s, d, n, p = 0, 1, 2, 3, 4
	accept, discard := fdd.Leaf(7), fdd.Leaf(8)
	space := fdd.NewSpace(
		fdd.Field{Name: "I", Max: 1}, fdd.Field{Name: "S", Max: lastAddress}, fdd.Field{Name: "D", Max: lastAddress},
		fdd.Field{Name: "N", Max: lastPort}, fdd.Field{Name: "P", Max: 1})
	edge := func(upTo uint64, to fdd.Node) fdd.Edge { return fdd.Edge{Max: upTo, To: to} }

	protocol := space.Branch(p, edge(0, accept), edge(1, discard))
	port := space.Branch(n, edge(24, discard), edge(25, protocol), edge(lastPort, discard))
	destination := space.Branch(d, edge(gamma-1, accept), edge(gamma, port), edge(lastAddress, accept))
	source := space.Branch(s, edge(alpha-1, destination), edge(beta, discard), edge(lastAddress, destination))
	teamA := space.Branch(i, edge(0, source), edge(1, accept))

	outside := space.Between(i, 0, 0)
	mail := space.And(space.Between(d, gamma, gamma), space.Between(n, 25, 25), space.Between(p, 0, 0))
	teamB := space.FirstMatch(accept,
		fdd.Rule{Match: space.And(outside, mail), Then: accept},
		fdd.Rule{Match: space.And(outside, space.Between(s, alpha, beta)), Then: discard})

	if shaping.SemiIsomorphic(shaping.Unshaped(space, teamA), shaping.Unshaped(space, teamB)) {
		t.Error("the designs are semi-isomorphic before shaping")
	}
	shaped := shaping.Shape(space, teamA, teamB)
	if !shaping.SemiIsomorphic(shaped.Side(0), shaped.Side(1)) {
		t.Error("the designs are not semi-isomorphic after shaping")
	}

	malicious := fmt.Sprintf("S=[%d,%d]", uint64(alpha), uint64(beta))
	others := fmt.Sprintf("S=[0,%d][%d,%d]", uint64(alpha-1), uint64(beta+1), uint64(lastAddress))
	server := fmt.Sprintf("D=[%d,%[1]d]", uint64(gamma))
	want := []string{
		"I=[0,0] " + others + " " + server + " N=[0,24][26,65535]",
		"I=[0,0] " + others + " " + server + " N=[25,25] P=[1,1]",
		"I=[0,0] " + malicious + " " + server + " N=[25,25] P=[0,0]",
	}
	var got []string
	for box := range space.Boxes(shaped.Discrepancies(), nil) {
		got = append(got, spell(space, box))
	}
	if !slices.Equal(got, want) {
		t.Errorf("discrepancies:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	onlyBAccepts := shaped.Where(func(l []fdd.Label) bool { return l[0] == discard.Label() && l[1] == accept.Label() })
	if onlyBAccepts != shaped.Discrepancies() {
		t.Error("want team A to discard, and team B to accept, in every discrepancy")
	}
}

var smallFields = []fdd.Field{{Name: "a", Min: 1, Max: 6}, {Name: "b", Max: 4}, {Name: "c", Min: 10, Max: 13}}

func drawRules(t *rapid.T) []tree.Rule {
	var rules []tree.Rule
	for last := rapid.IntRange(0, 8).Draw(t, "rules"); len(rules) <= last; {
		r := tree.Rule{Decision: fdd.Label(rapid.IntRange(0, 2).Draw(t, "decision"))}
		for _, f := range smallFields {
			values := fdd.Interval{Lo: f.Min, Hi: f.Max}
			if len(rules) < last && rapid.Bool().Draw(t, "constrained") {
				values.Lo = rapid.Uint64Range(f.Min, f.Max).Draw(t, "lo")
				values.Hi = rapid.Uint64Range(values.Lo, f.Max).Draw(t, "hi")
			}
			r.Values = append(r.Values, values)
		}
		rules = append(rules, r)
	}
	return rules
}

func TestShapingAgreesWithTheLiteralTreeAlgorithm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rulesA, rulesB := drawRules(t), drawRules(t)
		space := fdd.NewSpace(smallFields...)
		shaped := shaping.Shape(space, construct(space, rulesA), construct(space, rulesB))

		treeA, treeB := tree.Construct(rulesA), tree.Construct(rulesB)
		tree.Shape(treeA, treeB)
		want := map[[3]uint64][]fdd.Label{}
		tree.Compare(treeA, treeB, nil, func(path []fdd.Interval, a, b fdd.Label) {
			for point := range points(path) {
				want[point] = []fdd.Label{a, b}
			}
		})

		discrepancies := shaped.Discrepancies()
		for point := range points(rulesA[len(rulesA)-1].Values) {
			labels, differs := want[point]
			if got := space.Eval(discrepancies, point[:]) == fdd.Full.Label(); got != differs {
				t.Fatalf("%v: discrepancy %v, the trees say %v", point, got, differs)
			}
			if got := shaped.Labels(space.Eval(shaped.Root(), point[:])); differs && !slices.Equal(got, labels) {
				t.Fatalf("%v: labels %v, the trees say %v", point, got, labels)
			}
		}
	})
}

func points(box []fdd.Interval) func(func([3]uint64) bool) {
	return func(yield func([3]uint64) bool) {
		for a := box[0].Lo; a <= box[0].Hi; a++ {
			for b := box[1].Lo; b <= box[1].Hi; b++ {
				for c := box[2].Lo; c <= box[2].Hi; c++ {
					if !yield([3]uint64{a, b, c}) {
						return
					}
				}
			}
		}
	}
}

func TestEverySideKeepsItsMeaning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		space := fdd.NewSpace(smallFields...)
		diagrams := make([]fdd.Node, rapid.IntRange(1, 4).Draw(t, "sides"))
		for i := range diagrams {
			diagrams[i] = construct(space, drawRules(t))
		}
		shaped := shaping.Shape(space, diagrams...)
		for i, diagram := range diagrams {
			if shaped.Side(i).Reduce() != diagram {
				t.Fatalf("side %d changed its meaning", i)
			}
		}
	})
}

func TestSemiIsomorphismIgnoresLeafLabelsOnly(t *testing.T) {
	space := fdd.NewSpace(smallFields...)
	base := shaping.Unshaped(space, space.Between(0, 2, 3))
	for name, c := range map[string]struct {
		other fdd.Node
		want  bool
	}{
		"other labels": {space.Minus(fdd.Full, space.Between(0, 2, 3)), true},
		"other bounds": {space.Between(0, 2, 4), false},
		"other field":  {space.Between(1, 2, 3), false},
		"deeper":       {space.And(space.Between(0, 2, 3), space.Between(1, 0, 0)), false},
		"leaf":         {fdd.Full, false},
	} {
		if got := shaping.SemiIsomorphic(base, shaping.Unshaped(space, c.other)); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
