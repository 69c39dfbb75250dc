package load_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/format"
	"github.com/fddiff/fddiff/internal/format/load"
)

// read returns all that a file comes to.
func read(name string, lines []string, memory *format.Memory) string {
	r, err := load.Ruleset(context.Background(), format.NewFile(name, []byte(strings.Join(lines, "\n"))), load.Options{Surroundings: format.Surroundings{Memory: memory}})
	if err != nil {
		return err.Error()
	}
	all := []string{fmt.Sprint(r.Families, r.Guessed, r.Warnings)}
	for _, t := range r.Tables {
		for _, c := range t.Chains {
			for _, rule := range c.Rules {
				all = append(all, fmt.Sprintf("%s %s %v %q %d", t.Name, c.Name, rule.Source, rule.Key(), slices.Index(t.Chains, rule.Target)))
				for _, meter := range rule.Meters() {
					all = append(all, meter.Position.Position())
				}
			}
		}
	}
	return strings.Join(all, "\n") + "\nend"
}

func TestNeitherMemoryNorASecondProcessorChangesWhatIsRead(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	r, memory, faults := rand.New(rand.NewPCG(1, 0)), &format.Memory{}, 0
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	rule := func() string {
		return pick("-A INPUT", "-A a", "[1:2] -A a", "-I INPUT") + pick("", " -s 192.0.2.1", " -s 192.0.2.010", " -d gw.example.org", " -s 192.0.2.1,192.0.2.2") +
			pick("", " -m limit", " -m set --match-set s src", fmt.Sprint(" -p udp --dport 9:", r.IntN(99))) + pick(" -j ACCEPT", " -j b", " -g b", " -j LOG", "")
	}
	for round := range 12 {
		lines := []string{"*filter", ":a -", ":b -"}
		for range []int{20, 2500}[round%2] {
			lines = append(lines, rule())
		}
		lines = append(lines, "COMMIT")
		for version := range 10 {
			// Some of these change what the lines after them mean.
			edited := slices.Insert(slices.Clone(lines), 3+r.IntN(len(lines)-3), pick(rule(), rule(), rule(), "# note", ":LOG -", "-F a", "-E b c", "-N c",
				"-6 -A a", "-A a -s 2001:db8::1", "-A a -j SET --add-set s src", "-A a -p tcp --dport 9:1"))
			name := fmt.Sprint("version", version)
			runtime.GOMAXPROCS(1)
			want := read(name, edited, nil)
			runtime.GOMAXPROCS(2)
			for _, memory := range []*format.Memory{nil, memory} {
				wanted := strings.Split(want, "\n")
				for i, got := range strings.Split(read(name, edited, memory), "\n") {
					if got != wanted[i] {
						t.Fatalf("round %d, version %d, memory %t: got %s, want %s", round, version, memory != nil, got, wanted[i])
					}
				}
			}
			if strings.HasPrefix(want, name) {
				faults++
			} else if !slices.Contains(edited, "-6 -A a") {
				lines = edited
			}
		}
	}
	if faults == 0 || faults > 60 {
		t.Errorf("%d of the files have faults", faults)
	}
}
