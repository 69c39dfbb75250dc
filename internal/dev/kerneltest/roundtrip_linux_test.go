package kerneltest

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// eachFile runs a test, with a namespace of its own, for each file of the corpus that fits a pattern and that fddiff reads.
func eachFile(t *testing.T, test func(t *testing.T, n *namespace, content string, r *ruleset.Ruleset), patterns ...string) {
	for _, pattern := range patterns {
		files, err := filepath.Glob(ruletest.CorpusPath(t, pattern))
		if err != nil || len(files) == 0 {
			t.Fatal("no files fit ", pattern)
		}
		for _, file := range files {
			t.Run(filepath.Base(file), func(t *testing.T) {
				data, err := os.ReadFile(file)
				if err != nil {
					t.Skip(err)
				}
				// The tools need a value where the MACs were blanked.
				content := strings.ReplaceAll(strings.Join(text.Lines(data), "\n")+"\n", "XX:XX:XX:XX:XX:XX", hostMAC)
				r, err := ruleset.Parse([]byte(content), ruleset.Options{Name: filepath.Base(file)})
				if err != nil {
					t.Skip("other tests see to this: ", err)
				}
				test(t, newNamespace(t), content, r)
			})
		}
	}
}

func wantEquivalent(t *testing.T, r *ruleset.Ruleset, name, content string) {
	t.Helper()
	other, err := ruleset.Parse([]byte(content), ruleset.Options{Name: name})
	if err != nil {
		t.Fatal(err)
	}
	report, err := diff.Compare(r, other, diff.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range report.Findings[:min(len(report.Findings), 3)] {
		t.Errorf("%s: %s %s %q\n  was %s\n  now %s", name, f.Kind, f.Match[0], f.When, f.Cause.Before.Text, f.Cause.Line.Text)
	}
	for _, entry := range report.Unchecked {
		// A listing that hides the options of an extension cannot be shown to equal anything, and a dump has one family.
		if !strings.Contains(entry.Message, "does not show the options") && !strings.Contains(entry.Message, "leaves out IPv6") {
			t.Errorf("%s: not checked: %v", name, entry)
		}
	}
}

// program returns the name of a program of iptables for the ruleset's family.
func program(r *ruleset.Ruleset, suffix string) string {
	if slices.Equal((*model.Handle)(r).Unwrap().Families, []uint64{model.IPv6}) {
		return "ip6tables-" + suffix
	}
	return "iptables-" + suffix
}

var iptablesFiles = []string{"iptables/*", "tum/*.v[46]"}

func TestAFileIsEquivalentToWhatIPTablesSaves(t *testing.T) {
	eachFile(t, func(t *testing.T, n *namespace, content string, r *ruleset.Ruleset) {
		loaded := false
		for _, backEnd := range []string{"nft", "legacy"} {
			if _, err := n.run(content, program(r, backEnd+"-restore")); err != nil {
				t.Log(err)
				continue
			}
			saved, err := n.run("", program(r, backEnd+"-save"))
			if err != nil {
				t.Fatal(err)
			}
			loaded = true
			wantEquivalent(t, r, "saved-by-"+backEnd, saved)
		}
		if !loaded {
			t.Skip("iptables does not load the file here")
		}
	}, iptablesFiles...)
}

// mistranslated fits the rules that iptables 1.8.9 translates wrongly, as fddiff shows. It takes a range in --ports
// for its two ends, drops the protocol of a udp match without options, and copies a reversed range, which nft refuses.
var mistranslated = regexp.MustCompile(`(?m)^.*(--ports \S*:|-m udp -j |--dport 60000:29 ).*$`)

// untranslated fits the comment that takes the place of a rule which has no translation.
var untranslated = regexp.MustCompile(`(?m)^# +-t \w+ (.*)`)

// counters fits those and the quotes, which that comment lacks.
var counters = regexp.MustCompile(`^\[\d+:\d+\]|"`)

func TestAFileIsEquivalentToItsTranslation(t *testing.T) {
	eachFile(t, func(t *testing.T, n *namespace, content string, r *ruleset.Ruleset) {
		content = mistranslated.ReplaceAllString(content, "")
		translated, err := n.run(content, program(r, "restore-translate"), "-f", "/dev/stdin")
		if err != nil {
			t.Skip(err)
		}
		// What the translation leaves out is left out of the original too.
		plain := func(rule string) string {
			return strings.Join(strings.Fields(counters.ReplaceAllString(rule, "")), " ")
		}
		leftOut := map[string]bool{}
		for _, rule := range untranslated.FindAllStringSubmatch(translated, -1) {
			leftOut[plain(rule[1])] = true
		}
		lines := slices.DeleteFunc(strings.Split(content, "\n"), func(line string) bool { return leftOut[plain(line)] })
		format := ruleset.Format(strings.TrimSuffix(program(r, ""), "-"))
		if r, err = ruleset.Parse([]byte(strings.Join(lines, "\n")), ruleset.Options{Name: "original", Format: format}); err != nil {
			t.Fatal(err)
		}
		if _, err := n.run(translated, "nft", "-f", "-"); err != nil {
			t.Skip(err)
		}
		wantEquivalent(t, r, "translated.nft", translated)
	}, iptablesFiles...)
}

func TestAFileIsEquivalentToWhatNFTLists(t *testing.T) {
	eachFile(t, func(t *testing.T, n *namespace, content string, r *ruleset.Ruleset) {
		if _, err := n.run(content, "nft", "-f", "-"); err != nil {
			t.Skip(err)
		}
		for name, args := range map[string][]string{"listed.nft": nil, "numeric.nft": {"-nn"}, "listed.json": {"-j"}} {
			listed, err := n.run("", slices.Concat([]string{"nft"}, args, []string{"list", "ruleset"})...)
			if err != nil {
				t.Skip(err)
			}
			// nft 1.0.6 cannot read these back either: it garbles some constants, and a table's flag in JSON.
			if strings.Contains(listed, "[invalid type]") || name == "listed.json" && strings.Contains(content, "dormant") && !strings.Contains(listed, `"dormant"`) {
				t.Log("nft garbled ", name)
				continue
			}
			wantEquivalent(t, r, name, listed)
		}
	}, "nft/*", "suites/nft-dumps/*")
}
