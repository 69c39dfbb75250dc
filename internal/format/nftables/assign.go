package nftables

import (
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
)

// An assignment gives something of the packet, or of its connection, a new value.
type assignment struct {
	target, value *expr
}

func (p *parser) assignment(target *expr) statement {
	switch phrase := target.words[0]; {
	case phrase == "ct helper":
		return p.objectUse(phrase)
	case phrase == "meta secmark" && !p.peek().is("ct", "meta"):
		return p.objectUse("secmark")
	}
	return &assignment{target, p.sequence(listExpr, ",", func() *expr { return p.expression(selectors) })}
}

func (a *assignment) lower(b *builder) {
	target := b.operand(a.target)
	header, _, _ := strings.Cut(a.target.words[0], " ")
	if header == "@" {
		a.refuseOverlap(target)
	}
	b.withValue(a.value, func(b *builder, value *expr) {
		// A header must be there to be written to. A connection or an option need not.
		when := model.Always
		if header == "ct" {
			when = target.Present
		} else if header == "tcp" {
			b.rule.Require(b.hasHeader(header))
		} else if header != "meta" {
			b.rule.Require(target.Present)
		}
		changed := target.Sees
		if f, isField := target.Field(); isField && model.Lasting.Has(f) {
			b.add(model.Change{If: when, Rewrite: model.NewRewrite(b.writes(f, target.datatype, value)...)})
			return
		} else if header == "th" || header == "@" && target.datatype == datatypes["port"] {
			f := map[bool]model.Field{true: model.SrcPort, false: model.DstPort}[changed.Has(model.SrcPort)]
			b.add(model.Assign(b.writes(f, target.datatype, value)...))
			return
		} else if slices.Contains([]string{"proto", "state", "family", "ethertype", "iif", "oif", "ip:frag-off"}, target.Name) {
			fail(a.target.at, "leave this rule out of the comparison", "changing "+a.target.String()+" is not supported")
		}
		word, sees := b.valueWord(target, value)
		text := words(a.target.String(), "set", value.String())
		what := strings.NewReplacer("meta:", "", "ct:", "ct-", "ctlabel", "ct-label").Replace(target.Word())
		effect := netfilter.Assignment(what, word, text)
		if effect.Sees = sees; !target.Reads.IsNone() && header != "meta" && header != "ct" {
			effect.Writes = target.Reads
		}
		if header == "ct" {
			effect.Writes, effect.Needs = connectionStoreOf(what), model.Tracked
		}
		if strings.HasSuffix(what, "-zone") {
			effect.Needs = netfilter.AwaitsTracking
		}
		b.add(effect)
		// These fields are no part of a packet's fate, but later rules must see them changed.
		for f := range (changed & model.Fields(model.MAC, model.Flags, model.ICMP)).All() {
			if header != "@" {
				b.add(model.Assign(netfilter.Computed(f, effect.Name, "the result of "+text, sees|changed)))
			}
		}
		if strings.HasSuffix(what, "-zone") {
			b.add(model.Change{If: netfilter.AwaitsTracking, Rewrite: model.NewRewrite(model.Set(model.Bound, model.Number(1)))})
		}
	})
}

func connectionStoreOf(what string) model.Store {
	if store := netfilter.StoreOf(what); store.Overlaps(netfilter.ConnectionStore) {
		return store
	}
	return netfilter.ConnectionStore
}

// refuseOverlap fails on a write of raw bits that may belong to a field.
func (a *assignment) refuseOverlap(target operand) {
	const pastTCPFlags = 112
	offset, _ := strconv.Atoi(a.target.words[2])
	if base := a.target.words[1]; base != "ih" && (base != "th" || offset < pastTCPFlags) && target.datatype != datatypes["port"] {
		fail(a.target.at, "name the field, as in ip ttl set 64", "writing raw bits of a header is not supported")
	}
}

// valueWord spells a value the same however it was written, and returns the fields that it depends on.
func (b *builder) valueWord(target operand, value *expr) (string, model.FieldSet) {
	if !value.isConstant() {
		o := b.operand(value)
		b.rule.Require(o.Present)
		if o.Name == "rt:mtu" {
			return o.Name, 0 // as iptables clamps to it
		}
		return o.Word(), o.Sees
	}
	if target.byName != nil || value.at.is("reset") {
		return value.String(), 0
	}
	r, known := b.constant(target.datatype, value)
	switch {
	case !known:
		b.warnOfValue(target.datatype, value)
		return template.Normal(value.String()), 0
	case target.spell != nil:
		return target.spell(r.Lo), 0
	case r.Lo.Hi != 0:
		return value.String(), 0
	}
	return netfilter.Span(r.Lo.Lo, r.Hi.Lo), 0
}

func (b *builder) warnOfValue(t *datatype, value *expr) {
	if value.at.kind != unlisted {
		b.warnings.NoValue(*value.at.line, unknownKind(t, value), value.String())
	}
}

// writes returns the writes that give a field a value.
func (b *builder) writes(to model.Field, t *datatype, value *expr) []model.Write {
	if value.isConstant() {
		if r, known := b.constant(t, value); known {
			return []model.Write{model.Set(to, r.Lo)}
		}
		b.warnOfValue(t, value)
		// What a map is given at run time depends on a key that is not at hand here.
		sees := map[bool]model.FieldSet{true: model.Headers | model.Fields(model.Mark)}[value.at.kind == unlisted]
		return []model.Write{netfilter.Computed(to, template.Normal(value.String()), value.String(), sees)}
	}
	o := b.operand(value)
	b.rule.Require(o.Present)
	if writes, ok := b.copied(to, value); ok && to != model.TTL {
		return writes
	}
	return []model.Write{netfilter.Computed(to, o.Word(), value.String(), o.Sees)}
}

// copied returns the writes for a value whose bits each come from one field like the target, or are constant.
func (b *builder) copied(to model.Field, value *expr) ([]model.Write, bool) {
	if value.kind != binaryExpr || value.operands[0].isConstant() || value.operands[1].isConstant() || value.words[0] != "|" && value.words[0] != "^" {
		return b.operand(value).CopyTo(to)
	}
	left, okLeft := b.copied(to, value.operands[0])
	right, okRight := b.copied(to, value.operands[1])
	// Each side must be zero wherever the other is not.
	var writes []model.Write
	var used model.Value
	for _, w := range slices.Concat(left, right) {
		if w.IsConstant() {
			w.Mask = w.Flip
		}
		if !used.And(w.Mask).IsZero() {
			return nil, false
		}
		writes, used = append(writes, w), used.Or(w.Mask)
	}
	return append(writes, model.SetBits(to, model.Value{}, model.Ones(to.Width()).AndNot(used))), okLeft && okRight
}
