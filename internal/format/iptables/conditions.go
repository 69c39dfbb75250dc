package iptables

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/format/kit/template"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
)

// unresolved returns the condition that a property has a value which only the host knows.
func (b *builder) unresolved(p netfilter.Property, w word, what string) *model.Condition {
	return b.warnings.Unresolved(b.line.Source, p, what, w.text)
}

func (e *extension) hasPlaceholder() bool {
	return slices.ContainsFunc(e.options, func(o option) bool { return slices.ContainsFunc(o.args, word.isPlaceholder) })
}

// value returns the first argument of an option, or usual if the option is not given.
func (e *extension) value(name, usual string) word {
	if o := e.find(name); o != nil && len(o.args) > 0 {
		return o.args[0]
	}
	return word{text: usual, offset: e.name.offset}
}

// condition adds a match that is not modelled.
func (b *builder) condition(m *extension) {
	if m.spec == nil {
		b.warn("match "+m.name.text, "the match "+m.name.text+" is not known, so it is a condition")
	}
	m = b.normalised(m)
	negated := false
	if m.spec.has(complement) {
		invertible := m.only(func(o option) bool { return m.spec.byName[o.name].invertible })
		if len(invertible.options) == 1 {
			o := m.find(invertible.options[0].name)
			negated, o.negated = o.negated, false
		}
	}
	c := b.describe(m)
	if m.name.text == "socket" && m.find("restore-skmark") != nil {
		b.add(model.Change{If: c, Rewrite: model.NewRewrite(netfilter.Computed(model.Mark, "socket", "the socket's mark", c.Sees))})
	}
	b.test(negated, c)
}

// describe names the condition that a match with exactly these options stands for.
func (b *builder) describe(m *extension) *model.Condition {
	name, text := nameOf("-m", m)
	c := &model.Condition{Name: name, Text: text, Meaning: meaningOf(m), Reads: storeOf(m), Sees: seenBy(m)}
	if m.spec.has(metered) || slices.Contains(meteredAddons, m.name.text) {
		c.Metered, c.Position = true, b.line.Source
	} else if slices.Contains([]string{"recent", "string", "u32", "bpf", "policy"}, m.name.text) {
		c.Ordinary = model.No
	}
	if m.name.text == "owner" && len(m.options) == 1 && m.hasPlaceholder() && !m.options[0].negated {
		property := map[string]netfilter.Property{"uid-owner": netfilter.User, "gid-owner": netfilter.Group}[m.options[0].name]
		c.Placeholder = &model.Placeholder{Property: property.Word(), Word: template.Normal(m.options[0].args[0].text)}
	}
	return c
}

func effect(flag string, e *extension, store model.Store) *model.Effect {
	name, text := nameOf(flag, e)
	return &model.Effect{Name: name, Text: text, Writes: store}
}

// nameOf returns an extension's one-word name and its text. All its options are in the name, and so go into the rule.
func nameOf(flag string, e *extension) (name, text string) {
	e.taken()
	return spell(flag, e)
}

// spell returns an extension's one-word name and its text, without defaults and in a fixed order.
func spell(flag string, e *extension) (name, text string) {
	options := slices.Clone(e.options)
	slices.SortStableFunc(options, func(a, b option) int { return e.compareOptions(a, b) })
	sameName := func(a, b option) bool { return a.name == b.name }
	if e.spec.has(ordered) || len(slices.CompactFunc(slices.Clone(options), sameName)) < len(options) {
		options = e.options
	}
	kind := strings.ToLower(e.name.text)
	if e.spec == nil {
		kind = e.name.text
	}
	var arguments []model.Argument
	text = flag + " " + e.name.text
	for _, o := range options {
		if e.spec != nil && !o.negated && len(o.args) == 1 && o.args[0].text != "" && o.args[0].text == e.spec.byName[o.name].usual {
			continue
		}
		argument := model.Argument{Key: o.name}
		if e.spec != nil {
			argument.Key = strings.TrimPrefix(o.name, kind+"-")
		}
		if o.negated {
			argument.Key, text = "not:"+argument.Key, text+" !"
		}
		text += " --" + o.name
		for _, w := range o.args {
			argument.Values = append(argument.Values, w.text)
			if w.text == "" || strings.ContainsAny(w.text, " \t\"") {
				w.text = `"` + strings.ReplaceAll(w.text, `"`, `\"`) + `"`
			}
			text += " " + w.text
		}
		arguments = append(arguments, argument)
	}
	return model.Name(kind, arguments...), text
}

func (e *extension) compareOptions(a, b option) int {
	if e.spec == nil {
		return strings.Compare(a.name, b.name)
	}
	return slices.Index(e.spec.options, e.spec.byName[a.name]) - slices.Index(e.spec.options, e.spec.byName[b.name])
}

// storeOf names what an extension that is not modelled reads or writes.
func storeOf(e *extension) model.Store {
	switch name := e.name.text; {
	case name == "set", name == "SET":
		return netfilter.SetStore
	case name == "connlabel", name == "conntrack":
		return netfilter.ConnectionStore
	case name == "TCPOPTSTRIP":
		return netfilter.TransportStore
	case e.spec == nil, e.spec.has(onBytes):
		return netfilter.BytesStore
	}
	return model.Store{}
}

// seenBy returns the fields that a match which is not modelled may look at.
func seenBy(m *extension) model.FieldSet {
	switch name := m.name.text; {
	case name == "recent":
		seen := model.Sources
		if m.find("rdest") != nil {
			seen = model.Destinations
		}
		if m.find("rttl") != nil {
			seen |= model.Fields(model.TTL)
		}
		return seen
	case name == "u32", name == "osf":
		return model.Headers | model.Fields(model.TTL)
	case name == "bpf", name == "set", m.spec == nil:
		return model.Headers | model.Fields(model.TTL, model.Mark, model.ConnMark)
	case name == "mark", name == "connmark", name == "rpfilter":
		return model.Headers | model.Fields(model.Mark, model.ConnMark)
	case name == "state", name == "conntrack":
		return model.Headers | model.Fields(model.State)
	case name == "ttl", name == "hl":
		return model.Fields(model.TTL)
	case m.spec.has(readsHeaders):
		return model.Headers
	}
	return 0
}

// normalised returns a copy of e with its values checked and in one spelling.
func (b *builder) normalised(e *extension) *extension {
	result := &extension{name: e.name, spec: e.spec}
	for _, o := range e.options {
		o.args = slices.Clone(o.args)
		if o.name == "cluster-local-node" && !o.args[0].isPlaceholder() {
			o.name, o.args[0].text = "cluster-local-nodemask", strconv.FormatUint(1<<b.number(o.args[0], "node", 32)>>1, 10)
		}
		if e.spec != nil && len(o.args) == 1 && !o.args[0].isPlaceholder() {
			o.args[0].text = b.normalValue(o.name, o.args[0])
		}
		if e.spec == nil || !isDefault(e, o) {
			result.options = append(result.options, o)
		} else {
			o.take()
		}
	}
	return result
}

// isDefault knows the defaults that a spec cannot give.
func isDefault(e *extension, o option) bool {
	if e.name.text != "recent" || o.name != "mask" {
		return o.name == "rsource"
	}
	// Either family's full mask, since a file that fits both may say either.
	addr, ok := names.ParseAddress(o.args[0].text)
	return ok && model.FromAddr(addr) == model.Ones(addr.BitLen())
}

// numericOptions gives the largest value of options that are plain numbers.
var numericOptions = map[string]uint64{
	"seconds": math.MaxUint32, "hitcount": math.MaxUint16, "vport": math.MaxUint16, "vportctl": math.MaxUint16, "vproto": math.MaxUint8,
	"cluster-local-nodemask": math.MaxUint32, "cluster-hash-seed": math.MaxUint32, "zone": math.MaxUint16,
}

func (b *builder) normalValue(option string, w word) string {
	if port, ok := names.Service(w.text); ok && strings.HasPrefix(option, "vport") {
		return strconv.FormatUint(port, 10)
	} else if protocol, ok := names.Protocol(w.text); ok && option == "vproto" {
		return strconv.FormatUint(protocol, 10)
	} else if limit, ok := numericOptions[option]; ok && !names.IsName(w.text) {
		return strconv.FormatUint(b.number(w, "value for --"+option, limit), 10)
	}
	for unit, zeros := range map[string]string{"kbit": "000", "mbit": "000000", "gbit": "000000000"} {
		count, found := strings.CutSuffix(strings.ToLower(w.text), unit)
		if _, whole := names.ParseNumber(count, math.MaxUint32); found && whole && strings.HasPrefix(option, "rateest-bps") {
			return count + zeros + "bit"
		}
	}
	return w.text
}
