package nftables

import (
	"cmp"
	"math"
	"strconv"
	"time"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/model"
)

// A table is as the commands so far have left it.
type table struct {
	family, name string
	source       model.Source
	dormant      bool
	// isTransient marks one that goes with the program that made it.
	isTransient bool
	// hasOpenVerdictMap says that a rule looks up a verdict which may be added at run time.
	hasOpenVerdictMap bool
	// computesFrom holds the stores that its rules make values or keys from.
	computesFrom []model.Store
	// noted has the asides that reading its rules has given.
	noted      []model.Aside
	chains     []*chain
	chainNamed map[string]*chain
	sets       map[string]*set
	objects    map[[2]string]statement // by kind and name
	// uses counts what rules do with sets and objects, by a word for that and the name.
	uses map[[2]string]int
	// extents has the lines of each object, and isApplied tells whether a rule has applied it.
	extents   map[[2]string]extent
	isApplied map[[2]string]bool
}

func newTable(family string, name token) *table {
	return &table{
		family: family, name: name.text, source: *name.line,
		chainNamed: map[string]*chain{}, sets: map[string]*set{}, objects: map[[2]string]statement{}, uses: map[[2]string]int{},
		extents: map[[2]string]extent{}, isApplied: map[[2]string]bool{},
	}
}

// isFilled reports whether a rule adds to a set.
func (t *table) isFilled(set string) bool {
	return t.uses[[2]string{"add", set}]+t.uses[[2]string{"update", set}] > 0
}

// familiesOf tells which packets each family of tables sees.
var familiesOf = map[string][]uint64{
	"ip": {model.IPv4}, "ip6": {model.IPv6}, "inet": {model.IPv4, model.IPv6}, "arp": {model.ARP},
	"bridge": {model.IPv4, model.IPv6, model.ARP, model.OtherFamily}, "netdev": {model.IPv4, model.IPv6, model.ARP, model.OtherFamily},
}

type chain struct {
	name        token
	formerNames []string
	rules       []*rule
	base        *model.Base
	devices     []*element
	policy      token // zero if none is given
}

type rule struct {
	statements []statement
	at         token
	source     model.Source
	// uses holds the other lines that its words come from.
	uses []model.Source
}

type set struct {
	name   string
	source model.Source
	// used is set once a rule has named it.
	used         bool
	elements     []*element
	dynamic      bool
	timeout      time.Duration
	size         string
	extent       extent
	dynamicFlags []token
	// meters are what each element has unless it has its own.
	meters []meter
}

var (
	ipPoints = map[string]model.Point{
		"prerouting": model.Prerouting, "input": model.AtInput, "forward": model.AtForward, "output": model.AtOutput, "postrouting": model.Postrouting,
	}
	otherPoints = map[string]map[string]model.Point{
		"inet":   {"ingress": model.InetIngress},
		"arp":    {"input": model.AtInput, "output": model.AtOutput},
		"netdev": {"ingress": model.Ingress, "egress": model.Egress},
		"bridge": {
			"prerouting": model.BridgePrerouting, "input": model.AtBridgeInput, "forward": model.AtBridgeForward,
			"output": model.AtBridgeOutput, "postrouting": model.BridgePostrouting,
		},
	}
	priorities       = map[string]int{"raw": -300, "mangle": -150, "dstnat": -100, "filter": 0, "security": 50, "srcnat": 100}
	bridgePriorities = map[string]int{"dstnat": -300, "filter": -200, "out": 100, "srcnat": 300}
	priorityPattern  = lazy.Regexp(`^([a-z]*) *(?:([-+]?) *(\d+))?$`)
)

func (p *parser) chainLine(t *table, c *chain) {
	switch first := p.peek(); {
	case p.accept("type"):
		p.hook(t, c, first)
	case p.accept("policy"):
		c.policy = p.literal("accept or drop")
		if c.policy.text != "accept" && c.policy.text != "drop" {
			fail(c.policy, "a policy is accept or drop", "bad policy "+c.policy.String())
		}
	case p.skipSetting(ledger.Comment, "comment"):
	case first.is("flags") && p.peekAt(1).is("offload"):
		p.discard(ledger.Tuning, p.restOfLine()...)
	case first.is("devices"):
		p.devices(c)
	default:
		c.rules = append(c.rules, p.rule(t))
	}
}

func (p *parser) hook(t *table, c *chain, at token) {
	base := &model.Base{Source: *at.line}
	base.Kind = map[string]model.ChainKind{"nat": model.NATChain, "route": model.RouteChain}[p.expect("filter", "nat", "route").text]
	p.expect("hook")
	hook := p.literal("the name of a hook")
	if base.Point = otherPoints[t.family][hook.text]; base.Point == "" && (t.family == "inet" || otherPoints[t.family] == nil) {
		base.Point = ipPoints[hook.text]
	}
	if base.Point == "" || base.Kind == model.NATChain && (base.Point == model.AtForward || base.Point != ipPoints[hook.text] || t.family == "arp") {
		fail(hook, "see the hooks of each family and type in nft(8)", "a chain of this type in a table of the family "+t.family+" has no hook "+hook.String())
	}
	p.devices(c)
	p.expect("priority")
	first := p.peek()
	parts := priorityPattern().FindStringSubmatch(joined(p.keep(p.restOfLine()), " "))
	if parts == nil || parts[0] == "" {
		fail(first, "write a number, or a name such as filter with an offset, and end the line or put a semicolon", "bad priority")
	}
	named, ok := map[bool]map[string]int{false: priorities, true: bridgePriorities}[t.family == "bridge"][parts[1]]
	offset, err := strconv.ParseInt(parts[2]+cmp.Or(parts[3], "0"), 0, 32) // A leading 0 makes it octal.
	if !ok && parts[1] != "" || err != nil {
		fail(first, "write a number, or a name that nft(8) lists for this family", "bad priority")
	}
	base.Priority = named + int(offset)
	if c.base == nil {
		p.hooked++
		c.base, base.Order = base, p.hooked
	} else if c.base.Point != base.Point || c.base.Priority != base.Priority || c.base.Kind != base.Kind {
		fail(at, "delete the chain first, or choose another name", "the chain "+c.name.text+" is already on another hook or priority")
	}
}

func (p *parser) devices(c *chain) {
	if p.accept("device") || p.accept("devices") && p.expect("=").is("=") {
		c.devices = append(c.devices, p.elements()...)
	}
}

func (p *parser) setLine(s *set) {
	switch first := p.peek(); {
	case p.accept("type", "typeof"):
		if p.atEnd() {
			p.unexpected("a type")
		}
		p.discard("elements are read by what a rule looks them up with, and nft refuses a type that does not fit", p.restOfLine()...)
	case p.accept("flags"):
		for more := true; more; more = p.accept(",") {
			if !p.skip("it only tells what elements the set may have", "constant", "interval") {
				s.dynamic, s.dynamicFlags = true, append(s.dynamicFlags, p.expect("constant", "interval", "timeout", "dynamic"))
			}
		}
	case p.accept("timeout"):
		s.timeout, s.dynamic = p.duration(), true
	case p.accept("elements"):
		p.expect("=")
		s.elements = append(s.elements, p.elements()...)
	case p.accept("size"):
		s.size = p.size()
	case p.skipSetting(ledger.Tuning, "gc-interval", "policy"), p.skipSetting(ledger.Comment, "comment"), p.skip(ledger.Tuning, "auto-merge"):
	case first.is("counter", "limit", "quota", "ct", "last"):
		s.meters = p.element(nil).meters
	default:
		p.unexpected("type, flags, elements or another property of a set")
	}
}

func (p *parser) size() string {
	if p.peek().kind == placeholder {
		return p.next().text
	}
	return strconv.FormatUint(p.number("size", math.MaxUint32), 10)
}

func (p *parser) objectKind() string {
	kind := p.next().text
	if kind == "ct" {
		kind += " " + p.expect("helper", "timeout", "expectation").text
	}
	return kind
}

func (p *parser) objectCommand(verb token, kind string, t *table) {
	name := p.name("an object")
	key := [2]string{kind, name.text}
	if !verb.is("add", "create") {
		p.discard(ledger.Replaced, p.restOfLine()...)
		delete(t.objects, key)
		return
	}
	object := &described{kind: kind}
	t.objects[key] = object
	line := func() {
		switch {
		case p.skipSetting(ledger.Comment, "comment"):
		case kind == "counter":
			p.discard(ledger.Counter, p.restOfLine()...)
		case kind == "limit":
			t.objects[key] = p.limit(name)
		case kind == "quota":
			t.objects[key] = p.quota()
		default:
			object.lines = append(object.lines, p.settingOf(kind, t.family))
		}
	}
	t.extents[key] = append(p.extentOf(func() {
		if p.peek().is("{") {
			p.block(line)
		} else if !p.atEnd() {
			line()
		}
	}), name.line)
}
