package iptables

import (
	"math"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// rewrite adds a target that changes a field, other than by NAT. It reports whether the target is one.
func (b *builder) rewrite(target *extension) bool {
	_, text := spell("-j", target)
	computed := func(to model.Field, sees model.FieldSet) model.Write {
		name, _ := nameOf("-j", target)
		return netfilter.Computed(to, name, "the result of "+strings.TrimPrefix(text, "-j "), sees|model.Fields(to))
	}
	switch kind, family := target.name.text, model.Families[b.family]; kind {
	case "MARK", "CONNMARK":
		when, to, writes := b.marking(target)
		if writes == nil {
			writes = []model.Write{computed(to, model.Fields(model.Mark, model.ConnMark))}
		}
		b.add(model.Change{If: when, Rewrite: model.NewRewrite(writes...)})
	case "HMARK", "IPMARK":
		b.add(model.Assign(computed(model.Mark, model.Headers)))
	case "SNPT":
		b.add(model.Assign(computed(family.Src, 0)))
	case "DNPT":
		b.add(model.Assign(computed(family.Dst, 0)))
	case "TTL", "HL":
		if o := target.options[0].take(); strings.HasSuffix(o.name, "-set") && !target.hasPlaceholder() {
			b.add(model.Assign(model.Set(model.TTL, model.Number(b.number(o.args[0], "hop limit", math.MaxUint8)))))
		} else {
			b.add(model.Assign(computed(model.TTL, 0)))
		}
	case "NOTRACK", "CT":
		b.track(target, text)
	default:
		return false
	}
	return true
}

func (b *builder) track(target *extension, text string) {
	if target.name.text == "NOTRACK" || target.find("notrack") != nil {
		b.add(netfilter.NoTrack)
		return
	}
	// The first rule to say how a packet is tracked settles that.
	b.test(false, netfilter.AwaitsTracking)
	for _, o := range target.taken() {
		b.add(netfilter.Assignment("ct-"+o.name, o.args[0].text, text))
	}
	b.add(model.Assign(model.Set(model.Bound, model.Number(1))))
}

// marking returns the packets that MARK or CONNMARK changes, the field, and the writes unless they are not modelled.
func (b *builder) marking(target *extension) (when model.Expr, to model.Field, writes []model.Write) {
	when, to, from := model.Always, model.Mark, model.ConnMark
	if target.name.text == "CONNMARK" {
		if when = model.Tracked; target.find("restore-mark") == nil {
			to, from = from, to
		}
	}
	verbs := target.only(func(o option) bool { return !strings.HasSuffix(o.name, "mask") && !strings.Contains(o.name, "shift") }).options
	if len(verbs) != 1 {
		b.fail(target.name, "write a rule for each change", "%s takes one option that says what to do", target.name.text)
		return when, to, nil
	}
	if target.hasPlaceholder() || target.find("left-shift-mark") != nil || target.find("right-shift-mark") != nil {
		return when, to, nil
	}
	if o := *verbs[0].take(); len(o.args) > 0 {
		value, mask := b.valueAndMask(o.args[0])
		keep, flip := b.bitwise(o, uint64(value), uint64(mask))
		writes, _ = netfilter.Field(to).Bitwise(model.Number(keep), model.Number(flip)).CopyTo(to)
		return when, to, writes
	}
	mask := func(f model.Field) model.Value {
		own := map[model.Field]string{model.Mark: "nfmask", model.ConnMark: "ctmask"}[f]
		return model.Number(b.number(target.value(own, target.value("mask", "0xffffffff").text), "mask", math.MaxUint32))
	}
	// The kernel clears some bits and then flips them by the other mark. Where it flips uncleared ones, both marks count.
	cleared, copied := mask(to), mask(from)
	if !copied.AndNot(cleared).IsZero() {
		return when, to, nil
	}
	return when, to, []model.Write{{To: to, From: from, Mask: copied}, model.SetBits(to, model.Value{}, cleared.AndNot(copied))}
}

// bitwise reads one of --set-x…, --set-…, --and-…, --or-… and --xor-… as old&keep ^ flip.
func (b *builder) bitwise(o option, value, mask uint64) (keep, flip uint64) {
	verb, _, _ := strings.Cut(o.name, "-")
	if verb != "set" && strings.Contains(o.args[0].text, "/") {
		b.fail(o.args[0], "remove the mask", "--%s takes no mask", o.name)
	}
	switch {
	case o.name == "set-mark":
		return ^(mask | value), value
	case verb == "and":
		return value, 0
	case verb == "or":
		return ^value, value
	case verb == "xor":
		return math.MaxUint64, value
	}
	return ^mask, value
}
