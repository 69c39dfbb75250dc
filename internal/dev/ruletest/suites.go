package ruletest

import (
	"strings"

	"github.com/fddiff/fddiff/internal/model"
)

// A SuiteRule is a rule that the test suite of iptables expects to load.
type SuiteRule struct {
	// Name is that of its file.
	Name, Table, Chain string
	// Given is the rule without its chain, and Saved what iptables-save makes of it.
	Given, Saved string
	Families     []uint64
}

// SuiteRules returns the rules of a .t file that are marked OK.
func SuiteRules(name string, lines []string) (rules []SuiteRule) {
	rule := SuiteRule{Name: name, Table: "filter", Families: []uint64{model.IPv4, model.IPv6}}
	if strings.HasPrefix(name, "libipt_") {
		rule.Families = rule.Families[:1]
	} else if strings.HasPrefix(name, "libip6t_") {
		rule.Families = rule.Families[1:]
	}
	for _, line := range lines {
		switch columns := strings.Split(line, ";"); {
		case strings.HasPrefix(line, "*"):
			rule.Table = line[1:]
		case strings.HasPrefix(line, ":"):
			rule.Chain, _, _ = strings.Cut(line[1:], ",")
		case len(columns) >= 3 && columns[2] == "OK" && line[0] != '#':
			if rule.Given, rule.Saved = columns[0], columns[1]; rule.Saved == "=" {
				rule.Saved = rule.Given
			}
			rules = append(rules, rule)
		}
	}
	return rules
}
