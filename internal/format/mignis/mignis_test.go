package mignis_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/ruleset"
)

func TestEachMignisConfigurationIsTheRulesBesideIt(t *testing.T) {
	files, _ := filepath.Glob(ruletest.CorpusPath(t, "mignis", "*.rules"))
	if len(files) == 0 {
		t.Fatal("no files")
	}
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".rules")
		if r, err := diff.Compare(ruletest.InCorpus(t, "mignis", name+".rules"), ruletest.InCorpus(t, "mignis", name+".config"), diff.Options{}); err != nil || !r.Equivalent() {
			t.Errorf("%s: want it equivalent; %v", name, err)
		}
	}
}

// gateway puts rules, with ";" between, into a configuration of Mignis.
func gateway(rules string) string {
	return "OPTIONS\nlogging no\nINTERFACES\nlan eth0 192.0.2.0/24\next eth1 0.0.0.0/0 wan\nALIASES\nweb 192.0.2.80\npublic 198.51.100.1\nservers (web, 192.0.2.81)\nFIREWALL\n" +
		strings.ReplaceAll(rules, ";", "\n") + "\n"
}

func TestMignisSpellingsThatMeanTheSame(t *testing.T) {
	for _, c := range [][2]string{
		{"ext > servers:(80, 443) (tcp, udp)", "ext > 192.0.2.80-192.0.2.81:(80,443) tcp;ext > 192.0.2.80/31:(443,80) | -p udp"},
		{"lan > ext;lan / ext:25 tcp", "{;lan / ext:25 tcp;lan > ext;}"},
		{"lan <> local:* udp", "lan > local udp;local > lan udp"},
		{"POLICIES;* // * udp;* / *", ""},
		{"ext > web:80 tcp | -m ttl --ttl-gt 1", "CUSTOM;-A FORWARD -i ext -d web -p tcp --dport 80 -m ttl --ttl-gt 1 -j ACCEPT"},
		{"lan [public] > ext", "lan > ext;CUSTOM;-t nat -A POSTROUTING -s 192.0.2.0/24 -o ext -j SNAT --to 198.51.100.1"},
		{"ext > [public:80] web:8080 tcp | reflection", "ext > [public:80] web:8080 tcp;lan [.] > web:8080 tcp;CUSTOM;-t nat -A PREROUTING -i lan -d public -p tcp --dport 80 -j DNAT --to 192.0.2.80:8080"},
	} {
		if r := ruletest.CompareTexts(t, gateway(c[0]), gateway(c[1]), diff.Options{}); !r.Equivalent() {
			t.Errorf("%s\n%s\nwant them equivalent, got %q", c[0], c[1], r.Findings[0].Match)
		}
	}
}

func TestAnEditToMignisIsTheCause(t *testing.T) {
	old := gateway("ext > servers:22 tcp")
	for _, c := range [][4]string{
		{"servers:22", "servers:(22,80)", "opened", "ext > servers:(22,80) tcp"},
		{"(web, 192.0.2.81)", "(web, 192.0.2.81, 192.0.2.82)", "opened", "servers (web, 192.0.2.81, 192.0.2.82)"},
		{"web 192.0.2.80", "web 192.0.2.8", "opened", "web 192.0.2.8"},
		{"logging no", "logging yes", "effect", "logging yes"},
	} {
		r := ruletest.CompareTexts(t, old, strings.Replace(old, c[0], c[1], 1), diff.Options{})
		if f := r.Findings[0]; string(f.Kind) != c[2] || f.Cause.Line.Text != c[3] {
			t.Errorf("%s: %s because of %q", c[1], f.Kind, f.Cause.Line.Text)
		}
	}
}

func TestMignisFaults(t *testing.T) {
	for rules, want := range map[string]string{
		"lan > nowhere":                  `11:7: unknown host "nowhere"`,
		"lan > ext:99999 tcp":            `11:11: bad port "99999"`,
		"lan >> ext":                     "11:1: bad rule",
		`lan \ web > ext`:                "11:1: bad rule",
		"lan > (web, public":             "11:1: the lists of this line are not well-formed",
		"ext > [public] lan":             "11:1: a packet cannot be translated to an interface",
		"lan > ext | --nothing":          "11:1: unknown option --nothing",
		"{;lan > ext":                    "11:1: this sequence never ends",
		"POLICIES;lan > ext":             "12:1: a policy drops",
		"a > ext;ALIASES;a (b, b);b (a)": "11:1: the aliases of this line never end",
		"@include missing.config":        "11:10: read missing.config",
	} {
		if _, err := ruleset.Parse([]byte(gateway(rules)), ruleset.Options{Name: "f"}); err == nil || !strings.HasPrefix(err.Error(), "f:"+want) {
			t.Errorf("%s: got %v, want %s", rules, err, want)
		}
	}
}
