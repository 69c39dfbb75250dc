package unseen

import (
	"cmp"
	"iter"
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A draft is a copy of a ruleset whose chains may be edited. Their rules are shared with the original, and call its chains until
// the draft is finished. So a rule is replaced and never changed, and the same goes for a chain's Base.
type draft struct {
	*model.Ruleset
	original *model.Ruleset
	// copies maps each chain of the original to the draft's.
	copies   map[*model.Chain]*model.Chain
	isEdited bool
}

func newDraft(r *model.Ruleset) *draft {
	own, copies := r.CopyChains()
	return &draft{Ruleset: own, original: r, copies: copies}
}

func (d *draft) finish() *model.Ruleset {
	if !d.isEdited {
		return d.original
	}
	for _, c := range d.chains() {
		c.Rules = slices.Clone(c.Rules)
		for i, rule := range c.Rules {
			if target := d.copies[rule.Target]; target != nil {
				c.Rules[i] = new(*rule)
				c.Rules[i].Target = target
			}
		}
	}
	return d.Ruleset
}

// chains yields each chain with its table. It does not yield those that are added meanwhile.
func (d *draft) chains() iter.Seq2[*model.Table, *model.Chain] {
	return func(yield func(*model.Table, *model.Chain) bool) {
		for _, t := range d.Tables {
			for _, c := range t.Chains {
				if !yield(t, c) {
					return
				}
			}
		}
	}
}

// behind returns the draft's chains that packets come to from some of its base chains, which are among them.
func (d *draft) behind(isWanted func(*model.Base) bool) map[*model.Chain]bool {
	found := map[*model.Chain]bool{}
	var visit func(c *model.Chain)
	visit = func(c *model.Chain) {
		if found[c] {
			return
		}
		found[c] = true
		for _, rule := range c.Rules {
			if rule.Target != nil {
				visit(cmp.Or(d.copies[rule.Target], rule.Target))
			}
		}
	}
	for _, c := range d.chains() {
		if c.Base != nil && isWanted(c.Base) {
			visit(c)
		}
	}
	return found
}

// table returns a table, which it adds if the draft lacks it.
func (d *draft) table(name string, family uint64) *model.Table {
	i := slices.IndexFunc(d.Tables, func(t *model.Table) bool { return t.Name == name && t.Family == family })
	if i < 0 {
		i, d.Tables = len(d.Tables), append(d.Tables, &model.Table{Name: name, Family: family})
	}
	return d.Tables[i]
}

func (d *draft) addChain(t *model.Table, c *model.Chain) {
	c.Table, t.Chains, d.isEdited = t.Name, append(t.Chains, c), true
}

func (d *draft) insert(c *model.Chain, at int, rules ...*model.Rule) {
	c.Rules, d.isEdited = slices.Concat(c.Rules[:at], rules, c.Rules[at:]), true
}

// editBase gives a chain a base of its own to change.
func (d *draft) editBase(c *model.Chain) *model.Base {
	c.Base, d.isEdited = new(*c.Base), true
	return c.Base
}

// narrow lets only some of the packets into a base chain.
func (d *draft) narrow(c *model.Chain, to model.Expr) {
	base := d.editBase(c)
	if base.Devices != nil {
		to = model.And(base.Devices, to)
	}
	base.Devices = to
}

// fork adds a twin of a base chain, which takes the chain's place where a condition holds.
func (d *draft) fork(t *model.Table, c *model.Chain, when model.Expr) (twin *model.Chain) {
	twin = new(*c)
	d.narrow(c, model.Not{Expr: when})
	d.narrow(twin, when)
	d.addChain(t, twin)
	return twin
}

// vary has the rules of some chains take other steps where a condition holds. edit returns nil to leave a rule as it is.
func (d *draft) vary(chains map[*model.Chain]bool, when model.Expr, edit func(steps []model.Step) []model.Step) {
	for c := range chains {
		var rules []*model.Rule
		for _, rule := range c.Rules {
			if steps := edit(rule.Steps); steps != nil {
				rules, d.isEdited = append(rules, rule.With(model.Not{Expr: when}, rule.Steps), rule.With(when, steps)), true
			} else {
				rules = append(rules, rule)
			}
		}
		c.Rules = rules
	}
}

// deciding returns a rule that stands for rules which no file shows. It has the line of its chain, and a text of its own.
func deciding(c *model.Chain, what string, verdict model.Verdict, when model.Expr) *model.Rule {
	at := c.Source
	if at.Line == 0 && c.Base != nil {
		at = c.Base.Source
	}
	at.Text = "(" + what + ")"
	rule := &model.Rule{Action: model.Decide, Verdict: verdict, Source: at, Implicit: true}
	rule.Require(when)
	return rule
}
