package model

import "slices"

// The names of conditions and effects go into finding ids, so they cannot be improved. Some tell apart what is the same, such as
// two orders of one list, and some confuse what differs, such as two timeouts. Those have a meaning beside their name, and where
// a later ruleset of a setting disagrees with the first about the two, its name gives way.

// A term is a condition or an effect, as far as its identity goes.
type term struct {
	name string
	// meaning is empty if the name is all that is known.
	meaning string
}

func (t term) sense() string {
	if t.meaning == "" {
		return t.name
	}
	return t.meaning
}

// A glossary has the terms of one ruleset.
type glossary struct {
	conditions []*Condition
	effects    []*Effect
	// users maps the name of each meter's state to the lines that use it.
	users map[string]map[Source]bool
	// hasMeanings says that some term has a meaning.
	hasMeanings bool
}

func glossaryOf(r *Ruleset) *glossary {
	g := &glossary{users: map[string]map[Source]bool{}}
	for _, t := range r.Tables {
		for rule := range Rules(slices.Values(t.Chains)) {
			g.add(rule)
		}
	}
	return g
}

func (g *glossary) add(rule *Rule) {
	rule.EachCondition(func(c *Condition) {
		g.conditions, g.hasMeanings = append(g.conditions, c), g.hasMeanings || c.Meaning+c.Anonymous != ""
		if c.State == "" {
			return
		}
		if g.users[c.State] == nil {
			g.users[c.State] = map[Source]bool{}
		}
		g.users[c.State][rule.Source] = true
	})
	for _, step := range rule.stepsUnlessPlain() {
		if e, isEffect := step.(*Effect); isEffect {
			g.effects, g.hasMeanings = append(g.effects, e), g.hasMeanings || e.Meaning != ""
		}
	}
}

// terms returns those of the conditions, and then those of the effects.
func (g *glossary) terms() []term {
	terms := make([]term, 0, len(g.conditions)+len(g.effects))
	for _, c := range g.conditions {
		terms = append(terms, term{c.Name, c.Meaning})
	}
	for _, e := range g.effects {
		terms = append(terms, term{e.Name, e.Meaning})
	}
	return terms
}

// newNames maps each term of a ruleset that must give way to the name that it takes.
func newNames(first, own *glossary) map[term]string {
	named, meaning := map[string][]term{}, map[string]string{}
	for _, t := range first.terms() {
		if !slices.Contains(named[t.name], t) {
			named[t.name] = append(named[t.name], t)
		}
		if meaning[t.sense()] == "" {
			meaning[t.sense()] = t.name
		}
	}
	names := map[term]string{}
	for _, t := range own.terms() {
		mayBeSame := func(other term) bool { return t.meaning == "" || other.meaning == "" || t.meaning == other.meaning }
		switch {
		case slices.ContainsFunc(named[t.name], mayBeSame):
		case meaning[t.sense()] != "":
			names[t] = meaning[t.sense()]
		case named[t.name] != nil:
			names[t] = t.name + "~before"
		}
	}
	addRenamedMeters(names, first, own)
	return names
}

// addRenamedMeters pairs the meters that only one line uses, and that differ in nothing but the name of their state.
func addRenamedMeters(names map[term]string, first, own *glossary) {
	isPrivate := func(c *Condition, g, other *glossary) bool {
		return c.Anonymous != "" && len(g.users[c.State]) == 1 && other.users[c.State] == nil
	}
	waiting := map[string][]string{} // the names of the first ruleset's meters, by what they are without their state's name
	for _, c := range first.conditions {
		if isPrivate(c, first, own) && !slices.Contains(waiting[c.Anonymous], c.Name) {
			waiting[c.Anonymous] = append(waiting[c.Anonymous], c.Name)
		}
	}
	for _, c := range own.conditions {
		t, partners := term{c.Name, c.Meaning}, waiting[c.Anonymous]
		if isPrivate(c, own, first) && names[t] == "" && len(partners) > 0 {
			names[t], waiting[c.Anonymous] = partners[0], partners[1:]
		}
	}
}

// reconcile settles the names of the conditions and effects of all rulesets but the first.
func (s *Setting) reconcile() {
	if len(s.rulesets) < 2 {
		return
	}
	first := glossaryOf(s.rulesets[0])
	for _, r := range s.rulesets[1:] {
		own := glossaryOf(r)
		if !first.hasMeanings && !own.hasMeanings {
			continue
		}
		names := newNames(first, own)
		for _, c := range own.conditions {
			if name := names[term{c.Name, c.Meaning}]; name != "" {
				s.conditions[c] = new(*c)
				s.conditions[c].Name = name
			}
		}
		for _, e := range own.effects {
			if name := names[term{e.Name, e.Meaning}]; name != "" {
				s.effects[e] = new(*e)
				s.effects[e].Name = name
			}
		}
	}
}

// Condition returns c under the name that it has in the setting.
func (s *Setting) Condition(c *Condition) *Condition {
	if renamed := s.conditions[c]; renamed != nil {
		return renamed
	}
	return c
}

// Effect returns e under the name that it has in the setting.
func (s *Setting) Effect(e *Effect) *Effect {
	if renamed := s.effects[e]; renamed != nil {
		return renamed
	}
	return e
}

// Renames reports whether any condition or effect has another name in the setting.
func (s *Setting) Renames() bool { return len(s.conditions)+len(s.effects) > 0 }
