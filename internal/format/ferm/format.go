// Package ferm recognises the configuration of ferm. It does not read it.
package ferm

import (
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of ferm.conf, and of the files that it includes.
type Format struct{}

func (Format) Name() string { return "ferm" }

func (Format) Wants(file string) bool { return hasName(file) || isInFolder(file) }

func hasName(file string) bool {
	name := scan.PlainName(file)
	return name == "ferm.conf" || strings.HasSuffix(name, ".ferm")
}

func isInFolder(file string) bool {
	return strings.HasPrefix(file, "ferm/") || scan.ContainsAny(file, "/ferm/", "ferm.d/", "-ferm/", ".ferm/")
}

var (
	// Only ferm has these lines. The targets of nftables are in lower case, and iptables has dashes before its options.
	ownLine = lazy.Regexp(`^(@def +[$&]\w+|domain +\(? *ip6?\b.*(\{|table )|(chain +\S+ +)?policy +(ACCEPT|DROP) *;|` +
		`(table|chain|proto|protocol|mod|saddr|daddr|dport|interface|outerface) [^#]*[^j] (ACCEPT|DROP|REJECT|MASQUERADE) *;)`)
	// These lines are enough in ferm's own folder.
	likelyLine  = lazy.Regexp(`^(@(include|def|hook|if) |def +[$&]|&\w+\(|(table|chain|proto|protocol|saddr|daddr) .*[;{]|(ACCEPT|DROP);)`)
	nftLine     = lazy.Regexp(`^table +(inet|ip6?|bridge|netdev) +\S+ *\{|\btype +\w+ +hook `)
	addressLine = lazy.Regexp(`^\d+\.\d+\.\d+\.\d+(/\d+)?$`)
)

func (Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) {
		return format.Claim{}
	}
	if !hasName(file.Path) && !hasContent(file) {
		return format.Claim{Part: isInFolder(file.Path) && scan.HasLine(file, addressLine())}
	}
	return format.Claim{
		Evidence: format.ByStart, Likelihood: format.Possible,
		Passages: func() []format.Passage { return scan.AllFirewall(withoutRemarks(tokens(file))) },
	}
}

func hasContent(file *format.File) bool {
	inFolder := isInFolder(file.Path)
	if !inFolder && !file.Mentions("@def ", "ACCEPT;", "DROP;", "REJECT;", "MASQUERADE;") {
		return false
	}
	if shebang := scan.Shebang(file); shebang != "" {
		return strings.Contains(shebang, "ferm")
	}
	return (scan.HasLine(file, ownLine()) || inFolder && scan.HasLine(file, likelyLine())) && !scan.HasLine(file, nftLine())
}

func tokens(file *format.File) []scan.Token {
	syntax := scan.Syntax{Comments: []string{"#"}, Punctuation: "{}();=,!", Quotes: "\"'`", Templates: true}
	return scan.Flat(syntax.Tokens(scan.Text(file)))
}

// withoutRemarks drops each "mod comment comment TEXT", which matches every packet.
func withoutRemarks(tokens []scan.Token) (kept []scan.Token) {
	for i := 0; i < len(tokens); i++ {
		if tokens[i].Text == "mod" && i+3 < len(tokens) && scan.Join(tokens[i:i+3]) == "mod comment comment" {
			i += 3
			continue
		}
		kept = append(kept, tokens[i])
	}
	return kept
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	words := scan.Words(tokens(file))
	for i, word := range words {
		if listed, isRead := strings.CutPrefix(word, "`cat "); isRead {
			refs = append(refs, format.Ref{Pattern: strings.Trim(listed, "` ")})
		}
		if word != "@include" && word != "include" {
			continue
		}
		pattern := scan.At(words, i+1)
		if pattern == "@glob" {
			pattern = scan.At(words, i+3)
		}
		if strings.HasSuffix(pattern, "/") {
			pattern += "*"
		}
		refs = append(refs, format.Ref{Pattern: pattern, Runs: true})
	}
	return refs
}
