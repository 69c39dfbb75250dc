package load

import (
	"fmt"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// Join returns one ruleset for an IPv4 ruleset and an IPv6 ruleset, in either order.
func Join(a, b *model.Ruleset) (*model.Ruleset, error) {
	joined := &model.Ruleset{Name: a.Name + "," + b.Name, Families: []uint64{model.IPv4, model.IPv6}, Warnings: slices.Concat(a.Warnings, b.Warnings)}
	joined.Kind, joined.Asides = min(a.Kind, b.Kind, model.Script), slices.Concat(a.Asides, b.Asides)
	joined.Code, joined.Sets = slices.Concat(a.Code, b.Code), slices.Concat(a.Sets, b.Sets)
	joined.Texts = slices.Concat(a.Texts, b.Texts)
	// leaning is positive for IPv6, and greater if that is certain.
	leaning := func(r *model.Ruleset) int {
		switch {
		case len(r.Families) != 1:
			return 0
		case r.Guessed:
			return int(r.Families[0])
		}
		return 4*int(r.Families[0]) - 2
	}
	if leaning(a) > leaning(b) {
		a, b = b, a
	}
	for family, r := range []*model.Ruleset{a, b} {
		if r.Kind > model.Script || len(r.Families) > 1 || len(r.Families) == 1 && !r.Guessed && r.Families[0] != uint64(family) {
			return nil, fmt.Errorf("%s: a pair is one iptables file for IPv4 and one for IPv6", joined.Name)
		}
		for _, t := range r.Tables {
			if t.Family == uint64(family) {
				joined.Tables = append(joined.Tables, t)
			}
		}
	}
	return joined, nil
}
