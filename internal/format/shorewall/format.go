// Package shorewall recognises the configuration of Shorewall and Shorewall6. It does not read it.
package shorewall

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of the files in /etc/shorewall.
type Format struct{}

func (Format) Name() string                   { return "Shorewall" }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Wants(file string) bool {
	name := scan.PlainName(file)
	return isMainFile(name) || strings.Contains(file, "shorewall") && (isTable(name) || strings.HasSuffix(name, ".rules"))
}

func isMainFile(name string) bool { return name == "shorewall.conf" || name == "shorewall6.conf" }

// isTable reports whether a file is named as one that decides about packets, with or without a suffix such as that of params.vpn.
// The files for traffic shaping and accounting are not among them.
func isTable(name string) bool {
	stem, _, _ := strings.Cut(name, ".")
	switch stem {
	case "rules", "policy", "zones", "interfaces", "hosts", "params", "snat", "masq", "nat", "netmap", "macro", "action", "actions",
		"blrules", "blacklist", "stoppedrules", "routestopped", "tunnels", "conntrack", "notrack", "mangle", "maclist", "arprules":
		return true
	}
	return false
}

var (
	// Outside a folder that is named for Shorewall, a file is known by its column heads, its directives or its zone "$FW".
	ownLine = lazy.Regexp(`^(#.*\bShorewall6?\b.*(--|[Ff]ile|[Mm]acro)|#.*man shorewall|\?(SECTION|FORMAT) |` +
		`#(ACTION\s+SOURCE\s+DEST|SOURCE\s+DEST\s+POLICY|ZONE\s+(TYPE|INTERFACE|HOST))|fw\s+firewall\b|` +
		`(\w+[(/])?(ACCEPT|DROP|REJECT|DNAT)\S*\s+(\S+\s+)?\$FW\b|(\S+\s+)?\$FW\s+(\S+\s+)?(ACCEPT|DROP|REJECT)\b)`)
	otherLine = lazy.Regexp(`^(\*filter|-A |table +\w+.*\{|ip6?tables +-)`)
	remark    = lazy.Regexp(`^(?i:\??COMMENT)$|^(VERBOSITY|LOG_VERBOSITY|LOGFILE|LOGFORMAT|STARTUP_LOG|PAGER)=`)
)

func (f Format) Sniff(file *format.File) format.Claim {
	name := scan.PlainName(file.Path)
	if !f.Wants(file.Path) && !isTable(name) || !scan.MayBeConfiguration(file) {
		return format.Claim{}
	}
	// Shorewall's params file is a piece of shell, but no other of its tables is.
	if scan.Shebang(file) != "" && !strings.HasPrefix(name, "params") || scan.HasLine(file, otherLine()) {
		return format.Claim{}
	}
	if !f.Wants(file.Path) && !scan.HasLine(file, ownLine()) {
		return format.Claim{}
	}
	return format.Claim{Evidence: format.ByStart, Likelihood: format.Possible, Passages: func() []format.Passage { return passages(file) }}
}

func passages(file *format.File) (passages []format.Passage) {
	syntax := scan.Syntax{Comments: []string{"#"}, Quotes: `"`, Templates: true}
	for _, line := range scan.Split(syntax.Tokens(scan.Text(file)), scan.Newline) {
		if !remark().MatchString(line[0].Text) {
			passages = append(passages, format.Passage{Line: line[0].Line, Key: scan.Key(line), Firewall: true})
		}
	}
	return passages
}
