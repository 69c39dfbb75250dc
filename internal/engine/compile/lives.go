package compile

import (
	"cmp"
	"math/big"
	"slices"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/model"
)

// An outcome that remembered each write to a store would make 2^n leaves of n lists. So a write is forgotten once no later rule reads it.

// lives tells which stores may still be read at each place. A set of stores has a bit for each, and is never modified.
type lives struct {
	stores     []model.Store // by bit: those that some rule reads
	bits       map[model.Store]int
	seeing     map[model.Store]*big.Int        // for a store that is written, the ones in which that shows
	writers    map[model.Store][]*model.Effect // for a store that is read
	within     map[*model.Chain]*big.Int
	afterChain map[*model.Chain]*big.Int
	afterRule  map[*model.Rule]*big.Int
	partners   map[*model.Chain][]*model.Chain
}

func newLives() *lives {
	return &lives{
		bits: map[model.Store]int{}, writers: map[model.Store][]*model.Effect{}, seeing: map[model.Store]*big.Int{}, within: map[*model.Chain]*big.Int{},
		afterRule: map[*model.Rule]*big.Int{}, partners: map[*model.Chain][]*model.Chain{},
	}
}

var noStores = new(big.Int)

func union(a, b *big.Int) *big.Int {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	} else if b.Sign() == 0 {
		return a
	}
	return new(big.Int).Or(a, b)
}

func (l *lives) noteRead(store model.Store) {
	if _, isKnown := l.bits[store]; !isKnown && !store.IsNone() {
		l.bits[store], l.stores = len(l.stores), append(l.stores, store)
	}
}

func (l *lives) readersOf(written model.Store) *big.Int {
	if l.seeing[written] == nil {
		l.seeing[written] = new(big.Int)
		for bit, read := range l.stores {
			if read.Overlaps(written) {
				l.seeing[written].SetBit(l.seeing[written], bit, 1)
			}
		}
	}
	return l.seeing[written]
}

// readBy returns the stores that a rule, or a chain that it leads to, reads.
func (l *lives) readBy(rule *model.Rule) *big.Int {
	read := noStores
	rule.EachCondition(func(c *model.Condition) {
		if bit, isRead := l.bits[c.Reads]; isRead {
			read = new(big.Int).SetBit(read, bit, 1)
		}
	})
	if callee := rule.Target; callee != nil && l.within[callee] == nil {
		l.within[callee] = noStores
		for _, inner := range callee.Rules {
			l.within[callee] = union(l.within[callee], l.readBy(inner))
		}
	}
	return union(read, l.within[rule.Target])
}

// extend notes that some stores may be read after a chain.
func (l *lives) extend(chain *model.Chain, later *big.Int) {
	known := l.afterChain[chain]
	if later = union(known, later); known != nil && later.Cmp(known) == 0 {
		return
	}
	l.afterChain[chain] = later
	for _, partner := range l.partners[chain] {
		l.extend(partner, later)
	}
	for _, rule := range slices.Backward(chain.Rules) {
		l.afterRule[rule] = union(l.afterRule[rule], later)
		if rule.Target != nil {
			l.extend(rule.Target, later)
		}
		later = union(later, l.readBy(rule))
	}
}

// Pair has two versions of a chain forget the same writes, so that their outcomes can be compared. It must be called before any rule is compiled.
func (c *Compiler) Pair(old, new *model.Chain) {
	if l := c.lives; len(l.stores) > 0 {
		l.partners[old], l.partners[new] = append(l.partners[old], new), append(l.partners[new], old)
	}
}

// settledLives works the lives out when they are first needed, which for most rulesets is never.
func (c *Compiler) settledLives() *lives {
	if c.lives.afterChain == nil {
		c.lives.afterChain = map[*model.Chain]*big.Int{}
		if c.lives.areMany() {
			for path := range c.space.Setting.Paths() {
				c.lives.extend(path, noStores)
			}
		}
	}
	return c.lives
}

// noteWriters finds the effects that each store which is read may show.
func (l *lives) noteWriters(setting *model.Setting) {
	if len(l.stores) == 0 {
		return
	}
	isNoted := map[string]bool{}
	for rule := range setting.Rules() {
		for e := range rule.Effects() {
			if e = setting.Effect(e); e.Writes.IsNone() || isNoted[e.Name] {
				continue
			}
			isNoted[e.Name] = true
			for _, read := range l.stores {
				if read.Overlaps(e.Writes) {
					l.writers[read] = append(l.writers[read], e)
				}
			}
		}
	}
}

// areMany reports whether so many stores are written and read that writes are forgotten. Among a few they are
// not, since a write can be named as a cause, and finding ids depend on that.
func (l *lives) areMany() bool { return len(l.writers) > 8 }

// RememberAll has no write forgotten. It must be called before any rule is compiled.
func (c *Compiler) RememberAll() { c.lives.afterChain = map[*model.Chain]*big.Int{} }

// still returns those of some writes that show in a set of stores.
func (l *lives) still(written model.Firings, live *big.Int) (kept model.Firings) {
	for i, firing := range written {
		if new(big.Int).And(l.readersOf(firing.Writes), live).Sign() != 0 {
			kept = kept.Then(written[i : i+1])
		}
	}
	return kept.ByStore()
}

// ending returns a piece that ends with a rule, without the writes that nothing after that rule reads.
func (c *Compiler) ending(p piece, last *model.Rule) piece {
	if p.writes&stores == 0 {
		return p
	}
	return c.keeping(p, c.settledLives().afterRule[last])
}

// keeping leaves only the writes that show in a set of stores. The nil set has all stores.
func (c *Compiler) keeping(p piece, live *big.Int) piece {
	if live == nil {
		return p
	}
	p.writes &^= stores
	p.node = c.relabel(p.node, func(o Outcome) Outcome {
		if o.Written = c.lives.still(o.Written, live); len(o.Written) > 0 {
			p.writes |= stores
		}
		return o
	})
	return p
}

// Past returns a pending outcome without the writes that nothing reads after any of some rules.
func (c *Compiler) Past(pending fdd.Label, rules ...*model.Rule) fdd.Label {
	o := c.outcomes[pending]
	if len(o.Written) == 0 {
		return pending
	}
	live := noStores
	for _, rule := range rules {
		after := c.settledLives().afterRule[rule]
		if after == nil {
			return pending
		}
		live = union(live, after)
	}
	o.Written = c.lives.still(o.Written, live)
	return c.leaf(o).Label()
}

// translations say whether NAT has changed anything. To work that out takes a test of the old address for each new one.
var translations = model.Fields(model.DNATed, model.SNATed)

// unreadFields returns those of the translations that no rule looks at.
func unreadFields(setting *model.Setting) model.FieldSet {
	var read model.FieldSet
	for rule := range setting.Rules() {
		read |= rule.Tested()
		for e := range rule.Effects() {
			read |= e.Sees
		}
		for _, step := range rule.Steps {
			if change, isChange := step.(model.Change); isChange {
				read |= change.Rewrite.Sees()
			}
		}
	}
	return translations &^ read
}
