// Package mikrotik recognises the firewall in the exports and scripts of MikroTik's RouterOS. It does not read it.
package mikrotik

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of "/export", and of RouterOS scripts.
type Format struct{}

func (Format) Name() string                   { return "MikroTik RouterOS" }
func (Format) Refs(*format.File) []format.Ref { return nil }
func (Format) Wants(file string) bool         { return strings.HasSuffix(scan.PlainName(file), ".rsc") }

var menuLine = lazy.Regexp(`^/(ip(v6)?[ /]firewall|interface[ /]bridge[ /](filter|nat))([ /]|$)`)

func (f Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) {
		return format.Claim{}
	}
	mentionsFirewall := file.Mentions("ip firewall", "ip/firewall", "ipv6 firewall", "ipv6/firewall", "bridge filter", "bridge nat")
	isPart := file.Mentions(":global ", "interface list", "interface/list")
	if !(f.Wants(file.Path) && (mentionsFirewall || isPart)) && !(mentionsFirewall && scan.HasLine(file, menuLine())) {
		return format.Claim{}
	}
	all := passages(file)
	claim := format.Claim{Evidence: format.ByStart, Likelihood: scan.Likelihood(all), Passages: func() []format.Passage { return all }}
	claim.Part = isPart
	if shebang := scan.Shebang(file); shebang != "" && !f.Wants(file.Path) {
		claim.Evidence = format.BySomeLine
	}
	return claim
}
