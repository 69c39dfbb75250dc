package netfilter

import "github.com/fddiff/fddiff/internal/model"

// A Set is a named set as one rule looks it up.
type Set struct {
	Name string
	Key  string // spelled by [Key.Word]
	Sees model.FieldSet
	// Grows says that elements are added at run time. Shrinks says that elements are deleted or expire at run time.
	Grows, Shrinks bool
	// IsEntangled says that a write to another set may change this one, as where rules add to a list of sets.
	IsEntangled bool
}

func (s Set) store() model.Store {
	if s.IsEntangled {
		return SetStore
	}
	return SetStore.In(s.Name)
}

func (s Set) condition(kind, no, yes string) *model.Condition {
	return &model.Condition{
		Name: model.Name(kind, arguments{}.with("name", s.Name).with("key", s.Key)...), Text: s.Key,
		Sees: s.Sees, Reads: s.store(), Phrases: [2]string{no, yes}, Ordinary: model.No,
	}
}

// Added holds for the packets that were put into the set at run time. A set
// that the file lists no elements for is there to be filled by some other program.
func (s Set) Added(listsElements bool) *model.Condition {
	added := s.condition("set", "is not in the set "+s.Name, "is in the set "+s.Name)
	if listsElements {
		added.Phrases = [2]string{"was not added to the set " + s.Name + " at run time", "was added to the set " + s.Name + " at run time"}
	}
	added.Dormant = listsElements && !s.Grows
	return added
}

// Stays holds for the packets whose element, if the file lists it, is still in the set.
func (s Set) Stays() model.Expr {
	if !s.Shrinks {
		return model.Always
	}
	return model.Not{Expr: s.condition("left-set", "is still in the set "+s.Name, "has left the set "+s.Name)}
}

// Member returns the test that a packet is in the set, given the elements that the file lists and the packets that they make up.
func (s Set) Member(listed model.Expr, elements []model.Element) *model.Member {
	added := s.Added(len(elements) > 0)
	member := model.NewMember(added.Name, model.Or(model.And(listed, s.Stays()), added), elements)
	member.Title = "the set " + s.Name
	return member
}

// Change returns the effect of a verb, such as add or delete, on the packet's element. details tell its timeout and the like.
func (s Set) Change(verb, details, text string) *model.Effect {
	a := arguments{}.with(verb, s.Name).with("key", s.Key).with("with", details)
	return &model.Effect{Name: model.Name("set", a...), Text: text, Writes: s.store(), Sees: s.Sees}
}
