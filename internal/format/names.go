package format

import (
	"path"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
)

// A fileKind is what an extension says that a file holds, where that is not rules.
type fileKind uint8

const (
	anything fileKind = iota
	prose
	code
	media
)

func kindOf(file string) fileKind {
	switch Extension(file) {
	case ".md", ".markdown", ".rst", ".adoc", ".htm", ".html", ".patch", ".diff", ".txtar", ".org", ".tex", ".po", ".pot":
		return prose
	case ".yml", ".yaml", ".py", ".go", ".rb", ".pl", ".pp", ".c", ".h", ".json", ".service",
		".js", ".jsx", ".ts", ".tsx", ".java", ".rs", ".cc", ".cpp", ".hpp", ".cs", ".php", ".xml", ".toml", ".tf", ".nix":
		return code
	case ".css", ".svg", ".png", ".jpg", ".jpeg", ".gif", ".webp", ".ico", ".pdf", ".zip", ".jar", ".woff", ".woff2", ".ttf",
		".mp3", ".mp4", ".lock", ".sum":
		return media
	}
	return anything
}

// Extension returns that of a path, in lower case.
func Extension(file string) string { return strings.ToLower(path.Ext(file)) }

// IsProse reports whether a file's name shows it to be written for people. Rules in it are only examples.
func IsProse(file string) bool { return kindOf(file) == prose }

// IsMedia reports whether a file's name shows it to be a picture, an archive or the like, which need not be opened.
func IsMedia(file string) bool { return kindOf(file) == media }

// MayHoldRules reports whether a file's name leaves open that it is a ruleset, or a part of one, and nothing else.
func MayHoldRules(file string) bool { return kindOf(file) == anything }

var rulesName = lazy.Regexp(`\.(v[46]|rules)(\.|$)|ip6?tables|nft|^rules$`)

// HasRulesName reports whether the file is named as rulesets are. Other files are too, such as those of udev and Snort.
func (f *File) HasRulesName() bool { return MayHoldRules(f.Path) && rulesName().MatchString(f.Base()) }

// LikelihoodOfStrayRules judges a file that has rules further down, but does not start with one.
func (f *File) LikelihoodOfStrayRules() Likelihood {
	if f.HasRulesName() && !strings.HasPrefix(f.Start()[0], "#!") && !f.IsBinary() {
		return Likely
	}
	return Unlikely
}

var firewallName = lazy.Regexp(`\.(v[46]|rules|nft|fw|acl)$|ip6?tables|nftables|netfilter|firewall|^(ipsets?|ufw|fw|nft|rules|pf|ferm|shorewall)\b`)

// HasFirewallName reports whether the name of a file or a folder suggests a firewall. It is for a file whose text is not at hand.
func HasFirewallName(file string) bool {
	return !IsProse(file) && firewallName().MatchString(strings.ToLower(path.Base(file)))
}
