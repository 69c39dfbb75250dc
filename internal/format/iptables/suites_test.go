package iptables_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

// suite returns the lines of the corpus's files that fit a pattern, by the file's name.
func suite(t *testing.T, pattern string) map[string][]string {
	paths, err := filepath.Glob(ruletest.CorpusPath(t, pattern))
	if err != nil || len(paths) == 0 {
		t.Fatal("no files fit ", pattern)
	}
	files := map[string][]string{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[filepath.Base(path)] = strings.Split(string(data), "\n")
	}
	return files
}

var hasTarget = regexp.MustCompile(`(^| )(-j|--jump)`)

// oneRule returns a file with one rule. A rule without a target gets one, or any two would be equivalent.
func oneRule(format ruleset.Format, table, chain, rule string) (*ruleset.Ruleset, error) {
	if !hasTarget.MatchString(rule) {
		rule += " -j LOG"
	}
	policy := ""
	if strings.Contains(rule, "ACCEPT") {
		policy = ":" + chain + " DROP\n"
	}
	return ruleset.Parse([]byte("*"+table+"\n"+policy+":LONGNACCEPT -\n-A LONGNACCEPT -j DROP\n-A "+chain+" "+rule+"\nCOMMIT\n"), ruleset.Options{Name: "rule", Format: format})
}

func TestEveryOptionIsEquivalentToItsSavedForm(t *testing.T) {
	read, compared := 0, 0
	for name, lines := range suite(t, "suites/iptables-extensions/*.t") {
		for _, rule := range ruletest.SuiteRules(name, lines) {
			if read++; rule.Saved != rule.Given {
				compared++
			}
			for _, family := range rule.Families {
				format := []ruleset.Format{ruleset.IPTables, ruleset.IP6Tables}[family]
				given, errGiven := oneRule(format, rule.Table, rule.Chain, rule.Given)
				saved, errSaved := oneRule(format, rule.Table, rule.Chain, rule.Saved)
				if errGiven != nil || errSaved != nil {
					t.Errorf("%s: %s: %v, %v", name, rule.Given, errGiven, errSaved)
				} else if r, err := diff.Compare(given, saved, diff.Options{}); err != nil || !r.Equivalent() || r.Unchecked != nil {
					t.Errorf("%s: %s: not equivalent and complete (%v)", name, rule.Given, err)
				}
			}
		}
	}
	t.Logf("%d lines read, %d of them with another saved form", read, compared)
	if compared == 0 {
		t.Error("no lines")
	}
}

// explainedParts returns the parts of iptables rules for which the manual says why their translations differ.
func explainedParts(t *testing.T) (parts []string) {
	manual, err := os.ReadFile("../../../docs/migration.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(manual), "| The rule has |")
	for _, row := range regexp.MustCompile(`(?m)^\| (.*?) \| `).FindAllStringSubmatch(table, -1) {
		parts = append(parts, strings.Split(strings.Trim(row[1], "`"), "`, `")...)
	}
	return parts
}

var (
	translation = regexp.MustCompile(`^nft '(?:add|insert) rule (\w+) (\w+) (\w+) (.*)'$`)
	placement   = regexp.MustCompile(`(-t \w+|-[AI] \w+) `)
	hasAction   = regexp.MustCompile(`counter .`)
)

func TestEveryTranslationIsEquivalentOrExplained(t *testing.T) {
	untranslatable, equivalent, explained := explainedParts(t), 0, map[string]int{}
	for name, lines := range suite(t, "suites/iptables-extensions/*.txlate") {
		for i, line := range lines[:len(lines)-1] {
			nft := translation.FindStringSubmatch(lines[i+1])
			if nft == nil || strings.HasPrefix(line, "nft") {
				continue
			}
			same, err := translatesFaithfully(line, nft[1], nft[2], strings.ToUpper(nft[3]), nft[4])
			part := ""
			for _, own := range untranslatable {
				if strings.Contains(line, own) {
					part = own
				}
			}
			switch {
			case same && part != "":
				t.Errorf("%s: %s is equivalent, though listed", name, line)
			case same:
				equivalent++
			case part != "":
				explained[part]++
			default:
				t.Errorf("%s: %s\n\t%s: %v", name, line, nft[4], err)
			}
		}
	}
	total := 0
	for _, part := range untranslatable {
		if total += explained[part]; explained[part] == 0 {
			t.Errorf("no translation has %q", part)
		}
	}
	t.Logf("%d translations are equivalent, and %d are explained", equivalent, total)
}

func translatesFaithfully(command, family, table, chain, translated string) (bool, error) {
	_, rule, _ := strings.Cut(placement.ReplaceAllString(command, ""), " ")
	// The suite does not mind which table a rule is for.
	has := func(s string) bool { return strings.Contains(rule, s) }
	if table == "filter" && (chain == "PREROUTING" || has("-j DSCP") || has("-j TOS")) || table == "nat" && has("ACCEPT") {
		table = "mangle"
	}
	old, err := oneRule(map[string]ruleset.Format{"ip": ruleset.IPTables, "ip6": ruleset.IP6Tables}[family], table, chain, rule)
	if err != nil {
		return false, err
	}
	translated, _, _ = strings.Cut(translated, " comment ")
	kind, priority, policy := "filter", table, "accept"
	if !hasAction.MatchString(translated) {
		translated += " log"
	}
	if table == "nat" {
		kind, priority = table, "0"
	} else if table == "mangle" && chain == "OUTPUT" {
		kind = "route"
	}
	if has("ACCEPT") {
		policy = "drop"
	}
	new, err := ruleset.Parse([]byte("table "+family+" t {\nchain LONGNACCEPT { drop; }\nchain c {\ntype "+kind+" hook "+strings.ToLower(chain)+
		" priority "+priority+"; policy "+policy+"\n"+translated+"\n}\n}\n"), ruleset.Options{Name: "translated"})
	if err != nil {
		return false, err
	}
	r, err := diff.Compare(old, new, diff.Options{})
	return err == nil && r.Equivalent(), err
}
