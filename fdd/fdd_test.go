package fdd_test

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 500) }

var fields = []fdd.Field{{Name: "a", Min: 1, Max: 5}, {Name: "b", Max: 3}, {Name: "c", Min: math.MaxUint64 - 2, Max: math.MaxUint64}}

const size = 5 * 4 * 3

func point(i int) []uint64 {
	return []uint64{uint64(1 + i/12), uint64(i / 3 % 4), fields[2].Min + uint64(i%3)}
}

// A table is a set by brute force.
type table [size]bool

func tabulate(in func(i int) bool) (t table) {
	for i := range t {
		t[i] = in(i)
	}
	return t
}

func read(s *fdd.Space, set fdd.Node) table {
	return tabulate(func(i int) bool { return s.Eval(set, point(i)) == fdd.Full.Label() })
}

// drawSet builds a random set twice: as a diagram and as a table.
func drawSet(t *rapid.T, s *fdd.Space, depth int) (fdd.Node, table) {
	if depth == 0 {
		field := rapid.IntRange(0, 2).Draw(t, "field")
		value := rapid.Uint64Range(fields[field].Min, fields[field].Max)
		lo, hi := value.Draw(t, "lo"), value.Draw(t, "hi")
		return s.Between(field, lo, hi), tabulate(func(i int) bool { return lo <= point(i)[field] && point(i)[field] <= hi })
	}
	a, inA := drawSet(t, s, depth-1)
	b, inB := drawSet(t, s, depth-1)
	switch rapid.IntRange(0, 3).Draw(t, "operator") {
	case 0:
		return s.And(a, b), tabulate(func(i int) bool { return inA[i] && inB[i] })
	case 1:
		return s.Minus(a, b), tabulate(func(i int) bool { return inA[i] && !inB[i] })
	}
	return s.Or(a, b), tabulate(func(i int) bool { return inA[i] || inB[i] })
}

func TestSetsAgreeWithBruteForce(t *testing.T) {
	s := fdd.NewSpace(fields...) // shared by all cases, so that its tables grow
	canonical := map[table]fdd.Node{}
	rapid.Check(t, func(t *rapid.T) {
		set, want := drawSet(t, s, 4)
		if read(s, set) != want {
			t.Fatal("wrong members")
		}
		if earlier, ok := canonical[want]; ok && earlier != set {
			t.Fatal("two nodes for one set")
		}
		canonical[want] = set

		other, inOther := drawSet(t, s, 2)
		count, overlaps := int64(0), false
		for i, in := range want {
			if in {
				count++
				overlaps = overlaps || inOther[i]
			}
		}
		if got := s.Count(set); got.Int64() != count {
			t.Fatalf("Count = %v, want %d", got, count)
		}
		if s.Overlaps(set, other) != overlaps {
			t.Fatalf("Overlaps is not %v", overlaps)
		}
		forSomeB := tabulate(func(i int) bool {
			first := i - i/3%4*3
			return want[first] || want[first+3] || want[first+6] || want[first+9]
		})
		if read(s, s.Exists(set, func(field int) bool { return field == 1 })) != forSomeB {
			t.Fatal("Exists is wrong")
		}
	})
}

func TestBoxesPartitionTheSet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := fdd.NewSpace(fields...)
		set, _ := drawSet(t, s, 4)
		group := func(field int) int { return field }
		if rapid.Bool().Draw(t, "join a and b") {
			group = func(field int) int { return field / 2 }
		}
		union := fdd.Empty
		for box := range s.Boxes(set, group) {
			for _, side := range box {
				for n := range s.Nodes(side) {
					if !n.IsLeaf() && group(s.Level(n)) != group(s.Level(side)) {
						t.Fatal("a side of a box spans two groups")
					}
				}
			}
			points := s.And(box...)
			if points == fdd.Empty || s.Overlaps(union, points) {
				t.Fatal("a box is empty or overlaps another")
			}
			union = s.Or(union, points)
		}
		if union != set {
			t.Fatal("the boxes are not the set")
		}
	})
}

func TestFirstMatchTakesTheFirstRule(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := fdd.NewSpace(fields...)
		var rules []fdd.Rule
		var want [size]fdd.Label
		for label := range fdd.Label(rapid.IntRange(0, 7).Draw(t, "rules")) {
			set, members := drawSet(t, s, 1)
			rules = append(rules, fdd.Rule{Match: set, Then: fdd.Leaf(label + 1)})
			for i, in := range members {
				if in && want[i] == 0 {
					want[i] = label + 1
				}
			}
		}
		diagram := s.FirstMatch(fdd.Leaf(0), rules...)
		for i, label := range want {
			if got := s.Eval(diagram, point(i)); got != label {
				t.Fatalf("%v: rule %d, want %d", point(i), got, label)
			}
		}
	})
}

func TestCountExceedsMachineWords(t *testing.T) {
	wide := fdd.Field{Max: math.MaxUint64}
	s := fdd.NewSpace(wide, wide, wide)
	allButOnePlane := s.Minus(fdd.Full, s.Between(1, 7, 7))
	want := new(big.Int).Sub(new(big.Int).Lsh(big.NewInt(1), 192), new(big.Int).Lsh(big.NewInt(1), 128))
	if got := s.Count(allButOnePlane); got.Cmp(want) != 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestBranchRefusesMalformedEdges(t *testing.T) {
	s := fdd.NewSpace(fields...)
	for name, edges := range map[string][]fdd.Edge{
		"none":       nil,
		"incomplete": {{Max: 2, To: fdd.Full}},
		"descending": {{Max: 2, To: fdd.Full}, {Max: 1}, {Max: 3}},
		"unordered":  {{Max: 1, To: s.Between(0, 2, 2)}, {Max: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			s.Branch(1, edges...)
		})
	}
}
