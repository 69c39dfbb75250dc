package iptables

import (
	"math"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

var (
	standardTargets = []string{"ACCEPT", "DROP", "RETURN", "QUEUE"}
	plainVerdicts   = map[string]model.Verdict{"ACCEPT": {Kind: model.Accept}, "DROP": {Kind: model.Drop}}
)

// destination returns the command's -g or -j, or nil.
func (c *command) destination() *option {
	if o := c.core.find("goto"); o != nil {
		return o
	}
	return c.core.find("jump")
}

// act sets what the rule does with the packets that it matches.
func (b *builder) act() {
	o := b.destination()
	if o == nil {
		return
	}
	name := o.args[0]
	if o.name == "goto" && b.target != nil {
		b.fail(o.at, "keep one of them", "a rule cannot have both -g and -j")
	}
	chain := b.open.byName[name.text]
	if o.name == "jump" && chain == nil && b.isTarget() {
		b.runTarget(b.target)
		return
	}
	b.rule.Action, b.rule.Target = model.Goto, b.open.chain(b.line, name)
	if b.target != nil {
		b.rule.Action = model.Jump
		for _, extra := range b.target.options {
			b.fail(extra.at, adviceForUnknownOption(extra.name), "unknown option %s", extra.at.text)
		}
	}
	if b.rule.Target.Base != nil {
		b.fail(name, "jump to a chain of your own", "a rule cannot jump to the built-in chain %s", name.text)
	}
}

// isTarget tells a target from the name of a missing chain.
func (c *command) isTarget() bool {
	name := c.target.name
	return c.target.spec != nil || slices.Contains(standardTargets, name.text) || name.isPlaceholder() ||
		slices.Contains(terminalAddons, name.text) || slices.Contains(otherAddons, name.text) ||
		len(c.target.options) > 0 && names.IsName(name.text) && name.text == strings.ToUpper(name.text)
}

func (b *builder) decide(kind model.VerdictKind, detail string) {
	b.rule.Action, b.rule.Verdict = model.Decide, model.Verdict{Kind: kind, Detail: detail}
}

func (b *builder) runTarget(target *extension) {
	name := target.name.text
	if target.spec.has(notInFilter) && b.open.Name == "filter" {
		b.fail(target.name, "move the rule to the table that iptables-extensions(8) names for it", "the kernel refuses %s in the filter table", name)
	}
	if target.spec.has(needsOption) && len(target.options) == 0 {
		b.fail(target.name, "give it one of "+target.spec.list(), "the target %s has no options", name)
		return
	}
	if verdict, plain := plainVerdicts[name]; plain {
		b.decide(verdict.Kind, "")
		return
	}
	target = b.normalised(target)
	_, text := spell("-j", target)
	switch {
	case name == "RETURN":
		b.rule.Action = model.Return
	case name == "REJECT":
		b.decide(model.Reject, b.rejectType(target.find("reject-with")))
	case name == "QUEUE", name == "NFQUEUE":
		b.queue(target)
	case name == "SYNPROXY":
		b.synproxy(target)
	case name == "SET":
		b.setTarget(target, text)
	case b.translate(target), b.rewrite(target), !target.hasPlaceholder() && b.commonEffect(target, text):
	case target.spec.has(terminal):
		target.taken()
		b.decide(model.Unknown, strings.TrimPrefix(text, "-j "))
	case target.spec != nil && !target.spec.has(mayContinue):
		b.add(effect("-j", target, storeOf(target)))
	default:
		b.unknownTarget(target)
	}
}

// unknownTarget gives the packet a fate of its own.
func (b *builder) unknownTarget(target *extension) {
	word, text := nameOf("-j", target)
	warning, detail := "the target "+target.name.text+" is not modelled, so it is a fate of its own", strings.TrimPrefix(text, "-j ")
	if slices.Contains(terminalAddons, target.name.text) {
		b.decide(model.Unknown, detail)
	} else {
		warning += "; whether the packet goes on is a condition"
		netfilter.Handover(&b.rule, word, detail)
	}
	b.warn("target "+target.name.text, warning)
}

func (b *builder) queue(target *extension) {
	numbers := target.value("queue-balance", target.value("queue-num", "0").text)
	if !numbers.isPlaceholder() {
		limit := uint64(math.MaxUint16)
		if target.find("queue-balance") != nil {
			limit--
		}
		numbers.text = netfilter.Span(b.span(numbers, ":", "queue", limit))
	}
	b.rule.Action, b.rule.Verdict = model.Decide, netfilter.Queue(numbers.text, target.find("queue-bypass") != nil, target.find("queue-cpu-fanout") != nil)
}

func (b *builder) synproxy(target *extension) {
	var options []string
	for _, o := range target.taken() {
		options = append(options, strings.TrimSpace(strings.Replace(o.name, "timestamps", "timestamp", 1)+" "+target.value(o.name, "").text))
	}
	netfilter.Synproxy(&b.rule, options)
}

// rejectTypes lists each family's reject types: the name in reports, then the names in rules.
// An abbreviation means the first that it fits, so the order is that of iptables.
var rejectTypes = [...][][]string{
	model.IPv4: {
		{"net-unreachable", "icmp-net-unreachable", "net-unreach"},
		{"host-unreachable", "icmp-host-unreachable", "host-unreach"},
		{"proto-unreachable", "icmp-proto-unreachable", "proto-unreach"},
		{"port-unreachable", "icmp-port-unreachable", "port-unreach"},
		{"net-prohibited", "icmp-net-prohibited", "net-prohib"},
		{"host-prohibited", "icmp-host-prohibited", "host-prohib"},
		{"tcp-reset", "tcp-reset", "tcp-rst"},
		{"admin-prohibited", "icmp-admin-prohibited", "admin-prohib"},
	},
	model.IPv6: {
		{"no-route", "icmp6-no-route", "no-route"},
		{"admin-prohibited", "icmp6-adm-prohibited", "adm-prohibited"},
		{"addr-unreachable", "icmp6-addr-unreachable", "addr-unreach"},
		{"port-unreachable", "icmp6-port-unreachable", "port-unreach"},
		{"tcp-reset", "tcp-reset"},
		{"policy-fail", "icmp6-policy-fail", "policy-fail"},
		{"reject-route", "icmp6-reject-route", "reject-route"},
	},
}

// RejectType returns how iptables spells the detail of a reject, if it has that one.
func RejectType(family uint64, detail string) (string, bool) {
	for _, row := range rejectTypes[family] {
		if row[0] == detail {
			return row[1], true
		}
	}
	return "", false
}

func (b *builder) rejectType(o *option) string {
	if o == nil {
		return "port-unreachable"
	}
	w := o.args[0]
	if w.isPlaceholder() {
		b.warnings.NoValue(b.line.Source, "placeholder", w.text)
		return w.text
	}
	var spellings, meanings []string
	for _, row := range rejectTypes[b.family] {
		for _, spelling := range row[1:] {
			spellings, meanings = append(spellings, spelling), append(meanings, row[0])
		}
	}
	meaning := meanings[b.choose(w, model.Families[b.family].Name+" reject type", spellings)]
	if meaning == "tcp-reset" && b.protocol != model.ProtoTCP {
		b.fail(w, "add -p tcp", "only TCP can be rejected with a reset")
	}
	return meaning
}
