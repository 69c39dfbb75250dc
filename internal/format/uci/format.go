// Package uci recognises the firewall configuration of OpenWrt. It does not read it.
package uci

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of /etc/config/firewall, of "uci export" and "uci show", and of scripts that call uci.
type Format struct{}

func (Format) Name() string { return "OpenWrt UCI" }

func (Format) Wants(file string) bool {
	return scan.PlainName(file) == "firewall" || strings.Contains(file, "uci-defaults/")
}

var (
	section = lazy.Regexp(`^config\s+['"]?(defaults|zone|forwarding|rule|redirect|nat|ipset|include)\b`)
	// The network's and mwan3's configurations have rules too, but none of these lines.
	ownLine = lazy.Regexp(`^(option\s+['"]?(target|input|forward)['"]?\s+['"]?(ACCEPT|REJECT|DROP|[DS]NAT|MASQUERADE)\b|` +
		`option\s+src_dport\s|config\s+forwarding\b|package\s+['"]?firewall\b)`)
	command = lazy.Regexp(`^((\S*uci\s+(-\S+\s+)*)?(set|add|add_list|del_list|del|delete|rename|reorder)\s+['"]?firewall[. ]|` +
		`\w+=\S*uci\s+(-\S+\s+)*add\s+firewall |firewall\.(@\w+\[-?\d+\]\S*=|\w+=(zone|rule|redirect|forwarding|defaults)$))`)
	label = lazy.Regexp(`firewall\.@(rule|redirect|forwarding|nat)\[-?\d+\]\.name=`)
)

func (Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) {
		return format.Claim{}
	}
	claim := format.Claim{Evidence: format.ByStart, Likelihood: format.Possible}
	switch {
	case hasSections(file):
		claim.Passages = func() []format.Passage { return sections(file) }
	case file.Mentions("firewall.", "add firewall") && file.Mentions("uci ", "firewall.@") && scan.HasLine(file, command()):
		claim.Passages = func() []format.Passage { return scan.Script(file, roleOf) }
	default:
		return format.Claim{}
	}
	// A script that has the commands of Linux as well is one that the shell's reader can do more with.
	if slices.ContainsFunc(file.Start(), isNetfilterCommand) {
		claim.Evidence = format.BySomeLine
	}
	return claim
}

func isNetfilterCommand(line string) bool {
	return scan.RunsNetfilter(line) && !strings.HasPrefix(strings.TrimSpace(line), "#")
}

func hasSections(file *format.File) bool {
	if !file.Mentions("option ", "option\t", "list ") || !file.Mentions("config ", "config\t") || !scan.HasLine(file, section()) {
		return false
	}
	return strings.Contains(file.Base(), "firewall") || scan.HasLine(file, ownLine())
}

func roleOf(words []string) scan.Role {
	line := strings.Join(words, " ")
	switch {
	case !strings.Contains(line, "firewall"):
		return scan.Other
	case label().MatchString(line):
		return scan.Inert
	case command().MatchString(line), strings.HasPrefix(line, "firewall."):
		return scan.Firewall
	}
	return scan.Other
}

func lines(file *format.File) [][]scan.Token {
	syntax := scan.Syntax{Comments: []string{"#"}, Quotes: `"'`, Templates: true}
	return scan.Split(syntax.Tokens(scan.Text(file)), scan.Newline)
}

// sections returns the lines of the firewall's package. An export has the other packages too.
func sections(file *format.File) (passages []format.Passage) {
	inFirewall, kind := true, ""
	for _, line := range lines(file) {
		words := scan.Words(line)
		switch scan.At(words, 0) {
		case "package":
			inFirewall = scan.At(words, 1) == "firewall"
			continue
		case "config":
			kind = scan.At(words, 1)
		case "option":
			// Zones and sets are referred to by their names. Any other name is a description.
			isLabel := scan.At(words, 1) == "name" && kind != "zone" && kind != "ipset"
			if isLabel && len(words) == len(line) {
				continue
			}
		}
		if inFirewall {
			passages = append(passages, format.Passage{Line: line[0].Line, Key: scan.Key(line), Firewall: true})
		}
	}
	return passages
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	for _, line := range lines(file) {
		words := scan.Words(line)
		if scan.At(words, 0) == "option" && scan.At(words, 1) == "loadfile" {
			refs = append(refs, format.Ref{Pattern: scan.At(words, 2)})
		}
	}
	return refs
}
