package iptables

import (
	"math"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// commonEffect adds a target whose effect nftables has too. It reports whether the target is one.
func (b *builder) commonEffect(target *extension, text string) bool {
	assign := func(what, value string) { b.add(netfilter.Assignment(what, value, text)) }
	switch target.name.text {
	case "LOG", "NFLOG":
		b.add(b.log(target).Effect(text))
	case "AUDIT":
		for _, o := range target.options {
			o.discard("the kernel has ignored it since Linux 4.12")
		}
		b.add(netfilter.Log{Level: netfilter.AuditLevel}.Effect(text))
	case "TRACE":
		assign("nftrace", "1")
	case "CLASSIFY":
		var class uint64
		for _, half := range target.value("set-class", "").split(":") {
			half.text = "0x" + strings.TrimPrefix(half.text, "0x")
			class = class<<16 | b.number(half, "class", math.MaxUint16)
		}
		assign("priority", strconv.FormatUint(class, 10))
	case "DSCP":
		assign("dscp", strconv.FormatUint(b.dscp(target.options[0].take().args[0]), 10))
	case "TOS":
		o := *target.options[0].take()
		value, mask := b.tos(o.args[0])
		keep, flip := b.bitwise(o, value, mask)
		if keep>>2&63 != 63 || flip>>2 != 0 {
			assign("dscp", netfilter.Masked("dscp", 6, keep>>2, flip>>2))
		}
		if keep&3 != 3 || flip&3 != 0 {
			assign("ecn", netfilter.Masked("ecn", 2, keep, flip&3))
		}
	case "TCPMSS":
		value := "rt:mtu"
		if o := target.find("set-mss"); o == nil {
			target.find("clamp-mss-to-pmtu")
		} else {
			value = strconv.FormatUint(b.number(o.args[0], "MSS", math.MaxUint16), 10)
		}
		assign("mss", value)
	case "TEE":
		gateway := model.Families[b.family].Dst.Spell(b.address(target.value("gateway", "")))
		b.add(netfilter.Duplicate(gateway, target.value("oif", "").text, text))
	default:
		return false
	}
	return true
}

func (b *builder) log(target *extension) netfilter.Log {
	const logPrefixBytes, nflogPrefixBytes = 29, 63
	number := func(name string, limit uint64) uint64 {
		return b.number(target.value(name, "0"), "value for --"+name, limit)
	}
	if target.name.text == "NFLOG" {
		prefix := target.prefix("nflog-prefix", nflogPrefixBytes)
		return netfilter.Log{
			Netlink: true, Prefix: prefix, Group: number("nflog-group", math.MaxUint16),
			Snaplen: number("nflog-size", math.MaxUint32), Threshold: number("nflog-threshold", math.MaxUint16),
		}
	}
	log := netfilter.Log{Prefix: target.prefix("log-prefix", logPrefixBytes)}
	var named bool
	if log.Level, named = netfilter.LogLevels[target.value("log-level", "warn").text]; !named || log.Level == netfilter.AuditLevel {
		log.Level = number("log-level", 7)
	}
	for _, o := range target.options {
		if len(o.args) == 0 {
			o.take()
			log.Flags = append(log.Flags, strings.TrimPrefix(o.name, "log-"))
		}
	}
	return log
}

// prefix returns the text of an option, which iptables cuts to a length.
func (e *extension) prefix(option string, length int) string {
	text := e.value(option, "").text
	if len(text) >= length {
		e.find(option).discard("iptables cuts off its end")
	}
	return text[:min(len(text), length)]
}
