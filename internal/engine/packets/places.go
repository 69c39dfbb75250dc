package packets

import (
	"cmp"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

// A Place is a hook or an access list. No description spans two places.
type Place struct {
	Hook uint64
	List string // for the hook Listed
}

// Places returns the places at which a set has packets, in order. The set must lie in the universe.
func (s *Space) Places(set fdd.Node) (places []Place) {
	for hook := range uint64(len(model.HookNames)) {
		switch own := s.OnHook(set, hook); {
		case own == fdd.Empty:
		case hook != model.Listed:
			places = append(places, Place{Hook: hook})
		default:
			values, _ := s.Ranges(s.Project(own, s.slices[model.ACL][0].index)) // each range is a single value
			for _, r := range values {
				places = append(places, Place{hook, s.Setting.ListName(r.Lo)})
			}
		}
	}
	slices.SortFunc(places, Place.Compare)
	return places
}

// Compare orders places by hook, and then by name.
func (p Place) Compare(other Place) int {
	return cmp.Or(cmp.Compare(p.Hook, other.Hook), cmp.Compare(p.List, other.List))
}

// At returns the packets at a place.
func (s *Space) At(p Place) fdd.Node {
	if p.Hook == model.Listed {
		return s.Set(model.All{model.Is(model.Hook, p.Hook), model.IsList(p.List)})
	}
	return s.Set(model.Is(model.Hook, p.Hook))
}

// HookName returns the name of the place's hook, which is empty for an access list.
func (p Place) HookName() string {
	if p.Hook == model.Listed {
		return ""
	}
	return model.HookNames[p.Hook]
}

func (s *Space) spellLists(side fdd.Node) string {
	values, _ := s.Ranges(side)
	var names []string
	for _, r := range values {
		names = append(names, s.Setting.ListName(r.Lo))
	}
	return packetexpr.Lists(slices.Sorted(slices.Values(names))...)
}
