package common

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// placeLists settles which hook access lists and designs are compared on, since they are not attached to any hook by themselves.
func (g *Ground) placeLists(choice Choice) error {
	devices := slices.DeleteFunc(g.present(), func(r *model.Ruleset) bool { return r.Kind != model.AccessLists })
	if err := g.pickLists(choice.Lists, devices); err != nil {
		return err
	}
	if choice.Hook == "" && len(devices) == len(g.present()) {
		g.compareLists(devices)
		return nil
	}
	hook := uint64(slices.Index(model.HookNames, cmp.Or(choice.Hook, "forward")))
	var hooked, domains []string
	for _, r := range g.present() {
		if r.Kind == model.AccessLists {
			if names := listNames(r); len(names) > 1 {
				return fmt.Errorf("%s has several access lists, so name one with --acl: %s", r.Name, abridged(names))
			}
		}
		domain := ""
		if r.Domain != nil {
			domain = model.Key(r.Domain)
		}
		if !slices.Contains(domains, domain) {
			domains = append(domains, domain)
		}
		if r.Speaks(model.Hook) {
			hooked = append(hooked, r.Name)
		} else if lacking := missingInterface[hook]; r.Speaks(lacking) {
			return fmt.Errorf("%s has the field %s, which packets on the %s hook lack", r.Name, lacking.Name(), choice.Hook)
		} else {
			attachToHook(r, hook)
		}
		if choice.Hook != "" {
			r.Narrow(model.Is(model.Hook, hook))
		}
		if !r.Speaks(model.Fragment) {
			r.Narrow(model.Unfragmented)
		}
	}
	if choice.Hook == "" && len(hooked) > 0 && len(hooked) < len(g.present()) {
		g.LeftOut = append(g.LeftOut, "the other hooks")
		at := g.firstChain(func(_ uint64, c *model.Chain) bool {
			return c.Base.Point == model.AtInput || c.Base.Point == model.AtOutput
		})
		g.note(at, "only the forward hook of "+strings.Join(hooked, " and ")+" is compared; --hook picks another", "")
	}
	if len(domains) > 1 {
		g.leaveOut("values outside the declared domains", model.Source{})
	}
	return nil
}

// missingInterface maps a hook to the interface that its packets lack. Forwarded packets lack neither, and get the zero Field, Hook.
var missingInterface = map[uint64]model.Field{model.Input: model.OutInterface, model.Output: model.InInterface}

// listNames returns the names of a ruleset's access lists, without the guards.
func listNames(r *model.Ruleset) (names []string) {
	for _, l := range r.Lists {
		if l.Uses == "" {
			names = append(names, l.Name)
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names)))
}

func abridged(names []string) string {
	const most = 12
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return cmp.Or(strings.Join(names, ", "), "none")
}

// pickLists reduces each device to the list that is named for it. All these lists are renamed to the last name, so that they are paired.
func (g *Ground) pickLists(names []string, devices []*model.Ruleset) error {
	switch {
	case len(names) == 0:
		return nil
	case len(devices) == 0:
		return fmt.Errorf("--acl fits %w: %s has no access lists", ErrNoPacket, g.Rulesets[len(g.Rulesets)-1].Name)
	case len(names) > 1 && len(names) != len(devices):
		return fmt.Errorf("--acl is given %d times; give it once, or once for each file with access lists", len(names))
	}
	// A list may be added or removed between two versions, so a single name need only exist on some device.
	hasFirst := func(r *model.Ruleset) bool { return slices.Contains(listNames(r), names[0]) }
	somewhere := len(names) == 1 && slices.ContainsFunc(devices, hasFirst)
	for i, r := range devices {
		name := names[min(i, len(names)-1)]
		if !somewhere && !slices.Contains(listNames(r), name) {
			return fmt.Errorf("--acl %s fits %w: the lists of %s are %s", name, ErrNoPacket, r.Name, abridged(listNames(r)))
		}
		r.Lists = slices.DeleteFunc(slices.Clone(r.Lists), func(l model.List) bool { return l.Name != name || l.Uses != "" })
		var families []uint64
		r.Tables = nil
		for k, l := range r.Lists {
			r.Lists[k].Name, families = names[len(names)-1], append(families, l.Family)
			r.Tables = append(r.Tables, model.ListTable(l.Family, l.Chain))
		}
		// Lists that are named for each device may be for different families, as the lists of IOS and of an ASA are.
		if len(names) > 1 {
			r.Families = families
		}
	}
	return nil
}

// compareLists says which lists only some devices have, and which interfaces got another list.
func (g *Ground) compareLists(devices []*model.Ruleset) {
	var all []string
	for _, r := range devices {
		all = append(all, listNames(r)...)
	}
	all = slices.Compact(slices.Sorted(slices.Values(all)))
	for _, r := range devices {
		own := listNames(r)
		missing := slices.DeleteFunc(slices.Clone(all), func(name string) bool { return slices.Contains(own, name) })
		if len(missing) > 0 {
			g.Warnings = append(g.Warnings, model.Notice{
				File: r.Name, Message: "a list that is missing permits everything, and this file lacks " + abridged(missing),
			})
		}
	}
	for _, guard := range model.ChangedGuards(devices...) {
		var uses []string
		for _, r := range devices {
			l, found := r.Find(guard.Name, guard.Family)
			uses = append(uses, cmp.Or(l.Uses, "no list"))
			if found {
				guard.Source = l.Source
			}
		}
		g.Warnings = model.AddNotices(g.Warnings, guard.Source.Notice("the guard "+guard.Name+" changes: "+strings.Join(uses, " → ")))
	}
}

// attachToHook makes a device's one list, or a design, the base chain of a hook.
func attachToHook(r *model.Ruleset, hook uint64) {
	r.Narrow(model.Is(model.Hook, hook))
	if r.Kind == model.AccessLists {
		lists := slices.DeleteFunc(slices.Clone(r.Lists), func(l model.List) bool { return l.Uses != "" })
		r.Kind, r.Lists, r.Tables, r.Families = model.Design, nil, nil, nil
		for _, l := range lists {
			r.Tables, r.Families = append(r.Tables, model.ListTable(l.Family, l.Chain)), append(r.Families, l.Family)
		}
		slices.Sort(r.Families)
	}
	// Move the chain to the hook itself, so that its rules are aligned with the rules of a Linux chain. A chain that tests
	// the TTL is not moved, because on the hook it would see the TTL after forwarding.
	r.Tables = slices.Clone(r.Tables)
	for i, t := range r.Tables {
		var seen model.FieldSet
		for rule := range t.Chains[0].Reachable() {
			seen |= rule.Tested()
		}
		if !seen.Has(model.TTL) {
			base := *t.Chains[0]
			base.Base = &model.Base{Point: model.Point(model.HookNames[hook]), Source: base.Base.Source}
			chains := append([]*model.Chain{&base}, t.Chains[1:]...)
			r.Tables[i] = &model.Table{Name: t.Name, Family: t.Family, Source: t.Source, Chains: chains}
		}
	}
}
