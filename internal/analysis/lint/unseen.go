package lint

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// withUnseenRules returns a ruleset in which conditions stand for what the host may drop, though the file does not show it.
// Without them, the rules that matter only on such a host would seem to be idle.
func withUnseenRules(r *model.Ruleset) *model.Ruleset {
	lacksPolicy := func(c *model.Chain) bool { return r.Kind == model.Script && c.LacksPolicy() }
	hidesRules := func(c *model.Chain) bool { return lacksPolicy(c) || names.IsRunTimeChain(c.Name) }
	if r.Kind >= model.AccessLists || !r.HasChain(hidesRules) {
		return r
	}
	return withChainsEdited(r, func(c *model.Chain) {
		if names.IsRunTimeChain(c.Name) {
			c.Rules = slices.Insert(c.Rules, 0, unseenDrop("filled:"+c.Name, "a rule that is added to "+c.Name+" at run time"))
		} else if lacksPolicy(c) {
			c.Rules = append(c.Rules, unseenDrop("policy:"+c.Name, "the policy that "+c.Name+" had before the script"))
		}
	})
}

func unseenDrop(name, what string) *model.Rule {
	rule := &model.Rule{Action: model.Decide, Verdict: model.Verdict{Kind: model.Drop}, Implicit: true}
	rule.Require(&model.Condition{Name: "unseen:" + name, Text: what, Phrases: [2]string{"lets the packet pass", "drops the packet"}})
	return rule
}

// withChainsEdited returns a ruleset with copies of all chains, each of which edit has seen.
func withChainsEdited(r *model.Ruleset, edit func(*model.Chain)) *model.Ruleset {
	copies := map[*model.Chain]*model.Chain{nil: nil}
	var copyOf func(*model.Chain) *model.Chain
	copyOf = func(c *model.Chain) *model.Chain {
		if known, isCopied := copies[c]; isCopied {
			return known
		}
		own := new(*c)
		copies[c], own.Rules = own, nil
		for _, rule := range c.Rules {
			rule = new(*rule)
			rule.Target = copyOf(rule.Target)
			own.Rules = append(own.Rules, rule)
		}
		edit(own)
		return own
	}
	edited := new(*r)
	edited.Tables = nil
	for _, t := range r.Tables {
		table := new(*t)
		table.Chains = nil
		for _, c := range t.Chains {
			table.Chains = append(table.Chains, copyOf(c))
		}
		edited.Tables = append(edited.Tables, table)
	}
	return edited
}
