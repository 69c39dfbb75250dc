package embedded

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/outline"
	"github.com/fddiff/fddiff/internal/format/kit/rulelines"
)

// A language may have its own ways to declare a firewall. The zero language has only commands.
type language struct {
	// words has, with those of rulelines, a piece of each such declaration.
	words []string
	// block returns the lines of the declaration that a line shows, if it shows one.
	block func(lines []string, at int) (first, last int, found bool)
	// hasBareVariables says that no sign marks a variable.
	hasBareVariables bool
}

var cloudWords = []string{"ecurityGroup", "ecurityRule", "gressRule", "gress_rule", "NetworkAcl", "connections.", "Connections"}

func languageOf(path string) language {
	switch format.Extension(path) {
	case ".pp":
		return language{words: rulelines.NameWords, block: puppetBlock}
	case ".sls":
		return language{words: rulelines.NameWords, block: saltBlock}
	case ".rb":
		return language{words: rulelines.NameWords, block: chefBlock, hasBareVariables: true}
	case ".yaml", ".yml", ".eyaml":
		return language{words: rulelines.NameWords, block: settingsBlock}
	case ".py", ".ts", ".js", ".go", ".java", ".cs":
		return language{words: cloudWords, block: cloudBlock, hasBareVariables: true}
	}
	return language{}
}

// markBlocks marks the statements of the language's declarations as rules.
func (l language) markBlocks(lines []string, statements []rulelines.Statement) {
	if l.block == nil {
		return
	}
	inBlock := make([]bool, len(lines))
	for at := 0; at < len(lines); at++ {
		if rulelines.IsIdle(lines[at]) {
			continue
		}
		first, last, found := l.block(lines, at)
		for i := first; found && i <= last; i++ {
			inBlock[i] = true
		}
		at = max(at, last)
	}
	for i, s := range statements {
		statements[i].IsRule = s.IsRule || slices.Contains(inBlock[s.First:s.Last+1], true)
	}
}

var (
	puppetResource = lazy.Regexp(`^\s*(?:[-~]> )?@{0,2}([a-z:][\w:]*)\s*\{\s*(?:(\S+?)\s*:(?:\s|$))?`)
	puppetCall     = lazy.Regexp(`^\s*(?:include|contain|require|create_resources|ensure_resources?)[ (]+['"]?([\w:]+)`)
)

func puppetBlock(lines []string, at int) (first, last int, found bool) {
	if m := puppetCall().FindStringSubmatch(lines[at]); m != nil && rulelines.NamesFirewall(m[1]) {
		return at, rulelines.ClosingLine(lines, at, 0), true
	}
	m := puppetResource().FindStringSubmatch(lines[at])
	if m == nil {
		// One file resource may have several titles, each with its own attributes.
		title := strings.TrimSpace(lines[at])
		if strings.HasSuffix(title, ":") && strings.HasPrefix(title[1:], "/") && rulelines.NamesFirewall(title) {
			return at, indentedEnd(lines, at), true
		}
		return 0, 0, false
	}
	resourceType, title := m[1], m[2]
	titleTells := slices.Contains([]string{"class", "file", "service", "resources", "concat"}, resourceType)
	if rulelines.NamesFirewall(resourceType) || titleTells && rulelines.NamesFirewall(title) {
		return at, rulelines.ClosingLine(lines, at, 0), true
	}
	return 0, 0, false
}

var saltState = lazy.Regexp(`^\s+(iptables|nftables|firewalld|ufw|ipset|win_firewall|boto_secgroup|csf)(\.\w+:?|:)\s*$`)

// saltBlock finds a state with its id, a state that manages a firewall's file, or a firewall's settings in a pillar.
func saltBlock(lines []string, at int) (first, last int, found bool) {
	line := lines[at]
	if outline.Indent(line) > 0 || strings.HasPrefix(line, "{%") {
		return 0, 0, false
	}
	last = indentedEnd(lines, at)
	body := lines[at+1 : last+1]
	id, _, _ := strings.Cut(line, ":")
	isPackage := slices.ContainsFunc(body, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "pkg.") })
	found = rulelines.NamesFirewall(id) && !isPackage || slices.ContainsFunc(body, func(line string) bool {
		return saltState().MatchString(line) || strings.Contains(line, "- name: /") && rulelines.NamesFirewall(line)
	})
	return at, last, found
}

// settingsBlock finds a firewall's settings at the top of a YAML file: a parameter of one of Puppet's classes, or the input of some generator.
func settingsBlock(lines []string, at int) (first, last int, found bool) {
	key, _, _ := strings.Cut(lines[at], " ")
	if !strings.HasSuffix(key, ":") || !rulelines.NamesFirewall(key) {
		return 0, 0, false
	}
	return at, indentedEnd(lines, at), true
}

var (
	chefResource  = lazy.Regexp(`^\s*(\w+)[ (](["'][^"']*["']|\S+ do\b)`)
	chefAttribute = lazy.Regexp(`^\s*(?:node\.)?(?:default|override|normal)\[([^=]*)=`)
)

func chefBlock(lines []string, at int) (first, last int, found bool) {
	if m := chefAttribute().FindStringSubmatch(lines[at]); m != nil && rulelines.NamesFirewall(m[1]) {
		return at, rulelines.ClosingLine(lines, at, 0), true
	}
	m := chefResource().FindStringSubmatch(lines[at])
	if m == nil {
		return 0, 0, false
	}
	titleTells := slices.Contains([]string{"template", "file", "cookbook_file", "include_recipe"}, m[1])
	if rulelines.NamesFirewall(m[1]) || titleTells && rulelines.NamesFirewall(m[2]) {
		return at, indentedEnd(lines, at), true
	}
	return 0, 0, false
}

var cloudCall = lazy.Regexp(`(\bnew |\.)(New|Cfn|Vpc)*(SecurityGroup(Rule|Ingress|Egress|IngressRule|EgressRule)?|` +
	`NetworkAcl(Rule|Entry)|NetworkSecurityGroup|SecurityRule)\(|compute\.(New)?Firewall\(|\.[aA]dd_?([iI]n|[eE])gress_?[rR]ule\(|` +
	`[cC]onnections(\(\))?\.[aA]llow\w+\(`)

// cloudBlock finds a call of Pulumi or the CDK.
func cloudBlock(lines []string, at int) (first, last int, found bool) {
	line := lines[at]
	isInLine := func(word string) bool { return strings.Contains(line, word) }
	mayFit := isInLine("Firewall") || slices.ContainsFunc(cloudWords, isInLine)
	if !mayFit || !cloudCall().MatchString(line) {
		return 0, 0, false
	}
	return at, rulelines.ClosingLine(lines, at, 0), true
}

// indentedEnd returns the index of the last line that is indented below a line. A list may be indented as far as its key.
func indentedEnd(lines []string, at int) int {
	last, indent := at, outline.Indent(lines[at])
	for i := at + 1; i < len(lines); i++ {
		line := strings.TrimSpace(lines[i])
		if rulelines.IsIdle(line) || strings.HasPrefix(line, "{%") {
			continue
		}
		if outline.Indent(lines[i]) <= indent && !strings.HasPrefix(line, "- ") {
			break
		}
		last = i
	}
	return last
}
