package scope

import (
	"slices"

	"github.com/fddiff/fddiff/internal/model"
)

// A Stage is a part of the packets' way in which rules may have given their fields certain other values.
type Stage struct {
	number int // later stages have higher numbers, and hold all that earlier stages do
	// entry has the rules of the paths with which the stage begins.
	entry []*model.Rule
	// rewrites has those of all rules up to the end of the stage, and shared those that a packet may meet before any edit.
	rewrites, shared []rewriting
	// boxes hold the scope's packets as they may look at this stage. whole is a single box around all the boxes.
	boxes []*box
	whole *box
}

// A rewriting is a rewrite, with the fields that its rule has certainly written by then.
type rewriting struct {
	model.Rewrite
	certain model.FieldSet
}

// A course has the stages of one family in order, and the last stage at which each chain is reached.
type course struct {
	stages []*Stage
	of     map[*model.Chain]*Stage
}

// courseOf takes the rules at each place of some paths. isShared tells the rules that packets can meet before any edit.
func courseOf(places [][]*model.Rule, isShared func(*model.Rule) bool, paths ...*model.Chain) course {
	current := &Stage{}
	c := course{[]*Stage{current}, map[*model.Chain]*Stage{}}
	for _, rules := range places {
		next := &Stage{number: current.number + 1, entry: rules, rewrites: current.rewrites, shared: current.shared}
		var chains []*model.Chain
		writes := false
		for rule := range (&model.Chain{Rules: rules}).Reachable() {
			if rule.Written() != 0 {
				writes, next.rewrites = true, appendRewrites(next.rewrites, rule)
				if isShared(rule) {
					next.shared = appendRewrites(next.shared, rule)
				}
			}
			if rule.Target != nil {
				chains = append(chains, rule.Target)
			}
		}
		if writes {
			current, c.stages = next, append(c.stages, next)
		}
		for _, chain := range chains {
			c.of[chain] = current
		}
	}
	for _, path := range paths {
		c.of[path] = current
	}
	return c
}

func appendRewrites(rewrites []rewriting, r *model.Rule) []rewriting {
	var certain model.FieldSet
	for _, step := range r.Steps {
		change, isChange := step.(model.Change)
		if !isChange {
			continue
		}
		rewrites = append(rewrites, rewriting{change.Rewrite, certain | change.Rewrite.Written()})
		if model.IsAlways(change.If) {
			certain |= change.Rewrite.Written()
		}
	}
	return rewrites
}

// onArrival widens a box of packets at this stage so that it holds the same packets as they arrived. It stops limiting
// each field whose value may lie in the box only because a rule wrote it.
func (s *Stage) onArrival(b *box) *box {
	if b.isEmpty() {
		return b
	}
	// A summary can refer only to what is in the scope, so the box stays wide while that is cheap.
	const few = 2000
	if len(s.rewrites) <= few {
		b.limited &^= b.reachedBy(s.rewrites, 0)
		return b
	}
	// A packet that got an address or a port which no rule brings back into the box is not in it, whatever else it got.
	unwritten := b.limited & model.Headers &^ b.reachedBy(s.shared, 0)
	b.limited &^= b.reachedBy(s.shared, unwritten)
	return b
}

// reachedBy returns the fields into whose ranges some rewrites may write. It leaves out the rewrites that write certain fields.
func (b *box) reachedBy(rewrites []rewriting, unwritten model.FieldSet) (reached model.FieldSet) {
	for _, rewrite := range rewrites {
		if rewrite.certain&b.limited == 0 || rewrite.certain&unwritten != 0 {
			continue
		}
		for _, w := range rewrite.Writes() {
			if value, isFixed := w.WholeValue(); !isFixed || model.Overlaps(b.ranges[w.To], value) {
				reached |= model.Fields(w.To)
			}
		}
	}
	return reached
}

// follow gives each stage the boxes of some packets as they may look there.
func (c course) follow(arriving []*box) {
	boxes := arriving
	for _, stage := range c.stages {
		var whole hull
		for _, b := range boxes {
			stage.boxes = append(stage.boxes, b.through(stage.entry))
			whole.add(stage.boxes[len(stage.boxes)-1])
		}
		stage.whole, boxes = whole.finish(), stage.boxes
	}
}

// through returns a box that holds the packets of another in each state that some rules, and those that they call, can give them.
func (b *box) through(rules []*model.Rule) *box {
	// One write can bring a packet to the next. After a few rounds, all the rest are taken at once.
	const rounds = 4
	for range rounds {
		wider, hasGrown := b.with(rewritesMet(rules, b))
		if !hasGrown {
			return b
		}
		b = wider
	}
	b, _ = b.with(rewritesMet(rules, &box{}))
	return b
}

// rewritesMet returns the rewrites of those rules, among some and those that they call, that the packets of a box may match.
func rewritesMet(rules []*model.Rule, b *box) (rewrites []rewriting) {
	seen := map[*model.Chain]bool{}
	for queue := [][]*model.Rule{rules}; len(queue) > 0; queue = queue[1:] {
		for _, rule := range queue[0] {
			if rule.Target == nil && rule.Written() == 0 || !b.meets(rule) {
				continue
			}
			rewrites = appendRewrites(rewrites, rule)
			if rule.Target != nil && !seen[rule.Target] {
				seen[rule.Target], queue = true, append(queue, rule.Target.Rules)
			}
		}
	}
	return rewrites
}

// with returns a box that also holds what some rewrites make of the packets.
func (b *box) with(rewrites []rewriting) (wider *box, hasGrown bool) {
	var more [model.FieldCount][]model.Range
	wider = new(*b)
	for _, rewrite := range rewrites {
		for _, w := range rewrite.Writes() {
			if value, isFixed := w.WholeValue(); !isFixed {
				wider.limited &^= model.Fields(w.To)
			} else if !model.Overlaps(b.ranges[w.To], value) {
				more[w.To] = append(more[w.To], value)
			}
		}
	}
	for f := range wider.limited.All() {
		if more[f] != nil {
			wider.ranges[f], hasGrown = model.Merge(slices.Concat(b.ranges[f], more[f])), true
		}
	}
	return wider, hasGrown || wider.limited != b.limited
}

// Packets holds the scope's packets in each state that they can have up to the end of the stage.
func (s *Stage) Packets() model.Expr {
	if s == nil {
		return model.Always
	}
	var all model.Any
	for _, b := range s.boxes {
		all = append(all, b.expr())
	}
	return all
}

// Skips reports whether a rule certainly does nothing to the packets at this stage.
func (s *Stage) Skips(r *model.Rule) bool {
	if s == nil {
		return false
	}
	if len(s.boxes) == 0 || !s.whole.meets(r) {
		return true
	}
	return len(s.boxes) > 1 && !slices.ContainsFunc(s.boxes, func(b *box) bool { return b.meets(r) })
}

// Rules returns the rules of a chain that are not skipped.
func (s *Stage) Rules(c *model.Chain) (rules []*model.Rule) {
	for _, r := range c.Rules {
		if !s.Skips(r) {
			rules = append(rules, r)
		}
	}
	return rules
}
