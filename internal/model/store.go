package model

import (
	"cmp"
	"slices"
	"strings"
)

// A Store is something that a packet can write to and later read from, such as a recent list. The zero Store is none.
type Store struct {
	Name string
	// Part, unless it is empty, narrows it to one part, such as one set. Different parts do not disturb each other.
	Part string
}

// In returns one part of the store.
func (s Store) In(part string) Store { return Store{s.Name, part} }

// IsNone reports whether s is the zero Store.
func (s Store) IsNone() bool { return s.Name == "" }

// Overlaps reports whether a write to one of two stores can be seen in the other.
func (s Store) Overlaps(other Store) bool {
	return !s.IsNone() && s.Name == other.Name && (s.Part == other.Part || s.Part == "" || other.Part == "")
}

// To returns the firings that a look at a store can see.
func (f Firings) To(store Store) Firings {
	var writes Firings
	for i, firing := range f {
		if firing.Writes.Overlaps(store) {
			writes = writes.Then(f[i : i+1])
		}
	}
	return writes.ByStore()
}

// ByStore returns the firings in an order that is the same for all orders with the same result.
func (f Firings) ByStore() Firings {
	if len(f) < 2 {
		return f
	}
	sorted := slices.Clone(f)
	slices.SortStableFunc(sorted, func(a, b Firing) int { return strings.Compare(a.Writes.Name, b.Writes.Name) })
	// A write to a whole store stays between the writes to parts that it was between.
	for start := 0; start < len(sorted); {
		end := start
		for end < len(sorted) && sorted[end].Writes.Name == sorted[start].Writes.Name && sorted[end].Writes.Part != "" {
			end++
		}
		slices.SortStableFunc(sorted[start:end], func(a, b Firing) int { return cmp.Compare(a.Writes.Part, b.Writes.Part) })
		start = max(end, start+1)
	}
	var merged Firings
	for i := range sorted {
		merged = merged.Then(sorted[i : i+1])
	}
	return merged
}

// Equals reports whether two lists of firings on one channel have the same result.
func (f Firings) Equals(other Firings) bool { return f.ByStore().Word() == other.ByStore().Word() }
