package packetexpr

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/model"
)

// Names holds a user's names for networks and for services. The zero Names has none.
type Names struct {
	// values maps each name to its values as they were written. Networks are under [model.Src4], and services under [model.SrcPort].
	values map[model.Field]map[string][]string
}

// kindOf maps a field's name to the kind of names that the field takes, as a key of Names.values.
var kindOf = map[string]model.Field{
	"src": model.Src4, "dst": model.Src4, "origsrc": model.Src4, "origdst": model.Src4,
	"sport": model.SrcPort, "dport": model.SrcPort, "origsport": model.SrcPort, "origdport": model.SrcPort,
}

var namePattern = lazy.Regexp(`^[A-Za-z][\w.-]*$`)

// Add gives a name one more value for a field such as src or dport. The value may be an earlier name.
func (n *Names) Add(field, name, value string) error {
	if !namePattern().MatchString(name) {
		return fmt.Errorf("%q is no name: start with a letter, and go on with letters, digits, _ . and -", name)
	}
	kind := kindOf[field]
	values := []string{value}
	if earlier := n.values[kind][value]; earlier != nil && value != name {
		values = earlier
	} else if _, err := parseValue(kind, value); err != nil {
		return err
	}
	if n.values == nil {
		n.values = map[model.Field]map[string][]string{model.Src4: {}, model.SrcPort: {}}
	}
	for _, v := range values {
		if !slices.Contains(n.values[kind][name], v) {
			n.values[kind][name] = append(n.values[kind][name], v)
		}
	}
	return nil
}

// eachList calls change for each term of an expression that takes names, and puts what it returns in place of the term's values.
func (n Names) eachList(expression string, change func(names map[string][]string, kind model.Field, items []string) []string) string {
	if n.values == nil {
		return expression
	}
	words := strings.Fields(expression)
	for i, word := range words {
		start, list, isTerm := strings.Cut(word, "=")
		field := strings.TrimSuffix(start, "!")
		if kind, ok := kindOf[field]; ok && isTerm {
			words[i] = start + "=" + strings.Join(change(n.values[kind], kind, strings.Split(list, ",")), ",")
		}
	}
	return strings.Join(words, " ")
}

// Expand returns a packet expression with values in place of the names.
func (n Names) Expand(expression string) string {
	return n.eachList(expression, func(names map[string][]string, _ model.Field, items []string) (values []string) {
		for _, item := range items {
			if own := names[item]; own != nil {
				values = append(values, own...)
			} else {
				values = append(values, item)
			}
		}
		return values
	})
}

// A span is a range of one field.
type span struct {
	field model.Field
	model.Range
}

// spanOf reads a value. It fails for a mask with holes.
func spanOf(kind model.Field, value string) (s span, ok bool) {
	e, _ := parseValue(kind, value)
	model.Walk(e, func(e model.Expr) { // the last test visited is the test of the value itself
		in, isRange := e.(model.In)
		ok = isRange && len(in.Ranges) == 1
		if ok {
			s = span{in.Field, in.Ranges[0]}
		}
	})
	return s, ok
}

// spansOf returns a name's values in one field, merged as reports print them. mixed says that the name has values in other fields too.
func spansOf(kind, field model.Field, values []string) (ranges []model.Range, mixed bool) {
	for _, value := range values {
		if s, ok := spanOf(kind, value); !ok {
			return nil, false
		} else if s.field == field {
			ranges = append(ranges, s.Range)
		} else {
			mixed = true
		}
	}
	return model.Merge(ranges), mixed
}

// Abbreviate returns one line of a report with names in place of their values. It stands for the same packets.
func (n Names) Abbreviate(line string) string {
	has := func(start string) bool { return strings.Contains(" "+line, " "+start) }
	oneFamily, family := has("family=ipv4 ") || has("family=ipv6 ") || has("src=") || has("dst="), ""
	abbreviated := n.eachList(line, func(names map[string][]string, kind model.Field, items []string) []string {
		spans := make([]span, len(items))
		for i, item := range items {
			spans[i], _ = spanOf(kind, item)
		}
		field := spans[0].field
		// A name with many values is tried before the smaller names that it is made of.
		order := slices.Sorted(maps.Keys(names))
		slices.SortStableFunc(order, func(a, b string) int { return len(names[b]) - len(names[a]) })
		for _, name := range order {
			ranges, mixed := spansOf(kind, field, names[name])
			isMissing := func(r model.Range) bool { return !slices.Contains(spans, span{field, r}) }
			if len(ranges) == 0 || mixed && !oneFamily || slices.ContainsFunc(ranges, isMissing) {
				continue
			}
			for k, r := range ranges {
				i := slices.Index(spans, span{field, r})
				spans[i], items[i] = span{field: model.NoField}, ""
				if k == 0 {
					items[i] = name
				}
			}
			if mixed && !has("family=") {
				family = " family=" + map[int]string{32: "ipv4", 128: "ipv6"}[field.Width()]
			}
		}
		return slices.DeleteFunc(items, func(item string) bool { return item == "" })
	})
	// The family goes where reports have it, after the hook.
	if hook, rest, _ := strings.Cut(abbreviated, " "); strings.HasPrefix(hook, "hook=") {
		return strings.TrimSpace(hook + family + " " + rest)
	}
	return strings.TrimSpace(family + " " + abbreviated)
}
