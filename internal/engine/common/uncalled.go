package common

import (
	"strings"

	"github.com/fddiff/fddiff/internal/engine/unseen"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// uncalledChains sets aside the chains that no rule of a ruleset calls, and that something else may.
// A chain that is called in one version is compared as usual, and one that a known program calls gets a second look.
func uncalledChains(r *model.Ruleset) (asides []model.Aside) {
	if r.Kind >= model.AccessLists {
		return nil
	}
	isFilledBase := func(c *model.Chain) bool { return c.Base != nil && len(c.Rules) > 0 }
	// A script need not show all that its host has, and a file whose base chains are empty cannot.
	isPiece := r.Kind == model.Script || !r.HasChain(isFilledBase)
	for _, t := range r.Tables {
		for _, c := range t.Uncalled() {
			aside := model.Aside{Topic: "chains that are called from elsewhere", Source: c.Source}
			switch {
			case t.CallsAtRunTime:
				aside.Topic = "chains that are called at run time"
				aside.Reason = "no rule calls the chain " + c.Name + ", but an element that is added to a verdict map at run time may"
			case unseen.CallerOf(t, c) == nil && (isPiece || names.IsRunTimeChain(c.Name)):
				aside.Subject = model.FamilyNames[t.Family] + " " + t.Name + " " + c.Name
				aside.Reason = "the chain " + c.Name + " changed, and only rules that are not in this file can call it"
			default:
				continue
			}
			aside.Key = keyOf(c)
			asides = append(asides, aside)
		}
	}
	return asides
}

// keyOf returns a text that changes with a chain's rules, with their sets, and with the chains that it calls.
func keyOf(c *model.Chain) string {
	var key strings.Builder
	key.WriteString(c.Name)
	for rule := range c.Reachable() {
		key.WriteString("\n" + rule.Key())
		if rule.Target != nil {
			key.WriteString(rule.Target.Name)
		}
		for _, m := range rule.Members() {
			key.WriteString(m.Digest())
		}
	}
	return key.String()
}
