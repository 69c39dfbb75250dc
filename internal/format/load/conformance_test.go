package load_test

import (
	"context"
	"flag"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/dev/formattest"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/kit/ledger"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

var perContext = flag.Int("tokens", 2, "how often the conformance test tries a token of the corpus after the same word")

const samples = "../../../testdata/conformance/"

// synonyms has the words that may stand for each other, at least for some values.
var synonyms = [][]string{
	{"ipv6-icmp", "icmpv6"}, {"6", "tcp"}, {"17", "udp"}, {"--to", "--to-destination"}, {"--set-mark", "--set-xmark"}, {"--dscp", "--dscp-class"},
	{"--set-dscp", "--set-dscp-class"}, {"--queue-num", "--queue-balance"}, {"--rateest", "--rateest1"},
	{"icmp", "icmpv6", "icmpx"}, {"set", "map"}, {"check", "oif"}, {"name", "table"},
}

func readAs(name string) formattest.ReadFunc {
	return func(ctx context.Context, file *format.File, s format.Surroundings) (*model.Ruleset, error) {
		return load.Ruleset(ctx, file, load.Options{Format: name, Surroundings: s})
	}
}

func unitsOf(t *testing.T, name string) (units []formattest.Unit) {
	more, _ := filepath.Glob(samples + name + "-*.txtar")
	for _, file := range append(more, samples+name+".txtar") {
		archive, err := txtar.ParseFile(file)
		if err != nil {
			t.Fatalf("each format needs a sample: %v", err)
		}
		u := formattest.Unit{Files: map[string]string{}, Main: archive.Files[0].Name}
		for _, f := range archive.Files {
			if u.Files[f.Name] = string(f.Data); f.Name == "sets" {
				u.Sets = f.Name
			}
		}
		units = append(units, u)
	}
	return units
}

func report(t *testing.T, drops []formattest.Drop) {
	for _, drop := range drops {
		t.Error(drop)
	}
}

func TestNoFormatDropsAToken(t *testing.T) {
	unread, err := txtar.ParseFile(samples + "unread.txtar")
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range load.Formats {
		t.Run(f.Name(), func(t *testing.T) {
			if _, reads := f.(format.Reader); !reads {
				i := slices.IndexFunc(unread.Files, func(file txtar.File) bool { return strings.HasPrefix(file.Name, folderOf(f)+"/") })
				if i < 0 {
					t.Fatal("each format needs a sample in unread.txtar")
				}
				report(t, formattest.CheckUnread(f, unread.Files[i].Name, string(unread.Files[i].Data)))
				return
			}
			c := &formattest.Conformance{Read: readAs(f.Name()), PerContext: 1000, Synonyms: synonyms}
			for _, u := range unitsOf(t, f.Name()) {
				drops, err := c.Check(u)
				if report(t, drops); err != nil {
					t.Fatal(err)
				}
			}
			// A reader that calls everything inert would pass too.
			if c.Tried < 25 {
				t.Errorf("only %d tokens were tried, and %d are inert", c.Tried, c.Inert)
			}
		})
	}
}

// folderOf returns the name of a format's package.
func folderOf(f format.Format) string { return path.Base(reflect.TypeOf(f).PkgPath()) }

// forgetful reads as if an option were not there, and claims to have modelled it, as a reader with a fault would.
func forgetful(name string, option *regexp.Regexp) formattest.ReadFunc {
	return func(ctx context.Context, file *format.File, s format.Surroundings) (*model.Ruleset, error) {
		blanked := option.ReplaceAllFunc(file.Data, func(found []byte) []byte { return []byte(strings.Repeat(" ", len(found))) })
		return readAs(name)(ctx, format.NewFile(file.Path, blanked), s)
	}
}

func TestADroppedOptionFailsTheConformanceTest(t *testing.T) {
	for _, plant := range [][3]string{
		{"iptables", `--limit-burst \d+`, "7"}, {"iptables", `--persistent`, "--persistent"}, {"nftables", `size \d+;`, "4000"},
		{"nftables", `level \w+`, "info"}, {"cisco", `dscp \w+`, "af11"},
	} {
		c := &formattest.Conformance{Read: forgetful(plant[0], regexp.MustCompile(plant[1])), PerContext: 1000, Synonyms: synonyms}
		units := unitsOf(t, plant[0])
		drops, err := c.Check(units[len(units)-1])
		if err != nil || !slices.ContainsFunc(drops, func(d formattest.Drop) bool { return d.Token == plant[2] }) {
			t.Errorf("%s: dropping %s went unnoticed: %v, %v", plant[0], plant[1], drops, err)
		}
	}
}

func TestWhatAReaderLeavesUnmarkedIsAnAside(t *testing.T) {
	marks, file := ledger.New(), model.File{Name: "f", Lines: []string{"open 22 quietly", "# a comment", "", "open 80"}}
	marks.Open(file)
	marks.Modelled(ledger.Span{Source: file.Sources()[0], To: len("open 22")})
	marks.Inert(ledger.Line(file.Sources()[1]), ledger.Comment)
	marks.Modelled(ledger.Line(file.Sources()[3]))
	if asides := marks.Close(); len(asides) != 1 || asides[0].Source.Line != 1 {
		t.Errorf("got %v, want an aside for the first line", asides)
	}
}

func TestNoTokenOfTheCorpusIsDropped(t *testing.T) {
	for name, patterns := range map[string][]string{
		"iptables": {"iptables/*", "mignis/*.rules", "tum/8.v4", "suites/iptables-extensions/*.t"},
		"nftables": {"nft/*", "nft/*/*", "suites/nft-dumps/*"},
		"cisco":    {"cisco/*"},
		"mignis":   {"mignis/*.config"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, units := &formattest.Conformance{Read: readAs(""), PerContext: *perContext, Synonyms: synonyms}, corpusUnits(t, patterns)
			for _, u := range units {
				c.Learn(u)
			}
			read := 0
			for _, u := range units {
				// Other tests see to the files that are refused.
				if drops, err := c.Check(u); err == nil {
					read++
					report(t, drops)
				}
			}
			if t.Logf("%d of %d units: %d tokens tried, %d inert", read, len(units), c.Tried, c.Inert); 2*read < len(units) {
				t.Error("most units were not read")
			}
		})
	}
}

func corpusUnits(t *testing.T, patterns []string) (units []formattest.Unit) {
	for _, pattern := range patterns {
		paths, _ := filepath.Glob(ruletest.CorpusPath(t, pattern))
		for _, file := range paths {
			data, err := os.ReadFile(file)
			if err != nil {
				continue // a folder
			}
			add := func(name, content string) {
				units = append(units, formattest.Unit{Main: name, Files: map[string]string{name: content}})
			}
			if !strings.HasSuffix(file, ".t") {
				add(filepath.Base(file), strings.Join(shortened(text.Lines(data)), "\n")+"\n")
				continue
			}
			for _, rule := range ruletest.SuiteRules(filepath.Base(file), text.Lines(data)) {
				add(rule.Name+[]string{".v4", ".v6"}[rule.Families[0]], "*"+rule.Table+"\n-A "+rule.Chain+" "+rule.Given+"\nCOMMIT\n")
			}
		}
	}
	return units
}

var (
	repeatedLine = regexp.MustCompile(`^(\[\S+ )?-A |^ *(\d+ +)?(permit|deny) |^access-list `)
	number       = regexp.MustCompile(`\d+`)
)

// shortened leaves out the rules of a long file that differ from an earlier one in their numbers alone, since each mutant is read anew.
func shortened(lines []string) []string {
	const long = 300
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool {
		shape := number.ReplaceAllString(line, "")
		isRepeat := seen[shape] && len(lines) > long && repeatedLine.MatchString(line)
		seen[shape] = true
		return isRepeat
	})
}
