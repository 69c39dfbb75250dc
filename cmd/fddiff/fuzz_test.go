package main

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fddiff/fddiff/internal/analysis/dispute"
	"github.com/fddiff/fddiff/internal/analysis/query"
	"github.com/fddiff/fddiff/internal/analysis/stateful"
	"github.com/fddiff/fddiff/internal/base/text"
	"github.com/fddiff/fddiff/internal/dev/ruletest"
	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/gate/review"
	"github.com/fddiff/fddiff/internal/model"
	"github.com/fddiff/fddiff/internal/model/packetexpr"
	"github.com/fddiff/fddiff/ruleset"
)

// fuzzCommands runs some commands in a repository with an edited ruleset. FILE has the input, and TEXT is the input.
// Each must answer or refuse, without an internal error. What parse refuses goes no further, which is far quicker.
func fuzzCommands[T any](f *testing.F, parse func(string) (T, error), seeds []string, commands ...string) {
	const rules = "*filter\n:INPUT DROP\n-A INPUT -i eth0 -p tcp --dport 22 -m limit -j ACCEPT\n-A FORWARD -s 192.0.2.0/24 -j DROP\nCOMMIT\n"
	dir := folderWith(f, "rules.v4", rules)
	git(f, dir, "init")
	git(f, dir, "add", ".")
	git(f, dir, "commit", "--message=Start")
	write(f, dir, "rules.v4", strings.Replace(rules, "22", "22:23", 1), "machine", everyKind["machine"])
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, input string) {
		if _, err := parse(input); err != nil {
			return
		}
		write(t, dir, "FILE", input)
		for _, command := range commands {
			args := strings.Fields(command)
			args[len(args)-1] = strings.Replace(args[len(args)-1], "TEXT", input, 1)
			if output, status := runIn(dir, args...); strings.Contains(output, "internal error") || status == trouble && output == "" {
				t.Fatalf("%s: %s", command, output)
			}
		}
	})
}

func FuzzPolicy(f *testing.F) {
	parse := func(input string) (*policy.Policy, error) { return policy.Parse("FILE", []byte(input)) }
	fuzzCommands(f, parse, []string{
		"version: 1\nrulesets:\n  - files: '**/*.v4'\n    vars: {a: b}\n    root: .\nignore: [attic]\nnetworks:\n  a: &a [192.0.2.0/28, \"2001:db8::/48\"]\n  b: *a\nservices: {web: [80, 443-444]}\n",
		"interfaces:\n  eth0: [203.0.113.1/24]\nroutes:\n  eth0: default\nfail-on: [opened]\napproved:\n  - id: 083b0e51e84b\n    reason: a\n  - packets: proto=tcp dport=23\n    files: r*\n    reason: b\n",
		"networks: {a: 192.0.2.1}\ninvariants:\n  - name: a\n    never: hook=input dport=23 state=new\n  - name: b\n    always: proto=tcp src=a or iif=lo\n",
	}, "check --policy FILE", "lint rules.v4 --policy FILE")
}

func FuzzAnswers(f *testing.F) {
	parse := func(input string) (*dispute.Answers, error) {
		return dispute.ReadAnswers("FILE", []byte(input), packetexpr.Names{})
	}
	fuzzCommands(f, parse, []string{"version: 1\nquestions:\n  - id: '2ea8cc91fc33'\n    decision: refuse\n    reason: a\n  - packets: 'proto=tcp dport=23'\n    decision: as rules.v4\n  - decision:\n"},
		"compare HEAD:rules.v4 rules.v4 --resolve FILE")
}

func FuzzQuery(f *testing.F) {
	parse := func(input string) (*query.Query, error) { return query.Parse(input, packetexpr.Names{}) }
	fuzzCommands(f, parse, []string{"select src where dport=22 proto=tcp decision=accept", "(select iif where decision=refuse union select iif) minus select iif where src=::1 intersect select iif"},
		"query rules.v4 -- TEXT")
}

func FuzzPacket(f *testing.F) {
	fuzzCommands(f, packetexpr.Parse, []string{"hook=input iif=eth0 proto=tcp src=192.0.2.1 dport=22 state=new flags=syn", "proto=icmp icmp=3/1 mark=1 or dport!=22 unless=limit:rate=3/hour"},
		"explain rules.v4 -- TEXT", "matrix rules.v4 --where TEXT", "diff --format html --where TEXT")
}

func FuzzSequence(f *testing.F) {
	machine := ruletest.Read(f, everyKind["machine"])
	parse := func(input string) ([]stateful.Event, error) {
		return stateful.Simulate(machine, model.File{Name: "FILE", Lines: text.Lines([]byte(input))}, packetexpr.Names{})
	}
	fuzzCommands(f, parse, []string{"F=80 # a\nwait 4\nF=81\n\nwait 18446744073709551615\nF=1"}, "simulate machine FILE")
}

func FuzzDate(f *testing.F) {
	parse := func(input string) (time.Time, error) { return review.ParseDate(input, time.Now()) }
	fuzzCommands(f, parse, []string{"2 weeks ago", "2026-03-31 14:00"}, "log --oneline --since TEXT")
}

// FuzzAnalyses takes what the readers accept through the other commands.
func FuzzAnalyses(f *testing.F) {
	var seeds []string
	for _, name := range slices.Sorted(maps.Keys(everyKind)) {
		seeds = append(seeds, strings.ReplaceAll(everyKind[name], "PORT", "80"))
	}
	for _, name := range []string{"after.v4", "teams/a.fdd", "teams/c.nft", "router/rules.v4", "stateful/ping.fdd"} {
		seeds = append(seeds, contentOf(f, "../../examples/"+name))
	}
	parse := func(input string) (*ruleset.Ruleset, error) {
		return ruleset.Parse([]byte(input), ruleset.Options{Name: "FILE"})
	}
	fuzzCommands(f, parse, seeds, "lint FILE", "diff rules.v4 FILE --format html", "diff FILE /dev/null --format dot", "compare FILE rules.v4 --format markdown",
		"matrix FILE --where proto=tcp --established", "generate FILE --to nftables", "generate FILE --to iptables --approx over", "query FILE select src", "explain FILE proto=tcp")
}
