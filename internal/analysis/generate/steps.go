package generate

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// The diagrams of the engine are reduced already, so the steps start with marking.

// An edge is all the values of one field that lead to one node.
type edge struct {
	// own has the edge's values. match is what a rule tests: for an interface it may include the values of earlier edges.
	own, match, to fdd.Node
	// isMarked says that the edge comes last, and so needs no test.
	isMarked bool
}

// A marked node has its edges in the order of their rules.
type marked struct {
	edges []edge
	// load is the number of simple rules that the node gives. paths is the number of its rules before they are simplified.
	load, paths float64
}

// A rule is a path of the marked diagram.
type rule struct {
	// tests has a side for each field that the rule tests. resolved has the packets for which this is the first matching rule.
	tests, resolved packets.Box
	verdict         fdd.Label
}

// maxPaths bounds the rules before compaction.
const maxPaths = 300_000

type marking struct {
	*generator
	nodes map[fdd.Node]marked
}

// mark picks, for each node, the edge whose test would cost the most rules.
func (m marking) mark(n fdd.Node) marked {
	if n.IsLeaf() {
		return marked{load: 1, paths: 1}
	} else if known, ok := m.nodes[n]; ok {
		return known
	}
	var node marked
	for _, b := range m.Branches(n, m.Dimension(n)) {
		if b.To != packets.Nobody {
			node.edges = append(node.edges, edge{own: b.Side, match: b.Side, to: b.To})
		}
	}
	f, isField := m.FieldOf(n)
	if isField && f.IsInterface() {
		node.edges = m.byPrefix(f, node.edges)
	} else {
		saving := func(e edge) float64 { return float64(m.load(e.own)-1) * m.mark(e.to).load }
		last := 0
		for i, e := range node.edges {
			// Of two edges that save the same, it is better to end with a refusal.
			best := saving(node.edges[last])
			if saving(e) > best || saving(e) == best && e.to.IsLeaf() && m.verdicts[e.to.Label()].Refuses() {
				last = i
			}
		}
		if odd, has := unwritable[f]; isField && has {
			if at := slices.IndexFunc(node.edges, func(e edge) bool { return m.Overlaps(e.own, m.Set(model.Is(f, odd))) }); at >= 0 {
				last = at
			}
		}
		chosen := node.edges[last]
		chosen.isMarked = true
		node.edges = append(slices.Delete(node.edges, last, last+1), chosen)
	}
	for _, e := range node.edges {
		below := m.mark(e.to)
		node.paths += below.paths
		if !e.isMarked {
			below.load *= float64(m.load(e.match))
		}
		node.load += below.load
	}
	m.nodes[n] = node
	return node
}

// unwritable has, for some fields, a value that not every target can test for.
var unwritable = map[model.Field]uint64{model.Fragment: 0, model.Proto: 0, model.ICMP: 0xffff, model.MAC: model.NoMAC}

// load returns the number of simple tests that a side takes.
func (g *generator) load(side fdd.Node) int {
	f, isField := g.FieldOf(side)
	switch {
	case !isField:
		return len(g.AnswerOf(side).Among)
	case f == model.Proto:
		return len(g.singles(side))
	case f == model.Flags, f.IsAddress() && (g.Approx != "" || g.To == Cisco):
		return len(g.patterns(side))
	case f.IsInterface():
		return len(g.interfaces(side))
	}
	ranges, patterns := g.values(side)
	return len(ranges) + len(patterns)
}

// byPrefix orders the edges of an interface, which can be tested only by name and by prefix. Whole names come first, then
// prefixes from the longest to the shortest, and the last edge is marked.
func (m marking) byPrefix(f model.Field, edges []edge) (ordered []edge) {
	prefixes := []string{""}
	for _, e := range edges {
		ranges, _ := m.Ranges(e.own)
		prefixes = append(prefixes, packetexpr.InterfacePrefixes(ranges)...)
	}
	isName := func(prefix string) bool { return strings.HasSuffix(prefix, "\x00") }
	slices.Sort(prefixes)
	prefixes = slices.Compact(prefixes)
	rank := func(prefix string) int {
		if isName(prefix) {
			return model.MaxInterfaceName + 2 // above the length of every prefix
		}
		return len(prefix)
	}
	slices.SortStableFunc(prefixes, func(a, b string) int { return rank(b) - rank(a) })
	taken := fdd.Empty
	for _, prefix := range prefixes {
		match := m.Set(model.Within(f, model.InterfacePrefix(prefix)))
		own := m.Minus(match, taken)
		taken = m.Or(taken, match)
		at := slices.IndexFunc(edges, func(e edge) bool { return m.Overlaps(e.own, own) })
		if at < 0 {
			continue
		} else if same := slices.IndexFunc(ordered, func(e edge) bool { return e.to == edges[at].to }); same >= 0 && isName(prefix) {
			ordered[same].own = m.Or(ordered[same].own, own)
			ordered[same].match = ordered[same].own
		} else {
			ordered = append(ordered, edge{own: own, match: match, to: edges[at].to})
		}
	}
	ordered[len(ordered)-1].isMarked = true
	return ordered
}

// generate returns one rule for each path of the marked diagram.
func (g *generator) generate(root fdd.Node) (rules []rule) {
	m := marking{g, map[fdd.Node]marked{}}
	if m.mark(root).paths > maxPaths {
		g.refuse("a list of more than 300,000 rules", "pick a part with --hook, --table or --acl")
	}
	var walk func(n fdd.Node, path []edge)
	walk = func(n fdd.Node, path []edge) {
		for _, e := range m.mark(n).edges {
			walk(e.to, append(path, e))
		}
		if !n.IsLeaf() {
			return
		}
		r := rule{verdict: n.Label()}
		for _, e := range slices.Backward(path) {
			r.resolved = slices.Insert(r.resolved, 0, e.own)
			if !e.isMarked || g.isNeeded(e.own, r) {
				r.tests = slices.Insert(r.tests, 0, e.match)
			}
		}
		rules = append(rules, r)
	}
	walk(root, nil)
	return rules
}

// isNeeded reports whether a side tests the protocol of a rule with ports, flags or a reset, which cannot be written without a protocol.
func (g *generator) isNeeded(side fdd.Node, r rule) bool {
	if f, isField := g.FieldOf(side); !isField || f != model.Proto {
		return false
	}
	return g.verdicts[r.verdict].Detail == "tcp-reset" || slices.ContainsFunc(r.tests, func(test fdd.Node) bool {
		f, isField := g.FieldOf(test)
		return isField && model.DstPort <= f && f <= model.Flags
	})
}

// isForFragments reports whether a rule is for later fragments, and so must stay as it is. On a Cisco device a later
// fragment passes the port tests of a permit, so no such fragment may reach these entries.
func (g *generator) isForFragments(r rule) bool {
	return len(r.tests) > 0 && r.tests[0] == g.Set(model.Is(model.Fragment, 1))
}

// widen drops each test, and each gap in a test, without which a rule would still be right. It then drops the rules that
// are left without packets. This is not a step of the dissertation; it makes up for an order of the fields that may not
// suit the diagram.
func (g *generator) widen(rules []rule, wanted fdd.Node) (kept []rule) {
	isCared := func(l fdd.Label) bool { return l != packets.Nobody.Label() }
	// wrong has, for each verdict, the packets that want a different verdict and that no rule has taken yet.
	wrong, left := map[fdd.Label]fdd.Node{}, g.Where(wanted, isCared)
	for _, r := range rules {
		if _, known := wrong[r.verdict]; !known {
			wrong[r.verdict] = g.Where(wanted, func(l fdd.Label) bool { return isCared(l) && l != r.verdict })
		}
	}
	for _, r := range rules {
		if !g.isForFragments(r) && !g.Overlaps(g.Inside(r.tests), left) {
			continue
		}
		for i := len(r.tests) - 1; i >= 0 && !g.isForFragments(r); i-- {
			fewer := slices.Delete(slices.Clone(r.tests), i, i+1)
			if !g.isNeeded(r.tests[i], r) && !g.Overlaps(g.Inside(fewer), wrong[r.verdict]) {
				r.tests = fewer
			} else if f, ranges := g.pieces(r.tests[i]); len(ranges) > 1 {
				r.tests = slices.Insert(fewer, i, g.fill(f, ranges, g.ProjectBoth(g.Inside(fewer), wrong[r.verdict], g.DimensionOf(f))))
			}
		}
		match := g.Inside(r.tests)
		r.resolved, left = packets.Box{g.And(match, left)}, g.Minus(left, match)
		for verdict := range wrong {
			wrong[verdict] = g.Minus(wrong[verdict], match)
		}
		kept = append(kept, r)
	}
	return kept
}

// compact removes, from the last to the first, each rule whose packets the later rules decide alike. With trimming, it
// does the same for each range of a rule's addresses and ports, since simplifying may make a rule of each range.
func (g *generator) compact(rules []rule, trimming bool) (kept []rule) {
	later := packets.Nobody
	for _, r := range slices.Backward(rules) {
		resolved, verdict := g.Inside(r.resolved), fdd.Leaf(r.verdict)
		isIdle := func(set fdd.Node) bool { return g.Only(g.And(resolved, set), later, verdict) == verdict }
		if !g.isForFragments(r) && isIdle(fdd.Full) {
			continue
		} else if trimming && !g.isForFragments(r) {
			r.tests = g.trim(r.tests, isIdle)
		}
		later, kept = g.FirstMatch(later, fdd.Rule{Match: g.Inside(r.tests), Then: verdict}), append(kept, r)
	}
	slices.Reverse(kept)
	return kept
}

func (g *generator) trim(tests packets.Box, isIdle func(fdd.Node) bool) packets.Box {
	tests = slices.Clone(tests)
	for i, side := range tests {
		if f, ranges := g.pieces(side); len(ranges) > 1 {
			needed := slices.DeleteFunc(ranges, func(r model.Range) bool { return isIdle(g.Set(model.Within(f, r))) })
			tests[i] = g.Set(model.Within(f, needed...))
		}
	}
	return tests
}

// pieces returns the ranges of a side, if it is on addresses or ports and is written as ranges.
func (g *generator) pieces(side fdd.Node) (f model.Field, ranges []model.Range) {
	f, isField := g.FieldOf(side)
	if isField && (f.IsAddress() || f == model.SrcPort || f == model.DstPort) {
		ranges, _ = g.values(side)
	}
	return f, ranges
}

// fill returns the side of some ranges. It fills the gaps between them that have no forbidden value, if that takes fewer tests.
func (g *generator) fill(f model.Field, ranges []model.Range, forbidden fdd.Node) fdd.Node {
	joined := []model.Range{ranges[0]}
	for _, r := range ranges[1:] {
		if last := &joined[len(joined)-1]; g.Overlaps(forbidden, g.Set(model.Within(f, model.Range{Lo: last.Hi, Hi: r.Lo}))) {
			joined = append(joined, r)
		} else {
			last.Hi = r.Hi
		}
	}
	side, filled := g.Set(model.Within(f, ranges...)), g.Set(model.Within(f, joined...))
	if filled != fdd.Full && g.load(filled) < g.load(side) {
		return filled
	}
	return side
}

// simplify returns the product of the ways to write each of a rule's tests, in the order of some fields. write is given
// the rule's protocol, if the rule is for a single protocol. A rule for several protocols is split first, unless sets is
// true.
func (g *generator) simplify(
	r rule, order []model.Field, sets bool, write func(f model.Field, side fdd.Node, protocol uint64) []string,
) (simple [][]string) {
	protocols := []fdd.Node{g.Side(r.tests, g.DimensionOf(model.Proto))}
	if protocols[0] != fdd.Full && (!sets || g.Side(r.tests, g.DimensionOf(model.Flags)) != fdd.Full) {
		all := g.singles(protocols[0])
		protocols = nil
		for _, protocol := range all {
			protocols = append(protocols, g.Set(model.Is(model.Proto, protocol)))
		}
	}
	for _, side := range r.tests {
		if f, isField := g.FieldOf(side); isField && !slices.Contains(order, f) {
			g.refuse("a test of "+f.Name(), adviceOnApprox)
		}
	}
	for _, protocol := range protocols {
		tests, number, product := g.Space.With(r.tests, g.DimensionOf(model.Proto), protocol), uint64(0), [][]string{nil}
		if protocol != fdd.Full && len(g.singles(protocol)) == 1 {
			number = g.singles(protocol)[0]
		}
		extend := func(ways []string) {
			if len(product)*len(ways) > maxPaths {
				g.refuse("a list of more than 300,000 rules", "pick a part with --hook, --table or --acl")
			}
			var longer [][]string
			for _, words := range product {
				for _, way := range ways {
					longer = append(longer, append(slices.Clip(words), way))
				}
			}
			product = longer
		}
		for _, f := range order {
			if side := g.Side(tests, g.DimensionOf(f)); side == fdd.Full {
				extend([]string{""})
			} else {
				extend(write(f, side, number))
			}
		}
		for _, side := range tests {
			if _, isField := g.FieldOf(side); !isField {
				extend(write(model.NoField, side, number))
			}
		}
		simple = append(simple, product...)
	}
	return simple
}

// words joins the non-empty words with spaces.
func words(all ...string) string {
	return strings.Join(slices.DeleteFunc(slices.Clone(all), func(word string) bool { return word == "" }), " ")
}
