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

// versions maps each place to its chains in all drafts.
type versions map[place][]*model.Chain

func versionsOf(drafts []*draft) versions {
	all := versions{}
	for _, d := range drafts {
		for t, c := range d.chains() {
			if c.Base != nil || names.IsRunTimeChain(c.Name) {
				all[placeOf(t, c)] = append(all[placeOf(t, c)], c)
			}
		}
	}
	return all
}

func placeOf(t *model.Table, c *model.Chain) place { return place{t.Family, t.Name, c.Name} }

func addHost(drafts []*draft) {
	addMissingChains(drafts)
	isShared := callRunTimeChains(drafts)
	lacksPolicy, isFilled := map[place]bool{}, map[place]bool{}
	// What is unseen in just one version stays unseen, since that may be a script and the other version what it has loaded.
	arePieces := all(drafts, func(d *draft) bool { return d.Kind == model.Script || len(d.Families) == 0 }) || all(drafts, (*draft).setsNoPolicy)
	for at, chains := range versionsOf(drafts) {
		if chains[0].Base == nil {
			// A chain that has rules in the file shows well enough what it is for.
			isShared[at] = all(chains, func(c *model.Chain) bool { return c.IsShared })
			isFilled[at] = all(chains, isIdle) || isShared[at] && names.IsBanChain(at.chain)
		} else if all(drafts, func(d *draft) bool { return d.has(at) }) {
			isShared[at] = isShared[at] || all(chains, func(c *model.Chain) bool { return c.IsShared }) || slices.ContainsFunc(chains, isCalledByDocker)
			lacksPolicy[at] = arePieces && slices.ContainsFunc(chains, (*model.Chain).LacksPolicy)
		}
	}
	for _, d := range drafts {
		for t, c := range d.chains() {
			at := placeOf(t, c)
			if c.Base == nil && isShared[at] {
				d.addLastReturn(c)
			}
			if c.Base == nil && isFilled[at] {
				d.fillAtRunTime(c)
			}
			if c.Base != nil && isShared[at] {
				d.addOtherRules(c)
			}
			if c.Base != nil && lacksPolicy[at] {
				d.addEarlierPolicy(t, c)
			}
		}
	}
}

func isIdle(c *model.Chain) bool {
	return all(c.Rules, func(r *model.Rule) bool { return r.Action == model.Return && len(r.Steps) == 0 })
}

func (d *draft) has(at place) bool {
	for t, c := range d.chains() {
		if at == placeOf(t, c) {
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
				if other != d && c.IsShared && c.Base != nil && !d.has(placeOf(t, c)) {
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
	at := placeOfEarlierRules(c)
	// The lines that come first and last in a chain of another table seldom meet the same packets.
	if c.Table == "filter" {
		d.insert(c, at, otherRules(c, "rules:"+c.Name, "a rule that "+c.Name+" has on the host", accept, drop)...)
	} else if c.Base.Kind == model.NATChain {
		d.insert(c, at, otherRules(c, "rules:nat:"+c.Name, "a NAT rule that "+c.Name+" has on the host", translation)...)
	}
}

func placeOfEarlierRules(c *model.Chain) (at int) {
	for i, rule := range c.Rules {
		if rule.Leads {
			at = i + 1
		}
	}
	return at
}

// addLastReturn stands for the RETURN with which Docker and fail2ban may end their chains, so that an appended rule is never reached.
func (d *draft) addLastReturn(c *model.Chain) {
	ends := condition("rules:"+model.Escape(c.Name, "")+":return", "the chain "+c.Name+" of the host", "has no RETURN", "ends in a RETURN")
	rule := deciding(c, "the RETURN that "+c.Name+" has on the host", model.Verdict{}, ends)
	rule.Action = model.Return
	d.insert(c, placeOfEarlierRules(c), rule)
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
	verdicts := []model.Verdict{accept, drop}
	if c.Table == "nat" {
		verdicts = []model.Verdict{translation}
	} else if names.IsBanChain(c.Name) || c.Name == names.DockerUser {
		verdicts = []model.Verdict{drop}
	}
	d.insert(c, placeOfEarlierRules(c), otherRules(c, "filled:"+model.Escape(c.Name, ""), "a rule that is added to "+c.Name+" at run time", verdicts...)...)
}

// callRunTimeChains stands for the calls that a program such as libvirt makes to its own chains, where no version has them.
// It returns the callers, which have that program's other rules too.
func callRunTimeChains(drafts []*draft) (callers map[place]bool) {
	callers = map[place]bool{}
	chains, uncalled := versionsOf(drafts), map[place]int{}
	for _, d := range drafts {
		for t, c := range d.original.Uncalled() {
			uncalled[placeOf(t, c)]++
		}
	}
	for _, d := range drafts {
		for t, callee := range d.original.Uncalled() {
			at, caller := placeOf(t, callee), d.copies[CallerOf(t, callee)]
			if caller == nil || uncalled[at] < len(chains[at]) || all(chains[at], isIdle) {
				continue
			}
			call := &model.Rule{Action: model.Jump, Target: callee, Source: callee.Source, Implicit: true, Leads: true}
			call.Require(condition("called:"+model.Escape(callee.Name, ""), "the chain "+callee.Name, "is not called", "is called at run time"))
			d.insert(caller, 0, call)
			callers[placeOf(t, caller)] = true
		}
	}
	return callers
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
