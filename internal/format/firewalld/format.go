// Package firewalld recognises the files of firewalld. It does not read them.
package firewalld

import (
	"path"
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/base/lazy"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of firewalld.conf, and of the XML files for zones, services, policies, sets and direct rules.
type Format struct{}

func (Format) Name() string                   { return "firewalld" }
func (Format) Refs(*format.File) []format.Ref { return nil }

func (Format) Wants(file string) bool {
	name := scan.PlainName(file)
	return name == "firewalld.conf" || strings.HasSuffix(name, ".xml") && strings.Contains(file, "firewalld")
}

func (Format) Sniff(file *format.File) format.Claim {
	claim := format.Claim{Evidence: format.ByStart, Likelihood: format.Possible}
	name := scan.PlainName(file.Path)
	switch {
	case name == "firewalld.conf" && !isUnitFile(file), strings.HasPrefix(name, "firewalld") && hasSettings(file):
		claim.Passages = func() []format.Passage { return file.EachLine("#") }
	case (strings.HasSuffix(name, ".xml") || name != path.Base(file.Path)) && !format.IsProse(name) && hasElements(file):
		claim.Passages = func() []format.Passage { return elements(file) }
	default:
		return format.Claim{}
	}
	return claim
}

// isUnitFile tells a drop-in of systemd or fail2ban, which may have the same name, by its sections.
func isUnitFile(file *format.File) bool {
	return slices.ContainsFunc(file.Head(), func(line string) bool { return strings.HasPrefix(line, "[") })
}

func hasSettings(file *format.File) bool {
	isSetting := func(line string) bool { return strings.HasPrefix(line, "DefaultZone=") }
	return scan.MayBeConfiguration(file) && slices.ContainsFunc(file.Head(), isSetting)
}

var root = lazy.Regexp(`<([A-Za-z][\w:.-]*)`)

// hasElements judges a file by its root. Other programs have zones and services too, so the content or the path must agree.
func hasElements(file *format.File) bool {
	if !file.Mentions("<zone", "<service", "<policy", "<ipset", "<direct", "<icmptype", "<helper") {
		return false
	}
	match := root().FindStringSubmatch(withoutRemarks(strings.Join(file.Head(), "\n")))
	inFolder := strings.Contains(file.Path, "firewalld")
	switch scan.At(match, 1) {
	case "zone":
		return inFolder || file.Mentions("<short>", "<service name=", "<interface name=", "<source ", "<port ", "<rule", "<zone target=")
	case "service":
		hasPort := file.Mentions("<port ") && file.Mentions(" port=") && file.Mentions(" protocol=")
		return inFolder || hasPort || file.Mentions("<protocol value=")
	case "policy":
		return inFolder || file.Mentions("<ingress-zone", "<egress-zone")
	case "ipset":
		return inFolder || file.Mentions("hash:")
	case "direct":
		return inFolder || file.Mentions(" ipv=")
	case "icmptype", "helper":
		return inFolder
	}
	return false
}

// withoutRemarks blanks comments and descriptions, and keeps the numbers of the lines.
func withoutRemarks(source string) string {
	var kept strings.Builder
	for source != "" {
		opener, closer := remarkAt(source)
		if opener == "" {
			kept.WriteByte(source[0])
			source = source[1:]
			continue
		}
		remark, rest, isClosed := strings.Cut(source, closer)
		if !isClosed {
			break
		}
		kept.WriteString(strings.Repeat("\n", strings.Count(remark, "\n")))
		source = rest
	}
	return kept.String() + source
}

func remarkAt(source string) (opener, closer string) {
	for _, pair := range [...][2]string{{"<!--", "-->"}, {"<?xml", "?>"}, {"<short>", "</short>"}, {"<description>", "</description>"}} {
		if strings.HasPrefix(source, pair[0]) {
			return pair[0], pair[1]
		}
	}
	return "", ""
}

func elements(file *format.File) []format.Passage {
	syntax := scan.Syntax{Punctuation: "<>=/", Quotes: `"'`, Templates: true}
	tokens := syntax.Tokens(withoutRemarks(scan.Text(file)))
	for i := range tokens {
		tokens[i].Text = scan.Unquote(tokens[i].Text)
	}
	return scan.AllFirewall(tokens)
}
