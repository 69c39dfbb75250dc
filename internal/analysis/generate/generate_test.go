package generate_test

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/analysis/generate"
	"github.com/fddiff/fddiff/internal/analysis/lint"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/engine/common"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

func TestMain(m *testing.M) { ruletest.RunSeeded(m, 150) }

func TestTheDissertationsSixRulesBecomeThree(t *testing.T) {
	// Its figure 2.3, as the diagram that it is made from, and its figure 2.13.
	r := ruletest.Read(t, ruletest.Design("field F1 1-10;field F2 1-10;node a F1;5-6 -> b;7-8 -> c;1-4,9-10 -> d;"+
		"node b F2;3-4,6-8 -> accept;1-2,5,9-10 -> discard;node c F2;3-4,6-8 -> accept;1-2,5,9-10 -> discard;node d F2;1-5 -> discard;6-10 -> discard"))
	result, err := generate.FromRuleset(r, generate.Options{To: generate.Design})
	if want := ruletest.Design("field F1 1-10;field F2 1-10;;F1=5-8 F2=3-4 -> accept;F1=5-8 F2=6-8 -> accept;any -> drop"); err != nil || result.Text != want || result.Rules != 3 {
		t.Errorf("%+v, %v", result, err)
	}
}

// The interpreter is the judge here, and not the diagrams with which the output has been checked already.
func TestEveryPacketKeepsItsVerdict(t *testing.T) {
	written := map[string]int{}
	rapid.Check(t, func(t *rapid.T) {
		w := ruletest.NewWorld(t)
		file := w.File(t)
		source := file.Parse(t)
		for _, to := range generate.Targets() {
			options := generate.Options{To: to, Approx: rapid.SampledFrom([]string{"", "", "over", "under"}).Draw(t, "approx"), Ignore: []diff.Kind{diff.Effect, diff.Rewritten}}
			choice := common.Choice{}
			if to == generate.Cisco {
				choice.Hook, options.Ignore = "forward", append(options.Ignore, diff.Refusal)
			}
			options.Choice = choice
			result, err := generate.FromRuleset(source, options)
			if err != nil && strings.Contains(err.Error(), "cannot be written") {
				continue
			} else if err != nil {
				t.Fatalf("%v\n%s", err, file)
			}
			written[to+options.Approx]++
			output, err := load.Ruleset(context.Background(), format.NewFile("output", []byte(result.Text)), load.Options{Format: to})
			if err != nil {
				t.Fatal(err)
			}
			if to == generate.Cisco {
				choice.Lists = []string{rapid.SampledFrom(output.Lists).Draw(t, "list").Name}
			}
			ground, err := common.Find(choice, source, output)
			if err != nil {
				t.Fatal(err)
			}
			setting := model.NewSetting(ground.Families, ground.Rulesets...)
			for p, runs := range w.Packets(t, model.NewSetting(source.Families, source), source) {
				isFirst := p.Values[model.State].Lo == model.New && p.Values[model.Fragment].IsZero() && (!p.Has(model.Flags) || p.Values[model.Flags].Lo == model.SYN)
				if !ruletest.Fits(setting.Universe(), p) || options.Approx != "" && !isFirst {
					continue
				}
				run, err := setting.Run(ground.Rulesets[1], p)
				if err != nil {
					t.Fatal(err)
				}
				was, is := runs[0].Verdict, run.Verdict
				if !map[string]bool{
					"": was == is || to == generate.Cisco && was.Refuses() && is.Refuses(), "over": was.Refuses() || !is.Refuses(), "under": was.Kind == model.Accept || is.Refuses(),
				}[options.Approx] {
					t.Fatalf("%+v\n%s→\n%s%v was %v, and is %v", options, file, result.Text, p, was, is)
				}
			}
		}
	})
	if len(written) != 3*len(generate.Targets()) && !t.Failed() {
		t.Errorf("only these were written: %v", written)
	}
}

func TestNoGeneratedRuleIsIdle(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lines := "field dport;field sport;field proto tcp"
		for range rapid.IntRange(1, 8).Draw(t, "rules") {
			port := rapid.SampledFrom([]string{"1", "1-2", "2-3", "3-9", "0-65535", "1,3"})
			lines += ";dport=" + port.Draw(t, "") + " sport=" + port.Draw(t, "") + rapid.SampledFrom([]string{" -> accept", " -> drop"}).Draw(t, "")
		}
		result, err := generate.FromRuleset(ruletest.Read(t, ruletest.Design(lines+";any -> drop")), generate.Options{To: generate.NFTables})
		if err != nil {
			t.Fatal(err)
		}
		if found, err := lint.Lint(ruletest.Read(t, result.Text), lint.Options{}); err != nil || len(found.Problems) > 0 {
			t.Fatalf("%s%+v, %v", result.Text, found, err)
		}
	})
}

func TestWhatATargetCannotExpressIsRefused(t *testing.T) {
	filter := func(rule string) string { return "*filter\n-A FORWARD " + rule + "\nCOMMIT\n" }
	for _, c := range [][3]string{
		{filter("-j LOG"), generate.NFTables, "the effect -j LOG cannot be written"},
		{filter("-j MARK --set-mark 1"), generate.NFTables, "the rewrite "},
		{filter("-j NFQUEUE"), generate.IPTables, "the verdict queue"},
		{filter("-m limit -j DROP"), generate.Design, "the limit of 3 an hour"},
		{filter("-j REJECT"), generate.Cisco, "a reject cannot"},
		{filter("-i eth0 -j DROP"), generate.Cisco, "a test of iif"},
		{filter("-s 192.0.2.1 -j DROP"), generate.IP6Tables, "IPv4 cannot"},
		{filter("-s ::1/::f -j DROP"), generate.Cisco, "the mask "},
		{filter(`-i "a\"b" -j DROP`), generate.NFTables, "the interface "},
		{ruletest.Design("field F 1-2;F=1 -> accept;any -> drop"), generate.IPTables, "the field F"},
		{"INTERFACES\nlan eth0 192.0.2.0/24\nFIREWALL\nlan > local:22\n", generate.IPTables, "rules:4:1: iptables takes no port without a protocol"},
	} {
		if _, err := generate.FromRuleset(ruletest.Read(t, c[0]), generate.Options{To: c[1]}); err == nil || !strings.HasPrefix(err.Error(), c[2]) {
			t.Errorf("%s--to %s: got %v, want %s", c[0], c[1], err, c[2])
		}
	}
}

func TestMignisGivesTheRulesThatItWrote(t *testing.T) {
	files, _ := filepath.Glob(ruletest.CorpusPath(t, "mignis", "*.rules"))
	written := 0
	for _, file := range files {
		theirs, _ := os.ReadFile(file)
		r, err := ruletest.Load(strings.TrimSuffix(file, ".rules") + ".config")
		if err != nil {
			t.Fatal(err)
		}
		result, err := generate.FromRuleset(r, generate.Options{To: generate.IPTables})
		if err != nil && slices.ContainsFunc(r.Warnings, func(w model.Notice) bool { return strings.Contains(w.Message, "protocol") }) {
			continue
		} else if written++; err != nil || !ruletest.Compare(t, ruletest.Read(t, string(theirs)), ruletest.Read(t, result.Text), diff.Options{}).Equivalent() {
			t.Errorf("%s: %v", file, err)
		}
	}
	if written == 0 {
		t.Error("none was written")
	}
}

func TestAGeneratedFileReplacesAnEarlierOne(t *testing.T) {
	var texts []string
	for _, port := range []string{"22", "443"} {
		r := ruletest.Read(t, ruletest.Filter("-p tcp --dport "+port+" -j ACCEPT"))
		result, err := generate.FromRuleset(r, generate.Options{To: generate.NFTables})
		if err != nil {
			t.Fatal(err)
		}
		texts = append(texts, result.Text)
	}
	if !ruletest.CompareTexts(t, texts[0]+texts[1], texts[1], diff.Options{}).Equivalent() {
		t.Errorf("the first file leaves rules behind:\n%s", texts[0]+texts[1])
	}
}
