// Package pf recognises the rules of the BSDs' packet filter. It does not read them.
package pf

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of pf.conf, and of the anchors and macros that it includes.
type Format struct{}

func (Format) Name() string { return "pf" }

func (Format) Wants(file string) bool {
	return hasName(file) || strings.Contains(file, "pf.") || strings.Contains(file, "/pf/") || strings.HasPrefix(file, "pf/")
}

func hasName(file string) bool {
	name := scan.PlainName(file)
	startsSo := strings.HasPrefix(name, "pf.") || strings.HasPrefix(name, "pf-") || strings.HasPrefix(name, "pf_")
	return strings.HasSuffix(name, ".pf") || name == "authpf.rules" || strings.Contains(file, "pf.anchors/") ||
		strings.HasSuffix(name, ".conf") && startsSo
}

var (
	rule = lazy.Regexp(`^((pass|block|match)( +(drop|return\S*|in|out|log|\(\S+\)|quick|inet6?|\$\w+))*` +
		` +(all *($|#|keep |flags )|on +[$!{(]|on +(egress|[a-z]+\d+)\b|` +
		`proto +(tcp|udp|icmp|esp|gre|[{$])|(from|to) +(any\b|[<$!{(]|\d+\.\d))` +
		`|(nat|rdr|binat)( +pass)? +on .*->|antispoof .*for |set +(skip +on|block-policy) |` +
		`table +<\S+> +(persist|const|file|counters|\{))`)
	statement = lazy.Regexp(`^(pass|block|match|nat|rdr|binat|scrub|antispoof|set|table|(\w+-)?anchor|load|include|queue|altq)(\s|$)`)
	macro     = lazy.Regexp(`^\w+\s*=\s*["{]`)
	address   = lazy.Regexp(`^!?\s*(\d+\.\d+[\d.]*|[[:xdigit:]]*:[[:xdigit:]]*:[[:xdigit:]:.]*)(/\d+)?([\s,#]|$)`)
)

func (Format) Sniff(file *format.File) format.Claim {
	if !scan.MayBeConfiguration(file) || isForDaemon(file) {
		return format.Claim{}
	}
	first := firstLine(file)
	claim := format.Claim{
		Evidence: format.ByStart, Likelihood: format.Possible,
		Passages: func() []format.Passage { return scan.AllFirewall(tokens(file)) },
	}
	hasRules := file.Mentions("pass ", "block ", "match ", "nat ", "rdr ", "antispoof ", "set skip", "table <") &&
		scan.HasLine(file, rule())
	startsSo := statement().MatchString(first) || macro().MatchString(first)
	isScript := scan.Shebang(file) != "" && !strings.Contains(scan.Shebang(file), "pfctl")
	switch {
	case isScript && hasRules && file.Mentions("pfctl"):
		// The script writes its rules itself. It stays the shell's, which may find other firewall commands in it.
		claim.Evidence = format.BySomeLine
		return claim
	case isScript:
		return format.Claim{}
	case hasName(file.Path) && (!file.IsBinary() || file.Concealment() != nil), hasRules && startsSo:
		return claim
	case hasRules && format.Extension(file.Path) != ".txt":
		claim.Evidence = format.BySomeLine
		return claim
	}
	// Tables and macros matter only if some rules load them.
	isNamedSo := strings.HasPrefix(file.Base(), "pf.") || strings.Contains(file.Path, "/pf.") || strings.Contains(file.Path, "/pf/")
	return format.Claim{Part: isNamedSo || address().MatchString(first) || macro().MatchString(first) && file.Mentions("_if", `"{`)}
}

// isForDaemon reports whether a file configures one of OpenBSD's daemons, whose grammars are modelled on that of pf.
func isForDaemon(file *format.File) bool {
	daemon, _, _ := strings.Cut(file.Base(), ".")
	return slices.Contains([]string{"relayd", "smtpd", "httpd", "bgpd", "iked"}, daemon) && strings.Contains(file.Base(), ".conf")
}

// firstLine returns the first line that is neither blank nor a comment.
func firstLine(file *format.File) string {
	for _, line := range file.Head() {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			return line
		}
	}
	return ""
}

// tokens returns those of the statements, with a mark after each. Within braces, the end of a line ends no statement.
func tokens(file *format.File) (all []scan.Token) {
	syntax := scan.Syntax{Comments: []string{"#"}, CommentsWrap: true, Punctuation: "{}(),=", Quotes: `"'`, Templates: true}
	for _, statement := range scan.Split(scan.Nest(syntax.Tokens(scan.Text(file))), scan.Newline) {
		flat := scan.Flat(statement)
		all = append(all, flat...)
		all = append(all, scan.Token{Text: ";", Line: statement[len(statement)-1].Line})
	}
	return all
}

func (Format) Refs(file *format.File) (refs []format.Ref) {
	words := scan.Words(tokens(file))
	for i, word := range words {
		switch {
		case word == "file":
			refs = append(refs, format.Ref{Pattern: scan.At(words, i+1)})
		case word == "include":
			refs = append(refs, format.Ref{Pattern: scan.At(words, i+1), Runs: true})
		case word == "load" && scan.At(words, i+1) == "anchor":
			refs = append(refs, format.Ref{Pattern: scan.At(words, i+4), Runs: true})
		}
	}
	return refs
}
