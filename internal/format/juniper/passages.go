package juniper

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

func passages(file *format.File) (passages []format.Passage) {
	syntax := scan.Syntax{Comments: []string{"#", "/*"}, WordsHoldMarks: true, Punctuation: "{}[];", Quotes: `"`, Templates: true}
	seen := map[string]bool{}
	var edited []string
	for _, setting := range scan.Settings(scan.Nest(syntax.Tokens(scan.Text(file)))) {
		words := setting.Path
		switch scan.At(words, 0) {
		case "edit":
			edited = slices.Concat(edited, words[1:])
			edited = edited[:min(len(edited), scan.MaxDepth)]
			words = edited
		case "top":
			edited = nil
		case "set", "delete", "activate", "deactivate", "insert", "rename", "replace":
			words = slices.Concat(edited, words[1:])
		case "annotate":
			continue
		}
		group, words := fromSection(words)
		if len(words) == 0 || len(words) >= 2 && words[len(words)-2] == "description" {
			continue
		}
		p := format.Passage{Line: setting.Line, Key: setting.Key}
		switch {
		case isFirewall(words):
			p.Firewall = true
			p.Uses = prefixLists(words)
			if group != "" {
				p.Uses = append(p.Uses, "group "+group)
			}
		case words[0] == "policy-options" && scan.At(words, 1) == "prefix-list":
			p.Defines = []string{"prefix-list " + scan.At(words, 2)}
			if scan.At(words, 3) == "apply-path" {
				p.Uses = appliedPath(file, scan.At(words, 4))
			}
		case words[0] == "apply-groups":
			p.Defines = named("group ", words[1:])
		default:
			p = addressIn(file, setting.Line, words)
			if p.Key == "" || seen[p.Key] {
				continue
			}
			seen[p.Key] = true
		}
		passages = append(passages, p)
	}
	return passages
}

// fromSection returns the words from the name of a section on, and the group that the section is in.
// What stands before it is a group, a logical system, a mark such as "inactive:", or the code of a template.
func fromSection(words []string) (group string, rest []string) {
	for i := 0; i < len(words); i++ {
		switch words[i] {
		case "groups":
			i++
			group = scan.At(words, i)
		case "logical-systems", "tenants":
			i++
		case "firewall", "filter", "security", "applications", "policy-options", "apply-groups", "interfaces", "vlans", "bridge-domains",
			"routing-instances", "forwarding-options", "routing-options", "protocols", "system", "snmp", "services", "class-of-service":
			isMark := func(word string) bool { return word == "inactive:" || word == "replace:" || word == "protect:" }
			return group, slices.DeleteFunc(slices.Clone(words[i:]), isMark)
		}
	}
	return "", nil
}

func isFirewall(words []string) bool {
	switch words[0] {
	case "firewall", "filter", "applications":
		return true
	case "security":
		parts := []string{"", "policies", "zones", "nat", "address-book", "dynamic-address", "screen", "flow", "alg", "forwarding-options"}
		return slices.Contains(parts, scan.At(words, 1))
	case "services":
		return scan.At(words, 1) == "stateful-firewall" || scan.At(words, 1) == "nat"
	case "interfaces", "vlans", "bridge-domains", "routing-instances", "forwarding-options":
		return slices.Contains(words, "filter") || slices.Contains(words, "policer")
	}
	return false
}

// prefixLists returns the lists that a term matches on.
func prefixLists(words []string) []string {
	at := slices.IndexFunc(words, func(word string) bool { return strings.HasSuffix(word, "prefix-list") })
	if at < 0 {
		return nil
	}
	return named("prefix-list ", words[at+1:])
}

func named(kind string, words []string) (names []string) {
	for _, word := range words {
		names = append(names, kind+word)
	}
	return names
}

// appliedPath names the addresses that a prefix list takes from elsewhere, as in "protocols bgp group <*> neighbor <*>".
func appliedPath(file *format.File, pattern string) []string {
	words := slices.DeleteFunc(strings.Fields(pattern), func(word string) bool { return word[0] == '<' })
	if len(words) == 0 {
		return nil
	}
	return []string{addressName(file, words[0], words[len(words)-1])}
}

// addressIn returns a passage for the first address in a setting, which counts only if a prefix list takes it in.
func addressIn(file *format.File, line int, words []string) format.Passage {
	for i, word := range words[1:] {
		address, _, _ := strings.Cut(word, "/")
		if !strings.ContainsAny(address, ".:") {
			continue
		}
		if _, err := netip.ParseAddr(address); err == nil {
			key := strings.Join(words[:i+2], " ")
			return format.Passage{Line: line, Key: key, Defines: []string{addressName(file, words[0], words[i])}}
		}
	}
	return format.Passage{}
}

func addressName(file *format.File, section, keyword string) string {
	return file.Path + " " + section + " " + keyword
}
