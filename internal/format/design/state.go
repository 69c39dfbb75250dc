package design

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A lookup is a rule of the stateful section.
type lookup struct {
	model.Lookup
	terms []term
	// about has what it asks of the stored packet, as text.
	about []string
}

// section reads the line that starts the stateful rules, or the others.
func (d *design) section(at model.Source, name string) *model.Error {
	switch {
	case name == "stateless" && d.inState:
		tags := []string{"0"}
		for _, l := range d.lookups {
			tags = append(tags, strconv.FormatUint(l.Tag, 10))
		}
		t, _, fault := d.term(d.state, model.TagField+"="+strings.Join(tags, ","))
		d.inState, d.field(model.TagField).domain = false, &t
		return fault
	case name == "stateless" && len(d.rules)+len(d.nodes) == 0:
		return nil
	case name == "stateless", d.state.Line != 0, len(d.rules)+len(d.nodes) > 0:
		return fail(at, name, "write the fields, then stateful with its rules, then stateless with its", "the section %s is out of place", name)
	case d.field(model.TagField) != nil:
		return fail(at, name, "give that field another name", "a design with a state cannot declare the field "+model.TagField)
	}
	d.state, d.inState, d.fields = at, true, append(d.fields, &field{name: model.TagField, source: at})
	return nil
}

// withTag spells the tag as the declared field that it is.
func (d *design) withTag(word string) string {
	if rest, isTag := strings.CutPrefix(word, "tag"); isTag && d.state.Line != 0 && strings.IndexAny(rest, "=!'") == 0 {
		return model.TagField + rest
	}
	return word
}

func (d *design) lookup(at model.Source, words, target []string) *model.Error {
	value, sets := strings.CutPrefix(strings.ReplaceAll(strings.Join(target, ""), ":=", "="), "tag=")
	tag, err := strconv.ParseUint(value, 10, 32)
	if !sets || err != nil || tag == 0 {
		return fail(at, target[0], "write tag=1, or start the other rules with a line: stateless", "a stateful rule sets a tag above 0")
	}
	l := lookup{Lookup: model.Lookup{Tag: tag, Source: at}}
	var own, stored model.All
	for _, word := range words {
		word = d.withTag(word)
		left, right, _ := strings.Cut(word, "=")
		if strings.HasSuffix(left, "'") && !strings.HasSuffix(right, "'") && d.field(right) != nil {
			left, right = right, left
		}
		if other, isStored := strings.CutSuffix(right, "'"); isStored {
			if fault := d.checkEquality(at, word, left, other); fault != nil {
				return fault
			}
			l.Equal, l.about = append(l.Equal, model.Equality{Own: left, Stored: other}), append(l.about, other+"'="+left)
			continue
		}
		isStored := strings.HasSuffix(strings.TrimSuffix(left, "!"), "'")
		t, _, fault := d.term(at, strings.Replace(left, "'", "", 1)+word[len(left):])
		switch l.terms = append(l.terms, t); {
		case fault != nil:
			return fault
		case isStored:
			stored, l.about = append(stored, t.Expr), append(l.about, strings.Replace(t.Text, t.field.name, t.field.name+"'", 1))
		case t.field.name == model.TagField:
			return fail(at, words[0], "write tag' for that of the stored packet", "a packet has no tag yet in this section")
		default:
			own = append(own, t.Expr)
		}
	}
	slices.Sort(l.about)
	l.Own, l.Stored, l.about = own, stored, slices.Compact(l.about)
	d.lookups = append(d.lookups, l)
	return nil
}

func (d *design) checkEquality(at model.Source, word string, names ...string) *model.Error {
	var sorts [][2]bool
	for _, name := range names {
		if d.field(name) == nil || name == model.TagField {
			return fail(at, word, "write FIELD=FIELD' with two declared fields, of which the second is that of the stored packet", "%q compares no two fields", word)
		}
		f, isKnown := packetexpr.Field(name)
		sorts = append(sorts, [2]bool{isKnown && f.IsAddress(), isKnown && f.IsInterface()})
	}
	if sorts[0] != sorts[1] {
		return fail(at, word, "compare an address with an address, and an interface with an interface", "%s and %s can never be equal", names[0], names[1])
	}
	return nil
}

// commands reads what follows a rule's decision.
func (d *design) commands(s *step, words []string) *model.Error {
	for _, word := range words {
		name, seconds, hasLifetime := strings.Cut(strings.TrimSuffix(strings.Replace(word, "(", "=", 1), ")"), "=")
		lifetime, err := strconv.ParseUint(seconds, 10, 32)
		switch {
		case name != "insert" && word != "remove", hasLifetime && (err != nil || lifetime == 0):
			return fail(s.source, word, "after the decision write insert, insert=SECONDS or remove", "unknown command %q", word)
		case d.state.Line == 0 || s.target != "accept":
			return fail(s.source, word, "it needs a stateful section, and the decision accept", "%s cannot stand here", name)
		case name == "insert":
			s.insert, s.lifetime = true, lifetime
		default:
			s.remove = true
		}
	}
	return nil
}

// withState turns the ruleset of the stateless rules into that of the whole design. Whether the state has a packet
// for a lookup is a condition, and to change the state is an effect. So two designs that agree on all of that agree for ever.
func (d *design) withState(stateless *model.Ruleset) *model.Ruleset {
	m := &model.Machine{Source: d.state, Stateless: stateless}
	// cases[k] holds if lookup k is the first that does; the last, if none does.
	var cases, earlier []model.Expr
	var tags []uint64
	var removals []*model.Effect
	readsTags := false
	for _, l := range d.lookups {
		about := strings.Join(l.about, " ")
		stored := &model.Condition{
			Name: model.Name("state", model.Argument{Values: l.about}), Text: strings.TrimSuffix("a stored packet with "+about, " with "), Phrases: [2]string{"is missing", "exists"},
		}
		passes := model.And(l.Own, stored)
		cases, earlier = append(cases, model.And(append(slices.Clone(earlier), passes)...)), append(earlier, model.Not{Expr: passes})
		m.Lookups, tags = append(m.Lookups, l.Lookup), append(tags, l.Tag)
		removals = append(removals, &model.Effect{Name: "remove:" + stored.Name, Text: "remove " + stored.Text, Writes: model.Store{Name: "state"}})
		readsTags = readsTags || strings.Contains(about, model.TagField+"'")
	}
	cases, tags = append(cases, model.And(earlier...)), append(tags, 0)

	whole := *stateless
	whole.Machine, whole.Tables, whole.Domain = m, nil, d.domain(model.TagField)
	whole.Declared = slices.DeleteFunc(slices.Clone(whole.Declared), func(c *model.Condition) bool { return c.Name == model.TagField })
	for _, s := range d.rules {
		m.Steps = append(m.Steps, model.Transition{Test: s.test, Verdict: decisions[s.target], Insert: s.insert, Remove: s.remove, Lifetime: s.lifetime, Source: s.source})
	}
	for _, family := range whole.Families {
		chain := &model.Chain{Name: "rules", Table: model.ListTableName, Source: d.header}
		for _, s := range d.rules {
			for k, tag := range tags {
				rule := &model.Rule{Action: model.Decide, Verdict: decisions[s.target], Source: s.source, Uses: s.uses}
				test := inFamily(model.And(tagged(s.test, tag), cases[k]), family)
				if rule.Require(test); s.remove && tag != 0 {
					rule.Steps = append(rule.Steps, removals[k])
				}
				if s.insert {
					rule.Steps = append(rule.Steps, insertion(s.lifetime, map[bool]uint64{true: tag}[readsTags]))
				}
				for _, l := range d.lookups {
					rule.Uses = append(slices.Clip(rule.Uses), l.Source)
				}
				if !model.IsNever(test) {
					chain.Rules = append(chain.Rules, rule)
				}
			}
		}
		whole.Tables = append(whole.Tables, model.ListTable(family, chain))
	}
	return &whole
}

func insertion(lifetime, tag uint64) *model.Effect {
	e := &model.Effect{Name: fmt.Sprintf("insert:seconds=%d,tag=%d", lifetime, tag), Text: "insert", Writes: model.Store{Name: "state"}}
	if lifetime > 0 {
		e.Text += fmt.Sprintf(" for %d s", lifetime)
	}
	if tag > 0 {
		e.Text += fmt.Sprintf(" with tag %d", tag)
	}
	return e
}

// tagged returns a test for the packets that have one tag.
func tagged(e model.Expr, tag uint64) model.Expr {
	return simplified(e, func(e model.Expr) (holds, known bool) {
		if c := model.ConditionOf(e); c == nil || c.Name != model.TagField {
			return false, false
		}
		return model.Holds(e, nil, func(*model.Condition) model.Value { return model.Number(tag) }), true
	})
}
