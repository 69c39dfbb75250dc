package model

// A Machine is a firewall with a state, as in chapter 4 of Liu's dissertation. The state is a set of earlier
// packets. The first lookup that a packet passes gives it a tag, and then rules decide by its fields and that tag.
type Machine struct {
	// Source is the line that starts the lookups.
	Source  Source
	Lookups []Lookup
	// Stateless holds the rules, which see the tag as the declared field [TagField]. Steps has a transition for each rule.
	Stateless *Ruleset
	Steps     []Transition
}

// TagField names the field that lookups set. The field is 0 if no lookup holds.
const TagField = "Tag"

// A Lookup holds for a packet if the state has a stored packet that goes with it.
type Lookup struct {
	// Own tests the arriving packet. Stored tests the packet in the state, with the tag that it had when it was stored.
	Own, Stored Expr
	Equal       []Equality
	Tag         uint64
	Source      Source
}

// An Equality names a field of the arriving packet and a field of the stored packet that must have the same value.
type Equality struct {
	Own, Stored string
}

// A Transition is a rule, with what it does to the state.
type Transition struct {
	Test    Expr
	Verdict Verdict
	// Insert stores the packet, for Lifetime seconds unless Lifetime is 0. Remove deletes the stored packets that gave it its tag.
	Insert, Remove bool
	Lifetime       uint64
	Source         Source
}
