package model

// A Machine is a firewall with a state, as in chapter 4 of Liu's dissertation. The state is a set of earlier
// packets. The first lookup that a packet passes gives it a tag, and then rules decide by its fields and that tag.
type Machine struct {
	// Source is the line that starts the lookups.
	Source  Source
	Lookups []Lookup
	// Stateless has the rules, for which the tag is the declared field [TagField]. Steps has one for each of them.
	Stateless *Ruleset
	Steps     []Transition
}

// TagField names the field that lookups set. It is 0 if none has.
const TagField = "Tag"

// A Lookup holds for a packet if the state has one that goes with it.
type Lookup struct {
	// Own tests the packet, and Stored the one in the state, with the tag that it had.
	Own, Stored Expr
	Equal       []Equality
	Tag         uint64
	Source      Source
}

// An Equality names a field of the packet, and one of the stored packet that must have the same value.
type Equality struct {
	Own, Stored string
}

// A Transition is a rule, with what it does to the state.
type Transition struct {
	Test    Expr
	Verdict Verdict
	// Insert stores the packet, for Lifetime seconds unless that is 0. Remove takes out those that gave it its tag.
	Insert, Remove bool
	Lifetime       uint64
	Source         Source
}
