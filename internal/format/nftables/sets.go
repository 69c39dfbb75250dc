package nftables

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// setNamed returns a named set, and how a rule with the given key sees it. One that is not declared is empty.
func (b *builder) setNamed(name token, key netfilter.Key) (*set, netfilter.Set) {
	s, uses := b.table.sets[name.text], b.table.uses
	if s == nil {
		s = &set{name: name.text}
	}
	s.used = true
	seen := netfilter.Set{
		Name: s.name, Key: key.Word(), Sees: key.Sees(),
		Grows:   s.dynamic || b.table.isFilled(s.name),
		Shrinks: s.timeout > 0 || uses[[2]string{"delete", s.name}] > 0 || slices.ContainsFunc(s.elements, func(e *element) bool { return e.timeout > 0 }),
	}
	if slices.ContainsFunc(b.tables, func(t *table) bool {
		return t != b.table && t.sets[s.name] != nil && slices.Contains(familiesOf[t.family], b.family)
	}) {
		seen.Name = b.table.family + "/" + b.table.name + "/" + s.name
	}
	return s, seen
}

func (b *builder) warnIfUndeclared(name token) {
	if b.table.sets[name.text] == nil && b.table.uses[[2]string{"meter", name.text}] == 0 {
		b.warnings.Add(*name.line, "set", "the table declares no set "+name.text+", so it is a condition")
	}
}

// member returns the test that the operands are in a set. A negated lookup fails on an element whatever its limits say.
func (b *builder) member(operands []operand, e *expr, negated bool) model.Expr {
	if e.kind == setExpr {
		test, elements := b.listed(operands, &set{elements: e.elements}, negated)
		// An element on a line of its own can be a cause by itself.
		if slices.ContainsFunc(e.elements, func(own *element) bool { return own.key.at.line != b.at.line }) {
			return model.NewMember("", test, elements)
		}
		return test
	}
	b.warnIfUndeclared(e.at)
	key := keyOf(operands)
	cached := [2]string{e.at.text, key.Word() + " " + model.Key(key.Present())}
	if b.members[cached] != nil {
		return b.members[cached]
	}
	s, seen := b.setNamed(e.at, key)
	member := seen.Member(b.listed(operands, s, negated))
	// What has state of its own is asked anew by each rule, and how a part of a key is read depends on more than its name.
	if len(s.meters) == 0 && !slices.ContainsFunc(s.elements, func(e *element) bool { return len(e.meters) > 0 }) &&
		!slices.ContainsFunc(operands, func(o operand) bool { _, isField := o.Field(); return !isField }) {
		b.members[cached] = member
	}
	if len(s.meters) > 0 && !negated {
		return model.And(member, b.within(s.meters, netfilter.Meter{Name: seen.Name, Key: key}))
	}
	return member
}

// listed returns the test for the elements of a set, and each of them.
func (b *builder) listed(operands []operand, s *set, negated bool) (model.Expr, []model.Element) {
	tests, elements := make([]model.Expr, len(s.elements)), make([]model.Element, len(s.elements))
	for i, e := range s.elements {
		if tests[i] = b.hasKey(operands, e.key); len(e.meters) > 0 && !negated {
			tests[i] = model.And(tests[i], b.within(e.meters, netfilter.Meter{Name: s.name + "/" + e.key.String()}))
		}
		elements[i] = model.Element{Expr: tests[i], Source: *e.key.at.line}
	}
	return model.Or(tests...), elements
}

// A setUpdate adds the packet's key to a set, or deletes it. A meter is one whose set has no other use.
type setUpdate struct {
	verb string
	name token
	*element
}

func (p *parser) setUpdate() *setUpdate {
	u := &setUpdate{verb: p.next().text}
	switch u.verb {
	case "set":
		u.verb = p.next().text
		u.element = p.element(p.expression(selectors))
	case "flow", "meter":
		p.accept("table")
		u.name = p.name("a meter")
		size := defaultSize
		if p.accept("size") {
			size = p.size()
		}
		subject := p.table.family + " " + p.table.name + " " + u.name.text
		p.table.noted = append(p.table.noted, netfilter.SetSize(subject, size, *u.name.line))
	}
	if u.name.line == nil {
		if p.peek().kind != reference {
			p.unexpected("@name")
		}
		u.name = p.next()
	}
	if u.element == nil {
		p.enter(p.expect("{"))
		p.skipBlankLines()
		if u.element = p.element(p.expression(selectors)); p.accept(":") {
			u.data = p.expression(selectors)
		}
		p.skipBlankLines()
		p.expect("}")
		p.depth--
	}
	if u.verb == "flow" || u.verb == "meter" {
		p.table.uses[[2]string{"meter", u.name.text}]++
		u.verb = map[bool]string{false: "add", true: "update"}[u.timeout > 0]
	}
	p.table.uses[[2]string{u.verb, u.name.text}]++
	return u
}

func (u *setUpdate) lower(b *builder) {
	b.warnIfUndeclared(u.name)
	key := keyOf(b.operands(u.key))
	b.rule.Require(key.Present())
	s, seen := b.setNamed(u.name, key)
	meters, timeout := u.meters, cmp.Or(u.timeout, s.timeout)
	if len(meters) == 0 {
		meters = s.meters
	}
	if len(meters) == 0 || b.table.uses[[2]string{"lookup", s.name}] > 0 {
		details, text := "", words(u.verb, "@"+s.name, "{", u.key.String())
		if timeout > 0 && u.verb != "delete" {
			details = strconv.FormatFloat(timeout.Seconds(), 'f', -1, 64) + "s"
			text += " timeout " + details
		}
		if u.data != nil {
			data := keyOf(b.operands(u.data))
			b.rule.Require(data.Present())
			details, text, seen.Sees = details+":"+data.Word(), text+" : "+u.data.String(), seen.Sees|data.Sees()
		}
		change := seen.Change(u.verb, details, text+" }")
		change.Meaning = change.Name
		b.add(change)
	}
	if u.verb == "delete" {
		return
	}
	state := netfilter.Meter{Name: seen.Name, Key: key, Timeout: timeout}
	if u.verb == "add" && timeout > 0 {
		state.Name += "/unrefreshed" // its buckets expire even while they are in use
	}
	b.rule.Require(b.within(meters, state))
}

// A verdictMap looks a verdict up.
type verdictMap struct {
	key, set *expr
}

// An entry is an element of a map, with the packets that it is for.
type entry struct {
	*element
	test model.Expr
}

func (e entry) value() *expr {
	if e.data == nil {
		fail(e.verdict.at, "use vmap for verdicts", "expected a value, but found a verdict")
	}
	return e.data
}

// entries returns what a map holds for the packets of a key. The last is that for the elements which are added at run time.
func (b *builder) entries(key, set *expr) []entry {
	operands := b.operands(key)
	b.rule.Require(keyOf(operands).Present())
	elements, stays, added := set.elements, model.Always, model.Never
	// An element without limits of its own has those that its map declares.
	withinDeclared := model.Always
	if set.kind == namedSetExpr {
		b.warnIfUndeclared(set.at)
		s, seen := b.setNamed(set.at, keyOf(operands))
		elements, stays, added = s.elements, seen.Stays(), seen.Added(len(s.elements) > 0)
		withinDeclared = b.within(s.meters, netfilter.Meter{Name: seen.Name, Key: keyOf(operands)})
	}
	var entries, others []entry
	var tests []model.Expr
	for _, e := range elements {
		if e.data == nil && e.verdict == nil {
			fail(e.key.at, "write key : value", "this element of a map has no value")
		} else if e.key.kind == wildcardExpr {
			others = append(others, entry{element: e})
			continue
		}
		test := model.And(b.hasKey(operands, e.key), stays)
		tests = append(tests, test)
		within := withinDeclared
		if len(e.meters) > 0 {
			within = b.within(e.meters, netfilter.Meter{Name: set.at.text + "/" + e.key.String()})
		}
		entries = append(entries, entry{e, model.And(test, within)})
	}
	for _, other := range others {
		entries = append(entries, entry{other.element, model.NegatedIf(true, model.Or(append(tests, added)...))})
	}
	unknown := &expr{at: token{kind: unlisted, text: "the value in " + set.String(), line: set.at.line, offset: set.at.offset}}
	if set.kind == namedSetExpr {
		entries = append(entries, entry{&element{key: unknown, data: unknown}, model.And(added, withinDeclared)})
	}
	return entries
}

// lower makes two chains. The verdicts that leave the calling chain go into an inline one.
// That ends with a call to one for the others, which each of them leaves.
func (m *verdictMap) lower(b *builder) {
	entries := b.entries(m.key, m.set)
	leaving, staying := b.anonymous("verdict map", true), b.anonymous("verdicts", false)
	// Only concatenated ranges may overlap, and then the first one counts.
	mayOverlap := m.key.kind == concatExpr && slices.ContainsFunc(entries, func(e entry) bool {
		return e.key.find(func(e *expr) bool { return e.kind == rangeExpr || e.kind == prefixExpr }) != nil
	})
	var earlier []model.Expr
	for _, e := range entries {
		branch, c := b.branch(e.key.at), staying
		branch.rule.Require(e.test)
		switch v := e.verdict; {
		case v == nil && !e.data.at.hasNoValue():
			fail(e.data.at, "write accept, drop, return, continue, jump or goto", "expected a verdict, but found "+e.data.at.String())
		case v == nil:
			b.table.hasOpenVerdictMap = b.table.hasOpenVerdictMap || !model.IsNever(e.test)
			branch.decide(model.Verdict{Kind: model.Unknown, Detail: e.data.String()})
		case v.at.is("return", "goto"):
			branch.rule.Require(model.NegatedIf(true, model.Or(earlier...)))
			v.lower(branch)
			c = leaving
		case v.at.is("continue") && len(b.rest) > 0:
			fail(v.at, "put the statements after the map into a rule of their own", "statements after a verdict map with continue are not supported")
		default:
			if v.lower(branch); branch.rule.Action != model.Decide {
				branch.rule.Action = map[bool]model.Action{true: model.Goto, false: model.Return}[v.at.is("jump")]
			}
		}
		if branch.addTo(c); mayOverlap && c == staying {
			earlier = append(earlier, e.test)
		}
	}
	b.rest = nil
	call := b.branch(b.at)
	call.callThenGoOn(staying)
	call.addTo(leaving)
	b.callThenGoOn(leaving)
}

// withValue lowers a statement that needs a value. If that comes from a map, it is lowered once for each element.
func (b *builder) withValue(value *expr, lower func(b *builder, value *expr)) {
	if value == nil || value.kind != mapExpr {
		lower(b, value)
		return
	}
	entries := b.entries(value.operands[0], value.operands[1])
	c := b.anonymous("map", false)
	var tests []model.Expr
	for _, e := range entries {
		branch := b.branch(e.key.at)
		branch.isFollowed = b.isFollowed || len(b.rest) > 0
		branch.rule.Require(e.test)
		if lower(branch, e.value()); branch.rule.Action == model.Continue {
			branch.rule.Action = model.Return
		}
		// The statement may fail for this element, as tproxy does without a socket.
		tests = append(tests, leadingTests(branch.rule))
		branch.addTo(c)
	}
	if len(b.rest) > 0 || b.isFollowed {
		b.rule.Require(model.Or(tests...))
	}
	b.callThenGoOn(c)
}

// leadingTests returns the tests that a rule makes before it does anything.
func leadingTests(rule *model.Rule) model.Expr {
	var tests []model.Expr
	for _, step := range rule.Steps {
		if !isTest(step) {
			break
		}
		tests = append(tests, step.(model.Test).Expr)
	}
	return model.And(tests...)
}

// within returns the test that a packet passes some meters, whose state is kept as given.
func (b *builder) within(meters []meter, state netfilter.Meter) model.Expr {
	tests := make([]model.Expr, len(meters))
	for i, m := range meters {
		tests[i] = m.test(b, state)
	}
	return model.And(tests...)
}
