// Package vyos recognises the configuration of VyOS, and of its relative EdgeOS. It does not read it.
package vyos

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of config.boot, of "set" commands, and of the vbash scripts that have them.
type Format struct{}

func (Format) Name() string                   { return "VyOS" }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Wants(file string) bool {
	name := scan.PlainName(file)
	return strings.HasSuffix(name, ".sh") || strings.HasSuffix(name, ".boot") || strings.HasSuffix(name, ".vbash") ||
		strings.Contains(file, "vyos")
}

var (
	// Junos has "set firewall" too, but goes on with "family", "filter" or "policer".
	command = lazy.Regexp(`^(\$\S+ +)?(set|delete) +(firewall +(name|ipv6-name|ipv4|ipv6|bridge|group|zone|global-options|state-policy|` +
		`interface|flowtable|modify|all-ping)\b|nat(66)? +(source|destination|static) +rule |zone-policy +zone |service +nat +rule |` +
		`port-forward +rule |interfaces .* firewall +(in|out|local) )`)
	block = lazy.Regexp(`^(firewall|nat|zone-policy) \{$`)
	rule  = lazy.Regexp(`^(rule \d+ \{|default-action \S+[^;]|(address|network|port)-group \S+ \{)$`)
)

func (Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) {
		return format.Claim{}
	}
	if isBootFile(file) {
		all := bootPassages(file)
		return format.Claim{Evidence: format.ByStart, Likelihood: scan.Likelihood(all), Passages: func() []format.Passage { return all }}
	}
	isVbash := strings.Contains(scan.Shebang(file), "vbash") || file.Mentions("/opt/vyatta/etc/functions/script-template")
	hasCommands := file.Mentions(" firewall ", " nat ", " nat66 ", " zone-policy ", " port-forward ") &&
		file.Mentions("set ", "delete ") && scan.HasLine(file, command())
	if !isVbash && !hasCommands {
		return format.Claim{}
	}
	// A script without such commands may call functions that have them, or set their variables.
	claim := format.Claim{Part: true, Passages: func() []format.Passage { return scan.Script(file, roleOf) }}
	if hasCommands {
		claim.Likelihood = format.Possible
	}
	switch {
	case isVbash && hasCommands, !slices.ContainsFunc(file.Start(), scan.RunsNetfilter):
		claim.Evidence = format.ByStart
	case hasCommands:
		claim.Evidence = format.BySomeLine
	default:
		// All that this script does to the firewall is for the shell's reader.
		return format.Claim{}
	}
	return claim
}

func isBootFile(file *format.File) bool {
	if scan.Shebang(file) != "" {
		return false
	}
	return scan.PlainName(file.Path) == "config.boot" ||
		file.Mentions("firewall {", "nat {", "zone-policy {") && scan.HasLine(file, block()) && scan.HasLine(file, rule())
}

func bootPassages(file *format.File) (passages []format.Passage) {
	syntax := scan.Syntax{Comments: []string{"/*", "//"}, WordsHoldMarks: true, Punctuation: "{}", Quotes: `"'`, Templates: true}
	for _, setting := range scan.Settings(scan.Nest(syntax.Tokens(scan.Text(file)))) {
		if isFirewall(setting.Path) {
			passages = append(passages, format.Passage{Line: setting.Line, Key: setting.Key, Firewall: true})
		}
	}
	return passages
}

func roleOf(words []string) scan.Role {
	// Scripts that run outside a session put a wrapper before each command.
	if strings.HasPrefix(scan.At(words, 0), "$") || strings.HasSuffix(scan.At(words, 0), "cmd-wrapper") {
		words = words[1:]
	}
	switch scan.At(words, 0) {
	case "set", "delete":
		if isFirewall(words[1:]) {
			return scan.Firewall
		}
		return scan.Inert
	case "edit":
		if isFirewall(words[1:]) {
			return scan.Firewall
		}
	}
	return scan.Other
}

// isFirewall judges a setting by its words, from the top of the hierarchy.
func isFirewall(words []string) bool {
	if len(words) >= 2 && words[len(words)-2] == "description" {
		return false
	}
	switch scan.At(words, 0) {
	case "firewall", "nat", "nat64", "nat66", "zone-policy", "port-forward":
		return true
	case "service":
		return scan.At(words, 1) == "nat"
	case "interfaces":
		return slices.Contains(words, "firewall")
	case "policy":
		// These rules may drop packets, unlike those for routing protocols.
		return slices.Contains([]string{"route", "route6", "ipv6-route"}, scan.At(words, 1))
	}
	// After "edit firewall name X", a command starts with what is below that.
	return scan.At(words, 0) == "rule" || scan.At(words, 0) == "default-action"
}
