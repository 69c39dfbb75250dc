package iptables

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// unresolved returns the condition that a field has a value which only the host knows.
func (b *builder) unresolved(field string, w word, what string) *model.Condition {
	b.warnUnresolved(w, what)
	spelling := strings.NewReplacer("{{ ", "{{", " }}", "}}", "<%= ", "<%=", " %>", "%>").Replace(strings.Join(strings.Fields(w.text), " "))
	return &model.Condition{Name: model.Name(field, model.Argument{Values: []string{spelling}}), Text: field + " " + spelling}
}

func (b *builder) warnUnresolved(w word, what string) {
	b.warn(what, "the "+what+" "+w.text+" has no known value, so it is a condition, the same wherever it is spelled the same")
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
	// Two matches have a side effect. It stands for "the match was tried", which is when it can happen.
	if m.name.text == "connlabel" && m.find("set") != nil || m.name.text == "socket" && m.find("restore-skmark") != nil {
		b.rule.Steps = append(b.rule.Steps, effect("-m", m, storeOf(m)))
	}
	b.test(negated, b.describe(m))
}

// describe names the condition that a match with exactly these options stands for.
func (b *builder) describe(m *extension) *model.Condition {
	name, text := spell("-m", m)
	c := &model.Condition{Name: name, Text: text, Reads: storeOf(m)}
	if m.spec.has(metered) || slices.Contains(meteredAddons, m.name.text) {
		c.Metered, c.Position = true, b.line.Position()
	}
	return c
}

func effect(flag string, e *extension, store string) *model.Effect {
	name, text := spell(flag, e)
	return &model.Effect{Name: name, Text: text, Writes: store}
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
		if argument.Key == "limit" && kind == "limit" {
			argument.Key = "rate"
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

// The stores that a packet can write to and later read from.
const (
	markStore  = "mark" // the packet's mark and the connection's, which can be copied into each other
	bytesStore = "bytes"
	setStore   = "sets" // all of them, since one set can list others
)

func storeOf(e *extension) string {
	switch name := e.name.text; {
	case name == "mark", name == "connmark", name == "socket", name == "MARK", name == "CONNMARK", name == "HMARK":
		return markStore
	case name == "set", name == "SET":
		return setStore
	case name == "connlabel":
		return name
	case name == "TCPMSS", e.spec.has(readsBytes):
		return bytesStore
	}
	return ""
}

// usesOpaqueMarks reports whether the table that these statements begin moves the mark to or from
// a place that is not modelled. Its marks are then compared as conditions and effects, in order.
func usesOpaqueMarks(statements []statement) bool {
	for _, s := range statements {
		if s.words[0].is("COMMIT") {
			break
		}
		if s.command != nil && slices.ContainsFunc(s.command.loaded, func(e *extension) bool {
			blank := func(o option) bool { return slices.ContainsFunc(o.args, word.isPlaceholder) }
			return e.name.text == "HMARK" || e.name.text == "IPMARK" || e.name.text == "MARK" && slices.ContainsFunc(e.options, blank) ||
				e.find("restore-mark") != nil || e.find("save-mark") != nil || e.find("restore-skmark") != nil
		}) {
			return true
		}
	}
	return false
}

// normalised returns a copy of e with its values checked and in one spelling.
func (b *builder) normalised(e *extension) *extension {
	result := &extension{name: e.name, spec: e.spec}
	if e.name.text == "limit" && e.find("limit") == nil {
		result.options = []option{{name: "limit", args: []word{{text: "3/hour"}}}}
	}
	for _, o := range e.options {
		o.args = slices.Clone(o.args)
		if family, above := strings.CutSuffix(o.name, "-above"); above && e.spec != nil {
			o.name, o.negated = family+"-upto", !o.negated
		}
		if e.spec != nil && len(o.args) == 1 && !o.args[0].isPlaceholder() {
			o.args[0].text = b.normalValue(o.name, o.args[0])
		}
		if e.spec == nil || !b.isDefault(e, o) {
			result.options = append(result.options, o)
		}
	}
	return result
}

// isDefault knows the defaults that depend on the family or on another option.
func (b *builder) isDefault(e *extension, o option) bool {
	width := model.Families[b.family].Src.Width()
	switch o.name {
	case "connlimit-saddr", "rsource":
		return true
	case "connlimit-mask", "hashlimit-srcmask", "hashlimit-dstmask":
		return o.args[0].text == strconv.Itoa(width)
	case "hashlimit-burst":
		return o.args[0].text == "5" && !slices.ContainsFunc(e.options, isByteRate)
	case "mask":
		// Either family's full mask, since a file that fits both may say either.
		addr, ok := parseAddress(o.args[0].text)
		return e.name.text == "recent" && ok && model.FromAddr(addr) == model.Ones(addr.BitLen())
	}
	return false
}

func isByteRate(o option) bool { return len(o.args) == 1 && strings.Contains(o.args[0].text, "b/") }

var logLevels = map[string]uint64{
	"emerg": 0, "panic": 0, "alert": 1, "crit": 2, "error": 3, "err": 3, "warning": 4, "warn": 4, "notice": 5, "info": 6, "debug": 7,
}

// numericOptions gives the largest value of options that are plain numbers.
var numericOptions = map[string]uint64{
	"limit-burst": 10000, "seconds": math.MaxUint32, "hitcount": math.MaxUint16, "log-level": 7,
	"nflog-group": math.MaxUint16, "nflog-threshold": math.MaxUint16, "nflog-size": math.MaxUint32, "nflog-range": math.MaxUint32,
	"queue-num": math.MaxUint16, "connlimit-upto": math.MaxUint32, "every": math.MaxUint32, "quota": math.MaxUint64,
}

func (b *builder) normalValue(option string, w word) string {
	const logPrefixBytes, nflogPrefixBytes = 29, 63 // iptables cuts off the rest
	if level, ok := logLevels[w.text]; ok && option == "log-level" {
		return strconv.FormatUint(level, 10)
	}
	if limit, ok := numericOptions[option]; ok {
		return strconv.FormatUint(b.number(w, "value for --"+option, limit), 10)
	}
	switch option {
	case "limit":
		return b.rate(w)
	case "hashlimit-upto":
		if !strings.Contains(w.text, "b/") {
			return b.rate(w)
		}
	case "log-prefix":
		return w.text[:min(len(w.text), logPrefixBytes)]
	case "nflog-prefix":
		return w.text[:min(len(w.text), nflogPrefixBytes)]
	case "mark", "set-xmark":
		value, mask := b.valueAndMask(w)
		return strings.TrimSuffix(fmt.Sprintf("%#x/%#x", value, mask), "/0xffffffff")
	case "src-type", "dst-type", "pkt-type", "ctstatus", "hashlimit-mode":
		items := strings.Split(strings.ToLower(w.text), ",")
		slices.Sort(items)
		return strings.Join(items, ",")
	}
	return w.text
}

// rate spells count[/unit] in the shortest unit that keeps the count whole.
func (b *builder) rate(w word) string {
	units, perDay := []string{"second", "minute", "hour", "day"}, []uint64{86400, 1440, 24, 1}
	parts, unit := w.split("/"), 0
	count, err := strconv.ParseUint(parts[0].text, 10, 32)
	if err != nil || count == 0 || len(parts) > 2 {
		b.fail(w, "write a rate such as 5/minute", "bad rate %q", w.text)
	} else if len(parts) == 2 {
		unit = b.choose(parts[1], "unit", units)
	}
	count *= perDay[unit]
	unit = slices.IndexFunc(perDay, func(n uint64) bool { return count%n == 0 })
	return fmt.Sprintf("%d/%s", count/perDay[unit], units[unit])
}

// recent splits the match into its look-up, a condition, and its change to the list, an effect.
// It follows the kernel's recent_mt.
func (b *builder) recent(m *extension) {
	verbs := []string{"set", "rcheck", "update", "remove"}
	given := m.only(func(o option) bool { return slices.Contains(verbs, o.name) }).options
	if len(given) != 1 {
		b.fail(m.name, "give exactly one of --set, --rcheck, --update and --remove", "it is not clear what recent should do")
		return
	}
	verb := given[0]
	if source, destination := m.find("rsource"), m.find("rdest"); source != nil && destination != nil && source.at.offset > destination.at.offset {
		m = m.only(func(o option) bool { return o.name != "rdest" }) // the later one wins
	}
	m = b.normalised(m)
	if m.find("name") == nil {
		m.options = append(m.options, option{name: "name", args: []word{{text: "DEFAULT"}}})
	}
	store := "recent " + m.find("name").args[0].text
	as := func(name string, keep func(option) bool) *extension {
		e := m.only(func(o option) bool { return o.name != verb.name && keep(o) })
		e.options = append(e.options, option{name: name})
		return e
	}
	listed := b.describe(as("rcheck", func(option) bool { return true }))
	listed.Reads = store
	change := effect("-m", as(verb.name, func(o option) bool { return o.name == "name" || o.name == "rdest" || o.name == "mask" }), store)
	switch {
	case verb.name == "set":
		b.rule.Steps = append(b.rule.Steps, change)
		b.test(verb.negated, model.Always)
	case verb.name == "rcheck":
		b.test(verb.negated, listed)
	case verb.name == "remove" && verb.negated:
		b.rule.Steps = append(b.rule.Steps, model.Test{Expr: model.Not{Expr: listed}, OnMiss: change})
	default:
		b.test(verb.negated, listed)
		b.rule.Steps = append(b.rule.Steps, change)
	}
}
