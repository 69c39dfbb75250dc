package unseen

import (
	"math"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

var (
	repeated = condition("repeated", "the packet", "is the first of its connection", "follows another of its connection before any reply")
	expected = condition("expected", "the packet", "starts no connection that a helper expects", "starts a connection that a helper expects")
	// idleTracking matters to a ruleset that has NAT chains, and no rule that turns tracking on.
	idleTracking = condition("no-tracking", "connection tracking", "is turned on by other rules", "is not turned on")
	tie          = condition("loaded-later", "the chain with the priority of tracking", "runs after tracking", "runs before tracking")
	reassembly   = condition("reassembly", "the fragment", "is judged by itself", "is reassembled first, as it is once tracking is on")
	further      = condition("further-packets", "the connection", "has this packet alone", "has further packets or replies")
	routedByMark = condition("routed-by-mark", "the packet's route", "does not depend on its mark", "depends on its mark")
	otherRoute   = condition("other-route", "the changed header", "has the same route", "has another route")
)

// defragPriority is where the kernel reassembles fragments.
const defragPriority = -400

// traits tell which of the kernel's ways can matter to a ruleset.
type traits struct {
	// tracked holds the families for which a rule turns tracking on.
	tracked map[uint64]bool
	// translated has DNATed and SNATed, as far as rules write them. stateless has the fields that rules set without NAT.
	translated, stateless   model.FieldSet
	expects, testsFragments bool
}

var (
	ofConnection = model.Fields(model.State, model.ConnMark, model.DNATed, model.SNATed,
		model.OrigDst4, model.OrigDst6, model.OrigSrc4, model.OrigSrc6, model.OrigDstPort, model.OrigSrcPort)
	translations = model.Fields(model.DNATed, model.SNATed)
)

func traitsOf(d *draft) (t traits) {
	t.tracked = map[uint64]bool{}
	for table, c := range d.chains() {
		for _, rule := range c.Rules {
			if tracks := t.add(rule); tracks || rule.Verdict == translation {
				t.tracked[table.Family] = true
			}
		}
	}
	return t
}

// add takes in the traits of a rule, and reports whether the rule turns tracking on.
func (t *traits) add(rule *model.Rule) (tracks bool) {
	if tested, isPlain := rule.Plain(); isPlain {
		return tested&ofConnection != 0
	}
	written := rule.Written()
	if t.translated |= written & translations; written&translations == 0 {
		t.stateless |= written & model.Headers
	}
	tracks = written&(translations|model.Fields(model.ConnMark)) != 0
	for _, step := range rule.Steps {
		switch step := step.(type) {
		case *model.Effect:
			t.expects = t.expects || step.Expects
			tracks = tracks || step.Needs != nil
		case model.Test:
			model.Walk(step.Expr, func(e model.Expr) {
				in, _ := e.(model.In)
				c := model.ConditionOf(e)
				t.testsFragments = t.testsFragments || in.HasFragments()
				tracks = tracks || c == nil && model.Sees(e)&ofConnection != 0 || c != nil && strings.HasPrefix(c.Name, "connlimit")
			})
		}
	}
	return tracks
}

func addKernel(drafts []*draft) {
	var ofAny traits
	own := make([]traits, len(drafts))
	for i, d := range drafts {
		own[i] = traitsOf(d)
		ofAny.translated, ofAny.stateless = ofAny.translated|own[i].translated, ofAny.stateless|own[i].stateless
		ofAny.expects, ofAny.testsFragments = ofAny.expects || own[i].expects, ofAny.testsFragments || own[i].testsFragments
	}
	marksBeforeRouting := slices.ContainsFunc(drafts, (*draft).marksBeforeRouting)
	// Fragments fare alike everywhere else, unless a rule tests for them.
	seesFragments := slices.ContainsFunc(drafts, (*draft).precedesReassembly)
	later := laterTranslations(drafts, ofAny.translated)
	for i, d := range drafts {
		tracks := len(own[i].tracked) > 0
		d.limitNATChains(ofAny.expects, tracks)
		d.reroute()
		if tracks {
			d.breakTies()
			d.trackChangedHeaders()
		}
		if ofAny.testsFragments || seesFragments {
			d.reassemble(own[i].tracked)
			d.showReassembly(own[i].tracked, own)
		}
		if marksBeforeRouting {
			d.addKernelChain(model.Prerouting, math.MaxInt32, routing(), routing())
		}
		for _, step := range later {
			d.addKernelChain(step.point, step.priority, step.rule(model.IPv4, ofAny.expects), step.rule(model.IPv6, ofAny.expects))
		}
		if ofAny.translated != 0 && ofAny.stateless != 0 {
			d.addKernelChain(model.AtInput, math.MaxInt32, binding(), binding())
			d.addKernelChain(model.Postrouting, math.MaxInt32, binding(), binding())
		}
	}
}

func isNAT(b *model.Base) bool { return b.Kind == model.NATChain }

// limitNATChains follows the kernel, which shows them the first packet of each connection and no other, whatever its state.
func (d *draft) limitNATChains(expects, tracks bool) {
	// Later packets get the first one's translation, and its mark on the connection.
	isPassing := func(step model.Step) bool {
		_, isEffect := step.(*model.Effect)
		return isEffect || writes(step, model.Fields(model.Mark, model.TTL))
	}
	d.vary(d.behind(isNAT), model.All{model.Is(model.State, model.New), repeated}, func(steps []model.Step) []model.Step {
		if !slices.ContainsFunc(steps, isPassing) {
			return nil
		}
		return slices.DeleteFunc(slices.Clone(steps), isPassing)
	})
	for _, c := range d.chains() {
		if c.Base == nil || !isNAT(c.Base) || len(c.Rules) == 0 && !c.Policy.Refuses() {
			continue
		}
		if expects {
			d.editBase(c).Packets = model.Any{model.FirstPacket, model.All{model.Is(model.State, model.Related), model.Not{Expr: model.Looped}, expected}}
		}
		if !tracks {
			d.narrow(c, model.Not{Expr: idleTracking})
		}
	}
}

// reroute stands for the new route that a packet gets if a chain of the type route changes its addresses or its DSCP.
func (d *draft) reroute() {
	changesRoute := func(step model.Step) bool {
		e, isEffect := step.(*model.Effect)
		return writes(step, model.Sources|model.Destinations) || isEffect && e.Writes.Part == "dscp"
	}
	rerouted := &model.Effect{Name: prefix + "rerouted", Text: "a new route for the changed header"}
	d.vary(d.behind(func(b *model.Base) bool { return b.Kind == model.RouteChain }), otherRoute, following(changesRoute, rerouted))
}

// trackChangedHeaders tells a header that is set before tracking from one that is set after. Replies must fit what was tracked.
func (d *draft) trackChangedHeaders() {
	changesTuple := func(step model.Step) bool { return writes(step, model.Headers) }
	tracked := &model.Effect{Name: prefix + "tracked", Text: "the tracking of its connection by the changed header"}
	d.vary(d.behind((*model.Base).PrecedesTracking), further, following(changesTuple, tracked))
}

func writes(step model.Step, fields model.FieldSet) bool {
	change, isChange := step.(model.Change)
	return isChange && change.Rewrite.Written()&fields != 0
}

// following returns the edit that puts an effect after the first of some steps.
func following(isCause func(model.Step) bool, effect *model.Effect) func([]model.Step) []model.Step {
	return func(steps []model.Step) []model.Step {
		if i := slices.IndexFunc(steps, isCause); i >= 0 {
			return slices.Insert(slices.Clone(steps), i+1, model.Step(effect))
		}
		return nil
	}
}

// breakTies lets a chain with the very priority of tracking run first, as it does if it is attached later.
func (d *draft) breakTies() {
	for t, c := range d.chains() {
		if c.Base != nil && c.Base.Point.Tracks() && c.Base.RunsAt() == model.TrackingPriority {
			d.editBase(d.fork(t, c, tie)).Priority--
		}
	}
}

func (d *draft) marksBeforeRouting() bool {
	isEarly := func(b *model.Base) bool {
		return b.Point == model.Prerouting || b.Point == model.Ingress || b.Point == model.InetIngress
	}
	for c := range d.behind(isEarly) {
		if slices.ContainsFunc(c.Rules, func(r *model.Rule) bool { return r.Written().Has(model.Mark) }) {
			return true
		}
	}
	return false
}

// routing returns the rule that tells a mark which is set before routing from one that is set after.
func routing() *model.Rule {
	rule := &model.Rule{Implicit: true}
	rule.Require(routedByMark)
	rule.Steps = append(rule.Steps, model.Assign(model.RoutingByMark()))
	return rule
}

func precedesReassembly(b *model.Base) bool {
	return b.PrecedesTracking() && (!b.Point.Tracks() || b.Priority < defragPriority)
}

func (d *draft) precedesReassembly() bool {
	return d.HasChain(func(c *model.Chain) bool {
		return c.Base != nil && !c.Base.Point.IsBridge() && precedesReassembly(c.Base) && len(c.Rules) > 0
	})
}

// reassemble keeps later fragments from the chains that only see whole datagrams. Those are judged as the packets that they are.
func (d *draft) reassemble(tracked map[uint64]bool) {
	for t, c := range d.chains() {
		b := c.Base
		isEarlier := b == nil || precedesReassembly(b)
		if !isEarlier && tracked[t.Family] && t.Family <= model.IPv6 && !b.Point.IsBridge() && b.Point != model.Egress {
			d.narrow(c, model.Not{Expr: model.All{model.Is(model.Fragment, 1), reassembly}})
		}
	}
}

// showReassembly tells a version whose rules turn tracking on from one whose rules do not: a later fragment then shares the first one's fate.
func (d *draft) showReassembly(tracked map[uint64]bool, versions []traits) {
	rules := make([]*model.Rule, len(model.Families))
	differs := false
	for family := range rules {
		isUntracked := func(t traits) bool { return !t.tracked[uint64(family)] }
		differs = differs || slices.ContainsFunc(versions, isUntracked) && !all(versions, isUntracked)
		rules[family] = &model.Rule{Implicit: true}
		rules[family].Require(model.All{model.Is(model.Fragment, 1), reassembly})
		if tracked[uint64(family)] {
			rules[family].Steps = append(rules[family].Steps, &model.Effect{Name: prefix + "reassembled", Text: "its reassembly"})
		}
	}
	if differs {
		d.addKernelChain(model.Prerouting, defragPriority, rules...)
	}
}

// addKernelChain adds a step of the kernel's own, with a rule for each IP family. Every version gets the same.
func (d *draft) addKernelChain(point model.Point, priority int, rules ...*model.Rule) {
	for family, rule := range rules {
		base := &model.Base{Point: point, Priority: priority, Order: d.firstNAT(uint64(family))}
		d.addChain(d.table("the kernel", uint64(family)), &model.Chain{Name: string(point), Base: base, Rules: []*model.Rule{rule}, Anonymous: true})
	}
}

// firstNAT returns when the kernel's NAT is attached to the hooks.
func (d *draft) firstNAT(family uint64) int {
	order := math.MaxInt32
	for c := range d.Chains(family) {
		if c.Base != nil && isNAT(c.Base) {
			order = min(order, c.Base.Order)
		}
	}
	return order
}

// binding returns the rule that tells a translation from a header that is merely set.
func binding() *model.Rule {
	rule := &model.Rule{Implicit: true}
	rule.Require(model.All{model.FirstPacket, further, model.Any{model.Is(model.DNATed, 1), model.Is(model.SNATed, 1)}})
	rule.Steps = append(rule.Steps, &model.Effect{Name: prefix + "bound", Text: "the translation of its later packets and replies"})
	return rule
}
