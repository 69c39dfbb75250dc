package generate

import (
	"cmp"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/format/design"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

func writeDesign(g *generator, sections []section) []string {
	var hooks, families, rules []string
	for _, s := range sections {
		hooks, families = append(hooks, s.HookName()), append(families, packetexpr.Value(model.Family, model.Number(s.family)))
	}
	hooks, families = slices.Compact(hooks), slices.Compact(slices.Sorted(slices.Values(families)))
	lines, tested := []string{design.Header}, model.FieldSet(0)
	if len(hooks) > 1 || g.Setting.Speaks(model.Hook) && hooks[0] != "forward" {
		lines = append(lines, "field hook "+strings.Join(hooks, ","))
	} else {
		for i := range sections {
			sections[i].Hook = model.Forward
		}
	}
	if len(families) > 1 || sections[0].family != model.IPv4 {
		lines = append(lines, "field family "+strings.Join(families, ","))
	}
	for _, s := range sections {
		place := ""
		if len(hooks) > 1 {
			place = "hook=" + s.HookName()
		}
		if len(families) > 1 {
			place = words(place, "family="+packetexpr.Value(model.Family, model.Number(s.family)))
		}
		for _, r := range s.rules {
			v := g.verdicts[r.verdict]
			if v.Kind == model.Reject && v.Detail != "port-unreachable" {
				g.refuse("a reject with "+v.Detail, adviceOnRefusals)
			}
			for _, tests := range g.simplify(r, packetexpr.Order, false, func(f model.Field, side fdd.Node, protocol uint64) []string {
				if f != model.NoField {
					tested |= model.Fields(f)
				}
				return g.designTests(f, side, s.family)
			}) {
				rules = append(rules, cmp.Or(words(place, words(tests...)), "any")+" -> "+v.Kind.String())
			}
		}
	}
	g.result.Rules = len(rules)
	return slices.Concat(lines, g.declarations(sections, tested), []string{""}, rules)
}

// declarations returns the lines that declare the fields that are tested, or that have a limited domain.
func (g *generator) declarations(sections []section, tested model.FieldSet) (lines []string) {
	// within returns the values that the sections speak for in a dimension, among the packets that have it.
	within := func(s section, present fdd.Node, dimension int) fdd.Node {
		cared := g.Where(s.wanted, func(l fdd.Label) bool { return l != packets.Nobody.Label() })
		return g.Project(g.And(cared, g.Fix(g.OnHook(present, s.Hook), model.Family, model.Number(s.family))), dimension)
	}
	for _, f := range packetexpr.Order {
		if first, _ := packetexpr.Field(f.Name()); f != first || f <= model.Family {
			continue
		}
		var values []string
		isLimited := false
		for _, s := range sections {
			own := f
			if f.IsAddress() {
				own = packetexpr.InFamily(f, s.family)
			}
			if tested.Has(own) {
				tested |= model.Fields(f)
			}
			if f == model.Fragment {
				continue
			}
			side := within(s, g.Present(own), g.DimensionOf(own))
			if !side.IsLeaf() {
				isLimited = true
				for _, term := range g.designTests(own, side, s.family) {
					values = append(values, strings.TrimPrefix(term, f.Name()+"="))
				}
			} else if side == fdd.Full && f.IsAddress() {
				values = append(values, g.Addresses(own, side)...)
			}
		}
		if isLimited {
			lines = append(lines, "field "+f.Name()+" "+strings.Join(slices.Compact(slices.Sorted(slices.Values(values))), ","))
		} else if tested.Has(f) {
			lines = append(lines, "field "+f.Name())
		}
	}
	for _, c := range g.Setting.Declared() {
		dimension, _ := g.DeclaredDimension(c.Name)
		values := []model.Range{c.Values}
		if side := within(sections[0], fdd.Full, dimension); side != fdd.Full {
			values = g.AnswerOf(side).Among
		}
		spans := each(values, func(r model.Range) string { return span(model.TTL, r, "-") })
		lines = append(lines, "field "+c.Name+" "+strings.Join(spans, ","))
	}
	return lines
}

func (g *generator) designTests(f model.Field, side fdd.Node, family uint64) []string {
	if f == model.NoField {
		a := g.AnswerOf(side)
		return each(a.Among, func(r model.Range) string { return a.Name + "=" + span(model.TTL, r, "-") })
	}
	var items []string
	switch ranges, patterns := g.values(side); {
	case f.IsInterface():
		items = g.plainInterfaces(side)
	case f == model.Flags || f.Like() == model.Mark:
		return each(g.patterns(side), func(p model.Pattern) string { return packetexpr.Patterns(f, []model.Pattern{p}, nil) })
	case f.IsAddress() && g.Approx != "":
		items = packetexpr.Addresses(f, nil, g.patterns(side))
	case f.IsAddress():
		items = packetexpr.Addresses(f, ranges, patterns)
	case f == model.ICMP:
		items = packetexpr.Items(f, ranges, family)
	case f.Domain().Hi.Lo <= model.Untracked:
		items = []string{strings.Join(packetexpr.Items(f, ranges, family), ",")}
	default:
		items = each(ranges, func(r model.Range) string { return strings.Join(packetexpr.Items(f, []model.Range{r}, family), ",") })
	}
	return each(items, func(item string) string { return f.Name() + "=" + item })
}
