package unseen

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var accept, drop = model.Verdict{Kind: model.Accept}, model.Verdict{Kind: model.Drop}

// A place names a chain in any version.
type place struct {
	family       uint64
	table, chain string
}

func addHost(drafts []*draft) {
	addMissingChains(drafts)
	versions := map[place][]*model.Chain{}
	for _, d := range drafts {
		for t, c := range d.chains() {
			if c.Base != nil {
				at := place{t.Family, t.Name, c.Name}
				versions[at] = append(versions[at], c)
			}
		}
	}
	// What is unseen in just one version stays unseen, since that may be a script and the other version what it has loaded.
	isShared, lacksPolicy := map[place]bool{}, map[place]bool{}
	areScripts := all(drafts, func(d *draft) bool { return d.Kind == model.Script || len(d.Families) == 0 })
	areFragments := all(drafts, (*draft).setsNoPolicy)
	for at, chains := range versions {
		if !all(drafts, func(d *draft) bool { return d.has(at) }) {
			continue
		}
		isShared[at] = all(chains, func(c *model.Chain) bool { return c.IsShared }) || slices.ContainsFunc(chains, isCalledByDocker)
		lacksPolicy[at] = (areScripts || areFragments) && slices.ContainsFunc(chains, (*model.Chain).LacksPolicy)
	}
	for _, d := range drafts {
		d.callRunTimeChains()
		for t, c := range d.chains() {
			d.fillAtRunTime(c)
			at := place{t.Family, t.Name, c.Name}
			if c.Base != nil && isShared[at] {
				d.addOtherRules(c)
			}
			if c.Base != nil && lacksPolicy[at] {
				d.addEarlierPolicy(t, c)
			}
		}
	}
}

func (d *draft) has(at place) bool {
	for t, c := range d.chains() {
		if at == (place{t.Family, t.Name, c.Name}) {
			return true
		}
	}
	return false
}

// setsNoPolicy reports whether a file declares none of the filter table's built-in chains, as one for --noflush does.
func (d *draft) setsNoPolicy() bool {
	return !d.HasChain(func(c *model.Chain) bool { return c.Base != nil && c.Table == "filter" && !c.LacksPolicy() })
}

func all[T any](items []T, passes func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !passes(item) })
}

// addMissingChains gives a script, or a file that is missing, the built-in chains that it leaves as they are and another version changes.
func addMissingChains(drafts []*draft) {
	for _, d := range drafts {
		if d.Kind != model.Script && len(d.Families) > 0 {
			continue
		}
		for _, other := range drafts {
			for t, c := range other.chains() {
				if other != d && c.IsShared && !d.has(place{t.Family, t.Name, c.Name}) {
					table := d.table(t.Name, t.Family)
					table.Chains = append(table.Chains, &model.Chain{Name: c.Name, Table: t.Name, Base: c.Base, IsShared: true})
				}
			}
		}
	}
}

func isCalledByDocker(c *model.Chain) bool {
	return len(c.Rules) > 0 && c.Rules[0].Implicit && c.Rules[0].Target != nil && c.Rules[0].Target.Name == names.DockerUser
}

// addEarlierPolicy stands for a host on which the policy was DROP. A version that sets the policy gets its own in that place.
func (d *draft) addEarlierPolicy(t *model.Table, c *model.Chain) {
	wasDrop := condition("policy:"+c.Name, "the policy that "+c.Name+" has on the host", "is ACCEPT", "is DROP")
	policy := deciding(c, wasDrop.Text, drop, wasDrop)
	if !c.LacksPolicy() {
		policy.Verdict, policy.Source = c.Policy, c.Source
	}
	// A return, or the end of a chain that was gone to, leads to the policy too.
	if slices.ContainsFunc(c.Rules, func(r *model.Rule) bool { return r.Action == model.Return || r.Action == model.Goto }) {
		rules := &model.Chain{Name: "rules", Table: c.Table, Rules: c.Rules, Anonymous: true}
		d.addChain(t, rules)
		c.Rules = []*model.Rule{{Action: model.Jump, Target: rules, Implicit: true}}
	}
	d.insert(c, len(c.Rules), policy)
}

// addOtherRules stands for the rules that a chain has on the host: after those that are inserted, and before those that are appended.
func (d *draft) addOtherRules(c *model.Chain) {
	at := 0
	for i, rule := range c.Rules {
		if rule.Leads {
			at = i + 1
		}
	}
	// The lines that come first and last in a chain of another table seldom meet the same packets.
	if c.Table == "filter" {
		d.insert(c, at, otherRules(c, "rules:"+c.Name, "a rule that "+c.Name+" has on the host", accept, drop)...)
	} else if c.Base.Kind == model.NATChain {
		d.insert(c, at, otherRules(c, "rules:nat:"+c.Name, "a NAT rule that "+c.Name+" has on the host", translation)...)
	}
}

// translation is what an unseen NAT rule does.
var translation = model.Verdict{Kind: model.Unknown, Detail: "a translation that the files do not show"}

// otherRules returns a rule for each of some verdicts, with a condition of its own.
func otherRules(c *model.Chain, name, subject string, verdicts ...model.Verdict) (rules []*model.Rule) {
	for _, verdict := range verdicts {
		verb := verdict.Kind.String()
		if verdict == translation {
			verb = "translate"
		}
		applies := condition(name+":"+verb, subject, "does not "+verb+" the packet", verb+"s the packet")
		rules = append(rules, deciding(c, subject, verdict, applies))
	}
	return rules
}

// fillAtRunTime stands for the rules that a program such as fail2ban puts into a chain.
func (d *draft) fillAtRunTime(c *model.Chain) {
	if !names.IsRunTimeChain(c.Name) || c.Base != nil {
		return
	}
	verdicts := []model.Verdict{accept, drop}
	if c.Table == "nat" {
		verdicts = []model.Verdict{translation}
	} else if names.IsBanChain(c.Name) || c.Name == names.DockerUser {
		verdicts = []model.Verdict{drop}
	}
	d.insert(c, 0, otherRules(c, "filled:"+model.Escape(c.Name, ""), "a rule that is added to "+c.Name+" at run time", verdicts...)...)
}

// callRunTimeChains stands for the calls that a program such as libvirt makes to its own chains.
func (d *draft) callRunTimeChains() {
	for _, t := range d.original.Tables {
		for _, callee := range t.Uncalled() {
			caller := d.copies[CallerOf(t, callee)]
			if caller == nil {
				continue
			}
			isCalled := condition("called:"+model.Escape(callee.Name, ""), "the chain "+callee.Name, "is not called", "is called at run time")
			call := &model.Rule{Action: model.Jump, Target: callee, Source: callee.Source, Implicit: true, Leads: true}
			call.Require(isCalled)
			// What the chain returns, the program's other rules may accept.
			accepted := otherRules(caller, "rules:"+caller.Name, "a rule that "+caller.Name+" has on the host", accept, drop)
			for _, rule := range accepted {
				rule.Require(isCalled)
				rule.Leads = true
			}
			d.insert(caller, 0, append([]*model.Rule{call}, accepted...)...)
		}
	}
}

// CallerOf returns the base chain from which a program calls a chain of its own, or nil if that is not known.
func CallerOf(t *model.Table, callee *model.Chain) *model.Chain {
	if !names.IsRunTimeChain(callee.Name) || t.Name != "filter" {
		return nil
	}
	point := model.Point(names.HookOfChain(callee.Name))
	i := slices.IndexFunc(t.Chains, func(c *model.Chain) bool {
		return c.Base != nil && c.Base.Point == point && strings.EqualFold(c.Name, string(point))
	})
	if i < 0 {
		return nil
	}
	return t.Chains[i]
}
