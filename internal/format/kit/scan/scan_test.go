package scan_test

import (
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/ferm"
	"github.com/fddiff/fddiff/internal/format/firewalld"
	"github.com/fddiff/fddiff/internal/format/juniper"
	"github.com/fddiff/fddiff/internal/format/kit/scan"
	"github.com/fddiff/fddiff/internal/format/mikrotik"
	"github.com/fddiff/fddiff/internal/format/nixos"
	"github.com/fddiff/fddiff/internal/format/pf"
	"github.com/fddiff/fddiff/internal/format/shorewall"
	"github.com/fddiff/fddiff/internal/format/tailscale"
	"github.com/fddiff/fddiff/internal/format/terraform"
	"github.com/fddiff/fddiff/internal/format/uci"
	"github.com/fddiff/fddiff/internal/format/vyos"
)

func TestTokens(t *testing.T) {
	syntax := scan.Syntax{Comments: []string{"#", "/*"}, Punctuation: "{}=", Quotes: `"`, Interpolates: true, Templates: true}
	for _, c := range []struct{ source, want string }{
		{"a={b}# c", "a = { b }"},
		{`"a # ${f("}")}"b c`, `"a # ${f("}")}"b c`},
		{"a /* b\n*/ c {# d #}", "a c"},
		{"a /* b\nc", "a c"},
		{"eth{{ n }}=1", "eth{{ n }} = 1"},
		{"a # {% if b %}", "a # {% if b %}"},
		{"} a { b", "} a { b }"},
	} {
		if got := scan.Join(scan.Nest(syntax.Tokens(c.source))); got != c.want {
			t.Errorf("%q: got %q, want %q", c.source, got, c.want)
		}
	}
}

// starts holds, for each format, a file name and a start that have the format take whatever follows.
var starts = []struct {
	format.Format
	path, text string
}{
	{ferm.Format{}, "ferm.conf", ""},
	{firewalld.Format{}, "firewalld/a.xml", "<zone>\n"},
	{juniper.Format{}, "a.conf", "firewall {\nterm a {\n"},
	{mikrotik.Format{}, "a.rsc", "/ip firewall filter\n"},
	{nixos.Format{}, "a.nix", "{ a = "},
	{pf.Format{}, "pf.conf", ""},
	{shorewall.Format{}, "shorewall/rules", ""},
	{tailscale.Format{}, "a.hujson", `{"tagOwners": `},
	{terraform.Format{}, "a.tf", "resource a b {\n"},
	{terraform.Format{}, "a.tf.json", `{"resource": `},
	{terraform.Format{}, "terragrunt.hcl", "inputs = "},
	{uci.Format{}, "firewall", "config rule\noption a b\n"},
	{vyos.Format{}, "a.sh", "#!/bin/vbash\n"},
	{vyos.Format{}, "config.boot", "firewall {\n"},
}

var pieces = []string{
	"{", "[(", "a {\n", "a = {", "{{ ", "{% ", "<!--", "/* ", `"${`, "''${", "let a = ", "a.b ", "<<A\n", "if a\n", "a\\\n", "export\n",
	"inherit (a) b;", "edit a\n", `add source="firewall\n" `, "mkIf a ", "a = 1;", "$a;",
}

func divide(t *testing.T, start int, rest string) {
	s := starts[start]
	file := format.NewFile(s.path, []byte(s.text+rest))
	s.Refs(file)
	claim := s.Sniff(file)
	if claim.Passages == nil {
		return
	}
	for _, p := range claim.Passages() {
		if p.Line < 1 || p.Line > len(file.Data)+1 {
			t.Fatalf("%s: a passage is at line %d", s.path, p.Line)
		}
	}
}

func FuzzPassages(f *testing.F) {
	for _, piece := range pieces {
		f.Add(piece + piece)
	}
	f.Fuzz(func(t *testing.T, rest string) {
		for start := range starts {
			divide(t, start, rest)
		}
	})
}

func TestLongAndDeepInput(t *testing.T) {
	for start := range starts {
		for _, piece := range pieces {
			divide(t, start, strings.Repeat(piece, 25*scan.MaxDepth))
		}
	}
}
