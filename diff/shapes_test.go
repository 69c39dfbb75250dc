package diff_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/dev/shapes"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

// The sizes are just large enough for the shortcuts that each shape needs.
func TestShortcutsGiveTheFullAnswerForHardShapes(t *testing.T) {
	sizes := map[string]int{"lists": 9, "endpoints": 17, "services": 6, "sets": 5, "containers": 140, "blocklist": 200, "bans": 300, "loop": 100, "groups": 50}
	for _, shape := range shapes.All {
		t.Run(shape.Name, func(t *testing.T) {
			t.Parallel()
			size := sizes[shape.Name]
			read := func(text string) *model.Ruleset {
				r, err := load.Ruleset(t.Context(), format.NewFile("rules"+shape.Ending, []byte(text)), load.Options{})
				if err != nil {
					t.Fatal(err)
				}
				return r
			}
			old, new := shape.Text(size, false), shape.Text(size, true)
			for _, pair := range [][2]string{{old, new}, {new, old}, {old, shape.Flipped(size)}} {
				if report, err := ruletest.CompareBothWays(read(pair[0]), read(pair[1]), diff.Options{Brief: true}); err != nil {
					t.Fatal(err)
				} else if report.Equivalent() {
					t.Error("the edit changes nothing")
				}
			}
		})
	}
}

// Many translations get a narrower scope than a few, so here each random edit is made among many.
func TestShortcutsGiveTheFullAnswerAmongManyTranslations(t *testing.T) {
	for seed := range uint64(40) {
		r := rand.New(rand.NewPCG(seed, 1))
		pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
		host, port := func() string { return fmt.Sprint("192.0.2.", r.IntN(6)) }, func() string { return fmt.Sprint(1 + r.IntN(5)) }
		tests := func() string {
			return pick("", " -s "+host()) + pick("", " -d "+host(), " -d "+host()) + " -p tcp" + pick("", " --dport "+port(), " --dport "+port()) + pick("", "", " -m mark --mark 1")
		}
		draws := []func() string{
			func() string {
				return pick("-A PREROUTING", "-A a", "-A a") + tests() + pick(" -j DNAT --to "+host(), " -j DNAT --to "+host()+":"+port(), " -j DNAT --to :"+port(), " -j MARK --set-mark "+pick("1", "2"))
			},
			func() string {
				return "-A POSTROUTING" + tests() + pick(" -j MASQUERADE", " -j SNAT --to "+host(), " -j RETURN")
			},
			func() string {
				return "-A FORWARD" + tests() + pick("", " -m conntrack --ctstate DNAT") + pick(" -j ACCEPT", " -j ACCEPT", " -j DROP", " -j LOG")
			},
		}
		rules := make([][]string, len(draws))
		for kind, count := range []int{90, 5, 8} {
			for range count {
				rules[kind] = append(rules[kind], draws[kind]())
			}
		}
		call := "-A PREROUTING" + pick(tests(), " -m mark --mark 1") + " -j a\n"
		version := func() *model.Ruleset {
			others := strings.Repeat("-A PREROUTING -p udp -d 198.51.100.1 -j DNAT --to 198.51.100.2:53\n", 220)
			return loaded(t, "*nat\n:a -\n"+call+others+strings.Join(slices.Concat(rules[:2]...), "\n")+"\nCOMMIT\n*filter\n:FORWARD DROP\n"+strings.Join(rules[2], "\n")+"\nCOMMIT\n", "", nil)
		}
		old := version()
		for range 1 + r.IntN(3) {
			kind := r.IntN(len(draws))
			at := r.IntN(len(rules[kind]))
			rules[kind] = slices.Replace(rules[kind], at, at+r.IntN(2), draws[kind]())
		}
		if _, err := ruletest.CompareBothWays(old, version(), diff.Options{Brief: true}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}

// Writes are forgotten only where there are many lists. Here most are idle, and three are used at random.
func TestShortcutsGiveTheFullAnswerAmongManyLists(t *testing.T) {
	var idle strings.Builder
	for i := range 9 {
		fmt.Fprintf(&idle, "-A OUTPUT -p udp --dport %d -m recent --update --name idle%[1]d -j DROP\n", i+1)
	}
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 2))
		pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
		rule := func() string {
			start := pick("INPUT", "INPUT", "a", "b")
			targets := map[string][]string{"INPUT": {" -j a", " -j b"}, "a": {" -g b", " -j b"}}[start]
			return "-A " + start + pick("", " -p tcp", " -p udp") + " -m recent --name " + pick("x", "y", "z") + pick(" --set", " --set", " --rcheck", " --update", " --remove") +
				pick(append(targets, "", "", "", " -j ACCEPT", " -j DROP", " -j RETURN", " -j LOG")...)
		}
		var rules []string
		for range 8 {
			rules = append(rules, rule())
		}
		version := func() *model.Ruleset {
			return loaded(t, "*filter\n:INPUT DROP\n:a -\n:b -\n"+idle.String()+strings.Join(rules, "\n")+"\nCOMMIT\n", "", nil)
		}
		old := version()
		rules = slices.Insert(rules, r.IntN(len(rules)), rule())
		new := version()
		if seed%2 == 0 {
			old, new = new, old
		}
		if _, err := ruletest.CompareBothWays(old, new, diff.Options{Brief: true}); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
	}
}
