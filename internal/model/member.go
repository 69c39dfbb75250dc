package model

import "crypto/sha256"

// A Member holds when a packet is in a set. It remembers the set's elements, so that an element can be named as a cause.
type Member struct {
	Expr
	Elements []Element
	// Title is what people call the set, if it has a name.
	Title string
	// name is the same in two versions of a set, whatever their elements.
	name   string
	digest [sha256.Size]byte
	nested []*Member
	// isAscending says that each list of ranges in the set is in order, so that it can be searched.
	isAscending bool
}

// An Element is an entry of a set, with the packets that it speaks for.
type Element struct {
	Expr
	Source Source
	// Exception marks an element that takes its packets out of the set.
	Exception bool
	// Name, if set, is what the element is known by, in place of its packets.
	Name string
}

// Key returns a string that is equal for two versions of an element.
func (e Element) Key() string {
	if e.Name != "" {
		return "n" + e.Name
	}
	return Key(NegatedIf(e.Exception, e.Expr))
}

// NewMember returns the test e of a set with the given elements. A set without a name is known by its content.
func NewMember(name string, e Expr, elements []Element) *Member {
	m := &Member{Expr: e, Elements: elements, name: name, digest: sha256.Sum256(e.appendKey(nil)), nested: appendMembers(nil, e)}
	if name == "" {
		m.name = string(m.digest[:])
	}
	m.isAscending = true
	Walk(e, func(e Expr) {
		in, _ := e.(In)
		m.isAscending = m.isAscending && areAscending(in.Ranges)
	})
	return m
}

// Same reports whether two sets have the same content.
func (m *Member) Same(other *Member) bool { return m.digest == other.digest }

// Digest returns a text that is equal for sets with the same content.
func (m *Member) Digest() string { return string(m.digest[:]) }

// Members returns the sets that the rule tests, in order. A nested set comes after the set that contains it.
func (r *Rule) Members() (members []*Member) {
	for _, step := range r.stepsUnlessPlain() {
		switch step := step.(type) {
		case Test:
			members = appendMembers(members, step.Expr)
		case Change:
			members = appendMembers(members, step.If)
		}
	}
	return members
}

func appendMembers(members []*Member, all ...Expr) []*Member {
	for _, e := range all {
		switch e := e.(type) {
		case *Member:
			members = append(append(members, e), e.nested...)
		case All:
			members = appendMembers(members, e...)
		case Any:
			members = appendMembers(members, e...)
		case Not:
			members = appendMembers(members, e.Expr)
		}
	}
	return members
}
