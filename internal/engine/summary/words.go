package summary

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/fdd"
	"github.com/fddiff/fddiff/internal/engine/packets"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/names"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
)

var hookWords = [...]string{
	model.Input: "inbound", model.Forward: "forwarded", model.Output: "outbound",
	model.BridgeInput: "bridge-inbound", model.BridgeForward: "bridged", model.BridgeOutput: "bridge-outbound", model.Listed: "",
}

func placeWords(p packets.Place) string {
	if p.List != "" {
		return "list " + p.List + ":"
	}
	return hookWords[p.Hook]
}

// everything is the word for any protocol.
const everything = "traffic"

func withFamily(text string, family uint64) string {
	name := model.FamilyNames[family]
	if family == model.OtherFamily {
		name = "non-IP"
	} else if own, _ := names.ProtocolName(model.Families[min(family, model.IPv6)].ICMP); strings.HasPrefix(strings.ReplaceAll(text, "/", " ")+" ", own+" ") {
		return text
	}
	return name + " " + text
}

// values are what a box says of one property: one of in, unless that is empty, and none of except.
type values struct{ in, except []string }

// after returns the values behind a preposition, such as "from A but not B".
func (v values) after(preposition string) string {
	in, except := strings.Join(v.in, " and "), strings.Join(v.except, ",")
	switch {
	case in != "" && except != "":
		return preposition + " " + in + " but not " + except
	case in != "":
		return preposition + " " + in
	case except != "":
		return "not " + preposition + " " + except
	}
	return ""
}

// words are the parts of a box's description.
type words struct {
	// of has the values of each property by its name in packet expressions.
	of         map[string]values
	conditions []string
	// flags tells of TCP's flags, if that takes few words.
	flags string
	// hasBothEnds says that the packets have an input and an output interface. showsFamily says that they have a given address.
	hasBothEnds, showsFamily bool
}

// prepositions has the properties that follow the service, in order.
var prepositions = [][2]string{
	{"src", "from"}, {"sport", "from source port"}, {"mac", "from MAC"}, {"dst", "to"}, {"iif", "on"}, {"oif", "on"},
	{"skuid", "for user"}, {"skgid", "for group"}, {"state", "in state"}, {"flags", "with flags"}, {"frag", "with frag"},
}

func (t teller) words(box packets.Box, titles map[fdd.Node]string) words {
	w := words{of: map[string]values{}, hasBothEnds: t.Place.Hook == model.Forward || t.Place.Hook == model.BridgeForward || t.Place.Hook == model.Listed}
	fields, answers := t.Answers(box)
	for _, side := range fields {
		f, isField := t.FieldOf(side)
		if titles[side] != "" {
			w.add(f.Name(), titles[side], true)
			continue
		}
		if phrase := t.flagPhrase(side); phrase != "" {
			w.flags = phrase
			continue
		}
		if ranges, isPort := t.portRanges(side); isPort && len(ranges) == 1 {
			w.add(f.Name(), strings.Join(packetexpr.Items(f, ranges, t.family), ","), true)
			continue
		}
		// Exceptions within exceptions, as of interfaces, come as alternatives.
		terms := t.SpellValues(side, t.family)
		if len(terms) > 1 || !isField {
			w.conditions = append(w.conditions, "with "+strings.Join(terms, " or "))
			continue
		}
		for term := range strings.FieldsSeq(terms[0]) {
			name, list, _ := strings.Cut(term, "=")
			isIn := !strings.HasSuffix(name, "!")
			w.add(strings.TrimSuffix(name, "!"), list, isIn)
			w.showsFamily = w.showsFamily || f.IsAddress() && isIn
		}
	}
	for _, a := range t.withChangedLimits(&w, answers) {
		w.addAnswer(a)
	}
	return w
}

func (t teller) portRanges(side fdd.Node) ([]model.Range, bool) {
	if f, isField := t.FieldOf(side); !isField || f != model.SrcPort && f != model.DstPort {
		return nil, false
	}
	return t.Ranges(side)
}

// with adds some named values, in place of the numbers that they are taken not to be.
func (w words) with(named [][2]string) words {
	for _, n := range named {
		w.of[n[0]] = values{in: append(w.of[n[0]].in, n[1])}
	}
	return w
}

func (w *words) add(property, list string, isIn bool) {
	v := w.of[property]
	if isIn {
		v.in = append(v.in, list)
	} else {
		v.except = append(v.except, list)
	}
	w.of[property] = v
}

// withChangedLimits tells of the packets that lie between the old bound of a limit and the new. It returns the other answers.
func (t teller) withChangedLimits(w *words, answers []model.Answer) []model.Answer {
	for _, limit := range t.Limits {
		old, new := limit[0].Limit, limit[1].Limit
		isOf := func(a model.Answer) bool { return a.Name == limit[0].Name || a.Name == limit[1].Name }
		others := slices.DeleteFunc(slices.Clone(answers), isOf)
		if len(answers)-len(others) < 2 {
			continue
		}
		verb, from := "falls", old.Amount
		if old.IsWithin(new) {
			verb = "rises"
		}
		if old.Unit != new.Unit {
			from += " " + old.Unit
		}
		w.conditions, answers = append(w.conditions, fmt.Sprintf("as the limit %s from %s to %s %s", verb, from, new.Amount, new.Unit)), others
	}
	return answers
}

func (w *words) addAnswer(a model.Answer) {
	isPlain := len(a.After) == 0 && a.Given.IsZero()
	switch {
	case a.Limit != nil && slices.Equal(a.Among, a.Limit.Within()):
		w.conditions = append(w.conditions, "within "+a.Limit.String())
	case a.Limit != nil:
		w.conditions = append(w.conditions, "over "+a.Limit.String())
	case a.Placeholder != nil && isPlain && hasPlace(a.Placeholder.Property):
		w.add(a.Placeholder.Property, a.Placeholder.Word, a.Yes())
	case hasPlace(a.Text) && isPlain && strings.HasPrefix(a.Phrases[1], "is in the set "):
		w.add(a.Text, strings.TrimPrefix(a.Phrases[1], "is in "), a.Yes())
	case hasPlace(a.Name) && a.Width == 0:
		list, isOpposite := a.List()
		w.add(a.Name, list, !isOpposite)
	default:
		w.conditions = append(w.conditions, "if "+briefly(a))
	}
}

func hasPlace(property string) bool {
	return property == "dport" || property == "proto" || slices.ContainsFunc(prepositions, func(p [2]string) bool { return p[0] == property })
}

// briefly states an answer without its line, and without the writes that come before it.
func briefly(a model.Answer) string {
	when := ""
	if !a.Given.IsZero() {
		when = " once it is rewritten"
	}
	plain := *a.Condition
	plain.Position = model.Source{}
	a.Condition, a.After, a.Given = &plain, nil, model.Rewrite{}
	return a.Phrase() + when
}

// service returns the protocol with its port or type, such as "tcp/22".
func (w words) service() string {
	protocol, port, noun := w.of["proto"], w.of["dport"], "port"
	if len(w.of["icmp"].in)+len(w.of["icmp"].except) > 0 {
		port, noun = w.of["icmp"], "type"
	}
	text := strings.Join(protocol.in, " and ")
	if protocol.except != nil {
		text = cmp.Or(text, everything) + " other than " + strings.Join(protocol.except, ",")
	}
	switch {
	case port.in == nil && port.except == nil:
		return text
	case text == "" && port.in == nil:
		return "any " + noun + " but " + strings.Join(port.except, ",")
	case text == "":
		return port.after(noun)
	case port.in == nil:
		return text + " but not " + noun + " " + strings.Join(port.except, ",")
	case strings.HasPrefix(port.in[0], "the "):
		return text + " " + port.after("to")
	}
	return text + strings.Replace(port.after("/"), "/ ", "/", 1)
}

// denies reports whether the words say of some property only what it is not.
func (w words) denies() bool {
	for name, v := range w.of {
		if v.in == nil && v.except != nil && !isEthernet(name, v) {
			return true
		}
	}
	return false
}

// lacksValues reports whether the words have a "not" in any form.
func (w words) lacksValues() bool {
	return len(w.conditions) > 0 || slices.ContainsFunc(slices.Collect(maps.Values(w.of)), func(v values) bool { return v.except != nil })
}

func isEthernet(property string, v values) bool {
	return property == "mac" && v.in == nil && slices.Equal(v.except, []string{"none"})
}

// withAddressesDeniedBy returns words for the packets of two families, if they differ only in addresses that they leave out.
func (w words) withAddressesDeniedBy(other words) (both words, found bool) {
	theirs := other
	both = w
	both.of, theirs.of = maps.Clone(w.of), maps.Clone(other.of)
	for _, end := range []string{"src", "dst"} {
		ours, more := w.of[end], other.of[end]
		if ours.in == nil && more.in == nil {
			denied := values{except: slices.Clone(ours.except)}
			for _, list := range more.except {
				if !slices.Contains(denied.except, list) {
					denied.except = append(denied.except, list)
				}
			}
			both.of[end], theirs.of[end] = denied, denied
		}
	}
	return both, both.String() == theirs.String()
}

func (w words) String() string { return w.phrase(cmp.Or(w.service(), everything)) }

func (w words) asException() string { return w.phrase(w.service()) }

func (w words) phrase(service string) string {
	parts := []string{service}
	// What is only denied comes last, so that its "not" is not read with the rest.
	var denials []string
	add := func(v values, preposition string) {
		if v.in == nil && v.except != nil {
			denials = append(denials, v.after(preposition))
		} else {
			parts = append(parts, v.after(preposition))
		}
	}
	told := map[string]bool{"proto": true, "dport": true, "icmp": true}
	for _, p := range prepositions {
		name, preposition := p[0], p[1]
		if w.hasBothEnds && name == "iif" {
			preposition = "arriving on"
		} else if w.hasBothEnds && name == "oif" {
			preposition = "leaving on"
		}
		switch v := w.of[name]; {
		case isEthernet(name, v):
			parts = append(parts, "over Ethernet")
		case name == "flags" && w.flags != "":
			parts = append(parts, w.flags)
		case name == "sport" && v.in != nil && w.of["src"].in != nil:
			add(v, "with source port")
		case name == "frag" && slices.Equal(v.in, []string{"no"}):
			denials = append(denials, "not in later fragments")
		default:
			add(v, preposition)
		}
		told[name] = true
	}
	for _, name := range slices.Sorted(maps.Keys(w.of)) {
		if !told[name] {
			add(w.of[name], "with "+name)
		}
	}
	text := strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), " ")
	text = strings.Join(append([]string{text}, denials...), ", ")
	for i, condition := range w.conditions {
		rest, isIf := strings.CutPrefix(condition, "if ")
		if isIf && i > 0 && strings.HasPrefix(w.conditions[i-1], "if ") {
			text += " and " + rest
		} else {
			text += ", " + condition
		}
	}
	return strings.TrimPrefix(text, ", ")
}

// HookWord returns the word for the traffic of a hook, such as "inbound".
func HookWord(hook string) string { return hookWords[slices.Index(model.HookNames, hook)] }
