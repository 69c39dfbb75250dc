// Package tailscale recognises the policy file of Tailscale and Headscale. It does not read it.
package tailscale

import (
	"slices"
	"strings"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
)

// Format is that of a tailnet's policy, in JSON that may have comments and trailing commas.
type Format struct{}

func (Format) Name() string                   { return "Tailscale's policy" }
func (Format) Refs(*format.File) []format.Ref { return nil }
func (Format) Wants(file string) bool         { return strings.HasSuffix(scan.PlainName(file), ".hujson") }

func (Format) Sniff(file *format.File) format.Claim {
	switch format.Extension(scan.PlainName(file.Path)) {
	case ".hujson", ".json", ".jsonc", ".json5", ".acl", "":
	default:
		return format.Claim{}
	}
	hasRules := file.Mentions(`"acls"`, `"ACLs"`, `"grants"`) && file.Mentions(`"dst"`, `"Dst"`, `"accept"`)
	if !hasRules && !file.Mentions(`"tagOwners"`) {
		return format.Claim{}
	}
	all := sections(file)
	isOwn := func(section []scan.Token) bool {
		return slices.Contains([]string{"acls", "grants", "tagowners"}, nameOf(section))
	}
	if !slices.ContainsFunc(all, isOwn) {
		return format.Claim{}
	}
	return format.Claim{Evidence: format.ByStart, Likelihood: format.Possible, Passages: func() []format.Passage { return passages(all) }}
}

// sections returns the members of the object that the file starts with.
func sections(file *format.File) [][]scan.Token {
	syntax := scan.Syntax{Comments: []string{"//", "/*"}, Punctuation: "{}[],:", Quotes: `"`, Templates: true}
	tokens := slices.DeleteFunc(syntax.Tokens(scan.Text(file)), func(t scan.Token) bool { return t.Text == scan.Newline })
	tokens = scan.Nest(tokens)
	if len(tokens) == 0 || !tokens[0].IsBlock() {
		return nil
	}
	return scan.Split(tokens[0].Inner, ",")
}

// nameOf returns a section's name in lower case, as Tailscale accepts any.
func nameOf(section []scan.Token) string { return strings.ToLower(scan.Unquote(section[0].Text)) }

// passages leaves out the sections that are known to admit nobody. One that Tailscale adds later counts.
func passages(sections [][]scan.Token) (passages []format.Passage) {
	byName := func(a, b []scan.Token) int { return strings.Compare(nameOf(a), nameOf(b)) }
	for _, section := range slices.SortedStableFunc(slices.Values(sections), byName) {
		switch nameOf(section) {
		case "tests", "sshtests", "derpmap", "randomizeclientport", "onecgnatroute", "$schema":
		default:
			passages = append(passages, scan.AllFirewall(section)...)
		}
	}
	return passages
}
