package kerneltest

import (
	"context"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/generate"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 100) }

func TestGeneratedFilesLoadAndComeBackTheSame(t *testing.T) {
	n, loaded := newNamespace(t), map[string]int{}
	try := func(t ruletest.T, r *model.Ruleset, options generate.Options) {
		result, err := generate.FromRuleset(r, options)
		if err != nil && strings.Contains(err.Error(), "cannot be written") {
			return
		} else if err != nil {
			t.Fatalf("%v", err)
		}
		restore, save := []string{options.To + "-nft-restore"}, []string{options.To + "-nft-save"}
		if options.To == generate.NFTables {
			restore, save = []string{"nft", "-f", "-"}, []string{"nft", "list", "ruleset"}
		}
		var outputs []string
		for i, command := range [][]string{{"nft", "flush", "ruleset"}, restore, save} {
			output, err := n.run(map[int]string{1: result.Text}[i], command...)
			if outputs = append(outputs, output); err != nil {
				t.Fatalf("%v\n%s", err, result.Text)
			}
		}
		var sides []*model.Ruleset
		for _, text := range []string{result.Text, outputs[2]} {
			side, err := load.Ruleset(context.Background(), format.NewFile("rules", []byte(text)), load.Options{Format: options.To})
			if sides = append(sides, side); err != nil {
				t.Fatalf("%v\n%s", err, text)
			}
		}
		if loaded[options.To]++; !ruletest.Compare(t, sides[0], sides[1], diff.Options{}).Equivalent() {
			t.Fatalf("%s→\n%s", result.Text, outputs[2])
		}
	}
	try(t, ruletest.Read(t, "INTERFACES\nlan eth0 192.0.2.0/24\nwan eth1 0.0.0.0/0\nFIREWALL\nlan [.] > wan\nwan > [203.0.113.1:80] 192.0.2.80:8080 tcp\nwan // local\n"), generate.Options{To: generate.IPTables})
	// nft does not list a test of the family that stands before a test for its ICMP.
	for _, rule := range []string{"meta nfproto ipv4 meta l4proto 1 drop", "meta nfproto ipv6 meta l4proto 58 drop"} {
		r := ruletest.Read(t, "table inet t { chain c { type filter hook input priority 0; udp dport 53 drop; "+rule+"; ip6 saddr 2001:db8::1 drop; }; }")
		try(t, r, generate.Options{To: generate.NFTables})
	}
	rapid.Check(t, func(t *rapid.T) {
		try(t, ruletest.NewWorld(t).File(t).Parse(t), generate.Options{
			To: rapid.SampledFrom([]string{generate.IPTables, generate.IP6Tables, generate.NFTables, generate.NFTables}).Draw(t, "to"), Ignore: []diff.Kind{diff.Effect, diff.Rewritten},
			Approx: rapid.SampledFrom([]string{"", "", "", "over"}).Draw(t, "approx"),
		})
	})
	if t.Log(loaded); len(loaded) != 3 {
		t.Errorf("only these were loaded: %v", loaded)
	}
}
