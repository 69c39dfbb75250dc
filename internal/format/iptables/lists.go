package iptables

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/format/ipset"
	"github.com/fddiff/fddiff/internal/format/kit/netfilter"
	"github.com/fddiff/fddiff/internal/model"
)

// setLookups looks packets up in ipsets, once for all the rules that ask the same.
type setLookups struct {
	*ipset.Sets
	changed map[[2]string]bool // by the option of SET and the set's name
	members map[ipset.Lookup]model.Expr
}

// changedSets finds the sets that rules add to and delete from.
func changedSets(lines []string) map[[2]string]bool {
	changed := map[[2]string]bool{}
	for _, content := range lines {
		// Quotes and backslashes can split the name.
		if isBlankOrComment(content) || !strings.Contains(content, "SET") && (!strings.Contains(content, `"`) || !strings.Contains(unquote.Replace(content), "SET")) {
			continue
		}
		if _, c := new(scanner).scan(&line{Source: model.Source{Text: content}}); c != nil && c.target != nil && c.target.name.text == "SET" {
			for _, name := range []string{"add-set", "del-set"} {
				changed[[2]string{name, c.target.value(name, "").text}] = true
			}
		}
	}
	return changed
}

var unquote = strings.NewReplacer(`"`, "", `\`, "")

// lookup reads a set's name and directions.
func (b *builder) lookup(o *option) ipset.Lookup {
	for _, direction := range o.args[1].split(",") {
		if direction.text != "src" && direction.text != "dst" {
			b.fail(direction, "write src or dst for each part of an element, with commas between", "bad direction %q", direction.text)
			return ipset.Lookup{Directions: "src"}
		}
	}
	return ipset.Lookup{Name: o.args[0].text, Directions: o.args[1].text, Family: b.family}
}

func (b *builder) setMatch(m *extension) {
	o := m.find("match-set")
	if o == nil {
		b.fail(m.name, "add --match-set NAME src", "the match set names no set")
		return
	} else if o.args[1].isPlaceholder() {
		b.condition(m)
		return
	}
	l := b.lookup(o)
	l.ReturnNomatch = m.find("return-nomatch") != nil
	if !b.sets.Has(l.Name) {
		b.warn("set", "the elements of the set "+l.Name+" are not known, so it is a condition; give the output of ipset save with --sets")
	}
	if b.sets.members[l] == nil {
		b.sets.members[l] = b.sets.Member(l, func(name string) (grows, shrinks bool) {
			return b.sets.changed[[2]string{"add-set", name}], b.sets.changed[[2]string{"del-set", name}]
		})
	}
	found := b.sets.members[l]
	if slices.ContainsFunc(m.options, func(o option) bool {
		return strings.HasPrefix(o.name, "packets-") || strings.HasPrefix(o.name, "bytes-")
	}) {
		counted := m.only(func(option) bool { return true })
		counted.find("match-set").negated = false
		found = model.And(found, b.describe(counted))
	}
	b.test(o.negated, found)
}

func (b *builder) setTarget(target *extension, text string) {
	details := target.value("timeout", "").text
	if details != "" {
		details += "s"
	}
	if o := target.find("add-set"); o != nil {
		verb := map[bool]string{false: "add", true: "update"}[target.find("exist") != nil]
		b.addToSet(b.lookup(o), verb, details, text)
	}
	if o := target.find("del-set"); o != nil {
		b.add(b.sets.Describe(b.lookup(o)).Change("delete", "", text))
	}
	if o := target.find("map-set"); o != nil {
		mapped := effect("-j", target, netfilter.MetaStore)
		b.add(mapped)
		b.warn("map-set", "the marks and classes that a set gives its elements are not compared")
		if target.find("map-mark") != nil {
			b.add(model.Assign(netfilter.Computed(model.Mark, mapped.Name, "the mark from the set "+o.args[0].text, model.Headers|model.Fields(model.Mark))))
		}
	}
}

// addToSet adds the effect of --add-set. Without a timeout of its own, the element gets that of its set.
func (b *builder) addToSet(l ipset.Lookup, verb, timeout, text string) {
	set := b.sets.Describe(l)
	change := set.Change(verb, timeout, text)
	if seconds, creation, isKnown := b.sets.Timeout(l.Name); isKnown {
		if timeout == "" && seconds != "0" {
			timeout = seconds + "s"
			change.Text += " (for " + timeout + ")"
			b.rule.Uses = append(slices.Clip(b.rule.Uses), creation)
		}
		change.Meaning = set.Change(verb, strings.TrimPrefix(timeout, "0s"), text).Name
	}
	b.add(change)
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
	verb := given[0].take()
	if source, destination := m.find("rsource"), m.find("rdest"); source != nil && destination != nil && source.at.offset > destination.at.offset {
		m = m.only(func(o option) bool { return o.name != "rdest" }) // the later one wins
	}
	m = b.normalised(m)
	if m.find("name") == nil {
		m.options = append(m.options, option{name: "name", args: []word{{text: "DEFAULT"}}})
	}
	store := model.Store{Name: "recent " + m.find("name").args[0].text}
	as := func(name string, keep func(option) bool) *extension {
		e := m.only(func(o option) bool { return o.name != verb.name && keep(o) })
		e.options = append(e.options, option{name: name})
		return e
	}
	listed := b.describe(as("rcheck", func(option) bool { return true }))
	listed.Reads, listed.Limit = store, limitOfHits(m)
	change := effect("-m", as(verb.name, func(o option) bool { return o.name == "name" || o.name == "rdest" || o.name == "mask" }), store)
	change.Sees = listed.Sees &^ model.Fields(model.TTL)
	switch {
	case verb.name == "set":
		b.add(change)
		b.test(verb.negated, model.Always)
	case verb.name == "rcheck":
		b.test(verb.negated, listed)
	case verb.name == "remove" && verb.negated:
		b.add(model.Test{Expr: model.Not{Expr: listed}, OnMiss: change})
	default:
		b.test(verb.negated, listed)
		b.add(change)
	}
}

// limitOfHits returns the limit that a recent match with --hitcount stands for, or nil.
func limitOfHits(m *extension) *model.Limit {
	hits, err := strconv.ParseUint(m.value("hitcount", "").text, 10, 32)
	if err != nil {
		return nil
	}
	_, others := spell("-m", m.only(func(o option) bool { return slices.Contains([]string{"name", "rdest", "mask", "rttl"}, o.name) }))
	limit := &model.Limit{Kind: others, Most: float64(hits), Amount: strconv.FormatUint(hits, 10), Unit: "hits", IsInverse: true}
	if seconds, err := strconv.ParseUint(m.value("seconds", "").text, 10, 32); err == nil && seconds > 0 {
		// The shorter the time in which hits count, the more of them pass.
		limit.Burst = 1 / float64(seconds)
		limit.Unit += fmt.Sprintf(" in %d seconds", seconds)
	}
	return limit
}
