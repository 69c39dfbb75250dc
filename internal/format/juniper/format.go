// Package juniper recognises the filters and security policies of Junos. It does not read them.
package juniper

import (
	"path"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of a Junos configuration, in braces or as "set" commands.
type Format struct{}

func (Format) Name() string                   { return "Junos" }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Wants(file string) bool {
	switch path.Ext(scan.PlainName(file)) {
	case ".conf", ".cfg", ".config", ".set", ".junos":
		return true
	}
	return strings.Contains(file, "junos") || strings.Contains(file, "juniper")
}

var (
	command = lazy.Regexp(`^(set|delete|deactivate) +((groups|logical-systems) +\S+ +)?(firewall +(family|filter|policer) |` +
		`security +(policies|zones|nat|address-book) |applications +application|policy-options +prefix-list |` +
		`interfaces .* unit .* filter )`)
	block = lazy.Regexp(`^(\w+: +)?(firewall|security|applications|policy-options|interfaces|filter +\S+) *\{`)
	inner = lazy.Regexp(`^(\w+: +)?(term +.+|from-zone .+ to-zone .+|security-zone +.+|address-book|rule-set +.+|prefix-list +.+|` +
		`application(-set)? +.+|unit +.+|policer +.+) *\{`)
)

func (Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) || !hasCommands(file) && !hasBlocks(file) {
		return format.Claim{}
	}
	all := passages(file)
	claim := format.Claim{Evidence: format.ByStart, Likelihood: scan.Likelihood(all), Passages: func() []format.Passage { return all }}
	// A whole configuration has its own prefix lists. Only a piece without filters serves other files.
	claim.Part = claim.Likelihood == format.Unlikely && file.Mentions("prefix-list")
	if scan.Shebang(file) != "" {
		claim.Evidence = format.BySomeLine
	}
	return claim
}

func hasCommands(file *format.File) bool {
	return file.Mentions(" firewall ", " security ", " applications ", " policy-options ", " filter ") &&
		file.Mentions("set ", "delete ", "deactivate ") && scan.HasLine(file, command())
}

func hasBlocks(file *format.File) bool {
	return file.Mentions("firewall {", "security {", "applications {", "policy-options {", "interfaces {", "term ") &&
		scan.HasLine(file, block()) && scan.HasLine(file, inner())
}
