package review

import (
	"context"
	"slices"

	"github.com/fddiff/fddiff/internal/base/rescue"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/internal/gate/discover"
	"github.com/fddiff/fddiff/internal/model"
)

// An Inventory is what "fddiff ls" has found.
type Inventory struct {
	Rulesets []Entry
	// Unread has what is recognised as a firewall, and not read.
	Unread []Unchecked
}

// An Entry is one ruleset of an inventory.
type Entry struct {
	Side
	Format string
	// Families names those that it has rules for, and Parts its other files.
	Families, Parts []string
	// Ruleset is nil if Err is not.
	Ruleset *model.Ruleset
	Err     error
}

// List reads every ruleset of a revision or, if that is empty, of the work tree.
func List(resolver *discover.Resolver, revision string) (Inventory, error) {
	found, err := resolver.Inventory(revision)
	if err != nil {
		return Inventory{}, err
	}
	all := Inventory{Unread: inOrder(found.Unread)}
	for _, listed := range found.Rulesets {
		e := Entry{Side: SideOf(listed.Input), Format: listed.Format, Parts: listed.Parts}
		e.Err = rescue.Do(func() (err error) {
			e.Ruleset, err = listed.Load()
			return err
		})
		for family := uint64(0); e.Err == nil && family <= model.IPv6; family++ {
			if slices.ContainsFunc(e.Ruleset.Tables, func(t *model.Table) bool { return t.Family == family && len(t.Chains) > 0 }) {
				e.Families = append(e.Families, model.FamilyNames[family])
			}
		}
		all.Rulesets = append(all.Rulesets, e)
	}
	return all, nil
}

// FiltersInput reports whether a ruleset refuses any packet of a family that is for the host itself.
func FiltersInput(r *model.Ruleset, family uint64) bool {
	return slices.ContainsFunc(gateChains(r, model.AtInput), func(c *model.Chain) bool { return familyOf(r, c) == family && filters(c) })
}

// WithBudget bounds the work on a ruleset that nobody has asked for by name.
func WithBudget(ctx context.Context, r *model.Ruleset) context.Context {
	return session.WithBudget(ctx, nodesForAScript+nodesForALine*len(r.Code))
}
