package kerneltest

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/diff"
	"github.com/fddiff/fddiff/internal/engine/session"
	"github.com/fddiff/fddiff/ruleset"
)

var pairs = flag.Int("pairs", 60, "the number of pairs that fddiff calls equivalent to probe")

const (
	exchangesEach = 200
	// Each firewall is changed until so many of its mutants are equivalent to it, or too many are not.
	pairsEach, mutantsEach = 6, 60
)

// A judge tells whether two firewalls are certainly equivalent.
type judge func(old, new firewall) bool

func areEquivalent(old, new firewall) bool { return textsAreEquivalent(old.String(), new.String()) }

func textsAreEquivalent(old, new string) bool {
	before, errBefore := ruleset.Parse([]byte(old), ruleset.Options{Name: "old"})
	after, errAfter := ruleset.Parse([]byte(new), ruleset.Options{Name: "new"})
	if errBefore != nil || errAfter != nil {
		return false
	}
	report, err := diff.CompareContext(session.WithBudget(context.Background(), 1_000_000), before, after, diff.Options{})
	return err == nil && report.Equivalent() && report.Unchecked == nil
}

// A tally counts what has been tried.
type tally map[string]int

// pairTrial draws a firewall, and probes it beside those of its mutants that the judge calls equivalent.
func pairTrial(t *testing.T, seed int, s suite, isEquivalent judge, counts tally) (disagreements []string) {
	d := &drawing{Rand: rand.New(rand.NewPCG(uint64(seed), 14))}
	tracks := seed%3 != 0
	bench, isIPTables := newStand(t, tracks), seed%4 == 3
	old := bench.loadable(d.firewall(s, isIPTables))
	exchanges := make([]exchange, exchangesEach)
	for i := range exchanges {
		exchanges[i] = drawExchange(d.Rand, i)
	}
	before, tried := bench.playAll(old, exchanges), map[string]bool{old.String(): true}
	for found, drawn := 0, 0; before != nil && found < pairsEach && drawn < mutantsEach; drawn++ {
		new := d.mutated(old, s)
		if tried[new.String()] {
			continue
		}
		tried[new.String()] = true
		if counts["mutants"]++; !isEquivalent(old, new) {
			continue
		}
		after := bench.playAll(new, exchanges)
		if after == nil {
			continue
		}
		found++
		counts["pairs"]++
		var differing []int
		for i, e := range exchanges {
			// Where raw bits lie in a frame with two tags is left open, as docs/semantics.md says.
			if e.kind == fragmented && !fragmentsCount(old, new, tracks) || len(e.tags) > 1 && strings.Contains(old.String(), "@nh") {
				continue
			} else if slices.Equal(before[i], after[i]) {
				counts.add(e, before[i])
			} else {
				differing = append(differing, i)
			}
		}
		counts["exchanges that vary by themselves"] += len(differing)
		differing = bench.steady(old, exchanges, before, differing)
		if differing = bench.steady(new, exchanges, after, differing); len(differing) > 0 {
			i, e := differing[0], exchanges[differing[0]]
			disagreements = append(disagreements, fmt.Sprintf("{kind:%s %v, tags %v, local %v}, tracking %v\n  old: %s\n  new: %s\n%s→\n%s",
				e.kind, e.first, e.tags, e.isLocal, tracks, strings.Join(before[i], "\n       "), strings.Join(after[i], "\n       "), old, new))
		}
	}
	return disagreements
}

func (counts tally) add(e exchange, r record) {
	counts["probes"] += len(r)
	counts["probes: "+string(e.kind)] += len(r)
	for _, end := range r {
		if strings.Contains(end, "accepted") {
			counts["probes that were accepted"]++
		}
	}
	if len(r) > 2 && strings.Contains(r[2], "accepted") {
		counts["replies that were accepted"]++
	}
}

var testsFragments = regexp.MustCompile(`frag-off| -f\b`)

// fragmentsCount reports whether fddiff speaks for the fragments of two firewalls: a rule tests for them, or no chain meets any.
func fragmentsCount(old, new firewall, tracks bool) bool {
	meetsFragments := func(c baseChain) bool { return !tracks || c.family == "netdev" || c.priority <= -400 }
	return testsFragments.MatchString(old.String()+new.String()) || !slices.ContainsFunc(slices.Concat(old.chains, new.chains), meetsFragments)
}

// loadable returns the firewall without the rules that the kernel refuses.
func (s *stand) loadable(f firewall) firewall {
	if s.load(f) == nil {
		return f
	}
	kept := firewall{isIPTables: f.isIPTables}
	for _, c := range f.chains {
		rules := c.rules
		c.rules = nil
		kept.chains = append(kept.chains, c)
		own := &kept.chains[len(kept.chains)-1]
		for _, rule := range rules {
			if own.rules = append(own.rules, rule); s.load(kept) != nil {
				own.rules = own.rules[:len(own.rules)-1]
			}
		}
	}
	return kept
}

// playAll returns nil if the firewall does not load.
func (s *stand) playAll(f firewall, exchanges []exchange) (records []record) {
	if s.load(f) != nil {
		return nil
	}
	for _, e := range exchanges {
		records = append(records, s.play(e))
	}
	return records
}

// steady returns those of some exchanges that end as recorded each time. Where the kernel picks a port, they do not.
func (s *stand) steady(f firewall, exchanges []exchange, recorded []record, indices []int) []int {
	const repeats = 8
	for repeat := 0; repeat < repeats && len(indices) > 0; repeat++ {
		again := s.playAll(f, exchanges)
		indices = slices.DeleteFunc(indices, func(i int) bool { return !slices.Equal(again[i], recorded[i]) })
	}
	return indices
}

func TestEquivalentPairsFareAlike(t *testing.T) {
	s, err := readSuite()
	if err != nil {
		t.Fatal(err)
	}
	counts, isSkipped := tally{}, false
	for seed := *firstSeed; counts["pairs"] < *pairs && !isSkipped; seed++ {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			isSkipped = true // unless the trial comes back
			disagreements := pairTrial(t, seed, s, areEquivalent, counts)
			if isSkipped = false; disagreements != nil {
				t.Error(disagreements[0])
			}
		})
	}
	if counts["pairs"] == 0 && !t.Failed() {
		t.Skip("no pair could be probed")
	}
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%s: %d", kind, counts[kind])
	}
	for _, kind := range []exchangeKind{connection, invalid, fragmented, helped, bridged} {
		if counts["probes: "+string(kind)] == 0 || counts["replies that were accepted"] == 0 {
			t.Errorf("no probe was of the kind %s, or no reply came through", kind)
		}
	}
}

func TestAFalseEquivalenceIsCaught(t *testing.T) {
	priority := regexp.MustCompile(`priority -?\d+`)
	overlooksPriorities := func(old, new firewall) bool {
		return textsAreEquivalent(priority.ReplaceAllString(old.String(), "priority 0"), priority.ReplaceAllString(new.String(), "priority 0"))
	}
	var caught []string
	for seed := 0; caught == nil && seed < 40; seed++ {
		isSkipped := true
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			caught, isSkipped = pairTrial(t, seed, suite{}, overlooksPriorities, tally{}), false
		})
		if isSkipped {
			t.Skip("no pair could be probed")
		}
	}
	if caught == nil {
		t.Error("the kernel agreed with a comparison that overlooks priorities")
	}
}
