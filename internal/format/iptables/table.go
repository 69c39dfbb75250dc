package iptables

import (
	"maps"
	"slices"
	"strings"

	"github.com/sergi/go-diff/diffmatchpatch"

	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

var builtInChains = map[string][]string{
	"filter":   {"INPUT", "FORWARD", "OUTPUT"},
	"security": {"INPUT", "FORWARD", "OUTPUT"},
	"nat":      {"PREROUTING", "INPUT", "OUTPUT", "POSTROUTING"},
	"mangle":   {"PREROUTING", "INPUT", "FORWARD", "OUTPUT", "POSTROUTING"},
	"raw":      {"PREROUTING", "OUTPUT"},
}

// A table is a table between its *name and its COMMIT. Its built-in chains come first.
type table struct {
	*model.Table
	byName map[string]*model.Chain
	// noFlush says that it has been read before, and that to declare a chain again empties that.
	noFlush bool
	ledger  *ledger.Ledger
}

func newTable(name string, family uint64, source model.Source) *table {
	t := &table{
		Table:  &model.Table{Name: name, Family: family, Source: source},
		byName: map[string]*model.Chain{},
	}
	for _, chain := range builtInChains[name] {
		t.add(&model.Chain{Name: chain, Base: baseOf(name, model.Point(strings.ToLower(chain)), source)})
	}
	return t
}

// baseOf follows iptables-nft. The legacy back end runs the security table before, and not after, source NAT on input.
func baseOf(table string, point model.Point, source model.Source) *model.Base {
	base := &model.Base{Point: point, Priority: map[string]int{"raw": -300, "mangle": -150, "security": 150}[table], Source: source}
	if table == "nat" {
		base.Kind = model.NATChain
		base.Priority = base.RunsAt()
	} else if table == "mangle" && point == model.AtOutput {
		base.Kind = model.RouteChain
	}
	return base
}

func (t *table) add(c *model.Chain) {
	c.Table, t.Chains, t.byName[c.Name] = t.Name, append(t.Chains, c), c
}

// chain returns the named chain. If there is none it fails, and returns one to throw away.
func (t *table) chain(l *line, name word) *model.Chain {
	if c := t.byName[name.text]; c != nil {
		return c
	}
	l.fail(name, t.adviceForMissingChain(name.text), "there is no chain %s in the %s table", name.text, t.Name)
	return &model.Chain{}
}

func (t *table) adviceForMissingChain(name string) string {
	const longestName = 64
	declare := "declare the chain before this line with :" + name + " - [0:0]"
	differ := diffmatchpatch.New()
	for _, known := range slices.Concat(standardTargets, slices.Sorted(maps.Keys(t.byName)), slices.Sorted(maps.Keys(targetSpecs))) {
		if known == name || len(name) > longestName {
			continue
		}
		if edits := differ.DiffLevenshtein(differ.DiffMain(strings.ToLower(name), strings.ToLower(known), false)); 4*edits <= len(known) {
			return "did you mean " + known + "? If not, " + declare
		}
	}
	return "check the spelling, or " + declare
}

// declare reads a line such as ":INPUT DROP [0:0]".
func (t *table) declare(l *line, words []word) {
	name := word{text: words[0].text[1:], offset: words[0].offset + 1}
	switch c := t.byName[name.text]; {
	case len(words) < 2:
		l.fail(name, "write :NAME ACCEPT or :NAME DROP for a built-in chain, :NAME - for your own", "the chain has no policy")
	case len(words) > 3 || len(words) == 3 && counters().FindString(words[2].text) != words[2].text:
		l.fail(words[len(words)-1], "only [packets:bytes] may follow the policy", "unexpected word %q", words[len(words)-1].text)
	case c != nil && c.Base != nil && words[1].is("-"):
	case c != nil && c.Base != nil:
		t.setPolicy(l, name, words[1])
	case c != nil && (len(c.Rules) == 0 || t.noFlush):
		t.forget(c.Rules...)
		c.Rules = nil
	case c != nil:
		// One back end refuses this and the other empties the chain.
		l.fail(name, "remove this line, or use -F to empty the chain", "the chain %s is declared again after its rules", name.text)
	default:
		// The nftables back end loads a policy here, and ignores it.
		t.create(l, name)
		t.ledger.Inert(ledger.From(l.Source, words[1].offset), "only a built-in chain has a policy")
	}
}

func (t *table) setPolicy(l *line, name, policy word) {
	c := t.chain(l, name)
	verdict, ok := plainVerdicts[policy.text]
	switch {
	case c.Base == nil:
		l.fail(name, "end the chain with a rule such as -j DROP instead", "only a built-in chain has a policy, and %s is none", name.text)
	case !ok:
		l.fail(policy, "a policy is ACCEPT or DROP", "bad policy %q", policy.text)
	}
	t.ledger.Inert(ledger.Line(c.Source), ledger.Replaced)
	c.Policy, c.Source = verdict, l.Source
}

func (t *table) create(l *line, name word) {
	t.checkNewName(l, name)
	t.add(&model.Chain{Name: name.text, Source: l.Source})
}

func (t *table) checkNewName(l *line, name word) {
	switch {
	case t.byName[name.text] != nil:
		l.fail(name, "remove this line, or choose another name", "the chain %s exists already", name.text)
	case name.text == "" || name.text[0] == '-' || name.text[0] == '!' || slices.Contains(standardTargets, name.text):
		l.fail(name, "choose another name", "a chain cannot be named %q", name.text)
	}
}

func (t *table) rename(l *line, from, to word) {
	c := t.chain(l, from)
	if c.Base != nil {
		l.fail(from, "remove this line", "the built-in chain %s cannot be renamed", from.text)
	}
	t.checkNewName(l, to)
	delete(t.byName, c.Name)
	c.Name, t.byName[to.text] = to.text, c
}

func (t *table) remove(l *line, at word, c *model.Chain) {
	if c.Base != nil {
		l.fail(at, "use -F to empty it", "the built-in chain %s cannot be deleted", c.Name)
	}
	if len(c.Rules) > 0 {
		l.fail(at, "empty it first with -F", "the chain %s still has rules", c.Name)
	}
	for _, other := range t.Chains {
		if i := slices.IndexFunc(other.Rules, func(r *model.Rule) bool { return r.Target == c }); i >= 0 {
			l.fail(at, "delete that rule first", "%s still jumps to the chain %s", other.Rules[i].Source.Position(), c.Name)
		}
	}
	delete(t.byName, c.Name)
	t.Chains = slices.DeleteFunc(t.Chains, func(other *model.Chain) bool { return other == c })
}

// checkJumps returns an error at one that closes a loop or leads too deep, or nil.
func (t *table) checkJumps() *model.Error {
	bad := model.FindBadJump(t.Chains)
	if bad == nil {
		return nil
	}
	l := line{Source: bad.Source}
	l.fail(commandOf(bad.Rule).destination().args[0], "remove one of these jumps", "%s", bad.Message())
	return l.fault
}
