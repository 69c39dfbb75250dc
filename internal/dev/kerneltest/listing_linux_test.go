package kerneltest

import (
	"errors"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/ruleset"
)

// checkListings compares what a program lists with what it saves. It reports whether the output of -L can be read.
func checkListings(t *testing.T, n *namespace, program string) (readable bool) {
	t.Helper()
	ofAllTables := func(program string, args ...string) (all string) {
		// A listing of the security table looks like one of filter.
		for _, table := range []string{"raw", "filter", "nat", "mangle"} {
			output, err := n.run("", append([]string{program, "-t", table}, args...)...)
			if err != nil {
				t.Skip(err)
			}
			all += output
		}
		return all
	}
	specified, listed := ofAllTables(program, "-S"), ofAllTables(program, "-L", "-n", "-v", "--line-numbers")
	saved, err := ruleset.Parse([]byte(ofAllTables(program+"-save")), ruleset.Options{Name: "saved"})
	if err != nil {
		t.Fatal(err)
	}
	wantEquivalent(t, saved, "specified", specified)
	if _, err := ruleset.Parse([]byte(listed), ruleset.Options{Name: "listed"}); err != nil && strings.Contains(err.Error(), "cannot be read back") {
		fault, _ := errors.AsType[*model.Error](err)
		t.Log("unreadable:", fault.Text[fault.Column-1:])
		return false
	}
	wantEquivalent(t, saved, "listed", listed)
	return true
}

func TestAFileIsEquivalentToItsListings(t *testing.T) {
	eachFile(t, func(t *testing.T, n *namespace, content string, r *ruleset.Ruleset) {
		if _, err := n.run(content, program(r, "legacy-restore")); err != nil {
			t.Skip(err)
		}
		checkListings(t, n, program(r, "legacy"))
	}, iptablesFiles...)
}

func TestEachDrawnRuleIsEquivalentToItsListings(t *testing.T) {
	readable := 0
	for seed := range uint64(*rulesets) {
		d, n := &drawing{Rand: rand.New(rand.NewPCG(seed, 6))}, newNamespace(t)
		rules, sets := d.iptables(true)
		// Of the options of conntrack, a listing is read for the state alone.
		var kept []string
		for line := range strings.Lines(rules) {
			if !strings.Contains(line, "--ctorig") && !strings.Contains(line, "--return-nomatch") && (!isRule(line) || d.IntN(3) == 0) {
				kept = append(kept, line)
			}
		}
		n.mustRun(t, sets, "ipset", "-exist", "restore")
		program := []string{"iptables-nft", "ip6tables-nft", "iptables-legacy", "ip6tables-legacy"}[seed%4]
		n.mustRun(t, strings.Join(kept, ""), program+"-restore")
		if checkListings(t, n, program) {
			readable++
		}
	}
	if readable < *rulesets {
		t.Errorf("only %d of %d listings can be read", readable, *rulesets)
	}
}
