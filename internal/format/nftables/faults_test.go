package nftables_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

func TestNFTablesFaultsPointAtTheirPlace(t *testing.T) {
	read := func(content string) error {
		_, err := ruletest.ParseNamed("rules.nft", content)
		return err
	}
	for rule, message := range map[string]string{
		"tcp dport ‸99999":                   "bad port",
		"tcp ‸dprot 22":                      "not known after tcp",
		"tcp dport 22 ‸acept":                "expected a match or a statement",
		"tcp dport ‸22,80":                   "expected a port",
		"tcp dport ‸9-3":                     "reversed",
		"tcp dport { 22 ‸80 }":               "expected a comma",
		"ip saddr ‸::1":                      "is no IPv4 address",
		"ip saddr 192.0.2.0/‸33":             "bad prefix length",
		"ip saddr . tcp dport { ‸22 }":       "another number of parts",
		"iifname ‸0123456789abcdef":          "bad interface name",
		"ct state new,‸old":                  "bad state",
		"accept ‸counter":                    "nothing can follow",
		"jump ‸nowhere":                      "no chain nowhere",
		"goto ‸c":                            "base chain",
		"counter name ‸n":                    "no counter n",
		"‸masquerade":                        "refuses this translation",
		"log prefix ‸\"cut":                  "never closed",
		"limit rate 5/‸fortnight":            "expected second",
		"‸@nh,96,32 set 1":                   "not supported",
		"‸{{ more_rules }}":                  "expected a match",
		"policy ‸{{ policy }}":               "bad policy",
		"# ‸{% if ssh %}":                    "control flow",
		"tcp dport ‸<% ports.each do |p| %>": "control flow",
		"tcp dport 22 ‸→":                    "unexpected character",
	} {
		ruletest.WantFault(t, "rules.nft", "table inet t {\nchain c {\ntype filter hook input priority 0\n"+rule+"\n}\n}\n", message, read)
	}
	for content, message := range map[string]string{
		"table t {\nchain c {‸":                                              "expected }",
		"table t {\n}\n‸}":                                                   "expected a command",
		"table t {\n‸=======\n}":                                             "merge-conflict",
		"table t { chain a { jump b; }; chain b { ‸goto a; }\n}":             "chain loop: a → b → a",
		"table arp t { chain c { type filter hook ‸forward priority 0; }\n}": "no hook",
		"table t { chain c { type filter hook input priority ‸out; }\n}":     "bad priority",
		"add table t\nadd rule t ‸c accept":                                  "no chain c",
		"add chain t c\ndelete rule t c ‸handle 4":                           "handles",
		"define a = 1\ndefine ‸a = 2":                                        "defined already",
		"include ‸\"other.nft\"":                                             "in no folder",
		"add table t\nadd chain t c\nadd rule t c iif > ‸eth0 drop":          "cannot be ordered",
		"add table t\nadd chain t c\nadd rule t c iifname ‸\"a\"-\"c\" drop": "cannot be ordered",
		"add table t\nadd chain t c\nadd rule t c ‸iif & 1 == 0 drop":        "cannot be ordered",
		"add table t\n‸nft add table u":                                      "expected a command",
		`{"nftables": [{"table": {"name": "t", "colour": ‸1}}]}`:             "not known here",
		`{"nftables": ‸[`:                                                    "ends too soon",
	} {
		ruletest.WantFault(t, "rules.nft", content, message, read)
	}
}

func TestDefinitionsCannotExplode(t *testing.T) {
	content := "define a0 = { 1, 2 }\n"
	for i := range 60 {
		content += fmt.Sprintf("define a%d = { $a%d, $a%[2]d }\n", i+1, i)
	}
	if _, err := ruletest.ParseNamed("rules.nft", content); err == nil || !strings.Contains(err.Error(), "expand to more than") {
		t.Errorf("got %v", err)
	}
}

func TestIncludesAreFoundNearby(t *testing.T) {
	for name, c := range map[string]struct{ include, root, files, want string }{
		"beside the file":      {"x.nft", "", "a/x.nft b/x.nft", "a/x.nft"},
		"above it":             {"../b/x.nft", "", "a/x.nft b/x.nft", "b/x.nft"},
		"the longest end":      {"/etc/nft/x.nft", "", "a/x.nft b/etc/nft/x.nft b/nft/x.nft", "b/etc/nft/x.nft"},
		"the nearest of two":   {"/etc/nft/x.nft", "", "a/nft/x.nft b/nft/x.nft", "a/nft/x.nft"},
		"neither is nearer":    {"/etc/x.nft", "", "b/x.nft c/x.nft", "could be b/x.nft or c/x.nft"},
		"under the root":       {"/etc/x.nft", "b", "a/etc/x.nft b/etc/x.nft", "b/etc/x.nft"},
		"only under the root":  {"/etc/x.nft", "b", "a/etc/x.nft", "the include /etc/x.nft is missing; see --root"},
		"not above the root":   {"/../x.nft", "b", "x.nft", "is missing"},
		"a glob, in order":     {"/etc/nft.d/*.nft", "", "a/nft.d/2.nft a/nft.d/1.nft a/nft.d/.0.nft a/nft.d/3.txt", "a/nft.d/1.nft a/nft.d/2.nft"},
		"not just any *.nft":   {"/etc/nft.d/*.nft", "", "a/other.nft", "no file fits the include"},
		"never the host's own": {"/etc/passwd", "", "", "is missing"},
		"itself":               {"main.conf", "", "", "includes itself"},
	} {
		files := fstest.MapFS{"a/main.conf": {Data: []byte(`include "` + c.include + `"`)}}
		for i, file := range strings.Fields(c.files) {
			files[file] = &fstest.MapFile{Data: fmt.Appendf(nil, "table ip t%d {\n}", i)}
		}
		var got []string
		r, err := ruleset.Load(files, "a/main.conf", ruleset.Options{Root: c.root})
		if err != nil {
			got = []string{err.Error()}
		} else {
			for _, table := range (*model.Handle)(r).Unwrap().Tables {
				got = append(got, table.Source.File)
			}
			got = append(got, model.Sentences((*model.Handle)(r).Unwrap().Warnings)...)
		}
		if all := strings.Join(got, " "); !strings.Contains(all, c.want) || strings.HasSuffix(c.want, ".nft") && err == nil && all != c.want {
			t.Errorf("%s: got %q, want %q", name, all, c.want)
		}
	}
}
