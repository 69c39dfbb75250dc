package diff_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
	"github.com/fddiff/fddiff/internal/model"
)

// internal/dev/kerneltest does the same with rulesets in both languages that use every hook.

func loaded(t ruletest.T, rules, sets string, memory *format.Memory) *model.Ruleset {
	r, err := load.Ruleset(context.Background(), format.NewFile("rules", []byte(rules)), load.Options{Surroundings: format.Surroundings{Sets: []*format.File{format.NewFile("sets", []byte(sets))}, Memory: memory}})
	if err != nil {
		t.Fatalf("%v", err)
	}
	return r
}

func TestShortcutsGiveTheFullAnswer(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, memory := drawChange(t), &format.Memory{}
		where := rapid.SampledFrom([]string{"", "", "hook=input", "dport=22,80", "dst=198.51.100.2", "mark=1 or state=new"}).Draw(t, "where")
		if _, err := ruletest.CompareBothWays(loaded(t, c.old.String(), "", memory), loaded(t, c.new.String(), "", memory), diff.Options{Where: where}); err != nil {
			t.Fatalf("%s%v", c, err)
		}
	})
}

// These are long enough for the shortcuts that only long chains, large sets and many edits get.
func TestShortcutsGiveTheFullAnswerForLongFiles(t *testing.T) {
	equivalent := 0
	for seed := range uint64(30) {
		r := rand.New(rand.NewPCG(seed, 0))
		pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
		host := func() string { return fmt.Sprint("192.0.2.", r.IntN(256)) }
		rule := func() string {
			return pick("-A FORWARD", "-A FORWARD", "-A FORWARD", "-A a") + pick(" -s "+host()+pick("", "/29"), " -s "+host(), "") + " -d " + host() + pick("", "", "/30") +
				pick("", fmt.Sprint(" -p tcp --dport ", r.IntN(9)), " -p udp ! --dport 3:5", " -m mark --mark 1", " -m set --match-set hosts src", " -p tcp -m set ! --match-set pairs dst,dst") +
				pick(" -j ACCEPT", " -j ACCEPT", " -j ACCEPT", " -j DROP", " -j DROP", " -j DROP", " -j RETURN", " -j LOG", " -j MARK --set-mark 1")
		}
		element := func() string { return pick("add hosts "+host(), fmt.Sprintf("add pairs %s,%d", host(), r.IntN(9))) }
		var rules, elements []string
		for range 500 {
			rules, elements = append(rules, rule()), append(elements, element())
		}
		nat := fmt.Sprintf("*nat\n-A PREROUTING -d %s -j DNAT --to %s\n-A POSTROUTING -o wan0 -j MASQUERADE\nCOMMIT\n", host(), host())
		memory := &format.Memory{}
		version := func() *model.Ruleset {
			return loaded(t, nat+"*filter\n:FORWARD DROP\n:a -\n-A FORWARD -i eth0 -j a\n"+strings.Join(rules, "\n")+"\nCOMMIT\n",
				"create hosts hash:ip\ncreate pairs hash:ip,port\n"+strings.Join(elements, "\n"), memory)
		}
		old := version()
		for range []int{1, 3, 20, 200, 2}[seed%5] {
			switch at := r.IntN(len(rules) - 1); {
			case seed%5 == 4:
				// Neighbours with one target may change places.
				for i := range rules[1:] {
					if r.IntN(2) == 0 && lastWord(rules[i]) == lastWord(rules[i+1]) && lastWord(rules[i]) != " 1" {
						rules[i], rules[i+1] = rules[i+1], rules[i]
					}
				}
			case seed%3 == 0:
				elements[at] = element()
			case r.IntN(3) == 0:
				rules[at], rules[at+1] = rules[at+1], rules[at]
			default:
				rules = slices.Replace(rules, at, at+r.IntN(2), pick(rule(), rule(), "-A FORWARD -p tcp --dport 4 -j DROP"))
			}
		}
		report, err := ruletest.CompareBothWays(old, version(), diff.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		} else if report.Equivalent() {
			equivalent++
		}
	}
	if equivalent < 6 || equivalent > 15 {
		t.Errorf("%d of the pairs are equivalent", equivalent)
	}
}
