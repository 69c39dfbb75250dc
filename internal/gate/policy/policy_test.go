package policy_test

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/fddiff/fddiff/internal/gate/policy"
	"github.com/fddiff/fddiff/internal/model"
)

func TestFaultsHaveTheirLine(t *testing.T) {
	for _, c := range []struct{ file, want string }{
		{"fail-on: [opened]\ninvariant: []", `p:2:1: unknown key "invariant"`},
		{"invariants:\n- name: a\n  nevr: proto=tcp", `p:3:3: unknown key "nevr"`},
		{"fail-on: opened\nfail-on: closed", `p:2:1: the key "fail-on" is given twice`},
		{"fail-on: [open]", `p:1:11: unknown kind "open"`},
		{"future: 1\nversion: 2", `p:2:10: unknown version "2"`},
		{"fail-on: opened\n---\nfail-on: closed", "p:3:1: the file has a second document"},
		{"ignore:\n\t- a", "p:2:1: this is not YAML"},
		{"- a", "p:1:1: expected keys with values"},
		{"ignore: ../a", "p:1:9: bad pattern"},
		{"rulesets:\n- format: iptables", "p:2:3: this ruleset has no files"},
		{"rulesets:\n- files: a\n  format: pf", "p:3:11: "},
		{"rulesets:\n- files: a\n  sets: '*.set'", "p:3:9: bad path"},
		{"networks:\n  a: 192.0.2.0/33", "p:2:6: "},
		{"networks:\n  a:", "p:2:3: the name a stands for nothing"},
		{"services:\n  80: 81", `p:2:7: "80" is no name`},
		{"interfaces:\n  eth0: 192.0.2.0/24", `p:2:9: "192.0.2.0/24" is not an address of a host`},
		{"routes:\n  eth0: [default, lan]", "p:2:19: "},
		{"approved:\n- id: 0123456789ab", "p:2:3: this approval has no reason"},
		{"approved:\n- id: 0123\n  reason: a", `p:2:7: bad id "0123"`},
		{"approved:\n- packets:\n  reason: a", "p:2:11: the packet expression is empty"},
		{"invariants:\n- name: a\n  never: proto=tcp\n  always: proto=udp", "p:2:3: an invariant has either never or always"},
		{"invariants:\n- name: a\n  never: src=admins", "p:3:10: "},
		{"invariants:\n- name: a\n  never: dport=22 dport=23", "p:3:10: no packet fits this"},
		{"invariants:\n- name: a\n  never: hook=input oif=eth0", "p:3:10: no packet fits this"},
		{"invariants:\n- {name: a, never: proto=tcp}\n- {name: a, never: proto=udp}", `p:3:10: there is an invariant "a" already`},
		{"networks: &a\n  b: *a", "p:1:11: expected a single value"},
	} {
		_, err := policy.Parse("p", []byte(c.file))
		if fault, ok := errors.AsType[*model.Error](err); !ok || !strings.HasPrefix(err.Error(), c.want) || fault.Advice == "" {
			t.Errorf("%q: got %v, want %s", c.file, err, c.want)
		}
	}
}

func TestValuesAreReadAsTheyAreWritten(t *testing.T) {
	// To YAML these are a float, an octal number and a Boolean.
	p, err := policy.Parse("p", []byte("\ufeffapproved:\r\n- {id: 12345678e901, reason: no}\r\n- {id: 001234567012, reason: x}\r\n"))
	if err != nil || p.Approved[0].ID != "12345678e901" || p.Approved[0].Reason != "no" || p.Approved[1].ID != "001234567012" {
		t.Errorf("got %+v and %v", p, err)
	}
}

func TestNames(t *testing.T) {
	p, err := policy.Parse("p", []byte(`
networks:
  low: 192.0.2.0/25
  lab: 198.51.100.0/24
  staff: [low, lab]
  site: [203.0.113.0/24, "2001:db8::/32"]
services:
  web: 80, 443
`))
	if err != nil {
		t.Fatal(err)
	}
	if got := p.Names.Expand("src!=staff,10.0.0.1 dport=web iif=lab"); got != "src!=192.0.2.0/25,198.51.100.0/24,10.0.0.1 dport=80,443 iif=lab" {
		t.Errorf("got %s", got)
	}
	for line, want := range map[string]string{
		"src=192.0.2.0/25,198.51.100.0/24 dport=22,80,443": "src=staff dport=22,web",
		"dst=192.0.2.0/25 dport=80":                        "dst=low dport=80",
		"dst=192.0.2.0/24":                                 "dst=192.0.2.0/24",
		// The name has more than the line, so the line must say which family it is about.
		"hook=input src=203.0.113.0/24": "hook=input family=ipv4 src=site",
	} {
		if got := p.Names.Abbreviate(line); got != want {
			t.Errorf("%s: got %s, want %s", line, got, want)
		}
	}
}

func TestTheExampleInTheManualIsRead(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/policy.md")
	if err != nil {
		t.Fatal(err)
	}
	_, example, _ := strings.Cut(string(manual), "```yaml\n")
	example, _, _ = strings.Cut(example, "```")
	if p, err := policy.Parse("policy.md", []byte(example)); err != nil || len(p.Invariants) != 2 {
		t.Errorf("got %+v and %v", p, err)
	}
}
