package kerneltest

import (
	"context"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

var edits = flag.Int("edits", 300, "how many edited rulesets to compare with and without shortcuts")

// This needs no kernel, only the rulesets that are drawn for it.
func TestShortcutsGiveTheFullAnswer(t *testing.T) {
	kinds := map[diff.Kind]bool{}
	for seed := range uint64(*edits) {
		random := rand.New(rand.NewPCG(seed, 5))
		d, memory := &drawing{Rand: random, testsRerouted: true}, &format.Memory{}
		rules, sets := d.iptables(false)
		if seed%2 == 0 {
			rules, sets = d.nftables(), ""
		}
		// With all its rules, one of these can take long to compare in full.
		lines := slices.DeleteFunc(strings.Split(rules+"SETS\n"+sets, "\n"), func(line string) bool { return isRule(line) && random.IntN(4) > 0 })
		read := func(lines []string) (*model.Ruleset, error) {
			rules, sets, _ := strings.Cut(strings.Join(lines, "\n"), "SETS\n")
			return load.Ruleset(context.Background(), format.NewFile("rules", []byte(rules)), load.Options{Surroundings: format.Surroundings{Sets: []*format.File{format.NewFile("sets", []byte(sets))}, Memory: memory}})
		}
		old, err := read(lines)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		var new *model.Ruleset
		for left := 1 + random.IntN(3); left > 0; {
			edited := edit(random, slices.Clone(lines))
			if r, err := read(edited); err == nil && !slices.Equal(edited, lines) {
				lines, new, left = edited, r, left-1
			}
		}
		report, err := ruletest.CompareBothWays(old, new, diff.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, f := range report.Findings {
			kinds[f.Kind] = true
		}
	}
	if len(kinds) != len(diff.Kinds()) {
		t.Errorf("the edits made only %v", kinds)
	}
}

func isRule(line string) bool {
	return strings.Contains(line, " -A ") || strings.HasPrefix(line, "\t\t") && !strings.Contains(line, " hook ")
}

// edit removes or moves a rule or an element, or changes a word. The result need not be a ruleset.
func edit(r *rand.Rand, lines []string) []string {
	at := r.IntN(len(lines))
	switch line := lines[at]; {
	case r.IntN(3) == 0:
		swap := pick(r, [2]string{"accept", "drop"}, [2]string{"ACCEPT", "DROP"}, [2]string{"22", "80"}, [2]string{"priority -", "priority "}, [2]string{"!= ", ""}, [2]string{"! ", ""})
		lines[at] = strings.Replace(line, swap[0], swap[1], 1)
	case !isRule(line) && !strings.HasPrefix(line, "add "):
	case r.IntN(2) == 0:
		return slices.Delete(lines, at, at+1)
	default:
		return slices.Insert(slices.Delete(lines, at, at+1), max(at-r.IntN(6), 0), line)
	}
	return lines
}
