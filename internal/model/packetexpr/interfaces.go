package packetexpr

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// emptyInterface spells the empty name, which nftables can ask for.
const emptyInterface = "%00"

func escapeInterface(name string) string {
	escaped := cmp.Or(model.Escape(name, ""), emptyInterface)
	if rest, ok := strings.CutSuffix(escaped, "+"); ok {
		return rest + "%2B" // or it would be taken for iptables' wildcard
	}
	return escaped
}

// interfaceLevels turns ranges back into the prefixes that they were made of; a whole name is a prefix that ends in NUL.
// The prefixes nest: level 0 is in the set, level 1 has the exceptions to level 0, level 2 the exceptions to level 1, and
// so on.
func interfaceLevels(ranges []model.Range) (levels [][]string) {
	var visit func(prefix string, ranges []model.Range, level int)
	visit = func(prefix string, ranges []model.Range, level int) {
		inside, exceptions := splitByNextByte(prefix, ranges)
		if inherited := level%2 == 1; inside != inherited {
			if level == len(levels) {
				levels = append(levels, nil)
			}
			levels[level] = append(levels[level], prefix)
			level++
		}
		for _, longer := range exceptions {
			visit(longer, model.Clip(model.InterfacePrefix(longer), ranges), level)
		}
	}
	visit("", ranges, 0)
	return levels
}

// InterfacePrefixes returns all the prefixes at which the ranges begin or end. A whole name is a prefix that ends in NUL.
func InterfacePrefixes(ranges []model.Range) []string {
	return slices.Concat(interfaceLevels(ranges)...)
}

// interfaceClauses makes a clause from each pair of levels: names that are in the set, and their exceptions.
func interfaceClauses(ranges []model.Range) []clause {
	spell := func(prefixes []string) (items []string) {
		for _, prefix := range prefixes {
			if name, whole := strings.CutSuffix(prefix, "\x00"); whole {
				items = append(items, escapeInterface(name))
			} else if prefix != "" {
				items = append(items, escapeInterface(prefix)+"*")
			}
		}
		return items
	}
	var clauses []clause
	for levels := append(interfaceLevels(ranges), nil); len(levels) >= 2; levels = levels[2:] {
		clauses = append(clauses, clause{spell(levels[0]), spell(levels[1])})
	}
	return clauses
}

// InterfaceExamples suggests names that may lie in the ranges, the likeliest first.
func InterfaceExamples(ranges []model.Range) []string {
	var examples []string
	for _, prefix := range interfaceLevels(ranges)[0] {
		name, whole := strings.CutSuffix(prefix, "\x00")
		stems := []string{name}
		if prefix == "" {
			stems = []string{"eth", "net", "if"}
		}
		for _, stem := range stems {
			for number := 0; !whole && number < 10 && len(stem) < model.MaxInterfaceName; number++ {
				examples = append(examples, stem+strconv.Itoa(number))
			}
			examples = append(examples, stem)
		}
	}
	// The loopback is the least informative example, so it goes last.
	if i := slices.Index(examples, "lo"); i >= 0 {
		examples = append(slices.Delete(examples, i, i+1), "lo")
	}
	return examples
}

// splitByNextByte tells whether most names with the prefix lie in the ranges,
// and returns the prefixes, one byte longer, for which that is not wholly so.
func splitByNextByte(prefix string, ranges []model.Range) (inside bool, exceptions []string) {
	if len(ranges) == 0 || ranges[0] == model.InterfacePrefix(prefix) {
		return len(ranges) > 0, nil
	}
	var whole, touched [256]bool
	count := 0
	for _, r := range ranges {
		for next := int(r.Lo.Bytes()[len(prefix)]); next <= int(r.Hi.Bytes()[len(prefix)]); next++ {
			block := model.InterfacePrefix(prefix + string([]byte{byte(next)}))
			touched[next] = true
			whole[next] = r.Contains(block.Lo) && r.Contains(block.Hi)
			if whole[next] {
				count++
			}
		}
	}
	inside = count > len(whole)/2
	for next := range whole {
		if inside && !whole[next] || !inside && touched[next] {
			exceptions = append(exceptions, prefix+string([]byte{byte(next)}))
		}
	}
	return inside, exceptions
}
