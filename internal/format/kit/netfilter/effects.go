package netfilter

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// LogLevels numbers the names of syslog's levels.
var LogLevels = map[string]uint64{
	"emerg": 0, "panic": 0, "alert": 1, "crit": 2, "error": 3, "err": 3, "warning": 4, "warn": 4,
	"notice": 5, "info": 6, "debug": 7, "audit": AuditLevel,
}

const (
	UsualLogLevel = 4
	AuditLevel    = 8 // not for syslog, but for the audit subsystem
)

// A Log is a statement that logs to syslog or, if Netlink is set, to a group of listeners.
type Log struct {
	Prefix string
	Level  uint64
	// Flags are the options of iptables without "log-": tcp-sequence, tcp-options, ip-options, uid and macdecode.
	Flags []string

	Netlink                   bool
	Group, Snaplen, Threshold uint64
}

// Effect returns the logging as an effect, described by text.
func (l Log) Effect(text string) *model.Effect {
	switch {
	case l.Netlink:
		a := arguments{}.number("group", l.Group, 0).with("prefix", l.Prefix)
		a = a.number("size", l.Snaplen, 0).number("threshold", max(l.Threshold, 1), 1)
		return &model.Effect{Name: model.Name("nflog", a...), Text: text}
	case l.Level == AuditLevel:
		return &model.Effect{Name: "audit", Text: text}
	}
	a := arguments{}.number("level", l.Level, UsualLogLevel).with("prefix", l.Prefix)
	for _, flag := range slices.Compact(slices.Sorted(slices.Values(l.Flags))) {
		a = append(a, model.Argument{Key: flag})
	}
	return &model.Effect{Name: model.Name("log", a...), Text: text}
}

// Assignment returns the effect of giving a value to something that the model has no field for. Later tests of it see the write.
func Assignment(what, value, text string) *model.Effect {
	name := model.Name("assign", arguments{}.with(what, value)...)
	return &model.Effect{Name: name, Text: text, Writes: StoreOf(what), Expects: what == "ct-helper" || what == "ct-expectation"}
}

// Masked spells the new value old&keep ^ flip of something of the given width, for an [Assignment].
func Masked(what string, width int, keep, flip uint64) string {
	keep &= model.Ones(width).Lo
	if keep == 0 {
		return strconv.FormatUint(flip, 10)
	}
	return Property{Name: what, Width: width}.Bitwise(model.Number(keep), model.Number(flip)).Word()
}

// Duplicate returns the effect of sending a copy of the packet to a gateway, through a device. Either may be empty.
func Duplicate(gateway, device, text string) *model.Effect {
	a := arguments{}.with("to", gateway).with("device", device)
	return &model.Effect{Name: model.Name("dup", a...), Text: text, Sees: model.Headers}
}

// Queue returns the verdict that hands a packet to one of some queues, such as "3" or "0-3".
func Queue(numbers string, bypass, fanout bool) model.Verdict {
	if bypass {
		numbers += " bypass"
	}
	if fanout {
		numbers += " fanout"
	}
	return model.Verdict{Kind: model.Queue, Detail: numbers}
}

// Span spells a range of numbers.
func Span(lo, hi uint64) string {
	if lo == hi {
		return strconv.FormatUint(lo, 10)
	}
	return fmt.Sprintf("%d-%d", lo, hi)
}

// Handover ends a rule with a target that is not modelled, which is a fate of its own. The target
// may also let the packet go on, as a condition decides: otherwise it would hide edits below it.
func Handover(rule *model.Rule, name, detail string) {
	rule.Steps = append(rule.Steps, &model.Effect{Name: name, Text: detail})
	rule.Require(&model.Condition{Name: "taken-by:" + name, Text: detail, Phrases: [2]string{"lets the packet go on", "keeps the packet"}})
	rule.Action, rule.Verdict = model.Decide, model.Verdict{Kind: model.Unknown, Detail: detail}
}

// Synproxy ends a rule with the SYN proxy. The options are spelled as in nftables, such as "mss 1460".
func Synproxy(rule *model.Rule, options []string) {
	detail := strings.Join(append([]string{"synproxy"}, slices.Sorted(slices.Values(options))...), " ")
	rule.Require(model.Is(model.Proto, model.ProtoTCP))
	Handover(rule, strings.ReplaceAll(detail, " ", "-"), detail)
}

// AwaitsTracking holds for the packets that have neither a connection nor a connection template yet.
var AwaitsTracking = model.All{model.Is(model.State, model.Invalid), model.Is(model.Bound, 0)}

// NoTrack exempts a packet from connection tracking.
var NoTrack = model.Change{If: AwaitsTracking, Rewrite: model.NewRewrite(model.Set(model.State, model.Number(model.Untracked)))}

// Computed returns the write of a value that is not modelled, but follows from some fields.
func Computed(to model.Field, word, text string, sees model.FieldSet) model.Write {
	return model.SetUnknown(to, &model.Condition{
		Name: model.Name("value", arguments{}.with(to.Word(), word)...), Text: text, Values: to.Domain(), Sees: sees,
	})
}

// RejectCodes names each family's ICMP codes for "unreachable", by number.
var RejectCodes = [...]map[uint64]string{
	model.IPv4: {0: "net-unreachable", 1: "host-unreachable", 2: "proto-unreachable", 3: "port-unreachable", 4: "frag-needed",
		9: "net-prohibited", 10: "host-prohibited", 13: "admin-prohibited"},
	model.IPv6: {0: "no-route", 1: "admin-prohibited", 3: "addr-unreachable", 4: "port-unreachable", 5: "policy-fail", 6: "reject-route"},
}
